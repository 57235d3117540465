"""What every command shares in its output: results to stdout, all else to stderr."""

import json
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyrecover.cli.wording import in_flags

DONE, FELL_SHORT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

# A bar that only flashes up is a distraction.
_SECONDS_BEFORE_BAR = 0.5


def tell(message: str) -> None:
    """Say something that is no result, in the words of the command line."""
    print(in_flags(message), file=sys.stderr)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows on a terminal, in long runs.

    Until a share is known it only pulses, so it also suits work that cannot tell how far it is.
    """
    if not sys.stderr.isatty():
        yield lambda share: None
        return

    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(description, total=None)
    timer = threading.Timer(_SECONDS_BEFORE_BAR, bar.start)
    timer.daemon = True
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1.0, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
