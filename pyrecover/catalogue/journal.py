"""The results of a run so far, on disk, so that an interrupted run can go on.

The first line gives the format and its version. Each further line holds a key, a CRC-32 and a
result in JSON. Lines are only ever added, so a kill can spoil none but the last.
"""

import json
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pyrecover.errors import InputError
from pyrecover.files.writers import write_failure

FORMAT, VERSION = "pyrecover batch journal", 1

# A power cut loses at most this much work. Syncing every line would take longer than solving it.
_SECONDS_BETWEEN_SYNCS = 5.0
# A large file of another kind should not be read whole in search of the end of a line.
_LONGEST_FIRST_LINE = 1000


class Journal:
    """An open journal. Read it to its end before adding to it."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path, self._synced = file, path, time.monotonic()
        #: Whether it is known to hold no result.
        self.is_empty = False

    def read(self) -> Iterator[tuple[str, bytes]]:
        """The key and the JSON of each sound line. An unfinished last line is cut off."""
        self._file.seek(0)
        if first_line := self._file.readline(_LONGEST_FIRST_LINE):
            _require_known_format(first_line, self._path)
        else:
            self._append(json.dumps({"format": FORMAT, "version": VERSION}).encode())
        self.is_empty = True
        for line in self._file:
            self.is_empty = False
            parts = line[:-1].split(b" ", 2)
            if not line.endswith(b"\n"):
                self._file.truncate(self._file.tell() - len(line))
            elif len(parts) == 3 and parts[1] == _checksum(parts[0], parts[2]):
                yield parts[0].decode(), parts[2]

    def add(self, key: str, result: bytes) -> None:
        self.is_empty = False
        self._append(b" ".join([key.encode(), _checksum(key.encode(), result), result]))

    def _append(self, line: bytes) -> None:
        try:
            self._file.write(line + b"\n")
            self._file.flush()  # This survives a kill. The sync below also survives a power cut.
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise write_failure(self._path, error) from error


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """The journal at `path`, which is created if need be, and locked against other runs."""
    import portalocker

    try:
        file = path.open("a+b")
    except OSError as error:
        raise write_failure(path, error) from error
    journal = Journal(file, path)
    try:
        try:
            portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.AlreadyLocked:
            raise InputError(
                f"Another run is using {path}. Wait for it, or choose another output."
            ) from None
        except portalocker.LockException:
            pass  # Some network drives have no locks.
        yield journal
    finally:
        with suppress(OSError):  # Closing repeats a write whose failure is already reported.
            file.close()
        if journal.is_empty:
            path.unlink(missing_ok=True)


def _checksum(key: bytes, result: bytes) -> bytes:
    return b"%08x" % zlib.crc32(key + result)


def _require_known_format(line: bytes, path: Path) -> None:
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
