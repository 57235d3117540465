"""What a run is asked to do with each row of a catalogue."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

from pyrecover.catalogue.assessment import FIGURES, LATER_FIGURES, Task, Wanted, assess
from pyrecover.catalogue.findings import OK, WARNING, Assessment
from pyrecover.estimation.records import Record, Records
from pyrecover.estimation.trial import ESTIMATE_COLUMNS, REPLAY_COLUMNS, estimate_cells
from pyrecover.evaluation.lookup import Zone
from pyrecover.files.catalogue import Catalogue, Product


class AnyTask(Protocol):
    @property
    def identity(self) -> str: ...


class Prepared(NamedTuple):
    """A row before it is solved. It has a `task`, or else a `fault`."""

    product: Product
    task: AnyTask | None
    fault: str = ""
    record: Record | None = None
    #: What is doubtful about its inputs.
    notices: Sequence[str] = ()
    #: Inputs that the results repeat, by column.
    echoed: Mapping[str, Any] = {}


@dataclass(frozen=True, kw_only=True)
class Job:
    """The steady rule of each product."""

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
        return (*FIGURES, "time_unit", *from_log, *LATER_FIGURES)

    @property
    def second_table(self) -> tuple[str, Sequence[str]]:
        """The name and the columns of the table that has several rows for each product."""
        return "lookup", Zone._fields

    def work(self, options: Mapping[str, Any]) -> Callable[[Any], Assessment]:
        """What a worker does with a task."""
        return partial(assess, wanted=self.wanted, options=options)

    def prepare(self, product: Product) -> Prepared:
        record, notices = None, list(product.notices)
        if self.records:
            record = self.records.record(product.log_key, self.catalogue.time_unit)
            if product.params and not record:
                notices.append("The log lacks this SKU, so it gives no rates and no replay here.")
        task = Task(product.params, record) if product.params else None
        return Prepared(product, task, product.fault or "", record, notices)

    def finish(self, result: Assessment, row: Prepared) -> Assessment:
        """Adds what was read. Rows with equal tasks share a result, so the journal lacks this."""
        message = " ".join(filter(None, [*row.notices, result.message]))
        read = {"time_unit": self.catalogue.time_unit, **row.echoed}
        read |= estimate_cells(row.record, row.product) if row.record else {}
        return result._replace(
            status=WARNING if row.notices and result.status == OK else result.status,
            message=self.reword(message) or None,
            figures={**result.figures, **read},
            concerns=[self.reword(text) for text in (*row.notices, *result.concerns)],
        )
