"""How much a search for a plant's box has to show."""

from dataclasses import dataclass, replace

from pyrecover.model.problem import Box, Problem

#: The arrays reach at least this far, so that a rule can be read around its operating range.
LEAST_WINDOW = (12, 12)

# Decisions turn on small differences, so a loose `tol` does not loosen the search below the first
# figure. Rounding allows nothing past the second.
_LOOSEST, _TIGHTEST = 1e-8, 1e-12
# The operating range holds all but this share of `tol` of the time.
_RANGE_SHARE = 0.1
# No decision in the window can be wrong by more than about this share of a unit's worth.
_DISTURBANCE = 1e-6
# And no value by more than this share. Such errors are met only at the rim of the window.
_VALUE_ERROR = 1e-3
# Iteration, each edge and rounding may each take this share of the tolerance.
_SHARE_OF_A_CAUSE = 0.05


@dataclass(frozen=True)
class Goal:
    #: The relative error of the profit.
    accuracy: float
    #: The share of time that may lie outside the operating range.
    outside: float
    #: How far the edges may move a value in the window, as a share of a unit's worth.
    disturbance: float
    #: States that the window must hold, whatever the range.
    cover: Box = LEAST_WINDOW
    #: How far they may move it where every decision has a larger lead than that.
    value_error: float = 0.0

    @classmethod
    def exact(cls, tol: float) -> "Goal":
        tol = max(tol, _TIGHTEST)
        return cls(min(tol, _LOOSEST), _RANGE_SHARE * tol, _DISTURBANCE, value_error=_VALUE_ERROR)

    @property
    def step_accuracy(self) -> float:
        """The relative error that any one cause may add."""
        return self.accuracy * _SHARE_OF_A_CAUSE

    def allowed_gap(self, problem: Problem, gain: float) -> float:
        return self.step_accuracy * problem.gain_scale(gain)

    def disturbances(self, problem: Problem) -> tuple[float, float]:
        """In money: the disturbance that never matters, and the one that always does."""
        unit = problem.unit_scale or 1.0
        return self.disturbance * unit, max(self.disturbance, self.value_error) * unit

    def covering(self, box: Box) -> "Goal":
        return replace(self, cover=box)

    def of_profit_alone(self) -> "Goal":
        """The range then only guides the size of the box, and no window need be undisturbed."""
        return replace(self, outside=self.accuracy * _RANGE_SHARE**3, disturbance=1e9, cover=(0, 0))


#: Packs err by far more than this, so more would be wasted on them.
IN_PACKS = Goal(accuracy=1e-4, outside=1e-4, disturbance=1e-2)
