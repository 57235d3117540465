"""Measure pyrecover. Every figure is a ratio of two measurements taken in this run."""

import argparse
import platform
import secrets
from pathlib import Path
from pkgutil import resolve_name

from pyrecover import MissingDependencyError
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.native import native

#: Each part's function, and the flags that it is given, in order.
PARTS = {
    "headline": ("headline:run", "quick"),
    "methods": ("methods:run", "quick"),
    "factorization": ("factorization:run",),
    "memory": ("memory_limit:run", "quick"),
    "peers": ("rivals:run", "quick", "products", "expected"),
    "dynaplex": ("dynaplex_peer:run", "quick"),
    "growth": ("growth:run", "quick", "chart"),
    "search": ("search:run", "controlled", "ordinary"),
    "plant": ("plant:run", "quick"),
    "worth": ("plant:worth",),
    "volumes": ("volumes:run", "volumes"),
    "packs": ("volumes:packs", "volumes"),
    "checks": ("checks:run", "volumes"),
    "words": ("words:run", "volumes"),
    "rules": ("rules:run", "quick"),
    "structure": ("structure:run",),
    "simulation": ("simulation:run", "quick"),
    "plan": ("plan:run", "volumes"),
    "buyers": ("buyers:run", "quick"),
    "buying-plans": ("buying_plans:run",),
    "advice": ("advice:run",),
    "interfaces": ("interfaces:run", "seed", "only"),
    "catalogue": ("catalogue:run", "quick"),
    "logs": ("logs:run", "log"),
    "morning": ("morning:plan", "log", "costs", "quick"),
    "targets": ("morning:buyers_and_targets",),
    "backtest": ("backtest:run", "log", "costs", "since"),
}
QUICK_PARTS = ("headline", "methods", "memory", "peers", "plant", "rules", "simulation")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--full", dest="quick", action="store_false", help="the large cases too")
    parser.add_argument(
        "--seed", type=int, default=secrets.randbelow(1000), help="fresh by default"
    )
    parser.add_argument("--only", default="", help="the interfaces whose names contain this")
    parser.add_argument("--products", type=Path, help="a catalogue, to time against QuantEcon")
    parser.add_argument("--expected", type=Path, help="a CSV file with a profit for each product")
    parser.add_argument("--chart", type=Path, help="where to save the chart of time against states")
    parser.add_argument("--controlled", type=Path, help="a JSON file of cases with known answers")
    parser.add_argument("--ordinary", type=Path, help="a JSON file of cases to prove")
    parser.add_argument("--volumes", type=Path, help="a JSON file of plants; else random ones")
    parser.add_argument("--log", type=Path, help="a real sales log")
    parser.add_argument("--costs", type=Path, help="costs for some of that log's products")
    parser.add_argument("--since", help="the day on which the backtest of that log starts")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(PARTS)}")

    print(f"{platform.machine()}, {usable_cores()} cores, vector path {native.vector_path()}")
    for name in given.parts or (QUICK_PARTS if given.quick else PARTS):
        print(f"\n== {name}", flush=True)
        function, *flags = PARTS[name]
        if missing := [f"--{f}" for f in flags if f in ("log", "costs") and not getattr(given, f)]:
            print(f"Skipped: it needs {' and '.join(missing)}.")
            continue
        try:
            resolve_name(f"bench.{function}")(*(getattr(given, flag) for flag in flags))
        except MissingDependencyError as error:
            print(f"Skipped: {error}")


if __name__ == "__main__":
    main()
