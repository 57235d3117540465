"""check_structure finds what a direct solve shows, whatever the solution's own errors."""

import json
import pickle

import numpy as np
import pytest

from pyrecover import InputError, TruncationWarning, check_structure, solve
from pyrecover.analysis.properties import properties
from pyrecover.model.decisions import LINES
from pyrecover.model.problem import Problem
from pyrecover.solver.solve import solve_quietly
from pyrecover.solver.values import values_of
from tests.oracle import direct_solve

FALSE_ON_THE_EXAMPLE = {"diagonal_dominance_x1", "diagonal_dominance_x2", "concavity_x2"}


def failing(structure):
    return {finding.name for finding in structure if finding.holds is False}


def by_hand(J, p, beta):
    """Each property's excess in one state, written out from its definition."""

    def d1(a, b):
        return J[a + 1, b] - J[a, b]

    def d2(a, b):
        return J[a, b + 1] - J[a, b]

    def accept(a, b):
        return d2(a, b) - p.salvage_value

    def make(a, b):
        return d1(a, b) - p.manufacturing_cost

    def remake(a, b):
        return J[a + 1, b - 1] - J[a, b] - p.remanufacturing_cost if b else -np.inf

    return {
        "submodularity": lambda a, b: d2(a + 1, b) - d2(a, b),
        "diagonal_dominance_x1": lambda a, b: d1(a + 1, b) - d1(a, b + 1),
        "diagonal_dominance_x2": lambda a, b: d2(a, b + 1) - d2(a + 1, b),
        "concavity_x1": lambda a, b: d1(a + 1, b) - d1(a, b),
        "concavity_x2": lambda a, b: d2(a, b + 1) - d2(a, b),
        "accept_monotone_x2": lambda a, b: min(accept(a, b + 1), -accept(a, b)),
        "accept_monotone_x1": lambda a, b: min(accept(a + 1, b), -accept(a, b)),
        "threshold_slope": lambda a, b: min(accept(a, b + 1), -accept(a + 1, b)),
        "marginal_bound_x1": lambda a, b: d1(a, b) - beta * p.price,
        "marginal_bound_x2": lambda a, b: d2(a, b) - beta * p.price,
        "manufacture_monotone_x1": lambda a, b: min(make(a + 1, b), -make(a, b)),
        "manufacture_monotone_x2": lambda a, b: min(make(a, b + 1), -make(a, b)),
        "remanufacture_monotone_x1": lambda a, b: min(remake(a + 1, b), -remake(a, b)),
        "remanufacture_monotone_x2": lambda a, b: min(remake(a, b), -remake(a, b + 1)),
    }


def excesses(J, excess, box):
    """`excess` in every state that needs no value outside the box."""
    found = {}
    for state in np.ndindex(box[0] + 1, box[1] + 1):
        try:
            found[state] = excess(*state)
        except IndexError:
            continue
    return found


def test_every_property_is_its_definition_and_can_fail(example):
    noise = np.random.default_rng(0).normal(scale=200, size=(7, 6))
    definitions = by_hand(noise, example, 0.99)
    found = properties(Problem(example, control=LINES), noise)
    assert [one.name for one in found] == list(definitions)
    for name, _, excess in found:
        expected = excesses(noise, definitions[name], (6, 5))
        violated = {state: size for state, size in np.ndenumerate(excess) if size > 0}
        assert violated
        assert violated == pytest.approx({s: size for s, size in expected.items() if size > 0})


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"discount_factor": 0.9999}, {}),
        ({}, {"criterion": "average"}),
        ({}, {"control": ("manufacturing",)}),
        ({"price": 110, "return_holding_cost": 2}, {"control": LINES, "criterion": "average"}),
    ],
)
def test_the_findings_are_those_of_a_direct_solve(example, changes, options):
    params, box = example.replace(**changes), (30, 26)
    J = direct_solve(params, (100, 40), **options).value[: box[0] + 1, : box[1] + 1]
    beta = 1 if options.get("criterion") == "average" else params.discount_factor
    for finding in check_structure(solve(params, **options), box=box):
        expected = excesses(J, by_hand(J, params, beta)[finding.name], box)
        worst = max(expected.values())
        assert finding.violation == pytest.approx(max(worst, 0), abs=1e-6)
        if worst > 1e-6:
            assert finding.holds is False
            assert expected[finding.state] == pytest.approx(worst, abs=1e-6)
            sizes = np.array(list(expected.values()))
            assert (sizes > 1e-6).sum() <= finding.count <= (sizes > 0).sum()
        else:
            assert finding.holds or finding.note.startswith("fails further out")


def test_the_example_fails_three_properties(example):
    structure = check_structure(solve(example))
    assert failing(structure) == FALSE_ON_THE_EXAMPLE
    assert not all(structure)
    assert structure.box == (100, 100)
    assert structure.resolution < 1e-6


def test_the_first_counterexamples_on_the_example(example):
    d2 = np.diff(direct_solve(example, (110, 60)).value, axis=1)
    assert (d2[4, 0], d2[3, 1]) == pytest.approx((57.27985, 57.28186), abs=1e-5)
    assert np.flatnonzero(np.diff(d2[0]) > 0)[0] == 44
    # With little serviceable stock, that rise is the only one, and the default arrays end at 20.
    solution = solve(example)
    assert check_structure(solution, box=(2, 40))["concavity_x2"].count == 0
    assert check_structure(solution, box=(2, 50))["concavity_x2"].count > 0


@pytest.mark.parametrize(
    ("changes", "name", "state", "box"),
    [
        ({"discount_factor": 0.9999}, "threshold_slope", (19, 3), (80, 35)),
        ({"salvage_value": -8}, "accept_monotone_x2", (0, 92), (160, 115)),
        ({"demand_rate": 5}, "accept_monotone_x2", (147, 6), (240, 80)),
        (
            {"lambda1": 2.2, "lambda2": 1.5, "mu1": 0.35, "h1": 0.95, "h2": 0.082}
            | {"R": 130, "S": 0.6, "cR": 0.21, "alpha": 0.05},
            "concavity_x1",
            (23, 9),
            (130, 75),
        ),
    ],
    ids=["patient", "fee", "strong demand", "cheap queue"],
)
def test_counterexamples_that_a_direct_solve_confirms(example, changes, name, state, box):
    params = example.replace(**changes)
    finding = check_structure(solve(params))[name]
    assert finding.holds is False
    assert finding.state == state
    J = direct_solve(params, box, edge="linear").value
    assert by_hand(J, params, 1)[name](*finding.state) == pytest.approx(finding.violation, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"truncation": (10, 10), "boundary": "linear"},
        {"truncation": (20, 20), "boundary": "block"},
        {"method": "value_iteration", "tol": 1e-2},
        {"method": "gauss_seidel", "max_iterations": 3},
    ],
)
def test_a_spoiled_solution_changes_no_verdict(example, options):
    assert check_structure(solve_quietly(example, **options)) == check_structure(solve(example))


@pytest.mark.parametrize("money", [1e-9, 1e9])
def test_the_currency_changes_no_verdict(example, money):
    names = [name for name in example.to_dict() if "rate" not in name and "factor" not in name]
    scaled = example.replace(**{name: money * getattr(example, name) for name in names})
    structure = check_structure(solve(scaled))
    assert failing(structure) == FALSE_ON_THE_EXAMPLE
    assert structure["diagonal_dominance_x1"].violation == pytest.approx(0.042 * money, rel=0.01)


def test_a_profit_of_many_millions_hides_no_small_violation(example):
    structure = check_structure(solve(example.replace(interest_rate=1e-7)))
    assert structure["threshold_slope"].violation < 0.1
    assert failing(structure) == FALSE_ON_THE_EXAMPLE | {"threshold_slope"}


@pytest.mark.parametrize(
    ("changes", "name", "wide"),
    [
        ({"discount_factor": 0.9999}, "concavity_x2", (3000, 5)),
        ({"salvage_value": -8}, "accept_monotone_x2", (30, 100)),
    ],
)
def test_a_violation_beyond_the_box_is_not_hidden(example, changes, name, wide):
    solution = solve(example.replace(**changes))
    near = check_structure(solution, box=(30, 30))[name]
    assert (near.holds, near.state) == (False, None)
    assert "further out" in near.note
    assert check_structure(solution, box=wide)[name].state is not None


def test_values_that_an_edge_disturbs_give_no_clean_bill(example, monkeypatch):
    solution = solve(example)
    disturbed = values_of(solution.problem)._replace(is_exact=False, error=0.1)
    monkeypatch.setattr("pyrecover.analysis.structure.values_of", lambda *_: disturbed)
    with pytest.warns(TruncationWarning, match="boundary"):
        structure = check_structure(solution)
    assert structure["submodularity"].verdict == "undecided"
    assert structure["diagonal_dominance_x1"].verdict == "undecided"  # it fails by only 0.042
    assert structure["diagonal_dominance_x2"].state is not None


def test_an_operating_range_alone_changes_no_verdict(example):
    whole, near = (solve(example, control=LINES, truncation=t) for t in ("auto", "operating"))
    assert check_structure(near) == check_structure(whole)


def test_a_single_row_of_states_leaves_x2_undecided(example):
    structure = check_structure(solve(example.replace(mu2=0), criterion="average"))
    assert structure["concavity_x1"].holds is True
    assert structure["concavity_x2"].holds is None


def test_the_result_prints_pickles_and_serialises(example):
    structure = check_structure(solve(example))
    assert pickle.loads(pickle.dumps(structure)) == structure
    as_json = json.loads(json.dumps(structure.to_dict(), allow_nan=False))
    assert as_json["findings"]["diagonal_dominance_x1"]["state"] == [7, 3]
    [line] = (line for line in str(structure).splitlines() if "dominance_x1" in line)
    assert line.split()[-4:] == ["fails", "0.042", "(7,", "3)"]
    assert "x1 ≤ 100 and x2 ≤ 100" in str(structure)


def test_bad_input(example):
    solution = solve(example)
    with pytest.raises(InputError, match="result of solve"):
        check_structure(example)
    for box in (5, "ab", (1, 30), (3.5, 3), (10**5, 10**5)):
        with pytest.raises(InputError, match="box"):
            check_structure(solution, box=box)
    with pytest.raises(InputError, match="Did you mean 'submodularity'"):
        check_structure(solution)["submodular"]
