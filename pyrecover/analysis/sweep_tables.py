"""The solutions of a sweep as tables: of text for a screen, and of numbers for a file."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyrecover.files.writers import Table
from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.plots.labels import caveats, with_unit
from pyrecover.plots.sweep import SweepLike, curve_from_start
from pyrecover.policies.money import profit_name
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import Curve, written
from pyrecover.text import formats


def text_table(sweep: SweepLike, time_unit: str | None) -> list[tuple[str, ...]]:
    """A header, and a row for each value."""
    solutions = sweep.solutions
    columns = {with_unit(sweep.name, sweep.name, time_unit): [f"{x:.10g}" for x in sweep.values]}
    if sweep.moves_interest or sweep.name == "discount_factor":
        heading = with_unit("interest_rate", "interest_rate", time_unit)
        columns[heading] = [f"{solution.problem.alpha:.4g}" for solution in solutions]
    profit = profit_name(solutions[0].criterion, time_unit)
    columns[profit] = [formats.number(solution.profit) for solution in solutions]
    for decision in sweep.decisions:
        starts = [_start_in_words(solution, decision) for solution in solutions]
        if decision == ACCEPTING:
            columns["Threshold when empty"] = starts
            columns["Zero from stock"] = [_zero_from(solution) for solution in solutions]
        else:
            columns[decision.curve.replace("_", " ").capitalize()] = starts
    if any(solution.params.has_fixed_lead_time for solution in solutions):
        columns["Order quantity"] = [str(solution.policy.usual_order) for solution in solutions]
    if any(map(caveats, solutions)):
        columns["Remark"] = [", ".join(caveats(solution)) for solution in solutions]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def figure_table(sweep: SweepLike, as_cells: Callable[[Curve], list[Any]] = written) -> Table:
    """A row for each value, with the start of each switching curve."""
    rows = []
    for solution in sweep.solutions:
        row: dict[str, Any] = {sweep.name: getattr(solution.params, sweep.name)}
        if solution.criterion == "discounted":
            row["interest_rate"] = solution.params.alpha
        low, high = solution.profit_bounds
        row |= {"profit": solution.profit, "profit_low": low, "profit_high": high}
        row["certified"] = solution.certified
        row["is_threshold_policy"] = solution.is_threshold_policy
        for decision in sweep.decisions:
            first, curve = curve_from_start(solution, decision)
            row[f"{decision.curve}_{first}"] = next(iter(as_cells(curve[:1])), None)
        row |= {"rule": solution.rule, "warnings": " ".join(map(str, solution.warnings))}
        rows.append(row)
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def curve_table(sweep: SweepLike) -> Table:
    """A row for each point of each curve: a state (x1, x2) in which the decision first changes."""
    rows = []
    for value, solution in zip(sweep.values, sweep.solutions, strict=True):
        for decision in solution.problem.decisions:
            first, curve = curve_from_start(solution, decision)
            for other, limit in enumerate(written(curve), first):
                state = (other, limit) if decision.stock == RETURNS else (limit, other)
                rows.append((value, decision.curve, *state))
    return Table((sweep.name, "curve", "x1", "x2"), rows)


def _start_in_words(solution: Solution, decision: Decision) -> str:
    """The first entry of a curve. It is blank where the solution has nothing to decide."""
    _, curve = curve_from_start(solution, decision)
    if decision not in solution.problem.decisions or not len(curve):
        return ""
    if math.isnan(curve[0]):
        return f">{solution.box[decision.stock]}"
    if math.isinf(curve[0]):
        return "always" if decision.yes_below and decision != ACCEPTING else "never"
    return str(int(curve[0]))


def _zero_from(solution: Solution) -> str:
    """The first x1 at which a return is disposed of even if no other return waits."""
    if len(zeros := np.flatnonzero(solution.threshold == 0)):
        return str(zeros[0])
    is_known = solution.known.holds_curves or np.isinf(solution.threshold).all()
    return "never" if is_known else f">{solution.box[0]}"
