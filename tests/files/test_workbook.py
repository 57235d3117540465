"""Excel files, written here by openpyxl and XlsxWriter, are read as Excel shows them."""

import datetime
import random

import openpyxl
import pytest
import xlsxwriter

from pyrecover import InputError, Params
from pyrecover.files.catalogue import read_catalogue

TABLE = [["SKU", "Demand rate", "Price"], ["00123", 0.7, 1.234], [23203, "2,5", 8]]


def save(path, tweak=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": TABLE}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if tweak:
        tweak(book)
    book.save(path)
    return path


def read(path, **options):
    return read_catalogue(path, defaults=Params.example().to_dict(), **options).products


@pytest.mark.parametrize("name", ["t.xlsx", "misnamed.csv"])
def test_a_table_behind_notes_and_below_a_title(tmp_path, name):
    offset = [[], ["Plan"], *([None, *row] for row in TABLE)]
    products = read(save(tmp_path / name, Notes=[["Price", "is net"]], Data=offset))
    assert [(p.row, str(p.cells[0]), p.params.demand_rate, p.params.price) for p in products] == [
        (4, "00123", 0.7, 1.234),
        (5, "23203", 2.5, 8),
    ]


def test_two_sheets_of_products_need_a_choice_unless_one_is_hidden(tmp_path):
    path = save(tmp_path / "t.xlsx", Old=TABLE, New=TABLE[:2])
    with pytest.raises(InputError, match=r"'Old' and 'New' each hold products.*--sheet"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read(path, sheet="new")
    assert len(read(path, sheet="New")) == 1
    save(path, lambda book: setattr(book["Old"], "sheet_state", "hidden"), New=TABLE[:2], Old=TABLE)
    assert len(read(path)) == 1


@pytest.mark.parametrize(
    ("code", "shown"), [("0000000", "0023203"), ("000\\-0000", "002-3203"), ("00", "23203")]
)
def test_a_code_keeps_the_zeros_that_its_format_shows(tmp_path, code, shown):
    path = save(tmp_path / "t.xlsx", lambda b: setattr(b["Data"]["A3"], "number_format", code))
    assert read(path)[1].cells[0] == shown


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        (datetime.date(2024, 5, 1), "is a date"),
        (True, "truth value"),
        ("=1+1", "formula has no result"),
    ],
)
def test_cells_that_hold_no_number(tmp_path, cell, cause):
    products = read(save(tmp_path / "t.xlsx", Data=[*TABLE, ["X", 1, cell]]))
    assert [bool(product.params) for product in products] == [True, True, False]
    assert "column C (Price)" in products[2].fault
    assert cause in products[2].fault


def test_the_zero_stored_for_an_uncalculated_formula_is_not_a_price(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["price", "=2+3"])
        sheet.write_formula(2, 0, "=3+4", None, 7)
    uncalculated, calculated = read(tmp_path / "t.xlsx")
    assert "formula has no result" in uncalculated.fault
    assert calculated.params.price == 7


def test_a_bare_number_under_a_percent_header_is_ambiguous(tmp_path):
    [product] = read(save(tmp_path / "t.xlsx", Data=[["Interest rate (%)"], [0.5]]))
    assert "may mean 0.5% or 50%" in product.fault


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["price", 5])
        sheet.write("XFD1048576", "x")
    with pytest.raises(InputError, match="stray cells"):
        read(tmp_path / "t.xlsx")


def test_a_damaged_workbook_is_refused_or_read_right(tmp_path):
    path = save(tmp_path / "t.xlsx")
    sound, expected = path.read_bytes(), read(path)
    refusals = 0
    for place in random.Random(0).sample(range(4, len(sound)), 300):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x55]) + sound[place + 1 :])
        try:
            assert read(path) == expected
        except InputError:
            refusals += 1
    assert refusals > 30
