"""A table of costs beside a sales log: the parameters of each row, and what is doubtful."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from pyrecover.catalogue.findings import Findings
from pyrecover.catalogue.results import Result, Results, Row
from pyrecover.catalogue.runner import Run
from pyrecover.catalogue.solved import CatalogueResults
from pyrecover.errors import InputError, Message
from pyrecover.estimation.records import Record, Records
from pyrecover.estimation.trial import estimate_cells
from pyrecover.files.readers.log import Log, key_parts
from pyrecover.files.readers.product import Costs, Product
from pyrecover.files.writers import Table
from pyrecover.model.params import Params
from pyrecover.model.plausibility import doubts

# A note names this many of the products that only the log has. A table lists them all.
_NAMED = 10
_RATES = ("demand_rate", "return_rate")


class Inputs:
    """What `batch` and `plan` both read. `estimating` holds keyword arguments of `Records`."""

    def __init__(self, costs: Costs, log: Log | None, run: Run, **estimating: Any) -> None:
        self.costs, self._log, self._run = costs, log, run
        #: All that has been told about the inputs as a whole.
        self.messages: list[Message] = []
        self.tell(costs.messages)
        self._records = None
        if log is not None:
            # Reading the log has told all this already.
            self.messages += [*(Message(line, "note") for line in log.summary()), *log.messages]
            unit = costs.require_time_unit()
            self._records = Records(log, time_unit=unit, calendar=costs.calendar, **estimating)

    def tell(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.messages.append(message)
            self._run.tell(message)

    def rows(self, task_of: Callable[[Product, Findings], object]) -> list[Row]:
        """Each product with its task. Bad input in one row fails that row alone."""
        rows = []
        for product in self.costs.products:
            known = Findings()
            known.messages += product.messages
            try:
                rows.append(Row(product, task_of(product, known), known.result()))
            except InputError as error:
                rows.append(Row(product, None, Result.failure(error)))
        # What all rows lack, and one option would supply, is a fault of the run as a whole.
        faults = {row.known.messages[0] if row.task is None else None for row in rows}
        if len(faults) == 1 and (fault := faults.pop()) and fault.option:
            raise InputError(fault.text, option=fault.option)
        return rows

    def params(
        self,
        product: Product,
        known: Findings,
        options: Mapping[str, Any],
        forecast_rates: Mapping[str, float] = {},
    ) -> tuple[Params, Record | None]:
        """A product's usual rates come from the log, or else the table, or else its forecast."""
        rates = {name: x for name, x in forecast_rates.items() if name not in product.figures}
        record = None
        if self._records and self._log is not None:
            if fault := self._log.faults.get(product.key):
                raise InputError(fault)
            record = self._records.record(product.key)
            if record:
                rates |= record.rates
            elif not forecast_rates:
                known.say("The log lacks this SKU, so it gives no rates and no replay here.")
        params = product.params(rates or None)
        criterion = options.get("criterion", "discounted")
        if criterion == "discounted" and not params.is_discounted:
            text = "There is no interest_rate. Add a column, or give all rows one with {option}."
            raise InputError(text, option=("interest_rate", None))
        known.figures |= {name: getattr(params, name) for name in _RATES}
        for name, cell in estimate_cells(record, params).items() if record else ():
            known.figures[name] = cell.isoformat() if isinstance(cell, date) else cell
        found = doubts(
            params,
            criterion=criterion,
            control=options["control"],
            time_unit=product.time_unit,
            calendar=product.calendar,
        )
        known.messages += (Message(x) if isinstance(x, str) else x for x in found)
        return params, record

    def finish(
        self, results: Results, title: str, columns: Sequence[str], today: date | None = None
    ) -> CatalogueResults:
        """Gather the results, and write the run's files."""
        solved = CatalogueResults(
            title=title,
            costs=self.costs,
            results=results,
            columns=columns,
            today=today,
            only_in_log=self._only_in_log(),
            messages=self.messages,
            inputs=self._run.inputs,
            spell=self._run.spell,
        )
        if self._run.output:
            solved.save(*self._run.output)
        return solved

    def _only_in_log(self) -> Table | None:
        """The products that the log has and the table lacks, with the best sellers first."""
        is_whole = len(self.costs.products) >= self.costs.table.kept.sum()
        if not (self._records and is_whole) or self._log is None:
            return None
        keys, estimates = {product.key for product in self.costs.products}, self._records.estimates
        others = [estimate for key, estimate in estimates.items() if key not in keys]
        others.sort(key=lambda estimate: -estimate.units_ordered)
        rows = [[*key_parts(x.sku), *(x.rates[name] for name in _RATES)] for x in others]
        if not rows:
            return None
        best = ", ".join(estimate.sku for estimate in others[:_NAMED])
        more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
        self.tell([Message(f"Only in the log: {best}{more}.", "note")])
        return Table(["sku", *self._log.key_columns, *_RATES], rows)
