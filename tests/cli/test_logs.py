"""`estimate`, `replay` and `batch --history`."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import pyrecover as pr

pytestmark = pytest.mark.usefixtures("scratch_folder")

SALES, COSTS = "examples/sales.csv", "examples/costs.csv"
BY_DAY = ("--time-unit", "day", "--json")
WASHER = (COSTS, "--history", SALES, "--sku", "310", "--control", "both")


def units_of(sku, since="", until="9"):
    """The units ordered and returned, counted without the reader."""
    lines = [line.split(",") for line in Path(SALES).read_text().splitlines()[2:]]
    units = [int(q) for date, code, q in lines if code == sku and since <= date[:10] <= until]
    return sum(q for q in units if q > 0), -sum(q for q in units if q < 0)


def test_estimates_go_to_every_format(run):
    for suffix in ("csv", "xlsx", "jsonl"):
        status, out, err = run("estimate", SALES, "--time-unit", "week", "-o", f"rates.{suffix}")
        assert (status, out[:11]) == (0, "Wrote rates")
        assert "units sold" in err
    header, first, *_ = openpyxl.load_workbook("rates.xlsx").active.values
    for row in (
        next(csv.DictReader(Path("rates.csv").read_text().splitlines())),
        json.loads(Path("rates.jsonl").read_text().splitlines()[0]),
        dict(zip(header, first, strict=True)),
    ):
        assert (row["sku"], row["time_unit"]) == ("00123", "week")
        assert float(row["demand_rate"]) == pytest.approx(units_of("00123")[0] / 52)


def test_estimate_of_one_product_and_period(run):
    _, out, _ = run("estimate", SALES, "--sku", "124", "--since", "2025-12-01", "--json")
    (found,) = json.loads(out)["estimates"].values()
    assert found["rates"]["return_rate"] == pytest.approx(units_of("00124", "2025-12-01")[1] / 30)


def test_replay_gives_the_librarys_figures(run):
    status, out, _ = run("replay", *WASHER, "--policy", "base-stock:4", *BY_DAY, "--start", "4,0")
    result = json.loads(out)
    rule = pr.BaseStock(4, control=("manufacturing", "remanufacturing"))
    expected = pr.replay(result["params"], rule, pr.read_log(SALES)["00310"], start=(4, 0))
    assert (status, result["totals"]) == (0, expected.totals)
    assert result["params"]["manufacturing_rate"] == pytest.approx(2 / 7)


def test_the_unit_of_time_changes_no_replayed_figure(run):
    daily, weekly = (
        json.loads(run("replay", *WASHER, "--time-unit", unit, "--json")[1])
        for unit in ("day", "week")
    )
    assert daily["profit"] == pytest.approx(weekly["profit"])
    assert 7 * daily["profit_rate"] == pytest.approx(weekly["profit_rate"])


def test_replay_on_later_days_with_hindsight_and_a_plot(run):
    more = ("--fit-until", "2025-06-30", "--hindsight", "--start", "3,1", "--plot", "path.svg")
    status, out, _ = run("replay", *WASHER, *more)
    assert status == 0
    assert f" of {units_of('00310', '2025-07-01')[0]} units" in out
    assert all(words in out for words in ("Promised", "not fitted", "In hindsight", "(3, 1)"))
    assert "<svg" in Path("path.svg").read_text()


def test_batch_rows_have_their_estimates_and_replays(run):
    row = json.loads(run("batch", *WASHER, "--json", "--no-simple-rule")[1])["rows"][0]
    alone = json.loads(run("replay", *WASHER, "--json")[1])
    assert row["demand_rate"] == pytest.approx(units_of("00310")[0] / 52)
    assert row["replay_profit"] == pytest.approx(alone["profit_with_stock"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("estimate",), "No log is given"),
        (("estimate", SALES, "-o", SALES), "overwrite the input"),
        (("estimate", SALES, "--sku", "9"), "no line for '9'"),
        (("estimate", SALES, "--since", "soon"), "since is 'soon'"),
        (("estimate", "vague.csv"), 'with --settings:\n    [sales]\n    date_order = "day-first"'),
        (("estimate", "vague.csv", "--settings", "order.toml"), 'decimal = "point"'),
        (("replay", "--example"), "--history"),
        (("replay", "--example", "--history", SALES), "--sku"),
        (("batch", COSTS, "--since", "2025-01-01"), "--history"),
    ],
)
def test_bad_input(run, arguments, message):
    Path("vague.csv").write_text("date;sku;qty\n3/4/25;A;1.000\n")
    Path("order.toml").write_text('date_order = "day-first"')
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
