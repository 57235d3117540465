"""The results of a run so far, on disk, so that an interrupted run can go on.

The first line gives the format and its version. Each further line is a key, a checksum and a
result in JSON. Lines are only ever added, so a kill can spoil none but the last.
"""

import importlib
import json
import os
import tempfile
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from pyrecover.errors import InputError
from pyrecover.files.writers.atomic import require_writable, write_failure

FORMAT, VERSION = "pyrecover batch journal", 1

# A power cut loses at most this much work. Syncing every line would take longer than solving it.
_SECONDS_BETWEEN_SYNCS = 5.0
# So that a large file of another kind is not read whole in search of a line's end.
_LONGEST_FIRST_LINE = 1000


class Journal:
    """Results by key. Only their places in the file are held in memory."""

    def __init__(self, file: IO[bytes], path: Path | str) -> None:
        self._file, self._path = file, path
        self._places: dict[str, int] = {}
        self._synced = time.monotonic()
        if first_line := file.readline(_LONGEST_FIRST_LINE):
            _require_known_format(first_line, path)
            self._index()
        else:
            self._append(json.dumps({"format": FORMAT, "version": VERSION}).encode())

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def __getitem__(self, key: str) -> dict[str, Any]:
        self._file.seek(self._places[key])
        result: dict[str, Any] = json.loads(self._file.readline().split(b" ", 2)[2])
        return result

    def add(self, key: str, result: Mapping[str, Any]) -> None:
        name, body = key.encode(), json.dumps(result, separators=(",", ":")).encode()
        self._places[key] = self._append(b" ".join([name, _checksum(name, body), body]))

    def _index(self) -> None:
        """Note each sound line. The result of a damaged one will be worked out again."""
        place = self._file.tell()
        for line in iter(self._file.readline, b""):
            if not line.endswith(b"\n"):
                self._file.truncate(place)
                return
            parts = line[:-1].split(b" ", 2)
            if len(parts) == 3 and parts[1] == _checksum(parts[0], parts[2]):
                self._places[parts[0].decode()] = place
            place += len(line)

    def _append(self, line: bytes) -> int:
        try:
            place = self._file.seek(0, os.SEEK_END)
            self._file.write(line + b"\n")
            self._file.flush()  # survives a kill; the sync below also survives a power cut
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise write_failure(self._path, error) from error
        return place


@contextmanager
def open_journal(path: Path | None) -> Iterator[Journal]:
    """The journal at `path`, begun if need be. With no path, one that vanishes afterwards."""
    if path is not None:
        require_writable(path)
    name = path or "a temporary file"
    try:
        file = path.open("a+b") if path else tempfile.TemporaryFile()  # noqa: SIM115
    except OSError as error:
        raise write_failure(name, error) from error
    try:
        _lock(file, name)
        file.seek(0)
        yield Journal(file, name)
    finally:
        with suppress(OSError):  # it only repeats a write whose failure is already reported
            file.close()


def _checksum(key: bytes, body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(key + body)


def _lock(file: IO[bytes], path: Path | str) -> None:
    try:
        _take_lock(file)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"Another run is using {path}. Wait for it, or choose another output."
        ) from None
    except (OSError, ImportError):
        return  # some network drives, and some systems, have no locks


def _take_lock(file: IO[bytes]) -> None:
    """The lock ends when the file is closed, or its process dies."""
    try:
        import fcntl
    except ImportError:
        windows = importlib.import_module("msvcrt")
        file.seek(0)  # it locks bytes from the current place on: the first stands for the file
        windows.locking(file.fileno(), windows.LK_NBLCK, 1)
    else:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _require_known_format(line: bytes, path: Path | str) -> None:
    try:
        header = json.loads(line)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT or not line.endswith(b"\n"):
        raise InputError(
            f"{path} is damaged, or is not the journal of a run. Move or delete it to start afresh."
        )
    if header.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {header.get('version')}, and this pyrecover reads version "
            f"{VERSION}. Resume with the pyrecover that wrote it, or delete it to start afresh."
        )
