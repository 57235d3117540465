"""A stored solution opens whole, or is refused with its cause."""

import json
import pickle
import zipfile

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, DATA


def assert_same(loaded, solution):
    assert loaded.to_dict() == solution.to_dict()
    for name in ("value", "accept", "manufacture", "remanufacture"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(solution, name))
    np.testing.assert_array_equal(loaded.actions(150, 130), solution.actions(150, 130))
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
    for place in range(0, len(whole), 7):
        flipped = whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place]):
            path.write_bytes(damaged)
            try:
                assert_same(pr.load(path), solution)
            except pr.InputError as error:
                refusals.append(str(error))
    assert len(refusals) > len(whole) / 5
    assert all(str(path) in refusal for refusal in refusals)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "rule", "w") as archive:
        archive.writestr("header.json", json.dumps({"format": "pyrecover solution", "version": 2}))
    with pytest.raises(pr.InputError, match=r"version 2.*Upgrade"):
        pr.load(tmp_path / "rule")


def test_other_files_are_refused(example, tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps(example))
    with pytest.raises(pr.InputError, match="not a saved solution"):
        pr.load(tmp_path / "pickled")
    with pytest.raises(pr.InputError, match="No such file"):
        pr.load(tmp_path / "absent")
