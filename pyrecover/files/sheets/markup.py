"""Tables in web pages, which many systems export under the name .xls."""

import email
import re
from html.parser import HTMLParser

from pyrecover.errors import InputError
from pyrecover.files.sheets.grid import Fit, Grid, Limits, Row, best_grid
from pyrecover.files.text import decode

# Enough of a file's start to hold its declarations.
_START_BYTES = 4096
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


def read_markup(data: bytes, fit: Fit, encoding: str | None, limits: Limits) -> Grid:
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
    grids = {f"table {n}": table.grid() for n, table in enumerate(parser.tables, 1)}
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


class _Table:
    """One table while it is parsed. A cell that spans several fills them all."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._cells: dict[int, dict[int, list[str]]] = {}
        self._row = self._column = self._width = self._filled = 0
        #: The pieces of the open cell's text.
        self.text: list[str] | None = None

    def start_row(self) -> None:
        self._row, self._column, self.text = self._row + 1, 0, None

    def start_cell(self, rows: int, columns: int) -> None:
        while self._column in self._cells.get(self._row, ()):
            self._column += 1
        self._width = max(self._width, self._column + columns)
        self._filled += rows * columns
        self._limits.require(self._row, max(self._filled, (self._row + rows) * self._width))
        self.text = []
        for row in range(self._row, self._row + rows):
            spanned = range(self._column, self._column + columns)
            self._cells.setdefault(row, {}).update(dict.fromkeys(spanned, self.text))

    def grid(self) -> Grid:
        rows = (
            Row(number, [" ".join("".join(cells.get(c, ())).split()) for c in range(self._width)])
            for number, cells in sorted(self._cells.items())
            if number <= self._row
        )
        return Grid([row for row in rows if any(row.cells)])


class _Tables(HTMLParser):
    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._limits = limits
        self.tables: list[_Table] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_Table(self._limits))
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
            self._open[-1].text = None

    def handle_data(self, data: str) -> None:
        if self._open and (text := self._open[-1].text) is not None:
            text.append(data)


def _span(value: str | None) -> int:
    """HTML allows no more than 1,000 columns to a cell, and this takes the same for rows."""
    digits = re.match(r"\s*([0-9]{1,9})", value or "")
    return min(max(int(digits[1]), 1), 1000) if digits else 1
