"""From a forecast's dates and a product's last day to the periods that `plan` takes."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.estimation.estimate import calendar_days
from pyrecover.files.inputs import Supplied
from pyrecover.files.logs.forecast import DatedPeriod, Forecast
from pyrecover.model.units import Calendar

_ONE_DAY = datetime.timedelta(1)
# Stock is not bought or kept for longer than this, so a later end changes nothing today.
_FURTHEST_END = datetime.timedelta(5 * 365)
_GAPS_NAMED = 3
_TOTALS = {"demand_rate": "demand", "return_rate": "returns"}


class Outlook(NamedTuple):
    """What lies ahead of one product. With no periods its rates are steady, unless it `stops`."""

    #: As `plan` takes them.
    periods: Sequence[Mapping[str, Any]] = ()
    #: Whether sales end with the last period. With no periods, they have ended.
    stops: bool = False


class _Span(NamedTuple):
    start: datetime.date
    #: The day after the last.
    end: datetime.date
    label: str
    values: Mapping[str, float]


@dataclass(frozen=True)
class PlanCalendar:
    """Today, and how days relate to the products' unit of time."""

    today: datetime.date
    time_unit: str | None
    calendar: Calendar

    def outlook(
        self,
        forecast: Sequence[DatedPeriod],
        units: Mapping[str, str],
        last_day: datetime.date | None,
    ) -> tuple[Outlook, list[str]]:
        """The outlook from today, and what is doubtful about it. `units` are the forecast's."""
        end = None
        if last_day and last_day - self.today <= _FURTHEST_END:
            end = last_day + _ONE_DAY
        if end and end <= self.today:
            return Outlook(stops=True), []
        spans, notices = self._from_today([self._span(period, units) for period in forecast], end)
        if forecast and forecast[-1].end <= self.today:
            notices.append(f"Its forecast ended on {forecast[-1].end - _ONE_DAY}, and is not used.")
        blank = [_label(x) for x in forecast if x.demand is None and x.end > self.today]
        # A forecast of returns or prices alone lacks no demand, but one with no figure at all does.
        says_more = any(period.returns is not None or period.values for period in forecast)
        if blank and (not says_more or any(period.demand is not None for period in forecast)):
            notices.append(f"Its forecast has no demand for {blank[0]}. The usual rate holds then.")
        if end:
            # The last figures of a forecast hold on, as they do for a product that has no end.
            start, values = (spans[-1].end, spans[-1].values) if spans else (self.today, {})
            spans += _by_month(start, end, values)
        periods = [
            {"label": span.label, "duration": self._length(span.start, span.end), **span.values}
            for span in spans
        ]
        return Outlook(periods, end is not None), notices

    def _from_today(
        self, spans: list[_Span], end: datetime.date | None
    ) -> tuple[list[_Span], list[str]]:
        """The parts of `spans` from today to `end`. Days that they skip get the usual rates."""
        kept: list[_Span] = []
        gaps, day = [], self.today
        for span in spans:
            start, stop = max(span.start, day), min(span.end, end or span.end)
            if day < (resumes := min(start, stop)):
                gaps.append(f"from {day} to {resumes - _ONE_DAY}")
                kept += _by_month(day, resumes, {})
            if start < stop:
                kept.append(span._replace(start=start, end=stop))
            day = max(day, stop)
        if not gaps:
            return kept, []
        named = " and ".join(gaps[:_GAPS_NAMED]) + ", and later too" * (len(gaps) > _GAPS_NAMED)
        fault = "starts late" if spans[0].start > self.today else "has a gap"
        return kept, [f"Its forecast {fault}: it says nothing {named}. The usual rates hold then."]

    def _span(self, period: DatedPeriod, units: Mapping[str, str]) -> _Span:
        length = self._length(period.start, period.end)
        assert self.time_unit, "a length needs one"
        values = {
            field: self.calendar.convert(
                field, value, units.get(field) or self.time_unit, self.time_unit
            )
            for field, value in period.values.items()
        }
        totals = {field: getattr(period, total) for field, total in _TOTALS.items()}
        values |= {field: total / length for field, total in totals.items() if total is not None}
        return _Span(period.start, period.end, _label(period), values)

    def _length(self, start: datetime.date, end: datetime.date) -> float:
        if self.time_unit is None:
            raise InputError(
                "A forecast or a last day needs the unit of time of the table's rates. Name it in "
                "their headings, or give it as in --time-unit week."
            )
        return (end - start).days / calendar_days(self.time_unit, self.calendar)


def mean_rates(forecast: Forecast, calendar: Calendar) -> Supplied:
    """Each product's mean demand and returns, for a table that has none of its own."""
    rates: dict[str, dict[str, float]] = {key: {} for key in forecast}
    for key, periods in forecast.items():
        for field, total in _TOTALS.items():
            if given := [period for period in periods if getattr(period, total) is not None]:
                length = sum(period.days for period in given) / calendar_days("day", calendar)
                rates[key][field] = sum(getattr(period, total) for period in given) / length
    return Supplied(rates, "day", "the forecast", forecast.key_columns)


def _by_month(
    start: datetime.date, end: datetime.date, values: Mapping[str, float]
) -> Iterator[_Span]:
    days = [start]
    while days[-1] < end:
        days.append(min(_next_month(days[-1]), end))
    return (_Span(first, after, f"{first:%b %Y}", values) for first, after in pairwise(days))


def _next_month(day: datetime.date) -> datetime.date:
    return datetime.date(day.year + day.month // 12, day.month % 12 + 1, 1)


def _label(period: DatedPeriod) -> str:
    """A month by its name, and any other period by its first day."""
    month = f"{period.start:%b %Y}"
    is_month = period.start.day == 1 and period.end == _next_month(period.start)
    return month if is_month else f"{period.start.day} {month}"
