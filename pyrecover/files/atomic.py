"""Writing a file so that it is either complete or left as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyrecover.errors import InputError
from pyrecover.files.text import PathLike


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
            shutil.copymode(target, temporary)
        yield temporary
        # Otherwise a power cut could leave the new name on an empty file.
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)
