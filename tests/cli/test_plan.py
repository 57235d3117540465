"""`pyrecover plan`, from files to files. The advice itself is tested in tests/catalogue."""

import csv
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pyrecover as pr

pytestmark = pytest.mark.usefixtures("scratch_folder")

COSTS = """SKU,Sales price,Unit cost,Holding cost (% per year),Demand per week,Lead time (weeks),MOQ
007,90,50,22,14,6,40
BIG,900,500,22,14,1,400
LATE,90,50,22,14,6,40
"""


@pytest.fixture
def plan(run):
    Path("costs.csv").write_text(COSTS)

    def planned(stock, *flags):
        Path("stock.csv").write_text(f"sku,on_hand\n{stock}")
        return run("plan", "costs.csv", "--stock", "stock.csv", "--today", "2027-03-01", *flags)

    return planned


def read(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def test_what_is_at_risk_comes_first_and_the_erp_gets_plain_figures(plan):
    status, out, _ = plan("007,150\nBIG,16\nLATE,10", "-o", "out.xlsx", "-o", "out.csv")
    assert (status, out[:11]) == (0, "LATE: Order")
    codes = [row[0] for row in openpyxl.load_workbook("out.xlsx")["Actions"].values]
    assert codes[-3:] == ["LATE", "BIG", "007"]
    rows = read("out.csv")
    assert [row["SKU"] for row in rows] == ["007", "BIG", "LATE"]
    assert read("out.min-max.csv") == [{x: row[x] for x in ("SKU", "min", "max")} for row in rows]
    assert f"To spend today: {sum(float(row['spend_today']) for row in rows):,.0f}." in out


def test_the_command_and_a_notebook_write_the_same_file(plan):
    plan("007,150\nBIG,16\nLATE,10", "-o", "command.jsonl")
    costs, stock = (pd.read_csv(name, dtype=str) for name in ("costs.csv", "stock.csv"))
    written = pr.plan_catalogue(costs, stock=stock, today="2027-03-01").save("notebook.jsonl")
    assert written == [Path("notebook.jsonl"), Path("notebook.min-max.csv")]
    assert Path("notebook.jsonl").read_text() == Path("command.jsonl").read_text()


def test_a_failed_row_is_not_exported_and_is_solved_alone_once_mended(plan):
    status, _, err = plan("007,lots\nBIG,16\nLATE,10", "-o", "out.csv")
    assert (status, "row 2: failed" in err) == (1, True)
    assert [row["SKU"] for row in read("out.min-max.csv")] == ["BIG", "LATE"]
    status, out, _ = plan("007,5\nBIG,16\nLATE,10", "-o", "out.csv", "--resume", "--json")
    assert (status, json.loads(out)["reused"]) == (0, 2)
    assert not Path("out.csv.resume").exists()


def test_a_run_without_any_answer_replaces_no_file(plan):
    plan("007,150\nBIG,16\nLATE,10", "-o", "out.csv")
    before = {path: path.read_bytes() for path in Path().glob("out*")}
    status, _, err = plan("007,1\nBIG,1\nLATE,1", "-o", "out.csv", "--shelf-limit", 5)
    assert (status, "shelf_limit" in err) == (2, True)
    assert {path: path.read_bytes() for path in Path().glob("out*")} == before


def test_an_input_is_never_overwritten(plan):
    status, _, err = plan("007,1", "-o", "stock.csv")
    assert (status, "overwrite the input" in err) == (2, True)
    results = pr.plan_catalogue("costs.csv", stock="stock.csv")
    with pytest.raises(pr.InputError, match="overwrite the input"):
        results.save("costs.csv")
