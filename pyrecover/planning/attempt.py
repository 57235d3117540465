"""One round of the search: a rule on one box, what it earns, and the bounds on the optimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyrecover.model.events import CLEARED, SCRAPPED, Stage
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.planning import edges, poisson, risks
from pyrecover.planning.backward import Ceiling, Swept, needs_closing, sweep_period
from pyrecover.planning.chain import Chain, sale_prices
from pyrecover.planning.ending import SellOff, Steady, Worth
from pyrecover.planning.forward import Course, follow_period
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.store import Store
from pyrecover.planning.table_rule import TableRule, after_scrapping, visited
from pyrecover.solver.native import native
from pyrecover.solver.rule import Occupancy

# A sweep's rounding stays within this share of what is at stake.
_ROUNDING = 4 * float(np.finfo(float).eps)


@dataclass
class Attempt:
    scenario: Scenario
    box: Box
    swept: list[Swept]
    steady: Steady | None
    courses: list[Course] = field(default_factory=list)
    #: What the rule earns up to the horizon, and the most that any rule can earn in all.
    earned: float = 0.0
    promised: float = 0.0
    #: What is allowed for rounding, and for mass that was too small to carry.
    allowance: float = 0.0
    #: By period: what stands between the two.
    regrets: list[float] = field(default_factory=list)
    #: By side of the box: what the units that spill over it could cost.
    spill_costs: Floats = field(default_factory=lambda: np.zeros(2))
    #: By side: whether the start lies past it, though the rule would not scrap down to it.
    is_overfull: tuple[bool, bool] = (False, False)
    #: What the upper bound gains from starting at a side, where it can draw on its store.
    side_gain: float = 0.0
    #: The distribution at the horizon, the discount until then, and its worth from then on.
    mass: Floats = field(default_factory=lambda: np.zeros(0))
    discount: float = 1.0
    worth: Worth = field(default_factory=lambda: Worth(0.0, 0.0))

    @property
    def profit(self) -> float:
        return min(self.earned + self.discount * self.worth.earned, self.high)

    @property
    def high(self) -> float:
        return self.promised + self.allowance

    @property
    def low(self) -> float:
        spill_cost = float(self.spill_costs.sum()) + self.steady_spill_cost
        return self.profit - spill_cost - self.allowance

    @property
    def steady_regret(self) -> float:
        return self.promised - self.profit - sum(self.regrets)

    @property
    def steady_spill_cost(self) -> float:
        return self.discount * max(self.worth.earned - self.worth.low, 0.0)


def attempt(
    scenario: Scenario,
    box: Box,
    revisions: Sequence[int],
    store: Store,
    steady: Steady | None,
    chain_of: Callable[[Scenario, Period, Box], Chain],
    threads: int,
) -> Attempt:
    chains = [chain_of(scenario, period, box) for period in scenario.periods]
    ending = steady or SellOff(chains[-1])
    ceiling = last = ending.ceiling(box)
    swept = []
    for index in reversed(range(len(chains))):
        closes = needs_closing(scenario, index)
        one = sweep_period(chains[index], ceiling, store, revisions[index], closes, threads)
        ceiling = one.ceiling
        # From here on, these values only tell which period needs more revisions.
        swept.append(
            replace(one, ceiling=ceiling._replace(values=ceiling.values.astype(np.float32)))
        )
    result = Attempt(scenario, box, swept[::-1], steady)
    _follow(result, ceiling, last, ending)
    return result


def table_rule(scenario: Scenario, period: Period, table: Actions, seen: Occupancy) -> TableRule:
    """A table of the chain's, as users see it."""
    decided = (table & np.uint8(edges.DECIDED)).reshape(*scenario.stage_shape, *table.shape[1:])
    return TableRule(scenario.problem(period), decided.swapaxes(-1, -2), seen)


def _follow(result: Attempt, first: Ceiling, last: Ceiling, ending: Steady | SellOff) -> None:
    """Fills in the rest of `result`, from the ceilings at time 0 and at the horizon."""
    scenario, box = result.scenario, result.box
    stakes = risks.stakes(scenario, box)
    stage = scenario.delivery_stage * math.prod(scenario.stage_shape[1:])
    x1, x2 = map(min, scenario.start, box)
    past = np.subtract(scenario.start, (x1, x2))
    result.promised = float(
        first.values[stage, x2, x1] + first.offset + (first.slopes * past).sum()
    )

    x1, x2 = _first_state(result)
    given_up = np.subtract(scenario.start, (x1, x2))
    proceeds = float((sale_prices(scenario.all_periods[0]) * given_up).sum())
    result.side_gain = (
        result.promised - proceeds - first.offset - float(first.values[stage, x2, x1])
    )
    mass = np.zeros(first.values.shape)
    mass[stage, x2, x1] = 1
    stocks = native.Distribution(mass)

    floors = risks.spill_floors(scenario, stakes)
    earned, discount, promised = proceeds, 1.0, result.promised
    ceilings = [*(one.ceiling for one in result.swept), last]
    for index, one in enumerate(result.swept):
        course, mass = follow_period(one.chain, one.spans, stocks)
        prices = (one.ceiling.slopes + ceilings[index + 1].slopes) / 2
        prices = np.maximum(prices, floors[index])
        profit = discount * (course.profit + float((prices * course.spilled).sum()))
        earned += profit
        if index == 0:
            profit += proceeds
            for flow, units in zip((CLEARED, SCRAPPED), given_up.tolist(), strict=True):
                course.units[flow] += units
        result.courses.append(replace(course, profit=profit))
        result.spill_costs += discount * (prices - floors[index]) * course.spilled
        discount *= risks.discount(one.chain.period)
        still_promised = earned + discount * ceilings[index + 1].mean(mass)
        result.regrets.append(promised - still_promised)
        promised = still_promised

    result.earned, result.mass, result.discount = earned, mass, discount
    result.worth = ending.worth(mass)
    # What is left out: mass that was too small to carry, the tails of the weights, and rounding.
    spans = sum(len(one.spans) for one in result.swept)
    sweeps = sum(one.sweeps for one in result.swept)
    left_out = abs(1 - mass.sum()) + 4 * poisson.TAIL * spans + _ROUNDING * (sweeps + 1)
    result.allowance = 2 * stakes * float(left_out)


def _first_state(result: Attempt) -> Box:
    """A start past the box is scrapped down to it. The box is that small only if it may be."""
    scenario, box = result.scenario, result.box
    if all(x <= side for x, side in zip(scenario.start, box, strict=True)):
        return scenario.start
    table = result.swept[0].spans[0].table if result.swept else result.steady.table  # type: ignore[union-attr]
    rule = table_rule(scenario, scenario.all_periods[0], table, visited(np.ones((1, 1)), 0))
    x1, x2 = after_scrapping(rule, scenario.start, Stage(scenario.delivery_stage))
    result.is_overfull = x1 > box[0], x2 > box[1]
    return min(x1, box[0]), min(x2, box[1])
