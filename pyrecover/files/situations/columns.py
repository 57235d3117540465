"""The columns that `pyrecover plan` adds to a table: their names, and how their cells are read."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.files.figures import marks_shown_by, split_figure
from pyrecover.files.headings import simplified, simplified_list, split_off_unit
from pyrecover.files.logs.days import DateOrder, readings_of, settle_days
from pyrecover.files.numerals import Mark, Notation
from pyrecover.files.stated_units import parse_unit
from pyrecover.policies.policy import LARGEST_STOCK

#: Each column, and the other headings that can hardly mean anything else.
SYNONYMS = {
    "on_hand": "stock on hand, qty on hand, quantity on hand, units on hand, on hand qty, "
    "on hand quantity, in stock, units in stock, qty in stock, stock, current stock, inventory, "
    "on the shelf, serviceable, serviceable stock, bestand, lagerbestand",
    "returns_on_hand": "returns waiting, returns in stock, returned stock, return stock, cores, "
    "cores on hand, core stock",
    "on_order": "qty on order, quantity on order, units on order, open orders, incoming",
    "target_fill_rate": "fill rate target, service target, service level, target service level",
    "discontinue_on": "discontinue, discontinued on, discontinue date, end of life, eol, eol date",
    "current_min": "min, min stock, minimum stock, min qty, reorder point",
    "current_max": "max, max stock, maximum stock, max qty",
}
#: The columns whose figures add up if a product is kept in several bins.
STOCKS = ("on_hand", "returns_on_hand", "on_order")
# In a table of costs these could be anything. In a file of stocks they are not in doubt.
_IN_A_STOCK_FILE = {"on_hand": "quantity, qty, units, menge", "returns_on_hand": "returns"}

# difflib's ratio from which a heading is taken for a slip in typing one of the names.
_ALIKE = 0.82
_NOTHING = {"", "-", "–", "—", "n/a", "none"}
_YES_OR_NO = {"yes": 1, "true": 1, "no": 0, "false": 0}
# Systems write such a year for "no end".
_NO_END = re.compile(r"\b(9999|2999)\b")
# A spreadsheet's date that has lost its format is a count of days: these are from 2009 to 2091.
_SERIAL, _SERIAL_ZERO = re.compile(r"([4-6]\d{4})([.,]\d*)?"), datetime.date(1899, 12, 30)

_Read: TypeAlias = Callable[[Any], Any]


class SituationColumn(NamedTuple):
    name: str
    position: int
    heading: str
    file: str
    #: A cell's value, or None if it is empty. Raises `InputError` with a clause on the cell.
    read: _Read

    @property
    def place(self) -> str:
        return f"{self.heading!r} in {self.file}"


class Spelling(NamedTuple):
    """What is known of how a file writes its numbers and dates."""

    decimal: Mark | None = None
    date_order: DateOrder | None = None
    point_is_usual: bool = True


def name_of(heading: object, *, in_stock_file: bool = False) -> str | None:
    """The column that `heading` stands for. "Stock (€)" is none, since it counts no units."""
    text = str(heading)
    start, rest = split_off_unit(text)
    unit = parse_unit(rest)
    is_plain = not (unit.unknown or unit.currency or unit.times or unit.is_scaled)
    meanings = _MEANINGS[in_stock_file]
    name = meanings.get(simplified(start)) if is_plain else None
    if unit.in_percent or unit.currency:
        return name if name == "target_fill_rate" else None
    return meanings.get(simplified(text)) or name


def find_columns(
    header: Sequence[Any],
    rows: Sequence[Sequence[Any]],
    among: Iterable[int],
    file: str,
    style: Spelling,
    *,
    in_stock_file: bool = False,
) -> tuple[list[SituationColumn], list[str]]:
    """Those of the columns `among` that are read, and notices of others that may be meant."""
    named = {index: name_of(header[index], in_stock_file=in_stock_file) for index in among}
    chosen, notices = {}, []
    for name in SYNONYMS:
        rivals = [index for index in named if named[index] == name]
        exact = [index for index in rivals if simplified(name) in simplified(str(header[index]))]
        if len(best := exact or rivals) > 1:
            both = " and ".join(repr(header[index]) for index in best)
            raise InputError(f"In {file}, {both} may each be {name}. Rename all but one.")
        if best:
            chosen[name] = best[0]
    unread = {simplified(str(header[i])): header[i] for i in named if i not in chosen.values()}
    for name in SYNONYMS:
        if name not in chosen and (near := get_close_matches(simplified(name), unread, 1, _ALIKE)):
            notices.append(
                f"{unread[near[0]]!r} in {file} is not read. If it is {name}, rename it."
            )

    cells = {name: [row[index] for row in rows] for name, index in chosen.items()}
    dates = cells.pop("discontinue_on", [])
    of_file = marks_shown_by(cell for column in cells.values() for cell in column)
    readers: dict[str, _Read] = {"discontinue_on": _day_reader(dates, style.date_order)}
    for name, column in cells.items():
        notation = Notation(marks_shown_by(column) or of_file, style.decimal, style.point_is_usual)
        read = {"target_fill_rate": _share, "on_order": _on_order}.get(name, _count)
        readers[name] = partial(read, notation=notation)
    return [
        SituationColumn(n, i, str(header[i]), file, readers[n]) for n, i in chosen.items()
    ], notices


def _number(cell: Any, notation: Notation) -> tuple[float, bool] | None:
    """The cell's number, and whether it was typed as a percentage."""
    if isinstance(cell, str):
        if cell.casefold() in _NOTHING:
            return None
        numeral, unit = split_figure(cell)
        if unit.unknown or unit.times or unit.is_scaled or unit.currency or numeral.currency:
            raise InputError(f"{cell!r} is not a plain number. Leave out its unit.")
        return notation.value(numeral), numeral.is_percentage
    if type(cell) is bool or not isinstance(cell, int | float):
        raise InputError(f"{cell} is not a number. Type it again.")
    return float(cell), False


def _count(cell: Any, notation: Notation) -> int | None:
    if (found := _number(cell, notation)) is None:
        return None
    number, is_percentage = found
    if number < 0:
        raise InputError(f"{cell} is negative. Count the stock, and give zero or more.")
    if is_percentage or not number.is_integer() or number > LARGEST_STOCK:
        raise InputError(f"{cell} is no count of units. Give a whole number.")
    return int(number)


def _on_order(cell: Any, notation: Notation) -> int | None:
    answer = _YES_OR_NO.get(str(cell).casefold())
    return _count(cell, notation) if answer is None else answer


def _share(cell: Any, notation: Notation) -> float | None:
    if (found := _number(cell, notation)) is None:
        return None
    number, is_percentage = found
    share = number / 100 if number > 1 and not is_percentage else number
    if not 0 <= share < 1:
        raise InputError(f"{cell} is no fill rate that can be met. Give one below 100%, as 98%.")
    return share or None


def _day_reader(cells: Sequence[Any], stated: DateOrder | None) -> _Read:
    """Whether the day or the month comes first is settled for the whole column."""
    texts = list({_without_time(cell): None for cell in cells if isinstance(cell, str)})
    try:
        order, doubt = settle_days(texts, stated)[1], None
    except InputError as error:
        order, doubt = None, error

    def read(cell: Any) -> datetime.date | None:
        if str(cell).casefold() in _NOTHING or _NO_END.search(str(cell)):
            return None
        if isinstance(cell, datetime.date):
            return datetime.date(cell.year, cell.month, cell.day)
        if serial := _SERIAL.fullmatch(str(cell)):
            return _SERIAL_ZERO + datetime.timedelta(int(serial[1]))
        readings = readings_of(text := _without_time(str(cell)))
        if day := readings.get(None) or readings.get(order) or _end_of_month(text):
            return day
        if readings and doubt:
            raise doubt
        raise InputError(f"{cell!r} is not a date. Give it as year-month-day, like 2027-06-30.")

    return read


def _without_time(text: str) -> str:
    return re.sub(r"[T ]\d\d?:\d\d.*", "", text)


def _end_of_month(text: str) -> datetime.date | None:
    """For a month with its whole year, such as 2027-06 or June 2027."""
    if re.fullmatch(r"\d{4}\W+\w+", text):
        first = readings_of(f"{text} 1").get(None)
    elif re.fullmatch(r"\w+\W+\d{4}", text):
        readings = readings_of(f"1 {text}")
        first = readings.get(None) or readings.get("day-first")
    else:
        return None
    return first and first.replace(day=calendar.monthrange(first.year, first.month)[1])


def _meanings(*tables: dict[str, str]) -> dict[str, str]:
    return {
        heading: name
        for table in tables
        for name, others in table.items()
        for heading in simplified_list(f"{name},{others}")
    }


_MEANINGS = {False: _meanings(SYNONYMS), True: _meanings(SYNONYMS, _IN_A_STOCK_FILE)}
