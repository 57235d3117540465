"""The one reader: from a file to the `Table` in it.

It finds the sheet and the header, gives the columns their roles, leaves out the rows that are no
entries, and applies the user's settings. Periods that stand in columns are turned into rows, and a
date that is spread over columns for the year, the month and the day is joined.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.readers import dates
from pyrecover.files.readers.figures import parse_unit
from pyrecover.files.readers.headings import DOUBTFUL, NONE, find_roles, position_of, roles_of
from pyrecover.files.readers.settings import CONDITIONS, SECTIONS, TableSettings, needs_setting
from pyrecover.files.readers.sheets import Sheet, read_sheets
from pyrecover.files.readers.table import Column, Mask, Table, are_repeats, joint, some, text_of
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_among, listed, mentions, schema

# A header is sought among this many rows, and a turned table's among this many columns.
_TOP_ROWS, _LEFT_COLUMNS = 60, 3
_TOTALS = "|".join(listed(WORDS["total"]))
_TOTAL = re.compile(rf"(?i)\W*(.* )?({_TOTALS})( \(.*| for .*|:.*)?\W*")
# How each part of a date is written when the parts are joined.
_DATE_PARTS = {"year": "{}", "quarter": "q {}", "month": "{}", "week": "w {}", "day": "{}"}


def read_table(source: Any, kind: str, settings: TableSettings) -> Table:
    """The one table of a kind in a file or a DataFrame."""
    sheets = read_sheets(source, kind, settings.encoding)
    tables = open_tables(sheets, kind, settings, settings.sheet[:1])
    require_named_columns(tables)
    if not (tables[0].kept.any() or tables[0].faults or kind == "orders"):
        raise InputError(f"{tables[0].name} has no row below its header. Export it again.")
    return tables[0]


def open_tables(
    sheets: list[Sheet], kind: str, settings: TableSettings, names: Sequence[str]
) -> list[Table]:
    """The tables on the sheets with these `names`, or else on the only sheet that has one."""
    titles = [sheet.title for sheet in sheets]
    if names and any(titles):
        if unknown := [name for name in names if position_of(name, titles) is None]:
            raise unknown_name("sheet", unknown[0], titles)
        chosen = [sheet for sheet in sheets if position_of(sheet.title, names) is not None]
        return [_table(_with_header(sheet, kind, settings), kind, settings) for sheet in chosen]
    skipped = [*settings.ignore, *settings.returns_sheet]
    if any(is_among(title, schema(kind)["sheets"]) for title in titles):  # one sheet for each kind
        skipped += [schema(other)["sheets"] for other in SECTIONS if other != kind]
    sheets = [sheet for sheet in sheets if not is_among(sheet.title, ",".join(skipped))] or sheets
    sheets = [_with_header(sheet, kind, settings) for sheet in sheets]
    sheets.sort(key=lambda sheet: (len(_missing(sheet.roles, kind)), -len(sheet.roles)))
    if not sheets or not any(sheets[0].headings):
        raise InputError(f"{sheets[0].file if sheets else 'The file'} is empty. Export it again.")
    for other in sheets[1:]:
        if len(other.roles) > 1 and other.roles - {"sku", "name", "date", "customer", "price"}:
            text = f"{other.file} has figures on the sheets {some([sheets[0].title, other.title])}."
            are_returns = kind == "sales" and mentions(other.title, WORDS["reversal"])
            choice = {"returns_sheet": other.title} if are_returns else {"sheet": [sheets[0].title]}
            raise needs_setting(f"{text} Say which to read.", kind, **choice)
    return [_table(sheets[0], kind, settings)]


def require_named_columns(tables: list[Table]) -> None:
    """Refuse settings that name a heading that none of the tables has."""
    first, settings = tables[0], tables[0].settings
    named = [[x] for x in (*settings.key_columns, *settings.distinct_by, *settings.fill_down)]
    named += [[condition[0]] for name in CONDITIONS for condition in getattr(settings, name)]
    for role in dict(settings.columns):
        named.append([heading for other, heading in settings.columns if other == role])
    for names in named:
        if NONE not in names and not any(table.named(*names) for table in tables):
            known = some(first.sheet.headings, 30)
            raise InputError(f"{first.name} has no heading {names[0]!r}. It has {known}.")


def _missing(roles: set[str], kind: str) -> list[str]:
    """The required roles that are not among `roles`, and have no alternative there."""
    groups = [group.split() for group in schema(kind)["required"]]
    return [group[0] for group in groups if roles.isdisjoint(group)]


def _with_header(sheet: Sheet, kind: str, settings: TableSettings) -> Sheet:
    """The header is the row, or else the column, that names the most roles."""
    best, top = sheet, sheet.cells.iloc[: _TOP_ROWS + 1].to_numpy()
    for lines, depth in ((top, _TOP_ROWS), (top.T, _LEFT_COLUMNS)):
        rows = [[" ".join(text_of(x).split()) for x in line] for line in lines[: depth + 1]]
        for index, row in enumerate(rows[:depth]):
            roles = {next(iter(ranks)) for x in row if (ranks := roles_of(x, kind)[0])}
            roles |= {x for x, name in settings.columns if position_of(name, row) is not None}
            if schema(kind)["has_periods"] and "sku" in roles and any(map(dates.is_date, row)):
                roles |= {"date", "quantity"}
            if len(roles) > len(best.roles) or (any(row) and not best.headings):
                headings, start = _with_neighbours(rows, index, kind)
                cells = sheet.cells if lines is top else sheet.cells.T
                headings += map(text_of, cells.iloc[index, len(headings) :])
                best = replace(sheet, cells=cells, headings=headings, roles=roles, start=start)
    return best


def _with_neighbours(rows: list[list[str]], index: int, kind: str) -> tuple[list[str], int]:
    """The headings, joined with a row of units or of further headings, and the row after them."""
    headings, start = list(rows[index]), index + 1
    above, below = rows[index - 1] if index else [], rows[start] if start < len(rows) else []
    has_figures = any(re.match(r"\W*([A-Z]{3} ?)?\d", text) for text in below)
    for row in (above, [] if has_figures else below):
        units = [parse_unit(text) for text in row if text.lstrip("#") not in BLANKS]
        has_units = any(unit.says_something and len(unit.others) < 2 for unit in units)
        for column, (heading, text) in enumerate(zip(list(headings), row, strict=False)):
            joined = f"{text} {heading}" if row is above else f"{heading} {text}"
            is_known = min(roles_of(joined, kind)[0].values(), default=DOUBTFUL) < DOUBTFUL
            is_known &= roles_of(joined, kind)[0].keys() != roles_of(heading, kind)[0].keys()
            is_label = {"sku", "name", "date"} & roles_of(heading, kind)[0].keys()
            if text and text != heading and has_units and not is_label:
                headings[column] = f"{heading} ({text.strip('()[]')})"
            elif text and (is_known or (text.isdecimal() and dates.is_date(joined))):
                headings[column] = joined.strip()
            if row is below and headings[column] != heading:
                start = index + 2
    return headings, start


def _table(sheet: Sheet, kind: str, settings: TableSettings) -> Table:
    body = sheet.cells.iloc[sheet.start :]
    columns = [Column.of(x, body.iloc[:, at].to_numpy()) for at, x in enumerate(sheet.headings)]
    names = ["" if dates.is_date(heading) else heading for heading in sheet.headings]
    roles = {role: columns[at] for role, at in find_roles(names, kind, settings).items()}
    numbers = np.arange(len(body)) + sheet.start + 1
    table = Table(kind, sheet, settings, columns, roles, numbers, np.ones(len(body), bool))
    named = [condition[0] for x in CONDITIONS if x != "drop" for condition in getattr(settings, x)]
    table.settled.update(table.named(*settings.ignore, *named))
    _leave_out_non_entries(table)
    _fill_in_orders(table)
    _apply_settings(table)
    problem = "stands beyond the last heading. Put quotes around cells that hold the separator"
    for column in takewhile(lambda x: sheet.delimiter and not x.heading, reversed(columns)):
        table.fail(~column.is_blank, column, problem)
    if schema(kind)["has_periods"]:
        _gather_dates(table)
    absent = {role for role, heading in settings.columns if heading == NONE} - {"date"}
    if missing := _missing({*table.roles, *absent}, kind):
        raise table.lacks(missing[0])
    return table


def _leave_out_non_entries(table: Table) -> None:
    """Leave out empty rows, totals, repeated headers and footers, and fill in grouped rows."""
    filled = sum((~column.is_blank for column in table.columns), np.zeros(len(table.kept), "i2"))
    table.kept = filled > 0
    areas = [column for column in table.unread if mentions(column.heading, WORDS["area"])]
    for column in {*table.having("sku", "date"), *table.places, *areas}:
        if re.search(_TOTALS, " ".join(column.texts).lower()):
            table.leave_out(column.each(_TOTAL.fullmatch), "totals")
    for column in table.named(*table.settings.fill_down):
        _fill_down(column, np.ones_like(table.kept))
    if "sku" in table.roles:
        _fill_in_groups(table, table.roles["sku"], filled > 1)
    headed = [column for column in table.columns if column.heading]
    is_text = table.kept & (filled < min(2, len(headed)))
    if is_text.any() and table.kind == "costs":
        table.tell(f"skipped rows with only one cell: {table.row_numbers[is_text][:20].tolist()}.")
    table.leave_out(is_text, "headings and footers")
    for column in table.having("sku", "date")[:1]:
        table.leave_out(column.each(column.heading.__eq__), "headings and footers")


def _fill_in_groups(table: Table, sku: Column, has_entry: Mask) -> None:
    """Where each code is written once, above further rows of its bins, lots or dates, repeat it."""
    blank, written = table.kept & sku.is_blank & has_entry, table.kept & ~sku.is_blank
    details = [*table.places, *table.having("date", "lot", "due")]
    if not (blank.any() and details) or are_repeats(sku.groups, written).any():
        return
    # A row with a name of its own is another product, which has no code.
    if not any(set(x.seen(blank)) - {"", *x.seen(written)} for x in table.having("name")):
        table.leave_out(blank & np.all([column.is_blank for column in details], axis=0), "totals")
        _fill_down(sku, np.ones_like(table.kept))


def _fill_in_orders(table: Table) -> None:
    """Where only an order's first line has its date or its status, repeat all that it alone has."""
    shared = [x for x in table.columns if mentions(x.heading, WORDS["status"])]
    shared = [x for x in (*shared, *table.having("date", "due", "cancelled")) if x.is_blank.any()]
    if not shared or len(keys := table.having("order", "sku")) < 2:
        return
    order, sku = keys
    is_same = order.is_blank | (np.diff(order.groups, prepend=-1) == 0)
    is_first, is_further = (table.kept & ~sku.is_blank & rows for rows in (~is_same, is_same))
    shared = [column for column in shared if column.is_blank[is_further].all()]
    if not all(column.is_blank[is_first].any() for column in shared):
        for column in (order, *shared):
            _fill_down(column, is_further)


def _fill_down(column: Column, rows: Mask) -> None:
    """Give each empty cell in `rows` the value that stands above it."""
    is_empty = column.is_blank & rows
    column.codes = column.codes[np.maximum.accumulate(np.arange(len(rows)) * ~is_empty)]
    vars(column).pop("groups", None)


def _apply_settings(table: Table) -> None:
    settings = table.settings
    # A row must meet every condition of `keep`, except that one column's values are alternatives.
    for heading, relation, values in settings.keep:
        same = [x for x in settings.keep if x[:2] == (heading, relation) and relation == "="]
        if table.named(heading):
            table.leave_out(~table.meeting(same or [(heading, relation, values)]), "unwanted lines")
    table.leave_out(table.meeting(settings.drop), "unwanted lines")
    columns = table.named(*settings.distinct_by)
    if columns and len(columns) == len(settings.distinct_by):
        groups = joint(table.products, *(column.groups for column in columns))
        table.leave_out(are_repeats(groups, table.kept), "repeated lines")


def _gather_dates(table: Table) -> None:
    """Give the table one row for each product and date, and one column of dates."""
    periods = [column for column in table.unread if dates.is_date(column.heading)]
    if periods and "date" not in table.roles:
        _turn_periods_into_rows(table, periods)
    parts = [role for role in _DATE_PARTS if role in table.roles]
    for column in table.having("date") if table.having("month", "week") else ():
        rank = roles_of(column.heading, table.kind)[0].get("date", 0)
        if rank >= DOUBTFUL and "date" not in dict(table.settings.columns):
            del table.roles["date"]  # such as the day on which a forecast was made
    if "date" not in table.roles and parts:
        finest = table.roles["date"] = table.roles[parts[-1]]
        needed = ["year", "month", "day"] if {"month", "day"} <= set(parts) else ["year", parts[-1]]
        if "year" in parts and np.isnan(table.spans(finest)[0][table.kept]).all():
            table.roles["date"] = _joined({table.roles[x]: _DATE_PARTS[x] for x in needed})
    both = table.having("date", "time") if "time" in table.roles else []
    if [":" in "".join(column.texts) for column in both] == [False, True]:
        table.roles["date"] = _joined(dict.fromkeys(both, "{}"))


def _turn_periods_into_rows(table: Table, periods: list[Column]) -> None:
    labels, count = np.array([column.heading for column in periods], object), len(periods)
    if len(set(labels)) < count:
        raise InputError(f"{table.name} has two columns for one period. Keep one.")
    for title in map(str, table.sheet.cells.iloc[: table.sheet.start - 1, 0]):
        if re.search(WORDS["not_units"], title):
            raise InputError(f"{table.name} is titled {title!r}. Give single units, and say so.")
    cells = Column.of("each period", np.concatenate([column.values for column in periods]))
    offsets = np.cumsum([0, *(len(column.values) for column in periods[:-1])])
    cells.codes = cells.codes[(np.column_stack([x.codes for x in periods]) + offsets).ravel()]
    table.columns = [column for column in table.columns if column not in periods]
    parts = [x for x in table.columns if x in table.places or mentions(x.heading, WORDS["part"])]
    is_whole = np.all([column.is_blank for column in parts], axis=0)
    has_parts = np.isin(table.products, table.products[table.kept & ~is_whole])
    table.fail(is_whole & has_parts, periods[0], "may be a subtotal. Name its customer or place")
    for column in table.columns:
        column.codes = np.repeat(column.codes, count)
        vars(column).pop("groups", None)
    role = "month" if "year" in table.roles and labels[0].isalpha() else "date"
    when = Column("the periods", labels, np.tile(np.arange(count), len(table.kept)))
    table.roles |= {role: when, "quantity": cells}
    table.row_numbers = np.repeat(table.row_numbers, count)
    table.faults = {row * count: text for row, text in table.faults.items()}
    # An empty cell does not even say that the product was on sale.
    table.kept = np.repeat(table.kept, count) & cells.each(bool)


def _joined(forms: dict[Column, str]) -> Column:
    codes = joint(*(column.codes for column in forms))
    rows = np.unique(codes, return_index=True)[1]
    texts = [" ".join(y.format(x.text(row).lstrip("QW")) for x, y in forms.items()) for row in rows]
    return Column(" and ".join(x.heading for x in forms), np.array(texts, object), codes)
