"""Working through a catalogue, with each result in the journal as soon as it exists."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyrecover import __version__
from pyrecover.batch.assessment import (
    FAILED,
    FIGURES,
    OK,
    WARNING,
    Assessment,
    Task,
    Wanted,
    assess,
)
from pyrecover.batch.journal import Journal
from pyrecover.estimation.records import Record, Records
from pyrecover.estimation.trial import ESTIMATE_COLUMNS, REPLAY_COLUMNS, estimate_cells
from pyrecover.files.catalogue import Catalogue, Product
from pyrecover.runtime.parallel import map_unordered
from pyrecover.solver.many import share_cores

# A key is "version/digest". Release 0.1.0 wrote the digest alone.
_VERSION_OF_BARE_KEYS = "0.1.0"


@dataclass(frozen=True)
class Job:
    """What a run is asked to do."""

    catalogue: Catalogue
    #: Those of `solve`.
    options: Mapping[str, Any]
    wanted: Wanted
    #: The sales log, if the rates come from one.
    records: Records | None = None
    #: Puts a row's message in the words of whoever asked.
    reword: Callable[[str], str] = str

    @property
    def columns(self) -> tuple[str, ...]:
        """The figures of each row, in order."""
        from_log = (*ESTIMATE_COLUMNS, *REPLAY_COLUMNS) if self.records else ()
        return (*FIGURES, "time_unit", *from_log)

    def record(self, product: Product) -> Record | None:
        return (
            self.records.record(product.log_key, self.catalogue.time_unit) if self.records else None
        )


class BatchRun:
    """A result is filed under all that decides it. So rows may move, and a changed row is new."""

    def __init__(self, job: Job, journal: Journal, resume: bool) -> None:
        self.job, self._journal = job, journal
        decisive = sorted((name, value) for name, value in job.options.items() if name != "threads")
        self._settings = f"{decisive} {job.wanted}"
        #: By row: its key in the journal, if it can be solved, and what the log says of it.
        self._rows: list[tuple[str | None, Record | None]] = []
        self._left: dict[str, Task] = {}
        #: The number of rows whose results an earlier run left.
        self.reused = 0
        for product in job.catalogue.products:
            key, record = None, job.record(product)
            if product.params is not None:
                key = self._key(task := Task(product.params, record))
                # A failure may have been for want of memory, so it gets another try.
                if resume and key in journal and journal[key]["status"] != FAILED:
                    self.reused += 1
                else:
                    self._left[key] = task
            self._rows.append((key, record))

    def results_by_version(self) -> Counter[str]:
        """How many of the journal's results each version of pyrecover wrote."""
        return Counter(key.rpartition("/")[0] or _VERSION_OF_BARE_KEYS for key in self._journal)

    def has_answers(self) -> bool:
        """Whether the journal holds anything worth resuming from, of this run or an earlier one."""
        return any(self._journal[key]["status"] != FAILED for key in self._journal)

    def solve(self, executor: Executor | None, progress: Callable[[float], object]) -> None:
        keys, tasks = list(self._left), list(self._left.values())
        options, workers = share_cores(self.job.options, len(tasks))
        work = partial(assess, wanted=self.job.wanted, options=options)
        with closing(map_unordered(work, tasks, executor, workers)) as results:
            for done, (index, assessment) in enumerate(results, 1):
                self._journal.add(keys[index], assessment._asdict())
                progress(done / len(tasks))

    def __iter__(self) -> Iterator[tuple[Product, Assessment]]:
        """Each row with its result, in the table's order, read back from disk one at a time."""
        for product, (key, record) in zip(self.job.catalogue.products, self._rows, strict=True):
            result = Assessment(**self._journal[key]) if key else Assessment(FAILED, product.fault)
            yield product, self._with_what_was_read(result, product, record)

    def _with_what_was_read(
        self, result: Assessment, product: Product, record: Record | None
    ) -> Assessment:
        """Rows with equal parameters share a result, so this is no part of the journal."""
        notices = list(product.notices)
        if self.job.records and product.params and not record:
            notices.append("The log lacks this SKU, so it gives no rates and no replay here.")
        message = " ".join(filter(None, [*notices, result.message]))
        read = {
            "time_unit": self.job.catalogue.time_unit,
            **(estimate_cells(record, product) if record else {}),
        }
        return result._replace(
            status=WARNING if notices and result.status == OK else result.status,
            message=self.job.reword(message) or None,
            figures={**result.figures, **read},
        )

    def _key(self, task: Task) -> str:
        record = task.record and (task.record.digest, task.record.since)
        decisive = f"{self._settings} {task.params.to_dict()} {record}"
        return f"{__version__}/{hashlib.blake2b(decisive.encode(), digest_size=16).hexdigest()}"
