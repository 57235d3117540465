"""The first box, the work that a box takes, and the pack that brings that work within reach.

Work is counted in updates of one state by one backward sweep. The first box holds the stocks of the
fluid model, their drift by chance, and the stock that a steady policy keeps. It is only a guess:
the search enlarges any side that turns out to be too short.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyrecover.errors import TooLargeError
from pyrecover.model.fluid import Fluid
from pyrecover.model.packs import choose_pack, in_packs
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.planning import poisson
from pyrecover.planning.backward import mean_ticks
from pyrecover.planning.chain import tick_rate
from pyrecover.planning.fluid import FluidPath
from pyrecover.planning.scenario import Scenario
from pyrecover.solver.search.by_tails import bulk_box

#: A product is planned unit by unit if its first box needs no more work than the first figure.
#: Otherwise its pack is the smallest that needs no more than the second.
WORK_IN_UNITS, WORK_IN_PACKS = 1e9, 2e8
#: No round of the search may need more work than this.
MOST_WORK = 2e10
# In the first round, a period has this many revisions. From so many periods on, it has only one.
_FIRST_REVISIONS, _MANY_PERIODS = 4, 50
#: A side that is too short grows by this factor.
GROWTH = 1.5
#: No side is shorter than this.
LEAST_SIDE = 12

# Solving for the steady value of a state takes as long as this many sweeps of it, and setting up a
# row of a sweep as long as updating this many states.
_STEADY_SWEEPS, _ROW_OVERHEAD = 3_000, 32
# The bytes that a plan may take, and those of a state in the sweeps and in a steady solve.
_MOST_BYTES, _BYTES_IN_SWEEPS, _BYTES_IN_STEADY = 4e8, 160, 1_000
# The first box allows for this many standard deviations of drift.
_DEVIATIONS = 3
# While one stock drifts, the other gets this share of that room, since returns become units.
_SHARE_FOR_OTHER_STOCK = 0.5
# A box gets this multiple of a stock that it must hold, so that the stock is clear of its edge.
_ROOM = 1.1


class Boxes(NamedTuple):
    """The box of the forecast holds that of the steady policy, which is (0, 0) if there is none."""

    forecast: Box
    steady: Box


class Sizing:
    """The first boxes for any size of pack."""

    def __init__(self, scenario: Scenario, path: FluidPath) -> None:
        self._scenario = scenario
        #: The revisions of each period in the first round.
        self.revisions = _FIRST_REVISIONS if len(scenario.periods) < _MANY_PERIODS else 1
        self._is_later = path.ends > scenario.horizon * (1 + 1e-9)
        self._held = held = path.stocks.copy()
        # A stock that grows for ever after the forecast is worth its floor, and needs no room.
        self.at_horizon = np.vstack([scenario.start, held])[self._is_later.argmax()]
        held[self._is_later] = np.minimum(held[self._is_later], self.at_horizon)
        self._start = _start_to_hold(scenario, held)
        if "remanufacturing" not in scenario.control:
            held[:, 0] += held[:, 1]

        problems = [scenario.problem(period) for period in path.periods]
        usual = {problem: _usual_stocks(problem) for problem in set(problems)}
        self._usual = np.minimum([usual[problem] for problem in problems], most_needed(scenario))
        streams = [(problem.events.demand, problem.events.returns) for problem in problems]
        noises = np.array([first.variance + second.variance for first, second in streams])
        flows = sum(first.rate + second.rate for first, second in streams)
        #: The variance of demand and returns over their mean. A pack raises it to its own size.
        self._dispersion = float(noises.sum() / flows) if flows else 1.0

        # Chance adds up for as long as there is stock to absorb it.
        variance, spreads = 0.0, []
        steps = zip(noises * path.durations, held.sum(axis=1), self._is_later, strict=True)
        for added, stock, is_later in steps:
            variance = variance + added if stock else 0.0
            spreads.append([math.sqrt(min(variance, stock**2) if is_later else variance)])
        self._drift = _DEVIATIONS * np.array(spreads) * np.where(held, 1, _SHARE_FOR_OTHER_STOCK)
        #: In units, the least boxes that the search has found to be needed.
        self.least = np.zeros((2, 2))

    def boxes(self, pack: int) -> Boxes:
        """The first boxes, counted in packs."""
        scenario, coarseness = self._scenario, max(pack / self._dispersion, 1)
        lot = np.array([scenario.params.purchase_lot, 0])
        # Only part of the usual stock is safety stock, so it grows more slowly than the deviation.
        usual = lot + np.maximum(self._usual - lot, 0) * coarseness**0.25
        # The drift and a steady policy's excursions are independent, so their variances add.
        needs = self._held + np.hypot(self._drift * math.sqrt(coarseness), usual)
        start = _ROOM * self._start + usual[0]
        forecast = np.vstack([needs, start, *self.least]).max(axis=0)
        later = needs[max(int(self._is_later.argmax()) - 1, 0) :]
        steady = np.vstack([later, self.least[1]]).max(axis=0) * bool(scenario.steady)
        if pack > 1:  # A second round costs more than a slightly coarser pack does.
            forecast[0] *= GROWTH
        # The limits on stock are all that matters here of the scenario in packs.
        packed = replace(scenario, periods=scenario.periods[:1]).in_packs(pack)
        return grown(packed, np.array([forecast, steady]) / pack)

    def pack(self, least: int = 1) -> int:
        """The size of pack to plan in. Refuses what no pack brings within the limit on work."""

        def work(pack: int) -> float:
            return self.work(self.boxes(pack), self.revisions, pack)

        if least == 1 and work(1) <= WORK_IN_UNITS:
            return 1
        largest = max(self.boxes(1).forecast) // LEAST_SIDE
        pack = choose_pack(work, WORK_IN_PACKS, least=max(least, 2), largest=largest)
        if work(pack) > MOST_WORK:
            raise TooLargeError(
                "This plan is past the limit on work or memory, even in packs. Shorten the "
                'forecast, use fewer stages, or let after="continue" stand for a long last period.'
            )
        return pack

    def work(self, boxes: Boxes, revisions: int, pack: int) -> float:
        """The work of one round, with `boxes` in packs. It is infinite if memory would not do."""
        scenario, shape = self._scenario, self._scenario.stage_shape
        rates = [tick_rate(scenario.problem(period)) for period in scenario.all_periods]
        busiest = scenario.problem(scenario.all_periods[int(np.argmax(rates))])
        slowing = tick_rate(in_packs(busiest, pack)) / (max(rates) or 1)
        stages = math.prod(shape) if pack == 1 else shape.delivery_stage
        states, steady_states = (stages * (n1 + 1) * (n2 + 1) for n1, n2 in boxes)
        tables = revisions * len(scenario.periods)  # each keeps a byte for a state
        if states * (tables + _BYTES_IN_SWEEPS) + steady_states * _BYTES_IN_STEADY > _MOST_BYTES:
            return math.inf
        pairs = zip(rates, scenario.periods, strict=False)
        ticks = [mean_ticks(slowing * rate, period, revisions) for rate, period in pairs]
        sweeps = sum(map(poisson.reach, ticks))
        rows = stages * (boxes.forecast[1] + 1)
        return sweeps * (states + _ROW_OVERHEAD * rows) + _STEADY_SWEEPS * steady_states


def grown(scenario: Scenario, boxes: Boxes | Floats, steps: ArrayLike = 0) -> Boxes:
    """`boxes`, with each side enlarged that many times. One that nears a limit goes up to it."""
    sides = np.maximum(np.ceil(np.array(boxes) * GROWTH ** np.array(steps, int)), LEAST_SIDE)
    limits = np.array([np.inf if limit is None else limit for limit in scenario.first.limits])
    forecast, steady = np.where(limits <= GROWTH * sides, limits, sides).astype(int).tolist()
    n1, n2 = map(max, forecast, steady)
    m1, m2 = steady if scenario.periods else (n1, n2)
    return Boxes((n1, n2), (m1, m2) if scenario.steady else (0, 0))


def most_needed(scenario: Scenario) -> Floats:
    """All the demand, and all the returns. No more is held, even if holding is free."""
    flows = np.zeros((2, 2))
    for period in scenario.all_periods:
        events, length = scenario.problem(period).events, period.discounted_duration
        flows += [[length * e.rate, length * e.variance] for e in (events.demand, events.returns)]
    most: Floats = flows[:, 0] + 2 * _DEVIATIONS * np.sqrt(flows[:, 1])
    most[0] += scenario.params.purchase_lot
    return most


def _usual_stocks(problem: Problem) -> Box:
    """About the highest stocks of the steady policy for one period's values."""
    fluid, p = Fluid(problem), problem.params
    n1, n2 = bulk_box(fluid)
    if fluid.line_may_idle and p.demand_rate:  # returns wait while the shelf is sold
        n2 += int(n1 * min(p.return_rate / p.demand_rate, 1))
    return n1, n2


def _start_to_hold(scenario: Scenario, stocks: Floats) -> Floats:
    """The stocks at the start, except for one of which most is given up at once."""
    start = np.array(scenario.start, float)
    if not scenario.can_scrap:
        return start
    kept = stocks[0] + np.abs(np.diff(stocks[:3], axis=0)).max(axis=0, initial=0)
    return np.where(start > 2 * kept + LEAST_SIDE, kept, start)
