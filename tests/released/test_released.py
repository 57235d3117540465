"""Programs and files from every release keep working. A release may add, and never take away."""

import json
from pathlib import Path

import pytest

import pyrecover as pr
from tests.released import surface

RELEASES = sorted(Path(__file__).parent.glob("*.*.*/"))
SAVED = [file for release in RELEASES for file in sorted(release.glob("*.solution"))]


def recorded(part):
    """The entries of every release, as pairs. A name may come once for each."""
    for release in RELEASES:
        yield from json.loads((release / f"{part}.json").read_text()).items()


def test_functions_take_their_arguments_in_the_same_places():
    today = surface.functions()
    for name, arguments in recorded("functions"):
        assert {key: today[name].get(key) for key in arguments} == arguments, name
        added = [today[name][key] for key in today[name].keys() - arguments]
        assert all(default != "required" for _, default in added), name


@pytest.mark.parametrize("part", ["attributes", "flags", "json_keys"])
def test_no_name_is_lost(part, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")  # so that no flag is cut in two
    today = getattr(surface, part)()
    for owner, names in recorded(part):
        assert not set(names) - set(today[owner]), owner


def test_a_batch_keeps_its_columns_in_order_and_its_figures():
    today = surface.batch()
    for file, (headings, *rows) in recorded("batch"):
        assert today[file][0][: len(headings)] == headings
        assert len(today[file]) == 1 + len(rows)
        for old, new in zip(rows, today[file][1:], strict=True):
            for heading, was, now in zip(headings, old, new, strict=False):
                if heading in ("rule", "simple_rule", "message"):
                    continue  # prose may be reworded
                if "_below_" in heading or heading.startswith("simple_rule_"):
                    continue  # the limits of that prose, which may be improved
                if now != was:
                    noise = 1e-6 if heading.endswith("gives_up") else 1e-8  # of two large profits
                    assert float(now) == pytest.approx(float(was), rel=1e-8, abs=noise), heading


@pytest.mark.parametrize("file", SAVED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_saved_solutions_open_whole(file):
    loaded = surface.answers_of(pr.load(file))
    expected = json.loads(file.with_name("saved.json").read_text())[file.stem]
    expected["value_sum"] = pytest.approx(expected["value_sum"], rel=1e-13)
    assert {name: loaded[name] for name in expected} == expected
