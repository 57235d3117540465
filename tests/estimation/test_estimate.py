import datetime
import math

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.model.units import Calendar

ORIGIN = pd.Timestamp("2025-01-01")
YEAR = 364


def as_frame(**products):
    """Each product is given as its times in days and its quantities."""
    lines = [np.broadcast_arrays(times, sku, units) for sku, (times, units) in products.items()]
    times, skus, units = map(np.concatenate, zip(*lines, strict=True))
    return pd.DataFrame({"date": ORIGIN + pd.to_timedelta(times, "D"), "sku": skus, "qty": units})


def simulated(example, count, horizon, **rates):
    params = example.replace(**rates)
    histories = (pr.sample_history(params, horizon=horizon, seed=seed) for seed in range(count))
    return as_frame(**{f"P{i:03}": (h.times, h.quantities) for i, h in enumerate(histories)})


def test_figures_worked_by_hand():
    # Weeks of 2, 10, 0 and 8 units have a mean of 5 and a variance of 68/3. Day 29 is left over.
    log = as_frame(A=([0, 7, 9, 27, 29, 3, 15], [2, 4, 6, 8, 10, -1, -1]))
    found = pr.estimate(log)["A"]
    assert list(found.rates.values()) == pytest.approx([1, 2 / 30, (68 / 3 / 5 + 1) / 2, 1])
    assert (found.orders, found.units_ordered, found.returns, found.units_returned) == (5, 30, 2, 2)
    assert pr.estimate(log, time_unit="weeks")["A"].rates["demand_rate"] == pytest.approx(7)

    part = pr.estimate(log, since="2025-01-08", until=datetime.date(2025, 1, 10))["A"]
    assert part.rates["demand_rate"] == pytest.approx(10 / 3)
    assert part.rates["demand_batch"] == pytest.approx(((16 + 36) / 10 + 1) / 2)
    assert "With under 4 weeks, batches come from the sizes of lines." in part.notes


def test_the_batch_follows_the_weeks_and_not_the_mean_order():
    bursts = np.repeat(np.arange(0, YEAR, 14), 10)
    found = pr.estimate(as_frame(bursts=(bursts, 1), even=(np.arange(YEAR), 5)))
    assert found["bursts"].rates["demand_batch"] == pytest.approx((25 * 52 / 51 / 5 + 1) / 2)
    assert found["even"].rates["demand_batch"] == 1


@pytest.mark.parametrize(
    ("unit", "calendar", "rate"),
    [
        ("day", Calendar(days_per_week=5), 7 / 5),
        ("day", Calendar(days_per_year=250), 365 / 250),
        ("day", Calendar(days_per_year=360), 1),
        ("week", Calendar(260, 5), 7),
        ("year", Calendar(260, 5), 365),
    ],
)
def test_working_days(unit, calendar, rate):
    found = pr.estimate(as_frame(A=(np.arange(70), 1)), time_unit=unit, calendar=calendar)
    assert found["A"].rates["demand_rate"] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("horizon", "truth"),
    [
        (YEAR, {"demand_rate": 3, "return_rate": 0.3, "demand_batch": 6, "return_batch": 3}),
        (91, {"demand_rate": 2, "return_rate": 0.7, "demand_batch": 1.5, "return_batch": 2}),
    ],
)
def test_intervals_cover_the_simulators_values(example, horizon, truth):
    found = pr.estimate(simulated(example, 400, horizon, **truth)).values()
    for name, value in truth.items():
        # With 400 logs, the share has a standard error of 0.011.
        covered = np.mean([e.intervals[name][0] <= value <= e.intervals[name][1] for e in found])
        assert 0.92 <= covered <= 0.985, name
        assert np.mean([e.rates[name] for e in found]) == pytest.approx(value, rel=0.04)
    assert np.mean([bool(e.notes) for e in found]) < 0.03


def test_a_simulated_history_comes_back_from_its_file(example, tmp_path):
    params = example.replace(demand_rate=3, return_rate=1, demand_batch=3, return_batch=2)
    written = pr.sample_history(params, horizon=YEAR, seed=1)
    as_frame(A=(written.times, written.quantities)).to_csv(tmp_path / "log.csv", index=False)
    read = pr.read_log(tmp_path / "log.csv")["A"]
    assert read.quantities.tolist() == written.quantities.tolist()
    first, second = (pr.replay(params, pr.TotalCap(9), history) for history in (written, read))
    assert first.totals == second.totals
    assert first.profit == pytest.approx(second.profit, rel=1e-6)


@pytest.fixture(scope="module")
def misfits():
    random = np.random.default_rng(0)

    def steady(count, start=0, end=YEAR):
        return random.uniform(start, end, count)

    products = {
        "steady": (np.r_[0, YEAR - 1, steady(400), steady(40)], [1] * 402 + [-1] * 40),
        "late": (np.r_[200, steady(199, 200), steady(20, 200)], [1] * 200 + [-1] * 20),
        "ended": (np.r_[99, steady(199, 0, 100), 149], [1] * 200 + [-3]),
        "rising": (YEAR * np.sqrt(random.uniform(size=500)), 1),
        "summer": (np.r_[steady(300), steady(300, 150, 210)], 1),
        "bulk": (steady(101), [2] * 100 + [300]),
        "gap": (np.r_[steady(200, 0, 170), 169.5, 200, steady(200, 200)], 1),
    }
    return pr.estimate(as_frame(**products))


@pytest.mark.parametrize(
    ("sku", "note"),
    [
        ("late", "Sales start on 2025-07-20"),
        ("ended", "Sales end on 2025-04-10"),
        ("ended", "Too few returns for a sharp rate: 1."),
        ("rising", "trend: it rises"),
        ("summer", "has a season"),
        ("bulk", "One order of 300 units dominates: it is 60% of all"),
        ("gap", "Nothing was sold for 30 days after 2025-06-19"),
        ("gap", "No returns."),
    ],
)
def test_notes_say_where_the_model_does_not_fit(misfits, sku, note):
    assert note in " ".join(misfits[sku].notes)
    assert misfits["steady"].notes == ()


def test_rates_count_only_the_time_on_sale(misfits):
    assert misfits["late"].rates["demand_rate"] == pytest.approx(200 / 164)
    assert misfits["ended"].rates["demand_rate"] == pytest.approx(2)
    assert misfits["ended"].rates["return_rate"] == pytest.approx(3 / 150)


def test_no_returns_give_poissons_bound(misfits):
    found = misfits["gap"]
    assert found.intervals["return_rate"] == pytest.approx((0, -math.log(0.025) / YEAR))
    assert found.intervals["return_batch"] == (1, math.inf)
    assert found.to_dict()["intervals"]["return_batch"] == [1, None]


def test_logs_of_one_line_or_of_returns_alone():
    assert pr.estimate(as_frame(A=([0], 4)))["A"].rates["demand_rate"] == 4
    log = pr.read_log(as_frame(B=([0, 9], 1)), returns=as_frame(A=([0, 9], 1)))
    found = pr.estimate(log)["A"]
    assert (found.rates["demand_rate"], found.rates["return_rate"]) == (0, 0.2)


def test_a_frame_has_a_row_for_each_product(misfits):
    frame = misfits.to_frame().set_index("sku")
    assert frame.loc["late", "demand_rate_high"] == misfits["late"].intervals["demand_rate"][1]
    assert list(frame.index) == list(misfits)
