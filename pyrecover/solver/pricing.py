"""What a fixed policy earns on a box of states, and the limits that put a solution into words.

A fixed policy defines a Markov chain. Its linear equations are those of one step of policy
iteration, so they are solved with the solver's own factorization. That redoes only what has
changed, which makes similar policies quick to compare.

A unit that would pass the edge of the box spills over it, and leaves the state as it is.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.model.decisions import CONTROLS
from pyrecover.model.events import FIRST_STAGE, FLOWS, all_stages
from pyrecover.model.packs import Occupancy, in_packs, whole_packs
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Criterion, Floats, Problem
from pyrecover.policies import Policy, best_limits
from pyrecover.policies.fitting import drains_a_pile, fit
from pyrecover.policies.sentences import Solved
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.native import native

# Deliveries are solved for by GMRES. It aims for the first residual, and fails above the second.
_RESIDUAL, _RESIDUAL_REFUSED = 1e-14, 1e-12
# A price needs fewer digits.
_RESIDUAL_OF_A_GAIN = 1e-10
# Without interest the equations are singular, so the chain is restarted at this share of its total
# rate. It is also solved for the second figure times as many restarts.
_LEAST_LEAK, _SECOND_LEAK = 1e-11, 4
# Every event must be this many times as frequent as those restarts.
_RESTARTS_UNNOTICED = 1e4
# Work is counted in states of a narrow box. A state costs twice as much in a box whose shorter
# side is the first of these figures, and the second times as much if there are deliveries.
_SIDE_THAT_DOUBLES_WORK, _WORK_OF_DELIVERIES = 200, 4
_BYTES_A_STATE = 1000

# The words are first priced on a box that holds all but this share of the optimal policy's time.
_TIME_LEFT_OUT = 1e-6
# A side grows by this factor while the words spend too much time at its edge, at most so often.
_GROWTH, _MOST_GROWTHS, _TIME_AT_AN_EDGE = 1.5, 5, 1e-5
# The words are not priced on a box that takes more work than this, which is about a second.
_MOST_WORK = 4_000_000
# Limits are not improved if they give up less than this share of the profit.
_NEGLIGIBLE_LOSS = 1e-4
# Otherwise the search may take this much work, times the square root of that share.
_WORK_FOR_ALL_PROFIT = 4e6
# If they give up more than this share, it may take the following number of trials in any case.
_SERIOUS_LOSS, _TRIALS_FOR_A_SERIOUS_LOSS = 0.005, 24
# The search starts with moves of one step if the words give up less than this share.
_SLIGHT_LOSS = 1e-3
# The usual stocks hold no pile of returns, so limits that drain one slowly are charged this share.
_WORTH_OF_DRAINING = 3e-4


class Occupation(NamedTuple):
    """What a policy does on one box, in the long run or in discounted time."""

    #: For each stock, the share of time at each level.
    times: tuple[Floats, Floats]
    #: The units per unit of time of each of `FLOWS` by name, and that spill over each edge.
    flows: dict[str, float]
    spilled: tuple[float, float]
    #: The relative error that restarts leave.
    error: float


@lru_cache(maxsize=8)
def _layers_of(params: Params, criterion: Criterion, pack: int) -> Layers:
    """Every decision is left to the policy. One product's layers are asked for many times."""
    return Layers(in_packs(Problem(params, criterion, CONTROLS), pack))


class Chain:
    """The equations of any fixed policy for one product.

    Policies and boxes are given in units. Arrays are indexed [layer, x2, x1], in packs.

    Args:
        params: The product.
        alpha: The interest rate, or 0 for the long run.
        pack: The units that are counted as one.
    """

    def __init__(self, params: Params, alpha: float, pack: int = 1) -> None:
        self.alpha, self.pack = alpha, pack
        self._layers = _layers_of(params, "discounted" if alpha else "average", pack)
        self.problem = self._layers.problem
        self._total_rate = sum(max(event.clock_rate, event.rate) for event in self.problem.events)
        self._leak = max(alpha, _LEAST_LEAK * self._total_rate)
        self._system: native.RuleSystem | None = None

    def shape(self, box: Box) -> tuple[int, int, int]:
        """The shape of the arrays for `box`."""
        return self._layers.shape(self.problem.within_limits(whole_packs(box, self.pack)))

    def work(self, box: Box) -> float:
        """The cost of one factorization, in states of a narrow box. Infinite if it does not fit."""
        layers, rows, columns = self.shape(box)
        states = layers * rows * columns
        if not fits_in_memory(_BYTES_A_STATE * states):
            return math.inf
        cut = min(rows, columns) * self._layers.joined_stages**2
        deliveries = _WORK_OF_DELIVERIES if self.problem.params.is_bought else 1
        return states * (1 + cut / _SIDE_THAT_DOUBLES_WORK) * deliveries

    def gain(self, policy: Policy, box: Box, spill_time: float = 0.0) -> float:
        """The profit per unit of time or, with interest, α times the profit from empty stocks.

        A unit that spills over an edge is charged its holding cost for `spill_time`.
        """
        h1, h2 = self.problem.holding_costs
        slopes = -h1 * spill_time, -h2 * spill_time
        system, actions = self._factorized(policy, box)
        values, rewards = np.zeros(actions.shape), np.empty(actions.shape)
        native.improve_plant(self._layers.compiled, slopes, values, 0.0, "never", actions, rewards)
        return system.solve(rewards, _RESIDUAL_OF_A_GAIN)

    def occupation(self, policy: Policy, box: Box) -> Occupation:
        """Where the policy spends its time, and what happens meanwhile."""
        system, actions = self._factorized(policy, box)

        def shares_at(leak: float) -> Floats:
            shares = np.empty(actions.shape)
            left = system.time_shares(shares, leak, _RESIDUAL * self._total_rate, True)
            if left > _RESIDUAL_REFUSED * self._total_rate:
                raise TooLargeError("stock takes too many orders to settle")
            return shares

        shares, error = shares_at(self._leak), 0.0
        if self.alpha < self._leak:
            if any(0 < x.rate < _RESTARTS_UNNOTICED * self._leak for x in self.problem.events):
                raise SolverError("the fastest rate is millions of times the slowest")
            # The restarts cause an error in proportion to their rate, so a second rate removes it.
            slope = (shares_at(_SECOND_LEAK * self._leak) - shares) / (_SECOND_LEAK - 1)
            shares -= slope * (1 - self.alpha / self._leak)
            error = _SECOND_LEAK * float(np.abs(slope[: self._layers.stages]).sum()) ** 2
        np.maximum(shares, 0, out=shares)
        *rates, right, top = native.tally_plant(self._layers.compiled, actions, shares)
        flows = {flow.name: 0.0 for flow in FLOWS}
        for option, name, units in self._layers.counts:
            flows[name] += rates[option] * units
        time = shares.sum(axis=0)
        return Occupation((time.sum(axis=0), time.sum(axis=1)), flows, (right, top), error)

    def _factorized(self, policy: Policy, box: Box) -> tuple[native.RuleSystem, Actions]:
        actions = np.empty(self.shape(box), np.uint8)
        x2, x1 = (np.arange(size) * self.pack for size in actions.shape[1:])
        for layer, stage in enumerate(all_stages(self.problem.params)):
            # The layers within a batch have the actions of their stage.
            actions[layer :: self._layers.stages] = policy.at(x1, x2, stage).T
        self._system = self._system or native.RuleSystem(self._layers.compiled, self._leak)
        self._system.factorize(actions, (0.0, 0.0), 1)
        return self._system, actions


def worded_rule(solution: Solved) -> Policy:
    """The limits that state a solution, with what they give up. A later stage is not priced."""
    problem, optimal = solution.problem, solution.unbounded_policy
    words = fit(problem, optimal, solution.occupancy, solution.stage)
    if solution.stage != FIRST_STAGE:
        return words
    if words.is_exact:
        return replace(words, gives_up=0.0)
    chain = Chain(problem.params, problem.alpha, solution.pack)
    box = box_in_use(solution.occupancy)
    if chain.work(box) > _MOST_WORK:
        return words
    try:
        return _improved(words, optimal, problem, chain, box)
    except (SolverError, TooLargeError):
        return words


def _improved(words: Policy, optimal: Policy, problem: Problem, chain: Chain, box: Box) -> Policy:
    """Both policies are priced on one box, so that the errors of its edges mostly cancel."""
    box, gain = _box_that_holds(words, chain, box)
    best_gain = chain.gain(optimal, box)
    scale = problem.gain_scale(best_gain)
    loss = (best_gain - gain) / scale
    trials = _WORK_FOR_ALL_PROFIT * math.sqrt(min(max(loss, 0), 1)) / chain.work(box)
    if loss > _SERIOUS_LOSS:
        trials = max(trials, _TRIALS_FOR_A_SERIOUS_LOSS)
    if loss > _NEGLIGIBLE_LOSS and trials >= 2:
        start = words

        def price(trial: Policy) -> float:
            earned = gain if trial is start else chain.gain(trial, box)
            return earned if drains_a_pile(trial) else earned - _WORTH_OF_DRAINING * scale

        words, _ = best_limits(
            start,
            price,
            problem.params,
            step=chain.pack,
            first_move=1 / 6 if loss > _SLIGHT_LOSS else 0.0,
            most_trials=int(trials),
            least_gain=1e-7 * scale,
            enough=best_gain - _NEGLIGIBLE_LOSS * scale,
            fixed=[d for d, total, own in words.limits if (own or total or 0) > sum(box)],
        )
        if words != start:
            searched, (box, gain) = box, _box_that_holds(words, chain, box)
            best_gain = best_gain if box == searched else chain.gain(optimal, box)
    return replace(words, gives_up=problem.profit_of(max(best_gain - gain, 0.0)))


def _box_that_holds(policy: Policy, chain: Chain, box: Box) -> tuple[Box, float]:
    """A box whose edges the policy seldom meets, and the policy's gain on it."""
    for _ in range(_MOST_GROWTHS):
        n1, n2 = (
            math.ceil(_GROWTH * side) if time[-1] > _TIME_AT_AN_EDGE else side
            for side, time in zip(box, chain.occupation(policy, box).times, strict=True)
        )
        if chain.shape((n1, n2)) == chain.shape(box) or chain.work((n1, n2)) > _MOST_WORK:
            break
        box = n1, n2
    return box, chain.gain(policy, box)


def box_in_use(occupancy: Occupancy) -> Box:
    """Where the optimal policy spends its time, with some room for limits that go further."""
    sides = []
    for axis in 0, 1:
        levels, time = occupancy[axis], occupancy.shares.sum(axis=1 - axis)
        last = np.count_nonzero(time[::-1].cumsum() > _TIME_LEFT_OUT * time.sum()) - 1
        sides.append(math.ceil(1.15 * levels[last]) + 2)
    return sides[0], sides[1]
