"""The results of a run so far, on disk, so that an interrupted run can go on.

The first line gives the format and its version. Each further line holds a key, a CRC-32 and a
result in JSON. Lines are only ever added, so a kill can spoil none but the last.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pyrecover.errors import InputError
from pyrecover.files.writers import writing_to

_FIRST_LINE = b'{"format": "pyrecover batch journal", "version": 1}'


class Journal:
    """An open journal. Read it to its end before adding to it."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path = file, path
        #: Whether it is known to hold no result.
        self.is_empty = False

    def read(self) -> Iterator[tuple[str, bytes]]:
        """The key and the JSON of each sound line. An unfinished last line is cut off."""
        self._file.seek(0)
        first_line = self._file.readline(len(_FIRST_LINE) + 1)
        if not first_line:
            self._append(_FIRST_LINE)
        elif first_line != _FIRST_LINE + b"\n":
            raise InputError(
                f"{self._path} is not a journal of format version 1. It is damaged, or comes from "
                "a later pyrecover. Move or delete it to start afresh."
            )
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
        with writing_to(self._path):
            self._file.write(line + b"\n")
            self._file.flush()


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """The journal at `path`, which is created if need be, and locked against other runs."""
    import portalocker

    with writing_to(path):
        file = path.open("a+b")
    journal = Journal(file, path)
    try:
        # Some network drives have no locks, and a run goes ahead there.
        with suppress(portalocker.LockException):
            try:
                portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
            except portalocker.AlreadyLocked:
                raise InputError(f"Another run is using {path}. Wait for it to end.") from None
        yield journal
    finally:
        with suppress(OSError):  # Closing repeats a write whose failure is already reported.
            file.close()
        if journal.is_empty:
            path.unlink(missing_ok=True)


def _checksum(key: bytes, result: bytes) -> bytes:
    return b"%08x" % zlib.crc32(key + result)
