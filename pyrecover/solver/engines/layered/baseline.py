"""Value iteration for a plant in plain NumPy: the equations of docs/plant.md in readable form.

The process is uniformized: all events' clocks tick together at the sum of their rates, and a tick
that changes nothing leaves the value as it is. One pass applies the Bellman operator to every
state, and then the actions that take no time. It works from the events and not from the layers, so
it is a check on them. Arrays here are indexed [*stage, x1, x2].
"""

import math

import numpy as np

from pyrecover.model.decisions import RETURNS
from pyrecover.model.events import NOTHING, STOCKS, Event, Instant, Outcome, Stage
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Flags, Floats, Problem


class Baseline:
    """The Bellman operator of one problem on one box."""

    def __init__(self, problem: Problem, slopes: Slopes | None, shape: tuple[int, ...]) -> None:
        """With `slopes` None the boundary blocks."""
        self._problem, self._slopes, self._shape = problem, slopes, shape
        self._x1, self._x2 = np.ogrid[: shape[-2], : shape[-1]]
        serviceable, returns = (stock.worth(problem.params) for stock in STOCKS)
        self._holding = serviceable * self._x1 + returns * self._x2
        # The stocks that no step passes: the model's limits, or the sides of a box that blocks.
        limits = (math.inf if limit is None else limit for limit in problem.limits)
        self._most = tuple(limits) if slopes else (shape[-2] - 1, shape[-1] - 1)
        self._rate = problem.alpha + sum(event.clock_rate for event in problem.events)

    def relax(self, values: Floats) -> tuple[Floats, float, float]:
        """The next relative values, and the least and the greatest residual of these."""
        new = np.broadcast_to(self._holding, self._shape).astype(float)
        for event in self._problem.events:
            new += event.clock_rate * self._after_tick(event, values)
        new /= self._rate
        for event in self._problem.events:
            if event.started:  # in place of waiting, place the order at once
                waiting, placed = np.moveaxis(new, _axis(event), 0)[:2]
                np.maximum(waiting, event.started.reward + placed, out=waiting)
        for instant in self._problem.instants:
            self._give_up_stock(instant, new)
        residual = self._rate * (new - values)
        return new - new.flat[0], float(residual.min()), float(residual.max())

    def after_unit(self, event: Event, values: Floats) -> Floats:
        """The value once a unit of a batch is through, with the chance that another follows."""
        chance = event.follow_chance
        rest = chance / (1 - chance)  # the mean number of units that are still to come
        (outcome,) = event.outcomes
        axis = RETURNS if outcome.step[RETURNS] else 1 - RETURNS
        after = np.empty_like(values)
        lines, stops = np.moveaxis(after, axis - 2, 0), np.moveaxis(values, axis - 2, 0)
        if outcome.step[axis] < 0:  # an order takes what there is, and the rest is lost
            lines[0] = stops[0] + rest * event.declined.reward
            for x in range(1, len(lines)):
                lines[x] = (1 - chance) * stops[x] + chance * (outcome.reward + lines[x - 1])
            return after
        # Once one unit is disposed of, so is the rest of the parcel: the state has not changed.
        top = event.declined.reward
        if self._slopes and len(lines) <= self._most[axis]:
            top = max(top, self._slopes.top)
        lines[-1] = stops[-1] + rest * top
        for x in range(len(lines) - 2, -1, -1):
            accepted = (1 - chance) * stops[x] + chance * (outcome.reward + lines[x + 1])
            lines[x] = np.maximum(accepted, stops[x] + rest * event.declined.reward)
        return after

    def _give_up_stock(self, instant: Instant, values: Floats) -> None:
        """Raise each value to the best that any number of these steps lead to."""
        axis = instant.decision.stock
        for stage in np.ndindex(self._shape[:-2]):
            floor = instant.needs(self._problem.events, Stage(*stage))[axis] - 1
            lines = np.moveaxis(values[stage], axis, 0)[floor:]
            fetched = instant.outcome.reward * np.arange(len(lines))[:, None]
            lines[:] = fetched + np.maximum.accumulate(lines - fetched)

    def _after_tick(self, event: Event, values: Floats) -> Floats:
        """The value just after the event's clock ticks."""
        if event.batch > 1:
            values = self.after_unit(event, values)
        if not event.stage_name:
            return self._chosen(event, *self._outcome(event, event.outcomes, values), values)
        stages = np.moveaxis(values, _axis(event), 0)
        ticked = np.empty_like(stages)
        for level, here in enumerate(stages):
            is_last = level == len(stages) - 1
            outcomes, ahead = (
                (event.outcomes, stages[0]) if is_last else ((NOTHING,), stages[level + 1])
            )
            taken, has_stock, fits = self._outcome(event, outcomes, ahead)
            if level == 0:
                ticked[0] = (
                    here if event.started else self._chosen(event, taken, has_stock, fits, here)
                )
            else:
                ticked[level] = np.where(has_stock, np.where(fits, taken, here), stages[0])
        return np.moveaxis(ticked, 0, _axis(event))

    def _chosen(
        self, event: Event, taken: Floats, has_stock: Flags, fits: Flags, here: Floats
    ) -> Floats:
        """The better of taking and declining the event, as far as there is a choice."""
        declined = event.declined.reward + here
        if event.decision in self._problem.decisions:
            taken = np.maximum(taken, declined)
        return np.where(has_stock & fits, taken, declined)

    def _outcome(
        self, event: Event, outcomes: tuple[Outcome, ...], values: Floats
    ) -> tuple[Floats, Flags, Flags]:
        """The mean value after `outcomes`, whether the event has its stock, and whether it fits."""
        n1, n2 = self._shape[-2] - 1, self._shape[-1] - 1
        right, top = self._slopes or (0.0, 0.0)
        mean, has_stock = np.zeros_like(values), np.ones((n1 + 1, n2 + 1), bool)
        fits = has_stock.copy()
        for outcome in event.outcomes:
            has_stock &= (self._x1 + outcome.step[0] >= 0) & (self._x2 + outcome.step[1] >= 0)
        for outcome in outcomes:
            x1, x2 = self._x1 + outcome.step[0], self._x2 + outcome.step[1]
            spilled = right * np.maximum(x1 - n1, 0) + top * np.maximum(x2 - n2, 0)
            ahead = values.take(x1[:, 0], -2, mode="clip").take(x2[0], -1, mode="clip")
            mean += outcome.chance * (outcome.reward + spilled + ahead)
            fits &= (x1 <= self._most[0]) & (x2 <= self._most[1])
        return mean, has_stock, fits


def _axis(event: Event) -> int:
    return Stage._fields.index(event.stage_name)
