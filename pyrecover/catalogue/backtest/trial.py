"""Every rule, run through one product's later sales."""

import datetime
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pyrecover.catalogue.backtest import rules
from pyrecover.catalogue.backtest.costs import Costs, at_cost, costs_of
from pyrecover.catalogue.backtest.reviews import WEEKS_OF_MEAN
from pyrecover.errors import PyrecoverError, TruncationWarning
from pyrecover.model.params import Params
from pyrecover.policies.convert import Policy
from pyrecover.policies.min_max import min_max_rule
from pyrecover.simulation.history import History
from pyrecover.simulation.replay import replay
from pyrecover.simulation.schedule import RuleSpan, Schedule
from pyrecover.solver.solution import Solution


class Review(NamedTuple):
    """What was known of a product on one day."""

    day: datetime.date
    #: From the start of the test, in the product's unit of time.
    time: float
    #: With the rates to plan on, and with those that describe the whole past.
    ahead: Params
    past: Params
    #: The mean demand of a week, over the last `WEEKS_OF_MEAN`.
    weekly: float


class TrialTask(NamedTuple):
    reviews: Sequence[Review]
    #: From the first review on.
    history: History
    #: A week, in the product's unit of time.
    week: float
    #: The user's own min and max.
    current: tuple[int, int] | None


@dataclass(frozen=True)
class RuleResult:
    """What a rule did on one product, or on several together. No figure is discounted."""

    costs: Costs
    #: With stock valued at cost at both ends, and before interest.
    profit: float
    units_sold: int
    units_lost: int
    mean_serviceable: float
    mean_returns: float
    #: The mean of both stocks, at cost.
    stock_value: float
    #: The base stock or the reorder point that was set at each review.
    levels: tuple[int, ...]

    @property
    def avoidable_cost(self) -> float:
        return sum(self.costs)

    @property
    def fill_rate(self) -> float | None:
        """None if nothing was ordered."""
        ordered = self.units_sold + self.units_lost
        return self.units_sold / ordered if ordered else None

    @property
    def mean_stock(self) -> float:
        return self.mean_serviceable + self.mean_returns

    def __add__(self, other: "RuleResult") -> "RuleResult":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        costs = Costs(*map(sum, zip(self.costs, other.costs, strict=True)))
        levels = tuple(map(sum, zip(self.levels, other.levels, strict=True)))
        return replace(RuleResult(**sums), costs=costs, levels=levels)


class Trial(NamedTuple):
    #: By rule. Empty if the product could not be tested, and then `messages` says why.
    outcomes: dict[str, RuleResult]
    messages: Sequence[str] = ()


class Tested(NamedTuple):
    """One row of the table of costs."""

    name: str
    #: Its cells in the columns that identify it.
    key: tuple[Any, ...]
    #: By rule. Empty if it could not be tested.
    outcomes: Mapping[str, RuleResult]
    #: Why not, or what is doubtful.
    message: str | None

    @property
    def status(self) -> str:
        return "failed" if not self.outcomes else "warning" if self.message else "ok"


def try_rules(task: TrialTask) -> Trial:
    """It raises nothing of its own, so that one product cannot stop the rest."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings():
            # Stock that an earlier rule built often lies beyond what a later one was solved for.
            warnings.simplefilter("ignore", TruncationWarning)
            outcomes = {
                name: _run(task, p, policies) for name, p, policies in _rules(task, messages)
            }
    except (PyrecoverError, MemoryError) as error:
        return Trial({}, [str(error) or "There is not enough memory."])
    return Trial(outcomes, messages)


def _rules(
    task: TrialTask, messages: list[str]
) -> Iterator[tuple[str, Params, Sequence[Policy | Solution]]]:
    """Each rule's name, the product as it runs it, and its policy from each review on."""
    params = task.reviews[0].ahead
    yield rules.SOLVED, params, _solved(task.reviews, messages)
    for name, weeks in rules.COVERS.items():
        yield name, params, [rules.up_to(params, round(weeks * r.weekly)) for r in task.reviews]
    longest = WEEKS_OF_MEAN * task.week
    levels = [rules.safety_stock(review.past, longest) for review in task.reviews]
    yield rules.SAFETY_STOCK, params, [rules.up_to(params, level) for level in levels]
    if task.current:
        own, policy = min_max_rule(params, *task.current)
        yield rules.CURRENT, own, [policy] * len(task.reviews)


def _solved(reviews: Sequence[Review], messages: list[str]) -> list[Policy | Solution]:
    policies: list[Policy | Solution] = []
    for review in reviews:
        if not review.ahead.demand_rate:  # not sold yet, so there is nothing to solve for
            policies.append(rules.up_to(review.ahead, 0))
            continue
        try:
            solution = rules.solve_for(review.ahead)
        except PyrecoverError as error:
            if not any(isinstance(policy, Solution) for policy in policies):
                raise
            messages.append(f"On {review.day} it kept its last rule, as solving failed: {error}")
            policies.append(policies[-1])
            continue
        if not solution.converged:
            messages.append(f"The rule of {review.day} did not converge.")
        policies.append(solution)
    return policies


def _run(task: TrialTask, params: Params, policies: Sequence[Policy | Solution]) -> RuleResult:
    levels = tuple(rules.level_of(params, policy) for policy in policies)
    spans = [RuleSpan(r.time, policy) for r, policy in zip(task.reviews, policies, strict=True)]
    run = replay(params, Schedule(spans, solves_on=False), task.history, start=(levels[0], 0))
    return RuleResult(
        costs_of(params, run),
        run.profit + at_cost(params, *run.end) - at_cost(params, *run.start),
        run.totals["sold"],
        run.totals["lost"],
        run.mean_serviceable,
        run.mean_returns,
        at_cost(params, run.mean_serviceable, run.mean_returns),
        levels,
    )
