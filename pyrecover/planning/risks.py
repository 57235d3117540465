"""Crude bounds, for what the box leaves out and for products that are planned in packs."""

import math
from dataclasses import replace

import numpy as np

from pyrecover.model.events import BOUGHT, FAILED, FLOWS, REMANUFACTURED, Flow
from pyrecover.model.marginals import mean_step
from pyrecover.model.problem import Box, Floats
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.fluid import FluidPath, idle_worth
from pyrecover.planning.scenario import Period, Scenario


def discounted_length(period: Period) -> float:
    alpha = period.alpha
    return -math.expm1(-alpha * period.duration) / alpha if alpha else period.duration


def discount(period: Period) -> float:
    """Over the whole period."""
    return math.exp(-period.alpha * period.duration)


def held_back(scenario: Scenario, last: Floats) -> list[Floats]:
    """At the start of each period, and at the end: the worth of a unit that is never used."""
    worths = [last]
    for period in reversed(scenario.all_periods):
        holding = np.array(scenario.problem(period).holding_costs) * discounted_length(period)
        worths.append(discount(period) * worths[-1] - holding)
    return worths[::-1]


def spill_floors(scenario: Scenario, stakes: float) -> list[Floats]:
    """By period: the least that the firm can make of a unit that passes each side.

    It disposes of a return. It clears a serviceable unit, or else sets it aside. On a shelf with a
    limit the unit could be in the way, and then all that is at stake is taken as lost.
    """
    last = np.minimum(sale_prices(scenario.all_periods[-1]), 0)
    aside, floors = held_back(scenario, last), []
    for index, period in enumerate(scenario.all_periods):
        cleared, disposed = sale_prices(period)
        if scenario.limits[0] is not None:
            cleared = -2 * stakes
        elif not scenario.can_scrap:
            ends = 1 if period is scenario.steady else 2
            cleared = min(worth[0] for worth in aside[index : index + ends])
        floors.append(np.array([cleared, disposed]))
    return floors


def excess_floors(scenario: Scenario, stakes: float) -> Floats:
    """The least that the firm can make of the units past the steady box at the horizon.

    It gives them up, or else sets them aside. Where a limit or a line that never stops keeps it
    from that, all that is at stake is taken as lost.
    """
    assert scenario.steady
    floors = idle_worth(scenario, scenario.steady)
    if scenario.can_scrap:
        return sale_prices(scenario.steady)
    shelf, store = scenario.limits
    is_free = shelf is None, store is None and "remanufacturing" in scenario.control
    return np.where(is_free, floors, -2 * stakes)


def stakes(scenario: Scenario, box: Box) -> float:
    """No rule gains or loses more than this from any state of `box`, at any time.

    Each unit that is there or can arrive is priced as if it took the dearest path, and was held to
    the end. So is each unit of demand, and each order.
    """
    held = max(-worth.sum() for worth in held_back(scenario, np.zeros(2)))
    each = held + sum(
        max(abs(flow.worth(period.params)) for period in scenario.all_periods) for flow in FLOWS
    )
    units = float(sum(box) + scenario.params.purchase_lot + 1)
    for period in scenario.all_periods:
        events = scenario.problem(period).events
        flow = sum(event.rate * max(mean_step(event), 1) for event in events)
        units += flow * discounted_length(period)
    return float(each * units)


def crude_bounds(scenario: Scenario, path: FluidPath) -> tuple[float, float]:
    """Bounds on the optimum that need no sweep."""
    return _doing_nothing(scenario), _trading_freely(scenario, path)


def _doing_nothing(scenario: Scenario) -> float:
    """Refuse all that can be refused, count on no sale, and hold to the end what comes anyway."""
    periods = scenario.all_periods
    last = np.minimum(sale_prices(periods[-1]), 0)
    shelved, queued = np.min(held_back(scenario, last), axis=0)

    def dearest(flow: Flow) -> float:
        return min(0.0, *(flow.worth(period.params) for period in periods))

    x1, x2 = scenario.start
    total = x1 * shelved + x2 * (queued + shelved + dearest(REMANUFACTURED) + dearest(FAILED))
    total += (
        bool(scenario.delivery_stage) * scenario.params.purchase_lot * (shelved + dearest(BOUGHT))
    )
    later = 1.0
    for period in periods:
        problem = scenario.problem(period)
        gain = sum(event.rate * event.declined.reward for event in problem.events)
        gain += problem.forced_inflow * (problem.events.manufacturing.reward + shelved)
        total += later * discounted_length(period) * gain
        later *= discount(period)
    return float(total)


def _trading_freely(scenario: Scenario, path: FluidPath) -> float:
    """Any event may be skipped, orders are free, and stock can always be traded.

    Within a step, the price moves in a straight line, and no faster than it costs to hold a unit.
    """
    steps = [
        (replace(period, duration=duration), aim)
        for period, duration, aim in zip(path.periods, path.durations, path.prices, strict=True)
        if period is not scenario.steady
    ]
    steps += [(scenario.steady, path.steady_prices)] if scenario.steady else []
    prices, total = path.steady_prices, 0.0
    unfinished: Floats | None = None
    for step, aim in reversed(steps):
        problem = scenario.problem(step)
        holding = np.array(problem.holding_costs)
        floor = sale_prices(step) if scenario.can_scrap else np.full(2, -math.inf)
        floor = np.maximum(floor, -holding / problem.alpha)
        last = prices = np.maximum(prices, floor)
        if step.duration < math.inf:
            slowest = (last - holding * step.duration) / (1 + step.alpha * step.duration)
            prices = np.maximum.reduce([aim, floor, slowest])
        worths = np.array(
            [
                max(
                    e.declined.reward,
                    *(
                        e.reward + mean_step(e) * s1 + mean_step(e, 1) * s2
                        for s1, s2 in (prices, last)
                    ),
                )
                for e in problem.events
            ]
        )
        gain = sum(event.rate * worth for event, worth in zip(problem.events, worths, strict=True))
        # A unit or an order under way is worth a share of its outcome, so it gains as that rises.
        staged = worths * [event.stage_name is not None for event in problem.events]
        rise = 0 if unfinished is None else np.maximum(unfinished - staged, 0).sum()
        total = discounted_length(step) * gain + discount(step) * (total + rise)
        unfinished = staged
    assert unfinished is not None
    return float(total + unfinished.sum() + (prices * scenario.start).sum())
