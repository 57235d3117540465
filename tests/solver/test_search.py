"""The search: the operating range first, and the curves only if they are within reach."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import pyrecover as pr
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Problem
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, controls, criteria, drill, params_of, product, small_products
from tests.oracle import direct_solve, time_shares


def test_the_operating_range_has_the_profit_and_leaves_the_far_curve_open():
    solution = pr.solve(drill(5), control=BOTH, truncation="operating")
    expected = direct_solve(drill(5), (70, 66), (0, 6), control=BOTH)
    assert solution.certified
    assert solution.profit == pytest.approx(expected.profit, rel=1e-9)
    n1, n2 = solution.operating_range
    assert n1 <= solution.box[0] < 150
    assert n2 <= solution.box[1] < 150
    inside = np.s_[: n1 + 1, :20]
    np.testing.assert_array_equal(solution.action_bits[inside], expected.actions[inside])
    assert np.isnan(solution.threshold).all()
    assert set(solution.to_dict()["threshold"]) == {"beyond"}


def test_nothing_is_spent_on_curves_that_are_out_of_reach():
    operating = pr.solve(drill(25), control=BOTH, truncation="operating")
    with pytest.warns(pr.TruncationWarning, match="the curves reach too far"):
        whole = pr.solve(drill(25), control=BOTH)
    assert whole.iterations == operating.iterations
    assert (whole.profit_bounds, whole.box) == (operating.profit_bounds, operating.box)


def test_auto_goes_on_to_the_curves_and_keeps_the_proof(example):
    options = {"criterion": "average", "control": BOTH}
    near, whole = (pr.solve(example, truncation=t, **options) for t in ("operating", "auto"))
    assert math.isnan(near.threshold[0])
    assert whole.threshold[0] == 203
    assert near.iterations < whole.iterations
    assert near.profit_bounds[0] <= whole.profit_bounds[0] < whole.profit_bounds[1]
    assert whole.profit_bounds[1] <= near.profit_bounds[1]
    assert near.operating_range == whole.operating_range
    np.testing.assert_array_equal(near.action_bits, whole.actions(*near.box))

    assert [near.decide(0, 202), near.decide(0, 203), near.decide(150, 0)] == [
        "accept",
        "dispose",
        "accept",
    ]


def test_a_warm_start_saves_steps_on_the_far_curves_too(example):
    options = {"criterion": "average", "control": "manufacturing"}
    cold = pr.solve(example, **options)
    warm = pr.solve(example, initial=cold, **options)
    assert warm.iterations < cold.iterations
    np.testing.assert_array_equal(warm.threshold[:130], cold.threshold[:130])


def test_a_long_range_does_not_cost_the_proof_its_last_digit():
    params = product(1, 0.851, 0.983, 0.867, 2.09, 0.558, 100, -6.03, 50.7, 10.4)
    solution = pr.solve(params, criterion="average")
    assert solution.certified
    assert solution.policy.covers(solution.operating_range)
    assert solution.operating_range[0] > 1000


def test_running_out_of_iterations_on_the_curves_keeps_the_profit(example):
    options = {"criterion": "average", "control": BOTH}
    steps = pr.solve(example, truncation="operating", **options).iterations
    with pytest.warns(pr.TruncationWarning, match="reached max_iterations"):
        solution = pr.solve(example, max_iterations=steps + 1, **options)
    assert solution.certified


def test_decide_answers_however_far_out():
    solution = pr.solve(drill(25), control=BOTH, truncation="operating")
    assert solution.decide(40, 200) == "accept"
    assert solution.decide(10**6, 0) == solution.decide(0, 10**400) == "dispose"
    # In the fluid model, a return is kept if the stock before it is sold within its economic life.
    height = round(Fluid(solution.problem).accept_corner[1])
    assert height > 10 * solution.box[1]
    assert solution.decide(0, height * 8 // 10) == "accept"
    assert solution.decide(0, height * 12 // 10) == "dispose"
    with pytest.warns(pr.TruncationWarning, match="in packs"):
        solution.actions(3, height)


@pytest.mark.parametrize("name", ["paper", "production above demand", "slow remanufacturing"])
@pytest.mark.parametrize("control", [(), BOTH])
def test_the_range_holds_all_but_a_tenth_of_tol_of_the_time(name, control):
    params = params_of(name)
    solution = pr.solve(params, control=control, truncation="operating", tol=1e-6)
    n1, n2 = solution.operating_range
    actions = solution.actions(2 * n1 + 5, n2 + 12)
    is_stable = control or params.manufacturing_rate < params.demand_rate
    measures = [
        time_shares(params, actions, a) for a in [params.alpha, 1e-12][: 1 + bool(is_stable)]
    ]

    def outside(x1, x2):
        return max(1 - shares[: x1 + 1, : x2 + 1].sum() for shares in measures)

    assert outside(n1, n2) <= 1e-7
    assert min(outside(n1 - 1, n2), outside(n1, n2 - 1)) > 4e-8
    np.testing.assert_allclose(solution.time_shares, measures[-1][: n1 + 1, : n2 + 1], atol=1e-7)


def test_returns_that_pile_up_beside_growing_stock_are_in_the_arrays():
    params = product(1, 1.4, 1.28, 1.07, 1.15, 0.116, 100, -53.7, 33.3, 6.05, interest_rate=0.1)
    solution = pr.solve(params, control="remanufacturing", truncation="operating")
    assert solution.box[1] >= solution.operating_range[1] > 250


def test_stock_that_grows_without_end_has_a_range_but_small_arrays(example):
    params = example.replace(manufacturing_rate=1.4, interest_rate=1e-6)
    solution = pr.solve(params, truncation="operating")
    # Discounted time is exponential with mean 1/α, and stock grows at 0.7 throughout it.
    assert solution.operating_range[0] == pytest.approx(-math.log(4.5e-10) * 0.7e6, rel=0.01)
    assert solution.value.size < 10_000
    assert solution.time_shares.size < 2_000_000


@pytest.mark.parametrize(
    ("params", "control"),
    [
        (drill(1), BOTH),
        (drill(1), ("manufacturing",)),
        (params_of("strong demand").replace(serviceable_holding_cost=0.3), ()),
    ],
)
def test_the_fluid_model_tells_where_the_curves_end(params, control):
    params = params.replace(
        h1=3 * params.serviceable_holding_cost, h2=3 * params.return_holding_cost
    )
    threshold = pr.solve(params, control=control).threshold
    found = np.count_nonzero(threshold), threshold.max()
    assert Fluid(Problem(params, control=control)).accept_corner == pytest.approx(found, rel=0.2)


def test_the_queue_limit_is_naors():
    params = product(2, 0.8, 0, 1, 1, 1, 10, 0, 0, 0)
    assert 4 <= Fluid(Problem(params, "average")).most_returns < 5.3


def test_a_lines_curve_keeps_moving_above_the_window():
    params = product(1, 0.206, 0.502, 0.253, 8.82, 5.64, 100, 7.93, 103, 53.3)
    solution = pr.solve(params, criterion="average", control="remanufacturing")
    assert solution.box[1] < 73
    assert (solution.actions(90, 73)[:, 73] & 4).argmin() == 56


@settings(max_examples=5)
@given(small_products, criteria, controls)
def test_actions_far_outside_the_arrays_are_those_of_a_direct_solve(params, criterion, control):
    solution = pr.solve(params, criterion=criterion, control=control, truncation="operating")
    edge = -100, params.salvage_value
    expected = direct_solve(params, (120, 50), edge, criterion, control)
    differ = (solution.actions(50, 40) ^ expected.actions[:51, :41]) & ~expected.ties[:51, :41]
    differ[:, 0] &= 3  # with no return waiting, that line has nothing to decide
    assert not differ.any()


def test_a_box_that_cuts_off_a_curve_is_not_certified(example):
    options = {"criterion": "average", "control": "manufacturing", "boundary": "linear"}
    with pytest.warns(pr.TruncationWarning, match="cuts off a curve"):
        solution = pr.solve(example, truncation=(60, 20), **options)
    assert not solution.certified
    assert math.isnan(solution.threshold[0])
    assert (solution.decide(0, 122), solution.decide(0, 123)) == ("accept", "dispose")


@settings(max_examples=15)
@given(small_products, criteria, controls)
def test_no_box_has_a_certified_never_that_is_false(params, criterion, control):
    options = {"criterion": criterion, "control": control}
    truth = pr.solve(params, **options).threshold
    for box in [(20, 2), (20, 5)]:
        boxed = solve_quietly(params, truncation=box, boundary="block", **options)
        if boxed.certified:
            np.testing.assert_array_equal(boxed.threshold, truth[:21])


@pytest.mark.parametrize("truncation", ["auto", "operating"])
def test_a_yield_that_is_nearly_one_has_the_papers_curves(example, truncation):
    papers, plants = (
        pr.solve(example.replace(remanufacturing_yield=y), control=BOTH, truncation=truncation)
        for y in (1, 1 - 1e-12)
    )
    assert plants.manufacture_below[:8].tolist() == papers.manufacture_below[:8].tolist()
    if truncation == "auto":
        assert plants.threshold[:3].tolist() == papers.threshold[:3].tolist() == [33, 32, 31]


FEE = {"R": 100, "cM": 106.0, "cR": 16.7, "S": -49.0, "h1": 0.65, "h2": 0.56, "alpha": 0.048}
PILING = FEE | {"lambda1": 5.6, "lambda2": 5.8, "mu1": 3.5, "mu2": 5.7}


def test_a_queue_that_grows_is_covered_by_a_narrow_box():
    solution = pr.solve(PILING, control="remanufacturing")
    (n1, n2), (x1, x2) = solution.box, solution.operating_range
    assert solution.certified
    assert x1 <= n1 < 200
    assert 1000 < x2 <= n2
    ends_by = Marginals(solution.problem).rebuilding_ends_by()
    assert 0 < solution.remanufacture_below.max() <= ends_by < 100


def test_the_curves_of_a_fee_are_reached_though_the_margins_ask_for_too_large_a_box():
    rates = {"lambda1": 0.951, "lambda2": 1.007, "mu1": 0.246, "mu2": 1.731, "alpha": 0.0121}
    money = {"h1": 0.511, "h2": 0.157, "R": 100, "S": -25.088, "cM": 98.718, "cR": 15.927}
    solution = pr.solve(rates | money)
    assert (solution.certified, solution.warnings) == (True, ())
    direct = direct_solve(solution.params, (130, 30))
    assert solution.threshold[:20].tolist() == direct.accept[:20].argmin(axis=1).tolist()
    assert solution.accept[:, -1].all()
