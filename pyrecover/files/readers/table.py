"""The one reader of tables.

`open_table` finds the roles of a sheet's columns, leaves out the rows that are no entries, and
applies the user's settings. The resulting `Table` then gives each role's column as numbers or as
dates, and keeps account of the rows that are left out or at fault.

A column is held as its distinct values and a code for each row, so that each value is parsed once.
"""

import fnmatch
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyrecover.errors import InputError, Message, unknown_name
from pyrecover.files.readers import figures
from pyrecover.files.readers.dates import WEEK_WORDS, read_dates
from pyrecover.files.readers.headings import NONE, find_roles, position_of, roles_of
from pyrecover.files.readers.layout import Layout, choose_layouts, text_of
from pyrecover.files.readers.settings import TableSettings, needs_setting
from pyrecover.files.readers.sheets import Cells, read_sheets
from pyrecover.files.readers.vocabulary import (
    BLANKS,
    COMMON,
    WORDS,
    Schema,
    is_place,
    listed,
    schema,
)
from pyrecover.model.problem import Floats

Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TOTALS = "|".join(listed(COMMON["words"]["total"]))
_TOTAL_WORD = re.compile(_TOTALS)
_TOTAL = re.compile(rf"(?i)\W*(.* )?({_TOTALS})( \(.*| for .*|:.*)?\W*")
_PIECES, _PACKS = (frozenset(listed(COMMON["units"][name])) for name in ("piece", "pack"))


@dataclass(eq=False)
class Column:
    heading: str
    values: Cells
    #: For each row, the position of its cell in `values`.
    codes: Integers

    @classmethod
    def of(cls, heading: str, cells: Cells) -> Self:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return cls(heading, values, codes)

    @cached_property
    def texts(self) -> list[str]:
        return [text_of(value) for value in self.values]

    @cached_property
    def numerals(self) -> list[figures.Numeral]:
        return [figures.parse_numeral(value) for value in self.values]

    @cached_property
    def is_blank(self) -> Mask:
        return self.each(lambda text: text.casefold() in BLANKS)

    @cached_property
    def groups(self) -> Integers:
        """A code for each row that is the same wherever the text is."""
        return np.asarray(pd.factorize(np.array(self.texts, object))[0][self.codes])

    def each(self, function: Callable[[str], Any], kind: type = bool) -> NDArray[Any]:
        """`function` of each row's text."""
        return np.array([function(text) for text in self.texts], kind)[self.codes]

    def text(self, row: int | np.integer) -> str:
        return self.texts[self.codes[row]]

    def seen(self, rows: Mask) -> list[str]:
        """The distinct texts of `rows`, the commonest first."""
        counts = np.bincount(self.codes[rows], minlength=len(self.values))
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return list(dict.fromkeys(self.texts[code] for code in order))


def joint(*codes: NDArray[Any]) -> Integers:
    """One code for each combination of `codes`, counted from 0 in the order of appearance."""
    combined = np.zeros(len(codes[0]), np.int64)
    for own in codes:
        numbered, distinct = pd.factorize(own, use_na_sentinel=False)
        combined = (
            pd.factorize(combined * len(distinct) + numbered)[0] if combined.any() else numbered
        )
    return combined


def first_rows(groups: Integers, rows: Mask) -> list[int]:
    """The first of `rows` in each group."""
    positions = np.flatnonzero(rows)
    return list(positions[~pd.Series(groups[positions]).duplicated().to_numpy()].tolist())


def some(texts: Iterable[str], most: int = 6) -> str:
    """A few texts in quotes, for a message."""
    shown = [repr(text[:40]) for text in texts]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


@dataclass(eq=False)
class Table:
    """The rows below a header."""

    name: str
    schema: Schema
    settings: TableSettings
    layout: Layout
    columns: list[Column]
    roles: dict[str, Column]
    #: Each row's number in the file.
    row_numbers: Integers
    #: The rows that have been neither left out nor found at fault.
    kept: Mask
    left_out: Counter[str] = field(default_factory=Counter)
    #: What is wrong with a row, by its position. Only a product's first faulty row is listed.
    faults: dict[int, str] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)
    #: The columns without a role whose meaning the user has settled.
    settled: set[Column] = field(default_factory=set)

    @property
    def unread(self) -> list[Column]:
        taken = {*self.roles.values(), *self.settled}
        return [column for column in self.columns if column not in taken and column.heading]

    @property
    def places(self) -> list[Column]:
        return [column for column in self.unread if is_place(column.heading)]

    @property
    def products(self) -> Integers:
        return self.roles["sku"].groups if "sku" in self.roles else np.zeros_like(self.row_numbers)

    def column(self, heading: str) -> Column | None:
        position = position_of(heading, [column.heading for column in self.columns])
        return None if position is None else self.columns[position]

    def unit(self, role: str) -> figures.Unit:
        """The unit in the heading of a role's column."""
        return roles_of(self.roles[role].heading, self.schema.name)[1]

    def stop(self, text: str, *choices: Mapping[str, Any]) -> InputError:
        return needs_setting(f"In {self.name}, {text}", self.schema.name, *choices)

    def leave_out(self, rows: Mask, reason: str) -> None:
        if count := np.count_nonzero(rows & self.kept):
            self.left_out[reason] += int(count)
            self.kept = self.kept & ~rows

    def fail(self, rows: Mask, column: Column, problem: str) -> None:
        """Note that the products of `rows` cannot be read, for the `problem` in `column`."""
        # In a table of costs, each row is a product.
        products = self.products if self.schema.data.get("has_periods") else self.row_numbers
        for row in first_rows(products, rows & self.kept):
            cell = f"{column.text(row)[:60]!r} under {column.heading!r}"
            self.faults[row] = f"In row {self.row_numbers[row]} of {self.name}, {cell} {problem}."
        self.leave_out(rows, "unreadable lines")

    def summary(self) -> Message:
        taken = "; ".join(f"{role} from {column.heading!r}" for role, column in self.roles.items())
        counts = ", ".join(f"{reason} {count:,}" for reason, count in self.left_out.items())
        return Message(
            f"{self.name}: {taken}." + (f" Left out: {counts}." if counts else ""), "note"
        )

    def values_of(self, column: Column, *, are_whole: bool = False) -> list[float | None]:
        """The column's distinct values as numbers. Stops if the decimal mark is in doubt."""
        numerals = column.numerals
        doubtful = [numeral for numeral in numerals if len(set(numeral.readings.values())) > 1]
        mark = self.settings.decimal or figures.shown_mark(numerals)
        if doubtful and not mark:
            mark = self._mark_elsewhere(column, doubtful, are_whole)
        return [numeral.value(mark) for numeral in numerals]

    def _mark_elsewhere(
        self, column: Column, doubtful: list[figures.Numeral], are_whole: bool
    ) -> str:
        texts = [
            x
            for x, numeral in zip(column.texts, column.numerals, strict=True)
            if numeral in doubtful[:1]
        ]
        if self.layout.sheet.delimiter == "," and "," not in texts[0]:
            return "point"
        numeric = [
            x for role, x in self.roles.items() if role not in ("sku", "name", "date", "order")
        ]
        if mark := figures.shown_mark(numeral for x in numeric for numeral in x.numerals):
            return mark
        for mark in ("point", "comma") if are_whole else ():
            if not all(numeral.readings[mark].is_integer() for numeral in doubtful):
                return "comma" if mark == "point" else "point"
        problem = f"{texts[0]!r} under {column.heading!r} {figures.why_unreadable(doubtful[0])}."
        raise self.stop(problem, {"decimal": "point"}, {"decimal": "comma"})

    def numbers(self, column: Column, *, are_whole: bool = False) -> Floats:
        """Each row's number, without regard to its unit. NaN where there is none."""
        return np.array(self.values_of(column, are_whole=are_whole), float)[column.codes]

    def counts(self, role: str, *, are_whole: bool = True) -> Floats:
        """Each row's single units under `role`. NaN where the cell or the column is empty."""
        if role not in self.roles:
            return np.full(len(self.kept), np.nan)
        column, heading = self.roles[role], self.unit(role)
        sizes = [self._size(numeral.unit.within(heading)) for numeral in column.numerals]
        units = self.numbers(column, are_whole=are_whole)
        self.fail(np.isnan(units) & ~column.is_blank, column, "is not a number")
        units *= np.array(sizes, float)[column.codes]
        problem = "is not in single units. Give the size of its unit in the setting unit_sizes"
        self.fail(np.isnan(units) & ~column.is_blank, column, problem)
        units *= self._pack_sizes
        if are_whole:
            is_whole = (np.abs(units - np.round(units)) < 0.01) & (np.abs(units) < 1e12)
            self.fail(~is_whole & ~np.isnan(units), column, "is not a whole number of units")
        return np.round(units) if are_whole else units

    def _size(self, unit: figures.Unit) -> float:
        named = {name.casefold(): size for name, size in self.settings.unit_sizes}
        sizes = [
            figures.read_number(named[word]) if word in named else np.nan for word in unit.unusable
        ]
        return np.nan if unit.currency or unit.is_percent else float(unit.size * np.prod(sizes))

    @cached_property
    def _pack_sizes(self) -> Floats | float:
        """The single units in each row's unit of measure."""
        sizes: Any = self.numbers(self.roles["pack"]) if "pack" in self.roles else np.nan
        if unit := self.roles.get("unit"):
            sizes = np.where(sizes > 0, sizes, unit.each(self._size_of_name, float))
            # A unit that is no pack, such as a metre, is the product's own if it has no other.
            units = (
                pd.Series(unit.groups).where(self.kept).groupby(self.products).transform("nunique")
            )
            is_pack = unit.each(
                lambda text: not _PACKS.isdisjoint(re.findall(r"\w+", text.casefold()))
            )
            problem = "is of unknown size. Give that in the setting unit_sizes"
            self.fail(np.isnan(sizes) & (is_pack | (units.to_numpy() > 1)), unit, problem)
        return np.where(sizes > 0, sizes, 1.0)

    def _size_of_name(self, text: str) -> float:
        """The single units in "Dozens" or "Box of 6", or NaN if that is not known."""
        name = text.casefold().removesuffix("(s)").rstrip(".")
        named = {
            unit.casefold(): figures.read_number(size) for unit, size in self.settings.unit_sizes
        }
        numbers = re.findall(r"\d+", name) if _PACKS & set(re.findall(r"[a-z]+", name)) else []
        usual = (
            1 if name in _PIECES | BLANKS else float(numbers[0]) if len(numbers) == 1 else np.nan
        )
        return float((COMMON["sizes"] | named).get(name, usual))

    def dates(self, column: Column) -> tuple[Floats, Floats, Mask]:
        """Each row's moment and the end of its period, as in `Dates`, and the unreadable rows."""
        weekly = WEEK_WORDS.occur_in(column.heading) or self.settings.totals == "week"
        found = read_dates(column.texts, self.settings.date_order, weekly=weekly)
        if found.ambiguous:
            text = (
                f"{found.ambiguous!r} under {column.heading!r} may have the day or the month first."
            )
            raise self.stop(text, {"date_order": "day-first"}, {"date_order": "month-first"})
        return (
            found.starts[column.codes],
            found.ends[column.codes],
            found.is_unreadable[column.codes],
        )

    def days(self, role: str) -> Floats:
        """Each row's day under `role`, or the last day of its period. NaN where there is none."""
        if role not in self.roles:
            return np.full(len(self.kept), np.nan)
        starts, ends, is_unreadable = self.dates(self.roles[role])
        self.fail(is_unreadable, self.roles[role], "is not a date")
        return np.where(np.isnan(ends), np.floor(starts), ends - 1)

    def flags(self, role: str) -> Mask:
        """The rows that say yes under `role`, or have a date there."""
        if role not in self.roles:
            return np.zeros(len(self.kept), bool)
        return self.roles[role].each(
            lambda text: text.casefold() not in BLANKS and text not in WORDS["no"]
        )

    def meeting(self, conditions: Iterable[Any]) -> dict[Column, list[Mask]]:
        """For each column that the user's conditions name, the rows that meet each of them."""
        found: dict[Column, list[Mask]] = {}
        for heading, relation, values in conditions:
            if not (column := self.column(heading)):
                continue
            if relation in _COMPARISONS:
                rows = _COMPARISONS[relation](self.numbers(column), figures.read_number(values[0]))
            else:
                patterns = (fnmatch.translate(value.replace("[", "[[]")) for value in values)
                rows = column.each(re.compile("|".join(patterns) or "(?!)", re.IGNORECASE).match)
            found.setdefault(column, []).append(~rows if relation == "!=" else rows)
        return found

    def marked(self, conditions: Iterable[Any]) -> Mask:
        """The rows that meet any of the conditions, whose columns are then settled."""
        met = self.meeting(conditions)
        self.settled |= met.keys()
        masks = [rows for own in met.values() for rows in own]
        return np.asarray(np.logical_or.reduce([np.zeros_like(self.kept), *masks]))

    def repeated(self, times: int) -> Self:
        """A table in which each row stands `times` times."""
        copies = {x: replace(x, codes=np.repeat(x.codes, times)) for x in self.columns}
        return replace(
            self,
            columns=list(copies.values()),
            roles={role: copies[column] for role, column in self.roles.items()},
            settled={copies[column] for column in self.settled if column in copies},
            row_numbers=np.repeat(self.row_numbers, times),
            kept=np.repeat(self.kept, times),
            faults={row * times: text for row, text in self.faults.items()},
        )


def read_table(source: Any, kind: str, settings: TableSettings) -> Table:
    """The one table of the schema `kind` in a file or a DataFrame."""
    sheets = read_sheets(source, settings.encoding, is_costs=kind == "costs")
    layout = choose_layouts(sheets, schema(kind), settings, settings.sheet[:1])[0]
    table = open_table(layout, schema(kind), settings)
    require_named_columns([table])
    if not table.kept.any() and kind != "orders":
        raise InputError(f"{table.name} has no row below its header. Export it again.")
    return table


def open_table(layout: Layout, own: Schema, settings: TableSettings) -> Table:
    sheet, body = layout.sheet, layout.cells[layout.start :]
    columns = [Column.of(heading, body[:, index]) for index, heading in enumerate(layout.headings)]
    roles = {role: columns[x] for role, x in find_roles(layout.headings, own, settings).items()}
    name = f"{sheet.file} ({sheet.title})" if sheet.title else sheet.file
    numbers = np.arange(len(body)) + layout.start + 1
    table = Table(name, own, settings, layout, columns, roles, numbers, np.ones(len(body), bool))
    table.messages += sheet.messages
    table.settled |= {column for heading in settings.ignore if (column := table.column(heading))}
    _leave_out_non_entries(table)
    _apply_settings(table)
    return table


def require_named_columns(tables: list[Table]) -> None:
    """Refuse settings that name an unknown role, or a heading that none of the tables has."""
    settings, own = tables[0].settings, tables[0].schema
    conditions = (
        *settings.keep,
        *settings.drop,
        *settings.returns_where,
        *settings.came_back_where,
    )
    named = [*settings.key_columns, *settings.distinct_by, *settings.fill_down]
    named += [condition[0] for condition in conditions]
    for role in dict(settings.columns):
        if role not in (*own.roles, "type"):
            raise unknown_name("column", role, own.roles)
        headings = [heading for other, heading in settings.columns if other == role]
        if NONE not in headings and not any(role in table.roles for table in tables):
            named.append(headings[0])
    for heading in named:
        if not any(table.column(heading) for table in tables):
            known = some(filter(None, tables[0].layout.headings), 30)
            raise InputError(f"{tables[0].name} has no heading {heading!r}. It has {known}.")


def require_roles(table: Table) -> None:
    absent = [role for role, heading in table.settings.columns if heading == NONE]
    if missing := table.schema.missing([*table.roles, *absent]):
        known = some(filter(None, table.layout.headings), 30)
        text = (
            f"no column is known to give the {' or the '.join(missing)}. The headings are {known}."
        )
        raise table.stop(text, {"columns": dict.fromkeys(missing, "its heading")})


def _leave_out_non_entries(table: Table) -> None:
    """Leave out empty rows, totals, repeated headers and footers, and fill in grouped rows."""
    filled = np.zeros(len(table.kept), np.int16)
    for column in table.columns:
        filled += column.each(lambda text: bool(text.strip("-=_ ")))
    table.kept = filled > 0
    sku = table.roles.get("sku")
    labels = [x for x in (sku, table.roles.get("date"), *table.places, *table.columns[:1]) if x]
    for column in dict.fromkeys(labels):
        if column is not table.roles.get("name") and _TOTAL_WORD.search(
            " ".join(column.texts).lower()
        ):
            table.leave_out(column.each(_TOTAL.fullmatch), "totals")
    for heading in table.settings.fill_down:
        if named := table.column(heading):
            _fill_down(table, named)
    if sku and _is_grouped(table, sku, filled):
        _fill_down(table, sku)
    headed = [column for column in table.columns if column.heading]
    is_text = filled < min(2, len(headed))
    for column in list(table.roles.values())[:1]:
        is_text |= column.each(column.heading.__eq__)
    table.leave_out(is_text, "headings and footers")
    if table.layout.sheet.delimiter and headed:
        for column in table.columns[table.columns.index(headed[-1]) + 1 :]:
            problem = (
                "stands beyond the last heading. Put quotes around cells that hold the separator"
            )
            table.fail(~column.is_blank, column, problem)


def _is_grouped(table: Table, sku: Column, filled: NDArray[Any]) -> bool:
    """Whether each code is written once, above further rows of its places, lots or dates."""
    blank, written = table.kept & sku.is_blank & (filled > 1), table.kept & ~sku.is_blank
    details = [*table.places, *(table.roles[x] for x in ("date", "lot", "due") if x in table.roles)]
    if not blank.any() or not details or len(sku.seen(written)) < np.count_nonzero(written):
        return False
    name = table.roles.get("name")
    if name and set(name.seen(blank)) - {"", *name.seen(written)}:
        return False  # they are other products, which have no code
    table.leave_out(blank & np.logical_and.reduce([x.is_blank for x in details]), "totals")
    return True


def _fill_down(table: Table, column: Column, within: Integers | None = None) -> None:
    """Give each empty cell the value above it, if that is in the same group of `within`."""
    above = np.maximum.accumulate(np.where(column.is_blank, 0, np.arange(len(column.codes))))
    is_same = True if within is None else within[above] == within
    column.codes = np.where(is_same, column.codes[above], column.codes)
    for cached in ("is_blank", "groups"):
        vars(column).pop(cached, None)


def _apply_settings(table: Table) -> None:
    settings = table.settings
    if order := table.roles.get("order"):
        # A shop's export has the date and the status only on the first line of each order.
        for column in table.columns:
            if column in map(table.roles.get, ("date", "cancelled")) or WORDS["status"].occur_in(
                column.heading
            ):
                _fill_down(table, column, order.groups)
    for column, masks in table.meeting(settings.keep).items():
        relations = {x[1] for x in settings.keep if table.column(x[0]) is column}
        combine = np.logical_or if relations == {"="} else np.logical_and
        table.leave_out(~combine.reduce(masks), "lines not asked for")
        table.settled.add(column)
    for masks in table.meeting(settings.drop).values():
        table.leave_out(np.logical_or.reduce(masks), "lines not asked for")
    same = [column for heading in settings.distinct_by if (column := table.column(heading))]
    if same and len(same) == len(settings.distinct_by):
        leave_out_repeats(table, joint(table.products, *(column.groups for column in same)))


def leave_out_repeats(table: Table, groups: Integers) -> None:
    is_repeat = pd.Series(np.where(table.kept, groups, -1)).duplicated().to_numpy()
    table.leave_out(is_repeat, "repeated lines")
