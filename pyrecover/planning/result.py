"""What `plan` returns."""

import json
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.model.checks import finite_number
from pyrecover.model.params import Params
from pyrecover.model.problem import lines_in
from pyrecover.planning import words
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Scenario
from pyrecover.planning.search import USUAL_TOLERANCE
from pyrecover.planning.today import Today, today_of
from pyrecover.policies import Policy
from pyrecover.policies.fitting import rebuilding_first
from pyrecover.policies.money import profit_sentence
from pyrecover.runtime.frames import frame
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.solver import accounts
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

_T = TypeVar("_T")


def _reading(read: Callable[["Plan"], _T]) -> cached_property[_T]:
    """An attribute of a plan that one of its parts holds."""
    return cached_property(read)


class Verdict(NamedTuple):
    """What is known of a plan's profit without simulating it."""

    #: None if only a simulation can tell.
    profit: float | None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    certified: bool = False
    warnings: tuple[PyrecoverWarning, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The most profitable policy through time, and what it earns. `plan` and `load` make one.

    Attributes:
        params: The product, as it was given.
        problem: The product in the first period, with its control.
        periods: Each has its `start`, `duration`, `end`, `label` and `params`.
        horizon: The end of the last period.
        after: What follows the horizon: "continue" or "stop".
        control: The lines that may idle, and "scrapping" if held stock may be given up.
        start: The serviceable units and the waiting returns at time 0.
        on_order: With a fixed lead time, the due time and the units of each open order.
        delivery_stage: With `lead_time_stages`, the stage of the order that is out, or else 0.
        profit_bounds: A lower and an upper bound on the most that any policy can earn. In packs,
            and with a fixed lead time, they are infinite.
        certified: Whether the bounds are within the tolerance of each other.
        warnings: What fell short, if anything.
        revisions: The times from 0 at which the policy is revised. Each period starts with one.
        worded_rule: Today's limits. At today's stocks they give `today`, but they may also rebuild
            the last few returns, which the optimal policy leaves for later.
        return_value: What one more waiting return would add to the profit, at today's stocks.
        pack: The units that were planned as one. All figures and policies count single units.

    Example:
        >>> fading = [{"duration": 30, "demand_rate": rate} for rate in (0.7, 0.4, 0.1)]
        >>> plan = pr.plan(pr.Params.example(), fading, start=(0, 60), after="stop")
        >>> plan.certified, plan.today.scrap > 0, plan.revisions[0]
        (True, True, 0.0)
    """

    # Makes the plan of another scenario, with a tolerance.
    replan: Callable[[Scenario, float], "Plan"]
    scenario: Scenario
    tol: float
    revisions: tuple[float, ...]
    # The policy of each revision.
    policies: tuple[Policy, ...]
    # The limits that give exactly `today` at today's stocks.
    todays_limits: Policy
    return_value: float
    pack: int
    # The verdict, or what works it out when it is first needed.
    proof: Verdict | Callable[[], Verdict]
    # The figures of each period, unless they have to be simulated.
    known_rows: list[accounts.Row] | None = None
    known_steady: Solution | None = None

    params = _reading(lambda plan: plan.scenario.params)
    periods = _reading(lambda plan: plan.scenario.periods)
    horizon = _reading(lambda plan: plan.scenario.horizon)
    after = _reading(lambda plan: plan.scenario.after)
    control = _reading(lambda plan: plan.scenario.control)
    start = _reading(lambda plan: plan.scenario.start)
    on_order = _reading(lambda plan: plan.scenario.on_order)
    delivery_stage = _reading(lambda plan: plan.scenario.delivery_stage)
    problem = _reading(lambda plan: plan.scenario.first)
    worded_rule = _reading(lambda plan: rebuilding_first(plan.todays_limits, plan.problem.params))
    profit_bounds = _reading(lambda plan: plan._verdict.bounds)
    certified = _reading(lambda plan: plan._verdict.certified)
    warnings = _reading(lambda plan: plan._verdict.warnings)

    @property
    def profit(self) -> float:
        """What the policy earns from `start`, discounted to time 0.

        In packs, and with a fixed lead time, it is `simulated_profit`.
        """
        return self.simulated_profit if self._verdict.profit is None else self._verdict.profit

    @cached_property
    def simulated_profit(self) -> float:
        """The profit, with all that is not known exactly simulated. It is good to about 0.5%."""
        scenario, rows = self.scenario, self._rows if self.periods else []
        left = (rows[-1]["end_serviceable"], rows[-1]["end_returns"]) if rows else self.today.stocks
        if scenario.steady:
            problem = scenario.problem(scenario.steady)
            rest = accounts.lasting_profit(problem, self._schedule, self.periods, left)
        else:
            rest = scenario.discounts[-1] * (sale_prices(self.periods[-1].params) * left).sum()
        return float(sum(row["profit"] for row in rows) + rest)

    @cached_property
    def today(self) -> Today:
        """What to do at `start`."""
        return today_of(self.todays_limits, self.scenario)

    @cached_property
    def steady(self) -> Solution | None:
        """The solution for the values that hold after the forecast. None if the product stops."""
        if self.known_steady or not self.scenario.steady:
            return self.known_steady
        return steady_solution(self.scenario, self.tol)

    @cached_property
    def scrapping_value(self) -> float:
        """`profit`, less that of the best plan that may not scrap. This makes a second plan."""
        without = replace(self.scenario, control=lines_in(self.control))
        return max(self.profit - self.replan(without, self.tol).profit, 0.0)

    def at(self, time: float) -> Policy:
        """The policy that holds at `time`.

        It has an answer in every state, but is made for the stocks that the plan expects. If yours
        have strayed far from those, plan again from where you are.

        Raises:
            InputError: If the time is negative, or the product has stopped by then.
        """
        return self.policies[self._revision_at(time)]

    def limits_at(self, time: float) -> Policy:
        """The policy at `time` as limits, which are exact at that period's expected stocks."""
        index = self._revision_at(time)
        policy, period = self.policies[index], self.scenario.period_at(self.revisions[index])
        if not (index and policy.table):
            return policy if index else self.worded_rule
        row = self._rows[bisect_right(self._rows, period.start, key=itemgetter("start")) - 1]
        stocks = round(row["mean_serviceable"]), round(row["mean_returns"])
        limits = limits_near(self.scenario.problem(period), policy.table, stocks)
        return rebuilding_first(limits, period.params)

    def params_at(self, time: float) -> Params:
        """The product, with the values that hold at `time`, or else with the last ones."""
        return self.scenario.period_at(max(finite_number("time", time), 0)).params

    def as_schedule(self) -> Schedule:
        """The policies and the parameters through time, as the simulator follows them."""
        return self._schedule

    def rows(self) -> list[accounts.Row]:
        """By period: the expected units of each flow, the stocks, and the discounted profit.

        With no forecast there is one simulated row, for one unit of time in the long run.
        """
        return [dict(row) for row in self._rows]

    def to_frame(self) -> Any:
        """`rows` as a pandas DataFrame."""
        return frame(list(self._rows[0]), (list(row.values()) for row in self._rows))

    def sentences(self) -> list[str]:
        """The policy through time: a short paragraph for each decision, and what to expect."""
        if not self.periods:
            return self.worded_rule.sentences()
        middles = [self.limits_at(p.start + p.duration / 2) for p in self.periods[1:]]
        told = words.instructions([self.worded_rule, *middles], self._rows)
        return told + words.expectations(self._rows, self.start, stops=self.after == "stop")

    @property
    def rule(self) -> str:
        """The policy in words. They are an outline, and `at` has the policy itself."""
        return " ".join(self.sentences())

    @property
    def summary(self) -> str:
        """What to do today, the policy in words, and the profit with its bounds."""
        return "\n".join([str(self.today), *self.sentences(), profit_sentence(self)])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the policy's tables, ready for JSON."""
        options = "control", "start", "on_order", "delivery_stage", "after", "pack", "revisions"
        found = {name: getattr(self, name) for name in (*options, "profit", "certified", "rule")}
        found |= {"params": self.params.to_dict(), "today": asdict(self.today)}
        found["periods"] = self._rows
        found["profit_bounds"] = [x if math.isfinite(x) else None for x in self.profit_bounds]
        found["warnings"] = [str(warning) for warning in self.warnings]
        return dict(json.loads(json.dumps(found)))  # this turns tuples into lists

    def _revision_at(self, time: float) -> int:
        moment = finite_number("time", time)
        if moment < 0 or (self.after == "stop" and moment > self.horizon * (1 + 1e-12)):
            until = f"to {self.horizon:g}, when the product stops" if self.after == "stop" else "on"
            raise InputError(f"time is {time}. The plan runs from 0 {until}.")
        return bisect_right(self.revisions, moment) - 1

    @cached_property
    def _verdict(self) -> Verdict:
        return self.proof if isinstance(self.proof, Verdict) else self.proof()

    @cached_property
    def _schedule(self) -> Schedule:
        spans = list(map(Span, self.revisions, self.policies, map(self.params_at, self.revisions)))
        names, stops = ("params", "start", "on_order", "delivery_stage"), self.after == "stop"
        same = {name: getattr(self, name) for name in names}
        return Schedule(spans, name="the plan", horizon=self.horizon or None, stops=stops, **same)

    @cached_property
    def _rows(self) -> list[accounts.Row]:
        given = self._schedule, self.periods, self.scenario.first.params
        return self.known_rows or accounts.simulate_forecast(*given)

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"Plan(profit={self.profit:.7g}, certified={self.certified}, after={self.after!r})"


def steady_solution(scenario: Scenario, tol: float, **options: Any) -> Solution:
    """What `solve` gives for the values that hold after the forecast."""
    params = scenario.all_periods[-1].params
    if params.has_fixed_lead_time:
        options["rate_error"] = scenario.rate_error
    else:
        options |= {"tol": min(tol, USUAL_TOLERANCE), "truncation": "operating"}
    return solve_quietly(params, control=scenario.control, **options)
