"""From a forecast's dates and a product's last day of sales to the periods that `plan` takes."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pyrecover.errors import Message
from pyrecover.files.readers.situation import DatedPeriod

ONE_DAY = datetime.timedelta(1)
# Stock is not bought or kept for longer than this, so a later end changes nothing today.
_FURTHEST_END = datetime.timedelta(5 * 365)
_TOTALS = {"demand_rate": "demand", "return_rate": "returns"}


class Outlook(NamedTuple):
    """What lies ahead of one product. With no periods its rates are steady, unless it `stops`."""

    #: As `plan` takes them.
    periods: Sequence[Mapping[str, Any]] = ()
    #: Whether sales end with the last period. With no periods, they have ended already.
    stops: bool = False
    #: What is doubtful about the forecast.
    messages: Sequence[Message] = ()


class _Span(NamedTuple):
    start: datetime.date
    #: The day after the last.
    end: datetime.date
    #: The parameters that differ from the product's usual ones.
    values: Mapping[str, float]


def outlook(
    today: datetime.date,
    forecast: Sequence[DatedPeriod],
    last_day: datetime.date | None,
    days_per_unit: float,
    capacity: float = math.inf,
) -> Outlook:
    """The periods from today on. Days that the forecast skips get the product's usual rates.

    `capacity` is the highest rate at which the product can be supplied.
    """
    end = last_day + ONE_DAY if last_day and last_day - today <= _FURTHEST_END else None
    if end and end <= today:
        return Outlook(stops=True)
    spans: list[_Span] = []
    doubts, day = [], today
    for period in forecast:
        start, stop = max(period.start, day), min(period.end, end or period.end)
        if day < (resumes := min(start, stop)):
            doubts.append(f"says nothing from {day} to {resumes - ONE_DAY}")
            spans += _by_month(day, resumes, {})
        if start < stop:
            spans.append(
                _Span(start, stop, {**period.values, **mean_rates([period], days_per_unit)})
            )
            has_demand = any(other.demand is not None for other in forecast)
            if period.demand is None and (has_demand or not spans[-1].values):
                doubts.append(f"has no demand for {_label(spans[-1])}")
        day = max(day, stop)
    if forecast and forecast[-1].end <= today:
        doubts.append(f"ended on {forecast[-1].end - ONE_DAY}")

    # The last period's rates hold on, with two exceptions. Only a last day of sales can end a
    # product. And a lasting peak above capacity would have the line hoard against it from today.
    last = dict(spans[-1].values) if spans else {}
    if not end and last.get("demand_rate") == 0:
        doubts.append(f"ends at zero with no discontinue_on, so sales resume on {day}")
        del last["demand_rate"]
        spans.append(_Span(day, _next_month(day), last))
    elif not end and last.get("demand_rate", 0) > capacity > 0:
        spans.append(_Span(day, _next_month(day), last | {"demand_rate": capacity}))
    spans += _by_month(day, end or day, last)
    periods = [
        {"label": _label(x), "duration": (x.end - x.start).days / days_per_unit, **x.values}
        for x in spans
    ]
    messages = [Message(f"Its forecast {x}. The usual rate holds then.") for x in doubts[:2]]
    return Outlook(periods, end is not None, messages)


def mean_rates(forecast: Sequence[DatedPeriod], days_per_unit: float) -> dict[str, float]:
    """The mean rates of demand and of returns, over the periods that give them."""
    rates = {}
    for rate, total in _TOTALS.items():
        if given := [period for period in forecast if getattr(period, total) is not None]:
            length = sum(period.days for period in given) / days_per_unit
            rates[rate] = sum(getattr(period, total) for period in given) / length
    return rates


def _by_month(
    start: datetime.date, end: datetime.date, values: Mapping[str, float]
) -> Iterator[_Span]:
    days = [start]
    while days[-1] < end:
        days.append(min(_next_month(days[-1]), end))
    return (_Span(first, after, values) for first, after in pairwise(days))


def _next_month(day: datetime.date) -> datetime.date:
    return datetime.date(day.year + day.month // 12, day.month % 12 + 1, 1)


def _label(span: _Span) -> str:
    """A whole month by its name, and any other period by its first day."""
    month = f"{span.start:%b %Y}"
    is_month = span.start.day == 1 and span.end == _next_month(span.start)
    return month if is_month else f"{span.start.day} {month}"
