"""A solution in packs, given in the units of the product."""

from dataclasses import replace

import numpy as np

from pyrecover.errors import TruncationWarning
from pyrecover.model.events import all_stages, stage_counts
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Problem
from pyrecover.solver.packs.rule import PackedRule
from pyrecover.solver.solution import Solution
from pyrecover.solver.stages import arrays_of, staged_arrays

# A rule in packs is trusted if serviceable stock is this many of them on average.
_FINE_ENOUGH = 5


def as_estimate(packed: Solution, problem: Problem, pack: int, is_proved: bool) -> Solution:
    """What was proved of the model in packs says nothing certain of `problem`, so this says so."""
    low, high = map(problem.profit_of, Fluid(problem).crude_bounds())
    quality = "is close to the best"
    x1, _, shares = packed.unbounded_rule.occupancy
    if x1 @ shares.sum(axis=1) < _FINE_ENOUGH:
        quality = "may be far from the best, since the packs are coarse beside its stock"
    elif not is_proved:
        quality = "may be far from the best, since stock ranges too widely even for those"
    warning = TruncationWarning(
        f"This product is too large to solve unit by unit, so it was solved in packs of {pack:,} "
        f"units. The rule is given in units, and {quality}. The profit is an estimate."
    )
    estimate = replace(
        packed,
        profit=min(max(packed.profit, low), high),
        profit_bounds=(low, high),
        certified=False,
        warnings=(warning, *(() if packed.converged else packed.warnings[:1])),
    )
    return in_units(estimate, problem, pack)


def in_units(packed: Solution, problem: Problem, pack: int) -> Solution:
    """`packed`, with its arrays and its rule in the units of `problem`."""
    rule = PackedRule(problem, packed, pack)
    values = rule.values_in_units(arrays_of(packed)[0])
    values = np.broadcast_to(values, (*stage_counts(problem.params), *values.shape[-2:])).copy()
    actions = np.stack([rule.table(stage) for stage in all_stages(problem.params)])
    arrays = staged_arrays(values, actions.reshape(values.shape))
    return replace(packed, problem=problem, unbounded_rule=rule, pack=pack, **arrays)
