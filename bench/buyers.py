"""Bought products with a fixed lead time: how good the limits are, and how quickly they come."""

import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import best_times, duration, report, report_times, timed
from pyrecover.model.decisions import ACCEPTING, CLEARING, ORDERING, REMANUFACTURING
from pyrecover.policies import Limits, OrderSize, Policy, best_limits
from pyrecover.simulation.pricing import SimulatedCosts

KNOWN = Path(__file__).parent.parent / "tests/data/buyers.json"
# The events of a simulation that searches for better limits, and of one that judges them.
SEARCHING, JUDGING = 300_000, 2_000_000


def run(quick: bool, seed: int = 0) -> None:
    cases = json.loads(KNOWN.read_text())
    products = [pr.Params(**case["params"]) for case in cases]
    known = [known_policy(case["best_known"]) for case in cases]
    report_costs("known", list(map(cost_over_best, products, known)))

    generator = np.random.default_rng(seed)
    fresh = [random_product(generator) for _ in range(10 if quick else 60)]
    report_costs("fresh", [cost_over_best(params, searched_policy(params)) for params in fresh])

    solve_all = partial(solve_each, products)
    larger = partial(solve_each, [at_volume(params, 100) for params in products])
    usual, large = best_times(solve_all, larger, seconds=2)
    print(f"One solve takes {duration(usual / len(products))}.")
    report_times("100 times the volume / the usual", large, usual, at_most=3)
    report_times("pyrecover plan, all known / one peer run", plan(cases), peer_run(), at_most=4)


def solve_each(products: list[pr.Params]) -> list[pr.Solution]:
    return [pr.solve(params, control="all") for params in products]


def report_costs(name: str, ratios: list[float]) -> None:
    what = f"{len(ratios)} {name} products, avoidable cost / the best known"
    report(f"{what}: median", statistics.median(ratios), "", at_most=1.02)
    report(f"{what}: worst", max(ratios), "", at_most=1.10)


def cost_over_best(params: pr.Params, best: Policy) -> float:
    """Both policies meet the same demand, which neither was chosen on."""
    costs = SimulatedCosts(params, JUDGING, seed=2)
    return costs(pr.solve(params, control="all").worded_rule) / costs(best)


def known_policy(limits: dict[str, int]) -> Policy:
    floor = max(limits["order_below_serviceable"], 0) or None
    rebuilding = Limits(REMANUFACTURING, own=limits["rebuild_below_serviceable"])
    ordering = Limits(ORDERING, limits["order_below_total"], floor)
    return Policy((Limits(ACCEPTING), rebuilding, ordering), order_size=OrderSize())


def searched_policy(params: pr.Params) -> Policy:
    """A long search by simulation from the solved limits, with a floor high enough to act."""
    start = pr.solve(params, control="all").worded_rule
    ordering, costs = start.limits_of(ORDERING), SimulatedCosts(params, SEARCHING, seed=1)
    assert ordering is not None
    if ordering.total:
        floor = max(ordering.own or 0, ordering.total // 2) or None
        start = start.with_limits(ordering._replace(own=floor))
    fixed = ACCEPTING, CLEARING
    return best_limits(start, lambda policy: -costs(policy), params, most_trials=100, fixed=fixed)[
        0
    ]


def random_product(generator: np.random.Generator) -> pr.Params:
    """An ordinary bought product, per week, with a lot of about the economic order quantity."""

    def by_ratio(low: float, high: float) -> float:
        return math.exp(generator.uniform(math.log(low), math.log(high)))

    share = generator.uniform
    demand, price, interest = by_ratio(0.5, 400), by_ratio(5, 800), 0.1 / 52
    returns, cost = demand * share(0.1, 0.7), price * share(0.35, 0.8)
    holding, good = cost * share(0.1, 0.3) / 52, share(0.7, 1)
    lot = max(round(demand * by_ratio(0.5, 8)), 1)
    return pr.Params(
        demand_rate=demand,
        return_rate=returns,
        remanufacturing_rate=returns * by_ratio(1.3, 5),
        serviceable_holding_cost=holding,
        return_holding_cost=holding * share(0.25, 0.7),
        price=price,
        salvage_value=0.03 * cost,
        remanufacturing_cost=cost * share(0.15, 0.45),
        interest_rate=interest,
        demand_batch=by_ratio(1, min(3 + demand, 18)),
        return_batch=by_ratio(1, min(1.3 + returns, 4.5)),
        remanufacturing_yield=good,
        purchase_cost=cost,
        purchase_fixed_cost=lot**2 * (holding + interest * cost) / (2 * (demand - good * returns)),
        purchase_lot=lot,
        lead_time=int(generator.integers(1, 17)),
    )


def at_volume(params: pr.Params, factor: float) -> pr.Params:
    rates = "demand_rate", "return_rate", "remanufacturing_rate"
    return params.replace(**{name: factor * getattr(params, name) for name in rates})


def plan(cases: list[dict]) -> float:
    """The seconds that the planner's command takes for all the cases, with its start-up."""
    with tempfile.TemporaryDirectory() as folder:
        costs, stock = Path(folder, "costs.csv"), Path(folder, "stock.csv")
        with costs.open("w", newline="") as file:
            table = csv.DictWriter(file, ["sku", *cases[0]["params"]])
            table.writeheader()
            table.writerows({"sku": case["name"], **case["params"]} for case in cases)
        stock.write_text("sku,serviceable\n" + "".join(f"{case['name']},0\n" for case in cases))
        command = [sys.executable, "-m", "pyrecover", "plan", costs, "--stock", stock]
        command += ["--time-unit", "week", "--output", Path(folder, "plan.csv")]
        return min(
            timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]
            for _ in range(3)
        )
