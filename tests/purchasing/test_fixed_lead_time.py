"""A product that is bought with a fixed lead time, checked by closed forms and by simulation."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import pyrecover as pr
from pyrecover.model.decisions import ACCEPTING, CLEARING, MANUFACTURING, ORDERING
from pyrecover.model.position import net_demand, position_reward
from pyrecover.model.valuation import stock_value
from pyrecover.policies import Limits
from pyrecover.simulation.pricing import SimulatedCosts, schedule_course
from pyrecover.simulation.schedule import Schedule, Span
from tests.cases import DATA

BUYERS = json.loads((DATA / "buyers.json").read_text())
BOUGHT = pr.Params(
    demand_rate=12,
    price=129,
    serviceable_holding_cost=0.3,
    interest_rate=0.002,
    demand_batch=2,
    purchase_cost=71,
    purchase_fixed_cost=40,
    lead_time=6,
)
RETURNED = BOUGHT.replace(
    return_rate=5,
    remanufacturing_rate=9,
    return_holding_cost=0.1,
    salvage_value=3,
    remanufacturing_cost=24,
    remanufacturing_yield=0.85,
)


def avoidable_cost(params, policy, events=300_000):
    return SimulatedCosts(params, events, seed=7)(policy)


def erlang_loss(servers, load):
    return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)


def reorder_point(solution):
    return solution.worded_rule.min_max[0]


def test_a_base_stock_loses_what_erlang_says():
    params = BOUGHT.replace(demand_rate=1.5, lead_time=2, demand_batch=1, purchase_fixed_cost=0)
    assert 1 - erlang_loss(6, 3) == pytest.approx(0.947843, abs=1e-6)
    found = pr.simulate(params, pr.ReorderPoint(6), seed=1).fill_rate
    assert found.mean == pytest.approx(0.947843, abs=1e-3)


@pytest.mark.parametrize(("rate", "price"), [(0.2, 129), (1.5, 129), (1.5, 900), (40, 129)])
def test_single_units_get_the_best_base_stock(rate, price):
    params = BOUGHT.replace(demand_rate=rate, price=price, demand_batch=1, purchase_fixed_cost=0)
    levels, load = np.arange(1, 400), 6 * rate
    lost = erlang_loss(levels, load)
    costs = 0.3 * (levels - load * (1 - lost)) + (price - 71) * rate * lost
    solution = pr.solve(params, criterion="average")
    level = reorder_point(solution)
    assert solution.worded_rule.usual_order == 1
    assert level == levels[costs.argmin()]
    assert solution.profit == pytest.approx((price - 71) * rate - costs[level - 1], rel=0.005)


def test_the_printed_limits_cost_about_as_little_as_the_best_known():
    ratios = []
    for case in BUYERS:
        params = pr.Params(**case["params"])
        limits = pr.solve(params, control="all").worded_rule
        ratios.append(avoidable_cost(params, limits) / case["avoidable_cost"])
    assert np.median(ratios) <= 1.02
    assert max(ratios) <= 1.10


VARIANTS = {
    "no returns": BOUGHT,
    "returns": RETURNED,
    "more returns than demand": RETURNED.replace(return_rate=16, remanufacturing_rate=25),
    "a slow rebuilding line": RETURNED.replace(remanufacturing_rate=4),
    "a cheaper line": RETURNED.replace(manufacturing_rate=3, manufacturing_cost=60),
    "a dearer line": RETURNED.replace(manufacturing_rate=15, manufacturing_cost=85),
    "small stores": RETURNED.replace(shelf_limit=40, return_limit=4),
    "a minimum order": RETURNED.replace(minimum_order=300, purchase_lot=24),
    "high volume": RETURNED.replace(demand_rate=6000, return_rate=2500, remanufacturing_rate=9000),
}


@pytest.mark.parametrize("criterion", ["discounted", "average"])
@pytest.mark.parametrize("params", VARIANTS.values(), ids=VARIANTS)
def test_the_profit_is_that_of_the_real_system(params, criterion):
    solution = pr.solve(params, control="all", criterion=criterion)
    assert (solution.certified, solution.warnings) == (False, ())
    simulated = pr.simulate(params, solution.worded_rule, seed=3)
    figure = simulated.profit if criterion == "discounted" else simulated.profit_rate
    assert solution.profit == pytest.approx(figure.mean, rel=0.015)
    assert simulated.fill_rate.mean > 0.97


def test_a_thin_margin_and_a_busy_line_do_not_pile_up_returns():
    rates = {"demand_rate": 0.56, "return_rate": 0.23, "remanufacturing_rate": 0.4}
    params = RETURNED.replace(**rates, price=90, purchase_fixed_cost=0.5, lead_time=12)
    waiting, at_once = (pr.solve(params, control=c).worded_rule for c in ("both", "none"))
    assert avoidable_cost(params, waiting) <= 1.03 * avoidable_cost(params, at_once)


def test_a_slow_line_recovers_from_empty_stocks_at_high_volume():
    rates = {"demand_rate": 3000, "return_rate": 1000, "remanufacturing_rate": 1800}
    params = RETURNED.replace(**rates, lead_time=12)
    waiting, at_once = (pr.solve(params, control=c) for c in ("both", "none"))
    assert waiting.profit >= 0.998 * at_once.profit


@pytest.mark.parametrize(("minimum", "lot"), [(0, 0), (0, 25), (100, 0), (100, 24), (5, 500)])
def test_every_order_is_one_that_the_supplier_accepts(minimum, lot):
    limits = pr.solve(RETURNED.replace(minimum_order=minimum, purchase_lot=lot)).worded_rule
    sizes = [limits.order_quantity(position, 3) for position in range(200)]
    assert sizes[0] > 0 == sizes[-1]
    assert all(size >= minimum and size % (lot or 1) == 0 for size in filter(None, sizes))


def test_the_order_is_near_the_economic_quantity_at_high_volume():
    limits = pr.solve(BOUGHT.replace(demand_rate=5000, purchase_fixed_cost=4000)).worded_rule
    economic = math.sqrt(2 * 4000 * 5000 / (0.3 + 0.002 * 71))
    assert limits.usual_order == pytest.approx(economic, rel=0.05)


def test_a_source_that_never_pays_is_not_used():
    assert pr.solve(BOUGHT.replace(price=70)).worded_rule.limits_of(ORDERING).is_never
    line = BOUGHT.replace(manufacturing_rate=40, manufacturing_cost=50)
    assert pr.solve(line, control="both").worded_rule.limits_of(ORDERING).is_never
    dear = pr.solve(line.replace(manufacturing_cost=130), control="both").worded_rule
    assert dear.limits_of(MANUFACTURING).is_never
    spoilt = pr.solve(RETURNED.replace(remanufacturing_cost=90)).worded_rule
    assert spoilt.limits_of(ACCEPTING).is_never


def test_a_line_that_does_it_all_earns_what_the_exact_policy_does():
    params = RETURNED.replace(manufacturing_rate=20, manufacturing_cost=55)
    exact = pr.solve(params.without_purchase(), control="both", truncation="operating")
    limits = pr.solve(params, control="both").worded_rule
    assert pr.simulate(params, limits, seed=2).profit.mean == pytest.approx(exact.profit, rel=0.004)


SURPLUSES = {
    "few returns": {},
    "no returns": {"return_rate": 0},
    "a clearance value": {"clearance_value": 30},
    "many returns": {"return_rate": 1.6, "remanufacturing_rate": 2.5},
    "a slow line": {"remanufacturing_rate": 0.9},
    "a cheaper line": {"manufacturing_rate": 0.8, "manufacturing_cost": 50},
}


@pytest.mark.parametrize("changes", SURPLUSES.values(), ids=SURPLUSES)
def test_stock_is_given_up_where_the_exact_model_gives_it_up(changes):
    """With so short a lead time and so large a lot, one order at a time is the same system."""
    rates = {"demand_rate": 2, "return_rate": 0.7, "remanufacturing_rate": 3, "demand_batch": 1}
    costs = {"serviceable_holding_cost": 1.5, "return_holding_cost": 0.8}
    params = RETURNED.replace(**rates | costs | changes, lead_time=0.3, purchase_lot=8)
    exact = pr.solve(params.replace(lead_time_stages=1), control="all", truncation=(120, 120))
    limit = pr.solve(params, control="all").worded_rule.limits_of(CLEARING).own
    assert limit == pytest.approx(exact.clear_from[0], rel=0.05)
    for shelf in 5, limit // 2:
        x1, x2 = pr.plan(params, start=(shelf, 500)).today.stocks
        assert x2 == pytest.approx(exact.threshold[x1], rel=0.08, abs=2)


def test_at_high_volume_the_shelf_is_cleared_to_what_earns_most_in_simulation():
    rates = {"demand_rate": 600, "return_rate": 350, "remanufacturing_rate": 900}
    params = RETURNED.replace(**rates, manufacturing_rate=100, manufacturing_cost=55)
    limits = pr.solve(params, control="all").worded_rule
    level, shares = limits.limits_of(CLEARING).own, np.linspace(0.8, 1.2, 3)
    holding = [Span(0.0, limits.with_limits(Limits(CLEARING)), params)]
    earned = []
    for shelf in (level * shares).astype(int).tolist():
        course = schedule_course(Schedule(holding, start=(shelf, 0)), [500], 20)
        left = math.exp(-500 * params.alpha) * stock_value(params, *course.stocks[0, :2])
        earned.append(course.profit[0] + left - shelf * params.salvage_value)
    curvature, slope, _ = np.polyfit(shares, earned, 2)
    assert -slope / curvature / 2 == pytest.approx(1, abs=0.08)


def test_a_plan_states_no_limit_on_giving_up_stock_that_is_out_of_reach():
    assert pr.plan(RETURNED, start=(60, 4)).worded_rule.limits_of(CLEARING).is_never
    solved = pr.solve(RETURNED, control="all").worded_rule.limits_of(CLEARING).own
    assert pr.plan(RETURNED, start=(2 * solved, 0)).today.stocks[0] == solved - 1


@pytest.mark.parametrize("volume", [1, 30, 1000])
def test_the_reorder_point_moves_smoothly_with_demand(volume):
    params = RETURNED.replace(return_rate=5 * volume, remanufacturing_rate=9 * volume)
    rates = 12 * volume * 1.01 ** np.arange(8)
    points = [reorder_point(pr.solve(params.replace(demand_rate=rate))) for rate in rates]
    assert np.all(np.abs(np.diff(np.log(points))) < 0.04)
    assert points[-1] > points[0]


def test_service_targets_and_an_uncertain_rate_raise_the_reorder_point():
    usual = reorder_point(pr.solve(RETURNED))
    assert reorder_point(pr.solve(RETURNED, rate_error=0.3)) > 1.2 * usual
    served = pr.best_for_fill_rate(RETURNED, 0.9995)
    assert reorder_point(served) > usual
    assert pr.simulate(RETURNED, served, seed=4).fill_rate.mean > 0.9993


def test_the_net_demand_of_single_units_is_skellam():
    net, x = net_demand(RETURNED.replace(demand_batch=1), 30, 12), np.arange(-5, 60)
    assert net.below(x) == pytest.approx(stats.skellam.cdf(x - 1, 30, 12), abs=1e-7)
    surplus = [stats.skellam.cdf(np.arange(-60, level), 30, 12).sum() for level in x]
    assert net.surplus(x) == pytest.approx(surplus, abs=1e-6)


@pytest.mark.parametrize(("batch", "rate"), [(3, 10), (400, 300), (5, 20_000)])
def test_the_reward_is_that_of_sampled_demand(batch, rate):
    params, generator = (
        BOUGHT.replace(demand_batch=batch, demand_rate=rate),
        np.random.default_rng(0),
    )
    customers = generator.poisson(6 * rate / batch, 200_000)
    demand = customers + generator.negative_binomial(customers + 1e-9, 1 / batch)
    ahead = generator.geometric(1 / batch, len(demand)) - 1
    positions = np.round(demand.mean() + demand.std() * np.array([0, 1, 2]))
    sampled = [
        58 * rate * np.mean(demand + ahead < x) - 0.3 * np.maximum(x - demand, 0).mean()
        for x in positions
    ]
    expected = math.exp(-0.002 * 6) * np.array(sampled)
    rewards = position_reward(params, positions, demand=6 * rate, supply=0)
    assert rewards == pytest.approx(expected, rel=0.01)


def test_returns_do_not_wait_for_the_line_where_there_is_no_room_for_them():
    rates = {"lambda1": 12, "lambda2": 5, "mu2": 9, "alpha": 0.002, "lead_time": 2}
    money = {"h1": 0.6, "h2": 0.25, "R": 129, "S": 6, "cR": 24, "purchase_cost": 75}
    params = rates | money | {"purchase_fixed_cost": 100, "shelf_limit": 30, "return_limit": 3}
    waiting, at_once = (pr.solve(params, control=control) for control in ("both", "none"))
    assert waiting.profit > 0.995 * at_once.profit
    assert max(waiting.worded_rule.usual_order, at_once.worded_rule.usual_order) <= 30


@pytest.mark.parametrize("scale", [1, 300])
def test_the_curves_are_those_of_the_limits_at_any_volume(scale):
    rates = {"demand_rate": 14, "return_rate": 3, "remanufacturing_rate": 8}
    params = pr.Params(
        **{name: scale * rate for name, rate in rates.items()},
        **{"price": 90, "purchase_cost": 50, "remanufacturing_cost": 15, "salvage_value": 2},
        **{"serviceable_holding_cost": 0.2, "return_holding_cost": 0.1, "interest_rate": 0.002},
        lead_time=6,
    )
    solution = pr.solve(params, control="both")
    point, threshold = int(solution.order_below[5]), int(solution.threshold[7])
    orders = [solution.policy.order_quantity(position, 5) > 0 for position in (point - 1, point)]
    assert orders == [True, False]
    assert [solution.decide(7, x2) for x2 in (threshold - 1, threshold)] == ["accept", "dispose"]
    assert solution.remanufacture_below[0] == 0 < solution.remanufacture_below[1]
