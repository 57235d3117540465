"""Reading an OpenDocument workbook.

Calamine would load every sheet on opening, with all that it repeats, before any limit could act.
"""

import datetime
import re
from collections.abc import Iterator
from typing import Any

from pyrecover.files.numerals import currency_in, parse_numeral
from pyrecover.files.sheets.books.archive import Attributes, ZippedBook, local, xml_parser
from pyrecover.files.sheets.books.number_formats import CellFormat
from pyrecover.files.sheets.books.sheet import (
    Allowance,
    SheetScan,
    naming,
    password_error,
)
from pyrecover.files.sheets.grid import UNCALCULATED, Grid

CONTENT = "content.xml"

_CELLS = ("table-cell", "covered-table-cell")
_SHOWN_NUMBER = re.compile(r"[.,]?\d(?:[\d.,'’]|\s(?=\d))*(?:E[-+]?\d+|/\d+)?")
_CODE = re.compile(r"(?:[A-Za-z]+[-_]?\d|0)[\d\- ]*\d")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_BLANKS = {"s": " ", "tab": "\t", "line-break": "\n"}
# A format that shows thousands shows a number at least this many times too small.
_SCALED = 100


def read_sheets(
    archive: ZippedBook, wanted: str | None, allowance: Allowance
) -> Iterator[tuple[str, Grid]]:
    """The sheet `wanted`, or else each visible one."""
    if archive.elements("META-INF/manifest.xml", {"encryption-data"}):
        raise password_error()
    content = _Content(wanted, allowance)
    archive.parse(CONTENT, content.parser)
    if not content.is_spreadsheet:
        raise ValueError("it is a document of another kind")
    for name in allowance.chosen_sheets(content.is_visible, wanted):
        table = content.tables.pop(name)
        with naming(name):
            grid = table.grid(table.rows)
        yield name, grid


class _Table(SheetScan):
    """One sheet while it is parsed. Empty cells and rows are counted, and never stored."""

    def __init__(self, name: str, allowance: Allowance) -> None:
        super().__init__(allowance)
        self.name = name
        self.rows: dict[int, list[Any]] = {}
        self._row = self._column = self._described_columns = 0
        self._repeats, self._is_hidden = 1, False
        self._cells: list[Any] = []

    def describe_columns(self, attributes: Attributes) -> None:
        first = self._described_columns
        self._described_columns += _count(attributes, "number-columns-repeated")
        if attributes.get("visibility", "visible") != "visible":
            self.hide_columns(first, self._described_columns - 1)

    def start_row(self, attributes: Attributes) -> None:
        self._repeats = _count(attributes, "number-rows-repeated")
        self._is_hidden = attributes.get("visibility", "visible") != "visible"
        self._column, self._cells = 0, []

    def add_cell(self, attributes: Attributes, value: Any) -> None:
        repeats = _count(attributes, "number-columns-repeated")
        row, column = self._row, self._column
        self._column += repeats
        if value == "":
            return
        self.filled_rows += self._repeats * (not self._cells)
        if row + self._repeats > self.height or self._column > self.width:
            with naming(self.name):
                self.reach(row + self._repeats - 1, self._column - 1)
        if isinstance(value, str):
            self.allowance.spend_text(len(value) * repeats * self._repeats)
        self._cells += [""] * (column - len(self._cells)) + [value] * repeats
        rows, columns = (_count(attributes, f"number-{x}-spanned") for x in ("rows", "columns"))
        if rows > 1 or columns > 1:
            self.merges.append((row, row + rows - 1, column, column + columns - 1))

    def end_row(self) -> None:
        if self._cells:
            rows = range(self._row, self._row + self._repeats)
            self.rows.update((row, list(self._cells)) for row in rows)
            self.hidden_rows.update(rows if self._is_hidden else ())
        self._row += self._repeats


class _Content:
    def __init__(self, wanted: str | None, allowance: Allowance) -> None:
        self._wanted, self._allowance = wanted, allowance
        self.is_spreadsheet = False
        self.is_visible: dict[str, bool] = {}
        self.tables: dict[str, _Table] = {}
        self._style, self._hidden_styles = "", set[str]()
        self._table: _Table | None = None
        #: The open cell's attributes, and the tags that are open within it.
        self._cell: Attributes | None = None
        self._within: list[str] = []
        self._text: list[str] = []
        self.parser = xml_parser(self._start)
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._add_text

    def _start(self, name: str, given: Attributes) -> None:
        tag, attributes = local(name), {local(key): value for key, value in given.items()}
        if self._cell is not None:
            self._start_within_cell(tag, attributes)
        elif self._table and tag in _CELLS:
            self._cell, self._text = attributes, []
        elif self._table and tag == "table-row":
            self._table.start_row(attributes)
        elif self._table and tag == "table-column":
            self._table.describe_columns(attributes)
        elif tag == "table" and "name" in attributes:
            self._start_table(attributes["name"], attributes.get("style-name", ""))
        elif tag == "style":
            self._style = attributes.get("name", "")
        elif tag == "table-properties" and attributes.get("display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == "spreadsheet":
            self.is_spreadsheet = True

    def _start_table(self, name: str, style: str) -> None:
        self.is_visible[name] = style not in self._hidden_styles
        if name == self._wanted or (self._wanted is None and self.is_visible[name]):
            self._table = self.tables[name] = _Table(name, self._allowance)

    def _start_within_cell(self, tag: str, attributes: Attributes) -> None:
        if tag == "p" and not self._within and self._text:
            self._text.append("\n")
        self._within.append(tag)
        if tag in _BLANKS:
            self._allowance.spend_text(count := _count(attributes, "c"))
            self._add_text(_BLANKS[tag] * count)

    def _add_text(self, piece: str) -> None:
        if self._within[:1] == ["p"]:  # and not a comment's or a drawing's
            self._text.append(piece)

    def _end(self, name: str) -> None:
        if self._within:
            self._within.pop()
        elif self._table and self._cell is not None:
            self._table.add_cell(self._cell, _value(self._cell, "".join(self._text)))
            self._cell = None
        elif self._table and local(name) == "table-row":
            self._table.end_row()
        elif self._table and local(name) == "table":
            with naming(self._table.name):
                self._table.close()
            self._table = None


def _count(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _value(cell: Attributes, shown: str) -> Any:
    kind = cell.get("value-type")
    if kind in ("float", "percentage", "currency") and "value" in cell:
        return _number(cell, shown)
    if kind == "date" and "date-value" in cell:
        moment = datetime.datetime.fromisoformat(cell["date-value"])
        return moment if "T" in cell["date-value"] else moment.date()
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get("time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        time = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        if parts[1] or time.days:
            return -time if parts[1] else time
        return (datetime.datetime.min + time).time()
    if kind == "boolean":
        return cell.get("boolean-value", "").lower() == "true"
    if kind != "string" and "formula" in cell and not shown:
        return UNCALCULATED
    return shown or cell.get("string-value", "")


def _number(cell: Attributes, shown: str) -> Any:
    """The file has the text that a cell shows, so its format need not be looked up."""
    value, is_percentage = float(cell["value"]), cell["value-type"] == "percentage"
    is_code = _CODE.fullmatch(shown) and not currency_in(shown)
    if is_code and int(re.sub(r"\D", "", shown)) == value:
        return shown
    digits = _SHOWN_NUMBER.search(shown)
    words = shown.replace(digits[0], " ", 1) if digits else ""
    if is_percentage:
        words = words.replace("%", " ")
    readings = parse_numeral(digits[0]).readings.values() if digits and words else ()
    if not digits or (readings and all(_SCALED * number < abs(value) for number in readings)):
        words = currency_in(shown) or ""
    if not currency_in(words):
        words = f"{cell.get('currency', '')} {words}"
    words = words.strip() if re.search(r"[^\s()+−-]", words) else ""
    return CellFormat(is_percentage, words, is_formula="formula" in cell).applied_to(value)
