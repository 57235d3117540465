"""`plan`: the rule through time, for a forecast and today's stocks."""

import dataclasses
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyrecover.errors import unknown_name
from pyrecover.model.decisions import CONTROLS
from pyrecover.model.params import ParamsLike
from pyrecover.planning import publish
from pyrecover.planning.accounts import Row
from pyrecover.planning.baseline import BaselineChain
from pyrecover.planning.chain import Chain
from pyrecover.planning.fluid import fluid_path
from pyrecover.planning.result import Plan
from pyrecover.planning.revision import Revision
from pyrecover.planning.risks import crude_bounds
from pyrecover.planning.scenario import Forecast, Scenario, scenario_of
from pyrecover.planning.search import FoundPlan, search, steady_solution
from pyrecover.runtime.machine import usable_cores
from pyrecover.solver.engines.boxes import contains
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution

_OPTIONS = ("start", "after", "control", "tol", "delivery_stage", "threads", "backend")


def plan(
    params: ParamsLike,
    forecast: Forecast | None = None,
    *,
    start: Iterable[int] = (0, 0),
    after: str = "continue",
    control: str | Iterable[str] = CONTROLS,
    tol: float = 1e-3,
    delivery_stage: int = 0,
    threads: int | None = None,
    backend: str = "native",
    **unknown: Any,
) -> Plan:
    """Find the most profitable rule for rates that change, from the stocks on hand.

    Args:
        params: A `Params`, or a mapping keyed by field name or symbol. It needs interest, unless
            the product stops.
        forecast: A list of mappings, or a DataFrame, with one entry for each period. Each has a
            `duration`, and may have a `label` and new values for any rate, price or cost. What it
            leaves out is as in `params`. With none, the rates are steady.
        start: The serviceable units and the returns on hand.
        after: "continue" if the last period's values hold for ever, or "stop" if both stocks are
            then sold off.
        control: What is left to the rule: "manufacturing", "remanufacturing" and "scrapping".
        tol: How far below the best profit the rule's may be, as a share of it.
        delivery_stage: 0 with no order out, and 1 to `lead_time_stages` with one.
        threads: All usable cores by default. The answer does not depend on it.
        backend: "native", or "numpy" for the baseline of the backward sweeps.
        **unknown: Refused, with the nearest option suggested.

    Returns:
        The rule at each time, its profit, and bounds on the best profit. Whenever they fall short,
        a `ConvergenceWarning` or a `TruncationWarning` is issued, and kept in the plan.

    Raises:
        InputError: If a parameter, a period or an option is not legal. It names the period.
        TooLargeError: Past 2,000 periods, or past the limit on work of docs/forecast.md.

    Example:
        >>> season = [{"duration": 20, "demand_rate": rate} for rate in (0.3, 0.3, 1.2, 0.3)]
        >>> plan = pr.plan(pr.Params.example(), season, after="stop")
        >>> before, after = (plan.at(time).manufacture_below[0] for time in (30, 70))
        >>> plan.certified, bool(before > after)
        (True, True)
    """
    made = plan_quietly(
        params,
        forecast,
        start=start,
        after=after,
        control=control,
        tol=tol,
        delivery_stage=delivery_stage,
        threads=threads,
        backend=backend,
        **unknown,
    )
    for warning in made.warnings:
        warnings.warn(warning, stacklevel=2)
    return made


def plan_quietly(
    params: ParamsLike,
    forecast: Forecast | None = None,
    *,
    start: Iterable[int] = (0, 0),
    after: str = "continue",
    control: str | Iterable[str] = CONTROLS,
    tol: float = 1e-3,
    delivery_stage: int = 0,
    **given: Any,
) -> Plan:
    """`plan`, with its warnings only recorded in the plan."""
    for name in given.keys() - _OPTIONS:
        raise unknown_name("option", name, _OPTIONS)
    options = Options(tol=tol, **given)
    scenario = scenario_of(
        params, forecast, start=start, after=after, control=control, delivery_stage=delivery_stage
    )
    return Planner(options.tol, options.threads, options.backend)(scenario)


@dataclass(frozen=True)
class Planner:
    """The options of a plan, which it keeps in order to work out more when asked."""

    tol: float
    threads: int | None = None
    backend: str = "native"

    def __call__(self, scenario: Scenario) -> Plan:
        return self._through_time(scenario) if scenario.periods else self._steady(scenario)

    def steady_rows(self, scenario: Scenario) -> list[Row]:
        assert scenario.steady
        from_empty = dataclasses.replace(scenario, start=(0, 0), delivery_stage=0)
        return [publish.steady_row(scenario.steady, self._search(from_empty))]

    def _search(self, scenario: Scenario, steady: Solution | None = None) -> FoundPlan:
        chain = BaselineChain if self.backend == "numpy" else Chain
        return search(scenario, self.tol, chain, self.threads or usable_cores(), steady)

    def _through_time(self, scenario: Scenario) -> Plan:
        found = self._search(scenario)
        return Plan(
            scenario=scenario,
            tol=self.tol,
            rules=publish.rules_of(scenario, found),
            mean_stocks=publish.mean_stocks_of(found),
            accounts=partial(list, publish.rows_of(scenario, found)),
            replan=self,
            known_steady=found.steady,
            **publish.verdict_of(scenario, found, self.tol)._asdict(),
        )

    def _steady(self, scenario: Scenario) -> Plan:
        """The steady solution. Its proof is for empty stocks, so another start needs its own."""
        solution = steady_solution(scenario, self.tol, self.threads)
        rules, start = steady_rules(scenario, solution), scenario.start
        verdict = publish.PlanVerdict(
            *(getattr(solution, name) for name in publish.PlanVerdict._fields)
        )
        if start == (0, 0) and not scenario.delivery_stage:
            pass
        elif solution.pack > 1 and contains(solution.box, start):
            low, high = crude_bounds(scenario, fluid_path(scenario))
            profit = min(max(float(solution.at(scenario.delivery_stage).value[start]), low), high)
            verdict = verdict._replace(profit=profit, profit_bounds=(low, high))
        else:
            found = self._search(scenario, solution)
            verdict = publish.verdict_of(scenario, found, self.tol)
            if not contains(solution.box, start):
                rules = publish.rules_of(scenario, found)
        return Plan(
            scenario=scenario,
            tol=self.tol,
            rules=rules,
            mean_stocks=np.zeros((0, 2)),
            accounts=partial(self.steady_rows, scenario),
            replan=self,
            known_steady=solution,
            **verdict._asdict(),
        )


def steady_rules(scenario: Scenario, solution: Solution) -> tuple[Revision, ...]:
    (period,) = scenario.all_periods
    return (Revision(0.0, math.inf, period, solution.unbounded_rule, scenario.stage_shape),)
