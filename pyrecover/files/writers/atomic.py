"""Replacing files so that all of them are complete, or all are left as they were.

Each file is first written as a draft, in a temporary folder beside its target. The drafts take
their targets' places only once all are on the disk, so a full disk or an interruption spoils
nothing.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from pyrecover.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def require_outputs(
    outputs: Iterable[PathLike | None],
    inputs: Iterable[PathLike | None] = (),
    suffixes: Collection[str] | None = None,
) -> None:
    """Refuse an output that cannot be written, is one of the inputs, or is named twice.

    Call this before any long work. An entry of None, for a file that was not asked for, is
    skipped. If `suffixes` are given, each output must end in one of them.
    """
    read = [path for path in inputs if path is not None]
    written: list[PathLike] = []
    for path in outputs:
        if path is None:
            continue
        if suffixes:
            require_suffix(path, suffixes)
        require_writable(path)
        if any(_is_same_file(path, other) for other in read):
            raise InputError(f"Writing {path} would overwrite the input. Choose another name.")
        if any(_is_same_file(path, other) for other in written):
            raise InputError(f"{path} is named twice, and would be overwritten. Rename one.")
        written.append(path)


def require_suffix(path: PathLike, suffixes: Collection[str]) -> str:
    """The ending of `path` in lower case, which must be one of `suffixes`."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of {', '.join(suffixes)}."
        )
    return suffix


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written."""
    target = Path(os.path.realpath(path))
    if not os.path.isdir(target.parent):
        reason = f"the folder {target.parent} does not exist. Create it first"
    elif os.path.exists(target) and not os.path.isfile(target):
        reason = "it is a folder or a device. Name a file"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        reason = "it is read-only. Choose another name"
    elif not os.access(target.parent, os.W_OK | os.X_OK):
        reason = f"the folder {target.parent} is read-only. Choose another"
    else:
        return
    raise InputError(f"Cannot write {path}: {reason}.")


@contextmanager
def writing_to(path: PathLike) -> Iterator[None]:
    """Turn a failure of the operating system within the block into an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that the disk has room and "
            "that no other program has the file open."
        ) from error


def write_files(writers: Mapping[Any, Callable[[Path], object]]) -> None:
    """Call each writer with the path of a draft, and then replace all the files or none."""
    with ExitStack() as stack:
        drafts: dict[PathLike, Path] = {}
        for path, write in writers.items():
            drafts[path] = stack.enter_context(_draft_of(path))
            write(drafts[path])
        _publish(drafts)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` if the block ends without an error."""
    with _draft_of(path) as draft:
        yield draft
        _publish({path: draft})


@contextmanager
def _draft_of(path: PathLike) -> Iterator[Path]:
    require_writable(path)
    folder = Path(os.path.realpath(path)).parent
    with writing_to(path), tempfile.TemporaryDirectory(prefix=".pyrecover-", dir=folder) as scratch:
        yield Path(scratch, Path(path).name)


def _publish(drafts: Mapping[PathLike, Path]) -> None:
    """Move each draft to its target. If one move fails, undo the earlier ones.

    A move fails on Windows, for example, while Excel has the target open.
    """
    for path, draft in drafts.items():
        with writing_to(path), draft.open("r+b") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
    with ExitStack() as undo:
        for number, (path, draft) in enumerate(drafts.items(), 1):
            target = Path(os.path.realpath(path))  # a symbolic link keeps pointing at the file
            backup = draft.with_suffix(".replaced")
            with writing_to(path):
                if target.exists():
                    _copy_access(target, draft)
                    if number < len(drafts):
                        shutil.copyfile(target, backup)
                        _copy_access(target, backup)
                draft.replace(target)
            if backup.exists():
                undo.callback(backup.replace, target)
            elif number < len(drafts):
                undo.callback(target.unlink)
        undo.pop_all()


def _is_same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)  # this sees through hard links and folded case
    except OSError:  # one of them does not exist yet
        return len({os.path.normcase(os.path.realpath(path)) for path in (first, second)}) == 1


def _copy_access(old: Path, new: Path) -> None:
    """Give `new` the owner, group, access list and mode of `old`, as far as this user may."""
    if hasattr(os, "chown"):
        status = old.stat()
        # Any member of a group may hand a file to that group, but only root to another user.
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # some network drives have no modes
        shutil.copystat(old, new)
        os.utime(new)  # or it would bear the old file's date
