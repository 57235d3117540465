"""`solve`: search for a box, run the chosen method, and attach the certificate.

By default the search's own last box is the answer. If the user chooses a box, a method or a
boundary, the search still runs, to prove the bounds. The chosen box is then solved separately.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.packs import in_packs
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.plausibility import short_supply
from pyrecover.model.problem import Box, Problem
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.certificate import as_estimate, certify, changes_the_policy, moves_the_profit
from pyrecover.solver.engines import BoxSolver, Engine, engine_for
from pyrecover.solver.engines.boxes import box_of, without_edge_artefacts
from pyrecover.solver.engines.interface import BoxSolution, Searched, Start
from pyrecover.solver.monitor import Monitor, Progress
from pyrecover.solver.options import Options
from pyrecover.solver.pricing import box_in_use
from pyrecover.solver.search.goal import USUAL_WORK, Goal, share_outside, tuning_for
from pyrecover.solver.search.in_packs import SearchOfAnySize, work_in_units
from pyrecover.solver.search.occupancy import occupation_of
from pyrecover.solver.search.result import SearchResult, without_rim
from pyrecover.solver.search.search import Search
from pyrecover.solver.search.slopes import own_slopes, upper_slopes
from pyrecover.solver.solution import Solution
from pyrecover.solver.warm_start import warm_start
from pyrecover.solver.window import Window

# A trial iterates to the first of these relative errors, so that its policy follows a small change.
# Its box is sized for that error too, or in packs for the second.
_TRIAL_TOL, _TRIAL_TOL_IN_PACKS = 1e-6, 1e-3
# Its box is too small if stock spends more than this many times `tol` of the time on the rim.
_MOST_TIME_ON_RIM = 20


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
    rate_error: float = 0.0,
    initial: Solution | None = None,
    progress: Callable[[Progress], object] | None = None,
    **unknown: Any,
) -> Solution:
    """Find the most profitable policy, with proved bounds on its profit.

    Args:
        params: A `Params`, or a mapping keyed by field name or symbol.
        criterion: "discounted", or "average" for profit per unit of time.
        control: What else is left to the rule: any of "manufacturing" and "remanufacturing", which
            let a line idle, and "scrapping". "both" is the two lines, and "all" is all three.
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
        rate_error: With a fixed lead time, the coefficient of variation of the true demand rate
            around `demand_rate`. More uncertainty raises the reorder point.
        initial: A warm start: the `Solution` of a similar product gives the first box and its
            policy. It is used only if the box, the method and the boundary are left to the solver.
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
    options = dict(locals())  # every argument, by name
    del options["params"], options["unknown"]
    return announced(solve_quietly(params, **options, **unknown))


def announced(solution: Solution, depth: int = 1) -> Solution:
    """The solution, once its warnings are issued for the caller of the function `depth` up."""
    for warning in solution.warnings:
        warnings.warn(warning, stacklevel=2 + depth)
    return solution


def solve_quietly(params: ParamsLike, **given: Any) -> Solution:
    """`solve`, with its warnings only recorded in the solution."""
    options = Options(**given)
    if not isinstance(options.initial, Solution | None):
        raise InputError("initial is not a Solution. Give what solve returned for a like product.")
    problem = Problem(as_params(params), options.criterion, options.control)
    if problem.params.has_fixed_lead_time:
        if not options.is_automatic:
            text = "A fixed lead time has no box or method to choose. With {option} it has."
            raise InputError(text, option=("lead_time_stages", 1))
        # It loads the simulator, which no other solve needs.
        from pyrecover.solver.purchasing import solve_fixed_lead_time

        return solve_fixed_lead_time(problem, options)
    if options.rate_error:
        text = "{option} applies only to a product that is bought with a fixed lead time."
        raise InputError(text, option=("rate_error", None))
    if problem.features:
        options.require_fit_for_plant(problem.features)
    solution = _solve(problem, options)
    if notices := tuple(map(PyrecoverWarning, short_supply(problem.params))):
        return replace(solution, warnings=solution.warnings + notices)
    return solution


class Trials(dict[float, Solution]):
    """By value of the parameter `name`, a quick solve without a proof, made when it is first read.

    Each uses the box and the packs of its nearest neighbour, beginning with the solution `first`.
    If that box does not suit, it is a full solve.
    """

    def __init__(self, first: Solution, name: str) -> None:
        self[getattr(first.params, name)], self._name = first, name
        tol = max(first.options.tol, _TRIAL_TOL if first.pack == 1 else _TRIAL_TOL_IN_PACKS)
        self._options = replace(
            first.options, tol=tol, method="auto", backend="native", boundary="auto"
        )

    def __missing__(self, value: float) -> Solution:
        near = self[min(self, key=lambda tried: abs(tried - value))]
        problem = replace(near.problem, params=near.params.replace(**{self._name: value}))
        # Only a proof needs the margin around the usual stocks.
        start = warm_start(near, problem, box_in_use(near.occupancy) if near.certified else None)
        trial = start and _trial(problem, start, near, self._options)
        return self.setdefault(value, trial or _solve(problem, self._options))


def _trial(problem: Problem, start: Start, near: Solution, options: Options) -> Solution | None:
    """The solution on the box of `start`, unless stock spends too much time on its rim."""
    engine, box = engine_for(in_packs(problem, near.pack)), box_of(start.values)
    monitor, slopes = _monitor(options), upper_slopes(engine.marginals, box, start.slopes)
    solver = engine.first_solver(box, slopes, start, monitor)
    solver.run(_TRIAL_TOL)
    occupation = occupation_of(solver, engine.fluid, share_outside(options.tol), False)
    n1, n2 = without_rim(solver)
    if 1 - occupation.shares[: n2 + 1, : n1 + 1].sum() > _MOST_TIME_ON_RIM * options.tol:
        return None

    inside = slice(None), slice(n2 + 1), slice(n1 + 1)
    cleaned = without_edge_artefacts(solver.best_actions(), engine.marginals)
    actions = engine.actions_by_stage(cleaned[inside])
    measured = occupation.within((n1, n2)), occupation.corner
    low, high = map(problem.profit_of, Fluid(problem).crude_bounds())
    return Solution(
        problem=problem,
        options=options.recorded(),
        profit=problem.profit_of(solver.gain),
        profit_bounds=(low, high),
        warnings=near.warnings,
        iterations=monitor.iterations,
        known=Window(problem, near.pack, options.tol, actions, measured=measured),
        solved_values=engine.by_stage(solver.values[inside] + problem.offset(solver.gain)),
        warm=_as_start(solver),
    )


def _solve(problem: Problem, options: Options) -> Solution:
    engine, monitor, tuning = engine_for(problem), _monitor(options), tuning_for(problem)
    is_default, pack = options.is_automatic, 1
    # `max_iterations` and `progress` apply to the solve that gives the answer.
    searching = monitor if is_default else Monitor(options.tol, monitor.threads)
    if options.truncation in ("auto", "operating"):
        engine.require_room(problem.within_limits(tuning.least_window), options)
        work = work_in_units(problem, options)
        # A start in packs would save less than it takes to choose the packs again.
        near = options.initial
        start = warm_start(near, problem) if is_default and near and near.pack == 1 else None
        start = start if start and engine.work(box_of(start.values)) <= work else None
        goal = Goal(options.tol, tuning, work, wants_curves=options.truncation == "auto")
        if problem.features:
            result, pack = SearchOfAnySize(engine, goal, searching).run(start)
        else:
            result = Search(engine, goal, searching).run(start)
        own = None if is_default else _solve_around_window(result, options, monitor)
    else:
        result, own = _solve_own_box(engine, options, searching, monitor)

    certificate = certify(result, own, options, monitor.iterations)
    if pack > 1:
        certificate = as_estimate(certificate, result, problem, pack)
    engine, (n1, n2) = result.engine, result.window
    values = result.solver.values[:, : n2 + 1, : n1 + 1]
    return Solution(
        problem=problem,
        options=options.recorded(),
        **certificate._asdict(),
        iterations=monitor.iterations,
        known=Window.of(problem, pack, result),
        solved_values=engine.by_stage(own.values if own else values + problem.offset(result.gain)),
        own_actions=engine.actions_by_stage(own.actions) if own else None,
        warm=_as_start(result.range_solver),
    )


def _solve_own_box(
    engine: Engine, options: Options, searching: Monitor, monitor: Monitor
) -> tuple[SearchResult, BoxSolution]:
    """The search, and the answer on the box that the user asked for."""
    problem, tuning, asked = engine.problem, tuning_for(engine.problem), options.truncation
    n1, n2 = box = problem.within_limits(
        truncation_bounds(problem.params) if isinstance(asked, str) else asked
    )
    engine.require_room(box, options)
    if problem.has_one_row and n2:
        text = "remanufacturing_rate is 0, so such a box has no single average profit."
        raise InputError(f"{text} Use n2 = 0, or {{option}}.", option=("truncation", "auto"))
    # Whoever can wait for a large box can also wait for a search that goes as far.
    work = max(USUAL_WORK, (n1 + 1) * (n2 + 1) if options.method == "auto" else 0)
    goal = Goal(options.tol, tuning, work, wants_curves=tuning.promises_curves)
    result = Search(engine, goal, searching).run()
    return result, _solve_box(result, box, options, monitor)


def _solve_around_window(result: SearchResult, options: Options, monitor: Monitor) -> BoxSolution:
    """Run the chosen method and boundary on a box that they do not spoil, and keep the window."""
    engine, box, (n1, n2) = result.engine, result.solver.box, result.window
    monitor.tol = result.goal.tol
    while True:
        engine.require_room(box, options)
        own = _solve_box(result, box, options, monitor)
        own.values = own.values[:, : n2 + 1, : n1 + 1].copy()
        own.actions = own.actions[:, : n2 + 1, : n1 + 1].copy()
        last, box = box, engine.problem.within_limits((2 * box[0], 2 * box[1]))
        may_grow = box != last and engine.work(box) <= USUAL_WORK and monitor.iterations_left > 0
        if not (may_grow and (moves_the_profit(result, own) or changes_the_policy(result, own))):
            return own


def _solve_box(result: SearchResult, box: Box, options: Options, monitor: Monitor) -> BoxSolution:
    engine, window = result.engine, result.window if result.is_exact else (0, 0)
    slopes = own_slopes(engine.fluid, result.solver, box, result.ends_accepting)
    searched = Searched(result.solver, window, result.curve_corner[1])
    return engine.solve_box(box, slopes, options, searched, monitor)


def _monitor(options: Options) -> Monitor:
    threads = options.threads or usable_cores()
    return Monitor(options.tol, threads, options.max_iterations, options.progress)


def _as_start(solver: BoxSolver) -> Start:
    """The arrays of `solver`, without its factorization."""
    assert solver.slopes
    return Start(solver.values, solver.actions, solver.slopes, solver.gain)
