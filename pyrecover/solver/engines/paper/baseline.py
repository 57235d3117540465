"""Value iteration in plain NumPy: the benchmark's baseline, and the equations in readable form.

    (α + γ)·J(x) = −h1·x1 − h2·x2 + Σ rate · (reward + J(x + step))

An event that cannot happen, or that the policy declines, gives its declined reward + J(x) instead.
All large arrays are allocated once: fresh temporaries would double the time of an iteration.
"""

import numpy as np

from pyrecover.model.events import Event
from pyrecover.model.problem import Floats
from pyrecover.solver.engines.paper.truncated import Edge, Truncated

_BORDERS = np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]


class Baseline:
    """The Bellman operator on one box, with its working arrays."""

    def __init__(self, model: Truncated, shape: tuple[int, ...]) -> None:
        problem = model.problem
        self._model, self._events = model, problem.events
        self._optional = problem.decisions
        self._uniform_rate = problem.alpha + sum(event.rate for event in self._events)
        x2, x1 = np.ogrid[: shape[0], : shape[1]]
        h1, h2 = problem.holding_costs
        rewards = sum(event.rate * event.reward for event in self._events)
        self._income = (rewards - h1 * x1 - h2 * x2) / self._uniform_rate
        self._extended = np.zeros((shape[0] + 1, shape[1] + 1))  # one more row and column
        self._values = self._extended[:-1, :-1]
        self._new, self._work = np.empty(shape), np.empty(shape)

    def iterate(self, values: Floats, count: int) -> tuple[float, float]:
        """Iterate `count` times in place. Returns the last span."""
        self._values[:] = values
        with np.errstate(over="ignore", invalid="ignore"):  # the caller reports a divergence
            for _ in range(count):
                low, high = self._apply_bellman()
                np.subtract(self._new, self._new[0, 0], out=self._values)
        values[:] = self._values
        return low, high

    def _apply_bellman(self) -> tuple[float, float]:
        values, new, outcome = self._values, self._new, self._work
        _extend(self._extended[:-1].T, self._model.right)
        _extend(self._extended[:, :-1], self._model.top)
        for event in self._events:
            chance = event.rate / self._uniform_rate
            # The income counts every reward, so a step that is not taken gives its own back.
            forgone = event.declined.reward - event.reward
            origins, targets = self._reach(event)
            if event.decision in self._optional:
                np.add(values, forgone, out=outcome)
                np.maximum(outcome[origins], targets, out=outcome[origins])
                outcome *= chance
            else:
                for border in _BORDERS:  # only there can an event be impossible
                    outcome[border] = chance * (values[border] + forgone)
                np.multiply(targets, chance, out=outcome[origins])
            np.add(self._income if event is self._events[0] else new, outcome, out=new)
        change = np.subtract(new, values, out=outcome)
        return self._uniform_rate * float(change.min()), self._uniform_rate * float(change.max())

    def _reach(self, event: Event) -> tuple[tuple[slice, slice], Floats]:
        """The states in which the event can happen, and the values that it leads to."""
        rows, columns = self._values.shape
        (outcome,) = event.outcomes
        x1, next_x1 = _along(columns, outcome.step[0], self._model.right)
        x2, next_x2 = _along(rows, outcome.step[1], self._model.top)
        return (x2, x1), self._extended[next_x2, next_x1]


def _along(length: int, step: int, edge: Edge) -> tuple[slice, slice]:
    blocked = step > 0 and (edge == "block" or (edge == "linear" and length == 1))
    first, end = max(-step, 0), length - blocked
    return slice(first, end), slice(first + step, end + step)


def _extend(lines: Floats, edge: Edge) -> None:
    """Fill the last of `lines`, which lies outside the box."""
    if not isinstance(edge, str):
        lines[-1] = lines[-2] + edge
    elif edge == "linear" and len(lines) > 2:
        lines[-1] = 2 * lines[-2] - lines[-3]
