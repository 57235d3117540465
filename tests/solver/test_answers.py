"""The default solve gives the known answers, with proof."""

import math

import numpy as np
import pytest

import pyrecover as pr
from tests.cases import ANSWERS, BOTH, params_of
from tests.oracle import direct_solve


@pytest.mark.parametrize("case", ANSWERS.values(), ids=list(ANSWERS))
def test_known_answer(case):
    solution = pr.solve(params_of(case["name"]), **case["options"])
    low, high = solution.profit_bounds
    assert solution.certified
    assert solution.converged
    assert solution.profit == pytest.approx(case["profit"], rel=1e-9)
    assert low <= case["profit"] <= high
    assert high - low <= 1e-8 * abs(case["profit"])
    for name in ("threshold", "manufacture_below"):
        expected = case.get(name, [])
        assert getattr(solution, name)[: len(expected)].tolist() == expected


def test_the_papers_example(example):
    solution = pr.solve(example)
    assert solution.value[0, 5] == pytest.approx(2451.281809580, rel=1e-11)
    assert solution.value[5, 7] == pytest.approx(2671.372015983, rel=1e-11)
    assert solution.is_threshold_policy
    assert (solution.decide(0, 5), solution.decide(5, 7)) == ("accept", "dispose")
    assert solution.decide(10**30, 0) == solution.decide(0, 10**400) == "dispose"


def test_the_theorems_box_gives_every_value(example):
    solution = pr.solve(example, truncation="theorem")
    assert solution.value.shape == solution.accept.shape == (1701, 3316)
    assert solution.certified
    assert solution.accept.sum() == 78
    # Far out, each further unit is only ever held.
    assert solution.value[1500, 3000] - solution.value[1499, 3000] == pytest.approx(
        -0.4 / example.alpha
    )
    assert solution.value[1500, 3000] - solution.value[1500, 2999] == pytest.approx(
        -0.2 / example.alpha
    )


def test_a_fee_makes_a_band_of_disposal(example):
    params = example.replace(salvage_value=-8)
    solution = pr.solve(params)
    assert not solution.is_threshold_policy
    disposed = [x2 for x2 in range(300) if solution.decide(0, x2) == "dispose"]
    assert disposed == list(range(20, 93))

    large = pr.solve(params, truncation=(600, 200))
    for x1 in (0, 30, 100, 250):
        decisions = [solution.decide(x1, x2) == "accept" for x2 in range(150)]
        assert decisions == large.accept[x1, :150].tolist()
    assert solution.decide(10**9, 50) == "dispose"
    np.testing.assert_array_equal(solution.actions(250, 150), large.actions(250, 150))


def test_never_is_not_the_edge_of_the_box(example):
    solution = pr.solve(example.replace(salvage_value=-30))
    assert (solution.threshold == math.inf).all()
    assert solution.to_dict()["threshold"][0] == "never"
    assert solution.decide(10**6, 10**6) == "accept"


@pytest.mark.parametrize("name", ["paper", "patient", "production above demand", "high volume"])
def test_the_edge_has_not_disturbed_the_arrays(name):
    solution = pr.solve(params_of(name))
    n1, n2 = solution.box
    large = pr.solve(params_of(name), truncation=(4 * n1 + 200, 2 * n2))
    relative, expected = (s.value[: n1 + 1, : n2 + 1] - s.profit for s in (solution, large))
    np.testing.assert_allclose(relative, expected, rtol=0, atol=2e-6)
    assert solution.threshold[-1] == 0


@pytest.mark.parametrize("control", [("manufacturing",), BOTH])
def test_the_profit_is_proved_where_the_curves_are_out_of_reach(control):
    """At high volume a return displaces a new unit, and is worth keeping for years."""
    params = params_of("high volume").replace(manufacturing_rate=45)
    with pytest.warns(pr.TruncationWarning, match="profit is proved, but the rule only"):
        solution = pr.solve(params, control=control)
    assert solution.certified
    assert solution.accept.all()
    assert solution.steps() == [(f"0-{solution.box[0]}", f">{solution.box[1]}")]
    assert solution.manufacture_below[0] < solution.box[0]
    expected = direct_solve(params, (110, 60), (0, 5), control=control)
    assert solution.profit == pytest.approx(expected.profit, rel=1e-8)
