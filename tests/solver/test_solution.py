"""How a solution reads, and how it travels."""

import copy
import json
import pickle
import re

import numpy as np
import pytest

import pyrecover as pr
from pyrecover import errors
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, drill, params_of


def test_control_has_its_worth(example):
    solution = pr.solve(example, control=BOTH)
    text = str(solution)
    assert f"adds {2123.54689444 - 1991.36525029:.7g}" in text
    assert solution.manufacture[3, 0]
    assert not solution.manufacture[4, 0]
    assert not solution.remanufacture[:, 0].any()

    overproducing = example.replace(manufacturing_rate=1)
    assert (
        pr.solve(overproducing, criterion="average", control="manufacturing").control_value is None
    )


@pytest.mark.parametrize("name", ["paper", "impatient", "high volume"])
def test_printed_bounds_are_rounded_outward(name):
    solution = pr.solve(params_of(name))
    printed = re.search(r"between (\S+) and (\S+)\.$", str(solution)).groups()
    low, high = (float(number.replace(",", "")) for number in printed)
    assert low <= solution.profit_bounds[0] < solution.profit_bounds[1] <= high


def test_a_shortfall_shows_wherever_the_solution_does(example):
    solution = solve_quietly(example, truncation=(10, 10))
    for text in (str(solution), solution._repr_html_(), json.dumps(solution.to_dict())):
        assert "edge of the box" in text
    assert "certified=False" in repr(solution)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_everything_pickles(example, clone):
    assert clone(example) == example
    solution = solve_quietly(example.replace(salvage_value=-8), truncation=(10, 10))
    twin = clone(solution)
    np.testing.assert_array_equal(twin.value, solution.value)
    assert twin.to_dict() == solution.to_dict()
    assert twin.decide(0, 120) == "accept"
    for policy in (pr.AcceptAll(), pr.DisposeAll(), pr.ReturnCap(2), pr.TotalCap(12)):
        assert clone(policy) == policy
    for kind in vars(errors).values():
        if isinstance(kind, type) and issubclass(kind, pr.PyrecoverError | pr.PyrecoverWarning):
            error = clone(kind("why"))
            assert (type(error), str(error)) == (kind, "why")


def test_reading_far_states_leaves_a_solution_as_it_was():
    solution = pr.solve(drill(1), control=BOTH, truncation="operating")
    before, table = solution.to_dict(), solution.policy.table
    wider = solution.policy_for((150, 200))
    assert wider.covers((150, 200))
    assert not solution.policy.covers((150, 200))
    np.testing.assert_array_equal(wider.actions(*solution.box), solution.action_bits)
    np.testing.assert_array_equal(wider.actions(150, 200), solution.actions(150, 200))
    solution.decide(0, 300)
    assert solution.policy.table is table
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict() == before


@pytest.mark.parametrize("control", ["scrapping", "all"])
def test_the_value_of_control_includes_that_of_scrapping(example, control):
    params = example.replace(manufacturing_rate=0.9, clearance_value=90)
    solution = pr.solve(params, control=control)
    added = solution.profit - pr.solve(params).profit
    assert solution.control_value == pytest.approx(added, rel=1e-6)
    assert added > 1
