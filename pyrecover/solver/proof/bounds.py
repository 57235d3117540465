"""The two bounds: the ring check from above, and what the same rule surely earns from below."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Floats
from pyrecover.solver.engines.interface import BoxSolver, Engine
from pyrecover.solver.proof.afresh import slope_of_starting_afresh
from pyrecover.solver.proof.ring import ring_deficit, ring_excess

# The slope that stands for starting afresh is this much steeper than the upper values ask for, so
# that it also passes on the lower ones.
_STEEPER = 2
# A rule is improved until it is within this share of the gap that is allowed.
_NEARLY = 0.6


@dataclass(frozen=True)
class UpperBound:
    """A solved box whose edges overrate the states outside."""

    solver: BoxSolver
    #: What the ring check adds for each side.
    excess: Slopes
    #: No rule of the unbounded problem has a higher gain.
    high: float


@dataclass(frozen=True)
class Proof:
    upper: UpperBound
    #: A rule, the gain that it surely has in the unbounded problem, and the slopes that show it.
    ruling: BoxSolver
    low: float
    lower_slopes: Slopes
    #: The part of high − low that is due to the edges, and not to iteration or rounding.
    edge_gap: float
    #: What the checks of each side's slopes have added to that.
    excess: Slopes
    #: By [x2, x1]: how far the edges can have moved a value.
    errors: Floats


def upper_bound(engine: Engine, solver: BoxSolver) -> UpperBound:
    """The slopes of `solver` must be no less than `Marginals.least`, as `upper_slopes` are."""
    excess = ring_excess(engine, solver)
    return UpperBound(solver, excess, solver.high + sum(excess) + solver.rounding())


def prove(engine: Engine, upper: UpperBound, allowed: float) -> Proof:
    """Add the lower bound. Its equations are solved until they cost it less than `allowed`."""
    solver, problem = upper.solver, engine.problem
    slopes = lower_slopes(engine, upper, allowed)
    if slopes.right == -math.inf:
        errors = np.full(solver.values.shape[1:], math.inf)
        return Proof(upper, solver, -math.inf, slopes, math.inf, upper.excess, errors)

    lower = solver.revalued(slopes, allowed)
    timed, low = lower.values[: len(solver.values_after(None))], lower.low
    sure_right, sure_top = _surely_earned(engine, solver)
    if slopes.right > sure_right and slopes.right > slope_of_starting_afresh(
        problem, timed, upper.high
    ):
        low = -math.inf  # no rule is shown to earn that slope from these values
    deficit = ring_deficit(problem, timed, slopes.top) if slopes.top > sure_top else 0.0
    excess = Slopes(upper.excess.right, upper.excess.top + deficit)
    gap = solver.gain - lower.gain + sum(excess) if low > -math.inf else math.inf
    return Proof(upper, solver, low - deficit, slopes, gap, excess, lower.errors)


def with_own_rule(engine: Engine, proof: Proof, accuracy: float, allowed: float) -> Proof:
    """Raise the lower bound with a rule that is chosen for the lower slopes, and so avoids edges.

    It is improved until the edges add no more than `allowed` to the gap, if that can be had.
    """
    upper = proof.upper
    ruling = upper.solver.with_slopes(proof.lower_slopes)
    ruling.run(accuracy, enough=upper.solver.gain + sum(upper.excess) - _NEARLY * allowed)
    own = prove(engine, UpperBound(ruling, Slopes(0, 0), upper.high), allowed / 4)
    if own.low <= proof.low:
        return proof
    gap = upper.solver.gain + sum(upper.excess) - own.low
    return replace(proof, ruling=ruling, low=own.low, edge_gap=gap)


def lower_slopes(engine: Engine, upper: UpperBound, allowed: float) -> Slopes:
    """Slopes that some rule can earn for what spills over the box."""
    solver, problem, held = upper.solver, engine.problem, engine.marginals.held
    assert solver.slopes
    timed, (right, top) = solver.values_after(None), _surely_earned(engine, solver)
    is_hoarded = engine.fluid.growth[1] is not None and top < held.top
    if is_hoarded and ring_deficit(problem, timed, held.top) <= allowed:
        top = held.top  # starting afresh is then of no use: it needs a queue that fits the box
    elif right < solver.slopes.right:
        afresh = slope_of_starting_afresh(problem, timed, upper.high)
        right = max(right, _STEEPER * min(afresh, 0))
    return Slopes(min(right, solver.slopes.right), min(top, solver.slopes.top))


def _surely_earned(engine: Engine, solver: BoxSolver) -> Slopes:
    """For a unit that spills over each side, whatever the values. Nothing spills at a limit."""
    m, (n1, n2), (shelf_limit, return_limit) = engine.marginals, solver.box, engine.problem.limits
    # A unit cannot be set aside for ever where it would fill a shelf.
    right = m.least.right if shelf_limit is None else m.given_up.right
    return Slopes(
        math.inf if n1 == shelf_limit else right,
        math.inf if n2 == return_limit else max(m.salvage, m.return_floor(n2)),
    )
