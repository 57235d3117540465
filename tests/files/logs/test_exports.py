"""The forms in which systems export their logs."""

import datetime
import gzip
import subprocess
import sys

import openpyxl
import pandas as pd
import polars as pl
import pytest

import pyrecover as pr
from pyrecover.files.logs import bulk, source

PLAIN = "date,sku,quantity\n2025-03-14,007,5\n2025-03-15,B-2,2\n2025-03-20,007,-1\n"
EXPECTED = [("2025-03-14", "007", 5), ("2025-03-20", "007", -1), ("2025-03-15", "B-2", 2)]

SYSTEMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "joined gzips": b"".join(map(gzip.compress, PLAIN.encode().partition(b"B-2"))) + bytes(9),
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "declared": "sep=;\n" + PLAIN.replace(",", ";"),
    "quoted": "".join(f'"{line}"\n'.replace(",", '","') for line in PLAIN.split()),
    "trailing separators": PLAIN.replace("\n", ",,\n").replace(",,", "", 1),
    "web page": "<html><table>"
    + "".join(f"<tr><td>{line.replace(',', '</td><td>')}</td></tr>" for line in PLAIN.split())
    + "</table></html>",
    "german": "Verkäufe März\n\nDatum;Artikel;Menge (Stk)\n14.03.2025;007;5,-\n15.03.2025;B-2;2,0\n"
    "20.03.2025;007;1-\nSeite 1 von 1\n".encode("cp1252"),
    "guarded codes": PLAIN.replace("007", '="007"'),
    "odd quotes": 'date,sku,text,quantity\n2025-03-14,007,12" saw,5\n2025-03-15,B-2,"two\n\n'
    'lines, long",2\n2025-03-20,007,"open,-1\n',
    "words": "Date,Product,Type,Units\n2025-03-14,007,Sale,5\n2025-03-15,B-2,SALE,2 pcs\n"
    "2025-03-16,007,Receipt,50\n2025-03-20,007,Return,1\n",
    "sap": "Material list\n----------\n"
    "|Material|Item|Movement Type|Posting Date|Qty in unit of entry|\n"
    "|--------|\n|007|1|601|14.03.2025|  5-|\n|007|1|601|15.03.2025|  9-|\n"
    "|B-2|2|601|15.03.2025|2-|\n"
    "|007|1|602|17.03.2025|9|\n|007|1|101|17.03.2025|40|\n|007|1|653|18.03.2025|3|\n"
    "|007|1|654|19.03.2025|3-|\n|007|1|651|20.03.2025|1|\n----------\n",
    "erpnext": "Date,Item,In Qty,Out Qty,Balance Qty,Voucher Type\n,'Opening',,,20,\n"
    "14-03-2025 09:10:11,007,0,-5,15,Delivery Note\n15-03-2025 10:00:00,B-2,0,-2,1,Sales Invoice\n"
    "16-03-2025 10:00:00,007,30,0,45,Purchase Receipt\n"
    "17-03-2025 10:00:00,007,0,-4,41,Stock Entry\n"
    "20-03-2025 10:00:00,007,1,0,42,Delivery Note\n",
    "two quantities": "Date,SKU,Qty sold,Qty returned\n2025-03-14,007,5,\n2025-03-15,B-2,2,0\n"
    "2025-03-20,007,,1\n",
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_form_gives_the_same_entries(system, read, entries):
    assert entries(read(SYSTEMS[system])) == EXPECTED


def test_it_says_what_it_took_and_what_it_left_out(read):
    log = read(SYSTEMS["sap"])
    assert log.left_out == {
        "orders reversed at once": 4,
        "other movements": 1,
        "headings and footers": 2,
    }
    assert "date from column E (Posting Date), day first; sku from column B (Material)" in str(log)
    assert "Neither sales nor returns: '101' (1)." in str(log)


def test_a_second_file_holds_returns_and_may_have_lost_its_zeros(write, entries):
    sales = write("OrderDate,ProductKey,OrderQuantity\n3/14/2025,007,5\n3/15/2025,B-2,2\n", "s.csv")
    named = write("ReturnDate,ProductKey,ReturnQuantity\n3/20/2025,7,1\n", "r.csv")
    bare = write("date,sku,qty\n2025-03-20,007,1\n", "bare.csv")
    amazon = write(
        "return-date\tsku\tquantity\tdetailed-disposition\n2025-03-20T08:15:00+00:00\t007\t1\tDEFECTIVE\n",
        "amazon.txt",
    )
    for returns in (named, bare, amazon):
        assert entries(pr.read_log(sales, returns=returns)) == EXPECTED
    assert entries(pr.read_log(named, sales)) == EXPECTED
    assert entries(pr.read_log([sales, amazon])) == EXPECTED


def test_a_line_with_a_return_date_is_an_order_and_a_return(write, entries):
    text = "Order date,SKU,Qty,Return date\n2025-03-14,A,5,2025-03-20\n2025-03-15,A,2,\n"
    assert [(day[-2:], units) for day, _, units in entries(pr.read_log(write(text)))] == [
        ("14", 5),
        ("15", 2),
        ("20", -5),
    ]


def test_later_lines_of_a_shop_order_take_its_date_and_status(read, entries):
    log = read(
        "Name,Created at,Cancelled at,Lineitem quantity,Lineitem price,Lineitem sku\n"
        "#1,2025-03-14 10:00:00 -0400,,1,9.5,A\n#1,,,2,0,B\n,,,3,4,C\n"
        "#2,2025-03-15 10:00:00 -0400,2025-03-16,4,9.5,A\n#2,,,5,4,B\n"
    )
    assert entries(log) == [("2025-03-14", "A", 1), ("2025-03-14", "B", 2), ("2025-03-14", "C", 3)]
    assert log.left_out == {"cancelled lines": 2}
    assert "The log has no returns, so every return rate is 0." in log.notes


def test_a_workbook_with_merges_padded_codes_and_a_sheet_of_returns(tmp_path, entries):
    book = openpyxl.Workbook()
    sales, returns = book.active, book.create_sheet("Back")
    sales.title = "Sales"
    day = datetime.datetime(2025, 3, 14, 9, 30)
    for row in (
        ["March"],
        ["Date", "SKU", "Qty"],
        [day, 7, 5],
        [None, "B-2", "2,500"],
        [day, 7, "=1+2"],
    ):
        sales.append(row)
    sales.merge_cells("A3:A4")
    sales["B3"].number_format = sales["B5"].number_format = "000"
    for row in (["Date", "SKU", "Qty"], [45736, 7, 1]):
        returns.append(row)
    book.save(path := tmp_path / "log.xlsx")

    with pytest.warns(pr.PyrecoverWarning, match="unreadable quantities: 1. The first is line 5"):
        log = pr.read_log(path, sheet="Sales", returns_sheet="Back")
    assert entries(log) == [*EXPECTED[:2], ("2025-03-14", "B-2", 2500)]
    with pytest.raises(pr.InputError, match="sheet"):
        pr.read_log(path)


def test_data_frames(write, entries):
    frame = pd.read_csv(write(PLAIN), dtype={"sku": str}, parse_dates=["date"])
    zoned = frame.assign(date=frame.date.dt.tz_localize("Asia/Tokyo"))
    polars = pl.read_csv(write(PLAIN), schema_overrides={"date": pl.Datetime})
    for form in (frame, frame.set_index("date"), zoned, frame.astype({"sku": "category"}), polars):
        assert entries(pr.read_log(form)) == EXPECTED
    with pytest.warns(pr.PyrecoverWarning, match="no product: 1"):
        assert list(pr.read_log(frame.assign(sku=[7, None, 7]))) == ["7"]


def test_blocks_do_not_change_the_result(read, entries, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK", 7)
    assert entries(read(SYSTEMS["odd quotes"])) == EXPECTED


def test_files_that_overlap_or_leave_a_hole_are_noticed(write):
    days = [datetime.date(2025, 1, 1) + datetime.timedelta(day) for day in range(120)]
    lines = [f"{day},A,1\n" for day in days]
    first, overlapping, late = (
        write("date,sku,qty\n" + "".join(lines[part]), f"{part.start}.csv")
        for part in (slice(0, 40), slice(30, 80), slice(80, 120))
    )
    with pytest.warns(pr.PyrecoverWarning, match="which count twice: 10"):
        pr.read_log(first, overlapping)
    with pytest.warns(pr.PyrecoverWarning, match="no order .* 2025-02-09 and 2025-03-22"):
        pr.read_log(first, late)
    with pytest.raises(pr.InputError, match="given twice"):
        pr.read_log(first, returns=first)


def test_limits_are_refused(write, monkeypatch):
    monkeypatch.setattr(source, "_KEPT_UNMEASURED", 1000)
    monkeypatch.setattr(source, "MAX_BYTES", 1_000_000)
    monkeypatch.setattr(source, "MAX_LINES", 1000)
    for content, message in [
        (gzip.compress(b"0" * 200_000) * 6, "unpacks to more than the limit of 1 MB"),
        (b"0" * 1_000_001, "limit of 1 MB"),
        (gzip.compress(b"\n" * 5000), "limit of 1,000 lines"),
        (gzip.compress(PLAIN.encode())[:-12], "damaged or cut short"),
        ("date,sku,qty" + ",x" * 1000 + "\n", "limit of 1,000 columns"),
    ]:
        with pytest.raises(pr.InputError, match=message):
            pr.read_log(write(content))


def test_the_widest_log_is_read(read):
    assert len(read("date,sku,qty" + ",x" * 997 + "\n2025-03-14,A,1" + "," * 997)) == 1


def test_polars_loads_only_when_a_log_is_read():
    code = "import sys, pyrecover as pr; pr.estimate; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
