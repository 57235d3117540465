"""A forecast: for each product, the demand and the returns of each period ahead."""

from typing import Any

import numpy as np
import pandas as pd

from pyrecover.errors import InputError, Message
from pyrecover.files.readers import dates
from pyrecover.files.readers.accounting import kind_of, meanings, require_accounted, rows_with
from pyrecover.files.readers.codes import keys_of
from pyrecover.files.readers.figures import as_figure
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import SettingsLike, load_settings
from pyrecover.files.readers.situation import DatedPeriod, Forecast
from pyrecover.files.readers.table import Table, joint, read_table, require_roles, some
from pyrecover.files.readers.timeline import with_dates
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Floats


def read_forecast(source: Any, costs: Costs, *, settings: SettingsLike = None) -> Forecast:
    """The periods of each product of `costs` that the forecast has."""
    time_unit = costs.require_time_unit()
    table = with_dates(read_table(source, "forecast", load_settings(settings).of("forecast")))
    if "sku" not in table.roles and len({product.key for product in costs.products}) > 1:
        raise table.stop("no column is known to give the sku.", {"columns": {"sku": "its heading"}})
    fields = [role for role in table.roles if role in FIELD_TABLE]
    _find_demand(table, fields)
    starts, ends = _periods(table)
    demand, returns = (
        _units(table, role, ends - starts, costs) for role in ("quantity", "returned")
    )
    is_return = rows_with(meanings(table), table, "return")
    rows = pd.DataFrame({"start": starts, "end": ends})
    rows["demand"], rows["returns"] = (
        np.where(is_return, np.nan, demand),
        np.where(is_return, demand, returns),
    )
    for name in fields:
        rows[name] = _parameter(table, name, time_unit, costs)
    keys = keys_of(table, costs)
    require_accounted(table, demand)
    _require_distinct(table, joint(table.products, starts, is_return))

    rows["key"] = np.array(keys.names, object)[keys.codes]
    grouped = rows[table.kept].groupby(["key", "start", "end"])
    totals = grouped[["demand", "returns"]].sum(min_count=1).join(grouped[fields].mean())
    found: dict[str, list[DatedPeriod]] = {}
    for (key, start, end), *figures in totals.itertuples():
        sold, back, *values = (None if np.isnan(x) else x for x in figures)
        given = {name: x for name, x in zip(fields, values, strict=True) if x is not None}
        own = found.setdefault(key, [])
        if own and own[-1].end > dates.day_of(start):
            keys.faults.setdefault(
                key, f"In {table.name}, two of its periods cover {dates.day_of(start)}."
            )
        own.append(DatedPeriod(dates.day_of(start), dates.day_of(end), sold, back, given))
    periods = {key: _with_whole_weeks(own) for key, own in found.items() if key not in keys.faults}
    if strangers := sorted(periods.keys() - {product.key for product in costs.products}):
        table.messages.append(
            Message(f"{table.name} has products that the costs lack: {some(strangers)}.", "note")
        )
    return Forecast(periods, keys.faults, (table.summary(), *table.messages))


def _find_demand(table: Table, fields: list[str]) -> None:
    """Libraries of forecasts name the column of the demand after their model."""
    if "quantity" in table.roles:  # a column "Demand" beside the forecast has the actual sales
        table.settled |= {x for x in table.unread if x.heading.casefold() == "demand"}
        return
    models = [
        column
        for column in table.unread
        if kind_of(column, table) in ("unknown", "quantity")
        and any(x.readings for x in column.numerals)
    ]
    if len(models) == 1 and "returned" not in table.roles:
        table.roles["quantity"] = models[0]
    elif (
        models
        or not ("returned" in table.roles or fields)
        or any(
            table.schema.mentions("keywords.quantity", column.heading) for column in table.unread
        )
    ):
        headings = [column.heading for column in models or table.unread]
        text = f"no one column is known to give the demand in units. It has {some(headings, 30)}."
        raise table.stop(text, {"columns": {"quantity": next(iter(headings), "its heading")}})


def _periods(table: Table) -> tuple[Floats, Floats]:
    """The first day of each row's period, and the day after its last."""
    column = table.roles["date"]
    starts, ends, _ = table.dates(column)
    table.fail(np.isnan(starts), column, "is neither a date nor a period")
    is_bare = table.kept & np.isnan(ends)
    days = np.unique(np.floor(starts[is_bare]))
    if len(days):
        first, after = _periods_of_days(table, days, dates.ENDING_WORDS.occur_in(column.heading))
        positions = np.searchsorted(days, np.floor(starts[is_bare]))
        starts[is_bare], ends[is_bare] = first[positions], after[positions]
        table.leave_out(np.isnan(ends), "periods of unknown length")
    return starts, ends


def _periods_of_days(table: Table, days: Floats, is_ending: bool) -> tuple[Floats, Floats]:
    """Bare dates mark periods of one length, perhaps with gaps, and perhaps then longer ones."""
    gaps = np.diff(days)
    period = table.settings.totals if table.settings.totals != "none" else None
    if not period and not len(gaps):
        raise table.stop(
            "one date does not show how long its period is.",
            {"totals": "week"},
            {"totals": "month"},
        )
    if not period and len(gaps) > 2 and gaps[-2:].min() >= 2.5 * gaps[0] and not is_ending:
        # Each lasts until the next. Nothing shows how long the last is, so it is left out.
        return days, np.append(days[1:], np.nan)
    if period := period or dates.period_shown(days):
        return dates.period_bounds(days, period, is_ending=is_ending)
    if gaps.min() > 1 and np.any(gaps % gaps.min()):
        raise table.stop(
            "the periods are of no known length.", {"totals": "week"}, {"totals": "month"}
        )
    starts = days + 1 - gaps.min() if is_ending else days
    return starts, starts + gaps.min()


def _units(table: Table, role: str, lengths: Floats, costs: Costs) -> Floats:
    """The units of each row's whole period, also where the column has a rate."""
    units = table.counts(role, are_whole=False)
    if role in table.roles:
        table.fail(units < 0, table.roles[role], "is below zero")
        if per := table.unit(role).time:
            units *= lengths * costs.calendar.days_per_year / 365 / costs.calendar.days(per)
    return units


def _parameter(table: Table, name: str, time_unit: str, costs: Costs) -> Floats:
    column, values = table.roles[name], []
    for code, (numeral, value) in enumerate(
        zip(column.numerals, table.values_of(column), strict=True)
    ):
        try:
            figure = as_figure(
                name, np.nan if value is None else value, numeral.unit.within(table.unit(name))
            )
            is_share = figure.is_percent and FIELD_TABLE[name].unit.items
            values.append(np.nan if is_share else figure.in_unit(name, time_unit, costs.calendar))
        except InputError as error:
            table.fail(column.codes == code, column, str(error))
            values.append(np.nan)
    found = np.array(values)[column.codes]
    table.fail(np.isnan(found) & ~column.is_blank, column, f"is no {name}")
    return found


def _require_distinct(table: Table, groups: Any) -> None:
    """Rows of one product and period are added up only if a place or a customer tells them apart."""
    parts = [
        x
        for x in table.columns
        if x not in table.roles.values() and not any(y.readings for y in x.numerals)
    ]
    whole = joint(groups, *(column.groups for column in [*parts, *table.places]))
    is_repeat = pd.Series(np.where(table.kept, whole, -1)).duplicated().to_numpy()
    table.fail(is_repeat, table.roles["date"], "is given twice for this product")


def _with_whole_weeks(periods: list[DatedPeriod]) -> tuple[DatedPeriod, ...]:
    """In a daily forecast, closed weekdays have no demand, and the last week is one period.

    The last period holds for ever, which must not be a single Sunday.
    """
    if any(period.days > 1 for period in periods) or len(periods) < 5:
        return tuple(periods)
    by_day, first = {period.start: period for period in periods}, periods[0]
    weekdays = {day.weekday() for day in by_day}
    for day in pd.date_range(first.start, periods[-1].start + pd.Timedelta(days=2)).date:
        if day.weekday() not in weekdays:
            closed = [None if x is None else 0.0 for x in (first.demand, first.returns)]
            by_day[day] = DatedPeriod(day, day + pd.Timedelta(days=1), *closed, first.values)
    days = sorted(by_day.values(), key=lambda period: period.start)
    week = [period for period in days if (days[-1].end - period.start).days <= 7]
    scale = (week[-1].end - week[0].start).days / len(week)
    sold, back = (
        None if None in own else scale * sum(own)
        for own in zip(*(x[2:4] for x in week), strict=True)
    )
    return (*days[: -len(week)], week[-1]._replace(start=week[0].start, demand=sold, returns=back))
