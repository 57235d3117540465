"""What `plan` returns."""

import dataclasses
import html
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.model.checks import finite_number
from pyrecover.model.decisions import Control
from pyrecover.model.params import Params
from pyrecover.model.problem import Box, Floats, Problem, lines_in
from pyrecover.planning import story
from pyrecover.planning.accounts import Row
from pyrecover.planning.revision import Revision
from pyrecover.planning.scenario import After, Period, Scenario
from pyrecover.planning.search import steady_solution
from pyrecover.planning.today import Today, steady_words, today_of
from pyrecover.policies.money import profit_sentence
from pyrecover.policies.worded_rule import WordedRule
from pyrecover.runtime.frames import frame
from pyrecover.solver.solution import Solution


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """The most profitable rule through time, and what it earns. `plan` and `load` make one.

    Example:
        >>> fading = [{"duration": 30, "demand_rate": rate} for rate in (0.7, 0.4, 0.1)]
        >>> plan = pr.plan(pr.Params.example(), fading, start=(0, 60), after="stop")
        >>> plan.certified, plan.today.scrap > 0, plan.revisions[0]
        (True, True, 0.0)
    """

    scenario: Scenario
    tol: float
    #: What the published rule earns from `start`, discounted to time 0. In packs, an estimate.
    profit: float
    #: (low, high) for the best profit that any rule can earn.
    profit_bounds: tuple[float, float]
    #: Whether the bounds are proved, hold `profit`, and are within the tolerance of each other.
    certified: bool
    #: What fell short, if anything.
    warnings: tuple[PyrecoverWarning, ...] = ()
    #: The units that were planned as one. All figures and rules count single units.
    pack: int = 1
    #: The rule of each revision, in order.
    rules: tuple[Revision, ...]
    #: By revision within the forecast: the expected x1 and x2, on average over its span.
    mean_stocks: Floats
    #: Gives the figures of each period.
    accounts: Callable[[], list[Row]]
    #: Plans another scenario in the same way.
    replan: Callable[[Scenario], "Plan"]
    #: `steady`, if it has been solved already.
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
        """x1 and x2 at time 0."""
        return self.scenario.start

    @property
    def delivery_stage(self) -> int:
        """That of the order that is out at time 0, or 0 if none is."""
        return self.scenario.delivery_stage

    @property
    def problem(self) -> Problem:
        """The values at time 0, as a steady problem."""
        return self.rules[0].problem

    @cached_property
    def revisions(self) -> tuple[float, ...]:
        """The times at which the rule is revised, from 0. Each period starts with one."""
        return tuple(rule.start for rule in self.rules)

    @cached_property
    def today(self) -> Today:
        """What to do at `start`."""
        return today_of(self.rules[0], self.start, self.delivery_stage)

    @cached_property
    def steady(self) -> Solution | None:
        """The solution for the values that hold after the forecast. None if the product stops."""
        if self.known_steady or not self.scenario.steady:
            return self.known_steady
        return steady_solution(self.scenario, self.tol)

    @cached_property
    def worded_rule(self) -> WordedRule:
        """The rule for now in words. With no forecast it is the steady one, and holds for ever."""
        if self.periods or self.steady is None:
            return self.rules[0].worded_rule
        return steady_words(self.steady, self.today)

    @cached_property
    def scrapping_value(self) -> float:
        """`profit`, less that of the best plan that may not scrap. This makes a second plan."""
        if not self.scenario.can_scrap:
            return 0.0
        without = dataclasses.replace(self.scenario, control=lines_in(self.control))
        return max(self.profit - self.replan(without).profit, 0.0)

    def at(
        self,
        time: float,
        delivery_stage: int = 0,
        manufacturing_stage: int = 0,
        remanufacturing_stage: int = 0,
    ) -> Revision:
        """The rule that holds at `time`. The stages are as in `Solution.at`.

        Raises:
            InputError: If the time is negative or the product has stopped by then, or if it has no
                such stage.
        """
        moment = finite_number("time", time)
        if moment < 0 or (self.after == "stop" and moment > self.horizon * (1 + 1e-12)):
            until = f"to {self.horizon:g}, when the product stops" if self.after == "stop" else "on"
            raise InputError(f"time is {time}. The plan runs from 0 {until}.")
        rule = self.rules[bisect_right(self.revisions, moment) - 1]
        return rule.at(delivery_stage, manufacturing_stage, remanufacturing_stage)

    def params_at(self, time: float) -> Params:
        """The product, with the values that hold at `time`, or else with the last ones."""
        return self.at(min(finite_number("time", time), self.horizon)).params

    def rows(self) -> list[Row]:
        """By period: the expected units of each flow, the stocks, and the discounted profit.

        With no forecast there is one row, for one unit of time in the long run.
        """
        return [dict(row) for row in self._rows]

    def to_frame(self) -> Any:
        """`rows` as a pandas DataFrame."""
        return frame(list(self._rows[0]), (list(row.values()) for row in self._rows))

    def sentences(self) -> list[str]:
        """The rule through time: a short paragraph for each decision, and what to expect."""
        if not self.periods:
            return self.worded_rule.sentences()
        middles = [self.at(period.start + period.duration / 2) for period in self.periods[1:]]
        told = story.instructions([self.rules[0], *middles], self._rows)
        told += story.expectations(self._rows, self.start, stops=self.after == "stop")
        if self.after == "continue":
            told.append(f"After {story.period_title(self._rows[-1])}, follow the steady rule.")
        return told

    @property
    def rule(self) -> str:
        """The rule in words. They are an outline, and `at` has the exact rule."""
        return " ".join(self.sentences())

    @property
    def summary(self) -> str:
        """What to do today, the rule in words, and the profit with its bounds."""
        return "\n".join([str(self.today), *self.sentences(), profit_sentence(self)])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the rule's tables, ready for JSON."""
        return {
            "params": self.params.to_dict(),
            "control": list(self.control),
            "start": list(self.start),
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

    @cached_property
    def _rows(self) -> list[Row]:
        return self.accounts()

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return (
            f"Plan(profit={self.profit:.7g}, certified={self.certified}, "
            f"periods={len(self.periods)}, revisions={len(self.rules)}, after={self.after!r})"
        )

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines())
