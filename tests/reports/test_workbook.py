"""The workbook, read back by another library."""

import datetime
import zipfile

import openpyxl
import pytest

from pyrecover.files.writers import Table
from pyrecover.reports.workbook import write_workbook
from tests.reports.samples import HOSTILE, morning


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "plan.xlsx"
    write_workbook(path, morning(), {"Only in the log": Table(["sku"], [["9"]])})
    return openpyxl.load_workbook(path)


def cells(sheet, row):
    return {heading.value: cell for heading, cell in zip(sheet[1], sheet[row], strict=True)}


def test_the_first_sheet_is_short_and_leads_with_the_risk(book):
    sheet = book.worksheets[0]
    first = cells(sheet, 2)
    assert (sheet.title, list(first)[:4]) == (
        "Actions",
        ["sku", "description", "runs_out_on", "margin_at_risk"],
    )
    assert len(first) <= 17
    assert [first[name].value for name in ("sku", "runs_out_on", "order_now")] == [
        "00123",
        datetime.datetime(2026, 1, 12),
        300,
    ]
    hidden = [size for size in sheet.column_dimensions.values() if size.hidden]
    names = {sheet.cell(1, n).value for size in hidden for n in range(size.min, size.max + 1)}
    assert names == {"scrap_now", "clear_now", "excess_units"}


def test_it_filters_freezes_and_marks(book):
    sheet = book["Actions"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("C2", sheet.dimensions)
    assert [cells(sheet, row)["reason"].fill.fill_type for row in (2, 4)] == [None, "solid"]
    assert cells(sheet, 2)["runs_out_on"].fill.fill_type == "solid"


def test_no_column_is_lost_and_text_stays_text(book):
    results, details = morning(), book["Details"]
    first = cells(details, 2)
    assert {*results.columns, *results.entries[0].own} <= first.keys()
    assert (first["status"].value, first["result_status"].value) == ("active", "ok")
    failed = cells(book["Actions"], 4)
    assert (failed["sku"].value, failed["sku"].data_type) == (f"={HOSTILE}", "s")


def test_the_other_sheets_give_the_totals_the_periods_and_the_meanings(book):
    names = ["Actions", "Summary", "Details", "By period", "Only in the log", "Legend"]
    assert book.sheetnames == names
    assert dict(book["Summary"].values)["To spend today"] == 3700
    assert cells(book["By period"], 3)["demand"].value == 60
    assert {*morning().columns, "end_serviceable"} <= dict(book["Legend"].values).keys()


def test_the_totals_stand_above_the_headings_of_the_first_sheet(tmp_path):
    write_workbook(tmp_path / "plan.xlsx", morning(), {})
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as parts:
        assert b"drawing1.xml" in parts.read("xl/worksheets/_rels/sheet1.xml.rels")
        assert b"To spend today: 3,700" in parts.read("xl/drawings/drawing1.xml")
