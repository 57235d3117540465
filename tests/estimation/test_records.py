import datetime
import pickle

import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.estimation.records import Records
from pyrecover.estimation.trial import replay_cells, replay_from_usual_stock

DAYS = pd.date_range("2025-01-01 12:00", periods=28)


@pytest.fixture(scope="module")
def log():
    products = {"007": [1] * 14 + [3] * 14, "B": 5, "C": 9}
    frames = (pd.DataFrame({"date": DAYS, "sku": s, "qty": q}) for s, q in products.items())
    return pr.read_log(pd.concat(frames))


def test_a_record_is_in_the_tables_unit_of_time(log):
    record = pickle.loads(pickle.dumps(Records(log, time_unit="week").record("007")))
    assert record.estimate.rates["demand_rate"] == pytest.approx(14)
    assert (record.history.duration, record.history.time_unit) == (4, "week")
    assert record.history.times[0] == pytest.approx(0.5 / 7)
    assert Records(log).record("D") is None
    assert list(record.rates) == ["demand_rate", "demand_batch"]  # The log records no returns.


@pytest.mark.parametrize("fit_until", ["2025-01-14", "50%"])
def test_the_replayed_days_are_not_fitted_on(log, fit_until):
    record = Records(log, fit_until=fit_until).record("007")
    assert record.estimate.rates["demand_rate"] == 1
    assert record.history.quantities.tolist() == [3] * 14
    assert record.history.origin == datetime.date(2025, 1, 15)


@pytest.mark.parametrize("fit_until", ["2025-01-28", "0%", "100%", "2024-12-31"])
def test_a_fit_must_leave_days_on_both_sides(log, fit_until):
    with pytest.raises(pr.InputError, match="some to replay"):
        Records(log, fit_until=fit_until)


def test_a_replay_starts_at_the_rules_own_stock(example):
    def own_stock(params, policy):
        return replay_from_usual_stock(params, policy, pr.History([], [], 1)).start[0]

    buying = example.replace(purchase_lot=10, purchase_cost=90, lead_time=1)
    assert own_stock(example, pr.BaseStock(17)) == 17
    assert own_stock(example, pr.TotalCap(12)) == 0
    assert own_stock(buying, pr.ReorderPoint(28)) == 27 + 5
    solution = pr.solve(example, control="manufacturing", truncation="operating")
    assert own_stock(example, solution) == solution.manufacture_below[0]


def test_replayed_cells_by_hand(log, example):
    # The line refills 5 units within half a day, so every order of B is met.
    params = example.replace(manufacturing_rate=100, serviceable_holding_cost=0)
    cells = replay_cells(
        replay_from_usual_stock(params, pr.BaseStock(5), Records(log).record("B").history)
    )
    margin = params.price - params.manufacturing_cost
    assert cells["replay_profit"] == pytest.approx(28 * 5 * margin)
    assert cells["replay_profit_rate"] == pytest.approx(5 * margin)
    assert (cells["replay_fill_rate"], cells["replay_start"]) == (1, 5)
