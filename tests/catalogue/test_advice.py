"""`plan_catalogue`, against `plan` and against figures that are known in closed form."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from bench import advice as random_products

pytestmark = pytest.mark.filterwarnings("ignore::pyrecover.PyrecoverWarning")

MADE = {
    "demand_rate": 1, "return_rate": 0.3, "manufacturing_rate": 1.2, "remanufacturing_rate": 2,
    "serviceable_holding_cost": 3, "return_holding_cost": 2, "price": 100, "salvage_value": 4,
    "manufacturing_cost": 60, "remanufacturing_cost": 20, "interest_rate": 0.004,
}  # fmt: skip
BOUGHT = {
    "demand_rate": 14, "serviceable_holding_cost": 0.2, "price": 90, "interest_rate": 0.002,
    "purchase_cost": 50, "purchase_fixed_cost": 100, "lead_time": 6, "minimum_order": 40,
}  # fmt: skip
REBUILT = BOUGHT | {
    "return_rate": 3, "remanufacturing_rate": 8, "remanufacturing_cost": 15, "salvage_value": 2,
    "return_holding_cost": 0.1,
}  # fmt: skip
ACTIONS = ("scrap", "clear", "order", "make", "rebuild")
TODAY = datetime.date(2027, 3, 1)


def day(days):
    return TODAY + datetime.timedelta(days)


def advise(product, *, demand=(), orders=(), sales=(), today=TODAY, **options):
    """The row of one product. `demand` is by month from March, and the others are (day, units)."""
    stock = ("on_hand", "returns_on_hand", "reserved", "discontinue_on", "target_fill_rate")
    stock = {
        name: options.pop(name)
        for name in (*stock, "current_min", "current_max")
        if name in options
    }
    months = pd.period_range("2027-03", periods=len(demand), freq="M").astype(str)
    tables = {
        "stock": [{"on_hand": 0, **stock}],
        "forecast": [
            {"month": month, "demand": x} for month, x in zip(months, demand, strict=True)
        ],
        "orders": [{"due": day(days), "quantity": units} for days, units in orders],
        "history": [{"date": day(days), "quantity": units} for days, units in sales],
    }
    frames = {name: pd.DataFrame(rows).assign(sku="A") for name, rows in tables.items() if rows}
    costs = pd.DataFrame([{"sku": "A", **product}])
    results = pr.plan_catalogue(costs, today=today, time_unit="week", **frames, **options)
    header, (cells,) = results.table(nested=True)
    return {name.removeprefix("result_"): cell for name, cell in zip(header, cells, strict=True)}


def actions(row):
    return [row[f"{name}_now"] for name in ACTIONS]


def planned(*arguments, **options):
    today = pr.plan(*arguments, **options).today
    return [getattr(today, name) for name in ACTIONS]


def test_todays_actions_are_those_of_the_optimal_plan():
    months = [(31, 2), (30, 12), (31, 4)]
    season = [{"duration": days / 7, "demand_rate": 7 * units / days} for days, units in months]
    row = advise(MADE, demand=(2, 12, 4), on_hand=0, returns_on_hand=1)
    assert actions(row) == planned(MADE, season, start=(0, 1))
    assert sum(period["demand"] for period in row["periods"]) == pytest.approx(18)
    assert "built ahead" in row["reason"]

    row = advise(REBUILT, on_hand=9, returns_on_hand=5, orders=[(7, 10), (14, 20)])
    assert actions(row) == planned(REBUILT, start=(9, 5), on_order=30)
    assert row["order_now"] >= 40
    assert row["spend_today"] == 100 + 50 * row["order_now"] + 15 * row["rebuild_now"]


def test_only_what_would_go_at_a_quarter_more_demand_is_given_up():
    row = advise(MADE, on_hand=30, returns_on_hand=400)
    exact, hedged = (planned(MADE | {"demand_rate": x}, start=(30, 400)) for x in (1, 1.25))
    assert actions(row)[:2] == hedged[:2]
    assert 0 < sum(hedged[:2]) < sum(exact[:2])
    assert row["clear_above_serviceable"] == 30 - row["clear_now"]
    kept = 30 - row["clear_now"], 400 - row["scrap_now"]
    proceeds = 4 * (row["scrap_now"] + row["clear_now"])
    for gain, rate in ("scrap_gain", 1), ("scrap_gain_if_demand_up", 1.25):
        product = MADE | {"demand_rate": rate}
        after, before = (pr.plan(product, start=x, control="both") for x in (kept, (30, 400)))
        assert row[gain] == pytest.approx(proceeds + after.profit - before.profit, rel=0.02)


def test_scrapping_is_priced_against_keeping():
    """Returns that cannot be rebuilt cost their holding for ever, whatever the demand."""
    row = advise(MADE | {"remanufacturing_rate": 0}, returns_on_hand=10)
    assert (row["scrap_now"], row["core_value"]) == (10, 4)
    for gain in ("scrap_gain", "scrap_gain_if_demand_up"):
        assert row[gain] == pytest.approx(10 * (4 + 2 / 0.004), rel=1e-3)


SUMMER_ALONE = [(days, 8) for days in range(-364, -150, 7)] + [
    (days, 1) for days in (-100, -50, -1)
]


@pytest.mark.parametrize(
    "situation",
    [
        {"demand": (4, 4, 0, 0, 0, 0)},
        {"demand": (1, 0.5, 0.1)},
        {"sales": SUMMER_ALONE},
    ],
    ids=["padded with zeros", "ends low", "off-season"],
)
def test_low_demand_without_an_end_gives_up_no_healthy_stock(situation):
    row = advise(MADE, on_hand=14, returns_on_hand=1, **situation)
    assert actions(row)[:2] == [0, 0]
    assert "Clear" not in row["rule"]
    assert sum(period["cleared"] for period in row["periods"]) < 1


@pytest.mark.parametrize("end", [None, day(-5), day(20)])
def test_with_control_both_nothing_is_ever_given_up(end):
    stocks = {"on_hand": 90, "returns_on_hand": 50, "discontinue_on": end}
    product = MADE | {"return_limit": 40}
    assert actions(advise(product, control="both", **stocks))[:2] == [0, 0]
    assert min(actions(advise(product, **stocks))[:2]) > 0


def test_an_end_before_the_last_sale_fails_the_row():
    row = advise(MADE, on_hand=9, discontinue_on=day(-60), sales=SUMMER_ALONE)
    assert (row["status"], row["clear_now"]) == ("failed", None)
    assert "discontinue_on" in row["message"]


def test_a_last_buy_covers_what_is_left_and_is_never_too_late():
    last = advise(BOUGHT, on_hand=84, discontinue_on=day(69))
    assert last["order_now"] == pytest.approx(4 * 14, rel=0.2)
    assert "last buy" in last["reason"]
    late = advise(BOUGHT, on_hand=5, discontinue_on=day(30))
    assert (late["order_now"], late["min"]) == (0, 0)
    assert "after the last sale" in late["reason"]


@pytest.mark.parametrize("product", [MADE, REBUILT, REBUILT | {"purchase_lot": 25}])
@pytest.mark.parametrize("stocks", [(0, 0), (1, 3), (2, 9), (12, 0), (12, 70), (150, 4)])
def test_an_erp_with_the_min_and_max_does_what_the_plan_says(product, stocks):
    row = advise(product, on_hand=stocks[0], returns_on_hand=stocks[1], control="both")
    wanted = row["max"] - stocks[0] if stocks[0] < row["min"] else 0
    if wanted and "lead_time" in product:
        lot = product.get("purchase_lot", 1)
        wanted = lot * math.ceil(max(wanted, 40) / lot)
    assert wanted == row["order_now"] + row["make_now"]


def test_an_order_that_has_been_entered_is_not_placed_again():
    first = advise(BOUGHT, on_hand=30, orders=[(10, 40)])
    entered = [(10, 40), (42, first["order_now"])]
    assert first["order_now"] > 0
    assert advise(BOUGHT, on_hand=16, orders=entered, today=day(7))["order_now"] == 0


def test_what_is_owed_to_customers_is_supplied_on_top():
    for product, supply in (MADE, "make_now"), (BOUGHT, "order_now"):
        assert advise(product, reserved=25)[supply] == advise(product)[supply] + 25


def test_a_stock_out_has_its_day_its_margin_and_an_order_to_expedite():
    """Two units sell a day, so 20 last for ten days, and 40 sales are lost until day 30."""
    row = advise(BOUGHT, on_hand=20, orders=[(30, 200)])
    assert row["runs_out_on"] == str(day(10))
    assert row["margin_at_risk"] == pytest.approx(40 * (90 - 50))
    assert "200 units due on 31 March 2027" in row["expedite"]
    safe = advise(BOUGHT, on_hand=20, orders=[(9, 200)])
    assert (safe["runs_out_on"], safe["margin_at_risk"], safe["expedite"]) == (None, 0, None)


def test_stock_and_rebuilding_are_valued_at_cost():
    row = advise(REBUILT, on_hand=400, returns_on_hand=10)
    assert row["stock_value"] == 400 * 50 + 10 * (50 - 15)
    assert row["rebuilding_earns"] == pytest.approx((10 + 3 * 365 / 7) * (50 - 15 - 2))
    assert 0 < row["excess_units"] == row["excess_value"] / 50 < 400 - 6 * 11
    assert 2 < row["core_value"] < 50 - 15


def in_queue(level):
    """The fill rate and the profit of a base stock with no returns, which is an M/M/1 queue."""
    shares = 1.2 ** np.arange(level + 1)
    shares /= shares.sum()
    return 1 - shares[0], 40 * (1 - shares[0]) - (3 + 0.004 * 60) * shares @ np.arange(level + 1)


def test_a_target_and_the_present_rule_match_the_queue():
    plain, present = MADE | {"return_rate": 0}, {"current_min": 8, "current_max": 12}
    row = advise(plain, **present)
    best = in_queue(row["min"])[1]
    assert row["gain_over_current"] == pytest.approx(best - in_queue(10)[1], rel=1e-3)
    assert row["current_fill_rate"] == pytest.approx(in_queue(10)[0], rel=1e-3)
    foreseen = advise(plain, demand=[4.348] * 24, on_hand=6, **present)
    assert foreseen["gain_over_current"] == pytest.approx(row["gain_over_current"], rel=0.15)

    row, level = advise(plain, target_fill_rate=0.95), 8
    assert in_queue(level - 1)[0] < 0.95 <= in_queue(level)[0]
    assert (row["min"], row["max"], row["make_now"]) == (level,) * 3
    assert row["fill_rate"] == pytest.approx(in_queue(level)[0], rel=1e-3)
    assert row["target_costs"] == pytest.approx(best - in_queue(level)[1], rel=1e-3)


def test_a_target_out_of_reach_gets_the_best_service_there_is():
    row = advise(MADE | {"return_rate": 0, "manufacturing_rate": 0.9}, target_fill_rate=0.98)
    assert (row["status"], row["fill_rate"]) == ("warning", pytest.approx(0.9, abs=0.01))
    assert "98%" in row["message"]
    assert row["min"] < 60


@pytest.mark.parametrize("product", [MADE | {"demand_batch": 2}, REBUILT | {"price": 55}])
def test_the_limits_that_a_planner_follows_meet_the_target(product):
    assert advise(product)["fill_rate"] < 0.985
    row = advise(product, target_fill_rate=0.985)
    if "lead_time" in product:
        floor, lines = (
            row["order_below_serviceable"] or 0,
            pr.BaseStock(0, control="both", remanufacturing_level=row["rebuild_below_serviceable"]),
        )
        printed = pr.ReorderPoint(
            row["order_below_total"] or floor, floor=floor, lines=lines, up_to=row["max"]
        )
    else:
        printed = pr.BaseStock(
            row["make_below_total"] or 0,
            control="both",
            floor=row["make_below_serviceable"] or 0,
            remanufacturing_level=row["rebuild_below_serviceable"],
        )
    assert 0.983 <= pr.evaluate(product, printed).fill_rate < 0.995


def test_a_product_that_is_not_worth_buying_says_so():
    row = advise(BOUGHT | {"demand_rate": 0.1, "price": 52}, on_hand=1)
    assert (row["status"], row["order_now"], row["min"]) == ("warning", 0, 0)
    assert "cost more than they earn" in row["reason"]


def test_a_forecast_that_ends_on_a_peak_does_not_make_the_line_hoard():
    cheap = MADE | {"serviceable_holding_cost": 0.05}
    held = [{"duration": 31 / 7, "demand_rate": 7 * units / 31} for units in (4, 4, 8)]
    assert advise(cheap, demand=(4, 4, 8))["min"] < 0.6 * pr.plan(cheap, held).today.make


def test_a_huge_pile_gets_an_answer():
    assert 0 < 10**7 - advise(MADE, returns_on_hand=10**7)["scrap_now"] < 60


def test_giving_up_on_a_doubtful_estimate_says_so():
    row = advise(MADE, returns_on_hand=400, sales=[(days, 1) for days in range(-28, 0, 7)])
    assert (row["status"], row["scrap_now"] > 0) == ("warning", True)
    assert "doubtful estimate" in row["message"]


def test_a_new_product_needs_only_a_forecast():
    costs = pd.DataFrame([BOUGHT, BOUGHT]).drop(columns="demand_rate").assign(sku=["OLD", "NEW"])
    log = pd.DataFrame({"date": [day(-n) for n in range(1, 99)], "sku": "OLD", "quantity": 2})
    forecast = pd.DataFrame({"sku": "NEW", "month": ["2027-03", "2027-04"], "demand": [62, 60]})
    found = pr.plan_catalogue(costs, history=log, forecast=forecast, today=TODAY, time_unit="week")
    new = found.to_frame().iloc[1]
    assert new["demand_rate"] == pytest.approx(14)
    assert new["min"] == pytest.approx(advise(BOUGHT)["min"], rel=0.1)


def test_advice_is_stable_and_its_profit_true_on_random_products():
    random = np.random.default_rng(1)
    products = [random_products.draw(random, most_demand=8) for _ in range(4)]
    rows = random_products.advice(products)
    assert random_products.jumps(products, rows) == []
    assert max(map(random_products.profit_error, products, rows)) < 0.02


def test_with_stages_and_an_order_out_the_card_lets_no_returns_pile_up():
    staged = REBUILT | {"lead_time_stages": 1, "purchase_lot": 80}
    row = advise(
        staged, on_hand=90, returns_on_hand=10, orders=[(9, 80)], current_min=150, current_max=230
    )
    assert row["gain_over_current"] > 0


def test_a_pile_of_returns_before_a_slow_line_does_not_stop_new_units():
    slow = MADE | {"return_rate": 0.1, "remanufacturing_rate": 0.2, "return_holding_cost": 0.1}
    policy = pr.plan(slow, start=(0, 30)).at(0)
    floor = policy.manufacture_below[30]
    empty, stocked = (advise(slow, on_hand=x, returns_on_hand=30) for x in (0, int(floor)))
    assert 0.7 * floor - 1 < empty["make_now"] == empty["min"] <= floor
    assert (stocked["make_now"], stocked["min"]) == (0, floor)
