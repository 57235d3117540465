"""The searches over whole numbers."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover.evaluation.simple_rules.peaks import along_a_ridge, climb
from pyrecover.solver.peak import peak


@settings(max_examples=200)
@given(
    top=st.integers(0, 5000),
    start=st.integers(0, 5000),
    step=st.integers(1, 80),
    feasible_for=st.integers(0, 5000),
    fall=st.sampled_from([abs, lambda d: d * d, lambda d: -d if d < 0 else 1e-6 * math.log1p(d)]),
)
def test_the_search_finds_any_single_peak(top, start, step, feasible_for, fall):
    calls = []

    def score(k):
        calls.append(k)
        return -fall(k - top) if k <= top + feasible_for else -math.inf

    assert peak(score, start, step) == top
    assert len(calls) <= 50


@pytest.mark.parametrize("try_all", [False, True])
def test_the_search_follows_a_diagonal_ridge(try_all):
    def score(limits):
        a, _, b = limits
        return -10 * (a - b) ** 2 - abs(a + b - 40)

    assert climb(score, (3, None, 3)) == (3, None, 3)
    assert along_a_ridge(score, (3, None, 3), [0, 2], try_all=try_all) == (20, None, 20)
