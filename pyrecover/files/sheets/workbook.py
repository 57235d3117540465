"""Reading the one table from an Excel or OpenDocument workbook."""

from collections.abc import Iterator

from pyrecover.errors import InputError
from pyrecover.files.sheets.books.archive import ZippedBook
from pyrecover.files.sheets.books.sheet import Allowance
from pyrecover.files.sheets.grid import (
    ANY_SHEET,
    USUAL_LIMITS,
    Fit,
    Grid,
    SheetChoice,
    TableLimits,
    best_grid,
)

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Judged by the contents, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLE))


def read_workbook(
    data: bytes, fit: Fit, sheet: SheetChoice = ANY_SHEET, limits: TableLimits = USUAL_LIMITS
) -> Grid:
    """The rows of `sheet`, or else of the one visible sheet whose header fits best."""
    allowance = Allowance(limits)
    grids = _sheets(data, sheet.named, allowance)
    if sheet.named is not None:
        return best_grid(grids, fit, sheet.remedy)._replace(other_sheets=allowance.passed_over)
    return best_grid(
        (named for named in grids if named[0] not in sheet.excluded), fit, sheet.remedy
    )


def _sheets(data: bytes, wanted: str | None, allowance: Allowance) -> Iterator[tuple[str, Grid]]:
    # Every command would pay for loading the libraries, and few read a workbook.
    from pyrecover.files.sheets.books import excel, ods, xls, xlsb, xlsx

    try:
        if data.startswith(_OLE):
            yield from xls.read_sheets(data, wanted, allowance)
        elif xlsx.WORKBOOK in (archive := ZippedBook(data)):
            yield from excel.read_sheets(data, xlsx.XlsxScanner(archive).scan, wanted, allowance)
        elif xlsb.WORKBOOK in archive:
            yield from excel.read_sheets(data, xlsb.XlsbScanner(archive).scan, wanted, allowance)
        elif ods.CONTENT in archive:
            yield from ods.read_sheets(archive, wanted, allowance)
        else:
            raise InputError(_of_another_archive(archive))
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # Damage can trip the libraries anywhere, and calamine's panics are no `Exception`.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The file is damaged or no workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _of_another_archive(archive: ZippedBook) -> str:
    if "Index/Document.iwa" in archive:
        return "It is a Numbers file. Export it to Excel or CSV."
    return "It is a zip archive or a document, and no workbook. Unpack it, or save it as .xlsx."
