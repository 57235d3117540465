"""The steady problem that follows a forecast, solved on a box of its own.

Policy iteration gives relative values v and a gain g. One sweep of the plan's own chain then proves
them. If it changes each value by between δ⁻ and δ⁺ per unit of time, then its actions earn at least
v + δ⁻/α, and no policy earns more than v + δ⁺/α.

For a policy, the iteration runs until the policy stands, whatever the plan's tolerance. A policy
that is close to optimal in profit can still be far from it in the states where stock seldom goes.
An upper bound needs only a share of the tolerance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import CLEAR, ORDER, SCRAP
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.planning.backward import ValueFunction
from pyrecover.planning.chain import Chain, worth_of_stocks
from pyrecover.planning.forward import edge_of
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor

# The relative error of the gain at which the iteration ends.
_ACCURACY = 1e-9
# The time at an edge only tells whether a side is too short, so this relative error will do.
_ROUGH = 1e-2
# Being at an edge at the first moment counts as spending this share of the time there.
_MOMENT = 0.1
# A closed line gets this rate. It then keeps its stages, in which a unit may be stuck for ever.
_NEXT_TO_NO_RATE = 1e-30


class Steady:
    """The optimum of a chain in which a unit past each side is worth `slopes`.

    Attributes:
        table: The optimal actions.
        low: What those actions surely earn.
        high: What no policy exceeds.
    """

    _best: Iteration

    def __init__(
        self, chain: Chain, slopes: Floats, near: "Steady | Floats", accuracy: float = _ACCURACY
    ) -> None:
        """The iteration starts from the optimum of a similar chain, or else from these prices."""
        self.chain, self.slopes = chain, slopes
        layers = Layers(_with_all_stages(chain))
        if isinstance(near, Steady):
            # A restricted policy must stop at its border, so that is left out.
            known = near._best.actions
            actions = _extended(known[:, : max(known.shape[1] - 1, 1), :-1], chain.box)
            values = _extended(near._best.values, chain.box)
        else:
            actions, values = None, np.tile(worth_of_stocks(near, chain.box), (layers.count, 1, 1))
        monitor = Monitor(accuracy, chain.threads)
        best = self._best = Iteration(layers, Slopes(*slopes), values, actions, monitor)
        best.run(accuracy)

        alpha = chain.problem.alpha
        rate, values = chain.rate + alpha, best.values[: layers.stages]
        self._values, _ = chain.sweep_back(values, rate, np.ones(1), slopes, [])
        swept, tables = chain.sweep_back(self._values, rate, np.array([0.0, 1.0]), slopes, [1])
        change = (swept - self._values) * rate - best.gain
        for stage, layer in zip(chain.all_stages, change, strict=True):
            if stage.remanufacturing_stage:  # no unit is under way while there is no return
                layer[0] = 0
        rounding = 16 * np.finfo(float).eps * rate * float(np.abs(self._values).max())
        self.table: Actions = tables[0]
        self.low = (best.gain + float(change.min()) - rounding - 2 * rate * chain.tie) / alpha
        self.high = (best.gain + float(change.max()) + rounding) / alpha

    def on(self, box: Box, offset: float, slopes: Floats) -> ValueFunction:
        """The values on a box that holds this one, with these slopes past its sides."""
        n1, n2 = self.chain.box
        x2, x1 = np.ogrid[: box[1] + 1, : box[0] + 1]
        past = slopes[0] * np.maximum(x1 - n1, 0) + slopes[1] * np.maximum(x2 - n2, 0)
        return ValueFunction(_extended(self._values, box) + past, offset, slopes)

    def time_at_edges(self, chances: Floats) -> Floats:
        """By side, the share of discounted time at its edge, from this distribution of stocks.

        A stock that grows for ever reaches the edge of any box, so its side counts as zero.
        """
        best, (n1, n2) = self._best, self.chain.box
        x2, x1 = np.ogrid[: n2 + 1, : n1 + 1]
        e1, e2 = edge_of(n1), edge_of(n2)
        shares = _MOMENT * np.array([chances[:, :, e1:].sum(), chances[:, e2:].sum()])
        waits = best.actions & (ORDER | SCRAP | CLEAR) == 0
        waits[self.chain.shape[0] :] = False  # no time passes within a batch
        for axis, is_edge in enumerate((x1 >= e1, x2 >= e2)):
            time = (waits & is_edge).astype(float)
            if time.any():
                gain = best.respond(time, _ROUGH)
                shared = tuple(map(slice, np.minimum(chances.shape, time.shape)))
                from_there = (chances[shared] * time[shared]).sum()
                shares[axis] += gain + self.chain.problem.alpha * from_there
        return np.where([rate is None for rate in Fluid(self.chain.problem).growth], shares, 0.0)


def _with_all_stages(chain: Chain) -> Problem:
    problem, params = chain.problem, chain.problem.params
    for line in "manufacturing", "remanufacturing":
        if getattr(chain.stage_shape, f"{line}_stage") > 1 and not getattr(params, f"{line}_rate"):
            params = params.replace(**{f"{line}_rate": _NEXT_TO_NO_RATE})
    return Problem(params, problem.criterion, problem.control)


def _extended(array: NDArray[Any], box: Box) -> NDArray[Any]:
    """An array by [stage, x2, x1], cut to `box` or continued as at its border."""
    x1, x2 = (np.arange(side + 1) for side in box)
    return array.take(x2, 1, mode="clip").take(x1, 2, mode="clip")
