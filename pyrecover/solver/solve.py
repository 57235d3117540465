"""`solve`: chooses the box, runs the method, and attaches the proof."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.engines.boxes import shape_of
from pyrecover.solver.engines.paper.truncated import BoxSolution
from pyrecover.solver.methods import require_solvable, solve_box
from pyrecover.solver.monitor import Monitor, Progress
from pyrecover.solver.options import Options
from pyrecover.solver.plant.solve import solve_plant
from pyrecover.solver.solution import Solution
from pyrecover.solver.start import starting_values
from pyrecover.solver.unbounded.rule import PaperRule
from pyrecover.solver.unbounded.search import Unbounded, solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach
from pyrecover.solver.unbounded.verdict import judge, moves_the_curves
from pyrecover.solver.verdict import moves_the_profit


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
        control: The lines that may idle: "manufacturing", "remanufacturing" or both.
        method: "auto", "value_iteration", "gauss_seidel", "red_black", "line_gauss_seidel" or
            "policy_iteration".
        backend: "native", or "numpy" for the value-iteration baseline.
        truncation: "operating" for the rule where stock spends its time, "auto" for the whole
            curves too, "theorem" for the paper's box, or the largest x1 and x2 as (n1, n2).
        boundary: The rule at the edge of the box: "auto", "linear" or "block".
        tol: The relative accuracy of the profit.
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
        SolverError: If the iteration diverges, as it can with `boundary="linear"`.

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
    start = starting_values(options.initial)
    threads = options.threads or usable_cores()
    monitor = Monitor(options.tol, threads, options.max_iterations, options.progress)

    if problem.features:
        return solve_plant(problem, options, monitor, start)
    if options.truncation not in ("auto", "operating"):
        box = (
            truncation_bounds(problem.params)
            if options.truncation == "theorem"
            else options.truncation
        )
        require_solvable(problem, box, options)
        reference = _reference(problem, options, threads, box)
        solved = solve_box(box, options, start, reference, monitor)
    elif options.method == options.boundary == "auto":
        whole_curves = options.truncation == "auto"
        reference = solve_unbounded(problem, monitor, start=start, whole_curves=whole_curves)
        values = reference.values + problem.offset(reference.gain)
        solved = BoxSolution(values, reference.actions, reference.gain, *reference.span)
    else:
        reference = _reference(problem, options, threads)
        solved = _solve_window(options, start, reference, monitor)

    verdict = judge(solved, reference, options, monitor.iterations)
    return Solution(
        problem=problem,
        **options.recorded(),
        profit=problem.profit_of(solved.gain),
        iterations=monitor.iterations,
        value=solved.values.T,
        action_bits=solved.actions.T,
        unbounded_rule=PaperRule(problem, reference.actions, reference.holds_curves, options.tol),
        **verdict._asdict(),
    )


def _reference(problem: Problem, options: Options, threads: int, box: Box = (0, 0)) -> Unbounded:
    """The proved answer, which any other box or method is judged against.

    Whoever can wait for a large box can also wait for a search that goes as far.
    """
    return solve_unbounded(
        problem,
        Monitor(options.tol, threads),
        whole_curves=options.truncation != "operating",
        least_budget=math.prod(shape_of(box)) if options.method == "auto" else 0,
    )


def _solve_window(
    options: Options, start: Floats | None, reference: Unbounded, monitor: Monitor
) -> BoxSolution:
    """Run the chosen method and edge rule on a box that they do not spoil, and keep the window."""
    box = reference.box
    while True:
        require_solvable(reference.problem, box, options)
        solved = solve_box(box, options, start, reference, monitor)
        rows, columns = shape_of(reference.corner)
        window = dataclasses.replace(
            solved,
            values=solved.values[:rows, :columns].copy(),
            actions=solved.actions[:rows, :columns].copy(),
        )
        spoiled = moves_the_profit(window, reference, options.tol) or moves_the_curves(
            window, reference
        )
        box = 2 * box[0], 2 * box[1]
        if not (spoiled and monitor.iterations_left > 0 and is_within_reach(box)):
            return window
