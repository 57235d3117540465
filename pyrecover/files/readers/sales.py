"""From the files of a sales log to one `Log`: its products, its period and its entries."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pyrecover.errors import InputError, Message, TooLargeError
from pyrecover.files.readers import dates
from pyrecover.files.readers.codes import Keys, keys_of
from pyrecover.files.readers.entries import signed_units
from pyrecover.files.readers.layout import choose_layouts
from pyrecover.files.readers.log import Log, spelling_among
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import TableSettings, needs_setting
from pyrecover.files.readers.sheets import read_sheets
from pyrecover.files.readers.table import Column, Integers, Table, open_table, require_named_columns
from pyrecover.files.readers.timeline import with_dates
from pyrecover.files.readers.vocabulary import schema
from pyrecover.model.problem import Floats

MOST_PRODUCTS = 500_000

# Two files overlap if this share of their entries over the days that both cover is the same.
_OVERLAP = 0.9
# Lines seem to be missing if a stretch without any is this long, and would usually hold this many
# days with sales. If at most this share of the days lies beyond it, those are strays.
_HOLE_DAYS, _HOLE_ENTRIES, _STRAYS = 21, 20, 0.1
# A stated day is taken to be covered by the log if it lies within a long weekend of its lines, or
# if orders as frequent as the log's would leave so long a stretch empty with this chance.
_WEEKEND, _CHANCE = 3, 0.001
_PERIOD_OF_LENGTH = {7: "week", 30: "month", 91: "quarter", 365: "year"}


@dataclass(frozen=True)
class Span:
    """The days since 1970 that the user asked for: from `start`, and before `end` and `today`."""

    start: float
    end: float
    today: float
    #: Whether every product was on sale on all of them, whatever the log shows.
    is_whole: bool


@dataclass
class _File:
    table: Table
    holds_returns: bool
    #: Each line's moment, and for a labelled period the day after its last.
    times: Floats
    ends: Floats


def read_sales(
    sources: Sequence[Any],
    returns: Sequence[Any],
    settings: TableSettings,
    span: Span,
    costs: Costs | None,
) -> Log:
    files = [_dated(*found) for found in _tables(sources, returns, settings)]
    require_named_columns([file.table for file in files])
    period, first_day = _period_of(files, settings)
    places = _places(files[0].table, period, costs)
    skus: dict[str, int] = {}
    parts, faults = [], {}
    for file in files:
        table = file.table
        own_places = [x for column in places if (x := table.column(column.heading))]
        table.settled |= set(own_places)
        units, returned = signed_units(table, file.times, file.holds_returns, period is not None)
        keys = keys_of(table, costs, own_places)
        faults |= keys.faults
        parts.append(_entries(file, _positions(keys, skus), units, returned))
    if faults and not costs:
        sku = files[0].table.roles.get("sku")
        text = f"{next(iter(faults.values()))} Mend it, or leave out the products at fault."
        raise needs_setting(
            text, "sales", {"drop": {sku.heading if sku else "sku": list(faults)[:20]}}
        )
    _require_no_overlap(files, parts)
    products, times, units = map(np.concatenate, zip(*parts, strict=True))
    left_out = sum((file.table.left_out for file in files), Counter[str]())
    messages = [message for file in files for message in file.table.messages]

    bounds = None if period is None else _edges(np.append(times, first_day), period, first_day)
    is_inside = _inside(times, bounds, span)
    left_out["lines outside the period"] = int(np.count_nonzero(~is_inside))
    if not is_inside.all():
        products, times, units = products[is_inside], times[is_inside], units[is_inside]
    if not units.any():
        counts = ", ".join(f"{reason} {count:,}" for reason, count in (+left_out).items())
        cause = next(iter(faults.values()), f"Left out: {counts or 'nothing'}.")
        raise InputError(f"There is no order and no return in {files[0].table.name}. {cause}")
    selling = _selling_days(times, units, bounds, span, messages)
    return replace(
        _log(list(skus), products, times, units, bounds, selling, span.is_whole),
        lines=sum(int(x.table.kept.sum()) + x.table.left_out.total() for x in files),
        left_out=dict(+left_out),
        columns={
            x.table.name: {role: y.heading for role, y in x.table.roles.items()} for x in files
        },
        messages=tuple(messages),
        key_columns=tuple(costs.header[x] for x in costs.key_columns[1:])
        if costs
        else tuple(x.heading for x in places),
        period=period,
        has_returns=bool(np.any(units < 0)) or any("returned" in x.table.roles for x in files),
        faults=faults,
    )


def _tables(
    sources: Sequence[Any], returns: Sequence[Any], settings: TableSettings
) -> Iterator[tuple[Table, bool]]:
    """Each table of the log, and whether all its lines are returns."""
    own, named = schema("sales"), [settings.returns_sheet] if settings.returns_sheet else []
    for source, is_returns in [*((x, False) for x in sources), *((x, True) for x in returns)]:
        sheets = read_sheets(source, settings.encoding)
        back = [] if returns else named
        if len(sheets) > 1 and not (back or is_returns or settings.sheet):
            back = [
                x.title
                for x in sheets
                if x.title in own.phrases["return_sheets"] and x.title not in settings.ignore
            ]
        rest = [sheet for sheet in sheets if sheet.title.casefold() not in map(str.casefold, back)]
        for layout in choose_layouts(rest, own, settings, named if is_returns else settings.sheet):
            yield open_table(layout, own, settings), is_returns
        for layout in choose_layouts(sheets, own, settings, back) if back else ():
            yield open_table(layout, own, settings), True


def _dated(table: Table, holds_returns: bool) -> _File:
    table = with_dates(table)
    roles = table.roles
    has_sales = "date" in roles and (
        "quantity" in roles or "out" in roles or "returned" not in roles
    )
    holds_returns = holds_returns or not has_sales
    column = roles["return_date"] if holds_returns and "return_date" in roles else roles["date"]
    times, ends, is_unreadable = table.dates(column)
    is_text = np.isnan(times)
    for role in {"quantity", "returned", "out", "in"} & roles.keys():
        is_text &= roles[role].each(lambda text: not any(map(str.isdigit, text)))
    if np.any(
        is_text
        & table.kept
        & column.each(lambda x: x != column.heading and x in table.layout.headings and x != "")
    ):
        raise InputError(f"{table.name} has a second header, in another order. Split it there.")
    table.leave_out(is_text & is_unreadable, "headings and footers")
    if "sku" in roles:
        table.leave_out(np.isnan(times) & roles["sku"].is_blank, "totals")
    # A cancelled line often lacks its date, so a missing date is judged once statuses are known.
    table.fail(is_unreadable, column, "is not a date")
    return _File(table, holds_returns, times, ends)


def _period_of(files: Sequence[_File], settings: TableSettings) -> tuple[str | None, float]:
    """The period that the lines are totals of, or None for orders, and the first day of one."""
    selling = [file for file in files if not file.holds_returns] or files
    table = selling[0].table
    starts = pd.unique(np.concatenate([file.times[file.table.kept] for file in selling]))
    days = np.sort(starts[~np.isnan(starts)])
    lengths = pd.unique(
        np.concatenate([(x.ends - x.times)[x.table.kept & ~np.isnan(x.times)] for x in selling])
    )
    labelled = {
        None if np.isnan(x) else _PERIOD_OF_LENGTH[min(_PERIOD_OF_LENGTH, key=lambda n: abs(n - x))]
        for x in lengths
    }
    if len(labelled) > 1:
        kinds = " and ".join(sorted(f"{period or 'day'}s" for period in labelled))
        raise InputError(f"{table.name} mixes {kinds}. Give totals for periods of one length.")
    if not len(days) or settings.totals == "none":
        return None, 0
    if period := next(iter(labelled)):
        return period, days[0]
    heading = table.roles.get("date", table.columns[0]).heading
    is_named = (
        heading == "the headings"
        or dates.WEEK_WORDS.occur_in(heading)
        or table.roles.get("month") is table.roles.get("date", table)
    )
    period = settings.totals or dates.period_shown(days)
    has_orders = "order" in table.roles or "customer" in table.roles
    if not (settings.totals or is_named) and (
        has_orders or len(days) < (4 if period == "week" else 3)
    ):
        period = None
    if period is None and is_named and len(days) > 1 and np.diff(days).min() > 1 and not has_orders:
        raise table.stop(
            "the periods are of no known length.", {"totals": "week"}, {"totals": "month"}
        )
    is_ending = dates.ENDING_WORDS.occur_in(heading)
    return period, dates.period_bounds(days[:1], period, is_ending=is_ending)[0][0] if period else 0


def _edges(times: Floats, period: str, first_day: float) -> Floats:
    """The bounds of the periods that cover `times`."""
    start = (
        first_day - 7 * np.ceil((first_day - times.min()) / 7) if period == "week" else times.min()
    )
    starts, ends = dates.period_bounds(
        np.arange(start, np.floor(times.max()) + 1), period, is_ending=False
    )
    return np.union1d(starts, ends)


def _places(table: Table, period: str | None, costs: Costs | None) -> list[Column]:
    """The columns whose values are kept apart, where no table of costs decides that."""
    named = [column for heading in table.settings.key_columns if (column := table.column(heading))]
    stores = [x for x in table.places if len(x.seen(table.kept)) > 1] if period else []
    return [] if costs else [x for x in named or stores if x is not table.roles.get("sku")]


def _positions(keys: Keys, skus: dict[str, int]) -> Integers:
    """Each row's position in `skus`, which grows. A later file may have lost its leading zeros."""
    spelt = spelling_among(list(skus))
    names = [name if name in skus else spelt(name) or name for name in keys.names]
    positions = [skus.setdefault(name, len(skus)) for name in names]
    if len(skus) > MOST_PRODUCTS:
        raise TooLargeError(f"The log has over {MOST_PRODUCTS:,} products. Split it.")
    return np.array(positions, np.int64)[keys.codes]


def _entries(
    file: _File, products: Integers, units: Floats, returned: Floats
) -> tuple[Integers, Floats, Floats]:
    """The product, the time and the units of each order and return. An order may be of no units."""
    table = file.table
    is_undated = np.isnan(file.times) & table.kept
    if np.any(is_undated & (units != 0)):
        heading = table.roles.get("date", table.columns[0]).heading
        row = table.row_numbers[is_undated.argmax()]
        raise table.stop(
            f"row {row} has no date.", {"drop": {heading: [""]}}, {"fill_down": [heading]}
        )
    table.leave_out(is_undated | ((units == 0) & file.holds_returns), "lines of no units")
    back = np.flatnonzero(table.kept & (returned > 0))
    when = file.times[back]
    if len(back) and "return_date" in table.roles:
        when = np.fmax(table.dates(table.roles["return_date"])[0][back], when)
    kept = table.kept
    return (
        np.append(products[kept], products[back]),
        np.append(file.times[kept], when),
        np.append(units[kept], -returned[back]),
    )


def _require_no_overlap(
    files: Sequence[_File], parts: Sequence[tuple[Integers, Floats, Floats]]
) -> None:
    frames = (
        [pd.DataFrame(np.column_stack(part)).loc[part[2] != 0] for part in parts]
        if parts[1:]
        else []
    )
    for (first, one), (second, other) in combinations(zip(files, frames, strict=False), 2):
        start, end = max(one[1].min(), other[1].min()), min(one[1].max(), other[1].max())
        sides = [frame[frame[1].between(start, end)].drop_duplicates() for frame in (one, other)]
        same = len(sides[0].merge(sides[1]))
        if same and same >= _OVERLAP * min(map(len, sides)):
            raise InputError(
                f"{first.table.name} and {second.table.name} repeat each other's lines from "
                f"{dates.day_of(start)} to {dates.day_of(end)}. Export periods that do not overlap."
            )


def _inside(times: Floats, edges: Floats | None, span: Span) -> np.typing.NDArray[np.bool_]:
    """The entries on the days that were asked for. Of totals, only those of whole periods count."""
    start, end = span.start, min(span.end, span.today + 1)
    if edges is not None:
        end = edges[edges <= min(span.end, span.today)].max(initial=-np.inf)
        start = edges[edges >= start].min(initial=np.inf)
    return (times >= start) & (times < end)


def _selling_days(
    times: Floats, units: Floats, edges: Floats | None, span: Span, messages: list[Message]
) -> tuple[int, int]:
    """The first day on which the log shows what was sold, and the day after the last."""
    days, returns = (
        np.sort(pd.unique(times[rows].astype(np.int64))) for rows in (units >= 0, units < 0)
    )
    days = days if len(days) else returns
    if edges is not None:
        starts = np.unique(edges[np.searchsorted(edges, days, "right") - 1])
        end = edges[edges > days[-1]][0]
        if len(missing := np.setdiff1d(edges[(edges > starts[0]) & (edges < end)], starts)):
            text = (
                f"{len(missing):,} periods have no line at all, and count as zero. The first starts"
            )
            messages.append(Message(f"{text} on {dates.day_of(missing[0])}."))
        return int(starts[0]), int(end)
    _check_holes(days, span, messages)
    # A return just outside shows that the export goes on. One further off may be a straggler.
    reach = np.diff(days).max() if len(days) >= 5 else np.inf
    near = np.append(days, returns[(returns >= days[0] - reach) & (returns <= days[-1] + reach)])
    opening, closing = int(near.min()), int(near.max()) + 1
    start = int(span.start) if np.isfinite(span.start) else opening
    end = int(min(span.end, span.today + 1)) if np.isfinite(span.end) else closing
    quiet, shown = max(opening - start, end - closing), closing - opening
    if span.is_whole or quiet <= _WEEKEND or (shown / (shown + quiet)) ** len(days) >= _CHANCE:
        return start, end
    text = f"The log has sales only from {dates.day_of(opening)} to {dates.day_of(closing - 1)}, and the rates count over those days."
    messages.append(
        Message(
            f"{text} If nothing was sold in the rest, give {{option}}.",
            option=("whole_period", True),
        )
    )
    return opening, closing


def _check_holes(days: Integers, span: Span, messages: list[Message]) -> None:
    """A long stretch without a sale lowers every rate. It may be a mistyped or a future date."""
    gaps = np.diff(days)
    if len(gaps) < 2 or span.is_whole:
        return
    before = int(gaps.argmax()) + 1
    if gaps.max() <= max(_HOLE_DAYS, _HOLE_ENTRIES * (gaps.sum() - gaps.max()) / len(gaps)):
        return
    last, following = (dates.day_of(day) for day in days[before - 1 : before + 1])
    option = ("until", str(last)) if 2 * before > len(days) else ("since", str(following))
    text = f"The log has no order between {last} and {following}, which lowers the rates. If lines "
    text += "are missing or misdated, choose the period, as in {option}."
    is_stated = np.isfinite(span.end if option[0] == "until" else span.start)
    if min(before, len(days) - before) <= max(1, _STRAYS * len(days)) and not is_stated:
        raise InputError(text, option=option)
    messages.append(Message(text, option=option))


def _log(
    skus: list[str],
    products: Integers,
    times: Floats,
    units: Floats,
    edges: Floats | None,
    selling: tuple[int, int],
    is_whole: bool,
) -> Log:
    """The entries in the order of product and time, counted from the first day of the period."""
    first, end = min(int(times.min()), selling[0]), max(int(times.max()) + 1, selling[1])
    ends = np.floor(times) + 1
    if edges is not None:
        edges = edges[(edges >= edges[edges <= first][-1]) & (edges <= edges[edges >= end][0])]
        after = np.searchsorted(edges, times, "right")
        first, end, times, ends = int(edges[0]), int(edges[-1]), edges[after - 1], edges[after]
    present = sorted(np.flatnonzero(np.bincount(products)).tolist(), key=skus.__getitem__)
    ranks = np.zeros(len(skus), np.min_scalar_type(len(skus)))  # small integers sort fastest
    ranks[present] = np.arange(len(present))
    products, is_zero = ranks[products], units == 0
    zeros = np.tile([end, first], (len(present), 1))
    np.minimum.at(zeros[:, 0], products[is_zero], times[is_zero].astype(np.int64))
    np.maximum.at(zeros[:, 1], products[is_zero], ends[is_zero].astype(np.int64))
    zeros[zeros[:, 0] > zeros[:, 1]] = first
    order = np.flatnonzero(~is_zero)
    order = order[np.argsort(times[order], kind="stable")]
    order = order[np.argsort(products[order], kind="stable")]
    return Log(
        since=dates.day_of(first),
        until=dates.day_of(end) - datetime.timedelta(1),
        skus=[skus[position] for position in present],
        products=products[order].astype(np.int64),
        times=times[order] - first,
        quantities=units[order].astype(np.int64),
        edges=None if edges is None else edges.astype(np.int64) - first,
        selling=(selling[0] - first, selling[1] - first),
        zeros=(np.tile(selling, (len(present), 1)) if is_whole else zeros) - first,
    )
