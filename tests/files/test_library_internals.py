"""The private names of xlrd and XlsxWriter that are used. Run this before raising their bounds."""

from pathlib import Path
from struct import unpack_from

import xlrd
import xlsxwriter

START_OF_SHEET = 0x0809


def test_xlrd_keeps_where_each_sheet_starts_and_whether_it_is_visible():
    data = (Path(__file__).parent / "samples/looks.xls").read_bytes()
    book = xlrd.open_workbook(file_contents=data, on_demand=True)
    starts = [unpack_from("<H", book.mem, position)[0] for position in book._sh_abs_posn]
    assert starts == [START_OF_SHEET] * book.nsheets
    assert any(book._sheet_visibility)
    assert book._sheet_visibility == [sheet.visibility for sheet in book.sheets()]


def test_xlsxwriter_keeps_the_file_of_each_sheets_rows(tmp_path):
    options = {"constant_memory": True, "tmpdir": tmp_path}
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", options) as book:
        rows = book.add_worksheet().row_data_fh
        assert not rows.closed
    assert rows.closed
