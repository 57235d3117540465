"""A file is replaced whole or not at all."""

import errno
import os
from pathlib import Path

import pytest

from pyrecover import InputError
from pyrecover.files.writers import replacing, require_outputs, write_files


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    return tmp_path / "out.csv"


def test_the_old_file_stands_until_the_end_and_passes_on_its_mode(old):
    old.chmod(0o640)
    with replacing(old) as temporary:
        temporary.write_text("new")
        assert (old.read_text(), temporary.suffix) == ("old", ".csv")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o640)
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Disk full"), InputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure, raised):
    def write_half():
        with replacing(old) as temporary:
            temporary.write_text("ne")
            raise failure

    with pytest.raises(raised):
        write_half()
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_link_stays_a_link(old):
    link = old.with_name("link.csv")
    link.symlink_to(old)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert old.read_text() == "new"


@pytest.mark.parametrize(("name", "cause"), [("no/out.csv", "does not exist"), ("", "is a folder")])
def test_paths_that_cannot_be_written(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), replacing(tmp_path / name):
        pass


def test_the_new_file_bears_its_own_date(old):
    os.utime(old, (0, 0))
    with replacing(old) as temporary:
        temporary.write_text("new")
    assert old.stat().st_mtime > 0


@pytest.mark.skipif(not hasattr(os, "chown") or os.getuid() != 0, reason="needs root")
def test_the_owner_is_passed_on(old):
    os.chown(old, 1234, 4321)
    with replacing(old) as temporary:
        temporary.write_text("new")
    assert (old.stat().st_uid, old.stat().st_gid, old.read_text()) == (1234, 4321, "new")


@pytest.mark.parametrize("system", ["forbids it", "has no owners"])
def test_a_file_is_replaced_where_its_owner_cannot_be_passed_on(old, monkeypatch, system):
    def forbid(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", forbid, raising=False)
    if system == "has no owners":
        monkeypatch.delattr(os, "chown")
    with replacing(old) as temporary:
        temporary.write_text("new")
    assert old.read_text() == "new"


def test_no_name_for_an_input_or_another_output_is_accepted(old):
    soft, hard, new = (old.with_name(name) for name in ("soft", "hard", "new"))
    soft.symlink_to(old)
    hard.hardlink_to(old)
    for alias in (old, soft, hard):
        with pytest.raises(InputError, match="overwrite the input"):
            require_outputs([new, alias], [None, old])
    with pytest.raises(InputError, match="named twice"):
        require_outputs([new, None, f"{new.parent}/./new"])
    require_outputs([new, None], [old, old])


def write_new(draft):
    draft.write_text("new")


def test_several_files_are_all_replaced(old):
    write_files({old: write_new, old.with_name("other.csv"): write_new})
    assert [path.read_text() for path in old.parent.iterdir()] == ["new", "new"]


@pytest.mark.parametrize("step", ["writing", "moving"])
def test_if_the_last_file_fails_none_is_replaced(old, monkeypatch, step):
    move = Path.replace

    def fail_for_the_last(draft, target=None):
        if draft.name == "last.csv":
            raise PermissionError
        return move(draft, target)

    writers = dict.fromkeys([old, old.with_name("fresh.csv"), old.with_name("last.csv")], write_new)
    if step == "writing":
        writers[old.with_name("last.csv")] = fail_for_the_last
    else:
        monkeypatch.setattr(Path, "replace", fail_for_the_last)
    with pytest.raises(InputError, match=r"last\.csv"):
        write_files(writers)
    assert [path.read_text() for path in old.parent.iterdir()] == ["old"]
