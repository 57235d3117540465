"""A table whose columns have roles, and the account of its rows.

A `Table` gives a role's column as counts, days or flags. It keeps track of the rows that are left
out, each under one reason, and of those that are at fault. A column is held as its distinct values
and a code for each row, so that each value is parsed once.
"""

import datetime
import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyrecover.errors import InputError, Message
from pyrecover.files import _rows
from pyrecover.files.readers import dates, figures, headings
from pyrecover.files.readers.settings import Condition, TableSettings, needs_setting
from pyrecover.files.readers.sheets import Cells, Sheet
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_among, is_place, mentions, schema
from pyrecover.model.problem import Floats

Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def text_of(cell: Any) -> str:
    """A cell as it is shown, without padding, or the guard that keeps a code's zeros."""
    if isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell.strip())
        return text[2:-1] if text[:2] == '="' else text.removeprefix("'")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)


@dataclass(eq=False)
class Column:
    heading: str
    values: list[Any]
    #: For each row, the position of its cell in `values`.
    codes: Integers

    @classmethod
    def of(cls, heading: str, cells: Any, start: int = 0, further: Any = None) -> Self:
        """The column of the cells from `start` on, and of any `further` ones that a `Sheet` has."""
        positions, room = further or ({}, bytearray(4 * len(cells)))
        codes = np.frombuffer(room, np.int32)
        codes[start : len(cells)] = _rows.coded(cells[start:], positions)
        return cls(heading, list(positions), codes[start:])

    def __str__(self) -> str:
        return repr(self.heading)

    @cached_property
    def texts(self) -> list[str]:
        is_text = pd.api.types.infer_dtype(self.values) == "string"
        whole = "".join(self.values) if is_text else ""
        # Numbers of orders and dates are many, and need no more than their padding taken off.
        is_plain = is_text and whole.isascii() and "'" not in whole and '="' not in whole
        return list(map(str.strip if is_plain else text_of, self.values))

    @cached_property
    def numerals(self) -> list[figures.Numeral]:
        cells = zip(self.values, self.texts, strict=True)
        return [figures.parse_numeral(text if isinstance(x, str) else x) for x, text in cells]

    @cached_property
    def is_blank(self) -> Mask:
        return self.spread(()) if BLANKS.isdisjoint(self.texts) else self.each(BLANKS.__contains__)

    @property
    def groups(self) -> Integers:
        """A code for each row that is the same wherever the text is."""
        return (
            self.codes
            if self.texts == self.values
            else _rows.gathered(_rows.coded(self.texts, {}), self.codes)
        )

    def spread(self, by_value: Iterable[Any], kind: type = bool) -> Cells:
        """What is known of each distinct value, for each row."""
        found: Cells = np.fromiter(by_value, kind)
        return _rows.gathered(found, self.codes) if found.any() else np.zeros(len(self.codes), kind)

    def each(self, function: Callable[[str], Any]) -> Mask:
        """The rows for whose text `function` is true."""
        return self.spread(map(function, self.texts))

    def fill_down(self, rows: Mask | bool = True) -> None:
        """Give each empty cell in `rows` the value that stands above it."""
        self.take(np.maximum.accumulate(np.arange(len(self.codes)) * ~(self.is_blank & rows)))

    def take(self, rows: Integers) -> None:
        """Let the column consist of the cells in these of its rows."""
        self.codes = self.codes[rows]
        vars(self).pop("is_blank", None)

    def text(self, row: int | np.integer) -> str:
        return self.texts[int(self.codes[row])]

    def holds_dates(self) -> bool:
        return {dates.is_date(text) for text in self.texts[:30] if text not in BLANKS} == {True}

    def seen(self, rows: Mask) -> list[str]:
        """The distinct texts of `rows`."""
        return [self.texts[x] for x in self.codes[_rows.first_rows(self.groups, rows)].tolist()]


def some(texts: Iterable[str], most: int = 6) -> str:
    """A few texts in quotes, for a message."""
    shown = [repr(text[:40]) for text in texts if text]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


@dataclass(eq=False)
class Table:
    """The rows below a header."""

    kind: str
    sheet: Sheet
    settings: TableSettings
    columns: list[Column]
    roles: dict[str, Column]
    #: The rows that have been neither left out nor found at fault.
    kept: Mask
    left_out: Counter[str] = field(default_factory=Counter)
    #: What is wrong with a row, by its position.
    faults: dict[int, str] = field(default_factory=dict)
    #: What is wrong with each product that cannot be read, by its key, once the rows have keys.
    failed: dict[str, str] = field(default_factory=dict)
    #: The columns without a role whose meaning has been settled.
    settled: set[Column] = field(default_factory=set)
    #: Where periods stood in columns, each row of the file has become this many.
    periods: int = 0

    @property
    def name(self) -> str:
        return f"{self.sheet.file} ({self.sheet.title})" if self.sheet.title else self.sheet.file

    @property
    def schema(self) -> dict[str, Any]:
        return schema(self.kind)

    @property
    def unread(self) -> list[Column]:
        taken = {x for role, x in self.roles.items() if role != "name"} | self.settled
        return [column for column in self.columns if column not in taken and column.heading]

    @property
    def places(self) -> list[Column]:
        return [column for column in self.unread if is_place(column.heading)]

    @property
    def parts(self) -> list[Column]:
        """The columns over whose values a product's units are added up, as over its customers."""
        own = {*self.places, *self.mentioning(WORDS["part"]), *self.having("customer", "lot")}
        return [column for column in self.columns if column in own]

    @property
    def products(self) -> Integers:
        return self.column("sku").groups

    def column(self, *roles: str) -> Column:
        """The column of the first of the roles that the table has, or else an empty one."""
        zeros = np.broadcast_to(np.int32(0), len(self.kept))
        return next(iter(self.having(*roles)), Column("", [""], zeros))

    def mentioning(self, phrases: str) -> list[Column]:
        """The unread columns that have one of the phrases in their headings."""
        return [x for x in self.unread if mentions(x.heading, phrases)]

    def row_number(self, row: Any) -> Any:
        """The number that a row, or each of an array of rows, has in the file."""
        return row // (self.periods or 1) + self.sheet.start + 1

    def having(self, *roles: str) -> list[Column]:
        """The columns of those of the roles that the table has."""
        return [self.roles[role] for role in roles if role in self.roles]

    def named(self, *names: str) -> list[Column]:
        """The columns under those of the headings that the table has."""
        positions = [headings.position_of(x, [y.heading for y in self.columns]) for x in names]
        return [self.columns[position] for position in positions if position is not None]

    def unit(self, column: Column) -> figures.Unit:
        """The unit that a column's heading states."""
        return headings.roles_of(column.heading, self.kind)[1]

    def varies(self, column: Column, *keys: Any) -> Mask:
        """The rows of those products within which a column differs, though the `keys` do not."""
        return _rows.differing(_rows.joint(self.products, *keys), column.groups, self.kept)

    def repeats(self, *keys: Any) -> Mask:
        """The rows that have the same product and `keys` as an earlier one."""
        return _rows.are_repeats(_rows.joint(self.products, *keys), self.kept)

    def stop(self, text: str, **choices: Any) -> InputError:
        return needs_setting(f"In {self.name}, {text}", self.kind, **choices)

    def lacks(self, role: str) -> InputError:
        text = f"no column is known to give the {role}. It has {some(self.sheet.headings, 30)}."
        return self.stop(text, columns={role: "its heading"})

    def tell(self, text: str, **details: Any) -> None:
        self.sheet.messages.append(Message(f"{self.name}: {text}", **details))

    def messages(self) -> tuple[Message, ...]:
        """A note of the columns that were taken and the rows that were not, and all else."""
        taken = "; ".join(f"{role} from {x}" for role, x in self.roles.items() if x.heading != role)
        counts = "".join(f" Left out {reason}: {n:,}." for reason, n in self.left_out.items())
        summary = f"{self.name}: {taken or 'each column is read by its name'}.{counts}"
        return (Message(summary, "note"), *self.sheet.messages)

    def leave_out(self, rows: Mask, reason: str) -> None:
        if count := np.count_nonzero(rows & self.kept):
            self.left_out[reason] += int(count)
            self.kept = self.kept & ~rows

    def fail(self, rows: Mask, column: Column, problem: str) -> None:
        """Note that the products of `rows` cannot be read, for the `problem` in `column`."""
        # In a long table, one fault for each product is enough.
        is_long, rows = self.schema["has_periods"] and rows.any(), rows & self.kept
        for row in _rows.first_rows(self.products, rows) if is_long else np.flatnonzero(rows):
            where, cell = f"row {self.row_number(row)} of {self.name}", column.text(row)[:60]
            self.faults[int(row)] = f"In {where}, {cell!r} under {column} {problem}."
        self.leave_out(rows, "unreadable lines")

    def mark_of(self, column: Column) -> str | None:
        """The column's decimal mark: as it shows, or else as the rest of the table does."""
        mark = self.settings.decimal or figures.shown_mark(column.numerals)
        doubtful = [x for x in column.numerals if x.readings and x.value(mark) is None]
        if not doubtful:
            return mark
        if self.sheet.delimiter == "," and "," not in "".join(column.texts):
            return "point"
        numeric = set(self.roles.values()) - set(self.having("sku", "name", "date", "order"))
        numeric |= set(self.mentioning(WORDS["figure"]))
        if mark := figures.shown_mark(numeral for x in numeric for numeral in x.numerals):
            return mark
        whole = [x for x in ("point", "comma") if all(y.readings[x] % 1 == 0 for y in doubtful)]
        is_count = column in self.having(*self.schema["counts"]) and self.kind != "forecast"
        if is_count and len(whole) == 1:
            return whole[0]
        text = f"{column.texts[column.numerals.index(doubtful[0])]!r} under {column}"
        raise self.stop(f"{text} {doubtful[0].problem}. Say: point or comma.", decimal="point")

    def numbers(self, column: Column) -> Floats:
        """Each row's number, without regard to its unit. NaN where there is none."""
        mark = self.mark_of(column)
        return column.spread((x.value(mark) for x in column.numerals), float)

    def counts(self, *roles: str, blank: float = np.nan) -> Floats:
        """Each row's single units, under the first of the roles. `blank` where there are none."""
        column = self.column(*roles)
        mark, heading = self.mark_of(column), self.unit(column)
        numbers = np.array([numeral.value(mark) for numeral in column.numerals], float)
        self.fail(column.spread(np.isnan(numbers)) & ~column.is_blank, column, "is not a number")
        units = self._singles(column, [x.unit.within(heading) for x in column.numerals], numbers)
        units *= 1 if mentions(column.heading, WORDS["base"]) else self._pack_sizes
        self.fail(np.isnan(units) & ~column.is_blank, column, "needs its size, in unit_sizes")
        units[np.isnan(units)] = blank
        is_odd = units > 1e12 if self.kind == "forecast" else _rows.round_off(units)
        self.fail(is_odd, column, "is not a whole number of units")
        return units

    def _singles(self, column: Column, units: list[figures.Unit], numbers: Floats) -> Floats:
        """Each row's single units, given each value's number and unit.

        A column such as "Units per case" may give the size of a pack.
        """
        singles = column.spread(numbers * list(map(self._size, units)), float)
        for other in self.mentioning(WORDS["pack_size"]):
            pack = figures.parse_unit(other.heading).unusable
            is_own = np.isnan(singles) & column.spread(unit.unusable == pack for unit in units)
            self.settled |= {other} if is_own.any() else set()
            is_own &= (sizes := self.numbers(other)) > 0
            singles = np.where(is_own, numbers[column.codes] * sizes, singles)
        return singles

    def _size(self, unit: figures.Unit) -> float:
        """The single units in one of `unit`, such as "Box of 6", or NaN if that is not known."""
        words, stated = (*unit.unusable, *unit.others), self.settings.unit_sizes
        sizes = [size for x, size in stated if figures.PACKS.get(x.lower(), x.casefold()) in words]
        sizes += [word for word in unit.others if word.isdecimal() and unit.unusable]
        if sizes:
            return float(pd.to_numeric(sizes[0], errors="coerce"))
        is_known = unit.is_understood and not (unit.unusable or unit.currency or unit.is_percent)
        return (unit.size or 1) if is_known else np.nan

    @cached_property
    def _pack_sizes(self) -> Floats | float:
        """The single units in each row's unit of measure."""
        if "pack" in self.roles and self.named("entry type"):
            return 1.0  # Business Central's ledger counts single units, whatever was sold
        sizes: Any = self.numbers(self.roles["pack"]) if "pack" in self.roles else np.nan
        for column in self.having("unit"):
            units = list(map(figures.parse_unit, column.texts))
            sizes = np.where(sizes > 0, sizes, self._singles(column, units, np.ones(len(units))))
            # A unit that is no pack, such as a metre, is the product's own if it has no other.
            is_pack = column.each(re.compile(WORDS["multiple"]).search) | self.varies(column)
            self.fail(np.isnan(sizes) & is_pack, column, "needs its size, in unit_sizes")
        return np.where(sizes > 0, sizes, 1.0)

    def spans(self, column: Column) -> Floats:
        """For each distinct value, its moment and the end of its period, as `read_dates` has it."""
        about = f"{column.heading} {self.settings.totals} {self.schema['dated_by']}"
        # Where a column's dates do not show their order, those of the other columns may.
        shown = (x for own in self.unread if own.holds_dates() for x in own.texts[:100])
        try:
            return dates.read_dates(column.texts, self.settings.date_order, shown, about)
        except InputError as error:
            raise self.stop(f"under {column}, {error}", date_order="day-first") from None

    def days(self, column: Column) -> Floats:
        """Each row's day, or the last day of its period. NaN where there is none."""
        starts, ends = self.spans(column)
        self.fail(column.spread(np.isnan(starts)), column, "is not a date")
        last = np.fmax(np.floor(starts), ends - 1)
        return column.spread(np.where(np.isfinite(starts), last, np.nan), float)

    def flags(self, role: str) -> Mask:
        """The rows that say yes under `role`, or have a date there."""
        return self.column(role).each(lambda x: x not in BLANKS and not is_among(x, WORDS["no"]))

    def meeting(self, conditions: Iterable[Condition]) -> Mask:
        """The rows that meet any of the user's conditions."""
        met = np.zeros_like(self.kept)
        for heading, relation, values in conditions:
            patterns = (fnmatch.translate(value.replace("[", "[[]")) for value in values)
            pattern = re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)
            for column in self.named(heading):
                if compare := _COMPARISONS.get(relation):
                    met |= compare(self.numbers(column), float(values[0]))
                else:
                    met |= column.each(pattern.match) != (relation == "!=")
        return met
