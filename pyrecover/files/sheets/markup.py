"""Tables in web pages, which many systems export under the name .xls."""

import email
import re
from html.parser import HTMLParser

from pyrecover.errors import InputError
from pyrecover.files.sheets.books.sheet import Allowance, SheetScan
from pyrecover.files.sheets.grid import Fit, Grid, TableLimits, best_grid
from pyrecover.files.text import decode

# Enough of a file's start to hold its declarations.
_START_BYTES = 4096
# HTML allows a cell no more columns than this. The same is taken for rows.
_WIDEST_SPAN = 1000
_HTML = re.compile(rb"\s*<(!doctype html|html|head|meta|body|table|style|div|\?xml|!--)", re.I)
_MIME = re.compile(rb"\s*(MIME-Version|From: <Saved by|Content-Type: multipart)", re.I)
_CHARSET = re.compile(rb"<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*[\"']?([\w-]+)", re.I)
_OTHER_XML = {
    b"urn:schemas-microsoft-com:office:spreadsheet": "an XML Spreadsheet 2003",
    b"urn:oasis:names:tc:opendocument": "a flat OpenDocument file",
}


def is_markup(data: bytes) -> bool:
    start = _start(data)
    return bool(_HTML.match(start) or _MIME.match(start))


def _start(data: bytes) -> bytes:
    """The start as ASCII, without the byte-order mark and the zeros that Unicode may add."""
    return data[:_START_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def read_markup(data: bytes, fit: Fit, encoding: str | None, limits: TableLimits) -> Grid:
    """The one table in an HTML page or a web archive whose header fits best."""
    start = _start(data)
    if not re.search(rb"<html", start, re.I) and not _MIME.match(start):
        for namespace, name in _OTHER_XML.items():
            if namespace in start:
                raise InputError(f"It is {name}. Open it, and save it as .xlsx or CSV.")
    parser, notices = _Tables(limits), []
    for page, charset in _pages(data):
        declared = _CHARSET.search(_start(page))
        decoded = decode(page, "It", encoding or charset or (declared and declared[1].decode()))
        notices += [decoded.notice("It")] if decoded.guess else []
        try:
            parser.feed(decoded.text)
        except AssertionError as error:  # how html.parser refuses a broken declaration
            raise InputError(f"It is a damaged web page ({error}). Export it again.") from None
    parser.close()
    grids = {f"table {n}": table.finished() for n, table in enumerate(parser.tables, 1)}
    if not grids:
        raise InputError("It is a web page or XML with no table. Save the data as .xlsx or CSV.")
    grid = best_grid(grids.items(), fit, "Save the one to read in a file of its own.")
    return grid._replace(notices=tuple(notices[:1]))


def _pages(data: bytes) -> list[tuple[bytes, str | None]]:
    if not _MIME.match(_start(data)):
        return [(data, None)]
    message = email.message_from_bytes(data.lstrip(b"\xef\xbb\xbf \r\n"))
    parts = (part for part in message.walk() if part.get_content_type() == "text/html")
    pages = ((part.get_payload(decode=True), part.get_content_charset()) for part in parts)
    # Excel declares ASCII for a part, and then names the real code page within it.
    return [(p, None if c == "us-ascii" else c) for p, c in pages if p and isinstance(p, bytes)]


class _Table(SheetScan):
    """One table while it is parsed. A cell that spans several counts as a merge."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__(allowance)
        self._rows: dict[int, list[str]] = {}
        self._row, self._column, self._next_column = -1, 0, 0
        #: For each column, the last row that a cell from above reaches down to.
        self._taken_until: dict[int, int] = {}
        #: The pieces of the open cell's text.
        self.text: list[str] | None = None

    def start_row(self) -> None:
        self.end_cell()
        self._row, self._next_column = self._row + 1, 0

    def start_cell(self, rows: int, columns: int) -> None:
        self.end_cell()
        row, column = max(self._row, 0), self._next_column
        while self._taken_until.get(column, -1) >= row:
            column += 1
        self._row, self._column, self._next_column, self.text = row, column, column + columns, []
        if rows > 1 or columns > 1:
            self.reach(row + rows - 1, column + columns - 1)
            self.merges.append((row, row + rows - 1, column, column + columns - 1))
        if rows > 1:
            self._taken_until.update(dict.fromkeys(range(column, column + columns), row + rows - 1))

    def end_cell(self) -> None:
        if text := " ".join("".join(self.text or ()).split()):
            self.filled_rows += self._row not in self._rows
            self.reach(self._row, self._column)
            cells = self._rows.setdefault(self._row, [])
            cells += [*[""] * (self._column - len(cells)), text]
        self.text = None

    def finished(self) -> Grid:
        self.end_cell()
        self.close()
        return self.grid(self._rows)


class _Tables(HTMLParser):
    def __init__(self, limits: TableLimits) -> None:
        super().__init__()
        self._allowance = Allowance(limits)
        self.tables: list[_Table] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_Table(self._allowance))
            self.tables.append(self._open[-1])
        elif self._open and tag == "tr":
            self._open[-1].start_row()
        elif self._open and tag in ("td", "th"):
            named = dict(attrs)
            self._open[-1].start_cell(_span(named.get("rowspan")), _span(named.get("colspan")))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag == "sup":  # so that 12 with footnote 1 does not become 121
            self.handle_data("^")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th"):
            self._open[-1].end_cell()

    def handle_data(self, data: str) -> None:
        if self._open and (text := self._open[-1].text) is not None:
            text.append(data)


def _span(value: str | None) -> int:
    digits = re.match(r"\s*([0-9]{1,9})", value or "")
    return min(max(int(digits[1]), 1), _WIDEST_SPAN) if digits else 1
