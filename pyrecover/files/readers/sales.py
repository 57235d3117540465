"""From the files of a sales log to one `Log`: its products, its period and its entries.

An *entry* has a product's key, a time in days since 1970, and units: positive for an order,
negative for a return, and zero where a line shows only that the product was on sale. A line that is
left out keeps its place, with NaN for its units, so that a long log need not be copied.
"""

from collections import Counter
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyrecover.errors import InputError, Message
from pyrecover.files._rows import by_group, first_rows
from pyrecover.files.readers import entries
from pyrecover.files.readers.codes import keys_of
from pyrecover.files.readers.dates import day_of, period_bounds, period_shown
from pyrecover.files.readers.keys import SEPARATOR, finder, loose_code
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.reader import open_tables, require_named_columns
from pyrecover.files.readers.settings import TableSettings, needs_setting, require_at_most
from pyrecover.files.readers.sheets import read_sheets
from pyrecover.files.readers.table import Integers, Table
from pyrecover.files.readers.vocabulary import WORDS, mentions
from pyrecover.model.problem import Floats

# Two files overlap if this share of their entries over the days that both cover is the same.
_OVERLAP = 0.9
# Lines seem to be missing if a stretch without any is this long, and would usually hold this many
# days with sales. If at most this share of the days lies beyond it, those are strays.
_HOLE_DAYS, _HOLE_ENTRIES, _STRAYS = 21, 20, 0.1
# A stated day is taken to be covered by the log if it lies within a long weekend of its lines, or
# if orders as frequent as the log's would leave so long a stretch empty with this chance.
_WEEKEND, _CHANCE = 3, 0.001
_PERIOD_OF_WEEKS = {0: "day", 1: "week", 4: "month", 13: "quarter", 52: "year"}


class Span(NamedTuple):
    """The days since 1970 that the user asked for: from `start`, and before `end` and `today`."""

    start: float
    end: float
    today: float
    #: Whether every product was on sale on all of them, whatever the log shows.
    is_whole: bool


class _File(NamedTuple):
    table: Table
    holds_returns: bool
    #: Each line's moment.
    times: Floats
    #: The distinct moments and, for labelled periods, the days after their last.
    spans: Floats


def read_sales(
    sources: Any, returns: Any, settings: TableSettings, span: Span, costs: Costs | None
) -> dict[str, Any]:
    """The members of the `Log` that these files make."""
    files = _files(_flat(sources), _flat(returns), settings)
    tables, first = [file.table for file in files], files[0].table
    require_named_columns(tables)
    period, first_day = _period_of([file for file in files if not file.holds_returns] or files)
    # Without a table of costs to decide it, the stores of a table of totals are kept apart.
    stores = [x for x in first.places if len(x.seen(first.kept)) > 1] if period else []
    apart = first.named(*settings.key_columns) or stores
    places = [column.heading for column in apart if column not in first.having("sku")]
    keys, times, units = _joined(tables, [_entries(file, period, costs, places) for file in files])
    faults = {key: text for table in tables for key, text in table.failed.items()}
    cause = next(iter(faults.values()), "")
    if faults and not costs:
        skus = {first.column("sku").heading: [x.partition(SEPARATOR)[0] for x in faults][:20]}
        raise needs_setting(f"{cause} Mend it, or drop the products at fault.", "sales", drop=skus)
    start, end, edges = span.start, min(span.end, span.today), None
    if period and len(moments := times[~np.isnan(units)]):  # only whole periods count
        days = np.arange(np.floor(moments.min()), moments.max() + 1)
        edges = np.union1d(*period_bounds(days, period, first_day))
        start, end = min(edges[edges >= start], default=np.inf), max(edges[edges <= end], default=0)
    notes = [table.messages()[0].text for table in tables]
    if (is_outside := ((times < start) | (times >= end)) & ~np.isnan(units)).any():
        notes.append(f"Left out entries outside the period: {is_outside.sum():,}.")
        units[is_outside] = np.nan
    if not np.any((units > 0) | (units < 0)):
        raise InputError(f"There is no order and no return. {cause or ' '.join(notes)}")
    messages = [message for table in tables for message in table.sheet.messages]
    selling = _selling_days(times, units, edges, span, messages)
    return dict(_arrays(keys, times, units, edges, selling, span.is_whole)) | {
        "notes": tuple(notes),
        "left_out": dict(sum((table.left_out for table in tables), Counter[str]())),
        "messages": tuple(messages),
        "key_columns": tuple([costs.header[x] for x in costs.key_columns[1:]] if costs else places),
        "period": period,
        "has_returns": bool(np.any(units < 0) or first.having("returned", "came_back")),
        "faults": faults,
    }


def _flat(given: Any) -> list[Any]:
    if isinstance(given, list | tuple):
        return [source for part in given for source in _flat(part)]
    return [] if given is None else [given]


def _files(sources: list[Any], returns: list[Any], settings: TableSettings) -> list[_File]:
    """The sheet of returns is in the files of returns, or else beside the sales."""
    if not sources:
        raise InputError("No log is given. Name a file, or give a DataFrame.")
    files = []
    for index, source in enumerate([*sources, *returns]):
        sheets, has_sales = read_sheets(source, "sales", settings.encoding), index < len(sources)
        has_returns = not has_sales or (settings.returns_sheet and len(sheets) > 1 and not returns)
        for are_returns in compress((False, True), (has_sales, has_returns)):
            names = settings.returns_sheet if are_returns else settings.sheet
            files += [_dated(x, are_returns) for x in open_tables(sheets, "sales", settings, names)]
    return files


def _dated(table: Table, holds_returns: bool) -> _File:
    only_returns = "returned" in table.roles and not table.having("quantity", "out")
    if holds_returns or only_returns or "date" not in table.roles:
        holds_returns, table.roles["date"] = True, table.having("return_date", "date")[0]
    spans = table.spans(column := table.roles["date"])
    times = column.spread(spans[0], float)
    if np.isnan(times).any():
        is_text = np.isnan(times)
        for counted in table.having(*table.schema["counts"]):
            is_text &= ~counted.each(lambda text: any(map(str.isdigit, text)))
        if set(column.seen(is_text & table.kept)) & set(filter(None, table.sheet.headings)):
            raise InputError(f"{table.name} has a second header, in another order. Split it there.")
        table.leave_out(is_text, "headings and footers")
    for sku in table.having("sku"):
        table.leave_out(~np.isfinite(times) & sku.is_blank, "totals")
    used = column.codes[first_rows(column.codes, table.kept)]
    return _File(table, holds_returns, times, spans[:, used])


def _period_of(files: list[_File]) -> tuple[str | None, float]:
    """The period that the lines are totals of, or None for orders, and the first day of one."""
    table, column = files[0].table, files[0].table.roles["date"]
    starts, ends = np.hstack([file.spans for file in files])
    days = np.unique(starts[np.isfinite(starts)])
    lengths = np.nan_to_num(pd.unique((ends - starts)[np.isfinite(starts)]))
    labelled = sorted({_PERIOD_OF_WEEKS[round(length / 7)] for length in lengths})
    if len(labelled) > 1:
        raise InputError(f"{table.name} mixes {'s and '.join(labelled)}s. Give one of them.")
    if not len(days) or table.settings.totals == "none":
        return None, 0
    if labelled != ["day"]:
        return labelled.pop(), days[0]
    period = table.settings.totals or period_shown(days)
    is_named = mentions(column.heading, WORDS["period"]) and "day" not in table.roles
    is_likely = len(days) >= 3 + (period == "week") and not table.having("order", "customer")
    is_spaced = is_likely and np.gcd.reduce(np.diff(days).astype(int)) > 7
    if not period and (is_spaced or (is_named and np.all(np.diff(days) > 1))):
        text = "the lines may be totals, of no known period. Name it, or none if they are orders."
        raise table.stop(text, totals="none")
    first_day = days[0] + mentions(column.heading, WORDS["ending"])
    return period if table.settings.totals or is_named or is_likely else None, first_day


def _entries(file: _File, period: str | None, costs: Costs | None, places: list[str]) -> Any:
    """The keys, the times and the units of one table's entries."""
    table, times = file.table, file.times
    table.settled.update(table.named(*places) if not costs else ())
    if table.unit(column := table.column("quantity")).time not in (None, period or "day"):
        raise InputError(f"In {table.name}, {column} is a rate. Give each period's total.")
    if file.holds_returns:
        units, returned = entries.units_returned(table), np.zeros(len(times))
    else:
        units, returned = entries.units_sold(table, times, period is not None)
    table.leave_out((units == 0) & (file.holds_returns | ~np.isfinite(times)), "lines of no units")
    table.fail(~np.isfinite(times), table.roles["date"], "is not a date")
    keys = keys_of(table, costs, table.named(*places))
    units[~table.kept] = np.nan
    if not len(back := np.flatnonzero(table.kept & (returned > 0))):
        return keys, times, units
    when = np.fmax(table.days(table.column("return_date")), times)[back]
    return keys[np.r_[: len(keys), back]], np.append(times, when), np.append(units, -returned[back])


def _joined(tables: list[Table], parts: list[Any]) -> Any:
    """The entries of all files, whose codes may have lost their leading zeros in some."""
    if len(parts) == 1:
        return parts[0]
    frames = [pd.DataFrame({"key": x[0], "time": x[1], "units": x[2]}).dropna() for x in parts]
    find = finder(parts[0][0].categories, loose_code)
    for frame in frames[1:]:
        frame["key"] = frame["key"].map(lambda key: find(key) or key).astype(str)
    for (one, first), (other, second) in combinations(zip(tables, frames, strict=True), 2):
        start = max(first["time"].min(), second["time"].min())
        end = min(first["time"].max(), second["time"].max())
        sides = [x[x["time"].between(start, end) & (x["units"] != 0)] for x in (first, second)]
        same = len(sides[0].drop_duplicates().merge(sides[1]))
        if same and same >= _OVERLAP * min(map(len, sides)):
            text = f"{one.name} and {other.name} repeat each other from {day_of(start)} on."
            raise InputError(f"{text} Export periods that do not overlap.")
    lines = pd.concat(frames)
    return pd.Categorical(lines["key"]), np.array(lines["time"]), np.array(lines["units"])


def _selling_days(times: Floats, units: Floats, edges: Any, span: Span, messages: list[Any]) -> Any:
    """The first day on which the log shows what was sold, and the day after the last."""
    counts = (np.bincount(times[rows].astype(int)) for rows in (units >= 0, units < 0))
    days, returns = map(np.flatnonzero, counts)
    days = days if len(days) else returns
    if edges is not None:
        listed = np.unique(np.searchsorted(edges, days, "right") - 1)
        if len(listed) > 2 and np.diff(listed).min() >= 12:  # as when Jan-05 is the 5th of January
            raise InputError("The periods are years apart. Write them in full, as in 2025-01-05.")
        if missing := np.setdiff1d(np.arange(listed[0], listed[-1]), listed).tolist():
            text = f"{len(missing):,} periods have no line at all, and count as zero."
            messages.append(Message(f"{text} The first starts on {day_of(edges[missing[0]])}."))
        return int(edges[listed[0]]), int(edges[listed[-1] + 1])
    messages += _of_holes(days, span)
    # A return just outside shows that the export goes on. One further off may be a straggler.
    reach = np.diff(days).max() if len(days) >= 5 else np.inf
    near = np.append(days, returns[(returns >= days[0] - reach) & (returns <= days[-1] + reach)])
    opening, closing = int(near.min()), int(near.max()) + 1
    start = int(span.start) if np.isfinite(span.start) else opening
    end = int(min(span.end, span.today)) if np.isfinite(span.end) else closing
    quiet, shown = max(opening - start, end - closing), closing - opening
    if span.is_whole or quiet <= _WEEKEND or (shown / (shown + quiet)) ** len(days) >= _CHANCE:
        return start, end
    text = f"The log has sales only from {day_of(opening)} to {day_of(closing - 1)}, and"
    text += " the rates count over those days. If nothing was sold in the rest, give {option}."
    messages.append(Message(text, option=("whole_period", True)))
    return opening, closing


def _of_holes(days: Integers, span: Span) -> list[Message]:
    """A long stretch without a sale lowers every rate. Beyond it may lie a mistyped date."""
    gaps = np.diff(days)
    if len(gaps) < 2 or gaps.max() <= max(_HOLE_DAYS, _HOLE_ENTRIES * np.sort(gaps)[:-1].mean()):
        return []
    before = int(gaps.argmax()) + 1
    last, following = (str(day_of(day)) for day in days[before - 1 : before + 1])
    option = ("until", last) if 2 * before > len(days) else ("since", following)
    text = f"The log has no order between {last} and {following}, which lowers the rates. If lines"
    text += " are missing or misdated, choose the period, as in {option}."
    is_stated = span.is_whole or np.isfinite(span.end if option[0] == "until" else span.start)
    if min(before, len(days) - before) <= max(1, _STRAYS * len(days)) and not is_stated:
        raise InputError(text, option=option)
    return [] if span.is_whole else [Message(text, option=option)]


def _arrays(keys: Any, times: Any, units: Any, edges: Any, selling: Any, is_whole: bool) -> Any:
    """The entries in the order of product and time, counted from the first day of the period."""
    rows, is_zero = ~np.isnan(units), units == 0
    present = np.sort(keys.codes[first_rows(keys.codes, rows)])
    require_at_most("The log", len(present), 500_000, "products")
    names = np.searchsorted(present, np.arange(len(keys.categories)))
    low, high = times.min(where=rows, initial=np.inf), times.max(where=rows, initial=0)
    bounds = np.arange(int(low), int(high) + 2) if edges is None else edges
    # A line of no units shows that its product was on sale for all its day, or all its period.
    after = np.searchsorted(bounds, np.append([low, high], times[is_zero]), "right")
    starts, ends = bounds[after - 1].astype(np.int64), bounds[after].astype(np.int64)
    first, end = min(int(starts[0]), selling[0]), max(int(ends[1]), selling[1])
    zeros = np.tile([end, first], (len(present), 1))
    np.minimum.at(zeros[:, 0], names[keys.codes[is_zero]], starts[2:])
    np.maximum.at(zeros[:, 1], names[keys.codes[is_zero]], ends[2:])
    zeros[(zeros[:, 0] > zeros[:, 1]) | is_whole] = selling if is_whole else first
    if edges is not None:  # a total stands at the start of its period
        times = edges[np.searchsorted(edges, times, "right") - 1]
        edges = edges[(edges >= first) & (edges <= end)].astype(np.int64) - first
    products, times, quantities = by_group(keys.codes, times, units, rows ^ is_zero, names)
    return {
        "since": day_of(first),
        "until": day_of(end - 1),
        "skus": keys.categories[present].tolist(),
        "products": products,
        "times": np.subtract(times, first, out=times),
        "quantities": quantities,
        "edges": edges,
        "selling": (selling[0] - first, selling[1] - first),
        "zeros": zeros - first,
    }
