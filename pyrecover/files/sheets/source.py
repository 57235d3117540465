"""The grid of any file that holds a table, judged by its contents and not by its name."""

from pyrecover.errors import InputError
from pyrecover.files.sheets.delimited import read_delimited
from pyrecover.files.sheets.grid import (
    ANY_SHEET,
    USUAL_LIMITS,
    Fit,
    Grid,
    SheetChoice,
    TableLimits,
    is_sideways,
    turned,
)
from pyrecover.files.sheets.markup import is_markup, read_markup
from pyrecover.files.sheets.workbook import is_workbook, read_workbook
from pyrecover.files.text import PathLike, decode, read_bytes


def read_grid(
    path: PathLike,
    fit: Fit,
    *,
    sheet: SheetChoice = ANY_SHEET,
    encoding: str | None = None,
    limits: TableLimits = USUAL_LIMITS,
    may_turn: bool = False,
) -> Grid:
    """The cells of the table at `path`. `fit` picks the delimiter, or the sheet.

    With `may_turn`, a table whose header runs down the side is turned upright.
    """
    data = read_bytes(path)
    if sheet.named is not None and not is_workbook(data):
        raise InputError(
            f"{path} is a text file, so it has no sheet {sheet.named!r}. Leave out --sheet."
        )
    decoded = decode(data, path, encoding) if is_delimited(data) else None
    try:
        if decoded:
            grid = read_delimited(decoded.text, fit, limits)
        elif is_workbook(data):
            grid = read_workbook(data, fit, sheet, limits)
        else:
            grid = read_markup(data, fit, encoding, limits)
        if may_turn and is_sideways(grid, fit):
            grid = turned(grid)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if decoded and decoded.guess:
        return grid._replace(notices=(decoded.notice(path), *grid.notices))
    return grid


def is_delimited(data: bytes) -> bool:
    """Whether a file that starts with `data` is plain text, and no workbook or web page."""
    return not is_workbook(data) and not is_markup(data)
