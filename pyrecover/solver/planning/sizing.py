"""The first box, the work that a box takes, and the packs that bring it within reach."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.errors import TooLargeError
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Box, Floats
from pyrecover.solver.planning import poisson
from pyrecover.solver.planning.backward import mean_ticks
from pyrecover.solver.planning.chain import ticks_per_time
from pyrecover.solver.planning.fluid import FluidPath
from pyrecover.solver.planning.scenario import Scenario
from pyrecover.solver.planning.tuning import TUNING
from pyrecover.solver.search.by_tails import bulk_box
from pyrecover.solver.search.tuning import LAYERED

_LEAST_SIDE = 12
# Pack sizes are tried in steps of about this factor.
_PACK_STEP = 1.2
# Each state takes about so many bytes in the arrays of one round, and in a steady solve.
_BYTES_IN_SWEEPS, _BYTES_IN_STEADY = 160, 1_000


class Boxes(NamedTuple):
    #: That of the forecast holds that of the steady rule, which is (0, 0) if the product stops.
    forecast: Box
    steady: Box


def first_boxes(scenario: Scenario, path: FluidPath) -> Boxes:
    """They hold the fluid model's stocks, their drift by chance, and a steady rule's stocks."""
    periods = {period.params: period for period in scenario.all_periods}
    bulk = {
        params: np.array(bulk_box(Fluid(scenario.problem(p)), LAYERED))
        for params, p in periods.items()
    }
    is_later = path.ends > scenario.horizon * (1 + 1e-9)
    stocks = path.stocks.copy()
    if scenario.steady and is_later.any():
        # What grows for ever is worth its floor, and needs no room.
        first_later = np.vstack([scenario.start, stocks])[is_later.argmax()]
        stocks[is_later] = np.minimum(stocks[is_later], first_later)
    if "remanufacturing" not in scenario.control:
        stocks[:, 0] += stocks[:, 1]

    needs, variance = [], 0.0
    for period, duration, held, later in zip(
        path.periods, path.durations, stocks, is_later, strict=True
    ):
        p = period.params
        noise = p.demand_rate * (2 * p.demand_batch - 1) + p.return_rate * (2 * p.return_batch - 1)
        # Chance adds up for as long as there is stock to absorb it.
        variance = variance + noise * duration if held.any() else 0.0
        spread = TUNING.deviations * math.sqrt(
            min(variance, held.sum() ** 2) if later else variance
        )
        needs.append(held + spread * (held > 0) + bulk[p])
    start = _start_to_hold(scenario, stocks) + bulk[path.periods[0].params]
    steady = (0, 0)
    if scenario.steady:
        from_horizon = needs[max(int(is_later.argmax()) - 1, 0) :]
        steady = fitted(scenario, np.max(from_horizon + [start] * (not scenario.periods), axis=0))
    return Boxes(fitted(scenario, np.max([*needs, start], axis=0)), steady)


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
    return sweeps * rows * (n1 + 1 + TUNING.row_overhead) + TUNING.steady_sweeps * steady_states


def in_packs(scenario: Scenario, boxes: Boxes, pack: int) -> tuple[Scenario, Boxes]:
    packed = scenario.in_packs(pack)
    forecast, steady = (fitted(packed, np.array(box) / pack) for box in boxes)
    return packed, Boxes(forecast, steady if scenario.steady else (0, 0))


def pack_for(scenario: Scenario, boxes: Boxes, *, least: int = 1) -> int:
    """The size of pack for these boxes in units. Refuses what no pack brings in reach."""
    revisions = [TUNING.first_revisions] * len(scenario.periods)
    if least == 1 and work_of(scenario, boxes, revisions) <= TUNING.most_work_in_units:
        return 1
    largest = max(max(boxes.forecast) // TUNING.fewest_packs_in_box, least, 2)
    sizes = [max(least, 2)]
    while sizes[-1] < largest:
        sizes.append(min(math.ceil(sizes[-1] * _PACK_STEP), largest))

    def work(pack: int) -> float:
        return work_of(*in_packs(scenario, boxes, pack), revisions)

    if work(largest) > TUNING.most_work:
        events = sum(ticks_per_time(scenario, p) * p.duration for p in scenario.periods)
        raise TooLargeError(
            f"This plan is past the limit on work: {events:.3g} events, with stocks up to "
            f"{boxes.forecast[0]:,} and {boxes.forecast[1]:,}. Even in packs it "
            f"needs more than {TUNING.most_work:.0e} updates of a state, or too much memory. "
            'Shorten the forecast, use fewer stages, or let after="continue" stand for a long last '
            "period."
        )
    first = bisect_left(sizes, True, key=lambda pack: work(pack) <= TUNING.work_in_packs)
    return sizes[min(first, len(sizes) - 1)]
