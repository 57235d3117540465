"""Working through a catalogue, with each result in the journal as soon as it exists."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing

from pyrecover import __version__
from pyrecover.catalogue.findings import FAILED, Assessment
from pyrecover.catalogue.job import AnyTask, Job, Prepared
from pyrecover.catalogue.old_journal import Journal
from pyrecover.files.catalogue import Product
from pyrecover.runtime.parallel import map_unordered
from pyrecover.solver.many import share_cores

# A key is "version/digest". Release 0.1.0 wrote the digest alone.
_VERSION_OF_BARE_KEYS = "0.1.0"


class BatchRun:
    """A result is filed under all that decides it. So rows may move, and a changed row is new."""

    def __init__(self, job: Job, journal: Journal, resume: bool) -> None:
        self.job, self._journal = job, journal
        decisive = sorted((name, value) for name, value in job.options.items() if name != "threads")
        settings = f"{decisive} {job.wanted}"
        #: By row: its key in the journal, if it can be solved, and what was read of it.
        self._rows: list[tuple[str | None, Prepared]] = []
        self._left: dict[str, AnyTask] = {}
        #: The number of rows whose results an earlier run left.
        self.reused = 0
        for product in job.catalogue.products:
            key, row = None, job.prepare(product)
            if row.task is not None:
                key = _key(f"{settings} {row.task.identity}")
                # A failure may have been for want of memory, so it gets another try.
                if resume and key in journal and journal[key]["status"] != FAILED:
                    self.reused += 1
                else:
                    self._left[key] = row.task
            self._rows.append((key, row))

    def results_by_version(self) -> Counter[str]:
        """How many of the journal's results each version of pyrecover wrote."""
        return Counter(key.rpartition("/")[0] or _VERSION_OF_BARE_KEYS for key in self._journal)

    def has_answers(self) -> bool:
        """Whether the journal holds anything worth resuming from, of this run or an earlier one."""
        return any(self._journal[key]["status"] != FAILED for key in self._journal)

    def solve(self, executor: Executor | None, progress: Callable[[float], object]) -> None:
        keys, tasks = list(self._left), list(self._left.values())
        options, workers = share_cores(self.job.options, len(tasks))
        with closing(map_unordered(self.job.work(options), tasks, executor, workers)) as results:
            for done, (index, assessment) in enumerate(results, 1):
                self._journal.add(keys[index], assessment._asdict())
                progress(done / len(tasks))

    def __iter__(self) -> Iterator[tuple[Product, Assessment]]:
        """Each row with its result, in the table's order, read back from disk one at a time."""
        return self._results(range(len(self._rows)))

    def largest_first(self, figure: str) -> Iterator[tuple[Product, Assessment]]:
        """The same by a figure that is never negative. Rows that lack it come last."""
        sizes = [result.figures.get(figure, -1) for _, result in self]
        return self._results(sorted(range(len(sizes)), key=lambda place: -sizes[place]))

    def _results(self, places: Iterable[int]) -> Iterator[tuple[Product, Assessment]]:
        for place in places:
            key, row = self._rows[place]
            result = Assessment(**self._journal[key]) if key else Assessment.failure(row.fault)
            yield row.product, self.job.finish(result, row)


def _key(decisive: str) -> str:
    return f"{__version__}/{hashlib.blake2b(decisive.encode(), digest_size=16).hexdigest()}"
