"""What calamine does not tell about an .xlsx sheet: its size before loading, and how cells show."""

import posixpath
import re
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

from pyrecover.files.sheets.grid import UNCALCULATED, Limits

# A pattern reads a large sheet several times faster than an XML parser. Empty cells don't match.
_CELL = re.compile(
    rb'<(?:\w+:)?c\s([^>]*?)\br="([A-Z]{1,3})(\d+)"([^>]*+)(?<!/)>(.*?)</(?:\w+:)?c>', re.S
)
_STYLE = re.compile(rb'\bs="(\d+)"')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CODE_FORMAT = re.compile(r"0[0\- ]*0")


def survey(archive: ZipFile, sheet: str, limits: Limits) -> dict[tuple[int, int], str]:
    """The text shown by cells whose stored value would mislead, by (row, column) from 0.

    Those are errors, codes padded with zeros by their format, and formulas that were never
    calculated. Refuses a sheet that is too large, since calamine allocates its whole rectangle.
    """
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # Programs that write formulas without calculating them store 0 and set this flag.
    is_stale = workbook.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    code_formats = _code_formats(archive)
    shown = {}
    rows = last_row = height = width = 0
    for cell in _CELL.finditer(archive.read(_part_of(archive, workbook, sheet))):
        row, column = int(cell[3]), _column_number(cell[2])
        if row != last_row or column > width:
            rows, last_row = rows + (row != last_row), row
            height, width = max(height, row), max(width, column)
            limits.require(rows, height * width)
        attributes, content = cell[1] + cell[4], cell[5]
        if b't="e"' in attributes:
            shown[row - 1, column - 1] = _stored(content)
        elif is_stale and _FORMULA.search(content) and _stored(content) in ("", "0"):
            shown[row - 1, column - 1] = UNCALCULATED
        elif code_formats and (style := _STYLE.search(attributes)):
            is_number = b't="' not in attributes or b't="n"' in attributes
            if is_number and int(style[1]) in code_formats and _stored(content).isdigit():
                shown[row - 1, column - 1] = _padded(_stored(content), code_formats[int(style[1])])
    return shown


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _stored(content: bytes) -> str:
    value = _VALUE.search(content)
    return value[1].decode(errors="replace") if value else ""


def _padded(digits: str, code_format: str) -> str:
    """123 in the format 00-000 shows as 00-123."""
    places = code_format.count("0")
    digits = digits.zfill(places)
    return digits[:-places] + code_format.replace("0", "{}").format(*digits[-places:])


def _part_of(archive: ZipFile, workbook: ElementTree.Element, sheet: str) -> str:
    entries = {entry.get("name"): entry for entry in workbook.iterfind("{*}sheets/{*}sheet")}
    ids = {key.rpartition("}")[2]: value for key, value in entries[sheet].items()}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {link.get("Id"): link.attrib["Target"] for link in links}[ids["id"]]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _code_formats(archive: ZipFile) -> dict[int, str]:
    """The cell styles that pad a number with zeros, such as 00000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {
        entry.get("numFmtId"): re.sub(r'[\\"]', "", entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    by_style = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")]
    return {style: code for style, code in enumerate(by_style) if _CODE_FORMAT.fullmatch(code)}
