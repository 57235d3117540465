"""The direct solver on arbitrary rules, and the guards of the bindings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover.model.problem import Problem
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native
from tests.cases import BOTH, small_products
from tests.oracle import equations


@st.composite
def rules(draw):
    """Patches of acceptance with gaps between them, over lines that idle here and there."""
    columns, rows = draw(st.sampled_from([1, 2, 3, 9, 30, 170])), draw(st.integers(1, 24))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    actions = np.full((rows, columns), 6, np.uint8)
    for bit in (1, 1, 1, 2, 4):
        if draw(st.booleans()):
            x1, x2 = random.integers(columns), random.integers(rows)
            patch = actions[x2 : x2 + random.integers(1, 12), x1 : x1 + random.integers(1, 20)]
            patch ^= bit * (random.random(patch.shape) < 0.8).astype(np.uint8)
    if draw(st.booleans()):
        actions[:, random.integers(columns) :: 7] &= 1
    return actions


@settings(max_examples=80)
@given(small_products, rules(), st.sampled_from(["block", "linear", (3.0, 2.0)]))
def test_solves_the_equations_of_any_rule(params, actions, edge):
    if edge == "linear" and 1 in actions.shape:
        edge = "block"
    sides = (edge, edge) if isinstance(edge, str) else edge
    system = native.PolicySystem(Truncated(Problem(params, control=BOTH), *sides).compiled)
    system.factorize(actions, 2)
    given = np.random.default_rng(0).random(actions.shape)
    solved = given.copy()
    system.solve(solved)

    box = actions.shape[1] - 1, actions.shape[0] - 1
    chosen = [True, *(actions.T.ravel() & bit > 0 for bit in (2, 4, 1))]
    matrix, _ = equations(params, box, edge, params.alpha, chosen)
    np.testing.assert_allclose(matrix @ solved.T.ravel(), given.T.ravel(), atol=1e-9)


def test_a_factorization_is_reused_for_what_has_not_changed(example):
    box, random = (129, 99), np.random.default_rng(0)
    model = Truncated(Problem(example, control=BOTH), "block", "block").compiled
    system, actions = native.PolicySystem(model), np.full((100, 130), 7, np.uint8)
    work = []
    for x2, x1 in [(0, 0), (70, 90), (98, 3), (40, 40)]:
        actions[x2, x1] = random.integers(1, 7)
        system.factorize(actions, 1)
        work.append(system.work)
        solved = np.ones(actions.shape) + actions
        system.solve(solved)
        chosen = [True, *(actions.T.ravel() & bit > 0 for bit in (2, 4, 1))]
        matrix, _ = equations(example, box, "block", example.alpha, chosen)
        np.testing.assert_allclose(matrix @ solved.T.ravel(), 1.0 + actions.T.ravel(), rtol=1e-11)
    assert max(work[1:]) < 0.7 * work[0]


@pytest.mark.parametrize(
    "feature", [{"demand_batch": 2}, {"remanufacturing_yield": 0.5}, {"manufacturing_stages": 2}]
)
def test_events_that_the_kernels_are_not_compiled_for_are_refused(example, feature):
    with pytest.raises(ValueError, match="compiled"):
        Truncated(Problem(example.replace(**feature)), "block", "block").compiled_with(0.0)


def test_arrays_of_the_wrong_kind_are_refused(example):
    model = Truncated(Problem(example), "block", "block").compiled
    values, actions = np.zeros((4, 5)), np.zeros((4, 5), np.uint8)
    with pytest.raises(TypeError):
        native.jacobi(model, values.T, 0.0, 1, 1)
    with pytest.raises(ValueError, match="shape"):
        native.improve(model, values, 0.0, actions[:3], None, 1)
    with pytest.raises(ValueError, match="shape"):
        native.PolicySystem(model).solve(values)
    with pytest.raises(ValueError, match="vector path"):
        native.use_vector_path("mmx")


@pytest.mark.parametrize("x1", [0, 1, 17, 38])
def test_a_nan_anywhere_reaches_the_span(example, x1):
    values = np.zeros((5, 40))
    values[2, x1] = np.nan
    model = Truncated(Problem(example), "block", "block").compiled
    assert np.isnan(native.improve(model, values, 0.0, np.zeros((5, 40), np.uint8), None, 1)).all()


@pytest.mark.parametrize("wanted", [[], [(0, 4)], [(5, 5), (3, 1)], [(9, 0)]])
def test_the_largest_calm_rectangle_is_that_of_a_full_search(wanted):
    generator = np.random.default_rng(1)
    for _ in range(50):
        calm = generator.random((6, 8)) < 0.93
        corners = [(x1, x2) for x2, x1 in np.ndindex(6, 8) if calm[: x2 + 1, : x1 + 1].all()]
        least = next((corner for corner in wanted if corner in corners), (0, 0))
        around = [(x1, x2) for x1, x2 in corners if x1 >= least[0] and x2 >= least[1]]
        largest = max(around, key=lambda corner: np.prod(np.add(corner, 1)), default=(-1, 0))
        assert native.largest_rectangle(calm, wanted) == largest


def test_the_largest_item_within_a_corner_is_infinite_with_a_nan():
    items = np.array([[1.0, -3, 9], [2, 0, np.nan]])
    corners = (0, 0), (1, 7), (7, 0), (2, 1)
    assert [native.largest_within(items, corner) for corner in corners] == [1, 3, 9, np.inf]


def test_values_are_continued_in_straight_lines_or_cut():
    plane = np.add.outer(3.0 * np.arange(5), -2.0 * np.arange(7))
    for shape in (5, 7), (2, 7), (5, 2), (1, 1):
        out = np.empty(shape)
        native.continue_straight(plane[:3, :4], out)
        assert (out == plane[: shape[0], : shape[1]]).all()
