"""Every rule, run through one product's later sales. This is what a worker does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pyrecover.catalogue.backtest import rivals
from pyrecover.catalogue.backtest.reviews import WEEKS_OF_MEAN
from pyrecover.catalogue.planner.policy import printed_limits
from pyrecover.catalogue.results import Result
from pyrecover.estimation.allowances import with_allowances
from pyrecover.estimation.estimates import Estimate
from pyrecover.model.decisions import ACCEPTING
from pyrecover.model.params import Params
from pyrecover.model.valuation import stock_value
from pyrecover.planning.plan import plan_quietly
from pyrecover.policies import Limits, Policy, min_max_rule
from pyrecover.simulation.history import History
from pyrecover.simulation.pricing import cost_of
from pyrecover.simulation.replicate import run_log
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.simulation.system import System


class Review(NamedTuple):
    """What was known of a product on one day."""

    #: From the start of the test, in the product's unit of time.
    time: float
    #: The rates to plan on, and those that describe the whole past. None before its first sale.
    ahead: Estimate | None = None
    past: Estimate | None = None
    #: The mean demand rate of the last `WEEKS_OF_MEAN`.
    recent_rate: float = 0.0


class Trial(NamedTuple):
    #: The product's costs and lines. Each review replaces its demand and returns.
    params: Params
    reviews: Sequence[Review]
    #: From the first review on.
    history: History
    #: A week, in the product's unit of time.
    week: float
    #: The user's own min and max.
    current: tuple[int, int] | None


def try_rules(trial: Trial) -> Result:
    """One line for each rule, whose figures are the fields of a `RuleResult`."""
    p, reviews = trial.params, trial.reviews
    if not p.remanufacturing_rate:  # It takes no returns, whatever the log holds.
        log, is_order = trial.history, trial.history.quantities > 0
        orders = History(log.times[is_order], log.quantities[is_order], log.duration)
        trial = trial._replace(history=orders)
    rules = {rivals.SOLVED: list(_solved(trial))}
    recent = [p.replace(demand_rate=review.recent_rate) for review in reviews]
    for name, weeks in rivals.COVERS.items():
        rules[name] = [rivals.cover(own, weeks * trial.week) for own in recent]
    pasts = (_with_rates(p, review.past) for review in reviews)
    longest = WEEKS_OF_MEAN * trial.week
    rules[rivals.SAFETY_STOCK] = [rivals.safety_stock(past, longest) for past in pasts]
    lines = [_run(trial, name, p, policies) for name, policies in rules.items()]
    if trial.current:
        own, policy = min_max_rule(p, *trial.current)
        lines.append(_run(trial, rivals.CURRENT, own, [policy] * len(reviews)))
    return Result(lines=lines)


def _with_rates(p: Params, found: Estimate | None) -> Params:
    rates = found.rates if found else {"demand_rate": 0.0}
    kept = {n: x for n, x in rates.items() if p.remanufacturing_rate or n.startswith("demand")}
    return p.replace(**kept)


def _solved(trial: Trial) -> Iterator[Policy]:
    """The limits that `plan` would have printed at each review.

    Each solve starts afresh, as that of `plan` does, so the two agree in every limit. Rates move
    too far in four weeks for a warm start to save time.
    """
    for review in trial.reviews:
        params = _with_rates(trial.params, review.ahead)
        if review.ahead and params.demand_rate:
            params, rate_error = with_allowances(params, review.ahead)
            limits = printed_limits(plan_quietly(params, rate_error=rate_error, threads=1))
            # Before a product's first return, its plan says nothing of returns. They are kept.
            unstated = () if limits.limits_of(ACCEPTING) else (Limits(ACCEPTING),)
            yield replace(limits, source=limits.limits + unstated)
        else:  # It has not been sold yet.
            yield rivals.up_to(params, 0)


def _run(trial: Trial, name: str, p: Params, policies: Sequence[Policy]) -> dict[str, Any]:
    levels = [_level(p, policy) for policy in policies]
    spans = [Span(review.time, x) for review, x in zip(trial.reviews, policies, strict=True)]
    system = System(p, Schedule(spans), start=(levels[0], 0), history=trial.history)
    totals, _ = run_log(system, trial.history.duration)
    means = [totals[stock] / trial.history.duration for stock in ("serviceable", "returns")]
    figures = {
        **cost_of(p, totals)._asdict(),
        "profit": totals["profit"] + stock_value(p, totals["x1"] - levels[0], totals["x2"]),
        "units_sold": int(totals["sold"]),
        "units_lost": int(totals["lost"]),
        "mean_serviceable": means[0],
        "mean_returns": means[1],
        "stock_value": stock_value(p, *means),
        "levels": levels,
    }
    return {"rule": name, "figures": figures}


def _level(p: Params, policy: Policy) -> int:
    """The policy's reorder point or base stock, as far as it fits on the shelf."""
    level, _ = policy.min_max or (0, 0)
    return min(level, p.shelf_limit or level)
