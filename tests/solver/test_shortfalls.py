"""Bad options are refused at once, and an answer that may be wrong says so."""

import ast
import re

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.solver.options import METHODS
from pyrecover.solver.solve import solve_quietly
from tests.cases import ANSWERS, params_of

PROFIT = 1991.365250285


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metod": "auto"}, "Did you mean 'method'"),
        ({"method": "value_iter"}, "Did you mean 'value_iteration'"),
        ({"criterion": "averge"}, "Did you mean 'average'"),
        ({"control": ("manufacture",)}, "Did you mean 'manufacturing'"),
        ({"boundary": "Block"}, "Did you mean 'block'"),
        ({"truncation": "theorm"}, "Did you mean 'theorem'"),
        ({"backend": "numpy", "method": "red_black"}, "value iteration only"),
        ({"truncation": 40}, "truncation is 40"),
        ({"truncation": (4, 5, 6)}, "truncation is"),
        ({"truncation": (-1, 5)}, "n1 is -1"),
        ({"truncation": (5, 2.5)}, "n2 is 2.5"),
        ({"truncation": (10**7, 10**7)}, "GB of memory"),
        ({"truncation": (10**200, 10**200)}, "memory"),
        ({"tol": 0}, "tol is 0"),
        ({"tol": float("nan")}, "tol is nan"),
        ({"max_iterations": 0}, "max_iterations is 0"),
        ({"threads": -1}, "threads is -1"),
        ({"rate_error": -0.1}, "rate_error is -0.1"),
        ({"rate_error": 0.1}, "fixed lead time"),
        ({"progress": True}, "progress is True"),
        ({"initial": np.zeros((5, 5))}, "initial is not a Solution"),
    ],
)
def test_bad_option(example, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.solve(example, **options)


@pytest.mark.parametrize("state", [(-1, 0), (0, 1.5), ("0", 0)])
def test_bad_state(example, state):
    with pytest.raises(pr.InputError, match="whole number"):
        pr.solve(example).decide(*state)


@pytest.mark.parametrize("rate", [0.7, 1.5])
def test_average_profit_is_refused_where_none_exists(example, rate):
    with pytest.raises(pr.InputError, match="No average profit exists"):
        pr.solve(example.replace(manufacturing_rate=rate), criterion="average", truncation=(30, 30))


@pytest.mark.parametrize("method", METHODS)
def test_reaching_max_iterations(example, method):
    with pytest.warns(pr.ConvergenceWarning, match="max_iterations"):
        solution = pr.solve(example, method=method, max_iterations=2)
    assert (solution.converged, solution.certified, solution.iterations) == (False, False, 2)
    assert solution.profit_bounds[0] <= PROFIT <= solution.profit_bounds[1]


@pytest.mark.parametrize("way", [{"method": m} for m in METHODS] + [{"backend": "numpy"}])
def test_a_tolerance_below_rounding_ends(example, way):
    with pytest.warns(pr.ConvergenceWarning, match="Rounding"):
        solution = pr.solve(example, tol=1e-18, **way)
    assert not solution.converged
    assert solution.profit == pytest.approx(PROFIT, rel=1e-11)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-11])
def test_the_tolerance_is_met(example, method, tol):
    solution = pr.solve(example, method=method, tol=tol)
    assert solution.certified
    assert solution.profit == pytest.approx(PROFIT, rel=tol)


@pytest.mark.parametrize(
    ("name", "box", "boundary"),
    [
        ("paper", (10, 10), "auto"),
        ("paper", (20, 20), "block"),
        ("high volume", (400, 200), "block"),
        ("control of manufacturing, average", (200, 100), "auto"),  # only the curve is cut
    ],
)
def test_a_spoiling_box_is_told_one_that_would_do(name, box, boundary):
    params, case = params_of(name), ANSWERS[name]
    with pytest.warns(pr.TruncationWarning) as caught:
        spoiled = pr.solve(params, truncation=box, boundary=boundary, **case["options"])
    assert not spoiled.certified
    assert spoiled.profit_bounds[0] <= case["profit"] <= spoiled.profit_bounds[1]
    assert spoiled.decide(0, case["threshold"][0] - 1) == "accept"
    assert spoiled.decide(0, case["threshold"][0]) == "dispose"
    if name == "high volume":
        assert round(spoiled.profit) == 25_078_433

    advised = ast.literal_eval(re.search(r"truncation=(\(.*?\))", str(caught[0].message))[1])
    assert pr.solve(params, truncation=advised, **case["options"]).certified


@pytest.mark.parametrize("boundary", ["linear", "block"])
def test_automatic_truncation_outgrows_any_edge_rule(example, boundary):
    solution = pr.solve(example, boundary=boundary)
    assert solution.certified
    assert solution.profit == pytest.approx(PROFIT, rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "policy_iteration", "value_iteration"])
def test_the_linear_rule_never_fails_silently(example, method):
    failures = 0
    for demand, returns, remanufacturing in [(0.7, 0.3, 2), (0.7, 2, 2), (5, 6, 8), (1, 3, 0.5)]:
        params = example.replace(
            demand_rate=demand, return_rate=returns, remanufacturing_rate=remanufacturing
        )
        truth = pr.solve(params, criterion="average").profit
        for box in [(3, 3), (10, 10), (20, 8), (30, 30)]:
            try:
                solution = solve_quietly(
                    params, criterion="average", truncation=box, boundary="linear", method=method
                )
            except pr.SolverError as error:
                if "linear rule is unstable" not in str(error):
                    raise
                failures += 1
                continue
            if solution.profit != pytest.approx(truth, rel=1e-8):
                failures += 1
                assert solution.warnings
                assert not solution.certified
    assert failures >= 8


def test_free_storage_without_interest_gives_honest_bounds(example):
    params = example.replace(serviceable_holding_cost=0, return_holding_cost=0, salvage_value=0)
    with pytest.warns(pr.TruncationWarning, match="proved only"):
        solution = pr.solve(params, criterion="average")
    # With unlimited free stock, all demand is met and every return is used.
    assert solution.profit_bounds[0] <= 0.7 * 200 - 0.4 * 100 - 0.3 * 5 <= solution.profit_bounds[1]
    assert not solution.certified


def test_progress_counts_up_to_the_end(example):
    seen = []
    solution = pr.solve(example, method="value_iteration", progress=seen.append)
    assert [now.iterations for now in seen] == sorted({now.iterations for now in seen})
    assert (seen[0].share, seen[-1].share) == (0, 1)
    assert seen[-1].iterations == solution.iterations
    assert seen[-1].error <= 1e-8


@pytest.mark.parametrize("options", [{"truncation": (9, 9)}, {"backend": "numpy"}])
def test_a_fixed_lead_time_does_not_ignore_a_choice_of_box_or_method(example, options):
    with pytest.raises(pr.InputError, match="lead_time_stages=1"):
        pr.solve(example.replace(lead_time=3, purchase_cost=90), **options)
