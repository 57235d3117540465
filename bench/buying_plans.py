"""Plans with a fixed lead time, simulated against the best known and against a reorder point."""

import itertools
import json
import math
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import report, report_times, timed
from pyrecover.model.decisions import ACCEPTING, ORDERING, REMANUFACTURING
from pyrecover.policies import Limits, OrderSize, Policy
from pyrecover.simulation.pricing import schedule_course
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.simulation.workload import usual_order
from tests.planning.products import random_case

CASES = json.loads((Path(__file__).parent.parent / "tests/data/buying_plans.json").read_text())
# These give a standard error of 0.25% for the slowest seller, and of 0.03% for the fastest.
_RUNS = 40_000


def run() -> None:
    known_cases(peer_run())
    with_returns()


def earned(schedule: Schedule, runs: int, seed: int = 1) -> float:
    """The mean profit up to the horizon. One seed gives every policy the same demand."""
    return float(schedule_course(schedule, [schedule.horizon], runs, seed).profit[-1])


def known_cases(peer: float) -> None:
    shares, errors, seconds = [], [], []
    for case in CASES:
        taken, plan = timed(lambda c=case: pr.plan(c["params"], c["forecast"], **c["options"]))
        best = case["best_known_profit"]
        simulated = earned(plan.as_schedule(), _RUNS)
        shares.append(simulated / best)
        errors.append(abs(plan.profit / simulated - 1))
        seconds.append(taken)
    detail = f"median {statistics.median(shares):.4f}"
    report("bought with a forecast: worst profit / best known", min(shares), detail, at_least=0.995)
    report("bought with a forecast: worst error of `profit`", max(errors), "", at_most=0.02)
    report_times(
        "a bought plan, median / one peer run", statistics.median(seconds), peer, at_most=1
    )


def with_returns(count: int = 10) -> None:
    for shape in "season", "fade":
        ratios = []
        for seed in range(count):
            plan = pr.plan(**random_case(seed, is_bought=True, shape=shape) | {"after": "stop"})
            ratios.append(against_a_reorder_point(plan))
        detail = f"worst {min(ratios):.4f}, ahead on {sum(r > 1 for r in ratios)} of {count}"
        what = f"with returns, {shape}: plan / tuned reorder point"
        report(what, statistics.median(ratios), detail, at_least=1)


def against_a_reorder_point(plan: pr.Plan, events: float = 1e5) -> float:
    """The plan's profit over that of a reorder point whose two settings are tuned in hindsight."""
    runs = int(np.clip(events / plan.params.demand_rate / plan.horizon, 20, 400))
    settings = itertools.product((0, 0.75, 1.5, 2.25, 3), (0.7, 1, 1.5))
    rivals = [reorder_point(plan, *setting) for setting in settings]
    best = max(rivals, key=lambda rival: earned(rival, runs, seed=2))
    return earned(plan.as_schedule(), 5 * runs) / earned(best, 5 * runs)


def reorder_point(plan: pr.Plan, safety_factor: float, order_factor: float) -> Schedule:
    """A planner's rule, revised each week from the same forecast.

    It covers the net demand of a lead time with a safety stock, and counts the waiting returns as
    far as the line can work them off. It never orders more than the net demand that is left, nor
    keeps returns that demand cannot use.
    """
    p, ends = plan.params, [0, *(period.end for period in plan.periods)]
    demand = np.cumsum([0, *(q.params.demand_rate * q.duration for q in plan.periods)])
    good = p.remanufacturing_yield * min(p.return_rate, p.remanufacturing_rate)
    spare = (p.remanufacturing_yield * p.remanufacturing_rate - good) * p.lead_time
    spans = []
    for week in range(math.ceil(plan.horizon)):
        now, arrival = week + 0.5, week + 0.5 + p.lead_time
        before, by_arrival = np.interp([now, arrival], ends, demand)
        ahead, left = by_arrival - before, demand[-1] - before
        safety = safety_factor * math.sqrt(ahead * (2 * p.demand_batch - 1) + good * p.lead_time)
        point = ahead - good * p.lead_time + safety
        net_left = left - good * (plan.horizon - now)
        size = order_factor * usual_order(plan.params_at(arrival))
        up_to = min(point + size, max(net_left, point - safety))
        point = min(point, up_to - p.smallest_order / 2) if arrival < plan.horizon else 0
        limits = (
            Limits(ACCEPTING, math.ceil((left + safety) / p.remanufacturing_yield)),
            Limits(REMANUFACTURING, own=math.ceil(ahead + safety)),
            Limits(ORDERING, max(round(point), 0), max(round(point - spare), 0)),
        )
        policy = Policy(limits, order_size=OrderSize(max(round(up_to), 0), p.smallest_order))
        spans.append(Span(week, policy, plan.params_at(now)))
    return replace(plan.as_schedule(), spans=spans)
