"""Workbooks of every format are read as a spreadsheet shows them."""

import datetime
import random
import re
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from pyrecover import InputError, Params
from pyrecover.files.catalogue import load_catalogue
from pyrecover.files.inputs import Reading
from tests.files.workbooks import (
    cells_of_looks,
    rewritten,
    write_looks,
    write_ods,
    write_xlsb,
    write_zip,
)

SAMPLES = Path(__file__).parent / "samples"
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


def load(path, **options):
    return load_catalogue(path, Reading(defaults=Params.example().to_dict(), **options))


def read(path, **options):
    return load(path, **options).products


@pytest.fixture(params=["xlsx", "xlsb", "xls", "ods"])
def looks(request, tmp_path):
    path = tmp_path / f"looks.{request.param}"
    if request.param == "xlsx":
        return write_looks(path)
    if request.param == "xlsb":
        return write_xlsb(path, cells_of_looks())
    path.write_bytes((SAMPLES / path.name).read_bytes())
    return path


def test_every_format_tells_what_its_cells_show(looks):
    catalogue = load(looks)
    padded, mixed, broken, formula = catalogue.products
    assert [product.sku for product in catalogue.products] == ["00101", "K-007", "H", "F"]
    assert (catalogue.time_unit, padded.params.demand_rate, padded.params.price) == (
        "week",
        12,
        129.5,
    )
    assert padded.cells[1] == "12 per week"
    assert "mixes $ and €" in mixed.fault
    assert "'#DIV/0!' is not a number" in broken.fault
    assert broken.cells[4] == 0.002  # merged
    assert (formula.params.price, formula.params.salvage_value) == (2500, 0)
    for notice in ("'30%' is read as 0.3", "formula is worth 0", "too: row 4", "too: column D"):
        assert notice in " ".join(catalogue.notices)


@pytest.mark.parametrize("name", ["looks.xls", "looks.ods"])
def test_a_hidden_sheet_is_read_when_it_is_named(name):
    cells = [product.cells[-1] for product in read(SAMPLES / name, sheet="Old")]
    assert cells == [True, datetime.date(2024, 5, 1)]


def test_calamine_finds_the_formats_of_an_xlsb_where_the_survey_does(tmp_path):
    cells = [(0, 0, "price", ""), (1, 0, 45413, "yyyy-mm-dd")]
    assert "2024-05-01 is a date" in read(write_xlsb(tmp_path / "t.xlsb", cells))[0].fault


@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: xml.replace('"', "'"),
        lambda xml: re.sub(r' r="[A-Z]*\d+"', "", xml),
        lambda xml: re.sub(r"<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("<v>", "\n  <v >").replace('hidden="1"', 'hidden="true"'),
    ],
    ids=["single quotes", "no references", "a prefix", "spaces and words"],
)
def test_any_legal_xml_means_the_same(tmp_path, respell):
    path = write_looks(tmp_path / "t.xlsx")
    expected = load(path)
    assert load(rewritten(path, "xl/worksheets/sheet1.xml", respell)) == expected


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
    with pytest.raises(InputError, match=r"'Old' and 'New' each hold .*--sheet"):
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


def test_under_a_percent_header_only_a_small_bare_number_is_ambiguous(tmp_path):
    def as_percentage(book):
        book["Data"]["A4"].number_format = "0%"

    table = [["Interest rate (%)"], [0.5], [10], [0.05]]
    small, large, formatted = read(save(tmp_path / "t.xlsx", as_percentage, Data=table))
    assert "may mean 0.5% or 50%" in small.fault
    assert (large.params.interest_rate, formatted.params.interest_rate) == (0.1, 0.05)
    assert (large.cells, formatted.cells) == ([10], [5])  # as the heading says, in the results


def test_an_ods_formula_without_a_result_and_a_comment(tmp_path):
    comment = "<o:annotation><x:p>net</x:p></o:annotation>"
    rows = [
        f"<t:table-cell>{comment}<x:p>price</x:p></t:table-cell>",
        '<t:table-cell t:formula="=1"/>',
    ]
    path = write_ods(tmp_path / "t.ods", "".join(f"<t:table-row>{x}</t:table-row>" for x in rows))
    assert "formula has no result" in read(path)[0].fault


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"content.xml": "x", "META-INF/manifest.xml": "<m><encryption-data/></m>"}, "password"),
        ({"content.xml": "<text/>"}, "another kind"),
        ({"Index/Document.iwa": ""}, "Numbers"),
        ({"products.csv": "price"}, "Unpack it"),
    ],
)
def test_other_archives_are_named(tmp_path, parts, cause):
    with pytest.raises(InputError, match=cause):
        read(write_zip(tmp_path / "t.ods", parts))


def test_a_damaged_workbook_is_refused_or_read_right(looks):
    sound, expected = looks.read_bytes(), read(looks)
    refusals = 0
    for place in random.Random(0).sample(range(4, len(sound)), 100):
        looks.write_bytes(sound[:place] + bytes([sound[place] ^ 0x55]) + sound[place + 1 :])
        try:
            products = read(looks)
        except InputError:
            refusals += 1
        else:  # an .xls has no checksum, so there a changed figure cannot show
            assert products == expected or looks.suffix == ".xls"
    assert refusals > 3
