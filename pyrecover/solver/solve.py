"""`solve`: chooses the engine, searches for a box, runs the method, and attaches the proof."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from pyrecover.errors import PyrecoverWarning
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.plausibility import short_supply
from pyrecover.model.problem import Box, Problem
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.engines.boxes import require_one_profit
from pyrecover.solver.engines.interface import BoxSolution, Engine, Searched, Start
from pyrecover.solver.monitor import Monitor, Progress
from pyrecover.solver.options import Options
from pyrecover.solver.packs.adapter import as_estimate
from pyrecover.solver.packs.sketch import engine_in_packs
from pyrecover.solver.packs.solve import search_any_size
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.rule import WindowRule
from pyrecover.solver.search.search import Setup
from pyrecover.solver.search.slopes import own_slopes
from pyrecover.solver.search.window import SolvedWindow
from pyrecover.solver.setups import setup_for
from pyrecover.solver.solution import Solution
from pyrecover.solver.stages import staged_arrays
from pyrecover.solver.start import starting_values
from pyrecover.solver.verdict import Judge


def solve(
    params: ParamsLike,
    *,
    criterion: str = "discounted",
    control: str | Iterable[str] = (),
    method: str = "auto",
    backend: str = "native",
    truncation: str | Box = "auto",
    boundary: str = "auto",
    tol: float = 1e-8,
    thorough: bool = False,
    max_iterations: int | None = None,
    threads: int | None = None,
    initial: Solution | ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    **unknown: Any,
) -> Solution:
    """Find the most profitable rule for returns, with bounds on its profit that are proved.

    Args:
        params: A `Params`, or a mapping keyed by field name or symbol.
        criterion: "discounted", or "average" for profit per unit of time.
        control: What else is left to the rule: any of "manufacturing" and "remanufacturing", which
            let a line idle, and "scrapping".
        method: "auto", "value_iteration", "gauss_seidel", "red_black", "line_gauss_seidel" or
            "policy_iteration".
        backend: "native", or "numpy" for the value-iteration baseline.
        truncation: "operating" for the rule where stock spends its time, "auto" for the whole
            curves too, "theorem" for the paper's box, or the largest x1 and x2 as (n1, n2).
        boundary: The rule at the edge of the box: "auto", "linear" or "block".
        tol: The relative accuracy of the profit. A large product is far quicker at 1e-3.
        thorough: Stay in single units, and so keep the proof, for plants that take up to half a
            minute. Otherwise a plant that would take more than a few seconds is solved in packs.
        max_iterations: A limit on iterations or policy steps. There is none by default.
        threads: All usable cores by default. The answer does not depend on it.
        initial: A warm start: a `Solution`, or values indexed [x1, x2] on any box.
        progress: Called now and then with a `Progress`.
        **unknown: Refused, with the nearest option suggested.

    Returns:
        The rule, its profit and their proof. Whenever they fall short, a `ConvergenceWarning` or
        a `TruncationWarning` is issued, and kept in the solution.

    Raises:
        InputError: If a parameter or an option is not legal, no average profit exists, or the box
            does not fit in memory.
        SolverError: If the iteration diverges, as it can with `boundary="linear"`, or the limit on
            work leaves no sound rule.

    Example:
        >>> solution = pr.solve(pr.Params.example(), truncation="operating")
        >>> round(solution.profit, 2), solution.certified
        (1991.37, True)
    """
    solution = solve_quietly(
        params,
        criterion=criterion,
        control=control,
        method=method,
        backend=backend,
        truncation=truncation,
        boundary=boundary,
        tol=tol,
        thorough=thorough,
        max_iterations=max_iterations,
        threads=threads,
        initial=initial,
        progress=progress,
        **unknown,  # refused there, with the nearest name suggested
    )
    for warning in solution.warnings:
        warnings.warn(warning, stacklevel=2)
    return solution


def solve_quietly(params: ParamsLike, **given: Any) -> Solution:
    """`solve`, with its warnings only recorded in the solution."""
    options = Options(**given)
    problem = Problem(as_params(params), options.criterion, options.control)
    solution = _solve(problem, options)
    if notices := tuple(map(PyrecoverWarning, short_supply(problem.params))):
        return replace(solution, warnings=solution.warnings + notices)
    return solution


def _solve(problem: Problem, options: Options) -> Solution:
    setup = setup_for(problem)
    engine, start = setup.engine(problem), starting_values(options.initial)
    threads = options.threads or usable_cores()
    monitor = Monitor(options.tol, threads, options.max_iterations, options.progress)
    engine.require_applicable(options)
    if options.truncation not in ("auto", "operating"):
        return _on_own_box(setup, engine, options, start, monitor)

    engine.require_room(problem.within_limits(setup.tuning.least_window), options)
    goal = setup.goal(options.tol, wants_curves=options.truncation == "auto")
    is_searched = options.method == options.boundary == "auto"
    steering = (monitor, start) if is_searched else (Monitor(goal.tol, threads), Start())
    found, pack = search_any_size(setup, engine, goal, *steering, thorough=options.thorough)
    counted = engine_in_packs(engine, pack)
    if pack > 1:
        goal, start = replace(goal, tol=found.tol), Start()
    judge = Judge(counted, found, goal, options)
    if is_searched:
        values = found.values + problem.offset(found.gain)
        solved = BoxSolution(values, found.actions, found.gain, *found.span)
    else:
        solved = _on_window(counted, judge, found, goal, options, start, monitor)
    solution = _solution(setup, counted, judge, found, solved, options, monitor)
    return solution if pack == 1 else as_estimate(solution, problem, pack, found.is_exact)


def _on_own_box(
    setup: Setup, engine: Engine, options: Options, start: Start, monitor: Monitor
) -> Solution:
    """The box's own answer, judged against the proved one.

    Whoever can wait for a large box can also wait for a search that goes as far.
    """
    problem, tuning, asked = engine.problem, setup.tuning, options.truncation
    box = truncation_bounds(problem.params) if isinstance(asked, str) else asked
    box = problem.within_limits(box)
    engine.require_room(box, options)
    require_one_profit(problem, box)
    work = max(tuning.most_work, (box[0] + 1) * (box[1] + 1) * (options.method == "auto"))
    goal = replace(setup.goal(options.tol, wants_curves=tuning.promises_curves), work=work)
    found = setup.search(engine, goal, Monitor(goal.tol, monitor.threads)).run()
    solved = _solve_box(engine, found, box, options, start, monitor)
    judge = Judge(engine, found, goal, options)
    return _solution(setup, engine, judge, found, solved, options, monitor)


def _on_window(
    engine: Engine,
    judge: Judge,
    found: SolvedWindow,
    goal: Goal,
    options: Options,
    start: Start,
    monitor: Monitor,
) -> BoxSolution:
    """Run the chosen method and edge rule on a box that they do not spoil, and keep the window."""
    box, (n1, n2) = found.box, found.window
    while True:
        engine.require_room(box, options)
        solved = _solve_box(engine, found, box, options, start, monitor)
        solved.values = solved.values[:, : n2 + 1, : n1 + 1].copy()
        solved.actions = solved.actions[:, : n2 + 1, : n1 + 1].copy()
        is_spoiled = judge.moves_the_profit(solved) or judge.changes_the_rule(solved)
        last, box = box, engine.problem.within_limits((2 * box[0], 2 * box[1]))
        may_grow = box != last and engine.work(box) <= goal.tuning.most_work
        if not (is_spoiled and may_grow and monitor.iterations_left > 0):
            return solved


def _solve_box(
    engine: Engine,
    found: SolvedWindow,
    box: Box,
    options: Options,
    start: Start,
    monitor: Monitor,
) -> BoxSolution:
    slopes = own_slopes(engine.fluid, found.solver, box, found.ends_accepting)
    searched = Searched(
        found.solver, found.window if found.is_exact else (0, 0), found.curve_corner[1]
    )
    return engine.solve_box(box, slopes, options, start, searched, monitor)


def _solution(
    setup: Setup,
    engine: Engine,
    judge: Judge,
    found: SolvedWindow,
    solved: BoxSolution,
    options: Options,
    monitor: Monitor,
) -> Solution:
    return Solution(
        problem=engine.problem,
        **options.recorded(),
        iterations=monitor.iterations,
        unbounded_rule=WindowRule.of(found, setup, engine),
        **staged_arrays(engine.by_stage(solved.values), engine.actions_by_stage(solved.actions)),
        **judge.verdict(solved, monitor.iterations)._asdict(),
    )
