"""Plants that are large, or whose edges once led the rule astray."""

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.fluid import Fluid
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, product
from tests.evaluation.following import ordinary_plant

# An exact evaluation of such plants says how many digits it can vouch for.
pytestmark = pytest.mark.filterwarnings("ignore:For the:pyrecover.TruncationWarning")

HOARDER = product(4636, 1638, 4048, 2152, 0.1461, 0.05471, 63.2, 4.202, 44.06, 17.66).replace(
    interest_rate=0.001833, demand_batch=1.518, remanufacturing_yield=0.6566
)


def test_the_top_edge_draws_no_plant_into_hoarding_returns():
    solution = pr.solve(HOARDER, control=BOTH, tol=1e-3)
    assert solution.certified
    simple = pr.evaluate(HOARDER, pr.BaseStock(342, control=BOTH, floor=171))
    figures = pr.evaluate(HOARDER, solution)
    assert simple.profit < figures.profit <= solution.profit_bounds[1]
    assert figures.mean_returns < HOARDER.return_rate / 10  # less than a day's


@pytest.mark.parametrize(("seed", "demand"), [(4, 30), (7, 3)])
def test_a_loose_tol_proves_a_rule_that_earns_its_bound(seed, demand):
    params = ordinary_plant(seed, demand)
    solution = pr.solve(params, control=BOTH, tol=1e-3)
    low, high = solution.profit_bounds
    assert solution.certified
    assert low <= pr.evaluate(params, solution).profit <= high
    curve = solution.order_below if params.purchase_lot else solution.manufacture_below
    assert np.isfinite(curve[0])


def test_the_base_stock_is_solved_for_just_past_the_operating_range():
    params = product(10, 1, 8.2, 4, 1.2, 0.4, 100, 2, 70, 20).replace(
        interest_rate=0.002, remanufacturing_yield=0.9
    )
    solution = pr.solve(params, control=BOTH, truncation="operating", tol=1e-3)
    wide = pr.solve(params, control=BOTH, truncation=(260, 60))
    assert solution.manufacture_below[0] == wide.manufacture_below[0]


def test_a_run_that_is_stopped_before_its_rule_has_settled_is_not_certified():
    params = product(1, 0.201, 0, 1.14, 2.15, 4.6, 100, 3.6, 78.8, 12.7).replace(demand_batch=2.11)
    options = {"criterion": "average", "control": "remanufacturing", "tol": 1e-3}
    right = pr.solve(params, **options)
    assert right.decide(0, 16) == "dispose"
    for steps in range(1, right.iterations + 1):
        stopped = solve_quietly(params, max_iterations=steps, **options)
        assert stopped.warnings or stopped.certified
        if stopped.certified:
            np.testing.assert_array_equal(stopped.actions(12, 16), right.actions(12, 16))


def test_free_storage_is_named_as_the_cause():
    params = product(1, 0.527, 2.48, 0, 0, 3.78, 100, 8.76, 25.7, 32.4).replace(return_batch=2)
    with pytest.warns(pr.TruncationWarning, match="costs nothing to hold"):
        pr.solve(params, criterion="average", control="manufacturing")


def test_far_past_the_window_the_policy_scraps_where_a_large_box_does():
    params = product(12, 5, 8, 9, 0.6, 1.0, 129, 6, 71, 24).replace(interest_rate=0.002)
    control = (*BOTH, "scrapping")
    solution = pr.solve(params, control=control, truncation="operating")
    far = solution.policy_for((0, 260)).scrap_from[0]
    assert far > 3 * solution.box[1]
    solved = pr.solve(params, control=control, truncation=(150, 260)).scrap_from[0]
    assert far == pytest.approx(solved, rel=0.02)


@pytest.mark.parametrize("seed", [8, 21])
def test_decide_answers_for_two_years_of_either_stock(seed):
    params = ordinary_plant(seed)
    solution = solve_quietly(params, control=BOTH, tol=1e-3)
    reach, height = Fluid(solution.problem).accept_corner
    for axis, rate, end in (0, params.demand_rate, reach), (1, params.return_rate, height):
        pile = round(104 * rate)
        answer = solution.decide(*((0, pile) if axis else (pile, 0)))
        if not 0.7 < pile / (end + solution.box[axis]) < 1.3:  # the fluid model is a rough guide
            assert answer == ("accept" if pile < end else "dispose")
