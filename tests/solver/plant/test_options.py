"""The options of `solve` on a plant: other methods and boxes, limits, and what is refused."""

import pickle

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.events import all_stages
from pyrecover.solver.native import native
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH
from tests.plant_oracle import direct_solve

EVERYTHING = pr.Params.example().replace(
    interest_rate=0.3,
    serviceable_holding_cost=8,
    return_holding_cost=6,
    demand_batch=1.4,
    return_batch=1.2,
    remanufacturing_yield=0.8,
    purchase_lot=3,
    purchase_cost=20,
    purchase_fixed_cost=5,
    lead_time=2,
    lead_time_stages=2,
    remanufacturing_stages=2,
)


@pytest.fixture(scope="module")
def solved():
    return pr.solve(EVERYTHING, control=BOTH)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "policy_iteration"},
        {"backend": "numpy"},
        {"truncation": (40, 30)},
    ],
)
def test_other_ways_give_the_same_certified_answer(solved, options):
    other = pr.solve(EVERYTHING, control=BOTH, **options)
    assert other.certified
    assert other.profit == pytest.approx(solved.profit, rel=1e-8)
    for stage in all_stages(EVERYTHING):
        np.testing.assert_array_equal(*(one.at(*stage).actions(7, 7) for one in (other, solved)))


@pytest.mark.parametrize("criterion", ["discounted", "average"])
def test_the_numpy_baseline_agrees_with_a_direct_solve(criterion):
    params = EVERYTHING.replace(manufacturing_stages=2, lead_time_stages=1)
    options = {"criterion": criterion, "control": BOTH}
    solution = solve_quietly(
        params, backend="numpy", truncation=(6, 3), boundary="block", **options
    )
    assert solution.converged
    assert solution.profit == pytest.approx(
        direct_solve(params, (6, 3), **options).profit, rel=1e-8
    )


def test_threads_and_vector_paths_change_no_bit(example):
    params = example.replace(demand_batch=3, purchase_lot=5, purchase_cost=90, lead_time=2)
    params = params.replace(lead_time_stages=1)
    answers, usual = set(), native.vector_path()
    try:
        for threads, path in enumerate(native.vector_paths() * 2, 1):
            native.use_vector_path(path)
            solution = pr.solve(params, control=BOTH, threads=threads)
            answers.add((solution.profit, solution.value.tobytes(), solution.time_shares.tobytes()))
    finally:
        native.use_vector_path(usual)
    assert len(answers) == 1


def test_a_small_box_is_warned_of_and_its_bounds_still_hold(solved):
    with pytest.warns(pr.TruncationWarning, match="edge of the box gives a profit"):
        small = pr.solve(EVERYTHING, control=BOTH, truncation=(3, 2))
    assert not small.certified
    assert small.profit_bounds[0] <= solved.profit <= small.profit_bounds[1]


def test_a_run_that_is_cut_short_says_so_and_its_bounds_still_hold(solved):
    with pytest.warns(pr.ConvergenceWarning, match="max_iterations"):
        short = pr.solve(EVERYTHING, control=BOTH, max_iterations=1)
    assert (short.iterations, short.converged, short.certified) == (1, False, False)
    assert short.profit_bounds[0] <= solved.profit <= short.profit_bounds[1]


def test_the_rule_further_out_is_that_of_a_larger_box(example):
    params = example.replace(remanufacturing_yield=0.9, demand_batch=1.5)
    solution = pickle.loads(pickle.dumps(pr.solve(params, control=BOTH)))
    assert solution.box[1] < 50
    larger = pr.solve(params, control=BOTH, truncation=(140, 90))
    np.testing.assert_array_equal(solution.actions(50, 50), larger.action_bits[:51, :51])
    assert [solution.decide(*state) for state in [(10**30, 0), (0, 10**30)]] == ["dispose"] * 2


def test_a_line_that_is_under_way_runs_and_no_second_order_is_placed(solved):
    assert solved.order[0, 0]
    assert not solved.at(delivery_stage=1).order.any()
    assert solved.at(remanufacturing_stage=1).remanufacture[:, 1:].all()
    assert solved.value[0, 0] == pytest.approx(solved.at(delivery_stage=1).value[0, 0] - 5)


def test_stock_that_grows_without_limit_needs_no_endless_box(example):
    params = example.replace(manufacturing_rate=1.5, interest_rate=1e-3, remanufacturing_yield=0.8)
    solution = pr.solve(params)
    assert solution.certified
    assert solution.box[0] < 200 < 0.8 / 1e-3 < solution.operating_range[0]
    assert solution.profit == pytest.approx(pr.evaluate(params, solution).profit, rel=1e-8)


@pytest.mark.parametrize(
    "options", [{"method": "gauss_seidel"}, {"boundary": "linear"}, {"truncation": "theorem"}]
)
def test_what_cannot_apply_is_refused_by_name(example, options):
    with pytest.raises(pr.InputError, match=f"{next(iter(options))}.*yield"):
        pr.solve(example.replace(remanufacturing_yield=0.5), **options)


@pytest.mark.parametrize("stages", [10**4, 10**30])
def test_more_stages_than_fit_are_refused_at_once(example, stages):
    params = example.replace(manufacturing_stages=stages, remanufacturing_stages=stages)
    with pytest.raises(pr.TooLargeError, match="fewer stages"):
        pr.solve(params)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remanufacturing_yield": 1.2}, "remanufacturing_yield is 1.2.*0 to 1"),
        ({"remanufacturing_yield": -0.1}, "remanufacturing_yield is -0.1.*0 to 1"),
        ({"demand_batch": 0.5}, "demand_batch is 0.5.*1 or more"),
        ({"purchase_lot": 2.5}, "purchase_lot is 2.5.*whole"),
        ({"manufacturing_stages": 1.5}, "manufacturing_stages is 1.5.*whole"),
        ({"lead_time_stages": 0}, "lead_time_stages is 0.*1 or more"),
        ({"purchase_lot": 4, "lead_time": 1}, "purchase_cost"),
        ({"purchase_lot": 4, "purchase_cost": 1}, "lead_time"),
        ({"lead_time": 0}, "lead_time is 0.*positive"),
    ],
)
def test_bad_features_are_named(example, changes, message):
    with pytest.raises(pr.InputError, match=message):
        example.replace(**changes)


def test_the_top_of_a_large_box_accepts_no_return_that_is_disposed_of_below(example):
    params = example.replace(demand_batch=1.5, interest_rate=0.004)
    control = ("manufacturing", "remanufacturing")
    solution = pr.solve(params, control=control, truncation=(260, 130))
    assert solution.certified
    assert not solution.accept[-1, 0]
    assert (np.diff(solution.accept.astype(int), axis=1) <= 0).all()


def test_returns_that_the_rule_lets_pile_up_need_no_endless_box():
    rates = {"lambda1": 0.74, "lambda2": 0.44, "mu1": 0, "mu2": 0.67, "alpha": 0.09}
    money = {"h1": 0, "h2": 0.138, "R": 144, "S": -22, "cM": 146, "cR": 85}
    supplier = {"purchase_lot": 1, "purchase_cost": 84, "purchase_fixed_cost": 17, "lead_time": 0.4}
    params = pr.Params.from_mapping(
        rates | money | supplier | {"demand_batch": 2.3, "lead_time_stages": 1}
    )
    solution = pr.solve(params, control="remanufacturing")
    assert (solution.certified, solution.warnings) == (True, ())
    assert solution.operating_range[1] < solution.box[1] < 1000
    direct = direct_solve(params, (12, 90), control=("remanufacturing",))
    assert solution.profit == pytest.approx(direct.profit, rel=1e-8)
