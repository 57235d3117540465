"""Every method, back end, vector path and thread count solves the same equations."""

import math

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.solver.native import native
from pyrecover.solver.options import METHODS
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, CONTROLS, params_of
from tests.oracle import direct_solve

WAYS = [{"method": method} for method in METHODS] + [{"backend": "numpy"}]
every_way = pytest.mark.parametrize("way", WAYS, ids=lambda way: next(iter(way.values())))
both_criteria = pytest.mark.parametrize("criterion", ["discounted", "average"])


@pytest.fixture
def vector_paths():
    yield native.vector_paths()
    native.use_vector_path(native.vector_paths()[0])


@pytest.fixture
def compact(example):
    """A product whose curves fit a box of a few hundred states."""
    return example.replace(serviceable_holding_cost=9, return_holding_cost=6, price=120)


@every_way
@both_criteria
@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("box", [(26, 11), (7, 19)])
def test_agrees_with_a_direct_solve(compact, way, criterion, control, box):
    expected = direct_solve(compact, box, "block", criterion, control)
    solution = solve_quietly(
        compact, criterion=criterion, control=control, truncation=box, boundary="block", **way
    )
    assert solution.converged
    assert solution.profit == pytest.approx(expected.profit, rel=1e-8)
    np.testing.assert_allclose(solution.value, expected.value, rtol=1e-7, atol=1e-4)
    np.testing.assert_array_equal(solution.accept, expected.accept)


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    ("boundary", "criterion", "discount_factor"),
    [
        ("block", "discounted", 0.8),
        ("linear", "discounted", 0.8),
        ("linear", "discounted", 0.999),
        ("linear", "average", 0.99),
    ],
)
def test_a_tall_box_whose_rows_become_parallel(
    compact, criterion, control, boundary, discount_factor
):
    params, box = compact.replace(discount_factor=discount_factor), (14, 400)
    expected = direct_solve(params, box, boundary, criterion, control)
    solution = solve_quietly(
        params, criterion=criterion, control=control, truncation=box, boundary=boundary
    )
    np.testing.assert_allclose(solution.value, expected.value, rtol=1e-9, atol=1e-6)
    np.testing.assert_array_equal(solution.accept, expected.accept)


@every_way
@pytest.mark.parametrize(
    ("box", "boundary", "profit", "first_threshold"),
    [
        ((10, 10), "linear", 2005.132601921, np.inf),
        ((20, 20), "linear", 1991.368051977, 12),
        ((20, 20), "block", 1994.608855374, 20),
    ],
)
def test_the_edge_rules(example, way, box, boundary, profit, first_threshold):
    with pytest.warns(pr.TruncationWarning, match="edge of the box"):
        solution = pr.solve(example, truncation=box, boundary=boundary, **way)
    assert solution.profit == pytest.approx(profit, rel=1e-8)
    assert solution.threshold[0] == first_threshold
    assert not solution.certified


@every_way
@both_criteria
def test_automatic_truncation_is_proved_for_every_method(example, way, criterion):
    expected = pr.solve(example, criterion=criterion)
    solution = pr.solve(example, criterion=criterion, **way)
    assert solution.certified
    assert solution.profit == pytest.approx(expected.profit, rel=1e-8)
    assert solution.profit_bounds[0] <= solution.profit <= solution.profit_bounds[1]
    np.testing.assert_array_equal(solution.accept, expected.accept)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("criterion", "control"), [("discounted", ()), ("average", BOTH)])
def test_vector_paths_and_threads_give_the_same_bits(
    example, vector_paths, method, criterion, control
):
    assert vector_paths[-1] == "plain"
    options = {"method": method, "criterion": criterion, "control": control}
    params = example.replace(serviceable_holding_cost=2, return_holding_cost=1)
    results = set()
    for path, threads in [(path, 1) for path in vector_paths] + [
        (vector_paths[0], n) for n in (2, 3)
    ]:
        native.use_vector_path(path)
        box = (1002, 600) if method == "auto" else (402, 320)
        solution = solve_quietly(
            params, truncation=box, max_iterations=11, threads=threads, **options
        )
        results.add((solution.profit, solution.value.tobytes(), solution.accept.tobytes()))
    assert len(results) == 1


def test_a_threaded_factorization_gives_the_same_bits():
    one, several = (pr.solve(params_of("strong demand"), threads=threads) for threads in (1, 5))
    np.testing.assert_array_equal(one.value, several.value)


@pytest.mark.parametrize("iterations", [1, 8, 13])
def test_value_iteration_is_the_baseline_iteration_for_iteration(example, iterations):
    native, baseline = (
        solve_quietly(example, truncation=(300, 150), max_iterations=iterations, threads=2, **way)
        for way in ({"method": "value_iteration"}, {"backend": "numpy"})
    )
    assert native.iterations == baseline.iterations == iterations
    np.testing.assert_allclose(native.value, baseline.value, rtol=1e-10, atol=1e-9)


def test_gauss_seidel_needs_fewer_iterations(example):
    order = ["line_gauss_seidel", "gauss_seidel", "red_black", "value_iteration"]
    iterations = [pr.solve(example, method=method).iterations for method in order]
    assert iterations == sorted(iterations)


@pytest.mark.parametrize("beta", [0.9999, 1 - 1e-8, 1 - 1e-13])
def test_the_work_does_not_grow_with_patience(example, beta):
    solution = pr.solve(example.replace(discount_factor=beta))
    assert solution.certified
    assert solution.iterations < 20
    assert solution.profit * solution.params.alpha == pytest.approx(
        88.3230305345, rel=70 * (1 - beta) + 1e-10
    )


def test_a_large_accept_region_is_relaxed_not_factorized(example, monkeypatch):
    factorized, factorize = [], native.PolicySystem.factorize

    def spy(system, actions, threads):
        factorized.append(math.prod(native.coupled_size(actions)))
        factorize(system, actions, threads)

    monkeypatch.setattr(native.PolicySystem, "factorize", spy)
    params = example.replace(salvage_value=-30, discount_factor=0.9)
    solution = pr.solve(params, truncation=(400, 400))
    assert solution.certified
    assert solution.accept.all()
    assert 0 < max(factorized) < solution.accept.size / 10
