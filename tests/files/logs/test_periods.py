"""Totals by period, of the past and as forecasts."""

import datetime

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.files.logs.forecast import read_forecast

UNITS = [0, 28, 31, 30, 29, 32, 0]
MONTHS = pd.date_range("2024-11-01", periods=7, freq="MS")
WEEKS = pd.date_range("2024-12-16", periods=7, freq="7D")
OF_MONTHS, OF_WEEKS = ("month", "2024-11-01", "2025-05-31"), ("week", "2024-12-16", "2025-02-02")
QUARTERS = pd.period_range("2023Q3", periods=7, freq="Q")
FORMS = [
    *(
        (MONTHS.strftime(form), OF_MONTHS)
        for form in ("%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m", "%Y-%m-%d")
    ),
    ((MONTHS + pd.offsets.MonthEnd()).strftime("%d.%m.%Y"), OF_MONTHS),
    ((MONTHS + pd.offsets.BMonthEnd()).strftime("%Y-%m-%d"), OF_MONTHS),
    *((WEEKS.strftime(form), OF_WEEKS) for form in ("%G-W%V", "KW %V/%G", "%G%V", "%Y-%m-%d")),
    (QUARTERS.strftime("Q%q %Y"), ("quarter", "2023-07-01", "2025-03-31")),
    (QUARTERS.end_time.strftime("%Y-%m-%d"), ("quarter", "2023-07-01", "2025-03-31")),
]


@pytest.mark.parametrize(("labels", "truth"), FORMS, ids=[labels[0] for labels, _ in FORMS])
def test_periods_in_rows_or_columns_and_in_either_order(write, labels, truth):
    pairs = list(zip(labels, map(str, UNITS), strict=True))
    long = "date,sku,qty\n" + "".join(f"{label},A,{units}\n" for label, units in pairs[::-1])
    wide = "sku,{}\nA,{}\n".format(*map(",".join, zip(*pairs, strict=True)))
    for text in (long, wide):
        found = pr.estimate(write(text))["A"]
        assert (found.period, str(found.since), str(found.until)) == truth
        assert found.rates["demand_rate"] == 150 / ((found.until - found.since).days + 1)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("Year,Month,sku,qty\n2024,Dec,A,5\n2025,Jan,A,7", ("2024-12-01", "2025-01-31")),
        ("Year,Week,sku,qty\n2025,2,A,5\n2025,3,A,7", ("2025-01-06", "2025-01-19")),
        ("Week ending,sku,qty\n2025-01-12,A,5\n2025-01-19,A,7", ("2025-01-06", "2025-01-19")),
        ("sku,Year,Jan,Feb,Total\nA,2025,5,7,12\nTotal,,5,7,12", ("2025-01-01", "2025-02-28")),
        ("sku,Qty Jan-25,Qty Feb-25,Qty Mar-25\nA,12,-,", ("2025-01-01", "2025-03-31")),
    ],
)
def test_other_layouts(write, text, truth):
    log = pr.read_log(write(text))
    assert (str(log.since), str(log.until), log["A"].units_ordered, len(log)) == (*truth, 12, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sku,Jan,Feb\nA,5,7", "have no year"),
        ("sku,2025-01,2025-02\n", "no order and no return"),
        ("sku,2025-01,2025-01\nA,5,1", "has two columns"),
    ],
)
def test_columns_of_periods_that_cannot_be_read(write, text, message):
    with pytest.raises(pr.InputError, match=message):
        pr.read_log(write(text))


def test_the_user_decides_whether_lines_are_totals():
    frame = pd.DataFrame({"date": MONTHS, "sku": "A", "qty": UNITS})
    assert pr.read_log(frame, totals="none").days == 182
    assert pr.read_log(frame.assign(date=WEEKS, customer="x")).period is None
    assert pr.read_log(frame.assign(date=WEEKS), totals="month").days == 31 + 31


def test_stores_are_series_of_their_own_and_a_zero_is_a_zero():
    columns = pd.date_range("2024-01-01", periods=60, freq="7D")
    rows = [[0] * 30 + [4] * 30, [np.nan] * 30 + [4] * 30, [0] * 60]
    frame = pd.DataFrame(rows, columns=columns).assign(Store=[1, 2, 3], Product="007")
    found = pr.estimate(frame, time_unit="week")
    assert [found[f"7 / {store}"].rates["demand_rate"] for store in (1, 2, 3)] == [2, 4, 0]
    assert found.to_frame().iloc[0, :3].tolist() == ["007", "1", 2]


def test_a_history_spreads_the_totals_and_a_part_has_whole_periods():
    log = pr.read_log(pd.DataFrame({"month": MONTHS[:2], "sku": "A", "qty": [3, 50_001]}))
    history = log["A"]
    assert history.times[:3].tolist() == [5, 15, 25]
    assert (history.units_ordered, np.ptp(history.quantities[3:])) == (50_004, 1)
    assert log.between(until="2024-12-30").until == datetime.date(2024, 11, 30)


def test_files_of_one_month_each_and_returns_by_the_day():
    sales = [pd.DataFrame({"date": [month], "sku": "A", "qty": 30}) for month in MONTHS[:3]]
    returns = pd.DataFrame({"date": ["2025-02-10"], "sku": "A", "qty": 12})
    rates = pr.estimate(pr.read_log(*sales, returns=returns))["A"].rates
    assert (rates["demand_rate"], rates["return_rate"]) == (90 / 92, 12 / 120)


def test_a_period_that_no_product_has_is_named():
    with pytest.warns(pr.PyrecoverWarning, match="no line at all.*2025-01-01"):
        pr.read_log(pd.DataFrame({"month": MONTHS.delete(2), "sku": "A", "qty": 30}))


@pytest.mark.parametrize("batch", [1, 4])
def test_intervals_from_totals_cover_the_truth(batch):
    random, months = np.random.default_rng(1), pd.period_range("2021-01", periods=36, freq="M")
    orders = random.poisson(2 / batch * months.days_in_month.to_numpy(), (600, 36))
    totals = orders + random.negative_binomial(np.maximum(orders, 1e-9), 1 / batch)
    found = pr.estimate(pd.DataFrame(totals, columns=months.astype(str)).rename_axis("sku"))
    for name, truth in (("demand_rate", 2), ("demand_batch", batch)):
        low, high = np.array([own.intervals[name] for own in found.values()]).T
        assert 0.92 <= np.mean((low <= truth) & (truth <= high)) <= 0.995
        assert np.mean([own.rates[name] for own in found.values()]) == pytest.approx(truth, 0.06)


def test_a_forecast_of_statsforecast():
    frame = pd.DataFrame({"unique_id": "007", "ds": MONTHS[:3] + pd.offsets.MonthEnd()})
    frame = frame.assign(AutoETS=[1.5, 2.25, -1], **{"AutoETS-lo-90": 0.1})
    forecast = read_forecast(frame)
    periods = forecast[forecast.match("7")]
    assert [(p.days, p.demand, p.returns) for p in periods] == [
        (30, 1.5, None),
        (31, 2.25, None),
        (31, 0, None),
    ]
    assert "below zero" in forecast.faults["007"]
    with pytest.raises(pr.InputError, match="several models: AutoETS, Naive"):
        read_forecast(frame.assign(Naive=2))
    assert read_forecast(frame.assign(Naive=2), quantity_column="Naive")["007"][0].demand == 2


def test_a_forecast_of_one_product_with_other_parameters(write):
    text = "month,demand,returns,price,manufacturing_rate (per week)\n2027-03,20,0,8,\n"
    forecast = read_forecast(write(text + "2027-01,10,1,9.5,3\n"))
    first, last = forecast[forecast.match("any")]
    assert first[2:] == (10, 1, {"price": 9.5, "manufacturing_rate": 3})
    assert last == (datetime.date(2027, 3, 1), datetime.date(2027, 4, 1), 20, 0, {"price": 8})
    assert forecast.time_units == {"manufacturing_rate": "week"}


def test_a_figure_that_a_forecast_lacks_is_not_zero(write):
    forecast = read_forecast(write("sku,month,demand\nA,2027-01,\nA,2027-02,4\nB,2027-01,tbd\n"))
    assert [[p.demand for p in own] for own in forecast.values()] == [[None, 4], [None]]
    assert forecast.faults == {"B": "The forecast from 2027-01-01 is no number: 'tbd'."}


def test_a_forecast_in_columns_by_plant(write):
    path = write("sku,Plant,2027-W01,2027-W02\nA,North,1.5,2\nA,South,3,\n")
    forecast = read_forecast(path, shared_keys={"Site": ["North", "South"]})
    assert forecast.key_columns == ("Site",)
    assert [[p.demand for p in own] for own in forecast.values()] == [[1.5, 2], [3]]
