"""Storing a plan without pickle. docs/forecast.md describes the format.

Version 2 stores all that a plan can tell, so that reading it solves and simulates nothing. Version
1 lacks today's limits and the value of a return. In it, a lead time without stages has one stage.
"""

import io
import json
import math
from itertools import pairwise
from typing import Any

import numpy as np

from pyrecover.files.stored import archive, solution_file
from pyrecover.files.stored.archive import Archive, Contents, Format
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.packs import actions_in_units
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.valuation import stock_values
from pyrecover.planning.limits import limits_near
from pyrecover.planning.packs import policy_of_table
from pyrecover.planning.plan import plan_of
from pyrecover.planning.result import Plan, Verdict
from pyrecover.planning.scenario import Period, Scenario, scenario_of
from pyrecover.policies import Policy, Table, as_policy
from pyrecover.solver.options import Options

FORMAT, VERSION = "pyrecover plan", 2
# The policy of a plan without a forecast is a steady solution's, which is stored under this name.
_STEADY = "steady.solution"
_OPTIONS = ("start", "after", "control", "delivery_stage", "on_order", "rate_error")


def contents(plan: Plan) -> Contents:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": plan.params.to_dict(),
        **{name: getattr(plan.scenario, name) for name in _OPTIONS},
        **{name: getattr(plan, name) for name in ("tol", "profit", "certified", "pack")},
        "profit_bounds": [x if math.isfinite(x) else None for x in plan.profit_bounds],
        "warnings": archive.written_warnings(plan.warnings),
        "limits": plan.todays_limits.to_dict(),
        "return_value": plan.return_value,
    }
    members: dict[str, Any] = {}
    forms: list[dict[str, Any]] = []
    if plan.known_steady and not plan.periods:
        solution = io.BytesIO()
        archive.write(solution, solution_file.contents(plan.known_steady))
        members[_STEADY] = solution.getvalue()
    for n, policy in enumerate(plan.policies):
        if table := policy.table:
            members[f"actions-{n}"] = table.actions
            levels = table.x1.tolist(), table.x2.tolist()
            forms.append({"stages": table.actions.shape[:3], "levels": levels})
        else:
            forms.append(policy.to_dict())
    calendar = {
        "periods": [_written(plan, period) for period in plan.periods],
        "revisions": plan.revisions,
        "policies": forms,
        "rows": plan.rows(),
    }
    return Contents(header, {"calendar.json": json.dumps(calendar).encode(), **members})


def _written(plan: Plan, period: Period) -> dict[str, Any]:
    """A period may set a field of the product's back to its default, which `to_dict` leaves out."""
    names = plan.params.to_dict().keys() - {"discount_factor"}
    defaults = {name: FIELD_TABLE[name].default for name in sorted(names)}
    times = {"duration": period.duration, "label": period.label, "interest_rate": period.alpha}
    return defaults | times | period.params.to_dict()


def read(stored: Archive) -> Plan:
    header, calendar = stored.header, json.loads(stored.file.read("calendar.json"))
    params, times = header["params"], calendar["revisions"]
    if header["version"] == 1:
        params = solution_file.with_exponential_lead_time(params)
        times = [time for time, _ in times] or [0.0]
    options = {name: header[name] for name in _OPTIONS if name in header}
    scenario = scenario_of(params, calendar["periods"], **options)
    revisions, pack = _revisions(scenario, times), whole_number("pack", header["pack"], 1)
    problem = scenario.first

    steady = None
    if _STEADY in stored.file.namelist():
        file = io.BytesIO(stored.file.read(_STEADY))
        steady = archive.read(file, "Its steady solution", solution_file.FORMATS)
        if (
            scenario.periods
            or steady.params.without_purchase() != problem.params.without_purchase()
        ):
            raise ValueError("its steady solution is another product's")
    # Version 1 stores a table as it was solved: in packs, in which the lines have no stages.
    usual = [{"stages": scenario.in_packs(pack).stage_shape}] * len(revisions)
    forms = zip(calendar.get("policies", usual), revisions, strict=True)
    if steady and header["version"] == 1:
        policies = [as_policy(steady)]
    else:
        policies = [_policy(stored, n, *both, scenario, pack) for n, both in enumerate(forms)]

    if header["version"] == 1:
        assert policies[0].table
        today = limits_near(problem, policies[0].table, scenario.start, scenario.delivery_stage)
        return_value = stock_values(problem.params).returned
    else:
        today = Policy.from_dict(header["limits"]).applied_to(problem.params)
        return_value = finite_number("return_value", header["return_value"])

    rows = [dict(row) for row in calendar["rows"] or ()]
    if scenario.periods and len(rows) != len(scenario.periods):
        raise ValueError("its figures do not fit its calendar")
    low, high = header["profit_bounds"]
    bounds = float(-math.inf if low is None else low), float(math.inf if high is None else high)
    profit = finite_number("profit", header["profit"])
    return Plan(
        replan=plan_of,
        scenario=scenario,
        tol=Options(tol=header["tol"]).tol,
        revisions=revisions,
        policies=tuple(policies),
        todays_limits=today,
        return_value=return_value,
        pack=pack,
        proof=Verdict(profit, bounds, header["certified"] is True, stored.warnings()),
        known_rows=rows,
        known_steady=steady,
    )


FORMATS = {FORMAT: Format(VERSION, read)}


def _revisions(scenario: Scenario, stored: list[float]) -> tuple[float, ...]:
    times = tuple(finite_number("a revision", time) for time in stored)
    if not {period.start for period in scenario.all_periods} <= set(times):
        raise ValueError("a period has no rule")
    if times[0] != 0 or any(late <= early for early, late in pairwise(times)):
        raise ValueError("its revisions are out of order")
    return times


def _policy(
    stored: Archive, n: int, form: dict[str, Any], time: float, scenario: Scenario, pack: int
) -> Policy:
    """The policy of revision `n`: limits, a table on levels in units, or a table in packs."""
    if "limits" in form:
        return Policy.from_dict(form)
    actions = stored.array(f"actions-{n}", np.uint8, tuple(form["stages"]))
    if "levels" not in form:
        x1, x2, actions = actions_in_units(
            scenario.problem(scenario.period_at(time)), actions, pack
        )
    else:
        x1, x2 = (np.array(levels, np.int64) for levels in form["levels"])
    if (len(x1), len(x2)) != actions.shape[3:]:
        raise ValueError("its levels do not fit its table")
    return policy_of_table(scenario, time, Table(x1, x2, actions))
