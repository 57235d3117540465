"""`pyrecover plan`, against `plan` in Python and against figures that are known in closed form."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import pyrecover as pr
from pyrecover.catalogue.planner import advice
from tests.cases import BOTH

pytestmark = pytest.mark.usefixtures("scratch_folder")

SMALL = {
    "demand_rate": 1, "return_rate": 0.3, "manufacturing_rate": 1.2, "remanufacturing_rate": 2,
    "serviceable_holding_cost": 3, "return_holding_cost": 2, "price": 100, "salvage_value": 4,
    "manufacturing_cost": 60, "remanufacturing_cost": 20, "interest_rate": 0.004,
}  # fmt: skip
BOUGHT = {"purchase_lot": 8, "purchase_cost": 50, "lead_time": 2, "manufacturing_rate": 0}
ACTIONS = ("scrap", "clear", "order", "make", "rebuild")


@pytest.fixture
def plan(run):
    """Plans products that are given by SKU as their changes to a small one, from 1 March 2027."""

    def planned(products, *flags, **files):
        rows = [{"sku": sku, **SMALL, **changes} for sku, changes in products.items()]
        with Path("costs.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, dict.fromkeys(name for row in rows for name in row))
            writer.writeheader()
            writer.writerows(rows)
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
            flags += (f"--{name}", f"{name}.csv")
        usual = "--time-unit", "week", "--today", "2027-03-01"
        return run("plan", "costs.csv", *usual, *flags)

    return planned


@pytest.fixture
def rows(plan):
    def by_sku(products, **files):
        _, out, _ = plan(products, "--json", **files)
        return {row["sku"]: row for row in json.loads(out)["rows"]}

    return by_sku


def actions(row):
    return [row[f"{name}_now"] for name in ACTIONS], row["next_return"] == "keep"


def in_python(*arguments, **options):
    today = pr.plan(*arguments, **options).today
    return [getattr(today, name) for name in ACTIONS], today.keep


def test_todays_actions_are_those_of_python(rows):
    found = rows(
        {"pile": {}, "season": {}, "last": BOUGHT, "waits": BOUGHT},
        stock="sku,on_hand,returns_on_hand,on_order,discontinue_on\n"
        "pile,30,400,,\nseason,1,2,,\nlast,1,0,0,2027-05-31\nwaits,0,0,8,\n",
        forecast="sku,month,demand\nseason,2027-03,2\nseason,2027-04,12\nseason,2027-05,4\n",
    )
    months = [(31, 2), (30, 12), (31, 4)]
    season = [{"duration": days / 7, "demand_rate": 7 * units / days} for days, units in months]
    until_june = [{"duration": days / 7} for days, _ in months]
    assert {sku: actions(row) for sku, row in found.items()} == {
        "pile": in_python(SMALL, start=(30, 400)),
        "season": in_python(SMALL, season, start=(1, 2)),
        "last": in_python(SMALL | BOUGHT, until_june, start=(1, 0), after="stop"),
        "waits": in_python(SMALL | BOUGHT, delivery_stage=1),
    }
    assert min(found["pile"]["scrap_now"], found["pile"]["clear_now"]) > 0
    assert (found["last"]["order_now"], found["waits"]["order_now"]) == (8, 0)
    assert "last buy" in found["last"]["reason"]
    assert "built ahead" in found["season"]["reason"]
    assert sum(period["demand"] for period in found["season"]["periods"]) == pytest.approx(18)


def test_scrapping_is_priced_against_keeping(rows):
    """Returns that cannot be rebuilt cost their holding for ever, whatever the demand."""
    [row] = rows({"A": {"remanufacturing_rate": 0, "returns_on_hand": 10}}).values()
    assert row["scrap_now"] == 10
    for gain in ("scrap_gain", "scrap_gain_if_demand_up"):
        assert row[gain] == pytest.approx(10 * (4 + 2 / 0.004), rel=1e-4)


def test_more_demand_lowers_the_gain_as_a_solve_shows(rows):
    [row] = rows({"A": {"returns_on_hand": 40}}).values()
    value = pr.solve(SMALL | {"demand_rate": 1.2}, control=BOTH, truncation=(40, 60)).value
    gain = 4 * row["scrap_now"] + value[0, 40 - row["scrap_now"]] - value[0, 40]
    assert row["scrap_gain"] > row["scrap_gain_if_demand_up"] == pytest.approx(gain, rel=1e-3)


def test_scrapping_from_a_doubtful_estimate_says_so(rows):
    log = "date,sku,quantity\n" + "".join(f"2027-02-{d:02},A,1\n" for d in range(1, 29, 7))
    [row] = rows({"A": {"returns_on_hand": 90}}, history=log).values()
    assert (row["status"], row["scrap_now"] > 0) == ("warning", True)
    assert "doubtful estimate" in row["message"]
    assert "Too few orders" in row["message"]
    assert "check the warning first" in row["reason"]


def test_a_target_and_the_present_rule_match_the_queue(rows):
    """With no returns, a base stock of n loses a share 1 / (1 + r + ... + r^n) of demand."""

    def in_queue(level):
        shares = [1.2**x / sum(1.2**y for y in range(level + 1)) for x in range(level + 1)]
        stock = sum(x * share for x, share in enumerate(shares))
        return 1 - shares[0], 40 * (1 - shares[0]) - (3 + 0.004 * 60) * stock

    plain = {"return_rate": 0}
    found = rows(
        {
            "target": plain | {"target_fill_rate": "95%"},
            "present": plain | {"current_min": 8, "current_max": 12},
            "hopeless": plain | {"target_fill_rate": 95, "manufacturing_rate": 0.5},
            "foreseen": plain | {"current_min": 8, "current_max": 12, "on_hand": 6},
        },
        forecast="sku,quarter,demand\n"
        + "".join(f"foreseen,{year}-Q{n},13.04\n" for year in (2027, 2028) for n in (1, 2, 3, 4)),
    )
    target, present, hopeless, foreseen = found.values()
    level = next(n for n in range(99) if in_queue(n)[0] >= 0.95)
    best = in_queue(present["min"])[1]
    assert (target["min"], target["max"], target["make_now"]) == (level,) * 3
    assert target["fill_rate"] == pytest.approx(in_queue(level)[0])
    assert target["target_costs"] == pytest.approx(best - in_queue(level)[1])
    assert present["gain_over_current"] == pytest.approx(best - in_queue(10)[1])
    assert foreseen["gain_over_current"] == pytest.approx(present["gain_over_current"], rel=0.1)
    assert (hopeless["status"], hopeless["target_costs"]) == ("warning", None)
    assert "Supply cannot reach" in hopeless["message"]


def test_the_limits_that_a_planner_follows_meet_the_target(rows):
    product = SMALL | {"demand_batch": 2}
    exact = pr.best_for_fill_rate(product, 0.95, control=(*BOTH, "scrapping"), tol=1e-3)
    assert pr.evaluate(product, exact.worded_rule).fill_rate < 0.95
    (row,) = rows({"a": product | {"target_fill_rate": "95%"}}).values()
    printed = pr.BaseStock(
        row["make_below_total"] or 0,
        control=BOTH,
        floor=row["make_below_serviceable"],
        remanufacturing_level=row["rebuild_below_serviceable"],
    )
    assert row["status"] == "ok"
    assert 0.95 <= pr.evaluate(product, printed).fill_rate < 0.97


def test_any_stock_gets_an_answer(rows):
    stocks = {"on_hand": 9, "returns_on_hand": 5}
    found = rows(
        {
            "huge": {"returns_on_hand": 10**7},
            "full": stocks | {"return_limit": 1},
            "ended": stocks | {"discontinue_on": "2027-02-28"},
        }
    )
    assert 0 < 10**7 - found["huge"]["scrap_now"] < 50
    assert found["full"]["scrap_now"] >= 4
    assert (actions(found["ended"]), found["ended"]["max"]) == (([5, 9, 0, 0, 0], False), 0)


def test_the_limits_on_the_card_keep_just_what_todays_actions_do(rows):
    busy = {
        "demand_rate": 40,
        "return_rate": 25,
        "manufacturing_rate": 50,
        "remanufacturing_rate": 60,
        "demand_batch": 3,
        "serviceable_holding_cost": 0.4,
        "return_holding_cost": 0.1,
    }
    found = rows({"shelf": busy | {"on_hand": 50_000}, "pile": busy | {"returns_on_hand": 50_000}})
    shelf, pile = found["shelf"], found["pile"]
    assert 0 < shelf["clear_above_serviceable"] == 50_000 - shelf["clear_now"] < 50_000
    assert 0 < pile["scrap_above_total"] == 50_000 - pile["scrap_now"] < 50_000
    with pytest.warns(pr.TruncationWarning, match="in packs"):
        assert pile["rule"].startswith(pr.plan(SMALL | busy, start=(0, 50_000)).rule)


def test_faults_are_named_and_the_other_rows_go_on(plan, monkeypatch):
    def run_with(first_stock, *flags):
        return plan(
            dict.fromkeys("ABCD", SMALL),
            *("-o", "out.csv", *flags),
            stock=f"sku,on_hand\nA,{first_stock}\nC,1\nD,1\nZ,4\n",
            forecast="sku,month,demand\nC,2027-04,5\nD,2027-03,5\nD,2027-05,5\nY,2027-03,1\n",
        )

    status, _, err = run_with(-2)
    found = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert (status, [row["status"] for row in found]) == (1, ["failed", *["warning"] * 3])
    causes = "-2 is negative", "stock.csv lacks this product", "starts late", "has a gap"
    assert all(cause in row["message"] for cause, row in zip(causes, found, strict=True))
    assert "stock file, and so not planned: Z" in err
    assert "forecast file, and so not planned: Y" in err

    monkeypatch.setattr(advice._Advice, "add_all", lambda *_: 1 / 0)
    status, _, err = run_with(0, "--resume")  # which makes A the same task as B
    assert (status, "4 of 4 rows are already done" in err) == (0, True)


def test_a_forecast_that_is_blank_for_a_product_is_named(rows):
    found = rows({"A": {}}, forecast="sku,month,demand\nA,2027-03,\nA,2027-04,\n")
    assert "no demand for Mar 2027" in found["A"]["message"]


def test_the_workbook_leads_with_the_money_and_the_erp_gets_plain_figures(plan):
    products = {"007": {"on_hand": 4}, "B": {"returns_on_hand": 60}, "C": BOUGHT | {"on_hand": 0}}
    status, out, _ = plan(products, "-o", "out.xlsx")
    header, *body = openpyxl.load_workbook("out.xlsx").active.values
    found = [dict(zip(header, row, strict=True)) for row in body]
    assert (status, header[:2], out[:8]) == (0, ("sku", "scrap_now"), "B: Scrap")
    assert [row["sku"] for row in found] == ["B", "C", "007"]
    assert (found[1]["money_at_stake"], found[1]["max"] - found[1]["min"]) == (8 * 50, 7)
    lines = sorted(f"{row['sku']},{row['min']},{row['max']}" for row in found)
    assert Path("out.min-max.csv").read_text().splitlines() == ["sku,min,max", *lines]


def test_a_forecast_stands_in_for_the_tables_demand(run):
    costs = {name: x for name, x in SMALL.items() if name != "demand_rate"}
    Path("c.csv").write_text(f"sku,{','.join(costs)}\nA,{','.join(map(str, costs.values()))}\n")
    Path("f.csv").write_text("sku,month,demand\nA,2020-01,4\nA,2020-02,6\n")
    status, out, err = run("plan", "c.csv", "--forecast", "f.csv", "--time-unit=week", "--json")
    result = json.loads(out)
    assert (status, result["today"]) == (0, "2020-01-01")
    assert [x["demand"] for x in result["rows"][0]["periods"]] == pytest.approx([4, 6])
    assert "every shelf is taken to be empty" in err


def test_an_input_is_never_overwritten(plan):
    status, _, err = plan({"A": {}}, "-o", "stock.csv", stock="sku,on_hand\nA,1\n")
    assert (status, "overwrite the input" in err) == (2, True)
