"""Plans: the known cases, the sweeps against peers, plants at every volume, and long forecasts."""

import itertools
import json
import math
import multiprocessing
import re
import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import pyrecover as pr
from bench.rivals import default_edge, peer_run
from bench.timing import EXAMPLE, best_times, duration, report, report_times, timed
from bench.volumes import cases_in
from pyrecover.model.decisions import CONTROLS
from pyrecover.model.events import stage_counts
from pyrecover.model.problem import Box, Problem, as_control
from pyrecover.planning import poisson
from pyrecover.planning.chain import Chain
from pyrecover.planning.plan import plan_quietly
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native

CASES = json.loads((Path(__file__).parent.parent / "tests/data/forecast.json").read_text())
WEEKS_IN_MONTH = 52 / 12


def run(volumes: Path | None) -> None:
    peer = peer_run()
    known_cases(peer)
    against_quantecon()
    against_the_steady_sweep()
    long_forecasts()
    at_every_volume(cases_in(volumes), peer)


def known_cases(peer: float) -> None:
    def plan(case: dict[str, Any]) -> None:
        if not pr.plan(case["params"], case["forecast"], **case["options"]).certified:
            raise AssertionError(f"{case['name']} is not certified")

    total = sum(best_times(*(partial(plan, case) for case in CASES), seconds=8))
    report_times(f"{len(CASES)} known forecasts / one peer run", total, peer, at_most=3)


def sweeps(params: pr.Params, control: Any, box: Box, ticks: float, threads: int) -> Any:
    """A call that takes values of zero back through one period, and the weights of its sweeps."""
    chain = Chain(Problem(params, control=as_control(control)), box, stage_counts(params), threads)
    weights = poisson.chances(ticks)
    values, prices = np.zeros(chain.shape), np.full((len(weights), 2), 5.0)
    rate, middle = chain.rate + params.alpha, [len(weights) // 2]
    return partial(chain.sweep_back, values, rate, weights, prices, middle), weights


def against_quantecon() -> None:
    from quantecon.markov import backward_induction

    box = 150, 150
    for batch, control in (1, ()), (2, ()), (1, CONTROLS), (2, CONTROLS):
        params = EXAMPLE.replace(
            demand_batch=batch, shelf_limit=box[0], return_limit=box[1], salvage_value=0
        )
        ours, weights = sweeps(params, control, box, 200, usable_cores())
        theirs = partial(backward_induction, as_discrete_dp(params, control), len(weights) - 1)
        expected = weights @ theirs()[0][::-1, 0]
        if not math.isclose(ours()[0].flat[0], expected, rel_tol=1e-9):
            raise AssertionError("The two chains differ")
        what = ", ".join(["batches"] * (batch > 1) + ["scrapping"] * bool(control)) or "plain"
        their_time, our_time = min(timed(theirs)[0] for _ in range(2)), best_times(ours)[0]
        report_times(f"sweeps, {what}: QuantEcon / pyrecover", their_time, our_time, at_least=30)


def as_discrete_dp(p: pr.Params, control: Any) -> Any:
    """The chain within its limits. To spare QuantEcon, it gives up one unit a tick at most."""
    from quantecon.markov import DiscreteDP

    n1, n2 = p.shelf_limit + 1, p.return_limit + 1
    x1, x2 = (axis.ravel() for axis in np.indices((n1, n2)))
    states = np.arange(n1 * n2)

    def step(by_x1: int, by_x2: int, is_taken: bool = True) -> tuple[Any, Any]:
        happens = is_taken & np.isin(x1 + by_x1, x1) & np.isin(x2 + by_x2, x2)
        targets = states + happens * (by_x1 * n2 + by_x2)
        return sparse.csr_matrix((np.ones(len(states)), (states, targets)), (n1 * n2,) * 2), happens

    before, after = np.ogrid[:n1, :n1]
    follows, sold = 1 - 1 / p.demand_batch, np.maximum(before - after, 0)
    orders = (sold > 0) * follows ** np.maximum(sold - 1, 0) * np.where(after, 1 - follows, 1)
    orders[0, 0] = 1
    orders[orders < 1e-12] = 0
    demand = p.demand_rate / p.demand_batch
    rate = demand + p.return_rate + p.manufacturing_rate + p.remanufacturing_rate
    served = demand * sparse.kron(orders, sparse.identity(n2), format="csr")
    income = demand * p.price * (orders * sold).sum(axis=1)[x1]
    income = income - p.serviceable_holding_cost * x1 - p.return_holding_cost * x2

    lines = [True, False] if control else [True]
    at_once = [(0, 0), (-1, 0), (0, -1)] if control else [(0, 0)]
    rewards, transitions = [], []
    for keeps, makes, rebuilds, given_up in itertools.product([True, False], lines, lines, at_once):
        matrix, reward = served, income
        for clock, (moves, happens), cost in (
            (p.return_rate, step(0, 1, keeps), 0),
            (p.manufacturing_rate, step(1, 0, makes), p.manufacturing_cost),
            (p.remanufacturing_rate, step(1, -1, rebuilds), p.remanufacturing_cost),
        ):
            matrix, reward = matrix + clock * moves, reward - clock * cost * happens
        first = step(*given_up)[0]
        rewards.append(first @ reward / (rate + p.alpha))
        transitions.append(first @ matrix / rate)
    by_state = np.arange(len(rewards) * len(states)).reshape(len(rewards), -1).T.ravel()
    return DiscreteDP(
        np.concatenate(rewards)[by_state],
        sparse.vstack(transitions, format="csr")[by_state],
        rate / (rate + p.alpha),
        *np.divmod(np.arange(len(by_state)), len(rewards)),
    )


def against_the_steady_sweep() -> None:
    for side, ticks in (100, 4000), (300, 1000), (1000, 400):
        box = side, side
        model = Truncated(Problem(EXAMPLE), *default_edge(EXAMPLE, box))
        for threads in sorted({1, usable_cores()}):
            ours, weights = sweeps(EXAMPLE, (), box, ticks, threads)
            values = np.zeros((side + 1, side + 1))
            steady = partial(native.jacobi, model.compiled, values, 0.0, len(weights), threads)
            what = f"a sweep of {side} × {side} on {threads} threads: plan / steady"
            report_times(what, *best_times(ours, steady, seconds=2), at_most=1.5)


def season(params: dict[str, float], months: int, length: float) -> list[dict[str, float]]:
    """Demand swings by 40% over a year, and returns by 30%, three months later."""
    return [
        {
            "duration": length,
            "demand_rate": params["demand_rate"] * (1 + 0.4 * math.sin(month * math.pi / 6)),
            "return_rate": params["return_rate"] * (1 + 0.3 * math.sin((month - 3) * math.pi / 6)),
        }
        for month in range(months)
    ]


def long_forecasts() -> None:
    (params,) = (case["params"] for case in CASES if case["name"] == "life cycle 7")

    def plan_of(periods: int) -> Callable[[], object]:
        return partial(plan_quietly, params, season(params, periods, 1), after="stop")

    short, long = best_times(plan_of(48), plan_of(480), seconds=8)
    report_times("ten times the periods: time", long, short, at_most=11)
    if sys.platform != "linux":
        return
    # A plan of 48 periods fits in the pages that are resident already, so memory takes longer ones.
    first, *longer = map(plan_of, (2, 200, 2000))
    small, large = (in_a_new_process(partial(_memory_of, first, plan)) for plan in longer)
    detail = f"{large / 1e6:.1f} MB / {small / 1e6:.1f} MB"
    report("ten times the periods: memory", large / small, detail, at_most=11)


def at_every_volume(plants: list[dict[str, Any]], peer: float) -> None:
    """Each under the control that it names, with a year of months that then continues."""
    seconds, certified, peak = in_a_new_process(partial(_plan_all, plants))
    what = f"{len(plants)} plants with a season"
    report_times(f"{what}, median / one peer run", statistics.median(seconds), peer, at_most=1)
    report_times(f"{what}, slowest / one peer run", max(seconds), peer, at_most=10)
    detail = f"{certified} certified, all in {duration(sum(seconds))}"
    report(f"{what}, peak memory in GB", peak / 1e9, detail, at_most=1)


def in_a_new_process(work: Callable[[], Any]) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work)


def _plan_all(plants: list[dict[str, Any]]) -> tuple[list[float], int, float]:
    seconds, certified = [], 0
    for plant in plants:
        forecast = season(plant["params"], 12, WEEKS_IN_MONTH)
        taken, plan = timed(partial(plan_quietly, plant["params"], forecast, **plant["options"]))
        seconds.append(taken)
        certified += plan.certified
    return seconds, certified, _bytes("VmHWM") if sys.platform == "linux" else math.nan


def _memory_of(first: Callable[[], object], plan: Callable[[], object]) -> float:
    """What `plan` adds to the peak resident size, once `first` has loaded the libraries."""
    first()
    before = _bytes("VmRSS")
    plan()
    return _bytes("VmHWM") - before


def _bytes(name: str) -> float:
    found = re.search(name + r":\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])
