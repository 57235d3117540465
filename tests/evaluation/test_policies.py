"""The simple rules act as their definitions say, and every kind of policy is understood."""

import pickle

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.evaluation.policies import as_policy
from pyrecover.model.decisions import ACCEPT, LINES, MANUFACTURE, REMANUFACTURE

DEFINITIONS = {
    pr.AcceptAll(): lambda x1, x2: True,
    pr.DisposeAll(): lambda x1, x2: "dispose",
    pr.ReturnCap(3): lambda x1, x2: np.int64(x2) < 3,
    pr.TotalCap(5): lambda x1, x2: "accept" if x1 + x2 < 5 else "dispose",
    pr.TotalCap(None): lambda x1, x2: 1,
    pr.BaseStock(4, 7): lambda x1, x2: (x1 + x2 < 7, x1 + x2 < 4, True),
    pr.BaseStock(4, control=LINES): lambda x1, x2: (True, x1 + x2 < 4, x1 < 4),
    pr.BaseStock(4, 2, control="remanufacturing"): lambda x1, x2: (x1 + x2 < 2, True, x1 < 4),
}


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_a_rule_matches_its_definition(rule):
    assert np.array_equal(rule.actions(12, 9), as_policy(DEFINITIONS[rule]).actions(12, 9))


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_nothing_changes_beyond_the_extent(rule):
    n1, n2 = rule.extent
    extended = np.pad(rule.actions(n1, n2), ((0, 20 - n1), (0, 20 - n2)), mode="edge")
    assert np.array_equal(rule.actions(20, 20), extended)


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_a_rule_survives_pickle_and_repr(rule):
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert eval(f"pr.{rule!r}") == rule


def test_the_bits_are_the_models():
    assert pr.BaseStock(1, 2).actions(2, 0)[:, 0].tolist() == [
        ACCEPT + MANUFACTURE + REMANUFACTURE,
        ACCEPT + REMANUFACTURE,
        REMANUFACTURE,
    ]


def test_decide():
    assert pr.TotalCap(12).decide(0, 5) == "accept"
    assert pr.TotalCap(12).decide(5, 7) == "dispose"
    assert pr.ReturnCap(1).decide(10**15, 0) == "accept"


@pytest.mark.parametrize("options", [{}, {"control": LINES}, {"truncation": (60, 60)}])
def test_a_solution_keeps_its_actions_beyond_its_arrays(example, options):
    solution = pr.solve(example, **options)
    assert np.array_equal(as_policy(solution).actions(300, 200), solution.actions(300, 200))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.TotalCap(-1), "TotalCap's k is -1"),
        (lambda: pr.ReturnCap(2.5), "ReturnCap's k is 2.5"),
        (lambda: pr.ReturnCap(True), "whole number"),
        (lambda: pr.TotalCap(10**30), "at most"),
        (lambda: pr.BaseStock(None), "level is None"),
        (lambda: pr.BaseStock(3, control=()), "control is empty"),
        (lambda: pr.BaseStock(3, control="manufactoring"), "Did you mean 'manufacturing'"),
        (lambda: pr.AcceptAll().decide(-1, 0), "x1 is -1"),
        (lambda: as_policy(pr.AcceptAll), "Give an instance"),
        (lambda: as_policy(12), "policy is 12"),
        (lambda: as_policy(lambda x1, x2: None).actions(1, 1), r"policy\(0, 0\) returned None"),
        (lambda: as_policy(lambda x1, x2: "yes").actions(1, 1), "returned 'yes'"),
        (lambda: as_policy(lambda x1, x2: [True][x1]).actions(1, 1), r"\(1, 0\) raised IndexError"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()
