"""What a fixed rule earns on one box, by the solver's factorizations.

Those redo only what has changed, so rules that differ in few states are quick to compare. They
know nothing of what lies past the box, so each figure comes with an estimate of its error.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from pyrecover.model.events import Stage, all_stages
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.policies.policy import Stocks
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native

# What spills over an edge is lost.
_SLOPES = (0.0, 0.0)
# A plant's deliveries are solved to this part of the residual.
_ACCURACY = 1e-10
# Sides are rounded up to a multiple of this, so that similar rules meet the same box.
_SIDE_STEP = 4
# An upper estimate of the memory that pricing takes.
_BYTES_A_STATE = 1000
# A simple rule may let stock go further than the best rule does, so it gets a box this much larger.
_ROOM = 1.15
# Stock is counted more coarsely only while the shelf still ranges over so many packs.
_FEWEST_PACKS = 20


class Tabulates(Protocol):
    """A `Rule` or a `Policy`."""

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = ...) -> Actions: ...


class Priced(NamedTuple):
    profit: float
    #: The relative error that the edges may cause, estimated as in an exact evaluation.
    error: float


def with_room(box: Box, factor: float = _ROOM) -> Box:
    return math.ceil(factor * box[0]) + 1, math.ceil(factor * box[1]) + 1


def coarser_pack(problem: Problem, box: Box, pack: int, states: int, largest: float) -> int:
    """A multiple of `pack`, up to `largest`, that brings `box` down to about so many `states`."""
    layers = Layers(problem).count if problem.features else 1
    wanted = math.sqrt((box[0] + 1) * (box[1] + 1) * layers / states)
    allowed = min(box[0] / _FEWEST_PACKS, largest)
    return pack * max(min(math.ceil(wanted / pack), int(allowed / pack)), 1)


class Pricer:
    """Takes rules and boxes in units. It counts stock in steps of `pack`."""

    def __init__(self, problem: Problem, pack: int = 1) -> None:
        self._problem = problem = in_packs(problem, pack) if pack > 1 else problem
        self.pack, self._stages = pack, list(all_stages(problem.params))
        self._equations = (_OfPlant if problem.features else _OfPaper)(problem)

    def shape(self, box: Box) -> tuple[int, int, int]:
        """The layers, rows and columns that a box takes."""
        n1, n2 = (-(-side // self.pack) // _SIDE_STEP * _SIDE_STEP + _SIDE_STEP - 1 for side in box)
        n1, n2 = self._problem.within_limits((n1, n2))
        return self._equations.layers, n2 + 1, n1 + 1

    def work(self, box: Box) -> float:
        """What one price costs, in about microseconds."""
        return self._equations.work * math.prod(self.shape(box))

    def fits(self, box: Box, most_states: int) -> bool:
        states = math.prod(self.shape(box))
        return states <= most_states and fits_in_memory(_BYTES_A_STATE * states)

    def price(self, rule: Tabulates, box: Box) -> Priced:
        actions, stages = np.empty(self.shape(box), np.uint8), len(self._stages)
        _, rows, columns = actions.shape
        x1, x2 = np.arange(columns) * self.pack, np.arange(rows) * self.pack
        for layer, stage in enumerate(self._stages):
            actions[layer::stages] = rule.at(x1, x2, stage).T
        at_edges = np.zeros(actions.shape)
        shelf_limit, return_limit = self._problem.limits  # an edge that is a limit causes no error
        at_edges[:stages, :, -1] += columns * (columns - 1 != shelf_limit)
        at_edges[:stages, -1] += rows * (rows - 1 != return_limit)
        gain, error = self._equations.gains(actions, at_edges)
        return Priced(self._problem.profit_of(gain), abs(error))


class _OfPaper:
    #: `work` is the cost of a state, against one of a plant's.
    layers, work = 1, 0.2

    def __init__(self, problem: Problem) -> None:
        self._model, self._alpha = Truncated(problem, *_SLOPES).compiled, problem.alpha
        self._system = native.PolicySystem(self._model)

    def gains(self, actions: Actions, other: Floats) -> tuple[float, float]:
        """The rule's gain, and what it would be with the `other` rewards."""
        self._system.factorize(actions[0], 1)
        money = np.empty(actions.shape[1:])
        native.incomes(self._model, actions[0], money)
        # With no interest the leak is so slight that it leaves much rounding. That is nearly the
        # same in the time as in the money, and so cancels.
        time = (
            1 / self._alpha
            if self._system.leak == self._alpha
            else self._total(np.ones_like(money))
        )
        return self._total(money) / time, self._total(other[0]) / time

    def _total(self, rewards: Floats) -> float:
        self._system.solve(rewards)
        return float(rewards[0, 0])


class _OfPlant:
    work = 1.0

    def __init__(self, problem: Problem) -> None:
        layers = Layers(problem)
        self.layers, self._plant = layers.count, layers.compiled
        self._system = native.RuleSystem(self._plant, problem.alpha)

    def gains(self, actions: Actions, other: Floats) -> tuple[float, float]:
        self._system.factorize(actions, _SLOPES, 1)
        values, money = np.zeros(actions.shape), np.empty(actions.shape)
        native.improve_plant(self._plant, _SLOPES, values, 0.0, "never", actions, money)
        return self._system.solve(money, _ACCURACY), self._system.solve(other, _ACCURACY)
