"""A sweep as a table of text, and its trend as a sentence."""

import math

import numpy as np

from pyrecover.model.decisions import ACCEPTING, SERVICEABLE, Decision
from pyrecover.model.units import has_time, unit_words
from pyrecover.solver.family import Family, caveats, curve_start
from pyrecover.solver.solution import Solution
from pyrecover.text import formats
from pyrecover.text.formats import label


def table_of(sweep: Family, time_unit: str | None = None) -> list[tuple[str, ...]]:
    """A header, and a row for each value."""

    def heading(field: str) -> str:
        return f"{field} {unit_words(field, time_unit)}" if time_unit and has_time(field) else field

    columns = {heading(sweep.name): [f"{value:.10g}" for value in sweep.values]}
    if sweep.moves_interest or sweep.name == "discount_factor":
        columns[heading("interest_rate")] = [f"{s.problem.alpha:.4g}" for s in sweep]
    profit = label(sweep.profit_figure, time_unit)
    columns[profit] = [formats.number(solution.profit) for solution in sweep]
    columns["Threshold when empty"] = [_start_of(ACCEPTING, s, "never") for s in sweep]
    columns["Zero from stock"] = [_zero_from(solution) for solution in sweep]
    for decision in sweep.decisions:
        if decision != ACCEPTING:
            title = decision.curve.replace("_", " ").capitalize()
            endless = "always" if decision.yes_below else "never"
            columns[title] = [_start_of(decision, solution, endless) for solution in sweep]
    remarks = [", ".join(caveats(solution)) for solution in sweep]
    if any(remarks):
        columns["Remark"] = remarks
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def trend_in_words(sweep: Family) -> str:
    if sweep.peak:
        value, profit, (low, high) = sweep.peak
        return (
            f"The profit peaks between {sweep.name} = {low:.10g} and {high:.10g}. "
            f"The best value tried is {value:.10g}, with {formats.number(profit)}."
        )
    movement = {
        "constant": "does not change",
        "rises": f"rises with {sweep.name}",
        "falls": f"falls as {sweep.name} rises",
        "dips": "is highest at one end",
    }[sweep.trend]
    return f"The profit has no peak in this range: it {movement}."


def _start_of(decision: Decision, solution: Solution, endless: str) -> str:
    """The start of a curve. It is blank where the solution has nothing to decide."""
    curve = getattr(solution, decision.curve)[curve_start(decision) :]
    if decision not in solution.problem.decisions or not len(curve):
        return ""
    if math.isnan(curve[0]):
        return f">{solution.box[decision.stock]}"
    return endless if curve[0] == math.inf else str(int(curve[0]))


def _zero_from(solution: Solution) -> str:
    """The first x1 at which even a return with no queue before it is disposed of."""
    if len(zeros := np.flatnonzero(solution.threshold == 0)):
        return str(zeros[0])
    is_known = solution.unbounded_rule.holds_curves or np.isinf(solution.threshold).all()
    return "never" if is_known else f">{solution.box[SERVICEABLE]}"
