"""What must hold for any product."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.model.params import PAPER_FIELDS, RATE_FIELDS
from tests.cases import BOTH, CONTROLS, controls, criteria, small_products
from tests.oracle import direct_solve

HOLDING_COSTS = ("serviceable_holding_cost", "return_holding_cost")
MONEY_FIELDS = [field for field in PAPER_FIELDS[:-2] if field not in RATE_FIELDS]


def true_answer(params, criterion, control):
    return direct_solve(params, (120, 36), (-100, params.salvage_value), criterion, control)


@settings(max_examples=12)
@given(small_products, criteria, controls)
def test_bounds_contain_a_direct_solve(params, criterion, control):
    solution = pr.solve(params, criterion=criterion, control=control)
    expected = true_answer(params, criterion, control)
    assert solution.certified
    assert solution.profit_bounds[0] <= expected.profit <= solution.profit_bounds[1]
    np.testing.assert_allclose(solution.value[:20, :20], expected.value[:20, :20], atol=1e-6)


@given(small_products, controls)
def test_theorem_1_no_unit_is_worth_more_than_the_discounted_price(params, control):
    value = pr.solve(params, control=control).value
    beta = params.total_rate / (params.total_rate + params.alpha)
    assert np.diff(value, axis=0).max() <= beta * params.price
    assert np.diff(value, axis=1).max() <= beta * params.price


@given(small_products, criteria, controls, st.floats(-9, 9), st.floats(-6, 6))
def test_units_of_money_and_time_change_no_decision(params, criterion, control, money, time):
    # With equal holding costs and free remanufacturing, its timing is a tie to the last digit.
    assume(params.remanufacturing_cost or len({getattr(params, h) for h in HOLDING_COSTS}) == 2)
    money, time, values = 10**money, 10**time, params.to_dict()
    for field in MONEY_FIELDS:
        values[field] *= money
    for field in (*RATE_FIELDS, *HOLDING_COSTS, "interest_rate"):
        values[field] *= time
    before, after = (pr.solve(p, criterion=criterion, control=control) for p in (params, values))
    np.testing.assert_array_equal(before.actions(40, 20), after.actions(40, 20))
    factor = money * (time if criterion == "average" else 1)
    assert after.profit / factor == pytest.approx(before.profit, rel=1e-9, abs=1e-9)


@given(small_products, criteria)
def test_more_control_never_lowers_the_profit(params, criterion):
    solved = {
        control: pr.solve(params, criterion=criterion, control=control) for control in CONTROLS
    }
    for less, more in [(a, b) for a in CONTROLS for b in CONTROLS if set(a) < set(b)]:
        assert solved[less].profit_bounds[0] <= solved[more].profit_bounds[1]
    assert solved[BOTH].control_value == pytest.approx(
        solved[BOTH].profit - solved[()].profit, abs=1e-7
    )


@pytest.mark.parametrize("manufacturing_rate", [0.4, 0.7, 1.5])
def test_without_returns_control_is_a_base_stock_system(example, manufacturing_rate):
    p = example.replace(return_rate=0, manufacturing_rate=manufacturing_rate)

    def profit_rate(base_stock):
        stock = np.arange(base_stock + 1)
        share = (manufacturing_rate / p.demand_rate) ** stock
        share /= share.sum()
        sales = p.demand_rate * (1 - share[0])
        return sales * (p.price - p.manufacturing_cost) - p.serviceable_holding_cost * share @ stock

    solution = pr.solve(p, criterion="average", control="manufacturing")
    level = int(solution.manufacture_below[0])
    assert solution.certified
    assert solution.profit == pytest.approx(max(map(profit_rate, range(200))), rel=1e-10)
    assert solution.profit == pytest.approx(profit_rate(level), rel=1e-10)
