"""A solution's arrays for all stages, indexed [*stage, x1, x2] even if there is but one."""

from typing import Any

from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.problem import Actions, Floats
from pyrecover.solver.solution import Solution


def arrays_of(solution: Solution) -> tuple[Floats, Actions]:
    """The values and the actions."""
    if solution.stage_values is None or solution.stage_actions is None:
        return solution.value[None, None, None], solution.action_bits[None, None, None]
    return solution.stage_values, solution.stage_actions


def staged_arrays(values: Floats, actions: Actions) -> dict[str, Any]:
    """The fields of a `Solution` that hold these."""
    first = {"value": values[FIRST_STAGE], "action_bits": actions[FIRST_STAGE]}
    has_stages = values.size > first["value"].size
    return first | {
        "stage_values": values if has_stages else None,
        "stage_actions": actions if has_stages else None,
    }
