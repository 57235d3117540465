"""Totals by period, of the past and as forecasts."""

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.files.readers.forecast import read_forecast

UNITS = [0, 28, 31, 30, 29, 32, 0]
MONTHS = pd.date_range("2024-11-01", periods=7, freq="MS")
WEEKS = pd.date_range("2024-12-16", periods=7, freq="7D")
QUARTERS = pd.period_range("2023Q3", periods=7, freq="Q")
OF_MONTHS, OF_WEEKS = ("month", "2024-11-01", "2025-05-31"), ("week", "2024-12-16", "2025-02-02")
FORMS = [
    *(
        (MONTHS.strftime(form), OF_MONTHS)
        for form in ("%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m", "%Y-%m-%d")
    ),
    ((MONTHS + pd.offsets.MonthEnd()).strftime("%d.%m.%Y"), OF_MONTHS),
    ((MONTHS + pd.offsets.BMonthEnd()).strftime("%Y-%m-%d"), OF_MONTHS),
    *((WEEKS.strftime(form), OF_WEEKS) for form in ("%G-W%V", "KW %V/%G", "%Y-%m-%d")),
    (QUARTERS.strftime("Q%q %Y"), ("quarter", "2023-07-01", "2025-03-31")),
    (QUARTERS.end_time.strftime("%Y-%m-%d"), ("quarter", "2023-07-01", "2025-03-31")),
]


@pytest.mark.parametrize(("labels", "truth"), FORMS, ids=[labels[0] for labels, _ in FORMS])
def test_periods_in_rows_or_columns_and_in_either_order(write, labels, truth):
    pairs = list(zip(labels, map(str, UNITS), strict=True))
    long = "date,sku,qty\n" + "".join(f"{label},A,{units}\n" for label, units in pairs[::-1])
    wide = "sku,{}\nA,{}\n".format(*map(",".join, zip(*pairs, strict=True)))
    for text in (long, wide):
        log = pr.read_log(write(text))
        assert (log.period, str(log.since), str(log.until), log["A"].units_ordered) == (*truth, 150)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("Year,Month,sku,qty\n2024,Dec,A,5\n2025,Jan,A,7", ("2024-12-01", "2025-01-31")),
        ("Year,Week,sku,qty\n2025,2,A,5\n2025,3,A,7", ("2025-01-06", "2025-01-19")),
        ("Week,sku,qty\n202502,A,5\n202503,A,7", ("2025-01-06", "2025-01-19")),
        ("Week ending,sku,qty\n2025-01-12,A,5\n2025-01-19,A,7", ("2025-01-06", "2025-01-19")),
        ("sku,Year,Jan,Feb,Total\nA,2025,5,7,12\nTotal,,5,7,12", ("2025-01-01", "2025-02-28")),
        ("sku,Qty Jan-25,Qty Feb-25,Qty Mar-25\nA,12,-,0", ("2025-01-01", "2025-03-31")),
        (
            "sku,Jan-25,Feb-25,Mar-25,Apr-25,May-25,Jun-25\nA,2,2,2,2,2,2",
            ("2025-01-01", "2025-06-30"),
        ),
    ],
)
def test_other_layouts(write, text, truth):
    log = pr.read_log(write(text))
    assert (str(log.since), str(log.until), log["A"].units_ordered, len(log)) == (*truth, 12, 1)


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


def test_a_history_spreads_the_totals_and_a_part_has_whole_periods():
    log = pr.read_log(pd.DataFrame({"month": MONTHS[:2], "sku": "A", "qty": [3, 50_001]}))
    history = log["A"]
    assert history.times[:3].tolist() == [5, 15, 25]
    assert (history.units_ordered, np.ptp(history.quantities[3:])) == (50_004, 1)
    assert str(log.between(until="2024-12-30").until) == "2024-11-30"


def test_files_of_one_month_each_and_returns_by_the_day():
    sales = [pd.DataFrame({"date": [month], "sku": "A", "qty": 30}) for month in MONTHS[:3]]
    returns = pd.DataFrame({"date": ["2025-02-10"], "sku": "A", "qty": 12})
    rates = pr.estimate(pr.read_log(*sales, returns=returns))["A"].rates
    assert (rates["demand_rate"], rates["return_rate"]) == (90 / 92, 12 / 120)


def test_a_period_that_no_product_has_is_named():
    with pytest.warns(pr.PyrecoverWarning, match="no line at all.*2025-01-01"):
        pr.read_log(pd.DataFrame({"month": MONTHS.delete(2), "sku": "A", "qty": 30}))


@pytest.fixture
def forecast(write, costs_of):
    """The periods of the product 007, as (first day, days, demand, returns), or its fault."""

    def read(text):
        found = read_forecast(write(text), costs_of())
        periods = found.periods.get("007", ())
        rounded = [[x and round(x, 9) for x in (p.demand, p.returns)] for p in periods]
        rows = [(f"{p.start:%m-%d}", p.days, *x) for p, x in zip(periods, rounded, strict=True)]
        return found.faults.get("007", rows)

    return read


TWO_MONTHS = [("01-01", 31, 31, None), ("02-01", 28, 28, None)]


@pytest.mark.parametrize(
    "text",
    [
        "sku,2026-01,2026-02\n7,31,28",
        "sku,from,to,demand\n007,2026-01-01,2026-01-31,31\n007,2026-02-01,2026-02-28,28",
        "sku,month,forecast,Forecast date\n007,2026-01,31,2025-12-01\n007,2026-02,28,2025-12-01",
        "unique_id,ds,AutoETS,AutoETS-lo-90\n007,2026-01-31,31,1\n007,2026-02-28,28.000,2",
        "sku,ds,trend,yhat_lower,yearly,yhat,y\n007,2026-01-01,3,1,2,31,5\n007,2026-02-01,4,1,2,28,",
        "SKU,Month,Demand,Forecast\n007,2026-01,12,31\n007,2026-02,0,28",
        "sku,month,Consensus Forecast,Forecast (EUR)\n007,Jan 26,31,900\n007,Feb 26,28,800",
        "sku,month,Demand (per week)\n007,2026-01,7\n007,2026-02,7",
        "sku,Customer,2026-01,2026-02\n007,Acme,30,20\n007,Bolt,1,8",
        "sku,Store,2026-01,2026-02\n007,1,30,20\n007,2,1,8",
    ],
)
def test_forms_of_a_forecast(forecast, text):
    assert forecast(text) == TWO_MONTHS


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("sku,month,returns\n007,2026-01,4", [("01-01", 31, None, 4)]),
        ("sku,Measure,2026-01\n007,Demand,9\n007,Returns,4", [("01-01", 31, 9, 4)]),
        ("sku,Mar 2026,Q2 2026\n007,26,180", [("03-01", 31, 26, None), ("04-01", 91, 180, None)]),
        (
            "sku,2026-01-26,2026-02-02,2026-03-02,2026-04-06\n007,6,24,30,24",
            [("01-26", 7, 6, None), ("02-02", 28, 24, None), ("03-02", 35, 30, None)],
        ),
        (
            "sku,2026-01-05,2026-01-12,2026-01-26\n007,6,7,8",
            [("01-05", 7, 6, None), ("01-12", 7, 7, None), ("01-26", 7, 8, None)],
        ),
    ],
)
def test_returns_and_periods_of_mixed_length(forecast, text, periods):
    assert forecast(text) == periods


def test_a_forecast_of_working_days_has_closed_weekends_and_ends_on_a_whole_week(forecast):
    days = pd.bdate_range("2026-01-05", periods=10)
    periods = forecast("sku,date,forecast\n" + "".join(f"007,{x:%Y-%m-%d},1.2\n" for x in days))
    assert [period[2] for period in periods] == [*[1.2] * 5, 0, 0, 6]
    assert periods[-1][:2] == ("01-12", 7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sku,2026-01,2026-02\n007,5,-1", "below zero"),
        ("sku,2026-01,2026-02\n007,5,tbd", "'tbd'"),
        ("sku,month,forecast\n007,2026-01,5\n007,2026-01,6", "twice"),
        ("sku,2026-01,2026-02,Q1 2026\n007,5,5,15", "two of its periods"),
        ("sku,month,qty,Created\n007,2026-02,5,2025-11-01\n007,2026-02,7,2025-12-01", "twice"),
        ("sku,month,forecast,unit\n007,2026-02,500,EUR", "'EUR'"),
        ("sku,2026-01\nLeeds/007,5", "'Leeds/007'"),
    ],
)
def test_a_fault_in_a_forecast_fails_its_product(forecast, text, cause):
    assert cause in forecast(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sku,ds,AutoETS,Naive\n007,2026-01,5,6", "Naive"),
        ("sku,model,month,forecast\n007,ets,2026-01,5\n007,arima,2026-01,5", "'model'"),
        ("sku,Scenario,2026-01\n007,Base,5\n007,High,9", "'Scenario'"),
        ("sku,month,Forecast (EUR),Price\n007,2026-01,450,90", "EUR"),
        ("SKU,Fiscal Year,Fiscal Month,Forecast\n007,2026,1,45", "Fiscal"),
        ("sku,date,forecast\n007,2026-01-01,5", "totals"),
        ("month,forecast\n2026-01,5", "give the sku"),
    ],
)
def test_a_forecast_that_could_mean_two_things_is_refused(forecast, text, cause):
    with pytest.raises(pr.InputError, match=cause):
        forecast(text)


def test_other_parameters_by_period_are_converted(write, costs_of):
    text = "month,demand,price,manufacturing_rate (per day)\n2027-03,20,8,\n2027-01,10,9.5,3\n"
    first, last = read_forecast(write(text), costs_of("sku\nA\n")).periods["A"]
    assert (first.values, last.values) == ({"price": 9.5, "manufacturing_rate": 21}, {"price": 8})
