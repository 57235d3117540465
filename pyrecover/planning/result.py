"""What `plan` returns."""

import dataclasses
import html
import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.model.checks import finite_number
from pyrecover.model.decisions import Control
from pyrecover.model.events import STOCKS
from pyrecover.model.packs import actions_in_units
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Problem, lines_in
from pyrecover.planning import accounts, words
from pyrecover.planning.accounts import Row
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import After, Period, Scenario
from pyrecover.planning.search import USUAL_TOLERANCE
from pyrecover.planning.today import Today, today_of
from pyrecover.policies import ALL_DECISIONS, Policy, Table
from pyrecover.policies.money import profit_sentence
from pyrecover.runtime.frames import frame
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly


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
        revisions: The times from 0 at which the policy is revised. Each period starts with one.
        worded_rule: Today's limits. At today's stocks they give exactly `today`.
        return_value: What one more waiting return would add to the profit, at today's stocks.
        pack: The units that were planned as one. All figures and policies count single units.

    Example:
        >>> fading = [{"duration": 30, "demand_rate": rate} for rate in (0.7, 0.4, 0.1)]
        >>> plan = pr.plan(pr.Params.example(), fading, start=(0, 60), after="stop")
        >>> plan.certified, plan.today.scrap > 0, plan.revisions[0]
        (True, True, 0.0)
    """

    scenario: Scenario
    tol: float
    revisions: tuple[float, ...]
    # By revision: its policy, or the table of actions in packs from which `at` makes one.
    sources: tuple[Policy | Actions, ...]
    worded_rule: Policy
    return_value: float
    pack: int
    # The verdict, or what works it out when it is first needed.
    proof: Verdict | Callable[[], Verdict]
    # By revision that has a table: the expected x1 and x2, at which its limits are read.
    mean_stocks: Sequence[Sequence[float]] = ()
    # The figures of each period, unless they have to be simulated.
    known_rows: list[Row] | None = None
    known_steady: Solution | None = None

    @property
    def params(self) -> Params:
        """The product, as it was given."""
        return self.scenario.params

    @property
    def periods(self) -> tuple[Period, ...]:
        """Each has its `start`, `duration`, `end`, `label` and `params`."""
        return self.scenario.periods

    @property
    def horizon(self) -> float:
        """The end of the last period."""
        return self.scenario.horizon

    @property
    def after(self) -> After:
        """What follows the horizon: "continue" or "stop"."""
        return self.scenario.after

    @property
    def control(self) -> tuple[Control, ...]:
        """The lines that may idle, and "scrapping" if held stock may be given up."""
        return self.scenario.control

    @property
    def start(self) -> Box:
        """The serviceable units and the waiting returns at time 0."""
        return self.scenario.start

    @property
    def on_order(self) -> tuple[tuple[float, int], ...]:
        """With a fixed lead time, the due time and the units of each open order."""
        return self.scenario.on_order

    @property
    def delivery_stage(self) -> int:
        """With `lead_time_stages`, the stage of the order that is out, or 0 if none is."""
        return self.scenario.delivery_stage

    @property
    def problem(self) -> Problem:
        """The values at time 0, as a steady problem."""
        return self.scenario.problem(self.scenario.all_periods[0])

    @cached_property
    def profit(self) -> float:
        """What the policy earns from `start`, discounted to time 0.

        In packs, and with a fixed lead time, it is the mean of a simulation.
        """
        if self._verdict.profit is not None:
            return self._verdict.profit
        return min(self.simulated_profit, self.profit_bounds[1])  # only noise can pass the bound

    @cached_property
    def simulated_profit(self) -> float:
        """The profit by a simulation with a fixed seed, which is good to about half a percent."""
        scenario, profit, stocks = self.scenario, 0.0, np.array(self.today.stocks, float)
        if self.periods:
            profit = sum(row["profit"] for row in self._simulated_rows)
            stocks[:] = [self._simulated_rows[-1][f"end_{stock.name}"] for stock in STOCKS]
        if scenario.steady:
            return profit + accounts.simulate_afterwards(scenario, self._schedule, stocks.tolist())
        fetched = (sale_prices(self.periods[-1].params) * stocks).sum()
        return profit + scenario.discounts[-1] * float(fetched)

    @property
    def profit_bounds(self) -> tuple[float, float]:
        """A lower and an upper bound on the most that any policy can earn."""
        return self._verdict.bounds

    @property
    def certified(self) -> bool:
        """Whether the bounds hold `profit`, and are within the tolerance of each other."""
        return self._verdict.certified

    @property
    def warnings(self) -> tuple[PyrecoverWarning, ...]:
        """What fell short, if anything."""
        return self._verdict.warnings

    @cached_property
    def today(self) -> Today:
        """What to do at `start`."""
        return today_of(self.worded_rule, self.scenario)

    @cached_property
    def steady(self) -> Solution | None:
        """The solution for the values that hold after the forecast. None if the product stops."""
        if self.known_steady or not self.scenario.steady:
            return self.known_steady
        return steady_solution(self.scenario, self.tol)

    @cached_property
    def scrapping_value(self) -> float:
        """`profit`, less that of the best plan that may not scrap. This makes a second plan."""
        from pyrecover.planning.plan import plan_of  # that module imports this one

        if not self.scenario.can_scrap:
            return 0.0
        without = dataclasses.replace(self.scenario, control=lines_in(self.control))
        return max(self.profit - plan_of(without, self.tol).profit, 0.0)

    def at(self, time: float) -> Policy:
        """The policy that holds at `time`.

        It has an answer in every state, but is made for the stocks that the plan expects. If yours
        have strayed far from those, plan again from where you are.

        Raises:
            InputError: If the time is negative, or the product has stopped by then.
        """
        return self._policy(self._revision_at(time))

    def limits_at(self, time: float) -> Policy:
        """The policy at `time` as limits, which are exact at the stocks that are expected then."""
        index = self._revision_at(time)
        source = self.sources[index]
        if not index:
            return self.worded_rule
        if isinstance(source, Policy):
            return source
        x1, x2 = map(round, self.mean_stocks[min(index, len(self.mean_stocks) - 1)])
        problem = self.scenario.problem(self.scenario.period_at(self.revisions[index]))
        return limits_near(problem, Table.of(source, self.pack), (x1, x2))

    def params_at(self, time: float) -> Params:
        """The product, with the values that hold at `time`, or else with the last ones."""
        return self.scenario.period_at(max(finite_number("time", time), 0)).params

    def as_schedule(self) -> Schedule:
        """The policies and the parameters through time, as the simulator follows them."""
        return self._schedule

    def rows(self) -> list[Row]:
        """By period: the expected units of each flow, the stocks, and the discounted profit.

        With no forecast there is one simulated row, for one unit of time in the long run.
        """
        return [dict(row) for row in self.known_rows or self._simulated_rows]

    def to_frame(self) -> Any:
        """`rows` as a pandas DataFrame."""
        rows = self.rows()
        return frame(list(rows[0]), (list(row.values()) for row in rows))

    def sentences(self) -> list[str]:
        """The policy through time: a short paragraph for each decision, and what to expect."""
        if not self.periods:
            return self.worded_rule.sentences()
        rows = self.rows()
        middles = [self.limits_at(p.start + p.duration / 2) for p in self.periods[1:]]
        told = words.instructions([self.worded_rule, *middles], rows)
        told += words.expectations(rows, self.start, stops=self.after == "stop")
        if self.after == "continue":
            told.append(f"After {words.period_title(rows[-1])}, follow the steady rule.")
        return told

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
        return {
            "params": self.params.to_dict(),
            "control": list(self.control),
            "start": list(self.start),
            "on_order": [list(order) for order in self.on_order],
            "delivery_stage": self.delivery_stage,
            "after": self.after,
            "pack": self.pack,
            "profit": self.profit,
            "profit_bounds": [x if math.isfinite(x) else None for x in self.profit_bounds],
            "certified": self.certified,
            "warnings": [str(warning) for warning in self.warnings],
            "today": dataclasses.asdict(self.today) | {"stocks": list(self.today.stocks)},
            "rule": self.rule,
            "revisions": list(self.revisions),
            "periods": self.rows(),
        }

    def _revision_at(self, time: float) -> int:
        moment = finite_number("time", time)
        if moment < 0 or (self.after == "stop" and moment > self.horizon * (1 + 1e-12)):
            until = f"to {self.horizon:g}, when the product stops" if self.after == "stop" else "on"
            raise InputError(f"time is {time}. The plan runs from 0 {until}.")
        return bisect_right(self.revisions, moment) - 1

    def _policy(self, index: int) -> Policy:
        source, time = self.sources[index], self.revisions[index]
        if isinstance(source, Policy):
            return source
        problem = self.scenario.problem(self.scenario.period_at(time))
        table = table_in_units(problem, source, self.pack)
        return Policy(table, f"the plan's rule at time {time:g}", self.params.purchase_lot)

    @cached_property
    def _verdict(self) -> Verdict:
        return self.proof if isinstance(self.proof, Verdict) else self.proof()

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule(
            [Span(t, self._policy(n), self.params_at(t)) for n, t in enumerate(self.revisions)],
            params=self.params,
            name="the plan",
            start=self.start,
            on_order=self.on_order,
            delivery_stage=self.delivery_stage,
            horizon=self.horizon or None,
            stops=self.after == "stop",
        )

    @cached_property
    def _simulated_rows(self) -> list[Row]:
        return accounts.simulate_forecast(self.scenario, self._schedule)

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return (
            f"Plan(profit={self.profit:.7g}, certified={self.certified}, "
            f"periods={len(self.periods)}, revisions={len(self.revisions)}, after={self.after!r})"
        )

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines())


def table_in_units(problem: Problem, actions: Actions, pack: int) -> Table:
    """A plan's table of actions, which goes on past its box as it does at the border."""
    table = Table(*actions_in_units(problem, actions, pack)) if pack > 1 else Table.of(actions)
    return dataclasses.replace(table, settled=(ALL_DECISIONS, ALL_DECISIONS))


def steady_solution(
    scenario: Scenario, tol: float, threads: int | None = None, initial: Solution | None = None
) -> Solution:
    """What `solve` gives for the values that hold after the forecast."""
    params, options = (
        scenario.all_periods[-1].params,
        dict[str, Any](rate_error=scenario.rate_error),
    )
    if not params.has_fixed_lead_time:
        options = {"tol": min(tol, USUAL_TOLERANCE), "truncation": "operating"}
    return solve_quietly(
        params, control=scenario.control, threads=threads, initial=initial, **options
    )
