"""Tables of costs, as planners type and save them."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

import pyrecover as pr
from pyrecover.files.readers.costs import read_costs
from pyrecover.model.params import PAPER_FIELDS

SAMPLES = Path(__file__).parent / "samples"
FIELDS = [field for field in PAPER_FIELDS if field != "discount_factor"]
K101, K102, K103 = (
    pr.Params(**dict(zip(FIELDS, figures, strict=True)))
    for figures in [
        (4, 2, 3, 3, 0.6, 0.25, 129.9, 6, 71.5, 24.5, 0.002),
        (3, 1.5, 2, 3, 0.45, 0.2, 89.9, -8, 52.5, 19.5, 0.002),
        (2, 1, 1.5, 2, 0.5, 0.2, 99.9, 4, 55.5, 20.5, 0.002),
    ]
)
WEEK = 7 / 365
YEARLY = {"h1": 31 * WEEK, "h2": 13 * WEEK, "alpha": 0.1 * WEEK}

#: Each row's parameters, or a part of its fault.
EXPECTED = {
    "accounting-zero.csv": [K101.replace(S=0), K102.replace(S=0)],
    "codes.xls": [K101, "'#N/A'", "'#DIV/0!'"],
    "currency-format.xlsx": ["mixes $ and €"],
    "ditto.csv": [K101, K102, K103],
    "duplicate-sku.csv": [K101, K101.replace(R=139.9)],
    "fee-with-sign.csv": [K101.replace(S=-8)],
    "footer.csv": [K101, K102],
    "formula-flag-true.xlsx": ["never calculated", K102],
    "formula-resaved-libreoffice.xlsx": [K101.replace(cR=0), K102],
    "formula-zero-point-zero.xlsx": ["never calculated", K102],
    "hidden-row.xlsx": [K101, K102, K103],
    "html.xls": [K101, K102],
    "long-sku.xlsx": [K101, K102, K103],
    "lookup-key.csv": [K101, K102, K103],
    "merged-sku.xlsx": [K101, K102, K103],
    "merged-values.xlsx": [K101, K102.replace(mu1=3), K103],
    "odoo-apostrophe.csv": [K101, K102],
    "sap-list.txt": [K101, K102],
    "sheet-case.xlsx": [K101, K102],
    "subtotals.csv": [K101, K102, K103],
    "synonyms-few.csv": [K101],
    "synonyms.csv": [K101, K102],
    "total-label.csv": [K101, K102],
    "transposed.csv": [K101, K102],
    "two-row-header.xlsx": [K101, K102],
    "units-row-above.csv": [K101.replace(**YEARLY), K102.replace(**YEARLY)],
    "units-row-below.csv": [K101.replace(**YEARLY), K102.replace(**YEARLY)],
    "whole-amount-dash.csv": [K101, K103],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_is_read_as_it_was_meant(name):
    for product, expected in zip(read_costs(SAMPLES / name).products, EXPECTED[name], strict=True):
        if isinstance(expected, str):
            assert expected in product.fault
        else:
            assert product.params().to_dict() == pytest.approx(expected.to_dict(), rel=1e-14)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("password.xlsx", "password"),
        ("mhtml.xls", "Save it as .xlsx"),
        ("units-short.csv", "return_holding_cost has no unit of time"),
    ],
)
def test_a_sample_is_refused_with_its_cause(name, cause):
    with pytest.raises(pr.InputError, match=cause):
        read_costs(SAMPLES / name)


@pytest.mark.parametrize(
    ("name", "words"),
    [("formula-resaved-libreoffice.xlsx", "recalculate"), ("hidden-row.xlsx", "Hidden rows")],
)
def test_what_a_workbook_conceals_is_told(name, words):
    assert words in " ".join(map(str, read_costs(SAMPLES / name).messages))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("long-sku.xlsx", ["4099999000017", "4099999000024", "000000000010002345"]),
        ("lookup-key.csv", ["K-101 / North", "K-101 / South", "K-103 / North"]),
        ("merged-sku.xlsx", ["K-101 / North", "K-101 / South", "K-103 / North"]),
    ],
)
def test_keys(name, keys):
    assert [product.key for product in read_costs(SAMPLES / name).products] == keys


TYPED = """\
SKU,Make or buy,Sales price,Unit cost,Lead time (weeks),MOQ,Order cost,Line capacity per week,\
Refurb cost,Refurb capacity per week,Scrap value,Holding cost (% per year)
A,Buy,129,71,10,100,200,,24,10,6,22
B,Buy,9,3.5,4,200,50,,,,,22
C,Make,349,205,1,,,30,70,3,22,22
D,Make,199,110,,,,,,,,22
"""


def test_a_table_as_a_planner_types_it(write):
    bought, plain, made, lacking = read_costs(write(TYPED)).products
    rates, storage = {"demand_rate": 12, "return_rate": 2}, (0.22 - 0.10) * WEEK
    assert bought.params(rates).to_dict() == pytest.approx(
        rates
        | {"price": 129, "purchase_cost": 71, "lead_time": 10, "minimum_order": 100}
        | {"purchase_fixed_cost": 200, "remanufacturing_cost": 24, "remanufacturing_rate": 10}
        | {"salvage_value": 6, "interest_rate": 0.1 * WEEK}
        | {"serviceable_holding_cost": 71 * storage, "return_holding_cost": (71 - 24) * storage}
    )
    assert (plain.params(rates).return_rate, plain.params(rates).manufacturing_rate) == (0, 0)
    assert (made.params(rates).manufacturing_cost, made.params(rates).is_bought) == (205, False)
    assert "no manufacturing_rate" in lacking.fault


def test_a_holding_rate_includes_the_interest_that_is_given(write):
    product = read_costs(write(TYPED), given={"interest_rate": "4%"}).products[0]
    rates = {"demand_rate": 1}
    params = product.params(rates)
    assert params.serviceable_holding_cost == pytest.approx(71 * 0.18 * WEEK)
    with pytest.raises(pr.InputError, match="includes interest"):
        read_costs(write(TYPED), given={"interest_rate": "30%"}).products[0].params(rates)


def test_flags_win_over_a_log_which_wins_over_the_table(costs_of):
    [product] = costs_of("sku,demand_rate,return_rate\nA,8,2\n", given={"demand_batch": 3}).products
    params = product.params({"demand_rate": 5, "demand_batch": 2})
    assert (params.demand_rate, params.return_rate, params.demand_batch) == (5, 2, 3)


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Weekly demand", "6", "demand_rate", 6),
        ("demand_rate_per_day", "2", "demand_rate", 14),
        ("Average demand in pcs/day", "2", "demand_rate", 14),
        ("Demand (dozens per week)", "2", "demand_rate", 24),
        ("Return rate", "30%", "return_rate", 0.3 * 0.7),
        ("Holding cost per unit per year", "365", "serviceable_holding_cost", 7),
        ("Holding cost (returns) [€/yr]", "365", "return_holding_cost", 7),
        ("Interest (%)", "36.5", "interest_rate", 0.007),
        ("interest_rate", "36.5%", "interest_rate", 0.007),
        ("Price (EUR)", "5", "price", 5),
        ("Price", "EUR 5", "price", 5),
        ("λ1", "6", "demand_rate", 6),
    ],
)
def test_headings_and_their_units(costs_of, heading, cell, field, value):
    [product] = costs_of(f"sku,{heading}\nA,{cell}\n").products
    assert getattr(product.params(), field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[("price", cell) for cell in ("#N/A", "2025-03-14", "12%", "5 per week", "1,2")],
        *[(heading, "5") for heading in ("Price (€000)", "Price per kg", "Demand (per moon)")],
        ("holding_rate", "22"),
        ("Holding cost %", "0.25"),
        ("Price unit", "100"),
        ("Make or buy", "Lease"),
    ],
)
def test_a_fault_spoils_only_its_row(costs_of, heading, cell):
    bad, sound = costs_of(f"sku,name,{heading}\nA,a,{cell}\nB,b,\n").products
    assert bad.fault
    assert sound.params()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sku,Weekly demand,price,h1\nA,8,9,0.1", "serviceable_holding_cost has no unit"),
        ("sku,Weekly demand,price,h1 (per year),lead_time\nA,8,9,1,14", "lead_time has no unit"),
        ("sku,demand,price,holding_rate\nA,8,9,22%", "demand_rate has no unit"),
        ("sku,Weekly demand,price,h1 (per year),interest\nA,8,9,1,0.1", "interest_rate has no"),
        ("sku,Unit price,Sales price,h1\nA,8,9,1", "Both 'Unit price' and 'Sales price'"),
        ("sku,Net EUR,h1\nA,8,9", "give the price"),
        ("sku,price,h1,Supplier MOQ 2025\nA,9,1,500", "may be the minimum_order"),
        ("sku;price;h1\nA;1,234;1", "1.234 or 1234"),
        ("sku,price,h1\n", "no row"),
    ],
)
def test_what_cannot_be_told_stops_the_run(write, text, cause):
    with pytest.raises(pr.InputError, match=cause):
        read_costs(write(text))


@pytest.mark.parametrize(
    ("text", "options", "price"),
    [
        ("sku;price;S\nA;1,234;0,5", {}, 1.234),
        ("sku;price;S\nA;1,234;0.5", {}, 1234),
        ("sku,price\nA,1.234", {}, 1.234),
        ("sku;price\nA;1.234", {"settings": {"decimal": "comma"}}, 1234),
        ("sku,Net,price\nA,7,9", {"settings": {"costs": {"columns": {"price": "Net"}}}}, 7),
    ],
)
def test_the_table_or_the_user_settles_a_doubt(costs_of, text, options, price):
    assert costs_of(text, **options).products[0].params().price == price


A, B, C, D = "A,a,4,2,100,6", "B,b,3,1.5,90,-8", "C,c,2,1,50,4", "D,d,8,3,70,1"


@pytest.mark.parametrize(
    "rows",
    [
        [A, B, "Jumla,x,7,3.5,190,-2", C, D, "Jumla,y,10,4,120,5", "Kuu,z,17,7.5,310,3"],
        [A, B, C, D, ",,17,7.5,77.5,0.75"],
        [A, B, C, D, "Gesamt,,17,,,"],
        ["A,a,1,1,100,6", "B,b,2,2,200,6", "C,c,3,3,300,6", "D,Total Care,7,1,60,2"],
    ],
    ids=["no known word", "no label", "a label", "products that look like sums"],
)
def test_totals_are_left_out_and_products_are_not(costs_of, rows):
    costs = costs_of("\n".join(["sku,name,lambda1,lambda2,price,S", *rows]))
    assert [product.sku for product in costs.products] == list("ABCD")


def test_the_formats_of_a_workbook_are_read(tmp_path):
    cells = [(101, "00000"), (2, '0" per day"'), (1.234, "[$€-407]0.000"), (0.22, "0%"), (50, "0")]
    with xlsxwriter.Workbook(path := tmp_path / "costs.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Prices of 2026")
        sheet = book.add_worksheet("Data")
        headings = ["sku", "demand", "price", "Holding cost (%)", "Unit cost", "Capacity per day"]
        sheet.write_row(0, 0, headings)
        for column, (value, code) in enumerate([*cells, (3, "0")]):
            sheet.write(1, column, value, book.add_format({"num_format": code}))
        sheet.write_row(2, 0, ["A_x000D_B", "2/day", 5, 0.22, 1, 3])
    first, unformatted = read_costs(path, time_unit="week").products
    params = first.params()
    assert (first.sku, params.demand_rate, params.price) == ("00101", 14, 1.234)
    assert params.serviceable_holding_cost == pytest.approx(50 * 0.12 * WEEK)
    assert unformatted.sku == "A_x000D_B"
    assert "percentage" in unformatted.fault


@pytest.mark.parametrize(
    ("name", "interest"), [("looks.xls", 0.002), ("looks.ods", 0.002 * 7 / 365)]
)
def test_other_workbooks_give_their_values(name, interest, example):
    options = {"defaults": example.to_dict(), "settings": {"costs": {"sheet": "Data"}}}
    first, _, spoilt, _ = read_costs(SAMPLES / name, time_unit="week", **options).products
    assert (first.params().price, first.params().interest_rate) == pytest.approx((129.5, interest))
    assert spoilt.fault


def test_data_frames_are_tables_too():
    frame = pd.read_csv(SAMPLES / "synonyms.csv")
    polars = pytest.importorskip("polars").read_csv(SAMPLES / "synonyms.csv")
    for source in (frame, frame.set_index("Item"), polars):
        products = read_costs(source).products
        assert [(x.sku, x.params()) for x in products] == [("K-101", K101), ("K-102", K102)]


def test_a_workbook_past_the_limits_is_refused_unopened(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "sku")
        sheet.write(1_000_000, 16_000, 1)
    with pytest.raises(pr.TooLargeError, match="cells"):
        read_costs(path)


def test_a_damaged_file_is_named(write, tmp_path):
    with zipfile.ZipFile(other := tmp_path / "other.zip", "w") as archive:
        archive.writestr("Index/Document.iwa", "x")
    cut = write((SAMPLES / "long-sku.xlsx").read_bytes()[:-300], ".xlsx")
    for path in (other, cut, write(bytes(range(256)) * 9), tmp_path / "absent.csv", write("")):
        with pytest.raises(pr.InputError, match=path.name):
            read_costs(path)


def test_a_row_of_text_fails_and_does_not_vanish(costs_of):
    assert [bool(x.fault) for x in costs_of("price\n200\nlots\n").products] == [False, True]


def test_a_workbook_with_macros_is_read_whatever_its_name(write):
    for suffix in (".xlsm", ".csv"):
        path = write((SAMPLES / "long-sku.xlsx").read_bytes(), suffix)
        assert read_costs(path).products[0].params() == K101


def test_a_rows_own_cells_keep_codes_as_text_and_figures_as_numbers(costs_of):
    [product] = costs_of("sku;bin;price;interest\n007;01;1.234,50 €;10%\n").products
    assert product.cells == ("007", "01", 1234.5, "10%")
