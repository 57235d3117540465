"""Which of the paper's properties survive each feature: `python -m bench.structure [PRODUCTS]`.

It measures no speed. docs/studies.md has its table.
"""

import math
import random
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from tabulate import tabulate

import pyrecover as pr
from pyrecover.analysis.structure import Structure, structure_of
from pyrecover.cli.input_flags import NO_PARAMS
from pyrecover.model.decisions import LINES
from pyrecover.model.problem import Problem

BOX = (30, 30)
PRODUCTS = 100
CONTROLS = [(), LINES[:1], LINES[1:], LINES]
DRILL = Path(__file__).parent.parent / "examples" / "drill.toml"

#: Gives a number between its two arguments.
Between = Callable[[float, float], float]


def lot(p: pr.Params, between: Between) -> dict[str, float]:
    """A supplier that is worth ordering from, whose lot covers the demand of a lead time."""
    size = round(between(2, 12))
    return {
        "purchase_lot": size,
        "purchase_cost": p.price * between(0.2, 0.6),
        "purchase_fixed_cost": p.price * size * between(0.01, 0.2),
        "lead_time": size / p.demand_rate * between(0.2, 1),
        "lead_time_stages": 1,
    }


def bought(p: pr.Params, between: Between) -> dict[str, float]:
    return lot(p, between) | {"manufacturing_rate": 0}


FEATURES: dict[str, Callable[[pr.Params, Between], dict[str, float]]] = {
    "None": lambda p, between: {},
    "Demand batches": lambda p, between: {"demand_batch": between(1.5, 6)},
    "Return batches": lambda p, between: {"return_batch": between(1.5, 6)},
    "Line stages": lambda p, between: {f"{line}_stages": round(between(2, 3)) for line in LINES},
    "Yield": lambda p, between: {"remanufacturing_yield": between(0.5, 0.95)},
    "Purchase": lot,
    "Purchase, no line": bought,
    "No line, 3 lead stages": lambda p, between: bought(p, between) | {"lead_time_stages": 3},
    "No line, demand batches": lambda p, between: bought(p, between) | {"demand_batch": 3},
}


def random_problem(seed: int, feature: str) -> Problem:
    """Without the feature, every property is observed to hold: remanufacturing is not premature."""
    chance = random.Random(seed)

    def between(low: float, high: float) -> float:
        return low * (high / low) ** chance.random()

    ranges = {
        **{"lambda1": (0.2, 3), "lambda2": (0.1, 3), "mu1": (0.05, 2), "mu2": (0.1, 5)},
        **{"h1": (0.1, 5), "h2": (0.1, 5), "R": (20, 300), "S": (0.5, 30)},
        **{"cM": (5, 150), "cR": (1, 40), "alpha": (0.03, 0.5)},
    }
    p = pr.Params.from_mapping({symbol: between(*ends) for symbol, ends in ranges.items()})
    control = CONTROLS[seed % len(CONTROLS)]
    if "remanufacturing" not in control:
        p = p.replace(h2=Problem(p).early_cost * between(1, 3))
    return Problem(p.replace(**FEATURES[feature](p, between)), control=control)


def example_problem(p: pr.Params, feature: str) -> Problem:
    """With both lines controlled, and each figure of the feature in the middle of its range."""
    changes = FEATURES[feature](p, lambda low, high: math.sqrt(low * high))
    return Problem(p.replace(**changes), control=LINES)


def checked(problem: Problem) -> Structure:
    structure = structure_of(problem, BOX)
    if structure.notes:
        print(f"Not checked in full: {problem}", file=sys.stderr)
    return structure


def run(products: int = PRODUCTS) -> None:
    examples = {"e": pr.Params.example(), "d": NO_PARAMS.inputs(DRILL, None).params}
    cells: dict[str, dict[str, str]] = {}
    for feature in FEATURES:
        found = [f for seed in range(products) for f in checked(random_problem(seed, feature))]
        failures = Counter(finding.name for finding in found if finding.holds is False)
        on = {mark: checked(example_problem(p, feature)) for mark, p in examples.items()}
        for name in (finding.name for finding in on["e"]):
            marks = "".join(mark for mark in on if on[mark][name].holds is False)
            cells.setdefault(name, {})[feature] = f"{failures[name]} {marks}".strip()
    rows = [[f"`{name}`", *(row.get(f, "") for f in FEATURES)] for name, row in cells.items()]
    print(f"Failures among {products} random products. e: on the paper's example; d: on the drill.")
    print(tabulate(rows, ["Property", *FEATURES], "github", disable_numparse=True))


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
