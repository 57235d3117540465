"""The first box, the work that a box takes, and the packs that bring it within reach."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.errors import TooLargeError
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.planning import poisson
from pyrecover.planning.backward import mean_ticks
from pyrecover.planning.chain import ticks_per_time
from pyrecover.planning.fluid import FluidPath
from pyrecover.planning.risks import discounted_length
from pyrecover.planning.scenario import Scenario
from pyrecover.planning.tuning import TUNING
from pyrecover.solver.search.by_tails import bulk_box
from pyrecover.solver.search.tuning import LAYERED
from pyrecover.solver.solution import Solution

_LEAST_SIDE = 12
# A box gets this multiple of the steady rule's operating range.
_RANGE_ROOM = 1.1
# While one stock drifts, the other gets this share of its room, since returns become units.
_SHARE_FOR_OTHER_STOCK = 0.5
# The usual stocks grow as this power of the deviation, since only part of them is safety stock.
_POWER = 0.5
# Pack sizes are tried in steps of about this factor.
_PACK_STEP = 1.2
# Each state takes about so many bytes in the arrays of one round, and in a steady solve.
_BYTES_IN_SWEEPS, _BYTES_IN_STEADY = 160, 1_000


class Boxes(NamedTuple):
    #: That of the forecast holds that of the steady rule, which is (0, 0) if the product stops.
    forecast: Box
    steady: Box


class Guess:
    """The first boxes hold the fluid model's stocks, their drift by chance, and a steady rule's."""

    def __init__(self, scenario: Scenario, path: FluidPath) -> None:
        self._scenario, self._path = scenario, path
        most = _most_needed(scenario)
        self._usual = {
            period.start: np.minimum(_usual_stocks(scenario.problem(period)), most)
            for period in scenario.all_periods
        }
        self._least, self._measured_in = Boxes((0, 0), (0, 0)), 1
        self._is_later = path.ends > scenario.horizon * (1 + 1e-9)
        self._stocks = stocks = path.stocks.copy()
        # What grows for ever is worth its floor, and needs no room.
        at_horizon = np.vstack([scenario.start, stocks])[self._is_later.argmax()]
        stocks[self._is_later] = np.minimum(stocks[self._is_later], at_horizon)
        self._start = _start_to_hold(scenario, stocks)
        if "remanufacturing" not in scenario.control:
            stocks[:, 0] += stocks[:, 1]

    def learn_from(self, solution: Solution, pack: int) -> None:
        """From the steady solution in packs. Each period's guess is set right by as much."""
        if Fluid(solution.problem).growth != (None, None):
            return
        measured = _RANGE_ROOM * np.array(solution.operating_range)
        measured = np.maximum(measured, solution.box) if solution.pack == 1 else measured
        measured, self._measured_in = pack * measured, pack
        change = measured - self._usual[self._scenario.horizon]
        for start, sides in self._usual.items():
            self._usual[start] = np.maximum(sides + change, measured / 2)

    def widen_to(self, boxes: Boxes, pack: int) -> None:
        self._least = Boxes(*((pack * n1, pack * n2) for n1, n2 in boxes))

    def boxes(self, pack: int) -> tuple[Scenario, Boxes]:
        """The scenario in packs of that size, and its boxes."""
        scenario, path, needs, variance = self._scenario, self._path, [], 0.0
        steps = zip(path.periods, path.durations, self._stocks, self._is_later, strict=True)
        for period, duration, held, is_later in steps:
            events = scenario.problem(period).events
            streams = events.demand, events.returns
            noise, measured = (
                sum(max(event.variance, size * event.rate) for event in streams)
                for size in (pack, self._measured_in)
            )
            # Chance adds up for as long as there is stock to absorb it.
            variance = variance + noise * duration if held.any() else 0.0
            spread = math.sqrt(min(variance, held.sum() ** 2) if is_later else variance)
            drift = TUNING.deviations * spread * np.where(held > 0, 1, _SHARE_FOR_OTHER_STOCK)
            # Packs are noisier than units, and the steady rule keeps more against that.
            coarser = math.sqrt(noise / (measured or 1))
            lot = np.array([scenario.params.purchase_lot, 0])
            usual = lot + np.maximum(self._usual[period.start] - lot, 0) * max(coarser, 1) ** _POWER
            # Drift and the steady rule's excursions are independent, and add as deviations do.
            needs.append(held + np.hypot(drift, usual))
        start = self._start + self._usual[0.0]
        packed, steady = scenario.in_packs(pack), (0, 0)
        if scenario.steady:
            later = needs[max(int(self._is_later.argmax()) - 1, 0) :]
            later += [start] * (not scenario.periods)
            steady = fitted(packed, np.max([*later, self._least.steady], axis=0) / pack)
        forecast = fitted(
            packed, np.vstack([*needs, start, self._least.forecast]).max(axis=0) / pack
        )
        n1, n2 = map(max, forecast, steady)
        return packed, Boxes((n1, n2) if scenario.periods else steady, steady)


def _usual_stocks(problem: Problem) -> Floats:
    fluid, events, lot = Fluid(problem), problem.events, problem.params.purchase_lot
    sides = np.array(bulk_box(fluid, LAYERED), float)
    if lot and "remanufacturing" in problem.control and events.demand.rate:
        # Returns wait while a lot is sold, and are also the cheaper form of safety stock.
        share = min(events.returns.rate / events.demand.rate, 1)
        sides[1] += share * (lot + 2 * fluid.base_stock)
    return sides


def _most_needed(scenario: Scenario) -> Floats:
    """All the demand, and all the returns. No more is held, even if holding is free."""
    flows = np.zeros((2, 2))
    for period in scenario.all_periods:
        events, length = scenario.problem(period).events, discounted_length(period)
        flows += [[length * e.rate, length * e.variance] for e in (events.demand, events.returns)]
    most: Floats = flows[:, 0] + 2 * TUNING.deviations * np.sqrt(flows[:, 1])
    most[0] += scenario.params.purchase_lot
    return most


def _start_to_hold(scenario: Scenario, stocks: Floats) -> Floats:
    """The start, but for a stock of which most is given up at once."""
    start = np.array(scenario.start, float)
    if not scenario.can_scrap:
        return start
    kept = stocks[0] + np.abs(np.diff(stocks[:3], axis=0)).max(axis=0, initial=0)
    return np.where(start > 2 * kept + _LEAST_SIDE, kept, start)


def fitted(scenario: Scenario, sides: Floats) -> Box:
    """A box of about these sides. One that comes near a limit goes up to it."""
    box = []
    for side, limit in zip(sides.tolist(), scenario.limits, strict=True):
        side = max(math.ceil(side), _LEAST_SIDE)
        box.append(limit if limit is not None and limit <= TUNING.growth * side else side)
    return box[0], box[1]


def work_of(scenario: Scenario, boxes: Boxes, revisions: Sequence[int]) -> float:
    """Of one round. It is infinite if the round would need too much memory."""
    stages = math.prod(scenario.stage_shape)
    (n1, n2), (m1, m2) = boxes
    states, steady_states = stages * (n1 + 1) * (n2 + 1), stages * (m1 + 1) * (m2 + 1)
    kept = states * (sum(revisions) + len(revisions) * (5 + 8 / stages) + _BYTES_IN_SWEEPS)
    if kept + steady_states * _BYTES_IN_STEADY > TUNING.most_bytes:
        return math.inf
    sweeps = 0.0
    for period, count in zip(scenario.periods, revisions, strict=True):
        ticks = mean_ticks(ticks_per_time(scenario, period), period, count)
        sweeps += count * poisson.reach(ticks / count)
    rows = stages * (n2 + 1)
    # With a lot of one, the engine factorizes all the stages of a delivery together.
    joined = scenario.stage_shape.delivery_stage if scenario.params.purchase_lot == 1 else 1
    steady_work = TUNING.steady_sweeps * joined * steady_states
    return sweeps * rows * (n1 + 1 + TUNING.row_overhead) + steady_work


def pack_for(guess: Guess, least: int = 1) -> int:
    """The size of pack to plan in. Refuses what no pack brings within the limit on work."""
    scenario, boxes = guess.boxes(1)
    revisions = [TUNING.first_revisions] * len(scenario.periods)
    if least == 1 and work_of(scenario, boxes, revisions) <= TUNING.most_work_in_units:
        return 1
    largest = max(max(boxes.forecast) // TUNING.fewest_packs_in_box, least, 2)
    sizes = [max(least, 2)]
    while sizes[-1] < largest:
        sizes.append(min(math.ceil(sizes[-1] * _PACK_STEP), largest))

    def work(pack: int) -> float:
        return work_of(*guess.boxes(pack), revisions)

    first = bisect_left(sizes, True, key=lambda pack: work(pack) <= TUNING.work_in_packs)
    if first < len(sizes):
        return sizes[first]
    if work(largest) <= TUNING.most_work:
        return largest
    events = sum(ticks_per_time(scenario, p) * p.duration for p in scenario.periods)
    raise TooLargeError(
        f"This plan is past the limit on work: it has {events:.3g} events, and stocks up to "
        f"{boxes.forecast[0]:,} and {boxes.forecast[1]:,}. Even in packs it would need more than "
        f"{TUNING.most_work:.0e} updates of a state, or too much memory. Shorten the forecast, "
        'use fewer stages, or let after="continue" stand for a long last period.'
    )
