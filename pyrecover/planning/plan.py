"""`plan`: the policy through time, for a forecast and today's stocks.

There are three routes to a plan. A fixed lead time takes the inventory-position model. Otherwise, a
forecast takes the search, and with no forecast the plan is the steady solution.
"""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyrecover.errors import ConvergenceWarning, TruncationWarning, unknown_name
from pyrecover.model.params import Params, ParamsLike
from pyrecover.model.problem import Box, Floats
from pyrecover.model.valuation import stock_values
from pyrecover.planning.limits import limits_near
from pyrecover.planning.packs import policy_in_units
from pyrecover.planning.purchasing import PositionPlan
from pyrecover.planning.result import Plan, Verdict, steady_solution
from pyrecover.planning.scenario import Forecast, Scenario, scenario_of
from pyrecover.planning.search import USUAL_TOLERANCE, Search
from pyrecover.planning.today import highest_level, today_of
from pyrecover.runtime.machine import usable_cores
from pyrecover.simulation.system import OnOrder
from pyrecover.solver.accounts import row_of
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution

# A plan in packs that needs fewer lots than this is compared with one that never orders.
_FEW_ORDERS = 2
# Stock within this share of a side is clear of its edge.
_CLEAR_OF_EDGE = 0.85


def plan(
    params: ParamsLike,
    forecast: Forecast | None = None,
    *,
    start: Iterable[int] = (0, 0),
    on_order: OnOrder = 0,
    after: str = "continue",
    control: str | Iterable[str] = "all",
    tol: float = 1e-3,
    delivery_stage: int = 0,
    threads: int | None = None,
    rate_error: float = 0.0,
    **unknown: Any,
) -> Plan:
    """Find the most profitable policy for rates that change, from the stocks on hand.

    Args:
        params: A `Params`, or a mapping keyed by field name or symbol. It needs interest, unless
            the product stops.
        forecast: A list of mappings, or a DataFrame, with one entry for each period. Each has a
            `duration`, and may have a `label` and new values for any rate, price or cost. What it
            leaves out is as in `params`. With none, the rates are steady.
        start: The serviceable units and the returns on hand.
        on_order: The units on order, or a list of (due time, units). Units without a time are due
            in half a lead time. With `lead_time_stages`, any units mean that one lot is out.
        after: "continue" if the last period's values hold for ever, or "stop" if both stocks are
            then sold off.
        control: What is left to the policy. "both" lets both lines idle, and "all" also lets held
            stock be given up. Unlike in `solve`, the default is "all".
        tol: How far below the best profit the policy's may be, as a share of it.
        delivery_stage: With `lead_time_stages`, how far the order that is out has come, from 1.
        threads: All usable cores by default. The answer does not depend on it.
        rate_error: With a fixed lead time, the coefficient of variation of the true demand rate
            around the forecast, over a lead time.
        **unknown: Refused, with the nearest option suggested.

    Returns:
        The policy at each time, its profit, and bounds on the best profit. Where these fall
        short, a `ConvergenceWarning` or a `TruncationWarning` is issued, and kept in the plan. A
        plan with a fixed lead time has no bounds, and no warning of that.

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
    for name in unknown:
        raise unknown_name("option", name, plan.__kwdefaults__ or ())
    options = Options(tol=tol, threads=threads, rate_error=rate_error)
    given = start, after, control, delivery_stage, on_order, options.rate_error
    made = plan_of(scenario_of(params, forecast, *given), options.tol, options.threads)
    for warning in made.warnings:
        warnings.warn(warning, stacklevel=2)
    return made


def plan_quietly(params: ParamsLike, forecast: Forecast | None = None, **given: Any) -> Plan:
    """`plan`, with its warnings only recorded."""
    options = Options(tol=given.pop("tol", USUAL_TOLERANCE), threads=given.pop("threads", None))
    return plan_of(scenario_of(params, forecast, **given), options.tol, options.threads)


def plan_of(scenario: Scenario, tol: float, threads: int | None = None) -> Plan:
    """The plan for input that has been checked."""
    threads = threads or usable_cores()
    if scenario.params.has_fixed_lead_time:
        return _bought_plan(scenario, tol, threads)
    if scenario.periods:
        made = _searched_plan(scenario, tol, threads)
    else:
        made = _steady_plan(scenario, tol, threads)
    if made.pack > 1 and not scenario.delivery_stage and _needs_few_orders(scenario):
        # Packs exaggerate the risk of running out, and a large lot forces coarse packs. Both can
        # make an order look better than it is.
        alone = plan_of(scenario.changed(Params.without_purchase), tol, threads)
        if alone.simulated_profit > made.simulated_profit:
            proof = Verdict(alone.profit, warnings=made.warnings)
            return replace(alone, scenario=scenario, proof=proof)
    return made


_new_plan = partial(Plan, plan_of)


def _needs_few_orders(scenario: Scenario) -> bool:
    lacking = 0.0
    for period in scenario.changed(Params.without_purchase).all_periods:
        p = period.params
        lacking += max(p.demand_rate - p.most_supply, 0) * period.discounted_duration
    return 0 < lacking < _FEW_ORDERS * scenario.params.purchase_lot


def _steady_plan(scenario: Scenario, tol: float, threads: int) -> Plan:
    solution = steady_solution(scenario, tol, threads=threads)
    problem, (x1, x2) = solution.problem, scenario.start
    # A pile of returns calls for levels of the shelf that a solve from empty stocks never needs.
    is_pile = x2 >= solution.solved_box[1] != problem.limits[1]
    policy = solution.policy_for(problem.within_limits((0, 0) if is_pile else (x1 + 1, x2 + 1)))
    assert policy.table
    limits = limits_near(problem, policy.table, scenario.start, scenario.delivery_stage)
    if is_pile or highest_level(limits, scenario) > policy.table.solved_box[0]:
        return replace(_searched_plan(scenario, tol, threads), known_steady=solution)
    x1, x2 = today_of(limits, scenario).stocks
    worth = _value_after_waiting(scenario, x1, x2)
    if x1 <= solution.box[0] and x2 < solution.box[1] and solution.pack == 1:
        worth = _return_value(scenario, solution.at(scenario.delivery_stage).value, 1, (x1, x2))
    proof = partial(_steady_verdict, scenario, solution, tol, threads)
    made = _new_plan(scenario, tol, (0.0,), (policy,), limits, worth, solution.pack, proof)
    return replace(made, known_steady=solution)


def _steady_verdict(scenario: Scenario, solution: Solution, tol: float, threads: int) -> Verdict:
    """A solution's figures are for empty stocks, so any other start needs its own."""
    bounds, remarks = solution.profit_bounds, solution.warnings
    if solution.pack > 1:
        return Verdict(None, warnings=remarks)
    if scenario.start == (0, 0) and not scenario.delivery_stage:
        return Verdict(solution.profit, bounds, solution.certified, remarks)
    return _verdict(Search(scenario, tol, threads), tol)


def _value_after_waiting(scenario: Scenario, x1: int, x2: int) -> float:
    """A return's value at cost, less holding and interest until the line and demand get to it."""
    p = scenario.first.params
    good, held = p.remanufacturing_yield, p.return_holding_cost / p.alpha
    for_demand = (x1 + scenario.units_on_order + good * x2, p.demand_rate - good * p.return_rate)
    for_line = (x2, p.remanufacturing_rate - p.return_rate)
    wait = max(ahead / rate if rate > 0 else math.inf for ahead, rate in (for_demand, for_line))
    worth = (stock_values(p).returned + held) * math.exp(-p.alpha * wait) - held
    return max(worth, p.salvage_value)


def _bought_plan(scenario: Scenario, tol: float, threads: int) -> Plan:
    if not scenario.periods:
        policy = best_policy(scenario.first, scenario.rate_error, scenario.position)
        worth = _value_after_waiting(scenario, *today_of(policy, scenario).stocks)
        return _new_plan(scenario, tol, (0.0,), (policy,), policy, worth, 1, Verdict(None))
    found = PositionPlan(scenario, threads)
    times, policies = zip(*found.revisions().items(), strict=True)
    x1, x2 = today_of(policies[0], scenario).stocks
    worth = _return_value(scenario, found.values, found.pack, (x1 + scenario.units_on_order, x2))
    return _new_plan(scenario, tol, times, policies, policies[0], worth, found.pack, Verdict(None))


def _searched_plan(scenario: Scenario, tol: float, threads: int) -> Plan:
    found, stage = Search(scenario, tol, threads), scenario.delivery_stage
    last, pack = found.last, found.pack
    times = [span.start for spans in last.spans for span in spans]
    times += [scenario.horizon] if scenario.steady else []
    values = last.value.values[:: math.prod(last.scenario.stage_shape[1:])].swapaxes(1, 2)
    given = zip(times, last.tables, strict=True)
    policies = [policy_in_units(scenario, t, x, pack, values) for t, x in given]
    room = np.full(2, np.inf)
    if scenario.steady and scenario.periods:
        # Stock that would still be past the steady box at the horizon is given up for that reason.
        left = last.expected[-1].end_stocks
        room = pack * np.maximum(_CLEAR_OF_EDGE * np.array(last.chains[-1].box) - left, 0)
    assert policies[0].table
    limits = limits_near(scenario.first, policies[0].table, scenario.start, stage, room.tolist())
    worth = _return_value(scenario, values[stage], pack, today_of(limits, scenario).stocks)
    exact = enumerate(last.expected if pack == 1 else ())
    rows = [row_of(n + 1, scenario.periods[n], x.units, x.end_stocks, x.profit) for n, x in exact]
    proof = _verdict(found, tol)
    return _new_plan(scenario, tol, tuple(times), tuple(policies), limits, worth, pack, proof, rows)


def _return_value(scenario: Scenario, values: Floats, pack: int, stocks: Box) -> float:
    """From the values at time 0, by [x1, x2] in packs. A return can always be disposed of."""
    salvage = scenario.first.params.salvage_value
    column = values[min(round(stocks[0] / pack), len(values) - 1)]
    gains = np.append(np.diff(column) / pack, salvage)
    return max(float(gains[min(stocks[1] // pack, len(gains) - 1)]), salvage)


def _verdict(found: Search, tol: float) -> Verdict:
    if found.pack > 1:
        text = f"This product is so large that it was planned in packs of {found.pack:,} units."
        warning = TruncationWarning(f"{text} The profit is simulated.", topic="packs")
        return Verdict(None, warnings=(warning,))
    error = (found.bounds[1] - found.bounds[0]) / found.last.scale
    if error <= tol:
        return Verdict(found.last.profit, found.bounds, True)
    text = f"The bounds are {error:.2g} of the profit apart, and closing them takes too much work."
    text += " Give a larger {option}."
    apart = ConvergenceWarning(text, option=("tol", None), topic="not converged")
    return Verdict(found.last.profit, found.bounds, False, (apart,))
