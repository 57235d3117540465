"""Lines that are neither orders nor returns, and logs that could be misread."""

import pytest

import pyrecover as pr
from pyrecover.files.logs.skus import match_skus

HEADER = "date,sku,quantity\n"
SOUND = "".join(f"2025-03-{day},A,{day - 12}\n" for day in range(13, 25))


def test_write_offs_corrections_and_reversals(read, entries):
    text = (
        "InvoiceNo,StockCode,Quantity,InvoiceDate,UnitPrice\n"
        "1,A,6,2025-03-14 08:00,2.5\n1,A,6,2025-03-14 08:00,2.5\n"
        "2,A,9000,2025-03-15 10:01,2.5\nC3,A,-9000,2025-03-15 10:17,2.5\n"
        "4,A,-40,2025-03-16 09:00,0\n5,A,25,2025-03-17 09:00,0.00\n"
        "6,B,1,2025-03-17 09:00,-11062\nC7,A,-6,2025-03-18 09:00,2.5\n"
    )
    log = read(text)
    assert [units for *_, units in entries(log)] == [6, 6, -6]
    assert log.left_out == {
        "write-offs": 1,
        "stock corrections": 1,
        "orders reversed at once": 2,
        "lines at a negative price": 1,
    }
    assert log.notes[0].endswith("quantity of another are kept: 1.")
    assert read(text, price_column="none", reversal_minutes=15).left_out == {}


@pytest.mark.parametrize("clock", ["", " 10:00"])
def test_a_return_that_follows_a_usual_order_by_chance_is_kept(read, clock):
    days = [f"2025-{month:02}-{day:02}{clock}" for month in (3, 4, 5) for day in range(1, 29)]
    log = read(HEADER + "".join(f"{day},A,1\n{day},A,1\n{day},A,-1\n" for day in days))
    assert (log["A"].units_returned, log.left_out) == (len(days), {})


def test_a_typed_return_is_a_reversal_only_by_the_clock(read):
    text = "date,sku,qty,type\n2025-03-14 10:00,A,900,Invoice\n2025-03-14 10:09,A,900,Credit note\n"
    text += "2025-03-15,A,1,Invoice\n"
    assert read(text).left_out == {"orders reversed at once": 2}
    assert read(text.replace(" 10:00", "").replace(" 10:09", "")).left_out == {}


def test_another_customer_reverses_nothing(read):
    text = (
        "date,sku,qty,customer\n2025-03-14 10:00,A,7,x\n2025-03-14 10:05,A,-7,y\n2025-03-15,A,1,x"
    )
    assert read(text).left_out == {}
    assert read(text.replace("-7,y", "-7,x")).left_out == {"orders reversed at once": 2}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (",A Total", ",B Total"),
        (",A", ",B"),
        ("Total,", "Total,"),
        ("2025-03-14,Subtotal", "2025-03-16,Subtotal"),
        ("2025-03-14,Yhteensä", "2025-03-16,Yhteensä"),
    ],
)
def test_totals_are_left_out_in_any_language(read, entries, first, second):
    log = read(
        f"{HEADER}2025-03-13,A,1\n2025-03-14,A,2\n{first},3\n"
        f"2025-03-15,B,4\n2025-03-16,B,5\n{second},9\nGrand total,,12\n"
    )
    assert [units for *_, units in entries(log)] == [1, 2, 4, 5]
    assert log.left_out == {"totals": 3}


def test_a_product_called_total_stays(read):
    assert list(read(f"{HEADER}{SOUND}2025-03-25,Total,4\n")) == ["A", "Total"]


def test_units_repeated_headers_and_footers_pass_in_silence(read):
    log = read(f"{HEADER}yyyy-mm-dd,code,pcs\n{SOUND}{HEADER}---,---,---\nPrinted by the system\n")
    assert log.left_out == {"headings and footers": 4}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("2025-02-30,A,1", "unreadable dates"),
        ("9999-12-31,A,1", "unreadable dates"),
        ("2025-03-14 25:00,A,1", "unreadable dates"),
        (",A,1", "unreadable dates"),
        ("2052-03-14,A,1", "dates far from the rest"),
        ("1970-01-01,A,1", "dates far from the rest"),
        ("2025-03-14,,1", "lines with no product"),
        ("2025-03-14,4.09999E+12,1", "unreadable products"),
        ("2025-03-14,#N/A,1", "unreadable products"),
        ("2025-03-14,A,", "unreadable quantities"),
        ("2025-03-14,A,$5", "unreadable quantities"),
        ("2025-03-14,A,1e999", "unreadable quantities"),
        ("2025-03-14,A,2.5", "quantities that are not whole"),
        ("2025-03-14,A,1,200", "lines with too many cells"),
    ],
)
def test_a_faulty_line_is_counted_and_named(read, line, reason):
    with pytest.warns(pr.PyrecoverWarning, match=f"{reason}: 1. The first is line 15"):
        log = read(f"{HEADER}{SOUND}\n{line}\n")
    assert (log.left_out, log.days, log["A"].units_ordered) == ({reason: 1}, 12, 78)


@pytest.mark.parametrize(
    ("cells", "options", "units"),
    [
        (("1.200", "3"), {}, 1203),
        (("1,200", "3"), {}, 1203),
        (("2.000", "3,0"), {}, 2003),
        (("2.000", "3.000"), {"decimal": "point"}, 5),
        (("6,-", "1 000"), {}, 1006),
    ],
)
def test_numerals(read, cells, options, units):
    text = "date;sku;qty\n" + "".join(f"2025-03-14;A;{cell}\n" for cell in cells)
    assert read(text, **options)["A"].units_ordered == units


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date;sku;qty\n2025-03-14;A;2.000\n", {}, "may mean 2 or 2000"),
        ("date,sku,qty (000)\n2025-03-14,A,2\n", {}, "single units"),
        ("date,sku,qty\n,,dozens\n2025-03-14,A,2\n", {}, "single units"),
        (",,thousands\ndate,sku,qty\n2025-03-14,A,2\n", {}, "single units"),
        (f"{HEADER}2025-03-14,A,-2\n", {}, "sales_sign"),
        (f"{HEADER}{SOUND}date,quantity,sku\n2025-03-14,4,5\n", {}, "Line 14 is a second header"),
        (f"{HEADER}soon,A,1\n", {}, "Most of its lines cannot be read"),
        (HEADER, {}, "no order and no return"),
        ("when,what,qty\n2025-03-14,A,1\n", {}, "'when', 'what'.*date_column and sku_column"),
        ("date,sku,qty,qty\n2025-03-14,A,1,2\n", {}, "Both column C .* and column D"),
        ("date,sku,qty,movement type\n2025-03-14,A,1,X\n", {}, r"'X' \(1\).*sale_types"),
        (HEADER + SOUND, {"sku_column": "Item"}, "no such heading"),
        (HEADER + SOUND, {"date_order": "dmy"}, "Unknown date_order"),
        (HEADER + SOUND, {"sale_types": "S"}, "type_column"),
        (HEADER + SOUND, {"sheet": "March"}, "has no sheet"),
    ],
)
def test_what_cannot_be_told_is_asked(read, text, options, message):
    with pytest.raises(pr.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,sku,qty (kg)\n2025-03-14,A,2\n", "in 'kg'"),
        ("date,sku,qty,uom\n2025-03-14,A,2,PC\n2025-03-14,A,2,BOX\n", "several units"),
        ("date,sku,qty,type\n2025-03-14,A,2,S\n2025-03-15,A,1,R\n", "all these count as sales"),
        ("date,sku,qty,price\n2025-03-14,A,2,5\n2025-03-15,A,-1,0\n", "price_column"),
    ],
)
def test_what_may_be_misread_brings_a_warning(read, text, message):
    with pytest.warns(pr.PyrecoverWarning, match=message):
        read(text)


def test_options_name_columns_types_and_signs(read, entries):
    text = "when,what,n,how\n2025-03-14,A,2,S\n2025-03-15,A,1,R\n2025-03-16,A,9,T\n"
    named = {"date_column": "When", "sku_column": "what", "type_column": "how"}
    named |= {"sale_types": "S", "return_types": ["R"]}
    assert read(text, **named, quantity_column="n")["A"].quantities.tolist() == [2, -1]
    assert read(text, **named, quantity_column="none")["A"].quantities.tolist() == [1, -1]
    assert read(HEADER + "2025-03-14,A,-2\n", sales_sign="negative")["A"].units_ordered == 2


def test_codes_match_as_text_and_without_zeros_only_if_that_is_plain():
    assert match_skus(["123", "0045", "1E3"], {"00123", "45", "1000"}) == {
        "123": "00123",
        "0045": "45",
    }
    assert match_skus(["123"], {"0123", "00123"}) == {}
    assert match_skus(["0123"], {"00123"}) == {}
    assert match_skus(["123", "0123"], {"0123"}) == {"0123": "0123"}


def test_a_period_includes_both_ends_and_never_passes_the_log(read):
    log = read(HEADER + SOUND)
    assert log.between("2025-03-14", "2025-03-15")["A"].quantities.tolist() == [2, 3]
    assert log.between("2020-01-01", "2030-01-01").days == 12
    with pytest.raises(pr.InputError, match="runs from 2025-03-13 to 2025-03-24"):
        log.between("2025-04-01")
    with pytest.raises(pr.InputError, match="year-month-day"):
        log.between("3/4/2025")
    assert log.get("B") is None
