"""The first box, the work that a box takes, and the pack that brings that work within reach.

Work is counted in updates of one state by one backward sweep. The first box holds the stocks of the
fluid model, their drift by chance, and the stock that a steady policy keeps. It is only a guess:
the search enlarges any side that turns out to be too short.
"""

import math
from collections.abc import Sequence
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
#: The revisions of each period in the first round.
FIRST_REVISIONS = 2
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
        for added, stock, is_later in zip(
            noises * path.durations, held.sum(axis=1), self._is_later, strict=True
        ):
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
        steady = np.vstack([later, self.least[1]]).max(axis=0) if scenario.periods else forecast
        if pack > 1:  # A second round costs more than a slightly coarser pack does.
            forecast = forecast * (GROWTH, 1)
        limits = in_packs(scenario.problem(scenario.all_periods[0]), pack).limits
        return Boxes(
            _fitted(forecast / pack, limits),
            _fitted(steady / pack, limits) if scenario.steady else (0, 0),
        )

    def pack(self, least: int = 1) -> int:
        """The size of pack to plan in. Refuses what no pack brings within the limit on work."""
        scenario = self._scenario
        revisions = [FIRST_REVISIONS] * len(scenario.periods)

        def work(pack: int) -> float:
            return work_of(scenario, self.boxes(pack), revisions, pack)

        if least == 1 and work(1) <= WORK_IN_UNITS:
            return 1
        n1, n2 = self.boxes(1).forecast
        least = max(least, 2)
        pack = choose_pack(work, WORK_IN_PACKS, least=least, largest=max(n1, n2) // LEAST_SIDE)
        if work(pack) > MOST_WORK:
            raise TooLargeError(
                f"This plan is past the limit on work. Its stocks reach {n1:,} and {n2:,}. Even "
                f"in packs it would need more than {MOST_WORK:.0e} updates of a state, or too much "
                'memory. Shorten the forecast, use fewer stages, or let after="continue" stand for '
                "a long last period."
            )
        return pack


def _fitted(sides: Floats, limits: tuple[int | None, int | None]) -> Box:
    """A box of about these sides. A side that comes near a limit of the model goes up to it."""
    box = []
    for wanted, limit in zip(sides.tolist(), limits, strict=True):
        side = max(math.ceil(wanted), LEAST_SIDE)
        box.append(limit if limit is not None and limit <= GROWTH * side else side)
    return box[0], box[1]


def grown(scenario: Scenario, boxes: Boxes, steps: ArrayLike) -> Boxes:
    """`boxes`, with each side of each enlarged that many times."""
    forecast, steady = np.array(boxes) * GROWTH ** np.array(steps, int)
    forecast = np.maximum(forecast, steady)
    steady = steady if scenario.periods else forecast
    limits = scenario.limits
    return Boxes(_fitted(forecast, limits), _fitted(steady, limits) if scenario.steady else (0, 0))


def work_of(scenario: Scenario, boxes: Boxes, revisions: Sequence[int], pack: int) -> float:
    """The work of one round, with `boxes` in packs. It is infinite if memory would not suffice."""
    rates = [tick_rate(scenario.problem(period)) for period in scenario.all_periods]
    busiest = in_packs(scenario.problem(scenario.all_periods[int(np.argmax(rates))]), pack)
    slowing = tick_rate(busiest) / (max(rates) or 1)
    shape = scenario.stage_shape
    stages = math.prod(shape) if pack == 1 else shape.delivery_stage
    (n1, n2), (m1, m2) = boxes
    states, steady_states = stages * (n1 + 1) * (n2 + 1), stages * (m1 + 1) * (m2 + 1)
    # Each revision keeps a byte for each state, and each period a four-byte value.
    kept = states * (sum(revisions) + 5 * len(revisions) + _BYTES_IN_SWEEPS)
    if kept + steady_states * _BYTES_IN_STEADY > _MOST_BYTES:
        return math.inf
    sweeps = sum(
        count * poisson.reach(mean_ticks(slowing * rate, period, count) / count)
        for period, rate, count in zip(scenario.periods, rates, revisions, strict=False)
    )
    # With a lot of one, the steady solver factorizes all the stages of a delivery together.
    joined = shape.delivery_stage if busiest.params.purchase_lot == 1 else 1
    steady_work = _STEADY_SWEEPS * joined * steady_states
    return sweeps * stages * (n2 + 1) * (n1 + 1 + _ROW_OVERHEAD) + steady_work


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
