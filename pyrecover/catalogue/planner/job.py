"""The job of `pyrecover plan`: a batch whose rows have stocks, and perhaps a forecast."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyrecover.catalogue.findings import OK, Assessment
from pyrecover.catalogue.job import Job, Prepared
from pyrecover.catalogue.planner.advice import advise
from pyrecover.catalogue.planner.outlook import Outlook, PlanCalendar
from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.errors import InputError
from pyrecover.estimation.trial import ESTIMATE_COLUMNS
from pyrecover.files.catalogue import Product
from pyrecover.files.logs.forecast import Forecast
from pyrecover.files.situations.read import Situation, Situations
from pyrecover.reports.action_columns import ACTION_COLUMNS, PERIOD_HEADINGS


@dataclass(frozen=True, kw_only=True)
class PlanJob(Job):
    """Its `options` are those of `plan`."""

    calendar: PlanCalendar
    situations: Situations
    forecast: Forecast | None = None
    #: The fields of a situation that the results repeat, since the table lacks them.
    echoed: Sequence[str] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        from_log = (*ESTIMATE_COLUMNS, "replay_fill_rate") if self.records else ()
        return (*ACTION_COLUMNS, "time_unit", *self.echoed, *from_log)

    @property
    def second_table(self) -> tuple[str, Sequence[str]]:
        return "periods", tuple(PERIOD_HEADINGS)

    def work(self, options: Mapping[str, Any]) -> Callable[[Any], Assessment]:
        return partial(advise, wanted=self.wanted, options=options)

    def forecast_key(self, product: Product) -> str | None:
        """The product's key in the forecast, if that has it."""
        if self.forecast is None:
            return None
        return self.forecast.match(self.catalogue.key_of(product, self.forecast.key_columns))

    def prepare(self, product: Product) -> Prepared:
        row = super().prepare(product)
        situation, fault, notices = self.situations.by_row[product.row]
        if product.params is None or fault:
            return row._replace(task=None, fault=" ".join(filter(None, [row.fault, fault])))
        row = row._replace(echoed={name: getattr(situation, name) for name in self.echoed})
        try:
            outlook, doubts = self._outlook(product, situation)
        except InputError as error:
            return row._replace(task=None, fault=str(error))
        task = PlanTask(product.params, row.record, situation, outlook, self.catalogue.time_unit)
        return row._replace(task=task, notices=[*row.notices, *notices, *doubts, *_doubts(task)])

    def finish(self, result: Assessment, row: Prepared) -> Assessment:
        """Scrapping cannot be undone, so any doubt about the row stands beside that advice."""
        figures = result.figures
        if not (figures.get("scrap_now") or figures.get("clear_now")):
            return super().finish(result, row)
        if row.record and (notes := " ".join(row.record.estimate.notes)):
            doubt = f"The advice to give up stock rests on a doubtful estimate. {notes}"
            row = row._replace(notices=[doubt, *row.notices])
        result = super().finish(result, row)
        if result.status == OK:
            return result
        reason = (
            f"{figures['reason'][:-1]}; but check the warning first, since this cannot be undone."
        )
        return result._replace(figures={**result.figures, "reason": reason})

    def _outlook(self, product: Product, situation: Situation) -> tuple[Outlook, list[str]]:
        key, forecast = self.forecast_key(product), self.forecast
        if not (forecast and key):
            return self.calendar.outlook((), {}, situation.discontinue_on)
        units, fault = forecast.time_units, forecast.faults.get(key)
        outlook, doubts = self.calendar.outlook(forecast[key], units, situation.discontinue_on)
        return outlook, [*filter(None, [fault]), *doubts]


def _doubts(task: PlanTask) -> list[str]:
    """Where the situation does not fit the product."""
    found, lot, on_order = [], task.params.purchase_lot, task.situation.on_order
    for name, held, fits in zip(("shelf", "return"), task.stocks, task.start, strict=True):
        if held > fits:
            found.append(
                f"A stock of {held:,} is above the {name}_limit, so the excess goes first."
            )
    if lot and on_order not in (0, 1, lot):
        found.append(f"The {on_order:,} units on order are taken as one lot of {lot:,}.")
    return found
