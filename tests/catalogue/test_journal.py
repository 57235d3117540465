"""The journal gives back what was added, and never a damaged result."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pyrecover import InputError
from pyrecover.catalogue.journal import open_journal
from pyrecover.catalogue.results import Result, Row
from pyrecover.catalogue.runner import Run, running
from pyrecover.runtime.parallel import LocalPool

RESULTS = {"a": {"profit": 0.1 + 0.2}, "b": {"rule": "two words\nθ"}, "c": {"profit": 123.0}}


@pytest.fixture
def path(tmp_path):
    contents(tmp_path / "journal", adding=RESULTS)
    return tmp_path / "journal"


def contents(path, adding=None):
    with open_journal(path) as journal:
        found = {key: json.loads(text) for key, text in journal.read()}
        for key, result in (adding or {}).items():
            journal.add(key, json.dumps(result).encode())
    return found


def test_a_kill_at_any_byte_loses_only_the_unfinished_line(path):
    whole = path.read_bytes()
    for length in range(whole.index(b"\n") + 1, len(whole) + 1):
        path.write_bytes(whole[:length])
        contents(path, adding={"d": {}})
        finished = list(RESULTS.items())[: whole[:length].count(b"\n") - 1]
        assert contents(path) == dict(finished) | {"d": {}}


def test_a_changed_digit_drops_that_result_alone(path):
    path.write_bytes(path.read_bytes().replace(b"0.3000", b"0.9000"))
    assert contents(path) == {key: RESULTS[key] for key in "bc"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b'"version": 1', b'"version": 2', "later pyrecover"), (b"{", b"", "not a journal")],
)
def test_a_newer_or_foreign_file_is_refused_and_kept(path, old, new, cause):
    path.write_bytes(data := path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=cause):
        contents(path)
    assert path.read_bytes() == data


def test_two_runs_cannot_share_a_journal(path):
    script = (
        "import pathlib, sys; from pyrecover.catalogue.journal import open_journal\n"
        "with open_journal(pathlib.Path(sys.argv[1])): pass"
    )
    with open_journal(path):
        rival = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "Another run is using" in rival.stderr


@pytest.mark.usefixtures("scratch_folder")
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_journal_of_a_release_opens_whole_and_is_not_reused(run, release):
    """The release left it after `batch in.csv --example -o out.csv` on this table."""
    Path("in.csv").write_text("sku,S\nA,5\nB,250\nC,x\n")
    stored = Path(__file__).parents[1] / "released" / release / "batch.resume"
    left = Path(shutil.copy(stored, "out.csv.resume"))
    original = left.read_bytes()
    profits = [result.get("figures", result)["profit"] for result in contents(left).values()]
    assert profits == pytest.approx([1991.36525029, 3120.5460453], rel=1e-8)

    command = "batch", "in.csv", "--example", "-o", "out.csv", "--resume", "--json"
    for reused in (0, 2):
        status, out, err = run(*command)
        assert (status, json.loads(out)["reused"], json.loads(out)["failed"]) == (1, reused, 1)
        assert "holds 2 results of another version" in err
        assert left.read_bytes().startswith(original)


def dies_on_two(task):
    if task == 2:
        os._exit(1)
    return Result({"double": 2 * task})


def test_a_row_that_kills_its_worker_fails_alone_and_the_others_are_kept(tmp_path):
    rows = [Row(None, task, Result()) for task in range(1, 5)]
    with LocalPool(2) as pool:
        run = Run([tmp_path / "out.csv"], executor=pool)
        with running(dies_on_two, rows, run) as results:
            assert [result.figures.get("double") for _, result in results] == [2, None, 6, 8]
    assert results.counts == {"ok": 3, "failed": 1}
    assert len(contents(run.journal)) == 3


def test_a_disk_that_fills_while_solving_loses_no_finished_row(tmp_path):
    resource = pytest.importorskip("resource")
    rows = [Row(None, task, Result()) for task in range(3, 43)]
    run, limits = (
        Run([tmp_path / "out.csv"], resume=True),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match="Cannot write"), running(dies_on_two, rows, run, 1):
            pass
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    finished = len(contents(run.journal))
    with running(dies_on_two, rows, run, 1) as results:
        assert 0 < results.reused == finished < results.counts["ok"] == 40
