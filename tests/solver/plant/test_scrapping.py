"""Scrapping, lost sales and limits, from `solve` to exact evaluation."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.model.decisions import CONTROLS
from pyrecover.solver.solve import solve_quietly
from tests.cases import DATA, controls, criteria
from tests.plant_oracle import direct_solve
from tests.solver.plant.products import stores

CASES = json.loads((DATA / "scrapping.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_cases(case):
    solution = pr.solve(case["params"], **case["options"])
    assert solution.certified
    assert solution.profit == pytest.approx(case["profit"], rel=1e-8)
    if "scrap_from" in case:
        assert solution.scrap_from[:3].tolist() == case["scrap_from"]
    assert pr.evaluate(case["params"], solution).profit == pytest.approx(case["profit"], rel=1e-8)


@settings(max_examples=15)
@given(stores, criteria, controls, st.booleans())
def test_the_answer_is_that_of_a_direct_solve(params, criterion, lines, scraps):
    control = (*lines, *["scrapping"] * scraps)
    solution = solve_quietly(params, criterion=criterion, control=control)
    n1, n2 = solution.operating_range
    box = solution.problem.within_limits((n1 + 12, n2 + 4))
    # Steep slopes keep the rule away from the edges.
    direct = direct_solve(params, box, criterion, control, slopes=(-30, -30))
    assert solution.certified
    assert solution.profit_bounds[0] - 1e-9 <= direct.profit <= solution.profit_bounds[1] + 1e-9


@pytest.mark.parametrize("tol", [1e-8, 1e-3])
@pytest.mark.parametrize("holding", [1, 20])
def test_a_return_is_scrapped_just_where_it_would_be_refused(tol, holding):
    saw = pr.Params(
        demand_rate=0.84,
        return_rate=0.18,
        manufacturing_rate=1,
        remanufacturing_rate=1,
        serviceable_holding_cost=3.5 * holding,
        return_holding_cost=1.5 * holding,
        price=620,
        salvage_value=45,
        manufacturing_cost=380,
        remanufacturing_cost=120,
        interest_rate=0.002,
        return_batch=1.25,
    )
    solution = pr.solve(saw, control=CONTROLS, tol=tol)
    wider = pr.solve(saw, control=CONTROLS, truncation=(110, 120))
    assert solution.scrap_from[:4].tolist() == wider.scrap_from[:4].tolist()
    assert (solution.threshold + 1).tolist() == solution.scrap_from.tolist()
    assert solution.is_threshold_policy
    rebuilds = solution.actions(100, 100)[:, 1:] & 4 > 0
    assert np.array_equal(rebuilds, wider.remanufacture[:101, 1:101])

    x1, x2 = np.arange(100), np.arange(100)
    words = solution.worded_rule.at(x1, x2)
    assert np.array_equal(words[:, :-1] & 1 == 0, words[:, 1:] & 16 > 0)


def test_a_cost_on_lost_sales_is_a_higher_price_less_a_constant(example):
    params = example.replace(demand_batch=3)
    charged, dearer = pr.solve(params.replace(lost_sale_cost=50)), pr.solve(params.replace(R=250))
    constant = 50 * params.demand_rate / params.alpha
    assert charged.profit == pytest.approx(dearer.profit - constant, rel=1e-8)
    assert charged.threshold[:5].tolist() == dearer.threshold[:5].tolist()


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_limits_are_a_box_that_blocks_but_are_certified(example, backend):
    blocked = solve_quietly(example, truncation=(4, 2), boundary="block")
    limited = pr.solve(example.replace(shelf_limit=4, return_limit=2), backend=backend)
    assert (limited.certified, blocked.certified) == (True, False)
    np.testing.assert_allclose(limited.value, blocked.value, rtol=1e-7)


@pytest.mark.parametrize(
    ("changes", "control"), [({"shelf_limit": 9}, ()), ({"clearance_value": 80}, "scrapping")]
)
def test_a_line_that_outruns_demand_has_an_average_profit_if_stock_is_capped(
    example, changes, control
):
    params = example.replace(manufacturing_rate=1, return_limit=2, **changes)
    solution = pr.solve(params, criterion="average", control=control)
    direct = direct_solve(params, (params.shelf_limit or 60, 2), "average", solution.control)
    assert solution.profit == pytest.approx(direct.profit, rel=1e-8)


def test_a_lot_that_cannot_keep_up_is_warned_of_with_one_that_can(example):
    params = example.replace(
        mu1=0, purchase_lot=2, purchase_cost=90, lead_time=11, lead_time_stages=1
    )
    with pytest.warns(pr.PyrecoverWarning, match="at most 68% of demand.* of 5 or more"):
        solution = pr.solve(params)
    assert solution.certified
    assert 0.67 < pr.evaluate(params, solution).fill_rate < 0.69
    assert not pr.solve(params.replace(purchase_lot=5)).warnings
    assert not pr.solve(params.replace(purchase_cost=300)).warnings


def test_the_best_lot_fits_on_the_shelf(example):
    supplier = {
        "purchase_cost": 90,
        "purchase_fixed_cost": 150,
        "lead_time": 3,
        "lead_time_stages": 1,
        "shelf_limit": 6,
    }
    params = example.replace(mu1=0, **supplier)
    profits = [solve_quietly(params.replace(purchase_lot=lot)).profit for lot in range(7)]
    assert pr.best_lot(params).params.purchase_lot == np.argmax(profits) > 0


def test_sweeps_and_structure_checks_know_the_new_decisions(example):
    params = example.replace(return_holding_cost=9, serviceable_holding_cost=6)
    result = pr.sweep(params, "clearance_value", [60, 120], control=CONTROLS)
    assert result.to_frame()["scrap_from_0"].iloc[0] == result[0].scrap_from[0]
    with pytest.raises(pr.InputError, match="nothing may be cleared"):
        pr.sweep(params, "clearance_value", [60, 120])

    structure = pr.check_structure(result[1], box=(12, 12))
    assert structure["scrap_monotone_x2"].holds
    assert structure["clear_monotone_x1"].holds
