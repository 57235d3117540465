"""The one reader: from a file to the `Table` in it.

It finds the sheet and the header, gives the columns their roles, leaves out the rows that are no
entries, and applies the user's settings. Periods that stand in columns are turned into rows, and a
date that is spread over columns for the year, the month and the day is joined.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from pyrecover.errors import InputError, unknown_name
from pyrecover.files._rows import are_repeats, first_rows, joint
from pyrecover.files.readers import dates
from pyrecover.files.readers.figures import parse_unit
from pyrecover.files.readers.headings import DOUBTFUL, NONE, find_roles, position_of, roles_of
from pyrecover.files.readers.settings import CONDITIONS, SECTIONS, TableSettings, needs_setting
from pyrecover.files.readers.sheets import FEWEST_IN_CHUNK, Sheet, read_sheets
from pyrecover.files.readers.table import Column, Mask, Table, some, text_of
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_among, listed, mentions, schema

# A header is sought among this many rows, and a turned table's among this many columns.
_TOP_ROWS, _LEFT_COLUMNS = 60, 3
_TOTALS = "|".join(listed(WORDS["total"]))
# The label of a total, with what it is the total of before or after it.
_TOTAL = re.compile(rf"(?i)\W*(?:(.*?) )??(?:{_TOTALS})(?: \(.*| for (.*)|:.*)?\W*")
# Of whole numbers, only a spreadsheet's serial dates of these years, and 20260105, look like dates.
_COUNT = re.compile(r"(?!4[4-7]\d\d[1-9]|20\d{6})\d+$")
# How each part of a date is written when the parts are joined.
_DATE_PARTS = {"year": "{}", "quarter": "q {}", "month": "{}", "week": "w {}", "day": "{}"}


def read_table(source: Any, kind: str, settings: TableSettings) -> Table:
    """The one table of a kind in a file or a DataFrame."""
    sheets = read_sheets(source, kind, settings.encoding)
    table = open_tables(sheets, kind, settings, settings.sheet[:1])[0]
    require_named_columns([table])
    if not (table.kept.any() or table.faults or kind == "orders"):
        raise InputError(f"{table.name} has no row below its header. Export it again.")
    return table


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
    named += [[y for x, y in settings.columns if x == role] for role in dict(settings.columns)]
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
    best, shown = sheet, cache(lambda cell: " ".join(text_of(cell).split()))
    turned = sheet.cells.T if len(sheet.cells) < FEWEST_IN_CHUNK else sheet.cells[:0]
    for cells, depth in ((sheet.cells, _TOP_ROWS), (turned, _LEFT_COLUMNS)):
        rows = [list(map(shown, line)) for line in cells[: depth + 1]]
        for index, row in enumerate(rows[:depth]):
            roles = {next(iter(ranks)) for x in set(row) if (ranks := roles_of(x, kind)[0])}
            roles |= {x for x, name in settings.columns if position_of(name, row) is not None}
            if schema(kind)["has_periods"] and "sku" in roles and any(map(dates.is_date, row)):
                roles |= {"date", "quantity"}
            if len(roles) > len(best.roles) or (any(row) and not best.headings):
                headings, start = _with_neighbours(rows, index, kind)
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
    body = enumerate(zip(sheet.headings, sheet.cells.T, strict=True))
    columns = [Column.of(*own, sheet.start, sheet.further.get(at)) for at, own in body]
    names = ["" if dates.is_date(x.heading) else _as_named(x) for x in columns]
    roles = {role: columns[at] for role, at in find_roles(names, kind, settings).items()}
    table = Table(kind, sheet, settings, columns, roles, np.ones(len(columns[0].codes), bool))
    _leave_out_non_entries(table)
    _fill_in_orders(table)
    _apply_settings(table)
    problem = "stands beyond the last heading. Put quotes around cells that hold the separator"
    for column in takewhile(lambda x: sheet.delimiter and not x.heading, reversed(columns)):
        table.fail(~column.is_blank, column, problem)
    if kind != "costs":  # what is said of all rows counts as one more column
        rows = (row[row != ""] for row in sheet.cells[: sheet.start - 1])
        title = [table.name.replace("_", " "), *(" ".join(map(str, x)) for x in rows if len(x) < 3)]
        columns.append(Column("file name and title", ["\n".join(title)], table.column().codes))
    named = [condition[0] for x in CONDITIONS if x != "drop" for condition in getattr(settings, x)]
    table.settled.update(table.named(*settings.ignore, *named))
    for role, phrases in schema(kind)["added"].items():  # such as a column for each shop
        if role not in roles and (parts := table.mentioning(phrases)):
            sums = np.sum([np.where(x.is_blank, 0, table.numbers(x)) for x in parts], axis=0)
            roles[role] = Column.of(f"all {phrases}", np.nan_to_num(sums, nan=np.inf))
            table.settled.update(parts)
    if schema(kind)["has_periods"]:
        _gather_dates(table)
    absent = {role for role, heading in settings.columns if heading == NONE} - {"date"}
    if missing := _missing({*table.roles, *absent}, kind):
        raise table.lacks(missing[0])
    return table


def _as_named(column: Column) -> str:
    """The heading, as a question if its cells are answers or dates, which count no units.

    "Expected" and "Received" may be either. Only under "Cancelled" are 0 and 1 taken for answers.
    """
    answers = ",".join([WORDS["yes"], WORDS["no"], WORDS["no_date"], column.heading])
    filled = set(column.texts[:30]) - BLANKS
    fit = [x for x in filled if (is_among(x, answers) or dates.is_date(x)) and not _COUNT.match(x)]
    is_flag = column.heading.lower() in ("cancelled", "canceled") and filled <= {"0", "1"}
    return column.heading + "?" if is_flag or 0 < len(fit) == len(filled) else column.heading


def _leave_out_non_entries(table: Table) -> None:
    """Leave out empty rows, totals, repeated headers and footers, and fill in grouped rows."""
    filled = sum((~column.is_blank for column in table.columns), np.zeros(len(table.kept), "i2"))
    table.kept = filled > 0
    keys = [*table.having("sku", "date", "order"), *table.places, *table.mentioning(WORDS["area"])]
    for column in table.columns:
        if any(map(" ".join(column.texts).lower().__contains__, listed(WORDS["total_stems"]))):
            table.leave_out(_are_totals(table, column, keys), "totals")
    for column in table.named(*table.settings.fill_down):
        column.fill_down()
    for sku in table.having("sku"):
        _fill_in_groups(table, sku, filled > 1)
    is_text = table.kept & (filled < min(2, sum(map(bool, table.sheet.headings))))
    if is_text.any() and table.kind == "costs":
        table.tell(f"rows of one cell, such as {table.row_number(is_text.argmax())}, are skipped.")
    for column in table.having("sku", "date")[:1]:
        is_text |= column.each(column.heading.__eq__)
    table.leave_out(is_text, "headings and footers")


def _are_totals(table: Table, column: Column, keys: list[Column]) -> Any:
    """A customer or a product may be called Total too, so a label needs two of three supports.

    It stands among the `keys`; it names a value of the table, or nothing; its row lacks a key.
    """
    names = [x and (x[1] or x[2] or "") for x in map(_TOTAL.fullmatch, column.texts)]
    is_known = (any(x in y.texts for y in table.columns) if x else column in keys for x in names)
    support = column.spread(is_known, np.uint8) + np.any([x.is_blank for x in keys], axis=0)
    return column.spread(x is not None for x in names) & (support + (column in keys) >= 2)


def _fill_in_groups(table: Table, sku: Column, has_entry: Mask) -> None:
    """Where each code is written once, above further rows of its bins, lots or dates, repeat it."""
    blank, written = table.kept & sku.is_blank & has_entry, table.kept & ~sku.is_blank
    details = [*table.places, *table.having("date", "lot", "due")]
    if not (blank.any() and details) or are_repeats(sku.groups, written).any():
        return
    # A row with a name of its own is another product, which has no code.
    if not any(set(x.seen(blank)) - {"", *x.seen(written)} for x in table.having("name")):
        table.leave_out(blank & np.all([column.is_blank for column in details], axis=0), "totals")
        sku.fill_down()


def _fill_in_orders(table: Table) -> None:
    """Where only an order's first line has its date or its status, repeat all that it alone has."""
    shared = [*table.mentioning(WORDS["status"]), *table.having("date", "due", "cancelled")]
    shared = [column for column in shared if column.is_blank.any()]
    if not (shared and (order := table.roles.get("order")) and (sku := table.roles.get("sku"))):
        return
    is_same = order.is_blank | (np.diff(order.groups, prepend=-1) == 0)
    is_first, is_further = (table.kept & ~sku.is_blank & rows for rows in (~is_same, is_same))
    shared = [column for column in shared if column.is_blank[is_further].all()]
    if not all(column.is_blank[is_first].any() for column in shared):
        for column in (order, *shared):
            column.fill_down(is_further)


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
        table.leave_out(table.repeats(*columns), "repeated lines")


def _gather_dates(table: Table) -> None:
    """Give the table one row for each product and date, and one column of dates."""
    if "date" not in table.roles and (periods := _periods_in_columns(table)):
        _turn_periods_into_rows(table, periods)
    parts = [role for role in _DATE_PARTS if role in table.roles]
    is_doubtful = roles_of(table.column("date").heading, table.kind)[0].get("date", 0) >= DOUBTFUL
    if is_doubtful and table.having("month", "week") and "date" not in dict(table.settings.columns):
        del table.roles["date"]  # such as the day on which a forecast was made
    if "date" not in table.roles and parts:
        finest = table.roles["date"] = table.roles[parts[-1]]
        needed = ["year", "month", "day"] if {"month", "day"} <= set(parts) else ["year", parts[-1]]
        if "year" in parts and np.isnan(table.spans(finest)[0][finest.codes[table.kept]]).all():
            table.roles["date"] = _joined({table.roles[x]: _DATE_PARTS[x] for x in needed})
    if [":" in "".join(x.texts) for x in table.having("date", "time")] == [False, True]:
        table.roles["date"] = _joined(dict.fromkeys(table.having("date", "time"), "{}"))


def _periods_in_columns(table: Table) -> list[Column]:
    """The columns of periods. One for a longer time that is the sum of the last few is a total."""
    periods: list[Column] = []
    for column in table.unread:
        days = dates.days_in(column.heading)
        is_longer = periods and not 0 < days < 2 * dates.days_in(periods[-1].heading)
        if is_longer and re.search(r"\d", column.heading):
            own, *rest = np.nan_to_num([table.numbers(x) for x in (column, *periods[::-1])])
            is_sum = np.isclose(np.cumsum(rest, axis=0)[1:], own, 0.02) | ~table.kept
            table.settled |= {column} if is_sum.all(axis=1).any() else set()
        is_own = days and not mentions(column.heading, table.schema["other_periods"])
        periods += [column] if is_own and column not in table.settled else []
    return periods


def _turn_periods_into_rows(table: Table, periods: list[Column]) -> None:
    labels, count = [column.heading for column in periods], len(periods)
    if len(set(labels)) < count:
        raise InputError(f"{table.name} has two columns for one period. Keep one.")
    grid = np.column_stack([np.array(x.values, object)[x.codes] for x in periods])
    cells = Column.of("each period", grid.ravel())
    table.columns = [column for column in table.columns if column not in periods]
    for column in table.columns:
        column.take(np.repeat(np.arange(len(grid)), count))
    role = "month" if "year" in table.roles and labels[0].isalpha() else "date"
    is_ending = mentions(f"{labels[0]} {table.columns[-1].values[0]}", WORDS["weeks_ending"])
    when = Column.of("the periods ending" if is_ending else "the periods", labels * len(grid))
    table.roles |= {role: when, "quantity": cells}
    table.faults = {row * count: text for row, text in table.faults.items()}
    # An empty cell does not even say that the product was on sale.
    table.kept, table.periods = np.repeat(table.kept, count) & cells.each(bool), count


def _joined(forms: dict[Column, str]) -> Column:
    codes = joint(*forms)
    rows = first_rows(codes, codes >= 0)
    texts = [" ".join(y.format(x.text(row).lstrip("QW")) for x, y in forms.items()) for row in rows]
    return Column(" and ".join(x.heading for x in forms), texts, codes)
