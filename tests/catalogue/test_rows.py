"""What a row of results holds: far curves, plant features, notices, and a sales log."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import pyrecover as pr

pytestmark = pytest.mark.usefixtures("scratch_folder")

BOTH = ("manufacturing", "remanufacturing")
FROM_LOG = ("examples/costs.csv", "--history", "examples/sales.csv")


@pytest.fixture
def batch(run):
    """Runs a table that is given as text, with the example for what it lacks."""

    def run_table(text, *flags):
        Path("in.csv").write_text(text)
        return run("batch", "in.csv", "--example", "--no-simple-rule", *flags)

    return run_table


def read(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def actions_in(zones, x1, x2):
    def holds(zone, stock, count):
        last = zone[f"{stock}_to"]
        return zone[f"{stock}_from"] <= count and (last is None or count <= last)

    return {z["action"] for z in zones if holds(z, "serviceable", x1) and holds(z, "returns", x2)}


def test_the_lookup_table_follows_the_curves_far_beyond_the_usual_stocks(batch):
    flags = "--criterion", "average", "--control", "manufacturing", "--json"
    [row] = json.loads(batch("price\n200", *flags)[1])["rows"]
    assert "accept" in actions_in(row["lookup"], 0, 122)
    assert "dispose" in actions_in(row["lookup"], 0, 123)


def test_a_row_is_ok_although_its_far_curves_are_out_of_reach(run):
    rates = ("--demand-rate", 300, "--return-rate", 100)
    lines = ("--manufacturing-rate", 250, "--remanufacturing-rate", 200, "--control", "both")
    drill = "batch", "examples/products.csv", "--sku", "00123", "--no-simple-rule", "--json"
    [row] = json.loads(run(*drill, *rates, *lines)[1])["rows"]
    assert (row["status"], row["certified"]) == ("ok", True)
    assert "The lookup table ends at" in row["message"]


def test_every_plant_feature_reaches_the_row_and_the_lookup_table(batch):
    plant = {
        "demand_batch": 1.5, "return_batch": 1.2, "remanufacturing_yield": 0.8, "purchase_lot": 4,
        "purchase_cost": 110, "purchase_fixed_cost": 10, "lead_time": 2, "lead_time_stages": 2,
        "manufacturing_stages": 2, "remanufacturing_stages": 2, "serviceable_holding_cost": 4,
        "return_holding_cost": 3, "manufacturing_rate": 0.1,
    }  # fmt: skip
    table = f"{','.join(plant)}\n{','.join(map(str, plant.values()))}"
    [row] = json.loads(batch(table, "--json")[1])["rows"]
    solution = pr.solve(pr.Params.example().replace(**plant))
    assert (row["status"], row["profit"]) == ("ok", pytest.approx(solution.profit, rel=1e-8))
    # Every unit that is sold was made, bought, or rebuilt without failing.
    kept = 0.3 * (1 - row["disposal_fraction"])
    assert row["units_failed"] == pytest.approx(0.2 * kept)
    assert 0.7 * row["fill_rate"] == pytest.approx(0.1 + row["units_bought"] + 0.8 * kept)
    assert row["units_bought"] > 0
    for x1, x2 in [(x1, x2) for x1 in range(7) for x2 in range(4)]:
        order = "order" if solution.order[x1, x2] else "wait"
        assert {solution.decide(x1, x2), order} <= actions_in(row["lookup"], x1, x2)


def test_a_notice_marks_its_own_row_and_names_a_flag(batch):
    status, _, err = batch("sku,mu1,alpha\nA,0.4,0.002\nB,2,0.002\n", "-o", "out.csv")
    sound, doubtful = read("out.csv")
    assert (status, sound["status"], doubtful["status"]) == (0, "ok", "warning")
    assert "--control manufacturing" in doubtful["message"]
    assert "row 3: warning: " in err


def test_the_unit_of_time_and_the_source_of_each_parameter_are_named(batch):
    _, _, err = batch(
        "Demand rate (per week),H1 (per week)\n0.7,110\n", "--time-unit=week", "-o", "out.csv"
    )
    assert "serviceable_holding_cost from 'H1 (per week)'" in err
    assert read("out.csv")[0]["time_unit"] == "week"


def test_the_lookup_table_is_labelled_by_sku_and_plant(batch):
    batch("sku,plant,on_hand,price\nA,North,17,200\nA,South,4,150\nB,North,9,180", "-o", "o.csv")
    labels = {tuple(zone.items())[:3] for zone in read("o.lookup.csv")}
    assert labels == {
        (("sku", sku), ("plant", plant), ("row", row))
        for sku, plant, row in [("A", "North", "2"), ("A", "South", "3"), ("B", "North", "4")]
    }


def test_a_row_from_a_log_has_its_estimates_and_its_replay(run):
    status, out, _ = run("batch", *FROM_LOG, "--sku", "00310", "--json")
    [row] = json.loads(out)["rows"]
    assert (status, row["status"]) == (0, "ok")
    # The log has 95 units ordered in 364 days, and the line makes 2 a week.
    days = {"day": 1, "week": 7}[row["time_unit"]]
    assert row["demand_rate"] == pytest.approx(95 / 364 * days)
    assert row["demand_rate_low"] < row["demand_rate"] < row["demand_rate_high"]
    alone = json.loads(run("replay", *FROM_LOG, "--control", "both", "--sku", "00310", "--json")[1])
    assert row["replay_profit"] == pytest.approx(alone["profit_with_stock"])
    assert row["replay_fill_rate"] == pytest.approx(alone["fill_rate"])
    assert row["profit"] == pytest.approx(pr.solve(alone["params"], control=BOTH).profit, rel=1e-8)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.html"])
def test_a_product_in_only_one_file_is_listed(batch, name):
    status, out, err = batch(
        "sku,price\n502,200\nNEW,200\n", *FROM_LOG[1:], "--time-unit=week", "-o", name, "--json"
    )
    summary, others = json.loads(out), ["00455", "00123", "00124", "00310"]
    assert summary["only_in_log"] == others
    assert (status, summary["products"]) == (0, 2)
    assert "row 3: warning: The log lacks this SKU" in err  # --example gave it rates
    if name == "out.csv":
        assert [row["sku"] for row in read("out.only-in-log.csv")] == others
        assert [bool(row["replay_profit"]) for row in read(name)] == [True, False]
    elif name == "out.xlsx":
        sheet = openpyxl.load_workbook(name)["Only in the log"]
        assert [row[0] for row in sheet.values] == ["sku", *others]
    else:
        assert "00455" in Path(name).read_text("utf-8")


def test_a_product_with_no_rates_from_anywhere_keeps_its_row(run):
    costs = Path("examples/costs.csv")
    costs.write_text(costs.read_text().replace("00502", "NEW"))
    status, out, _ = run("batch", *FROM_LOG, "--sku", "NEW")
    [row] = csv.DictReader(out.splitlines())
    assert (status, row["sku"], row["status"]) == (1, "NEW", "failed")


def test_a_changed_log_is_replayed_again_although_its_rates_are_the_same(batch):
    def reused(middle):
        days = ("2025-01-06", middle, "2025-03-02")
        Path("log.csv").write_text("date,sku,quantity\n" + "".join(f"{d},A,1\n" for d in days))
        flags = "--history", "log.csv", "--time-unit=day", "-o", "out.csv", "--resume", "--json"
        return json.loads(batch("sku,price\nA,200\nA,x\n", *flags)[1])["reused"]

    assert [reused(day) for day in ("2025-02-04", "2025-02-04", "2025-02-05")] == [0, 1, 0]


def test_the_log_is_never_overwritten(run):
    status, _, err = run("batch", *FROM_LOG, "-o", "examples/sales.csv")
    assert status == 2
    assert "overwrite the input" in err
