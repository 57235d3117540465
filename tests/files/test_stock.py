"""Counts of stock and open orders, as systems export them. All are invented."""

import datetime

import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.files.readers.situation import OpenOrder, Situation
from pyrecover.files.readers.stock import read_situations

TODAY = datetime.date(2026, 1, 5)


@pytest.fixture
def read(write, costs_of):
    """Each product's situation, or its fault."""

    def situations(stock=None, orders=None, costs="sku\nKTL-204\n007\n", settings=None):
        files = [text and write(text) for text in (stock, orders)]
        found = read_situations(costs_of(costs), *files, today=TODAY, settings=settings)
        return [found.faults.get(row, own) for row, own in found.by_row.items()]

    return situations


#: In each, 95 units of KTL-204 are free on the shelf.
COUNTS = {
    "odoo quants": "Product,Location,Lot/Serial Number,Quantity,Reserved Quantity,Unit of Measure,"
    "Value,Company\n[KTL-204] Kettle,WH/Stock,,100,9,Units,5000,Acme\n"
    "[KTL-204] Kettle,WH/Stock/Shelf 2,,4,0,Units,200,Acme\n"
    "[KTL-204] Kettle,Partners/Customers,,210,0,Units,0,Acme\n"
    "[KTL-204] Kettle,Virtual Locations/Scrap,,14,0,Units,0,Acme",
    "odoo products": "Internal Reference,Name,Responsible,Sales Price,Cost,Quantity On Hand,"
    "Free To Use,Forecasted Quantity,Outgoing,Product Type\nKTL-204,Kettle,Ann,90,50,99,97,"
    "95,4,Goods",
    "erpnext balance": "Item,Item Name,Item Group,Warehouse,Stock UOM,Balance Qty,Balance Value,"
    "Opening Qty,Opening Value,In Qty,In Value,Out Qty,Out Value,Valuation Rate,Reserved Stock\n"
    "KTL-204,Kettle,Products,Stores - NW,Nos,97,4750,80,4000,60,3000,45,2250,50,2\n"
    "KTL-204,Kettle,Products,Rejected - NW,Nos,12,600,0,0,12,600,0,0,50,0",
    "erpnext projected": "Item Code,Warehouse,UOM,Actual Qty,Planned Qty,Requested Qty,Ordered Qty,"
    "Reserved Qty,Projected Qty,Reorder Level,Reorder Qty,Shortage Qty\n"
    "KTL-204,Stores - NW,Nos,100,3,4,0,5,102,0,60,0",
    "sap": "Material\tMaterial Description\tPlnt\tSLoc\tBUn\tUnrestricted\tValue Unrestricted\t"
    "In Quality Insp.\tRestricted-Use\tBlocked\tTransit and Transfer\n"
    "KTL-204\tKettle\t1000\t0001\tPC\t90\t4.500,00\t7\t0\t12\t3\n"
    "KTL-204\tKettle\t1000\t0002\tPC\t5\t250,00\t0\t0\t0\t0",
    "business central": "No.,Description,Type,Inventory,Base Unit of Measure,Unit Cost,Vendor No.,"
    "Qty. on Sales Order,Reserved Qty. on Inventory,Blocked\nKTL-204,Kettle,Inventory,105,"
    "PCS,50,V1,10,4,No",
    "netsuite": "Item,Location,On Hand,Committed,Available,Back Ordered,Preferred Stock Level\n"
    "KTL-204,Main,120,25,95,0,150",
    "shopify": "Handle,Title,Option1 Value,SKU,HS Code,COO,Location,Bin name,"
    "Incoming (not editable),"
    "Unavailable (not editable),Committed (not editable),Available (not editable),"
    "On hand (current),On hand (new)\nkettle,Kettle,Red,KTL-204,8516,CN,Quay,,0,2,3,95,100,\n"
    "kettle,Kettle,Red,KTL-204,8516,CN,Pop-up,,"
    + "not stocked," * 5
    + "\nmug,Mug,,,,,Quay,,0,0,0,8,8,",
    "amazon": "sku,fnsku,asin,product-name,condition,your-price,mfn-listing-exists,"
    "afn-listing-exists,"
    "afn-warehouse-quantity,afn-fulfillable-quantity,afn-unsellable-quantity,afn-reserved-quantity,"
    "afn-total-quantity,per-unit-volume\nKTL-204,X01,B01,Kettle,New,90,No,Yes,103,95,2,6,103,0.2",
    "woocommerce": "ID,SKU,Name,Published,In stock?,Stock,Regular price\n12,KTL-204,Kettle,"
    "1,1,95,90",
    "german": "Bestandsliste\nArtikelnummer;Bezeichnung;Lagerort;Bestand;Wert (€)\n"
    "KTL-204;Kocher;A1;90;4.500,00\nKTL-204;Kocher;A2;5;250,00\nSumme;;;95;4.750,00",
    "lots": "Part,Batch,Status,Expiry date,Quantity\nKTL-204,B1,OK,2027-01-01,95\n"
    "KTL-204,B2,Quarantined,2027-01-01,40\nKTL-204,B3,OK,2025-12-31,25",
    "grouped": "SKU,Bin,Quantity\nKTL-204,A-01,9\n,A-02,90\n,B-07,-4\n,,95",
    "subtotal": "SKU,Bin,Quantity\nKTL-204,A-01,90\nKTL-204,A-02,5\nKTL-204,Total,95",
    "parent row": "SKU,Bin,Quantity\nKTL-204,,95\nKTL-204,A-01,90\nKTL-204,A-02,5",
    "snapshots": "Date,SKU,On hand\n2026-01-03,KTL-204,99\n2026-01-05,KTL-204,95"
    "\n2026-01-04,KTL-204,97",
    "months": "SKU,Month,Closing stock\nKTL-204,2025-11,50\nKTL-204,2025-12,95",
    "hours": "SKU,Date,On hand\nKTL-204,2026-01-05 08:00,99\nKTL-204,2026-01-05 09:00,95",
    "groups of bins": "Location,SKU,Qty\nWH,KTL-204,95\nWH/A,KTL-204,5\nWH/B,KTL-204,90",
    "all sites": "Site,SKU,Qty\nAll,KTL-204,95\nLeeds,KTL-204,5\nYork,KTL-204,90",
    "packs": "SKU,Bin,Quantity,Unit\nKTL-204,A,7,Dozens\nKTL-204,B,1,Box of 6\nKTL-204,C,5,EA",
    "mistyped": "sku,on_hand\nktl 204,95",
    "display name": "Item,Qty\nKTL-204: Kettle,95",
    "turned": "sku,KTL-204,007\non_hand,95,3\nreserved,0,1",
}


@pytest.mark.parametrize("name", COUNTS)
def test_the_free_shelf_is_found(read, name):
    situation = read(COUNTS[name])[0]
    assert (situation.on_hand, situation.returns_on_hand, situation.on_order) == (95, 0, 0)


def test_all_that_a_count_can_say(read):
    first, second = read(
        "Item;Qty on hand;Back ordered;Cores;Incoming;Service level (%);EOL;Reorder point;Max\n"
        "KTL-204;1.200;0;400;60;97,5;30.06.2027;20;0\n7;3;43;;;;01.01.1970;5;9\n"
    )
    june = datetime.date(2027, 6, 30)
    assert first == Situation(1200, 0, 400, (OpenOrder(60),), 0.975, june, 20, None)
    assert second == Situation(0, 40, current_min=5, current_max=9)


def test_a_place_may_hold_returns_or_stock_in_transit(read):
    text = "SKU,Location,Quantity\n007,Main/Shelf,3\n007,Main/Returns,45\n007,In transit,20"
    absent, found = read(text)
    assert found == Situation(3, 0, 45, (OpenOrder(20),))
    assert (absent.on_hand, len(absent.messages)) == (0, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[
            (f"sku,on_hand\nKTL-204,{cell}", "row 2")
            for cell in ("2.5", "12 boxes", "1,200", "many")
        ],
        *[(f"sku,on_hand\n{code},5", code) for code in ("KTL-2O4", "KLT-204", "KTL-204-OLD")],
        ("sku,on_hand\nKTL-204,-3", "negative"),
        ("sku,target_fill_rate\nKTL-204,100%", "100%"),
        ("sku,discontinue_on\nKTL-204,soon", "not a date"),
        ("sku,on_hand,Discontinued\nKTL-204,5,1", "discontinue_on"),
        ("sku,on_hand,Blocked\nKTL-204,20,Yes\n007,0,No", "Blocked"),
        ("sku,min,max\nKTL-204,9,5", "Swap"),
        ("sku,qty,uom\nKTL-204,5,Case", "unit_sizes"),
        (
            "sku,bin,Count date,qty\nKTL-204,A,2026-01-01,5\nKTL-204,B,2026-01-01,6\n"
            "KTL-204,A,2026-01-04,4",
            "last count",
        ),
    ],
)
def test_a_fault_spoils_only_its_product(read, text, cause):
    faulty, sound = read(text)
    assert cause in faulty
    assert sound.on_hand == 0


def test_another_code_of_the_same_series_is_another_product(read):
    assert read("sku,on_hand\nKTL-205,9\n007,1")[0].on_hand == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sku,colour\n007,red", "give the on_hand"),
        ("sku,Stock (€)\n007,50", "give the on_hand"),
        ("sku,In stock?\n007,1", "give the on_hand"),
        ("sku,Frei,returns_on_hand\n007,90,2", "'Frei'"),
        ("sku,on_hand,retruns_on_hand\n007,2,9", "retruns_on_hand"),
        ("sku,on_hand,Project orders\n007,20,9", "'Project orders'"),
        ("sku,Updated at,on_hand\n007,2026-01-03 10:00,5\n007,2026-01-04 10:00,4", "'Updated at'"),
        ("sku,on_hand,Damaged\n007,20,9", "'Damaged'"),
        ("sku,Status,qty\n007,OK,2\n007,Q4,9", "'Q4'"),
        ("sku,Owner type,qty\n007,Own,2\n007,Third party,9", "Third party"),
        ("Date,sku,qty\n2026-01-01,007,2\n2026-01-02,007,9", "receipts"),
        ("sku,bin,qty,On order\n007,A,2,60\n007,B,9,60", "repeated total"),
        ("sku,EAN,on_hand\n007,401,9\n007,402,9", "repeated total"),
        ("sku,on_hand\nX1,9\nX2,9", "none of the products"),
        ("sku,on_hand,EOL\n007,9,3/4/2027", "date_order"),
    ],
)
def test_what_could_change_a_figure_stops_the_run(read, text, cause):
    with pytest.raises(pr.InputError, match=cause):
        read(text)


def test_one_file_of_settings_serves_all_inputs(read, write):
    settings = write(
        'unit_sizes = { CS = 12 }\ndate_order = "day-first"\ncodes = { "Kettle" = "KTL-204" }\n'
        '[stock]\ncolumns = { on_hand = "Frei" }\ndrop = { Status = ["Q4"] }\n',
        ".toml",
    )
    stock = "sku,Frei,Status,uom\nKettle,2,OK,CS\nKettle,9,Q4,EA"
    [found, _] = read(stock, "sku,qty,uom,due\nKettle,5,CS,3/4/2026", settings=settings)
    assert found == Situation(24, orders=(OpenOrder(60, datetime.date(2026, 4, 3)),))


def test_sites_are_kept_apart_or_refused(read):
    costs = "sku,plant\nA,North\nA,South\nB,North\n"
    found = read("Warehouse,sku,on_hand\nSouth,A,4\nNorth,A,17\nSouth,B,9\n", costs=costs)
    assert [own.on_hand for own in found] == [17, 4, 0]
    north, south, other = read("sku,on_hand\nA,21\nB,9\n", costs=costs)
    assert ("tell apart" in north, "tell apart" in south, other.on_hand) == (True, True, 9)


def test_the_costs_may_have_the_columns_and_the_count_wins(read):
    costs = "sku,on_hand,reserved,current_min,current_max\nA,1,,5,9\nB,7,2,,\n"
    first, second = read("sku,on_hand\nA,30\n", costs=costs)
    assert (first, second) == (Situation(30, current_min=5, current_max=9), Situation(5))


#: In each, 40 units of 007 are due on 16 January.
ORDERS = [
    "sku,PO,qty,ETA,Received date\n007,1,50,2025-11-01,2025-11-03\n007,2,40,2026-01-16,",
    "sku,order,quantity,due\n007,PO-1041,30,2026-01-16\n007,PO-1057,10,2026-01-16",
    "Item,PO,Vendor,Order date,Ordered,Received,ETA,PO Status\n"
    "7,1,Acme,2025-12-01,100,60,2026-01-16,Partially received\n7,2,Acme,2025-12-01,50,0,,"
    "Cancelled\n"
    "7,3,Bolt,2025-11-01,70,70,2025-12-20,Open\n7,4,Bolt,2026-01-02,80,0,2026-02-01,Draft",
    "Purchasing Document;Item;Material;Order Quantity;Still to be delivered (qty);"
    "Delivery date;Net Price\n"
    "4500001;10;007;100;40;16.01.2026;9,50",
    "Document No.,Type,No.,Quantity,Outstanding Quantity,Unit of Measure Code,"
    "Expected Receipt Date\n"
    "106001,Item,007,50,40,PCS,1/16/2026",
]


@pytest.mark.parametrize("text", ORDERS)
def test_open_orders_count_by_the_units_still_to_come(read, text):
    found = read(orders=text)[1]
    assert (found.on_order, {order.due.day for order in found.orders}) == (40, {16})


def test_orders_in_both_files_count_once(read):
    stock = "sku,on_hand,on_order,ETA\nKTL-204,1,25,2026-02-01\n007,1,100,\n"
    assert read(stock)[0].orders == (OpenOrder(25, datetime.date(2026, 2, 1)),)
    first, second = read(stock, ORDERS[1])
    assert (first.on_order, [order.units for order in second.orders]) == (25, [30, 10, 60])


@pytest.mark.parametrize(
    "text", ["sku,qty\n007,-5", "sku,qty,due\n007,,2026-02-01", "sku,qty,status\n007,9,Partial"]
)
def test_an_order_of_unknown_size_fails_its_product(read, text):
    assert "row 2" in read(orders=text)[1]


def test_no_order_may_be_open_and_tables_may_be_data_frames(costs_of):
    stock = pd.DataFrame({"on_hand": [5.0, None]}, index=pd.Index([7, 8], name="sku"))
    orders = pd.DataFrame(columns=["sku", "quantity", "due"])
    assert read_situations(costs_of(), stock, orders).by_row[3] == Situation(5)


def test_a_row_that_is_given_twice_counts_only_if_the_user_says_so(read):
    text = "sku,on_hand\n007,100\n007,100\n007,37\nKTL-204,5"
    sound, doubtful = read(text)
    assert (sound.on_hand, "row 3" in doubtful) == (5, True)
    assert read(text, settings={"stock": {"repeats": "add"}})[1].on_hand == 237
    assert read(text, settings={"stock": {"distinct_by": "on_hand"}})[1].on_hand == 137
