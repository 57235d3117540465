"""Events a second: `simulate` against the same system in SimPy, and the plant's loop beside it."""

import random
import time
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any

import pyrecover as pr
from pyrecover.errors import MissingDependencyError
from pyrecover.model.decisions import LINES
from pyrecover.runtime.machine import usable_cores

CAP = 12
TARGET = 100
#: Every feature at once.
PLANT = {
    **{"demand_batch": 2.5, "return_batch": 2, "remanufacturing_yield": 0.8},
    **{"purchase_lot": 6, "purchase_cost": 90, "lead_time": 4, "lead_time_stages": 4},
    **{"manufacturing_stages": 2, "remanufacturing_stages": 2},
}
# pyrecover runs this many times SimPy's horizon, this often, so that both take about as long.
LONGER, REPLICATIONS = 20, 8

Process = Generator[Any, Any, None]


class SimPyPlant:
    """The plant under TotalCap(CAP), as lean as SimPy allows: plain counters, no discounting."""

    def __init__(self, env: Any, params: pr.Params) -> None:
        self.env, self.params = env, params
        self.draw = random.Random(0).expovariate
        self.x1 = self.x2 = 0
        self.holding = self.changed = 0.0
        self.counts: Counter[str] = Counter()
        self.work_arrived = env.event()
        for process in (self.demand, self.returns, self.manufacturing, self.remanufacturing):
            env.process(process())

    def record(self, event: str, step1: int, step2: int) -> None:
        p, now = self.params, self.env.now
        cost = p.serviceable_holding_cost * self.x1 + p.return_holding_cost * self.x2
        self.holding += cost * (now - self.changed)
        self.changed = now
        self.x1 += step1
        self.x2 += step2
        self.counts[event] += 1

    def demand(self) -> Process:
        while True:
            yield self.env.timeout(self.draw(self.params.demand_rate))
            if self.x1:
                self.record("sold", -1, 0)
            else:
                self.record("lost", 0, 0)

    def returns(self) -> Process:
        while True:
            yield self.env.timeout(self.draw(self.params.return_rate))
            if self.x1 + self.x2 < CAP:
                self.record("accepted", 0, 1)
                if not self.work_arrived.triggered:
                    self.work_arrived.succeed()
            else:
                self.record("disposed", 0, 0)

    def manufacturing(self) -> Process:
        while True:
            yield self.env.timeout(self.draw(self.params.manufacturing_rate))
            self.record("manufactured", 1, 0)

    def remanufacturing(self) -> Process:
        while True:
            if not self.x2:
                self.work_arrived = self.env.event()
                yield self.work_arrived
            yield self.env.timeout(self.draw(self.params.remanufacturing_rate))
            self.record("remanufactured", 1, -1)

    def profit_rate(self) -> float:
        p, counts = self.params, self.counts
        revenue = p.price * counts["sold"] + p.salvage_value * counts["disposed"]
        cost = (
            p.manufacturing_cost * counts["manufactured"]
            + p.remanufacturing_cost * counts["remanufactured"]
        )
        return float((revenue - cost - self.holding) / self.env.now)


def run(quick: bool) -> None:
    try:
        import simpy
    except ImportError as error:
        raise MissingDependencyError('Run `pip install ".[bench]"` for SimPy.') from error

    params, horizon, rounds = pr.Params.example(), 5e4 if quick else 2e5, 3 if quick else 7

    def with_simpy() -> tuple[int, float]:
        plant = SimPyPlant(simpy.Environment(), params)
        plant.env.run(until=horizon)
        return plant.counts.total(), plant.profit_rate()

    def with_pyrecover(
        threads: int, product: pr.Params = params
    ) -> Callable[[], tuple[int, float]]:
        rule = pr.ReorderPoint(3, CAP) if product.purchase_lot else pr.TotalCap(CAP)

        def simulate() -> tuple[int, float]:
            result = pr.simulate(
                product, rule, horizon=LONGER * horizon, replications=REPLICATIONS, threads=threads
            )
            return result.events, result.estimates()["profit_rate"].mean

        return simulate

    log = pr.sample_history(params, horizon=LONGER * horizon)

    def with_replay() -> tuple[int, float]:
        result = pr.replay(
            params, pr.TotalCap(CAP), log, distributions=dict.fromkeys(LINES, "erlang")
        )
        return sum(result.totals.values()), result.profit_rate

    cores = usable_cores()
    contenders = {"SimPy": with_simpy, "pyrecover, 1 thread": with_pyrecover(1)}
    if cores > 1:
        contenders[f"pyrecover, {cores} threads"] = with_pyrecover(cores)
    contenders["replay"] = with_replay
    contenders["a plant, 1 thread"] = with_pyrecover(1, params.replace(**PLANT))

    # Taking turns exposes all alike to whatever else the machine is doing.
    speed, profit = dict.fromkeys(contenders, 0.0), {}
    for _ in range(rounds):
        for name, contender in contenders.items():
            began = time.perf_counter()
            events, profit[name] = contender()
            speed[name] = max(speed[name], events / (time.perf_counter() - began))

    exact = pr.evaluate(params, pr.TotalCap(CAP)).profit_rate
    print(f"Simulation of the example, best of {rounds} (target: {TARGET}x SimPy on one thread)")
    print(f"{'':24}{'events/s':>14}{'vs SimPy':>10}{'profit rate':>13}")
    for name in contenders:
        ratio = speed[name] / speed["SimPy"]
        print(f"{name:24}{speed[name]:14,.0f}{ratio:9.0f}x{profit[name]:13.2f}")
    print(f"{'exact, for the example':24}{'':24}{exact:13.2f}")
