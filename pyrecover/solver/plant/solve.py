"""`solve` for a plant: unit by unit if that is within reach, and otherwise in packs."""

import dataclasses
from typing import Any

import numpy as np

from pyrecover.errors import InputError, TruncationWarning
from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.plant import effort
from pyrecover.solver.plant.fluid import Fluid
from pyrecover.solver.plant.goal import IN_PACKS, LEAST_WINDOW, Goal
from pyrecover.solver.plant.iteration import Iteration
from pyrecover.solver.plant.layers import Layers
from pyrecover.solver.plant.methods import require_applicable, solve_box, started
from pyrecover.solver.plant.packs import PackedRule, in_packs, pack_for, values_in_units
from pyrecover.solver.plant.rule import PlantRule
from pyrecover.solver.plant.search import OutOfReachError, Search
from pyrecover.solver.plant.window import Found
from pyrecover.solver.plant.verdict import judge
from pyrecover.solver.solution import Solution

# The last box of a search takes at least about this many times the work of the first.
_LAST_OVER_FIRST = 12
# The arrays of a solution in packs have at most this many states in each delivery stage. Its rule
# answers for the rest.
_MOST_STATES_IN_UNITS = 4_000_000


def solve_plant(
    problem: Problem, options: Options, monitor: Monitor, start: Floats | None
) -> Solution:
    layers, fluid = Layers(problem), Fluid(problem)
    require_applicable(options, problem.params.features)
    effort.require_room(layers, LEAST_WINDOW, "Use fewer stages.")
    goal = Goal.exact(options.tol)
    if not isinstance(options.truncation, str):
        return _on_own_box(layers, options.truncation, options, monitor, start, goal)

    most_work = effort.MOST_WORK if fluid.has_long_run else effort.MOST_WORK_OPEN_ENDED
    if (pack := pack_for(problem)) == 1:
        most_work = effort.MOST_WORK_UNAIDED if fluid.has_long_run else most_work
    elif effort.work_of(layers, fluid.first_box) * _LAST_OVER_FIRST > effort.MOST_WORK:
        return solve_in_packs(problem, pack, options, monitor)
    try:
        return _solved(effort.Budget(layers, most_work), goal, options, monitor, start, pack > 1)
    except OutOfReachError:
        return solve_in_packs(problem, pack, options, monitor)


def solve_in_packs(problem: Problem, pack: int, options: Options, monitor: Monitor) -> Solution:
    layers = Layers(in_packs(problem, pack))
    most_work = effort.MOST_WORK if Fluid(problem).has_long_run else effort.MOST_WORK_OPEN_ENDED
    loose = dataclasses.replace(options, tol=max(options.tol, IN_PACKS.accuracy))
    monitor.tol = loose.tol
    packed = _solved(effort.Budget(layers, most_work), IN_PACKS, loose, monitor, None, False)
    assert isinstance(packed.unbounded_rule, PlantRule)
    low, high = Fluid(problem).crude_bounds()
    n1, n2 = (pack * side for side in packed.box)
    warning = TruncationWarning(
        f"This product is too large to solve unit by unit, so it was solved in packs of {pack:,} "
        "units. The rule is given in units and is close to the best, and the profit is an "
        f"estimate. A box of your own, such as truncation=({2 * n1}, {2 * n2}), is solved unit by "
        "unit if it fits in memory."
    )
    solution = dataclasses.replace(
        packed,
        profit_bounds=(problem.profit_of(low), problem.profit_of(high)),
        certified=False,
        warnings=(warning, *(each for each in packed.warnings if not packed.converged)),
    )
    return in_units(solution, problem, pack)


def in_units(packed: Solution, problem: Problem, pack: int) -> Solution:
    """A solution in packs, with its arrays and its rule in the units of `problem`."""
    assert isinstance(packed.unbounded_rule, PlantRule)
    rule = PackedRule(problem, packed.unbounded_rule, pack, _by_stage(packed))
    n1, n2 = rule.in_units(packed.box)
    stages = Layers(problem).stage_shape
    shrink = min((_MOST_STATES_IN_UNITS / stages.delivery_stage / (n1 + 1) / (n2 + 1)) ** 0.5, 1)
    box = int(shrink * n1), int(shrink * n2)
    values = values_in_units(rule.values, pack, box)
    values = np.broadcast_to(values, (*stages, *values.shape[-2:]))
    actions = np.empty(values.shape, np.uint8)
    for stage in np.ndindex(*stages):
        actions[stage] = rule.actions(box, FIRST_STAGE._make(stage))
    return dataclasses.replace(
        packed, problem=problem, unbounded_rule=rule, pack=pack, **_arrays(values, actions)
    )


def _by_stage(solution: Solution) -> Floats:
    return (
        solution.value[None, None, None] if solution.stage_values is None else solution.stage_values
    )


def _solved(
    budget: effort.Budget,
    goal: Goal,
    options: Options,
    monitor: Monitor,
    start: Floats | None,
    may_give_up: bool,
) -> Solution:
    """The solution on the window of a search, by whichever method and edge rule are asked for."""
    layers = budget.layers
    if options.method == options.boundary == "auto":
        first = None if start is None else started(layers, Fluid(layers.problem).first_box, start)
        found = Search(layers, monitor, goal, budget).run(start=first, may_give_up=may_give_up)
        return _solution(found, found.solved, found.window, goal, options, monitor)
    aside = Monitor(monitor.tol, monitor.threads)
    found = Search(layers, aside, goal, budget).run(may_give_up=may_give_up)
    solved = solve_box(found.solved.box, options, start, found.solved, monitor)
    return _solution(found, solved, found.window, goal, options, monitor)


def _on_own_box(
    layers: Layers, box: Box, options: Options, monitor: Monitor, start: Floats | None, goal: Goal
) -> Solution:
    effort.require_room(layers, box, 'Use a smaller box, fewer stages, or truncation="auto".')
    if Fluid(layers.problem).has_one_row and box[1]:
        raise InputError(
            f"remanufacturing_rate is 0, so returns never leave, and a box with n2 = {box[1]} has "
            'no single average profit. Use n2 = 0, or truncation="auto".'
        )
    usual = effort.MOST_WORK if Fluid(layers.problem).has_long_run else effort.MOST_WORK_OPEN_ENDED
    budget = effort.Budget(layers, max(usual, effort.work_of(layers, box)))
    found = Search(layers, Monitor(monitor.tol, monitor.threads), goal, budget).run()
    solved = solve_box(box, options, start, found.solved, monitor)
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
        method=options.method,
        backend=options.backend,
        boundary=options.boundary,
        truncation=options.truncation,
        profit=problem.profit_of(solved.gain),
        iterations=monitor.iterations,
        unbounded_rule=PlantRule.of(found, goal),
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
