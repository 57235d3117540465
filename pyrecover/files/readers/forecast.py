"""A forecast: for each product, the demand and the returns of each period ahead."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pyrecover.errors import InputError
from pyrecover.files.readers import accounting, dates
from pyrecover.files.readers.codes import keys_of
from pyrecover.files.readers.costs import figures_in
from pyrecover.files.readers.figures import Figure
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.reader import read_table
from pyrecover.files.readers.settings import SettingsLike, load_settings
from pyrecover.files.readers.situation import DatedPeriod, Forecast
from pyrecover.files.readers.table import Table
from pyrecover.files.readers.vocabulary import WORDS, mentions
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Floats


def read_forecast(source: Any, costs: Costs, *, settings: SettingsLike = None) -> Forecast:
    """The periods of each product of `costs` that the forecast has."""
    costs.require_time_unit()
    table = read_table(source, "forecast", load_settings(settings)["forecast"])
    if "sku" not in table.roles and len(costs.all_products) > 1:
        raise table.lacks("sku")
    fields = [role for role in table.roles if role in FIELD_TABLE]
    if "quantity" not in table.roles:
        _find_demand(table, fields)
    table.leave_out(accounting.rows_with(table, "other"), "figures that are no demand")
    if not (table.kept.any() or table.faults):
        raise InputError(f"{table.name} has other figures than demand, such as money. Give units.")
    starts, ends = _periods(table)
    demand, returns = (_units(table, x, ends - starts, costs) for x in ("quantity", "returned"))
    is_return = accounting.rows_with(table, "return")
    rows = pd.DataFrame({name: _parameter(table, name, costs) for name in fields})
    rows = rows.assign(start=starts, end=ends, demand=np.where(is_return, np.nan, demand))
    rows["returns"] = np.where(is_return, demand, returns)
    sites = table.named(*(costs.header[index] for index in costs.key_columns[1:]))
    table.settled.update(sites)
    accounting.require_accounted(table, demand)
    accounting.leave_out_subtotals(table, np.nan_to_num(demand), starts, ends, is_return)
    parts = [*table.parts, *sites, *table.named(*table.settings.ignore)]
    accounting.require_added_once(table, [starts, ends, is_return], *parts)
    rows["key"] = keys_of(table, costs)

    grouped = rows[table.kept].groupby(["key", "start", "end"], observed=True)
    totals = grouped[["demand", "returns"]].sum(min_count=1).join(grouped[fields].mean())
    found: dict[str, list[DatedPeriod]] = defaultdict(list)
    for (key, start, end), *figures in totals.itertuples():
        sold, back, *values = (None if np.isnan(figure) else figure for figure in figures)
        given = {name: x for name, x in zip(fields, values, strict=True) if x is not None}
        if found[key] and found[key][-1].end > dates.day_of(start):
            table.failed[key] = f"In {table.name}, two of its periods cover {dates.day_of(start)}."
        found[key].append(DatedPeriod(dates.day_of(start), dates.day_of(end), sold, back, given))
    periods = {key: _with_whole_weeks(x) for key, x in found.items() if key not in table.failed}
    return Forecast(periods, table.failed, table.messages())


def _find_demand(table: Table, fields: list[str]) -> None:
    """Libraries of forecasts name the column of the demand after their model."""
    numeric = [x for x in table.unread if any(numeral.readings for numeral in x.numerals)]
    models = [column for column in numeric if accounting.nature_of(column, table) != "description"]
    in_money = any(mentions(column.heading, WORDS["quantity"]) for column in numeric)
    if len(models) == 1 and "returned" not in table.roles:
        table.roles["quantity"] = models[0]
    elif in_money or not (fields or table.having("returned")):
        raise table.lacks("quantity")


def _periods(table: Table) -> tuple[Floats, Floats]:
    """The first day of each row's period, and the day after its last.

    Bare dates mark periods of one length, perhaps with gaps, and perhaps then longer ones.
    """
    column = table.roles["date"]
    starts, ends = table.spans(column)[:, column.codes]
    table.fail(~np.isfinite(starts), column, "is neither a date nor a period")
    ends = np.fmax(ends, table.days(table.column("end")) + 1)
    is_bare = table.kept & np.isnan(ends)
    if not is_bare.any():
        return starts, ends
    days, positions = np.unique(np.floor(starts[is_bare]), return_inverse=True)
    gaps, is_ending = np.diff(days), mentions(column.heading, WORDS["ending"])
    stated = None if table.settings.totals == "none" else table.settings.totals
    if not stated and len(gaps) > 2 and gaps[-2:].min() >= 2.5 * gaps[0] and not is_ending:
        # Each lasts until the next. Nothing shows how long the last is, so it is left out.
        first, after = days, np.append(days[1:], np.nan)
    elif period := stated or dates.period_shown(days):
        first, after = dates.period_bounds(days, period, days[0] + is_ending)
    elif len(gaps) and not np.any(gaps % gaps.min()):
        first = days + 1 - gaps.min() if is_ending else days
        after = first + gaps.min()
    else:
        raise table.stop(f"the periods under {column} are of no known length.", totals="month")
    starts[is_bare], ends[is_bare] = first[positions], after[positions]
    table.leave_out(np.isnan(ends), "last periods of unknown length")
    return starts, ends


def _units(table: Table, role: str, lengths: Floats, costs: Costs) -> Floats:
    """The units of each row's whole period, also where the column has a rate."""
    units, column = table.counts(role), table.column(role)
    table.fail(units < 0, column, "is below zero")
    if per := table.unit(column).time:
        units *= lengths / 365 * costs.calendar.days_per_year / costs.calendar.days(per)
    return units


def _parameter(table: Table, name: str, costs: Costs) -> Floats:
    column, cells = table.roles[name], figures_in(table, name)
    # A holding cost in percent is a share of a value that only the table of costs has.
    is_share = "holding" in name and any(isinstance(x, Figure) and x.is_percent for x in cells)
    usable = (x if isinstance(x, Figure) and not is_share else None for x in cells)
    values = [x.in_unit(name, costs.time_unit, costs.calendar) if x else np.nan for x in usable]
    found = np.where(column.is_blank, np.nan, np.array(values)[column.codes])
    table.fail(np.isnan(found) & ~column.is_blank, column, f"is no {name}")
    return found


def _with_whole_weeks(periods: list[DatedPeriod]) -> tuple[DatedPeriod, ...]:
    """In a daily forecast, closed weekdays have no demand, and the last week is one period.

    The last period holds for ever, which must not be a single Sunday.
    """
    if any(period.days > 1 for period in periods) or len(periods) < 5:
        return tuple(periods)
    first, weekdays = periods[0], {period.start.weekday() for period in periods}
    sold, back = (None if units is None else 0.0 for units in (first.demand, first.returns))
    one_day = first.end - first.start
    for day in pd.date_range(first.start, periods[-1].end + one_day).date:
        if day.weekday() not in weekdays:
            periods.append(DatedPeriod(day, day + one_day, sold, back, first.values))
    periods.sort(key=lambda period: period.start)
    week = [period for period in periods if (periods[-1].end - period.start).days <= 7]
    days = (week[-1].end - week[0].start).days
    columns = zip(*((period.demand, period.returns) for period in week), strict=True)
    sold, back = (None if None in units else days * sum(units) / len(week) for units in columns)
    last = week[-1]._replace(start=week[0].start, demand=sold, returns=back)
    return (*periods[: -len(week)], last)
