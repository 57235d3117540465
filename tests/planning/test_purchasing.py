"""Plans with a fixed lead time."""

import json
from pathlib import Path

import pytest
from scipy import stats

import pyrecover as pr
from bench.buying_plans import against_a_reorder_point, earned
from tests.planning.products import random_case

CASES = json.loads((Path(__file__).parents[1] / "data/buying_plans.json").read_text())
BOUGHT = {
    "demand_rate": 20,
    "price": 90,
    "serviceable_holding_cost": 0.2,
    "interest_rate": 0.002,
    "clearance_value": 5,
    "purchase_cost": 50,
    "purchase_fixed_cost": 60,
    "lead_time": 4,
}
RETURNS = {
    "return_rate": 6,
    "remanufacturing_rate": 15,
    "remanufacturing_cost": 15,
    "return_holding_cost": 0.1,
    "salvage_value": 2,
}
SEASON = [{"duration": 6, "demand_rate": rate} for rate in (15, 35, 20, 8)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_best_known_plans_are_reached(case):
    plan = pr.plan(case["params"], case["forecast"], **case["options"])
    assert (plan.certified, plan.warnings) == (False, ())
    assert plan.today.order == pytest.approx(case["order_today"], abs=1)
    assert plan.profit == pytest.approx(case["best_known_profit"], rel=0.015)


def last_buy(shelf, lead_time, **changes):
    free = {"serviceable_holding_cost": 0, "interest_rate": 0, "purchase_fixed_cost": 1500}
    params = BOUGHT | free | {"lead_time": lead_time} | changes
    return pr.plan(params, [{"duration": 13}], start=(shelf, 0), after="stop")


def test_a_last_buy_is_the_newsvendors():
    assert stats.poisson.ppf((90 - 50) / (90 - 5), 260) == 259
    assert last_buy(shelf=20, lead_time=1).today.order == 259 - 20


def test_a_last_buy_does_not_replace_the_sales_that_are_lost_before_it_comes():
    quantile = stats.poisson.ppf((90 - 50) / (90 - 5), 20 * (13 - 4))
    assert last_buy(shelf=0, lead_time=4).today.order == pytest.approx(quantile, abs=2)


def test_no_order_is_placed_too_late():
    plan = pr.plan(BOUGHT, SEASON, after="stop")
    assert plan.at(10).order_quantity(0) > 0
    assert all(plan.at(t).order_quantity(0) == 0 for t in plan.revisions if t >= 24 - 4)
    assert pr.plan(BOUGHT, [{"duration": 3.9}], after="stop").today.order == 0


def test_nor_when_demand_ends_and_the_product_goes_on():
    plan = pr.plan(BOUGHT, [*SEASON, {"duration": 6, "demand_rate": 0}])
    assert all(plan.at(t).order_quantity(0) == 0 for t in (20.1, 25, 100))


def test_open_orders_count_by_their_units():
    def planned(shelf, on_order):
        return pr.plan(BOUGHT, SEASON, start=(shelf, 0), on_order=on_order)

    early, late = planned(10, [(0.5, 20), (1, 20)]), planned(10, [(3.5, 40)])
    assert planned(50, 0).today.order == early.today.order == late.today.order > 0
    assert planned(10, 40 + early.today.order).today.order == 0
    assert late.rows()[0]["lost"] > early.rows()[0]["lost"] + 10


@pytest.mark.parametrize("scale", [1, 200])
def test_orders_keep_to_the_terms(scale):
    terms = {"minimum_order": 130 * scale, "purchase_lot": 25 * scale}
    forecast = [period | {"demand_rate": scale * period["demand_rate"]} for period in SEASON]
    plan = pr.plan(BOUGHT | terms, forecast, start=(40 * scale, 0), after="stop")
    assert plan.today.order >= 130 * scale
    assert plan.today.order % (25 * scale) == 0


def test_a_flat_forecast_earns_what_the_steady_limits_do():
    params = BOUGHT | RETURNS | {"remanufacturing_yield": 0.8, "demand_batch": 2}
    flat, steady = (pr.plan(params, f, start=(90, 5)) for f in ([{"duration": 20}], None))
    assert flat.profit == pytest.approx(steady.profit, rel=5e-3)
    assert flat.worded_rule.min_max[0] == pytest.approx(steady.worded_rule.min_max[0], rel=0.1)


def test_a_pile_of_returns_replaces_orders_only_if_the_line_keeps_up():
    fast, slow = (
        pr.plan(BOUGHT | RETURNS | {"remanufacturing_rate": rate}, SEASON, start=(5, 300))
        for rate in (80, 8)
    )
    assert fast.today.order == 0 < slow.today.order
    assert fast.rows()[1]["fill_rate"] > 0.98 < slow.rows()[1]["fill_rate"]


def test_a_pile_that_demand_cannot_use_is_scrapped():
    options = {"start": (0, 5000), "after": "stop"}
    params = BOUGHT | RETURNS | {"remanufacturing_rate": 80}
    assert 250 < pr.plan(params, SEASON, **options).today.stocks[1] < 468
    assert pr.plan(params, SEASON, **options, control="both").today.scrap == 0


@pytest.mark.parametrize(("cost", "low", "high"), [(40, 0.9, 1.0), (70, 0.0, 0.25)])
def test_a_line_beside_the_supplier_runs_if_it_is_cheaper(cost, low, high):
    params = BOUGHT | {"manufacturing_rate": 6, "manufacturing_cost": cost}
    plans = [pr.plan(p, SEASON, start=(70, 0), after="stop") for p in (params, BOUGHT)]
    assert low <= plans[0].rows()[1]["manufactured"] / 36 <= high * 1.02
    assert earned(plans[0].as_schedule(), 500) > earned(plans[1].as_schedule(), 500)


def test_limits_on_stock_are_kept():
    params = BOUGHT | RETURNS | {"shelf_limit": 60, "return_limit": 4}
    plan = pr.plan(params, SEASON, start=(30, 0), after="stop")
    assert 0 < plan.today.order <= 60
    assert plan.rows()[2]["fill_rate"] > 0.9


def test_stock_is_bought_before_its_cost_rises():
    forecast = [{"duration": 10}, {"duration": 30, "purchase_cost": 56}]
    plan = pr.plan(BOUGHT, forecast, start=(120, 0), after="stop")
    assert plan.rows()[0]["bought"] > 400


def test_a_minimum_that_cannot_pay_is_never_ordered():
    params = BOUGHT | RETURNS
    vast = pr.plan(params | {"minimum_order": 10**6}, SEASON, start=(5, 10), after="stop")
    alone = pr.plan(pr.Params(**params).without_purchase(), SEASON, start=(5, 10), after="stop")
    assert vast.today.order == 0
    assert vast.profit == pytest.approx(alone.profit, rel=0.01)


@pytest.mark.parametrize("shape", ["season", "fade"])
def test_it_beats_a_tuned_reorder_point(shape):
    plan = pr.plan(**random_case(2, is_bought=True, shape=shape) | {"after": "stop"})
    assert against_a_reorder_point(plan, events=3e4) > 1.005


@pytest.mark.parametrize(
    ("period", "options", "message"),
    [
        ({"lead_time": 5}, {}, "cannot change with time"),
        ({"clearance_value": 60}, {}, "above purchase_cost"),
        ({}, {"delivery_stage": 1}, "no lead_time_stages"),
        ({}, {"on_order": -3}, "on_order"),
    ],
)
def test_bad_input(period, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.plan(BOUGHT, [{"duration": 9} | period], **options)


def test_whole_lots_do_not_hide_the_reorder_point():
    params = BOUGHT | {
        "demand_rate": 16,
        "lead_time": 12,
        "purchase_lot": 40,
        "purchase_fixed_cost": 150,
    }
    plan = pr.plan(params, [{"duration": 18}], start=(192, 0), after="stop")
    assert plan.today.order == 80
    assert plan.worded_rule.min_max[0] > 192


@pytest.mark.parametrize("forecast", [None, [{"duration": 5}]])
def test_dead_stock_is_sold_off_or_held_for_ever(forecast):
    params = BOUGHT | {"demand_rate": 0}
    cleared, held = (pr.plan(params, forecast, start=(20, 0), control=c) for c in ("all", "both"))
    assert (cleared.today.clear, cleared.profit) == (20, pytest.approx(20 * 5))
    assert held.profit == pytest.approx(-20 * 0.2 / 0.002, rel=0.02)


def test_a_pile_that_outlasts_the_forecast_is_valued_and_worked_off():
    params = BOUGHT | RETURNS | {"return_rate": 1, "remanufacturing_rate": 2.5}
    short, steady = (pr.plan(params, f, start=(90, 150)) for f in ([{"duration": 8}], None))
    assert short.today.scrap == steady.today.scrap == 0
    assert short.at(500) == steady.worded_rule
    assert short.profit == pytest.approx(steady.profit, rel=0.01)
