"""The proof leans on these bounds, so they are checked against a direct solve."""

import numpy as np
import pytest
from hypothesis import given, settings

import pyrecover as pr
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Problem
from tests.cases import controls, criteria, small_products
from tests.oracle import direct_solve


def test_the_theorems_box(example):
    assert pr.truncation_bounds(example) == (1700, 3315)
    assert pr.truncation_bounds(example.replace(salvage_value=250)) == (1700, 0)
    with pytest.raises(pr.InputError, match="return_holding_cost is 0"):
        pr.truncation_bounds(example.replace(return_holding_cost=0))


@settings(max_examples=15)
@given(small_products, criteria, controls)
def test_marginal_values_lie_between_floor_and_cap(params, criterion, control):
    value = direct_solve(params, (110, 35), (-100, params.salvage_value), criterion, control).value
    bounds = Marginals(Problem(params, criterion, control))
    units, returns = np.diff(value[:16, :15], axis=0), np.diff(value[:15, :16], axis=1)
    slack = 1e-7
    assert units.min() >= bounds.least.right - slack
    for n in range(15):
        assert units[n].max() <= bounds.serviceable_cap(n) + slack
        assert bounds.return_floor(n) - slack <= returns[:, n].min()
        assert returns[:, n].max() <= bounds.return_cap(n) + slack


def test_the_cap_is_exact_when_nothing_is_remanufactured(example):
    params = example.replace(return_rate=0)
    value = direct_solve(params, (200, 0)).value[:, 0]
    caps = [Marginals(Problem(params)).serviceable_cap(x1) for x1 in range(40)]
    np.testing.assert_allclose(np.diff(value)[:40], caps, rtol=1e-9)
