"""A stored solution opens whole, or is refused with its cause."""

import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.model.decisions import CONTROLS, SCRAP
from pyrecover.model.events import all_stages
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, DATA
from tests.plant_oracle import direct_solve


def assert_same(loaded, solution):
    assert loaded.to_dict() == solution.to_dict()
    for name in ("value", "accept", "manufacture", "remanufacture"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(solution, name))
    np.testing.assert_array_equal(loaded.actions(50, 40), solution.actions(50, 40))
    assert list(map(type, loaded.warnings)) == list(map(type, solution.warnings))


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"control": BOTH}),
        ({}, {"criterion": "average", "truncation": (9, 5), "boundary": "block"}),
        ({"salvage_value": -8}, {}),
    ],
)
def test_round_trip(example, tmp_path, changes, options):
    solution = solve_quietly(example.replace(**changes), **options)
    pr.save(solution, tmp_path / "rule")
    assert_same(pr.load(tmp_path / "rule"), solution)
    assert [path.name for path in tmp_path.iterdir()] == ["rule"]


def test_format_version_1_opens(example):
    solution = pr.load(DATA / "version-1.solution")
    assert (solution.params, solution.control, solution.certified) == (example, BOTH, True)
    assert solution.value[0, 0] == solution.profit == pytest.approx(2123.54689444, rel=1e-11)
    assert solution.threshold[:3].tolist() == [33, 32, 31]
    assert solution.manufacture_below[:4].tolist() == [4, 3, 3, 2]
    assert solution.decide(500, 0) == "dispose"


def test_damage_anywhere_is_noticed_or_harmless(example, tmp_path):
    solution, path = solve_quietly(example, truncation=(3, 3)), tmp_path / "rule"
    pr.save(solution, path)
    whole, refusals = path.read_bytes(), []
    for place in range(0, len(whole), 11):
        flipped = whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place]):
            path.write_bytes(damaged)
            try:
                assert_same(pr.load(path), solution)
            except pr.InputError as error:
                refusals.append(str(error))
    assert len(refusals) > len(whole) / 8
    assert all(str(path) in refusal for refusal in refusals)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "rule", "w") as archive:
        archive.writestr("header.json", json.dumps({"format": "pyrecover solution", "version": 5}))
    with pytest.raises(pr.InputError, match=r"version 5.*Upgrade"):
        pr.load(tmp_path / "rule")


def test_other_files_are_refused(example, tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps(example))
    with pytest.raises(pr.InputError, match="not a saved solution"):
        pr.load(tmp_path / "pickled")
    with pytest.raises(pr.InputError, match="No such file"):
        pr.load(tmp_path / "absent")


PLANT = {
    "demand_batch": 2,
    "remanufacturing_stages": 2,
    "purchase_lot": 3,
    "purchase_cost": 90,
    "lead_time": 2,
    "lead_time_stages": 1,
}
BEST_SELLER = {
    "demand_rate": 70,
    "manufacturing_rate": 105,
    "demand_batch": 300,
    "return_batch": 40,
}
BEST_SELLER |= {
    "serviceable_holding_cost": 0.05,
    "return_holding_cost": 0.02,
    "interest_rate": 3e-4,
}


@pytest.mark.parametrize("changes", [{"remanufacturing_yield": 0.8}, PLANT, BEST_SELLER])
def test_a_plant_comes_back_in_every_stage(example, tmp_path, changes):
    solution = solve_quietly(example.replace(**changes), control=BOTH)
    stages = list(all_stages(solution.params))
    pr.save(solution.at(*stages[-1]), tmp_path / "rule")
    loaded = pr.load(tmp_path / "rule")
    assert (loaded.stage, loaded.pack > 1) == (stages[-1], changes is BEST_SELLER)
    assert loaded.at().to_dict() == solution.to_dict()
    np.testing.assert_array_equal(loaded.time_shares, solution.time_shares)
    for stage in stages:
        np.testing.assert_array_equal(loaded.at(*stage).value, solution.at(*stage).value)
        np.testing.assert_array_equal(
            loaded.at(*stage).action_bits, solution.at(*stage).action_bits
        )
    beyond = solution.box[0] + 2, 1
    assert loaded.at().decide(*beyond) == solution.decide(*beyond)


def test_format_version_2_opens(example):
    solution = pr.load(DATA / "version-2.solution")
    assert (solution.params, solution.certified) == (example.replace(**PLANT), True)
    expected = direct_solve(solution.params, (80, 20), slopes=(-10, 5)).profit
    assert solution.value[0, 0] == solution.profit == pytest.approx(expected, rel=1e-8)
    assert solution.order[0, 0]
    assert not solution.at(delivery_stage=1).order.any()


STORE = {"clearance_value": 70, "lost_sale_cost": 30, "shelf_limit": 7, "return_holding_cost": 9}


def test_format_version_3_opens(example):
    solution = pr.load(DATA / "version-3.solution")
    params = example.replace(**PLANT, **STORE, manufacturing_rate=0).replace(lead_time=9)
    assert (solution.params, solution.control, solution.certified) == (params, CONTROLS, True)
    expected = direct_solve(params, (7, 20), control=CONTROLS)
    assert solution.profit == pytest.approx(expected.profit, rel=1e-8)
    scraps = np.diff(expected.value[0, 0, 0, 0]) < params.salvage_value + 1e-7
    assert solution.scrap_from[0] == 1 + scraps.argmax() > 1
    assert solution.actions(7, 500)[:, -1].min() >= SCRAP
    assert [type(warning) for warning in solution.warnings] == [pr.PyrecoverWarning]


@pytest.mark.parametrize("changes", [{}, PLANT | STORE, BEST_SELLER | {"shelf_limit": 2500}])
def test_scrapping_and_limits_come_back(example, tmp_path, changes):
    solution = solve_quietly(example.replace(**changes), control=CONTROLS, tol=1e-3)
    pr.save(solution, tmp_path / "rule")
    loaded = pr.load(tmp_path / "rule")
    assert loaded.to_dict() == solution.to_dict()
    assert loaded.policy.known == solution.policy.known
    assert loaded.policy_for((0, 10**6)).action(0, 10**6) & SCRAP


def test_a_fixed_lead_time_comes_back_with_its_limits_and_its_order(example, tmp_path):
    params = example.replace(**PLANT | {"lead_time_stages": None}, minimum_order=5)
    solution = pr.solve(params, control=BOTH, rate_error=0.2)
    pr.save(solution, tmp_path / "rule")
    loaded = pr.load(tmp_path / "rule")
    assert loaded.params.has_fixed_lead_time
    assert (loaded.policy, loaded.options) == (solution.policy, solution.options)
    assert loaded.to_dict() == solution.to_dict()
    assert str(loaded) == str(solution)


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def test_a_huge_header_is_refused_unread(tmp_path):
    members = members_of(DATA / "version-1.solution")
    header = json.loads(members["header.json"]) | {"warnings": [["TruncationWarning", ""]] * 10**5}
    write_members(tmp_path / "rule", members | {"header.json": json.dumps(header)})
    with pytest.raises(pr.InputError, match="header has more than"):
        pr.load(tmp_path / "rule")


def test_an_array_larger_than_its_member_is_refused_unallocated(tmp_path):
    claim = io.BytesIO()
    form = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    np.lib.format.write_array_header_1_0(claim, form)
    members = members_of(DATA / "version-1.solution") | {"value.npy": claim.getvalue()}
    write_members(tmp_path / "rule", members)
    with pytest.raises(pr.InputError, match="value has the shape"):
        pr.load(tmp_path / "rule")


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(version=st.sampled_from([1, 2, 3]), data=st.data())
def test_any_header_is_read_or_refused_by_name(tmp_path_factory, version, data):
    members = members_of(DATA / f"version-{version}.solution")
    header = json.loads(members["header.json"])
    header[data.draw(st.sampled_from(sorted(header)))] = data.draw(anything)
    path = tmp_path_factory.getbasetemp() / "odd.solution"
    write_members(path, members | {"header.json": json.dumps(header)})
    try:
        outcome = pr.load(path).value.tobytes("F")
    except pr.InputError as error:
        outcome = str(path) in str(error)
    assert outcome in (True, pr.load(DATA / f"version-{version}.solution").value.tobytes("F"))
