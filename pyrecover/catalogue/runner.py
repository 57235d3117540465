"""The one runner of `batch`, `plan` and `backtest`: it solves each row of a table in workers.

Each result goes to a journal as soon as it exists. It is filed under a hash of all that decides
it, so that between an interrupted run and its resumption rows may be moved, added or changed.
"""

import hashlib
import io
import os
import pickle
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from pyrecover import __version__
from pyrecover.catalogue.journal import Journal, open_journal
from pyrecover.catalogue.results import FAILED, Result, Results, Row
from pyrecover.errors import InputError, Message, PyrecoverWarning, SolverError
from pyrecover.files.writers import require_outputs
from pyrecover.runtime.parallel import map_unordered

_RESUME = ("resume", True)


def warn(message: Message) -> None:
    """Issue a message as a Python warning, unless it is only a note."""
    if message.severity != "note":
        warning = PyrecoverWarning(message.text, option=message.option, topic=message.topic)
        warnings.warn(warning, stacklevel=2)


@dataclass(frozen=True)
class Run:
    """How to run a table, apart from what is done with its rows."""

    #: The files to write. The journal lies beside the first.
    output: Sequence[Path] = ()
    #: Whether to use the results that an earlier run left in the journal.
    resume: bool = False
    #: By default the work goes to the local cores.
    executor: Executor | None = None
    #: Called with the share of the rows that is done.
    progress: Callable[[float], object] | None = None
    #: Called with each remark on the run as a whole.
    tell: Callable[[Message], object] = warn
    #: Writes a message for a file, with its option in the words of Python or of the command line.
    spell: Callable[[Message], str] = str
    #: The files that are read, and so must not be written.
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        paths = [self.output] if isinstance(self.output, str | os.PathLike) else self.output
        object.__setattr__(self, "output", tuple(map(Path, paths)))
        if self.resume and not self.output:
            raise InputError("To resume, give that run's {option}.", option=("output", None))

    @property
    def journal(self) -> Path | None:
        return Path(f"{self.output[0]}.resume") if self.output else None

    def reading(self, *sources: object) -> Self:
        """A copy that also counts the paths among `sources` as inputs."""
        flat = (
            x for given in sources for x in (given if isinstance(given, list | tuple) else [given])
        )
        paths = (Path(source) for source in flat if isinstance(source, str | os.PathLike))
        return replace(self, inputs=(*self.inputs, *paths))

    def note(self, text: str, option: tuple[str, object] | None = None) -> None:
        self.tell(Message(text, "note", option))


@contextmanager
def running(
    work: Callable[[Any], Result], rows: Sequence[Row], run: Run, workers: int | None = None
) -> Iterator[Results]:
    """Solve the rows, and yield their results. Write the outputs inside the block.

    The journal is deleted when the block ends, unless it was interrupted or rows have failed.
    """
    keys = [None if row.task is None else _key(row.task) for row in rows]
    path, answered = run.journal, set[str]()
    require_outputs([path], run.inputs)
    try:
        with open_journal(path) if path else nullcontext() as journal:
            earlier = _earlier_results(journal, run) if journal else {}
            answered.update(earlier)
            packed = earlier if run.resume else {}
            reused = sum(key in packed for key in keys)
            if run.resume:
                run.note(f"Resuming: {reused:,} of {len(rows):,} rows are already done.")
            left = {k: row.task for k, row in zip(keys, rows, strict=True) if k and k not in packed}
            order, attempt = list(left), partial(_attempt, work)
            solved = map_unordered(attempt, [*left.values()], run.executor, workers, on_lost=_lost)
            with closing(solved):
                for done, (index, result) in enumerate(solved, 1):
                    key, text = order[index], result.to_json()
                    packed[key] = zlib.compress(text, 1)
                    if journal and result.status != FAILED:  # A failure gets another try.
                        journal.add(key, text)
                        answered.add(key)
                    if run.progress:
                        run.progress(done / len(order))
            results = Results(rows, [packed[key] if key else None for key in keys], reused)
            yield results
    except BaseException:
        if answered:
            run.note(f"{len(answered):,} results are kept in {path}. Add {{option}}.", _RESUME)
        raise
    if answered and results.counts[FAILED]:
        run.note("Mend the failed rows, and add {option} to solve only those.", _RESUME)
    elif path:
        path.unlink(missing_ok=True)


def _lost(task: object) -> Result:
    return Result.failure(SolverError("Its worker process died, perhaps for lack of memory."))


def _attempt(work: Callable[[Any], Result], task: object) -> Result:
    """An error fails its own row, and no other."""
    try:
        return work(task)
    except Exception as error:
        return Result.failure(error)


def _earlier_results(journal: Journal, run: Run) -> dict[str, bytes]:
    """This version's results in the journal. A new version may correct figures of an old one."""
    lines = dict(journal.read())
    found = {k: zlib.compress(x, 1) for k, x in lines.items() if k.startswith(f"{__version__}/")}
    if others := len(lines) - len(found):
        run.note(
            f"{run.journal} holds {others:,} results of another version, which are not reused."
        )
    return found


def _key(task: object) -> str:
    """The version, and a hash of the task, which holds all else that decides a result."""
    pickled = io.BytesIO()
    pickler = pickle.Pickler(pickled)
    pickler.fast = True  # Equal values then give equal bytes, whether or not they share objects.
    pickler.dump(task)
    return f"{__version__}/{hashlib.blake2b(pickled.getvalue(), digest_size=16).hexdigest()}"
