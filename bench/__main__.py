"""Measure pyrecover. Every figure is a ratio of two times taken in this run."""

import argparse
import platform
from pathlib import Path

from bench import catalogue, factorization, growth, memory_limit, methods, rivals, simulation
from pyrecover import PyrecoverError
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.native import native


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--full", action="store_true", help="the large cases too: 40 minutes")
    parser.add_argument("--products", type=Path, help="a catalogue, to time against one peer run")
    parser.add_argument("--expected", type=Path, help="a CSV file with a profit for each product")
    parser.add_argument("--chart", type=Path, help="where to save the chart of time against states")
    given = parser.parse_args()
    quick = not given.full
    parts = {
        "methods": lambda: methods.run(quick),
        "factorization": factorization.run,
        "memory": lambda: memory_limit.run(quick),
        "peers": lambda: rivals.run(quick, given.products, given.expected),
        "growth": lambda: growth.run(quick, given.chart),
        "simulation": lambda: simulation.run(quick),
        "catalogue": lambda: catalogue.run(quick),
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(parts)}")
    by_default = [name for name in parts if given.full or name not in ("growth", "catalogue")]

    print(f"{platform.machine()}, {usable_cores()} cores, vector path {native.vector_path()}")
    for name in given.parts or by_default:
        print(f"\n== {name}", flush=True)
        try:
            parts[name]()
        except PyrecoverError as error:
            print(f"Skipped: {error}")


if __name__ == "__main__":
    main()
