"""The paper's eight directions for θ, over the whole curve. All are observed, none is proved."""

import numpy as np
import pytest
from hypothesis import given, settings

from pyrecover import solve
from tests.analysis.random_products import between, products
from tests.oracle import direct_solve

DIRECTIONS = {
    "demand_rate": +1,
    "return_rate": -1,
    "manufacturing_rate": -1,
    "price": +1,
    "salvage_value": -1,
    "remanufacturing_cost": -1,
    "serviceable_holding_cost": -1,
    "return_holding_cost": -1,
}


def movement(params, name, factor):
    """The change in θ(x1) when a parameter is multiplied, for all x1 up to the longer curve."""
    changed = params.replace(**{name: factor * getattr(params, name)})
    before, after = solve(params).threshold, solve(changed).threshold
    assert before[-1] == after[-1] == 0
    size = max(len(before), len(after))
    return np.pad(after, (0, size - len(after))) - np.pad(before, (0, size - len(before)))


@pytest.mark.parametrize("name", DIRECTIONS)
def test_on_the_example_the_curve_moves_as_claimed(example, name):
    change = DIRECTIONS[name] * movement(example, name, 3)
    assert change.min() >= 0
    assert change.max() > 0


@pytest.mark.parametrize("name", list(DIRECTIONS)[:-1])
@settings(max_examples=15)
@given(params=products(), factor=between(1.1, 2.5))
def test_seven_directions_hold_at_a_fixed_interest_rate(name, params, factor):
    assert (DIRECTIONS[name] * movement(params, name, factor)).min() >= 0


@settings(max_examples=15)
@given(products(), between(1.1, 2.5))
def test_the_eighth_holds_if_no_later_return_competes(params, factor):
    assert movement(params.replace(return_rate=0), "return_holding_cost", factor).max() <= 0


@settings(max_examples=15)
@given(products(), between(1.1, 10))
def test_the_cost_of_a_line_that_never_stops_moves_nothing(params, factor):
    assert not movement(params, "manufacturing_cost", factor).any()


def test_under_a_fixed_discount_factor_more_demand_can_lower_the_threshold(example):
    for demand, threshold in ((2.5, 92), (5, 72)):
        params = example.replace(demand_rate=demand)
        assert solve(params).threshold[0] == threshold
        assert direct_solve(params, (30, 96)).accept[0].argmin() == threshold


def test_dearer_storage_of_returns_can_raise_the_threshold(example):
    """It turns later returns away, so the one that needs no queueing is worth more."""
    params = example.replace(
        lambda1=2.1, lambda2=1.8, mu1=0.38, mu2=1.5, h1=1.5, R=90, S=0.67, cR=6.3, alpha=0.022
    )
    for cost, accepts in ((1.8, False), (3.6, True)):
        product = params.replace(return_holding_cost=cost)
        assert solve(product).threshold[20] == accepts
        assert direct_solve(product, (70, 30)).accept[20, 0] == accepts
