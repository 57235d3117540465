"""`evaluate` with batches, yield, purchase and stages."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.evaluation.evaluate import long_run
from pyrecover.model.decisions import LINES, ORDERING
from pyrecover.policies import Limits, Policy
from tests.evaluation.direct import direct_plant_solve, product

ANSWERS = json.loads(Path(__file__).with_name("plant_answers.json").read_text())
BUYING = {"purchase_cost": 90, "purchase_fixed_cost": 25, "lead_time": 1.5, "lead_time_stages": 1}


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["name"])
def test_solutions_earn_their_known_profit(case):
    solution = pr.solve(case["params"], truncation="operating", threads=1, **case["options"])
    result = pr.evaluate(case["params"], solution)
    profit = result.profit if solution.criterion == "discounted" else result.profit_rate
    assert profit == pytest.approx(case["profit"], rel=1e-10)


@settings(max_examples=20)
@given(
    demand_batch=st.sampled_from([1, 2.5]),
    return_batch=st.sampled_from([1, 1.7]),
    remanufacturing_yield=st.sampled_from([1, 0.6, 0]),
    purchase_lot=st.sampled_from([0, 1, 3]),
    lead_time_stages=st.integers(1, 2),
    manufacturing_stages=st.integers(1, 2),
    remanufacturing_stages=st.integers(1, 2),
    limits=st.tuples(*[st.integers(1, 3)] * 4),
)
def test_any_mix_of_features_matches_a_direct_solve(limits, **features):
    params = pr.Params.example().replace(interest_rate=0.1, **BUYING | features)
    level, second, cap, point = limits
    control = {"control": LINES, "remanufacturing_level": second}
    rule = pr.BaseStock(level, cap, **control)
    if params.purchase_lot:
        rule = pr.ReorderPoint(point, cap, floor=1, lines=pr.BaseStock(level, **control))
    result = pr.evaluate(params, rule)
    assert result.profit == pytest.approx(direct_plant_solve(params, rule, 8, 3), rel=1e-10)
    gain = direct_plant_solve(params, rule, 8, 3, average=True)
    assert result.profit_rate == pytest.approx(gain, rel=1e-9)


@pytest.mark.parametrize(
    ("features", "rule"),
    [
        ({"demand_batch": 2, "remanufacturing_stages": 2}, pr.ReturnCap(2)),
        ({"return_batch": 1.3, "remanufacturing_yield": 0.7}, pr.AcceptAll()),
        ({"purchase_lot": 4, **BUYING}, pr.ReorderPoint(2)),
    ],
)
def test_stock_without_a_limit_matches_a_direct_solve(example, features, rule):
    params = example.replace(demand_rate=2.5, interest_rate=0.05, **features)
    result, box = pr.evaluate(params, rule), (55, 2 if rule == pr.ReturnCap(2) else 24)
    assert result.profit == pytest.approx(direct_plant_solve(params, rule, *box), rel=1e-8)
    gain = direct_plant_solve(params, rule, *box, average=True)
    assert result.profit_rate == pytest.approx(gain, rel=1e-8)


def test_a_reorder_point_without_returns_has_a_closed_form(example):
    lot, point, rate = 6, 3, example.demand_rate
    params = example.replace(mu1=0, lambda2=0, purchase_lot=lot, **BUYING)
    # An order goes out at x1 = point − 1. A cycle sells one lot, and loses what comes after that.
    before_delivery = rate / (rate + 1 / params.lead_time)
    lost = before_delivery ** (point - 1) * rate * params.lead_time
    result = pr.evaluate(params, pr.ReorderPoint(point))
    assert result.fill_rate == pytest.approx(lot / (lot + lost), rel=1e-10)
    assert result.units_bought == pytest.approx(rate * result.fill_rate, rel=1e-10)
    assert result.breakdown.purchase_cost == pytest.approx(90 * result.units_bought)
    assert result.breakdown.purchase_fixed_cost == pytest.approx(25 * result.units_bought / lot)
    assert "purchase fixed cost" in str(result)


def test_the_fill_rate_counts_units_and_failed_units_fetch_salvage(example):
    params = example.replace(demand_batch=4, return_batch=2, remanufacturing_yield=0.75)
    result = pr.evaluate(params, pr.AcceptAll())
    assert result.fill_rate == pytest.approx((0.4 + 0.75 * 0.3) / 0.7, rel=1e-10)
    assert (result.units_failed, result.units_bought) == pytest.approx((0.25 * 0.3, 0))
    assert result.breakdown.salvage_revenue == pytest.approx(5 * result.units_failed)
    # The mean length of a queue whose arrivals come in geometric batches.
    assert result.mean_returns == pytest.approx(2 * 0.3 / (2 - 0.3), rel=1e-9)


@pytest.mark.parametrize(
    ("features", "rule", "reason"),
    [
        ({"return_batch": 3}, pr.AcceptAll(), "at least as fast"),
        ({"remanufacturing_yield": 0.5, "lambda2": 0.8}, pr.AcceptAll(), "at least as fast"),
        ({"remanufacturing_stages": 3, "mu2": 0.3}, pr.AcceptAll(), "returns are accepted"),
        (
            {"demand_batch": 3, "manufacturing_stages": 2, "mu1": 1},
            pr.DisposeAll(),
            "serviceable units come in",
        ),
        ({"purchase_lot": 3, **BUYING}, pr.ReorderPoint(2), "at least as fast"),
        ({"purchase_lot": 3, **BUYING}, Policy((Limits(ORDERING),)), "serviceable units come in"),
    ],
)
def test_growing_stock_has_no_long_run(example, features, rule, reason):
    result = long_run(example.replace(**features), rule)
    assert result.profit_rate is None
    assert result.reason.startswith("No long-run figures exist")
    assert reason in result.reason


def test_a_rule_that_never_orders_says_so(example):
    result = pr.evaluate(example.replace(purchase_lot=3, **BUYING), pr.TotalCap(12))
    assert result.profit == pytest.approx(1991.365250285)
    assert "No outside order is ever placed" in str(result)


def test_the_rule_for_exponential_times_runs_a_plant_with_stages(example):
    staged = example.replace(manufacturing_stages=4, remanufacturing_stages=4)
    assert pr.evaluate(staged, pr.solve(example)).profit == pytest.approx(
        pr.evaluate(staged, pr.TotalCap(12)).profit, rel=1e-10
    )


def test_a_plant_that_is_too_large_is_simulated_and_says_so():
    params = product(6.4, 0, 9.6, 0, 0.003, 0.001, 7, 0.35, 4.2, 1, demand_batch=16)
    more_returns = {"return_rate": 2, "remanufacturing_rate": 3, "return_batch": 8}
    params, rule = params.replace(**more_returns), pr.BaseStock(150, control=LINES)
    exact, simulated = pr.evaluate(params, rule, thorough=True), long_run(params, rule, rough=True)
    assert not exact.intervals
    assert "simulated" in simulated.notes[0]
    for name in "profit_rate", "fill_rate", "mean_serviceable":
        low, high = simulated.intervals[name]
        assert abs(getattr(simulated, name) - getattr(exact, name)) < high - low


def test_a_queue_that_outlasts_hundreds_of_orders_is_right_within_its_interval():
    rates = 0.6693790128, 0.2983389107, 0.4406653892, 0.8202819156
    params = product(*rates, 0.26, 0.74, 100, 15, 50, 20, remanufacturing_yield=0.8620579782)
    supplier = BUYING | {"purchase_lot": 3, "lead_time": 4.774880004, "lead_time_stages": 2}
    rule = pr.ReorderPoint(11, floor=2, lines=pr.BaseStock(2, control=LINES))
    result = long_run(params.replace(remanufacturing_stages=2, **supplier), rule)
    low, high = result.intervals.get("mean_returns", (0, 1e-5))
    # From a direct elimination of the whole chain.
    assert result.mean_returns == pytest.approx(31.348736, abs=high - low)
