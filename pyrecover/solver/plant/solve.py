"""`solve` for a plant: unit by unit if that is within reach, and otherwise in packs."""

import dataclasses
from typing import Any

import numpy as np

from pyrecover.errors import TruncationWarning
from pyrecover.model.events import FIRST_STAGE, all_stages
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import require_one_profit
from pyrecover.solver.engines.layered import effort
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.packs.rule import PackedRule
from pyrecover.solver.packs.scaling import in_packs, pack_for
from pyrecover.solver.plant.goal import IN_PACKS, LEAST_WINDOW, Goal
from pyrecover.solver.plant.methods import require_applicable, solve_box, started
from pyrecover.solver.plant.rule import PlantRule
from pyrecover.solver.plant.search import OutOfReachError, Search
from pyrecover.solver.plant.verdict import judge
from pyrecover.solver.plant.window import Found
from pyrecover.solver.solution import Solution

# A rule in packs is trusted if serviceable stock ranges over this many of them.
_FINE_ENOUGH = 20


def solve_plant(
    problem: Problem, options: Options, monitor: Monitor, start: Floats | None
) -> Solution:
    layers = Layers(problem)
    require_applicable(options, problem.features)
    effort.require_room(layers, LEAST_WINDOW, "Use fewer stages.")
    goal = Goal.exact(options.tol)
    if not isinstance(options.truncation, str):
        return _on_own_box(layers, options.truncation, options, monitor, start, goal)

    pack = pack_for(problem)
    budget = effort.Budget.usual(layers, has_fallback=pack > 1)
    if pack > 1 and not budget.allows(layers.fluid.last_box):
        return solve_in_packs(problem, pack, options, monitor)
    try:
        return _solved(budget, goal, options, monitor, start, may_give_up=pack > 1)
    except OutOfReachError:
        return solve_in_packs(problem, pack, options, monitor)


def solve_in_packs(problem: Problem, pack: int, options: Options, monitor: Monitor) -> Solution:
    layers = Layers(in_packs(problem, pack))
    loose = dataclasses.replace(options, tol=max(options.tol, IN_PACKS.accuracy))
    monitor.tol = loose.tol
    packed = _solved(effort.Budget.usual(layers), IN_PACKS, loose, monitor, None)
    low, high = Fluid(problem).crude_bounds()
    n1, n2 = (pack * side for side in packed.box)
    quality = "is close to the best"
    if packed.operating_range[0] < _FINE_ENOUGH or not packed.certified:
        quality = "may be far from the best, since the packs are coarse beside its stock"
    warning = TruncationWarning(
        f"This product is too large to solve unit by unit, so it was solved in packs of {pack:,} "
        f"units. The rule is given in units, and {quality}. The profit is an estimate. A box of "
        f"your own, such as truncation=({2 * n1}, {2 * n2}), is solved unit by unit if it fits in "
        "memory."
    )
    solution = dataclasses.replace(
        packed,
        profit_bounds=(problem.profit_of(low), problem.profit_of(high)),
        certified=False,
        warnings=(warning, *(() if packed.certified else packed.warnings)),
    )
    return in_units(solution, problem, pack)


def in_units(packed: Solution, problem: Problem, pack: int) -> Solution:
    """A solution in packs, with its arrays and its rule in the units of `problem`."""
    layers = Layers(problem)
    effort.require_room(layers, LEAST_WINDOW, "Use fewer stages.")
    rule = PackedRule(problem, packed, pack)
    values = rule.values_in_units(arrays_of(packed)[0])
    values = np.broadcast_to(values, (*layers.stage_shape, *values.shape[-2:])).copy()
    actions = np.stack([rule.table(stage) for stage in all_stages(problem.params)])
    arrays = _arrays(values, actions.reshape(values.shape))
    return dataclasses.replace(packed, problem=problem, unbounded_rule=rule, pack=pack, **arrays)


def arrays_of(solution: Solution) -> tuple[Floats, Actions]:
    """The values and the actions, indexed [*stage, x1, x2] even if there is but one stage."""
    if solution.stage_values is None or solution.stage_actions is None:
        return solution.value[None, None, None], solution.action_bits[None, None, None]
    return solution.stage_values, solution.stage_actions


def _solved(
    budget: effort.Budget,
    goal: Goal,
    options: Options,
    monitor: Monitor,
    start: Floats | None,
    *,
    may_give_up: bool = False,
) -> Solution:
    """The solution on the window of a search, by whichever method and edge rule are asked for."""
    layers = budget.layers
    if options.method == options.boundary == "auto":
        first = None if start is None else started(layers, layers.fluid.first_box, start)
        found = Search(layers, monitor, goal, budget).run(start=first, may_give_up=may_give_up)
        return _solution(found, found.solved, found.window, goal, options, monitor)
    aside = Monitor(monitor.tol, monitor.threads)
    found = Search(layers, aside, goal, budget).run(may_give_up=may_give_up)
    solved = solve_box(found.solved.box, options, start, found, monitor)
    return _solution(found, solved, found.window, goal, options, monitor)


def _on_own_box(
    layers: Layers, box: Box, options: Options, monitor: Monitor, start: Floats | None, goal: Goal
) -> Solution:
    effort.require_room(layers, box, 'Use a smaller box, fewer stages, or truncation="auto".')
    require_one_profit(layers.problem, box)
    most_work = max(effort.Budget.usual(layers).most_work, effort.work_of(layers, box))
    budget = effort.Budget(layers, most_work)
    found = Search(layers, Monitor(monitor.tol, monitor.threads), goal, budget).run()
    solved = solve_box(box, options, start, found, monitor)
    return _solution(found, solved, box, goal, options, monitor)


def _solution(
    found: Found, solved: Iteration, box: Box, goal: Goal, options: Options, monitor: Monitor
) -> Solution:
    layers, problem = solved.layers, solved.layers.problem
    part = np.s_[:, : box[1] + 1, : box[0] + 1]
    values = layers.by_stage(solved.values[part]) + problem.offset(solved.gain)
    is_searched = solved is found.solved
    actions = (
        found.actions if is_searched else layers.actions_by_stage(solved.best_actions()[0][part])
    )
    return Solution(
        problem=problem,
        **options.recorded(),
        profit=problem.profit_of(solved.gain),
        iterations=monitor.iterations,
        unbounded_rule=PlantRule.of(found, options.tol, goal),
        **_arrays(values, actions),
        **judge(solved, found, goal, options, monitor.iterations)._asdict(),
    )


def _arrays(values: Floats, actions: Actions) -> dict[str, Any]:
    """A solution's arrays, from those of every stage."""
    first = {"value": values[FIRST_STAGE], "action_bits": actions[FIRST_STAGE]}
    has_stages = values.size > first["value"].size
    return first | {
        "stage_values": values if has_stages else None,
        "stage_actions": actions if has_stages else None,
    }
