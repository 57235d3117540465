"""Writing a file so that it is either complete or left as it was."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyrecover.errors import InputError
from pyrecover.files.text import PathLike

_ACCESS_LIST = "system.posix_acl_access"


def require_outputs(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse an output that cannot be written, is one of the inputs, or is named twice.

    Call this before any long work. An entry of None, for a file not asked for, is skipped.
    """
    read = [path for path in inputs if path is not None]
    written: list[PathLike] = []
    for path in outputs:
        if path is None:
            continue
        require_writable(path)
        if any(_same_file(path, other) for other in read):
            raise InputError(f"Writing {path} would overwrite the input. Choose another name.")
        if any(_same_file(path, other) for other in written):
            raise InputError(f"{path} is named twice, and would be overwritten. Rename one.")
        written.append(path)


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written. Call this before any long work."""
    target = Path(os.path.realpath(path))
    if not os.path.isdir(target.parent):
        reason = f"the folder {target.parent} does not exist. Create it first"
    elif os.path.isdir(target):
        reason = "it is a folder. Name a file"
    elif os.path.exists(target) and not os.path.isfile(target):
        reason = "it is not a regular file. Choose another name"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        reason = "it is read-only. Choose another name"
    elif not os.access(target.parent, os.W_OK | os.X_OK):
        reason = f"the folder {target.parent} is read-only. Choose another"
    else:
        return
    raise InputError(f"Cannot write {path}: {reason}.")


def write_failure(path: PathLike, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Check that the disk has room and that "
        "no other program has the file open."
    )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a temporary path with the same extension, which becomes `path` if all goes well."""
    require_writable(path)
    target = Path(os.path.realpath(path))  # a symbolic link keeps pointing at the file
    temporary = target.with_name(f".pyrecover-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            _pass_on_access(target, temporary)
        yield temporary
        # Otherwise a power cut could leave the new name on an empty file.
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def _same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)  # sees through hard links and folded case
    except OSError:  # one does not exist yet
        return len({os.path.normcase(os.path.realpath(path)) for path in (first, second)}) == 1


def _pass_on_access(old: Path, new: Path) -> None:
    """Give `new` the owner, group, access lists and mode of `old`, as far as this user may."""
    if hasattr(os, "chown"):
        status = old.stat()
        # Apart, since any member of a group may hand a file to it, but only root to another user.
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    if hasattr(os, "getxattr"):
        with suppress(OSError):  # most files have no access list
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    with suppress(PermissionError):  # some network drives have no modes
        shutil.copymode(old, new)
