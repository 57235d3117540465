"""Today's stocks, targets and ends, from the table of costs and from a file of stocks."""

import datetime
from pathlib import Path

import pytest

import pyrecover as pr
from pyrecover.files.catalogue import load_catalogue
from pyrecover.files.inputs import Reading
from pyrecover.files.situations.columns import Spelling
from pyrecover.files.situations.read import Situation, read_situations
from pyrecover.files.situations.stock_file import StockFile


@pytest.fixture
def read(tmp_path):
    def situations(stock, costs="sku,price\n007,200\nB,200\n"):
        table, file = Path(tmp_path, "costs.csv"), Path(tmp_path, "stock.csv")
        table.write_text(costs)
        file.write_text(stock or "", "utf-8")
        catalogue = load_catalogue(table, Reading(defaults=pr.Params.example().to_dict()))
        stocks = StockFile(file, catalogue, Spelling()) if stock else None
        found = read_situations(catalogue, stocks)
        return [*found.by_row.values()], found.notices, stocks

    return situations


def test_an_export_is_read_in_its_own_words(read):
    (first, second), notices, stock = read(
        "Stock list\nItem;Qty on hand;Cores;Service level (%);EOL;Value (€)\n"
        "7;1.200;400;97,5;30.06.2027;9,5\nb;0;;0,9;June 2027;1\nZ;3;;;31.12.9999;2\nTotal;1.203"
    )
    june = datetime.date(2027, 6, 30)
    assert first == (Situation(1200, 400, 0, 0.975, june), None, [])
    assert second == (Situation(0, 0, 0, 0.9, june), None, [])
    assert (notices, stock.only_here(), stock.unread) == ([], ["Z"], ["Value (€)"])


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("on_hand", "-3", "-3 is negative"),
        ("on_hand", "2.5", "whole number"),
        ("on_hand", "12 boxes", "not a plain number"),
        ("on_hand", "1,200", "more cells than the header"),
        ("returns_on_hand", "many", "not a number"),
        ("target_fill_rate", "100%", "below 100%"),
        ("discontinue_on", "soon", "not a date"),
        ("discontinue_on", "3/4/2027", "may be 03 April 2027 or 04 March 2027"),
    ],
)
def test_a_bad_cell_spoils_only_its_row(read, column, cell, cause):
    good = {"target_fill_rate": "98%", "discontinue_on": "46388"}.get(column, "5")
    (bad, sound), _, _ = read(f"sku,{column}\n007,{cell}\nB,{good}\n")
    assert cause in bad.fault
    assert "row 2" in bad.fault
    assert sound.fault is None
    assert getattr(sound.situation, column) in (5, 0.98, datetime.date(2027, 1, 1))


def test_what_is_missing_added_up_or_misspelt_is_named(read):
    (summed, missing), notices, _ = read("sku,bin,qty,retruns_on_hand\n007,a,2,9\n007,b,3,9\n")
    assert (summed.situation, missing.situation) == (Situation(5), Situation(0))
    assert "rows 2, 3 of stock.csv are added up" in summed.notices[0]
    assert "stock.csv lacks this product" in missing.notices[0]
    assert "If it is returns_on_hand" in notices[0]


def test_plants_are_kept_apart_or_refused(read):
    costs = "sku,plant,price\nA,North,200\nA,South,200\nB,North,200\n"
    found, _, _ = read("Warehouse,sku,on_hand\nSouth,A,4\nNorth,A,17\nSouth,B,9\n", costs)
    assert [row.situation.on_hand for row in found] == [17, 4, 0]
    found, _, _ = read("sku,on_hand\nA,21\nB,9\n", costs)
    assert ["whose stock" in (row.fault or "") for row in found] == [True, True, False]


def test_the_table_may_have_the_columns_and_the_file_wins(read):
    costs = "sku,price,on_hand,current_min,current_max\nA,200,1,5,9\nB,200,2,9,5\n"
    (first, swapped), notices, _ = read("sku,on_hand\nA,30\n", costs)
    assert first.situation == Situation(30, current_min=5, current_max=9)
    assert "above current_max" in swapped.fault
    assert notices == ["stock.csv wins over the table's own on_hand."]


def test_a_file_without_stocks_is_refused(read):
    with pytest.raises(pr.InputError, match="no header with the SKU and one of on_hand"):
        read("sku,colour\nB,red\n")
