"""A table of costs beside a sales log: the parameters of each row, and the files of the results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pyrecover.catalogue.results import Result, Row
from pyrecover.catalogue.runner import Run
from pyrecover.errors import InputError, Message
from pyrecover.estimation.records import Record, Records
from pyrecover.estimation.trial import estimate_cells
from pyrecover.files.readers.log import Log, key_parts
from pyrecover.files.readers.product import Costs, Product
from pyrecover.files.writers import SUFFIXES, Table, require_outputs
from pyrecover.model.params import Params
from pyrecover.model.plausibility import doubts
from pyrecover.solver.many import checked_options, share_cores

# A note names this many of the products that only the log has. A table lists them all.
_NAMED = 10
_RATES = ("demand_rate", "return_rate")


class Inputs:
    """What `batch` and `plan` both read. A day makes it a plan, with rates for the time ahead."""

    def __init__(
        self,
        costs: Costs,
        log: Log | None,
        options: Mapping[str, Any],
        run: Run,
        today: date | None = None,
        fit_until: str | None = None,
    ) -> None:
        self.costs, self.log, self.run, self.today = costs, log, run, today
        #: The solver's options and the number of worker processes, which together fill the cores.
        self.options, self.workers = share_cores(checked_options(options), len(costs.products))
        #: All that has been told about the inputs as a whole.
        self.messages: list[Message] = []
        #: The products that the log has and the table lacks, with their rates.
        self.only_in_log: Table | None = None
        self._records: Records | None = None
        self.tell(costs.messages)
        if log is not None:
            # Reading the log has told all this already.
            self.messages += [*(Message(line, "note") for line in log.summary()), *log.messages]
            units: dict[str, Any] = {
                "time_unit": costs.require_time_unit(),
                "calendar": costs.calendar,
            }
            self._records = Records(log, **units, fit_until=fit_until, ahead=today is not None)
            self._list_others(self._records)
        self.side_files(run.output)  # A file that cannot be written is refused before the work.

    def tell(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.messages.append(message)
            self.run.tell(message)

    def side_files(self, paths: Sequence[Path]) -> dict[str, Path]:
        """The files that go beside `paths`, for the tables that those have no room for.

        Raises `InputError` if any of them all cannot be written, or is among the inputs.
        """
        beside = {"min-max": paths[0].with_suffix(".min-max.csv")} if self.today and paths else {}
        for path in paths:
            is_flat = path.suffix.lower() in (".csv", ".tsv")
            if is_flat and not self.today:
                beside.setdefault("lookup", path.with_suffix(f".lookup{path.suffix}"))
            if self.only_in_log and (is_flat or path.suffix.lower() == ".jsonl"):
                beside.setdefault("only-in-log", path.with_suffix(f".only-in-log{path.suffix}"))
        require_outputs([*paths, *beside.values()], self.run.inputs, (*SUFFIXES, ".html"))
        return beside

    def rows(self, task_of: Callable[[Product, Result], object]) -> list[Row]:
        """Each product with its task. Bad input in one row fails that row alone."""
        rows = []
        for product in self.costs.products:
            known = Result(messages=list(product.messages))
            try:
                rows.append(Row(product, task_of(product, known), known))
            except InputError as error:
                rows.append(Row(product, None, Result.failure(error)))
        # What all rows lack, and one option would supply, is a fault of the run as a whole.
        faults = {row.known.messages[0] if row.task is None else None for row in rows}
        if len(faults) == 1 and (fault := faults.pop()) and fault.option:
            raise InputError(fault.text, option=fault.option)
        return rows

    def params(
        self, product: Product, known: Result, forecast_rates: Mapping[str, float] = {}
    ) -> tuple[Params, Record | None]:
        """A product's usual rates come from the log, or else the table, or else its forecast."""
        rates = {name: x for name, x in forecast_rates.items() if name not in product.figures}
        record = None
        if self._records:
            if fault := self._records.log.faults.get(product.key):
                raise InputError(fault)
            if record := self._records.record(product.key):
                rates |= record.rates
            elif not forecast_rates:
                known.say("The log lacks this SKU, so it gives no rates and no replay here.")
        params = product.params(rates or None)
        problem = {name: x for name, x in self.options.items() if name in ("criterion", "control")}
        if problem.get("criterion") != "average" and not params.is_discounted:
            text = "There is no interest_rate. Add a column, or give all rows one with {option}."
            raise InputError(text, option=("interest_rate", None))
        known.figures |= {name: getattr(params, name) for name in _RATES}
        for name, cell in estimate_cells(record, params).items() if record else ():
            known.figures[name] = cell.isoformat() if isinstance(cell, date) else cell
        known.messages += doubts(
            params, time_unit=product.time_unit, calendar=product.calendar, **problem
        )
        return params, record

    def _list_others(self, records: Records) -> None:
        keys = {product.key for product in self.costs.all_products}
        others = [estimate for key, estimate in records.estimates.items() if key not in keys]
        others.sort(key=lambda estimate: -estimate.units_ordered)
        # Someone who picks one SKU has no use for the list.
        if others and len(keys) <= len(self.costs.products):
            rows = [[*key_parts(x.sku), *(x.rates[name] for name in _RATES)] for x in others]
            self.only_in_log = Table(["sku", *records.log.key_columns, *_RATES], rows)
            best = ", ".join(estimate.sku for estimate in others[:_NAMED])
            more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
            self.tell([Message(f"Only in the log: {best}{more}.", "note")])
