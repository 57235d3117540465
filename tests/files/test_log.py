"""Sales logs: the forms that systems export, and what their lines mean. All are invented."""

import datetime
import gzip
import re
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.files.readers.costs import read_costs

EXPORTS = Path(__file__).parent / "exports"
BASE = pd.read_csv(EXPORTS / "base.csv")
SALES = BASE[BASE.quantity > 0].reset_index(drop=True)
HEADER = "date,sku,quantity\n"
SOUND = "".join(f"2025-03-{day},A,{day - 12}\n" for day in range(13, 25))

PLAIN = "date,sku,quantity\n2025-03-14,007,5\n2025-03-15,B-2,2\n2025-03-20,007,-1\n"
EXPECTED = [("2025-03-14", "007", 5), ("2025-03-20", "007", -1), ("2025-03-15", "B-2", 2)]
SYSTEMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "declared": "sep=;\n" + PLAIN.replace(",", ";"),
    "trailing separators": PLAIN.replace("\n", ",,\n").replace(",,", "", 1),
    "web page": "<html><table>"
    + "".join(f"<tr><td>{line.replace(',', '</td><td>')}</td></tr>" for line in PLAIN.split())
    + "</table></html>",
    "german": "Verkäufe März\n\nDatum;Artikel;Menge (Stk)\n14.03.2025;007;5,-\n15.03.2025;B-2;2,0\n"
    "20.03.2025;007;1-\nSeite 1 von 1\n",
    "guarded codes": PLAIN.replace("007", '="007"'),
    "odd quotes": 'date,sku,text,quantity\n2025-03-14,007,12" saw,5\n2025-03-15,B-2,"two\n\n'
    'lines, long",2\n2025-03-20,007,,-1\n',
    "words": "Date,Product,Type,Units\n2025-03-14,007,Sale,5\n2025-03-15,B-2,SALE,2 pcs\n"
    "2025-03-16,007,Receipt,50\n2025-03-20,007,Return,1\n",
    "sap": "Material list\n----------\n"
    "|Material|Item|Movement Type|Posting Date|Qty in unit of entry|\n"
    "|--------|\n|007|1|601|14.03.2025|  5-|\n|007|1|601|15.03.2025|  9-|\n"
    "|B-2|2|601|15.03.2025|2-|\n"
    "|007|1|602|17.03.2025|9|\n|007|1|101|17.03.2025|40|\n|007|1|653|18.03.2025|3|\n"
    "|007|1|654|19.03.2025|3-|\n|007|1|651|20.03.2025|1|\n----------\n",
    "erpnext ledger": "Date,Item,In Qty,Out Qty,Balance Qty,Voucher Type\n,'Opening',,,20,\n"
    "14-03-2025 09:10:11,007,0,-5,15,Delivery Note\n15-03-2025 10:00:00,B-2,0,-2,1,Sales Invoice\n"
    "16-03-2025 10:00:00,007,30,0,45,Purchase Receipt\n"
    "17-03-2025 10:00:00,007,0,-4,41,Stock Entry\n"
    "20-03-2025 10:00:00,007,1,0,42,Delivery Note\n",
    "business central": "Posting Date,Entry Type,Document Type,Document No.,Item No.,Description,"
    "Location Code,Quantity,Invoiced Quantity,Remaining Quantity,Sales Amount (Actual),Open,"
    "Order Type,Entry No.\n"
    "3/14/2025,Sale,Sales Shipment,102001,007,Pump,BLUE,-5,-5,0,200,No,,1\n"
    "3/15/2025,Sale,Sales Invoice,103001,B-2,Valve,RED,-2,-2,0,30,No,,2\n"
    "3/16/2025,Purchase,Purchase Receipt,107001,007,Pump,BLUE,40,0,40,0,Yes,,3\n"
    "3/17/2025,Negative Adjmt.,,T1,007,Pump,BLUE,-3,-3,0,0,No,,4\n"
    "3/20/2025,Sale,Sales Return Receipt,107002,007,Pump,BLUE,1,1,1,-40,Yes,,5\n",
    "amazon": "amazon-order-id\tpurchase-date\tlast-updated-date\torder-status\tfulfillment-channel"
    "\tproduct-name\tsku\tasin\titem-status\tquantity\tcurrency\titem-price\tship-state"
    "\tis-business-order\n"
    "1-1\t2025-03-14T10:00:00+00:00\t2025-03-15\tShipped\tAmazon\tPump\t007\tB01\tShipped\t5\tUSD"
    "\t200\tNY\tfalse\n"
    "1-2\t2025-03-15T10:00:00+00:00\t2025-03-16\tPending\tMerchant\tValve\tB-2\tB02\tUnshipped\t2"
    "\tUSD\t30\tCA\ttrue\n"
    "1-3\t2025-03-16T10:00:00+00:00\t2025-03-17\tCancelled\tAmazon\tPump\t007\tB01\t\t0\t"
    "\t\t\tfalse\n"
    "1-4\t2025-03-20T10:00:00+00:00\t2025-03-21\tShipped\tAmazon\tPump\t007\tB01\tShipped\t-1\tUSD"
    "\t-40\tTX\tfalse\n",
    "two quantities": "Date,SKU,Qty sold,Qty returned\n2025-03-14,007,5,\n2025-03-15,B-2,2,0\n"
    "2025-03-20,007,,1\n",
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_form_gives_the_same_entries(system, write, entries):
    assert entries(pr.read_log(write(SYSTEMS[system]))) == EXPECTED


def test_an_old_code_page_is_read_with_a_warning(write, entries):
    with pytest.warns(pr.PyrecoverWarning, match="encoding"):
        assert entries(pr.read_log(write(SYSTEMS["german"].encode("cp1252")))) == EXPECTED


def test_a_second_file_holds_returns_and_may_have_lost_its_zeros(write, entries):
    sales = write("OrderDate,ProductKey,OrderQuantity\n3/14/2025,007,5\n3/15/2025,B-2,2\n")
    named = write("ReturnDate,ProductKey,ReturnQuantity\n3/20/2025,7,1\n")
    amazon = write(
        "return-date\tsku\tquantity\tdetailed-disposition\treason\tstatus\n"
        "2025-03-20T08:15:00+00:00\t007\t1\tDEFECTIVE\tNOT_AS_DESCRIBED"
        "\tUnit returned to inventory\n"
    )
    for returns in (named, amazon, write("date,sku,qty\n2025-03-20,007,1\n")):
        assert entries(pr.read_log(sales, returns=returns)) == EXPECTED
    assert entries(pr.read_log([sales, amazon])) == EXPECTED
    assert entries(pr.read_log(sales, named)) == EXPECTED


def test_later_lines_of_a_shop_order_take_its_date_and_status(write, entries):
    text = (
        "Name,Email,Financial Status,Fulfillment Status,Accepts Marketing,Total,Created at,"
        "Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Lineitem requires shipping,"
        "Lineitem fulfillment status,Cancelled at,Refunded Amount,Risk Level,Source\n"
        "#1,a@b.c,paid,fulfilled,no,20,2025-03-14 10:00:00 -0400,1,Pump,9.5,A,true,"
        "fulfilled,,0,Low,web\n"
        "#1,a@b.c,,,,,,2,Valve,5,B,false,pending,,,,\n"
        "#2,d@b.c,refunded,unfulfilled,yes,58,2025-03-15 10:00:00 -0400,4,Pump,9.5,A,true,pending,"
        "2025-03-16,58,High,pos\n"
        "#2,d@b.c,,,,,,5,Valve,4,B,true,pending,,,,\n"
    )
    log = pr.read_log(write(text))
    assert entries(log) == [("2025-03-14", "A", 1), ("2025-03-14", "B", 2)]
    assert (log.left_out, log.has_returns) == ({"cancelled lines": 2}, False)


def test_a_workbook_with_merges_and_a_sheet_of_returns(tmp_path, entries):
    book, day = openpyxl.Workbook(), datetime.datetime(2025, 3, 14, 9, 30)
    for row in (["March"], ["Date", "SKU", "Qty"], [day, "007", 5], [None, "B-2", "2,500"]):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    back = book.create_sheet("Back")
    for row in (["Date", "SKU", "Qty"], [45736, 7, 1]):
        back.append(row)
    book.create_sheet("Customers").append(["Customer", "Name", "City"])
    book.save(path := tmp_path / "log.xlsx")
    log = pr.read_log(path, returns_sheet="Back")
    assert entries(log) == [*EXPECTED[:2], ("2025-03-14", "B-2", 2500)]
    with pytest.raises(pr.InputError, match="'Back'"):
        pr.read_log(path)


def test_data_frames(write, entries):
    frame = pd.read_csv(write(PLAIN), dtype={"sku": str}, parse_dates=["date"])
    zoned = frame.assign(date=frame.date.dt.tz_localize("Asia/Tokyo"))
    for form in (frame, frame.set_index("date"), zoned, frame.astype({"sku": "category"})):
        assert entries(pr.read_log(form)) == EXPECTED
    polars = pytest.importorskip("polars").read_csv(write(PLAIN), try_parse_dates=True)
    assert entries(pr.read_log(polars)) == EXPECTED


def figures(name, **options):
    """The units sold of the last product, the days over which they were, and the units back."""
    returns = options.pop("returns", None)
    log = pr.read_log(EXPORTS / name, returns=returns and EXPORTS / returns, **options)
    history = log[list(log)[-1]]
    return history.units_ordered, log.selling[1] - log.selling[0], history.units_returned


WITH_RETURNS = """
base bc_credit no_return_mark_a no_return_mark_j return_as_sale_a return_as_sale_b return_as_sale_d
return_column_a return_negative_price return_status_a return_status_b stock_moves_a stock_moves_c
type_words_a
"""
WITHOUT_RETURNS = """
bc_undo undone_b item_line_a ymd not_sales_a not_sales_b not_sales_d not_sales_f repeated_lines_a
grouped warehouses_a
"""


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        *[(f"{name}.csv", {}, (28, 70, 8)) for name in WITH_RETURNS.split()],
        *[(f"{name}.csv", {}, (28, 70, 0)) for name in WITHOUT_RETURNS.split()],
        ("returns_sheet_a.xlsx", {"returns_sheet": "Returns"}, (28, 70, 8)),
        ("sheet_per_month.xlsx", {"sheet": ["Jan", "Feb"]}, (28, 70, 0)),
        ("rma_a.csv", {"returns": "rma_a_returns.csv"}, (28, 70, 8)),
        ("cases_a.csv", {}, (336, 70, 0)),
        ("cases_c.csv", {}, (336, 70, 0)),
        ("cases_d.csv", {"returns": "cases_d_returns.csv", "unit_sizes": "CS=12"}, (336, 70, 8)),
        ("zero_rows_a.csv", {}, (6, 30, 0)),
        ("period_flags_a.csv", {"since": "2025-01-01", "until": "2025-12-31"}, (6, 365, 0)),
        ("period_flags_b.csv", {"until": "2025-03-31"}, (28, 85, 0)),
        ("early_return.csv", {}, (28, 70, 1)),
        ("late_return_a.csv", {}, (6, 70, 0)),
        ("future_a.csv", {"today": "2025-04-01"}, (28, 70, 0)),
        ("monthly_a.csv", {}, (180, 181, 0)),
        ("periods_a.csv", {"today": "2025-06-30"}, (148, 151, 0)),
        ("periods_f.csv", {}, (180, 42, 0)),
        ("wide_a.csv", {}, (6, 181, 0)),
        ("warehouses_a.csv", {"key_columns": "warehouse"}, (5, 70, 0)),
        ("odoo_lines.csv", {}, (7, 70, 0)),
        ("one_product.csv", {"sku_column": "none"}, (28, 70, 0)),
    ],
)
def test_an_export_is_read_as_it_was_meant(name, options, truth):
    assert figures(name, **options) == truth


def first_setting(error):
    """The first line of settings that an error offers, as a user would paste it."""
    return tomllib.loads("\n".join(str(error.value).splitlines()[1:3]))


@pytest.mark.parametrize(
    "name", ["counted_twice_a.csv", "repeated_lines_b.csv", "repeated_lines_c.txt"]
)
def test_the_first_setting_that_is_offered_gives_the_truth(name):
    with pytest.raises(pr.InputError) as error:
        figures(name)
    assert figures(name, settings=first_setting(error)) == (28, 70, 0)


def test_columns_that_only_describe_never_stop_a_run():
    def turns(*values):
        return [values[n % len(values)] for n in range(len(BASE))]

    described = {
        "Order No": range(len(BASE)),
        "Customer": turns("Open University", "Returns Ltd", "Acme"),
        "Customer status": turns("Gold", "Blocked"),
        "Payment": turns("Credit", "Cash", "Transfer"),
        "Ship Mode": turns("Air", "Road", "Sea"),
        "Description": turns("Return valve", "Test kit"),
        "Voltage": turns(110, 230),
        "Item type": turns("Pump", "Valve"),
        "State": turns("NY", "TX", "CA"),
        "Status": turns("Shipped", "Delivered", "Paid"),
        "Warehouse": turns("Main", "North", "South"),
        "UOM": turns("EA", "pcs", "each"),
        "Qty shipped": turns(1, 2, 3),
        "Qty on hand": range(len(BASE)),
        "Discount %": turns(0, 5, 10),
        "Return reason": ["" if units > 0 else "Damaged" for units in BASE.quantity],
        "Amount": BASE.quantity * 40,
    }
    log = pr.read_log(BASE.assign(sku=turns("A", "B"), **described))
    assert (log.messages, log.quantities[log.quantities > 0].sum()) == ((), 28)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Belegart", ["TA", "AG"]),
        ("Flag", ["X", ""]),
        ("Line status", ["Shipped", "Parked"]),
        ("Document type", ["Invoice", "Cash docket"]),
        ("Status", ["Shipped", "Partially returned"]),
        ("Refunded amount", [0, 80]),
        ("RMA No", ["", "R-1"]),
        ("In stock?", ["yes", "no"]),
        ("Stockout week", [0, 1]),
        ("Retur", [0, 3]),
        ("Free goods qty", [1, 1]),
        ("Invoice No", ["IN-1", "CN-2"]),
        ("Notes", ["", "broken, so refund it"]),
    ],
)
def test_what_could_change_a_figure_stops_the_run_until_it_is_settled(heading, values):
    frame = SALES.assign(quantity=range(1, 15), **{heading: values * 7})
    with pytest.raises(pr.InputError, match=heading):
        pr.read_log(frame)
    assert pr.read_log(frame, ignore=heading)["PMP-410"].units_ordered == 105


@pytest.mark.parametrize(
    "none", ["NULL", "-", "N/A", "1900-01-01", "1970-01-01", "31.12.2099", "99991231", "0000-00-00"]
)
def test_a_placeholder_is_no_return(none):
    frame = SALES.assign(return_date=["2025-01-20"] + [none] * 13)
    assert pr.read_log(frame)["PMP-410"].units_returned == SALES.quantity[0]


@pytest.mark.parametrize(
    ("options", "units"),
    [
        ({"keep": {"Status": ["a", "B, c"]}}, 1 + 2),
        ({"keep": "status=B, c"}, 2),
        ({"keep": ["Status=A", "Status=", "qty>1"]}, 8),
        ({"keep": "Status!=A*"}, 2 + 8),
        ({"drop": ["Status=A?", "qty>=8"]}, 1 + 2),
        ({"returns_where": "Status=A*"}, 2 + 8),
        ({"quantity_column": "none", "ignore": ["Status", "qty"]}, 4),
    ],
)
def test_conditions(options, units):
    frame = pd.DataFrame({"qty": [1, 2, 4, 8], "Status": ["A", "B, c", "Ax", None]})
    log = pr.read_log(frame.assign(date="2025-03-14", sku="P"), **options)
    assert log["P"].units_ordered == units


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('dorp = "a=b"', "Did you mean 'drop'"),
        ("drop = Status", "not valid TOML"),
        ('drop = "Status"', "a name and its value"),
        ('keep = "Plant=1"', "no heading 'Plant'"),
        ('totals = "monthly"', "Unknown totals"),
        ('[sales]\ncolumns = { quantitty = "quantity" }', "Did you mean 'quantity'"),
        ("stock = 3", "section"),
    ],
)
def test_bad_settings_are_refused(write, settings, cause):
    with pytest.raises(pr.InputError, match=cause):
        pr.read_log(BASE, settings=write(settings, ".toml"))


def test_write_offs_corrections_and_reversals(write, entries):
    path = write(
        "InvoiceNo,StockCode,Quantity,InvoiceDate,UnitPrice\n"
        "1,A,6,2025-03-14 08:00,2.5\n1,A,6,2025-03-14 08:00,2.5\n"
        "2,A,9000,2025-03-15 10:01,2.5\nC3,A,-9000,2025-03-15 10:17,2.5\n"
        "4,A,-40,2025-03-16 09:00,0\n5,A,25,2025-03-17 09:00,0.00\n"
        "6,B,1,2025-03-17 09:00,-11062\nC7,A,-6,2025-03-18 09:00,2.5\n"
    )
    log = pr.read_log(path)
    assert [units for *_, units in entries(log)] == [6, 6, -6]
    assert len(log.quantities) + sum(log.left_out.values()) == 8
    assert pr.read_log(path, price_column="none", reversal_minutes=15).left_out == {}


@pytest.mark.parametrize("clock", ["", " 10:00"])
def test_a_return_that_follows_a_usual_order_by_chance_is_kept(write, clock):
    days = [f"2025-{month:02}-{day:02}{clock}" for month in (3, 4, 5) for day in range(1, 29)]
    log = pr.read_log(write(HEADER + "".join(f"{x},A,1\n{x},A,1\n{x},A,-1\n" for x in days)))
    assert (log["A"].units_returned, log.left_out) == (len(days), {})


def test_another_customer_reverses_nothing(write):
    text = (
        "date,sku,qty,customer\n2025-03-14 10:00,A,7,x\n2025-03-14 10:05,A,-7,y\n2025-03-15,A,1,x"
    )
    assert pr.read_log(write(text)).left_out == {}
    assert pr.read_log(write(text.replace("-7,y", "-7,x")))["A"].quantities.tolist() == [1]


@pytest.mark.parametrize("label", [",A Total", "Total,", "2025-03-14,Subtotal", ",", ",Yhteensä"])
def test_totals_headers_and_footers_are_left_out(write, label):
    text = f"{HEADER}yyyy-mm-dd,code,pcs\n{SOUND}{label},78\n{HEADER}---,---,---\nPrinted by,Anna\n"
    log = pr.read_log(write(text))
    assert (list(log), log["A"].units_ordered, log.messages) == (["A"], 78, ())


FAULTY = [
    *(f"{day},B,1" for day in ("2025-02-30", "9999-12-31", "2025-03-14 25:00", "", "soon")),
    *(f"2025-03-14,B,{units}" for units in ("", "$5", "1e999", "2.5", "1,200", "2 boxes")),
]


@pytest.mark.parametrize("line", FAULTY)
def test_a_faulty_line_stops_the_log_or_fails_its_product(write, costs_of, line):
    path = write(f"{HEADER}{''.join(sorted(2 * SOUND.splitlines(True)))}{line}\n")
    with pytest.raises(pr.InputError, match="row 26") as error:
        pr.read_log(path)
    assert pr.read_log(path, settings=first_setting(error))["A"].units_ordered == 2 * 78
    log = pr.read_log(path, costs=costs_of("sku\nA\nB\n"))
    assert (list(log.faults), log["A"].units_ordered) == (["B"], 2 * 78)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date;sku;qty\n2025-03-14;A;2.000\n", "2 or 2000"),
        ("date,sku,qty\n3/4/2025,A,2\n", "date_order"),
        (HEADER + "".join(f"24/03/{day},A,1\n" for day in range(10, 20)), "year-first"),
        ("date,sku,qty (000)\n2025-03-14,A,2\n", "unit_sizes"),
        ("date,sku,qty,uom\n2025-03-14,A,2,PC\n2025-03-15,A,2,BOX\n", "'BOX'"),
        ("date,sku,qty,uom\n2025-03-14,A,2,kg\n2025-03-15,A,200,g\n", "'uom'"),
        ("date,sku,Quantity YTD\n2025-03-14,A,2\n", "give the quantity"),
        (f"{HEADER}2025-03-14,A,-2\n", "sales_sign"),
        (f"{HEADER}{SOUND}date,quantity,sku\n2025-03-14,4,5\n", "header"),
        (f"{HEADER}{SOUND}2025-03-14,4.09999E+12,5\n", "spoilt"),
        (f"{HEADER}{SOUND}2015-03-14,A,1\n", 'since="2025-03-13"'),
        (HEADER, "no order and no return"),
        ("date,sku,qty,qty\n2025-03-14,A,1,2\n", "Both"),
        ("date,sku,qty,price\n2025-03-14,A,2,5\n2025-03-15,A,-1,0\n", "write-off"),
        ("date,sku,qty,returned\n2025-03-14,A,2,1\n2025-03-15,A,3,0\n", "one unit"),
        ("date,sku,qty" + ",x" * 1000 + "\n", "limit of 1,000 columns"),
        ("sku,Jan,Feb\nA,5,7", "is not a date"),
        ("sku,Jan-05,Jan-12,Jan-19\nA,5,6,7", "years apart"),
        (HEADER + "".join(f"2025-{x},A,5\n" for x in ("01-06", "01-20", "02-03")), "totals"),
        ("sku,2025-01,2025-01\nA,5,1", "two columns"),
        ("sku,2025-01,2025-02,Q2 2025\nA,5,1,9", "mixes months and quarters"),
    ],
)
def test_what_cannot_be_told_is_asked(write, text, cause):
    with pytest.raises(pr.InputError, match=re.escape(cause)):
        pr.read_log(write(text))


def test_files_that_overlap_are_refused_and_a_hole_is_told(write):
    lines = [f"{day:%Y-%m-%d},A,1\n" for day in pd.date_range("2025-01-01", periods=120)]
    first, middle, last = (
        write(HEADER + "".join(x)) for x in (lines[:40], lines[30:80], lines[80:])
    )
    with pytest.raises(pr.InputError, match="overlap"):
        pr.read_log(first, middle)
    with pytest.warns(pr.PyrecoverWarning, match="2025-02-09 and 2025-03-22"):
        assert pr.read_log(first, last)["A"].units_ordered == 80


def test_a_period_far_beyond_a_busy_log_needs_saying_so():
    with pytest.warns(pr.PyrecoverWarning, match="whole_period"):
        assert pr.read_log(BASE, until="2026-01-05").days == 70
    assert pr.read_log(BASE, until="2026-01-05", whole_period=True).days == 365


def test_a_part_includes_both_ends_and_never_passes_the_log(write):
    log = pr.read_log(write(HEADER + SOUND))
    assert log.between("2025-03-14", "2025-03-15")["A"].quantities.tolist() == [2, 3]
    assert log.between("2020-01-01", "2030-01-01").days == 12
    with pytest.raises(pr.InputError, match="runs from 2025-03-13 to 2025-03-24"):
        log.between("2025-04-01")
    assert log.get("B") is None


def test_spellings_of_one_code_are_one_product(write, costs_of):
    codes = ("KTL-204", "KTL204", "[KTL-204] Kettle", "7", "007", "KTL-205")
    log = pr.read_log(
        write(HEADER + "".join(f"2025-03-14,{x},1\n" for x in codes)), costs=costs_of()
    )
    assert {key: log[key].units_ordered for key in log} == {"007": 2, "KTL-204": 3, "KTL-205": 1}


def test_a_place_that_the_costs_have_keeps_rows_apart():
    costs = read_costs(EXPORTS / "warehouses_a_costs.csv")
    log = pr.read_log(EXPORTS / "warehouses_a.csv", costs=costs)
    assert [log[product.key].units_ordered for product in costs.products] == [23, 5]
    assert len(pr.read_log(BASE, costs=costs).faults) == 2


FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%Y", "%d %B %y", "%a, %b %d, %Y", "%d.%m.%Y"]
CLOCKS = [" %H:%M:%S", "T%H:%M:%S.000Z", " %I:%M:%S %p", ", %H:%M:%S +0200", " %H:%M:%S PST"]
MOMENTS = st.datetimes(datetime.datetime(1971, 1, 1), datetime.datetime(2025, 12, 31))


def moment_of(cell):
    log = pr.read_log(pd.DataFrame({"date": [cell], "sku": "A", "qty": 1}))
    start = datetime.datetime.combine(log.since, datetime.time())
    return start + datetime.timedelta(seconds=round(log.times[0] * 86_400))


@given(MOMENTS, st.sampled_from(FORMS), st.sampled_from(CLOCKS))
def test_a_written_moment_is_read_back(moment, form, clock):
    moment = moment.replace(microsecond=0)
    serial = (moment - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)
    assert moment_of(f"{moment:{form}{clock}}") == moment_of(serial) == moment


@pytest.mark.parametrize(
    "text", ["4. März 2011", "March 4th, 2011", "4 de marzo de 2011", "2011年3月4日", "1299196800"]
)
def test_days_in_words(text):
    assert moment_of(text) == datetime.datetime(2011, 3, 4)


def test_offsets_are_brought_to_the_commonest(entries):
    cells = ["2025-03-14T23:30:00-05:00", "2025-03-14T23:40:00-05:00", "2025-03-15T04:50:00Z"]
    log = pr.read_log(pd.DataFrame({"date": cells, "sku": "A", "qty": 1}))
    assert [when for when, *_ in entries(log, "%d %H:%M")] == ["14 23:30", "14 23:40", "14 23:50"]


@pytest.mark.parametrize("unknown", ["NaN", "n/a", "NULL"])
def test_a_quantity_that_is_unknown_is_not_taken_for_zero(tmp_path, unknown):
    path = tmp_path / "sales.csv"
    path.write_text(f"date,sku,quantity\n2025-01-01,A,2\n2025-01-02,A,{unknown}\n2025-01-03,A,1\n")
    with pytest.raises(pr.InputError, match="not a number"):
        pr.read_log(path)


def test_a_log_of_several_chunks_has_every_line(write):
    random = np.random.default_rng(1)
    days = np.sort(random.choice(pd.date_range("2025-01-01", periods=300).strftime("%F"), 210_000))
    lines = pd.DataFrame({"date": days, "sku": random.integers(500, size=len(days)) + 1000})
    lines["qty"] = random.integers(1, 9, size=len(days))
    text = f"Sales\n{lines.to_csv(index=False)}2025-10-27, Pièce ,7\nTotal,,99\n"
    log = pr.read_log(write(text))
    totals = dict(zip(log.skus, np.bincount(log.products, log.quantities), strict=True))
    assert totals == lines.astype({"sku": str}).groupby("sku").qty.sum().to_dict() | {"Pièce": 7}
    with pytest.raises(pr.InputError, match="row 210005"):
        pr.read_log(write(f"{text}2025-10-27,1000,1,200\n"))


def test_exports_that_were_pasted_together_must_not_overlap(write):
    lines = [f"2025-03-{day:02},A,{day}\n" for day in range(1, 29)]
    path = write(HEADER + "".join(lines[:20] + lines[13:]))
    with pytest.raises(pr.InputError, match="7 lines from row 22") as error:
        pr.read_log(path)
    assert pr.read_log(path, settings=first_setting(error))["A"].units_ordered == 406 + 119


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Date,Document No.,SKU,Qty\n2025-03-14,SO-1,A,5\n2025-03-15,PO-2,A,90\n", 5),
        ("Date,SKU,Qty,Status\n2025-03-14,A,5,Shipped\n2025-03-15,A,90,Tarjous\n", 5),
        ("Revenue report\n\nSKU,2025-01,2025-02\nA,5,7\n", 12),
    ],
    ids=["a series of numbers", "a status", "a title"],
)
def test_a_doubt_about_what_the_lines_are_is_settled_by_the_first_setting(write, text, units):
    with pytest.raises(pr.InputError) as error:
        pr.read_log(path := write(text))
    assert pr.read_log(path, settings=first_setting(error))["A"].units_ordered == units


def test_the_number_of_a_part_in_a_files_name_is_no_scale(write):
    assert pr.read_log(write(PLAIN, "-part-000.csv"))["007"].units_ordered == 5
    with pytest.raises(pr.InputError, match="no single units"):
        pr.read_log(write(f"Sales ('000)\n{PLAIN}"))
