"""The solutions of a sweep as tables: of text for a screen, and of numbers for a file.

Each function takes the `name` of the parameter that varies, and the `solutions` for its values.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyrecover.analysis.wording import caveats, with_unit
from pyrecover.files.writers import Table
from pyrecover.model.decisions import ACCEPTING, DECISIONS, REMANUFACTURING, RETURNS, Decision
from pyrecover.policies.choices import choices
from pyrecover.policies.money import profit_name
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import Curve, written
from pyrecover.text import formats
from pyrecover.text.tables import Rows


def decisions_of(solutions: Sequence[Solution]) -> list[Decision]:
    """The decisions that one policy or more takes."""
    taken = {choice.decision for solution in solutions for choice in choices(solution.problem)}
    has_returns = any(solution.params.return_rate for solution in solutions)
    return [one for one in DECISIONS if one in taken and (has_returns or one.stock != RETURNS)]


def curve_from_start(solution: Solution, decision: Decision) -> tuple[int, Curve]:
    """The first level of the other stock at which a curve has a meaning, and the curve from there.

    That level is 0, except that remanufacturing needs one return to work on.
    """
    first = int(decision == REMANUFACTURING)
    return first, getattr(solution, decision.curve)[first:]


def text_table(name: str, solutions: Sequence[Solution], time_unit: str | None) -> Rows:
    """A header, and a row for each value."""
    columns = {with_unit(name, time_unit): [f"{getattr(s.params, name):.10g}" for s in solutions]}
    alphas = [solution.problem.alpha for solution in solutions]
    if name != "interest_rate" and len(set(alphas)) > 1:
        columns[with_unit("interest_rate", time_unit)] = [f"{alpha:.4g}" for alpha in alphas]
    profit = profit_name(solutions[0].criterion, time_unit)
    columns[profit] = [formats.number(solution.profit) for solution in solutions]
    for decision in decisions_of(solutions):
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


def figure_table(
    name: str, solutions: Sequence[Solution], as_cells: Callable[[Curve], list[Any]] = written
) -> Table:
    """A row for each value, with the start of each switching curve."""
    rows, decisions = [], decisions_of(solutions)
    for solution in solutions:
        row: dict[str, Any] = {name: getattr(solution.params, name)}
        if solution.criterion == "discounted":
            row["interest_rate"] = solution.params.alpha
        low, high = solution.profit_bounds
        row |= {"profit": solution.profit, "profit_low": low, "profit_high": high}
        row["certified"] = solution.certified
        row["is_threshold_policy"] = solution.is_threshold_policy
        for decision in decisions:
            first, curve = curve_from_start(solution, decision)
            row[f"{decision.curve}_{first}"] = next(iter(as_cells(curve[:1])), None)
        row |= {"rule": solution.rule, "warnings": " ".join(map(str, solution.warnings))}
        rows.append(row)
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def curve_table(name: str, solutions: Sequence[Solution]) -> Table:
    """A row for each point of each curve: a state (x1, x2) in which the decision first changes."""
    rows = []
    for solution in solutions:
        for decision in solution.problem.decisions:
            first, curve = curve_from_start(solution, decision)
            for other, limit in enumerate(written(curve), first):
                state = (other, limit) if decision.stock == RETURNS else (limit, other)
                rows.append((getattr(solution.params, name), decision.curve, *state))
    return Table((name, "curve", "x1", "x2"), rows)


def _start_in_words(solution: Solution, decision: Decision) -> str:
    """The first entry of a curve. It is blank where the solution has nothing to decide."""
    _, curve = curve_from_start(solution, decision)
    if decision not in solution.problem.decisions or not len(curve):
        return ""
    endless = "always" if decision.yes_below and decision != ACCEPTING else "never"
    start = str(written(curve[:1])[0])
    return {"never": endless, "beyond": f">{solution.box[decision.stock]}"}.get(start, start)


def _zero_from(solution: Solution) -> str:
    """The first x1 at which a return is disposed of even if no other return waits."""
    if len(zeros := np.flatnonzero(solution.threshold == 0)):
        return str(zeros[0])
    is_known = solution.known.holds_curves or np.isinf(solution.threshold).all()
    return "never" if is_known else f">{solution.box[0]}"
