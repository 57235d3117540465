"""What every command shares in its output: results go to stdout, and all else to stderr."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from pyrecover.errors import Message

DONE, FELL_SHORT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def as_flag(name: str, value: object) -> str:
    """An option as it is typed on the command line."""
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if isinstance(value, tuple | list):
        value = ("x" if name == "truncation" else ",").join(map(str, value))
    return f"{flag} {shlex.quote(str(value))}"


def in_flags(message: Message | str) -> str:
    """The text of a message, with its option written as a flag."""
    return message.spelt(as_flag) if isinstance(message, Message) else message


def tell(message: Message | str) -> None:
    """Say something that is no result. If nobody listens, the work goes on."""
    label = f"{message.severity}: " if isinstance(message, Message) else ""
    with suppress(OSError):
        write(sys.stderr, f"{label}{in_flags(message)}\n")


def write(stream: TextIO | None, text: str) -> None:
    """Write to a standard stream, which is None if the command was started without it."""
    if stream is not None:
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:
            # What is left in the buffer would fail again as Python exits, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            raise


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that takes the share done. The bar shows on a terminal, in long runs."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
    hidden = not (sys.stderr and sys.stderr.isatty())
    with tqdm(
        desc=description, total=1.0, bar_format=layout, delay=0.5, leave=False, disable=hidden
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
