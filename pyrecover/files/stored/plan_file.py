"""Storing a plan without pickle. docs/forecast.md describes the format."""

import io
import json
import math
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pyrecover.files.stored import archive, solution_file
from pyrecover.files.stored.archive import Archive, Contents, Format
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import FIELD_TABLE
from pyrecover.planning.plan import Planner, steady_rules
from pyrecover.planning.result import Plan
from pyrecover.planning.revision import Revision
from pyrecover.planning.scenario import Scenario, scenario_of
from pyrecover.planning.table_rule import TableRule, in_units, own_table
from pyrecover.solver.options import Options
from pyrecover.solver.rule import Occupancy

FORMAT, VERSION = "pyrecover plan", 1
# With no forecast, a plan's rule is mostly the steady solution's, which is stored under this name.
_STEADY = "steady.solution"


def contents(plan: Plan) -> Contents:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": plan.params.to_dict(),
        **{name: getattr(plan, name) for name in ("start", "after", "control", "delivery_stage")},
        **{name: getattr(plan, name) for name in ("tol", "profit", "profit_bounds", "certified")},
        "pack": plan.pack,
        "warnings": archive.written_warnings(plan.warnings),
    }
    members: dict[str, Any] = {}
    rules = plan.rules
    if plan.known_steady and rules[0].unbounded_rule is plan.known_steady.unbounded_rule:
        solution = io.BytesIO()
        archive.write(solution, solution_file.contents(plan.known_steady))
        members[_STEADY], rules = solution.getvalue(), ()
    indices = {period.start: n for n, period in enumerate(plan.scenario.all_periods)}
    for n, rule in enumerate(rules):
        table = own_table(rule.unbounded_rule)
        members[f"actions-{n}"] = table.tables
        members[f"shares-{indices[rule.period.start]}"] = table.visited.shares
    calendar = {
        "periods": [
            {"duration": period.duration, "label": period.label, "interest_rate": period.alpha}
            | period.params.to_dict()
            | _back_at_defaults(plan, period.params.to_dict())
            for period in plan.periods
        ],
        "revisions": [(rule.start, indices[rule.period.start]) for rule in rules],
        "mean_stocks": plan.mean_stocks.tolist(),
        "rows": plan.rows() if plan.periods else None,
    }
    return Contents(header, {"calendar.json": json.dumps(calendar).encode(), **members})


def _back_at_defaults(plan: Plan, given: dict[str, float]) -> dict[str, float]:
    """A period may set a field of the product's back to its default."""
    return {
        name: default
        for name in plan.params.to_dict().keys() - given.keys()
        if (default := FIELD_TABLE[name].default) is not None
    }


def read(stored: Archive) -> Plan:
    header, calendar = stored.header, json.loads(stored.file.read("calendar.json"))
    options = {name: header[name] for name in ("start", "after", "control", "delivery_stage")}
    scenario = scenario_of(header["params"], calendar["periods"], **options)
    planner, pack = Planner(Options(tol=header["tol"]).tol), whole_number("pack", header["pack"], 1)
    steady = None
    if _STEADY in stored.file.namelist():
        file, formats = io.BytesIO(stored.file.read(_STEADY)), solution_file.FORMATS
        steady = archive.read(file, "Its steady solution", formats)
        if scenario.periods or steady.problem != scenario.problem(scenario.all_periods[0]):
            raise ValueError("its steady solution is another product's")
        rules = steady_rules(scenario, steady)
    else:
        rules = _rules(stored, scenario, calendar["revisions"], pack)
    mean_stocks = np.array(calendar["mean_stocks"], float).reshape(-1, 2)
    rows = [dict(row) for row in calendar["rows"] or ()]
    if (len(mean_stocks), len(rows)) != (len(rules) - bool(scenario.steady), len(scenario.periods)):
        raise ValueError("its figures do not fit its calendar")
    low, high = map(float, header["profit_bounds"])
    return Plan(
        scenario=scenario,
        tol=planner.tol,
        profit=finite_number("profit", header["profit"]),
        profit_bounds=(low, high),
        certified=header["certified"] is True,
        warnings=stored.warnings(),
        pack=pack,
        rules=rules,
        mean_stocks=mean_stocks,
        accounts=partial(list, rows) if rows else partial(planner.steady_rows, scenario),
        replan=planner,
        known_steady=steady,
    )


FORMATS = {FORMAT: Format(VERSION, read)}


def _rules(
    stored: Archive, scenario: Scenario, revisions: list[tuple[float, int]], pack: int
) -> tuple[Revision, ...]:
    """Tables are stored as they were solved, in packs."""
    packed, rules = scenario.in_packs(pack), []
    times = [finite_number("a revision", time) for time, _ in revisions]
    if not {period.start for period in scenario.all_periods} <= set(times):
        raise ValueError("a period has no rule")
    visited = {}
    for n, (start, end) in enumerate(
        pairwise([*times, math.inf if scenario.steady else scenario.horizon])
    ):
        index = whole_number("a period", revisions[n][1])
        period = scenario.all_periods[index]
        if not period.start <= start < end <= period.end:
            raise ValueError("its revisions are out of order")
        if index not in visited:
            shares = stored.array(f"shares-{index}", np.float64)
            visited[index] = Occupancy(np.arange(len(shares)), np.arange(shares.shape[1]), shares)
        tables = stored.array(f"actions-{n}", np.uint8, tuple(packed.stage_shape))
        table = TableRule(packed.problem(packed.all_periods[index]), tables, visited[index])
        rule = in_units(table, scenario.problem(period), pack)
        rules.append(Revision(start, end, period, rule, scenario.stage_shape))
    return tuple(rules)
