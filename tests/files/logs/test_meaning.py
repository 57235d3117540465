"""Exports whose lines do not mean what they seem to. All are invented.

Unless a case says otherwise, PMP-410 sold 28 units in 70 days, and 8 or none came back.
"""

import csv
import datetime
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pyrecover as pr

EXPORTS = Path(__file__).parent / "exports"
BASE = pd.read_csv(EXPORTS / "base.csv")
SALES = BASE[BASE.quantity > 0].reset_index(drop=True)


@pytest.fixture
def estimate(run, monkeypatch):
    """The units sold, their days and the units back, and the warnings or the error."""
    monkeypatch.chdir(EXPORTS)

    def figures(command):
        status, out, err = run("estimate", *shlex.split(command), "--json")
        said = " ".join(x for x in err.splitlines() if x.startswith(("warning", "error")))
        if status:
            return None, said
        found = next(iter(json.loads(out)["estimates"].values()))
        assert not (said and "has no returns" in err and "return" in said.partition(".csv")[2])
        days = round(found["units_ordered"] / found["rates"]["demand_rate"], 6)
        return (found["units_ordered"], days, found["units_returned"]), said

    return figures


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        ("returns_sheet_a.xlsx", {"returns_sheet": "Returns"}, (28, 70, 8)),
        ("zero_rows_a.csv", {}, (6, 30, 0)),
        ("period_flags_a.csv", {"since": "2025-01-01", "until": "2025-12-31"}, (6, 365, 0)),
        ("early_return.csv", {}, (28, 70, 1)),
        ("late_return_a.csv", {}, (6, 70, 0)),
        ("monthly_a.csv", {}, (180, 181, 0)),
        ("periods_a.csv", {}, (180, 181, 0)),
        ("periods_f.csv", {}, (180, 42, 0)),
        ("wide_a.csv", {}, (6, 181, 0)),
        ("warehouses_a.csv", {"keep": "warehouse=South"}, (5, 70, 0)),
        ("return_column_a.csv", {}, (28, 70, 8)),
        ("no_return_mark_a.csv", {}, (28, 70, 8)),
        ("no_return_mark_j.csv", {}, (28, 70, 8)),
        ("bc_undo.csv", {}, (28, 70, 0)),
        ("undone_b.csv", {}, (28, 70, 0)),
        ("bc_credit.csv", {}, (28, 70, 8)),
        ("type_words_a.csv", {"sku_column": "Product/Service"}, (28, 70, 8)),
        ("odoo_lines.csv", {"sku_column": "Order Lines/Product"}, (7, 70, 0)),
        ("item_line_a.csv", {}, (28, 70, 0)),
        ("ymd.csv", {}, (28, 70, 0)),
        ("one_product.csv", {"sku_column": "none"}, (28, 70, 0)),
        ("cases_a.csv", {"quantity_column": "Stock Qty"}, (336, 70, 0)),
        (
            "stock_moves_a.csv",
            {"drop": "From=*Vendors", "returns_where": "From=*Customers"},
            (28, 70, 8),
        ),
    ],
)
def test_the_last_product_is_read_rightly_and_quietly(name, options, truth):
    *_, found = pr.estimate(pr.read_log(EXPORTS / name, **options)).values()
    days = found.units_ordered / found.rates["demand_rate"]
    assert (found.units_ordered, days, found.units_returned) == pytest.approx(truth)


@pytest.mark.parametrize(
    ("command", "truth"),
    [
        ("returns_sheet_a.xlsx --sheet Orders --returns-sheet Returns", (28, 70, 8)),
        ("sheet_per_month.xlsx --sheet Jan --sheet Feb", (28, 70, 0)),
        ("period_flags_b.csv --until 2025-03-31", (28, 85, 0)),
        ("warehouses_a.csv --key-columns sku,warehouse", (23, 70, 0)),
    ],
)
def test_flags_reach_the_reader(estimate, command, truth):
    assert estimate(command) == (truth, "")


@pytest.mark.parametrize(
    ("command", "named", "truth"),
    [
        ("warehouses_a.csv", "(warehouse)", (23, 70, 0)),
        ("return_as_sale_a.csv", "(Amount)", (28, 70, 8)),
        ("return_as_sale_b.csv", "(Is Return)", (28, 70, 8)),
        ("return_as_sale_d.csv", "'Sale' (28 units), 'Return' (8)", (28, 70, 8)),
        ("return_status_a.csv", "(Status)", (28, 70, 8)),
        ("return_status_b.csv", "(Returned)", (28, 70, 8)),
        ("returns_by_order_a.xlsx", "sheet 'Returns'", (28, 70, 8)),
        ("return_negative_price.csv", "(Unit Price)", (28, 70, 8)),
        ("not_sales_a.csv", "(Status)", (28, 70, 0)),
        ("not_sales_b.csv", "(Order Status)", (28, 70, 0)),
        ("not_sales_d.csv", "(Status)", (28, 70, 0)),
        ("not_sales_f.csv", "(Status)", (28, 70, 0)),
        ("rma_a.csv --returns rma_a_returns.csv", "(Status)", (28, 70, 8)),
        ("stock_moves_c.csv --sales-sign negative", "(Reason)", (28, 70, 8)),
        ("cases_a.csv", "(Stock Qty)", (336, 70, 0)),
        ("cases_c.csv", "(unit)", (336, 70, 0)),
        ("cases_d.csv --returns cases_d_returns.csv", "(unit)", (336, 70, 8)),
        ("counted_twice_a.csv", "(Document Type)", (28, 70, 0)),
        ("repeated_lines_a.csv", "(Order ID)", (28, 70, 0)),
        ("repeated_lines_b.csv", "(order_id)", (28, 70, 0)),
        ("repeated_lines_c.txt", "(order-id)", (28, 70, 0)),
        ("grouped.csv", "(Product)", (28, 70, 0)),
        ("future_a.csv", "--until 2025-03-16", (28, 70, 0)),
    ],
)
def test_the_first_flag_that_is_offered_gives_the_truth(estimate, command, named, truth):
    _, said = estimate(command)
    assert named in said
    flag = re.search(r'--[a-z-]+ ("[^"]+"|\S*[^\s.,])', said)[0]
    assert estimate(f"{command} {flag}") == (truth, "")


def test_a_shape_that_is_not_read_is_named(estimate):
    assert "in two tables" in estimate("joined_lines.csv joined_orders.csv")[1]
    assert (
        "Unknown sheet" in estimate("returns_sheet_a.xlsx --sheet Orders --returns-sheet Back")[1]
    )


def test_a_clean_export_is_quiet():
    turns = lambda *values: [values[n % len(values)] for n in range(len(BASE))]  # noqa: E731
    frame = BASE.assign(
        **{
            "sku": turns("A", "B"),
            "Order No": range(len(BASE)),
            "Customer": turns("Open University", "Returns Ltd", "Acme"),
            "Payment": turns("Credit", "Cash", "Transfer"),
            "Refunded": "0.00",
            "Ship Mode": turns("Air", "Road", "Sea"),
            "Description": turns("Return valve", "Test kit"),
            "Voltage": turns("110", "230"),
            "Item type": turns("Pump", "Valve"),
            "Status": turns("Shipped", "Delivered", "Paid"),
            "Warehouse": "Main",
            "UOM": turns("EA", "pcs", "each"),
            "Qty shipped": BASE.quantity,
            "Qty on hand": range(len(BASE)),
            "Return reason": ["" if q > 0 else f"Broken {q}" for q in BASE.quantity],
            "Amount": BASE.quantity * 40,
        }
    )
    assert pr.read_log(frame).warnings == ()


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Belegart", "TA AG"),
        ("Flag", "X "),
        ("Cancel date", "2025-01-09 "),
        ("State", "sale draft"),
        ("Ship-from Plant", "1 2"),
        ("Item category", "TAN TANN"),
        ("Customer group", "Retail Intercompany"),
    ],
)
def test_a_column_of_unknown_words_is_shown_until_it_is_ignored(heading, values):
    frame = SALES.assign(**{heading: values.split(" ") * 7})
    with pytest.warns(pr.PyrecoverWarning, match=rf"\({heading}\).*\(\d+ units\)"):
        pr.read_log(frame)
    assert pr.read_log(frame, ignore=heading)["PMP-410"].units_ordered == 28


def test_a_second_column_of_units_is_named_whatever_its_heading():
    frame = pd.DataFrame({"date": "2025-03-14", "sku": "A", "qty": 50, "Retur": range(30)})
    with pytest.warns(pr.PyrecoverWarning, match=r"\(Retur\), which adds up to 435"):
        pr.read_log(frame)


@pytest.mark.parametrize(
    ("heading", "sale", "back", "pattern"),
    [
        ("Invoice No", "IN-{}", "CN-{}", "CN-*"),
        ("Voucher", "IN-{}", "CN-{}", "CN-*"),
        ("Notes", "", "broken, so refund it", "*refund*"),
    ],
)
def test_returns_may_show_only_in_a_number_or_a_remark(heading, sale, back, pattern):
    texts = [(sale if units > 0 else back).format(n) for n, units in enumerate(BASE.quantity)]
    frame = BASE.assign(quantity=BASE.quantity.abs(), **{heading: texts})
    condition = f"{heading}={pattern}"
    with pytest.warns(pr.PyrecoverWarning, match=re.escape(f'returns_where="{condition}"')):
        pr.read_log(frame)
    assert pr.read_log(frame, returns_where=condition)["PMP-410"].units_returned == 8
    assert pr.read_log(frame, drop=condition)["PMP-410"].units_ordered == 28


def test_running_totals_are_doubted_until_their_column_is_named():
    frame = SALES.rename(columns={"quantity": "Quantity YTD"})
    with pytest.warns(pr.PyrecoverWarning, match=r"\(Quantity YTD\), which may hold running"):
        pr.read_log(frame)
    assert pr.read_log(frame, quantity_column="Quantity YTD")["PMP-410"].units_ordered == 28


def test_a_type_that_is_not_known_may_be_a_sale():
    frame = SALES.assign(**{"Document type": ["Invoice", "Cash docket"] * 7})
    with pytest.warns(pr.PyrecoverWarning, match='sale_types="Invoice,Cash docket"'):
        pr.read_log(frame)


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
    ],
)
def test_conditions(options, units):
    frame = pd.DataFrame({"qty": [1, 2, 4, 8], "Status": ["A", "B, c", "Ax", None]})
    log = pr.read_log(frame.assign(date="2025-03-14", sku="P"), **options)
    assert log["P"].units_ordered == units


def test_settings_stand_in_for_arguments(write):
    settings = write('drop = { Status = ["Quotation*", "Draft"] }\nsku-column = "SKU"', "s.toml")
    path = EXPORTS / "not_sales_a.csv"
    assert pr.read_log(path, settings=settings)["PMP-410"].units_ordered == 28
    with pytest.warns(pr.PyrecoverWarning, match="'Quotation'"):  # what is new shows again
        assert (
            pr.read_log(path, settings=settings, drop="Status=Draft")["PMP-410"].units_ordered > 28
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('dorp = "a=b"', "Unknown setting"),
        ("drop = Status", "cannot be read as settings"),
        ('drop = "Status"', "a heading and values"),
        ('keep = "Plant=1"', "no such heading. It has 'date'"),
        ("unit_sizes = { CS = 0 }", "a unit and its size"),
        ("unit_sizes = { CS = 12 }", "no column of units"),
        ('totals = "monthly"', "Unknown totals"),
    ],
)
def test_bad_settings_are_refused(write, settings, message):
    with pytest.raises(pr.InputError, match=message):
        pr.read_log(BASE, settings=write(settings, "s.toml"))


def test_a_period_far_beyond_a_busy_log_needs_saying_so():
    with pytest.warns(pr.PyrecoverWarning, match="whole_period"):
        assert pr.estimate(BASE, until="2026-01-05")["PMP-410"].rates["demand_rate"] == 0.4
    found = pr.estimate(pr.read_log(BASE), until="2026-01-05", whole_period=True)["PMP-410"]
    assert found.rates["demand_rate"] == pytest.approx(28 / 365)


def test_orders_of_the_future_are_named():
    today = datetime.date.today()
    days = [today + datetime.timedelta(n) for n in (*range(-20, 1), 9)]
    with pytest.warns(pr.PyrecoverWarning, match=f'not over yet.*until="{today}"'):
        pr.read_log(pd.DataFrame({"date": days, "sku": "A", "qty": 1}))


def test_only_sheets_that_may_hold_lines_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [list(BASE), *BASE.values.tolist()]:
        book.active.append(row)
    book.create_sheet("Empty")
    for name in ("Customers", "Zurück"):
        book.create_sheet(name).append(["x"])
    book.save(path := tmp_path / "log.xlsx")
    with pytest.warns(pr.PyrecoverWarning, match="Zurück") as caught:
        pr.read_log(path)
    assert len(caught) == 1
    assert pr.read_log(path, ignore="zurück").warnings == ()


def batch(run, costs, log, *flags):
    arguments = (EXPORTS / costs, "--history", EXPORTS / log, "--control", "both", *flags)
    return list(csv.DictReader(run("batch", *map(str, arguments))[1].splitlines()))


def test_a_place_that_both_tables_have_keeps_their_rows_apart(run):
    rows = batch(run, "warehouses_a_costs.csv", "warehouses_a.csv", "--time-unit", "day")
    assert [float(row["demand_rate"]) for row in rows] == pytest.approx([23 / 70, 5 / 70])
    for row in batch(run, "warehouses_a_costs.csv", "base.csv"):
        assert (row["status"], "demand of all" in row["message"]) == ("warning", True)


def test_beside_a_table_the_advice_names_the_logs_own_flags(run, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "log.xlsx") as book:
        BASE.to_excel(book, sheet_name="Jan", index=False)
        BASE[["date"]].to_excel(book, sheet_name="Feb", index=False)
    *_, err = run("replay", EXPORTS / "costs.csv", "--history", path, "--policy", "accept-all")
    assert "--log-sheet Jan" in err


def test_results_show_the_figure_that_was_solved_for(run):
    [row] = batch(run, "fullwidth_costs.csv", "base.csv", "--demand-batch", "3")
    assert (float(row["demand_batch"]), row["demand_batch_low"]) == (3, "")
    assert row["demand_rate_low"]
