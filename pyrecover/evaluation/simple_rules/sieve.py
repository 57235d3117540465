"""Quick figures for the rules that a search tries. They guide it, and are never reported.

Those rules differ in few states, and the solver's factorizations redo only what has changed. They
know nothing of what lies past a box, so each figure comes with the share of time at its edges.
"""

from typing import NamedTuple

import numpy as np

from pyrecover.evaluation.exact.packs import PackedPolicy, box_in_packs
from pyrecover.evaluation.policies import Policy
from pyrecover.model.events import all_stages
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native
from pyrecover.solver.packs.scaling import in_packs

# What spills over an edge is lost.
_SLOPES = (0.0, 0.0)
# A plant's deliveries are solved to this part of the residual.
_ACCURACY = 1e-10
# Sides are rounded up to this, so that most rules of a search meet the same box.
_PITCH = 4


class Sifted(NamedTuple):
    profit: float
    #: The relative error that the edges may cause, estimated as in an exact evaluation.
    error: float


class Sieve:
    def __init__(self, problem: Problem, pack: int) -> None:
        self._problem = problem = in_packs(problem, pack) if pack > 1 else problem
        self._pack, self._stages = pack, list(all_stages(problem.params))
        self._equations = (_OfPlant if problem.params.features else _OfPaper)(problem)

    def shape(self, box: Box) -> tuple[int, int, int]:
        """The layers, rows and columns that a box of so many units takes."""
        columns, rows = (_PITCH * (side // _PITCH + 1) for side in box_in_packs(box, self._pack))
        return self._equations.layers, rows, columns

    def sift(self, rule: Policy, box: Box) -> Sifted:
        policy = PackedPolicy(rule, self._pack) if self._pack > 1 else rule
        actions, stages = np.empty(self.shape(box), np.uint8), len(self._stages)
        _, rows, columns = actions.shape
        states = np.arange(columns), np.arange(rows)[:, None]
        for layer, stage in enumerate(self._stages):
            actions[layer::stages] = policy.actions_at(*states, stage)
        at_edges = np.zeros(actions.shape)
        at_edges[:stages, :, -1], at_edges[:stages, -1] = columns, rows
        gain, error = self._equations.gains(actions, at_edges)
        return Sifted(self._problem.profit_of(gain), abs(error))


class _OfPaper:
    layers = 1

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
    def __init__(self, problem: Problem) -> None:
        layers = Layers(problem)
        self.layers, self._plant = layers.count, layers.compiled
        self._system = native.RuleSystem(self._plant, problem.alpha)

    def gains(self, actions: Actions, other: Floats) -> tuple[float, float]:
        self._system.factorize(actions, _SLOPES, 1)
        values, money = np.zeros(actions.shape), np.empty(actions.shape)
        native.improve_plant(self._plant, _SLOPES, values, 0.0, "never", actions, money)
        return self._system.solve(money, _ACCURACY), self._system.solve(other, _ACCURACY)
