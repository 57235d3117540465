"""Standard output and error that cannot stop a command, whatever they are connected to."""

import codecs
import errno
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

#: How our signs are spelt on a terminal that lacks them. Greek letters get their names.
_SPELLINGS = {
    "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~",
    "≠": "!=", "→": "->", "∞": "inf", "√": "sqrt", "…": "...", "‘": "'", "’": "'", "“": '"',
    "”": '"', "⇒": "=>", "²": "^2", "‑": "-", "€": "EUR",
}  # fmt: skip

# The reader has gone. Windows reports that as EINVAL.
_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)


class GuardedStream:
    """Passes text on until the stream fails, and from then on drops it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._is_broken = False
        #: Why text was lost that someone wanted. A reader that leaves, such as `head`, is no fault.
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if not self._is_broken:
            with self._guard():
                try:
                    self._stream.write(text)
                except UnicodeEncodeError:
                    encoding = self._stream.encoding
                    self._stream.write(text.encode(encoding, "pyrecover.spell").decode(encoding))
        return len(text)

    def flush(self) -> None:
        if not self._is_broken:
            with self._guard():
                self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._is_broken = True
            self.failure = None if error.errno in _READER_GONE else error
            # What is left in the buffer would fail again as Python exits, and change the status.
            with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard both streams within the block. Yields standard output, to ask whether it failed."""
    out: Any = GuardedStream(sys.stdout)
    err: Any = GuardedStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield out
        finally:
            out.flush()
            err.flush()


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.split(" LETTER ")[1].split()[0].replace("LAMDA", "LAMBDA")
        return letter.title() if "CAPITAL" in name else letter.lower()
    # Anything else may be part of a file's name, so it is escaped and not guessed at.
    return _SPELLINGS.get(character) or character.encode("ascii", "backslashreplace").decode()


codecs.register_error("pyrecover.spell", _spell)
