"""Measure pyrecover. Every figure is a ratio of two times taken in this run."""

import argparse
import platform
from pathlib import Path

from bench import (
    backtest,
    catalogue,
    checks,
    dynaplex_peer,
    factorization,
    growth,
    logs,
    memory_limit,
    methods,
    morning,
    plan,
    plant,
    rivals,
    rules,
    search,
    simulation,
    structure,
    volumes,
    words,
)
from pyrecover import PyrecoverError
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.native import native

_QUICK = ("methods", "factorization", "memory", "peers", "search", "plant", "rules", "simulation")
_ON_A_LOG = ("logs", "report", "morning", "backtest")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help="the quick ones by default")
    parser.add_argument("--full", action="store_true", help="the large cases too: some hours")
    parser.add_argument("--products", type=Path, help="a catalogue, to time against one peer run")
    parser.add_argument("--expected", type=Path, help="a CSV file with a profit for each product")
    parser.add_argument("--chart", type=Path, help="where to save the chart of time against states")
    parser.add_argument("--controlled", type=Path, help="a JSON file of cases with known answers")
    parser.add_argument("--ordinary", type=Path, help="a JSON file of cases to prove")
    parser.add_argument("--volumes", type=Path, help="a JSON file of plants; else random ones")
    parser.add_argument("--log", type=Path, help="a real sales log")
    parser.add_argument("--costs", type=Path, help="costs for some of that log's products")
    parser.add_argument("--since", help="the day on which the backtest of that log starts")
    given = parser.parse_args()
    quick = not given.full
    parts = {
        "methods": lambda: methods.run(quick),
        "factorization": factorization.run,
        "memory": lambda: memory_limit.run(quick),
        "peers": lambda: rivals.run(quick, given.products, given.expected),
        "dynaplex": lambda: dynaplex_peer.run(quick),
        "search": lambda: search.run(given.controlled, given.ordinary),
        "plant": lambda: plant.run(quick),
        "plan": lambda: plan.run(given.volumes),
        "volumes": lambda: volumes.run(given.volumes),
        "packs": lambda: volumes.packs(given.volumes),
        "checks": lambda: checks.run(given.volumes),
        "words": lambda: words.run(given.volumes),
        "worth": plant.worth,
        "structure": structure.run,
        "rules": lambda: rules.run(quick),
        "logs": lambda: logs.run(given.log, given.costs),
        "report": lambda: morning.report(given.log, given.costs),
        "morning": lambda: morning.plan(given.log, given.costs, quick),
        "backtest": lambda: backtest.run(given.log, given.costs, given.since),
        "growth": lambda: growth.run(quick, given.chart),
        "simulation": lambda: simulation.run(quick),
        "catalogue": lambda: catalogue.run(quick),
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(parts)}")

    print(f"{platform.machine()}, {usable_cores()} cores, vector path {native.vector_path()}")
    for name in given.parts or (parts if given.full else _QUICK):
        print(f"\n== {name}", flush=True)
        if name in _ON_A_LOG and not (given.log and given.costs):
            print("Skipped: it needs --log and --costs.")
            continue
        try:
            parts[name]()
        except PyrecoverError as error:
            print(f"Skipped: {error}")


if __name__ == "__main__":
    main()
