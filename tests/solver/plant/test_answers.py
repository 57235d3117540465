"""A plant's answers, against known cases, a direct solve and closed forms."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

import pyrecover as pr
from pyrecover.model.params import FIELD_TABLE, PAPER_FIELDS
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, DATA, controls, criteria, product
from tests.plant_oracle import direct_solve
from tests.solver.plant.products import plants

CASES = json.loads((DATA / "plant.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_cases(case):
    solution = pr.solve(case["params"], **case["options"])
    assert solution.certified
    assert solution.profit == pytest.approx(case["profit"], rel=1e-9)
    assert solution.profit_bounds[0] <= case["profit"] <= solution.profit_bounds[1]
    for curve in case.keys() & {"manufacture_below", "order_below"}:
        assert getattr(solution, curve)[:4].tolist() == case[curve]
    assert all(np.less_equal(solution.operating_range, solution.box))
    assert solution.time_shares.sum() == pytest.approx(1, abs=2e-9)


@settings(max_examples=25)
@given(plants, controls)
def test_a_box_has_the_values_of_a_direct_solve_in_every_stage(params, control):
    solution = solve_quietly(params, control=control, truncation=(7, 4), boundary="block")
    direct = direct_solve(params, (7, 4), control=control)
    values = solution.solved_values
    # With no return there is no later stage of remanufacturing, so that row is left out.
    np.testing.assert_allclose(
        values[..., 1:].squeeze(), direct.value[..., 1:].squeeze(), atol=1e-7
    )
    assert solution.profit == pytest.approx(direct.profit, abs=1e-7)


@settings(max_examples=12)
@given(plants, criteria, controls)
def test_the_bounds_hold_a_direct_solve_of_a_larger_box(params, criterion, control):
    solution = solve_quietly(params, criterion=criterion, control=control)
    box = solution.operating_range[0] + 12, solution.operating_range[1] + 4
    # Steep slopes keep the rule away from the edges.
    direct = direct_solve(params, box, criterion, control, slopes=(-30, -30))
    assert solution.certified
    assert solution.profit_bounds[0] <= direct.profit <= solution.profit_bounds[1]


def test_every_default_gives_the_papers_answer_exactly(example):
    defaults = {name: f.default for name, f in FIELD_TABLE.items() if name not in PAPER_FIELDS}
    stated = example.replace(**defaults)
    assert (stated, stated.to_dict(), stated.features) == (example, example.to_dict(), ())
    assert pr.solve(stated).profit == pytest.approx(1991.365250285, rel=1e-12)


def test_a_feature_that_is_nearly_off_gives_nearly_the_papers_answer(example):
    solution = pr.solve(example.replace(demand_batch=1 + 1e-10, remanufacturing_yield=1 - 1e-10))
    assert solution.profit == pytest.approx(1991.365250285, rel=1e-8)
    assert solution.threshold[:14].tolist() == [max(12 - x1, 0) for x1 in range(14)]


@pytest.mark.parametrize("changes", [{}, {"return_batch": 1 + 1e-12}])
def test_naors_admission_rule(changes):
    values = {"lambda1": 3, "lambda2": 0.8, "mu1": 0, "mu2": 1, "h1": 0, "h2": 1, "R": 10}
    solution = solve_quietly(values | {"S": 0, "cM": 0, "cR": 0} | changes, criterion="average")
    assert solution.threshold[0] == 4
    assert solution.profit == pytest.approx(5.462160875773, rel=1e-9)


def without_returns(example, **changes):
    return example.replace(return_rate=0, demand_rate=2, serviceable_holding_cost=3, **changes)


def test_a_controlled_line_with_batches_is_a_base_stock_queue(example):
    p, q = without_returns(example, manufacturing_rate=3, demand_batch=2.5), 0.6

    def profit(level):
        # Across the cut above x, a new unit balances every order that reaches down to x.
        shares = np.zeros(level + 1)
        shares[level] = 1
        for x in reversed(range(level)):
            shares[x] = 2 / 2.5 / 3 * (shares[x + 1 :] @ q ** np.arange(level - x))
        shares /= shares.sum()
        return (200 - 100) * 3 * (1 - shares[level]) - 3 * (shares @ np.arange(level + 1))

    level = max(range(1, 60), key=profit)
    solution = pr.solve(p, criterion="average", control="manufacturing")
    assert solution.manufacture_below[0] == level
    assert solution.profit == pytest.approx(profit(level), rel=1e-9)


def lost_sales_profit(point, lot, lead_time=1.5, fixed_cost=60):
    """Of ordering below `point`, which is at most the lot, by the length and cost of one cycle."""
    stock, sold_first = np.arange(point), 2 / (2 + 1 / lead_time)
    left = (1 - sold_first) * sold_first ** (point - 1 - stock)  # when the lot arrives
    left[0] = sold_first ** (point - 1)
    waits = (left @ stock) * lead_time
    after = [sum(range(point, x + lot + 1)) / 2 for x in stock]
    length = lead_time + left @ (stock + lot + 1 - point) / 2
    return (lot * (200 - 90) - fixed_cost - 3 * (waits + left @ after)) / length


SUPPLIER = {
    "manufacturing_rate": 0,
    "purchase_cost": 90,
    "purchase_fixed_cost": 60,
    "lead_time": 1.5,
    "lead_time_stages": 1,
}


def test_purchase_alone_is_a_reorder_point_system(example):
    solution = pr.solve(without_returns(example, purchase_lot=12, **SUPPLIER), criterion="average")
    point = max(range(1, 13), key=lambda point: lost_sales_profit(point, 12))
    assert solution.order_below[0] == point
    assert solution.profit == pytest.approx(lost_sales_profit(point, 12), rel=1e-9)


@pytest.mark.parametrize("guess", [0, 60])
def test_the_best_lot_is_that_of_the_closed_form(example, guess):
    profit, lot = max((lost_sales_profit(r, q), q) for q in range(1, 40) for r in range(1, q + 1))
    params = without_returns(example, purchase_lot=guess, **SUPPLIER)
    solution = pr.best_lot(params, criterion="average")
    assert solution.params.purchase_lot == lot
    assert solution.profit == pytest.approx(profit, rel=1e-9)


def test_no_lot_is_best_if_buying_never_pays(example):
    solution = pr.best_lot(
        example.replace(purchase_cost=250, lead_time=1, lead_time_stages=1), control=BOTH
    )
    assert solution.params.purchase_lot == 0
    assert solution.profit == pytest.approx(2123.54689444, rel=1e-9)


@pytest.mark.parametrize("guess", [0, 1, 5, 90])
def test_a_narrow_band_of_lots_that_pay_is_found(guess):
    supplier = {
        "purchase_cost": 60,
        "lead_time": 2,
        "lead_time_stages": 1,
        "purchase_fixed_cost": 255,
    }
    params = product(1, 0.3, 0, 1, 2, 1, 100, 5, 0, 20, purchase_lot=guess, **supplier)
    solution = pr.best_lot(params, criterion="average")
    assert (solution.params.purchase_lot, round(solution.profit, 4)) == (13, 23.0069)
