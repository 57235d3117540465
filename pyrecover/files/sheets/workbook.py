"""Reading the sheet of products from an Excel or OpenDocument workbook."""

import io
import zlib
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.sheets.grid import USUAL_LIMITS, Fit, Grid, Limits, Row, best_grid, plain
from pyrecover.files.sheets.xlsx_survey import survey

MAX_UNPACKED_BYTES = 1_000_000_000

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Judged by the contents, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLE))


def read_workbook(
    data: bytes, fit: Fit, sheet: str | None = None, limits: Limits = USUAL_LIMITS
) -> Grid:
    """The rows of `sheet`, or else of the one visible sheet whose header names most parameters."""
    try:
        archive = _xlsx_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is None:
            return _best_sheet(book, archive, fit, limits)
        if sheet not in book.sheet_names:
            raise unknown_name("sheet", sheet, book.sheet_names)
        return _read_sheet(book, archive, sheet, limits)
    except PasswordError:
        raise InputError("The workbook has a password. Save a copy without one.") from None
    except (CalamineError, BadZipFile, ParseError, LookupError, OSError, zlib.error) as error:
        raise InputError(
            f"The file is damaged, locked or no workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _xlsx_archive(data: bytes) -> ZipFile | None:
    if not data.startswith(_ZIP):
        return None
    archive = ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the sheet of products on its own, or split it."
        )
    return archive if "xl/workbook.xml" in archive.namelist() else None


def _best_sheet(book: CalamineWorkbook, archive: ZipFile | None, fit: Fit, limits: Limits) -> Grid:
    grids = (
        (sheet.name, _read_sheet(book, archive, sheet.name, limits))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    )
    return best_grid(grids, fit, "Choose one with --sheet.")


def _read_sheet(book: CalamineWorkbook, archive: ZipFile | None, name: str, limits: Limits) -> Grid:
    try:
        shown = survey(archive, name, limits) if archive else {}
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        limits.require(0, (last_row + 1) * (last_column + 1))
    except InputError as error:
        raise InputError(f"Sheet {name!r}: {error}") from None
    cells: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), text in shown.items():
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = text
    rows = (Row(number, list(map(_tidied, row))) for number, row in enumerate(cells, 1))
    return Grid([row for row in rows if row.cells.count("") < len(row.cells)])


def _tidied(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else plain(cell)
