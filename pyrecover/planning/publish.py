"""From what the search has found to a plan's rules, figures and verdict, all in single units."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, TruncationWarning
from pyrecover.model.events import STOCKS
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning import risks
from pyrecover.planning.accounts import Row, row_of
from pyrecover.planning.attempt import table_rule
from pyrecover.planning.chain import COUNTED
from pyrecover.planning.forward import rates_in
from pyrecover.planning.revision import Revision
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.search import FoundPlan
from pyrecover.planning.table_rule import in_units, visited
from pyrecover.solver.rule import Occupancy

# A period's operating range leaves out this share of its time.
_LEFT_OUT = 1e-4


class PlanVerdict(NamedTuple):
    profit: float
    profit_bounds: tuple[float, float]
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]
    pack: int


def verdict_of(scenario: Scenario, found: FoundPlan, tol: float) -> PlanVerdict:
    result, pack = found.attempt, found.pack
    if pack > 1:
        warning: PyrecoverWarning = TruncationWarning(
            "This product is too large to plan unit by unit, so it was planned in packs of "
            f"{pack:,} units. The rule is given in units. The profit is an estimate."
        )
        rounded_off = np.subtract(scenario.start, np.multiply(result.scenario.start, pack))
        low, high = risks.crude_bounds(scenario, found.path)
        profit = result.profit + float((found.path.prices[0] * rounded_off).sum())
        return PlanVerdict(min(max(profit, low), high), (low, high), False, (warning,), pack)
    bounds = float(result.low), float(result.high)
    if found.error <= tol:
        return PlanVerdict(float(result.profit), bounds, True, (), pack)
    warning = ConvergenceWarning(
        f"The bounds on the profit are {found.error:.2g} of it apart, and tol is {tol:g}. Closing "
        "them would pass the limit on work. Use a larger tol, or a shorter forecast."
    )
    return PlanVerdict(float(result.profit), bounds, False, (warning,), pack)


def rules_of(scenario: Scenario, found: FoundPlan) -> tuple[Revision, ...]:
    result, rules = found.attempt, []

    def add(index: int, start: float, end: float, table: Actions, seen: Occupancy) -> None:
        period = scenario.all_periods[index]
        own = table_rule(result.scenario, result.scenario.all_periods[index], table, seen)
        rule = in_units(own, scenario.problem(period), found.pack)
        rules.append(Revision(start, end, period, rule, scenario.stage_shape))

    for index, (swept, course) in enumerate(zip(result.swept, result.courses, strict=True)):
        seen = visited(course.shares, _LEFT_OUT)
        for span in swept.spans:
            add(index, *span, seen)
    if steady := result.steady:
        add(-1, scenario.horizon, math.inf, steady.table, visited(steady.shares, _LEFT_OUT))
    return tuple(rules)


def mean_stocks_of(found: FoundPlan) -> Floats:
    means = [course.mean_stocks for course in found.attempt.courses]
    return found.pack * np.concatenate([np.zeros((0, len(STOCKS))), *means])


def rows_of(scenario: Scenario, found: FoundPlan) -> list[Row]:
    pairs = enumerate(zip(scenario.periods, found.attempt.courses, strict=True), 1)
    return [
        row_of(period.label or number, period, c.units, c.end_stocks.tolist(), c.profit, found.pack)
        for number, (period, c) in pairs
    ]


def steady_row(period: Period, found: FoundPlan) -> Row:
    """One unit of time in the long run."""
    steady = found.attempt.steady
    assert steady
    rates = rates_in(steady.chain, steady.table, steady.long_run_shares())
    units = dict(zip(COUNTED, rates.tolist(), strict=True))
    stocks, one_unit = [units[stock] for stock in STOCKS], dataclasses.replace(period, duration=1.0)
    return row_of("steady", one_unit, units, stocks, steady.chain.money(rates), found.pack)
