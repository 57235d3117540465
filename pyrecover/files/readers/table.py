"""A table whose columns have roles, and the account of its rows.

A `Table` gives a role's column as counts, days or flags. It keeps track of the rows that are left
out, each under one reason, and of those that are at fault. A column is held as its distinct values
and a code for each row, so that each value is parsed once.
"""

import datetime
import fnmatch
import operator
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
from pyrecover.files.readers import dates, figures, headings
from pyrecover.files.readers.settings import Condition, TableSettings, needs_setting
from pyrecover.files.readers.sheets import Sheet
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_among, is_place, mentions, schema
from pyrecover.model.problem import Floats

Cells: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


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
    values: Cells
    #: For each row, the position of its cell in `values`.
    codes: Integers

    @classmethod
    def of(cls, heading: str, cells: Cells) -> Self:
        # pandas gives equal cells as one object, and addresses are far quicker to tell apart than
        # texts. So only one cell at each address is compared by its value.
        addresses = np.frombuffer(np.ascontiguousarray(cells), np.intp) >> 4  # alignment's zeros
        by_address, distinct = pd.factorize(addresses, size_hint=8192)
        rows = np.zeros_like(distinct)
        rows[by_address] = np.arange(len(cells))
        codes, values = pd.factorize(cells[rows])
        return cls(heading, values, codes.take(by_address))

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

    @property
    def is_blank(self) -> Mask:
        is_filled = BLANKS.isdisjoint(self.texts)
        return np.zeros(len(self.codes), bool) if is_filled else self.each(BLANKS.__contains__)

    @cached_property
    def groups(self) -> Integers:
        """A code for each row that is the same wherever the text is."""
        return np.asarray(pd.factorize(np.array(self.texts, object))[0].take(self.codes))

    def each(self, function: Callable[[str], Any], kind: type = bool) -> Cells:
        """`function` of each row's text."""
        found: Cells = np.array(list(map(function, self.texts)), kind)
        return found.take(self.codes) if found.any() else np.zeros(len(self.codes), kind)

    def text(self, row: int | np.integer) -> str:
        return self.texts[int(self.codes[row])]

    def holds_dates(self) -> bool:
        filled = [text for text in self.texts[:30] if text not in BLANKS]
        return bool(filled) and all(dates.is_date(text) for text in filled)

    def seen(self, rows: Mask) -> list[str]:
        """The distinct texts of `rows`."""
        return list(dict.fromkeys(self.texts[code] for code in pd.unique(self.codes[rows])))


def joint(*codes: Cells) -> Integers:
    """One code for each combination of `codes`, counted from 0 in the order of appearance."""
    combined = pd.factorize(codes[0], size_hint=8192)[0]
    for own in codes[1:]:
        numbered, distinct = pd.factorize(own, use_na_sentinel=False)
        combined = pd.factorize(combined * len(distinct) + numbered)[0]
    return np.asarray(combined)


def are_repeats(groups: Integers, rows: Mask) -> Mask:
    """Those of `rows` that come after another of their group."""
    return np.asarray(rows & pd.Index(np.where(rows, groups, -1)).duplicated())


def first_rows(groups: Integers, rows: Mask) -> list[int]:
    """The first of `rows` in each group."""
    first = np.full(groups.max(initial=0) + 1, len(rows))
    np.minimum.at(first, groups[rows], np.flatnonzero(rows))
    return sorted(first[first < len(rows)].tolist())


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
    #: Each row's number in the file.
    row_numbers: Integers
    #: The rows that have been neither left out nor found at fault.
    kept: Mask
    left_out: Counter[str] = field(default_factory=Counter)
    #: What is wrong with a row, by its position.
    faults: dict[int, str] = field(default_factory=dict)
    #: The columns without a role whose meaning has been settled.
    settled: set[Column] = field(default_factory=set)

    @property
    def name(self) -> str:
        return f"{self.sheet.file} ({self.sheet.title})" if self.sheet.title else self.sheet.file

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

    def having(self, *roles: str) -> list[Column]:
        """The columns of those of the roles that the table has."""
        return [self.roles[role] for role in roles if role in self.roles]

    def named(self, *names: str) -> list[Column]:
        """The columns under those of the headings that the table has."""
        own = [column.heading for column in self.columns]
        positions = [headings.position_of(name, own) for name in names]
        return [self.columns[position] for position in positions if position is not None]

    def unit(self, column: Column) -> figures.Unit:
        """The unit that a column's heading states."""
        return headings.roles_of(column.heading, self.kind)[1]

    def varies(self, column: Column, groups: Integers | None = None) -> bool:
        """Whether a column differs among the rows of some group, or by default of some product."""
        groups = self.products if groups is None else groups
        pairs = first_rows(joint(groups, column.groups), self.kept)
        return len(pairs) > len(first_rows(groups, self.kept))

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
        groups = self.products if schema(self.kind)["has_periods"] else self.row_numbers
        for row in first_rows(groups, rows & self.kept) if rows.any() else ():
            cell = f"{column.text(row)[:60]!r} under {column}"
            self.faults[row] = f"In row {self.row_numbers[row]} of {self.name}, {cell} {problem}."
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
        numeric |= {x for x in self.columns if mentions(x.heading, WORDS["figure"])}
        if mark := figures.shown_mark(numeral for x in numeric for numeral in x.numerals):
            return mark
        whole = [x for x in ("point", "comma") if all(y.readings[x] % 1 == 0 for y in doubtful)]
        is_count = column in self.having(*schema(self.kind)["counts"]) and self.kind != "forecast"
        if is_count and len(whole) == 1:
            return whole[0]
        text = f"{column.texts[column.numerals.index(doubtful[0])]!r} under {column}"
        raise self.stop(f"{text} {doubtful[0].problem}. Say: point or comma.", decimal="point")

    def numbers(self, column: Column) -> Floats:
        """Each row's number, without regard to its unit. NaN where there is none."""
        mark = self.mark_of(column)
        return np.array([x.value(mark) for x in column.numerals], float).take(column.codes)

    def counts(self, *roles: str) -> Floats:
        """Each row's single units, under the first of the roles. NaN where there are none."""
        for column in self.having(*roles):
            units, is_filled = self.numbers(column), ~column.is_blank
            self.fail(np.isnan(units) & is_filled, column, "is not a number")
            sizes = [self._size(x.unit.within(self.unit(column))) for x in column.numerals]
            units *= np.take(sizes, column.codes)
            units *= 1 if mentions(column.heading, WORDS["base"]) else self._pack_sizes
            self.fail(np.isnan(units) & is_filled, column, "needs its size, in unit_sizes")
            if self.kind == "forecast":
                return units
            is_whole = (np.abs(units - units.round()) < 0.01) & (np.abs(units) < 1e12)
            self.fail(~is_whole & is_filled, column, "is not a whole number of units")
            return units.round()
        return np.full(len(self.kept), np.nan)

    def _size(self, unit: figures.Unit) -> float:
        """The single units in one of `unit`, such as "Box of 6", or NaN if that is not known."""
        words = (*unit.unusable, *unit.others)
        sizes = [size for name, size in self.settings.unit_sizes if name.casefold() in words]
        sizes += [word for word in unit.others if word.isdecimal() and unit.unusable]
        if sizes:
            return figures.read_number(sizes[0])
        is_known = unit.is_understood and not (unit.unusable or unit.currency or unit.is_percent)
        return (unit.size or 1) if is_known else np.nan

    @cached_property
    def _pack_sizes(self) -> Floats | float:
        """The single units in each row's unit of measure."""
        if "pack" in self.roles and self.named("entry type"):
            return 1.0  # Business Central's ledger counts single units, whatever was sold
        sizes: Any = self.numbers(self.roles["pack"]) if "pack" in self.roles else np.nan
        for column in self.having("unit"):
            by_name = column.each(lambda text: self._size(figures.parse_unit(text)), float)
            sizes = np.where(sizes > 0, sizes, by_name)
            # A unit that is no pack, such as a metre, is the product's own if it has no other.
            units = pd.Series(column.groups).where(self.kept).groupby(self.products)
            is_own = ~column.each(re.compile(WORDS["multiple"]).search)
            is_own &= units.transform("nunique").to_numpy() == 1
            self.fail(np.isnan(sizes) & ~is_own, column, "needs its size, in unit_sizes")
        return np.where(sizes > 0, sizes, 1.0)

    def spans(self, column: Column) -> tuple[Floats, Floats]:
        """Each row's moment and the end of its period, as `read_dates` gives them."""
        weekly = mentions(column.heading, WORDS["week"]) or self.settings.totals == "week"
        try:
            starts, ends = dates.read_dates(column.texts, self.settings.date_order, weekly=weekly)
        except InputError as error:
            raise self.stop(f"under {column}, {error}", date_order="day-first") from None
        return starts.take(column.codes), ends.take(column.codes)

    def days(self, role: str) -> Floats:
        """Each row's day under `role`, or the last day of its period. NaN where there is none."""
        if role not in self.roles:
            return np.full(len(self.kept), np.nan)
        starts, ends = self.spans(self.roles[role])
        self.fail(np.isnan(starts), self.roles[role], "is not a date")
        return np.where(np.isfinite(starts), np.fmax(np.floor(starts), ends - 1), np.nan)

    def flags(self, role: str) -> Mask:
        """The rows that say yes under `role`, or have a date there."""
        if role not in self.roles:
            return np.zeros_like(self.kept)
        return self.roles[role].each(lambda x: x not in BLANKS and not is_among(x, WORDS["no"]))

    def meeting(self, conditions: Iterable[Condition]) -> Mask:
        """The rows that meet any of the user's conditions."""
        met = np.zeros_like(self.kept)
        for heading, relation, values in conditions:
            patterns = (fnmatch.translate(value.replace("[", "[[]")) for value in values)
            pattern = re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)
            for column in self.named(heading):
                if compare := _COMPARISONS.get(relation):
                    met |= compare(self.numbers(column), figures.read_number(values[0]))
                else:
                    met |= column.each(pattern.match) != (relation == "!=")
        return met
