"""Replays against logs worked by hand, and against the simulator's own runs."""

import datetime
import json
import pickle

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import LINES
from pyrecover.plots.sample_path import plot_replay

LOT = {
    "purchase_lot": 6,
    "purchase_cost": 90,
    "purchase_fixed_cost": 30,
    "lead_time": 4,
    "lead_time_stages": 1,
}
PLANT = LOT | {
    "demand_batch": 2.5,
    "return_batch": 2,
    "remanufacturing_yield": 0.7,
    "lead_time_stages": 3,
    "manufacturing_stages": 2,
    "remanufacturing_stages": 4,
}
FIGURES = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")


def events_of(result):
    path = result.path
    return list(zip(path.time.tolist(), path.event.tolist(), path.units.tolist(), strict=True))[
        1:-1
    ]


def test_a_log_worked_by_hand(example):
    log = pr.History([1, 2, 6, 6], [3, -4, 1, 5], 8)
    result = pr.replay(example, pr.BaseStock(4, 3), log, start=(2, 0))
    assert events_of(result) == [
        (1, "sold", 2),
        (1, "lost", 1),
        (2, "accepted", 3),
        (2, "disposed", 1),
        (2.5, "remanufactured", 1),
        (2.5, "manufactured", 1),
        (3, "remanufactured", 1),
        (3.5, "remanufactured", 1),
        (6, "sold", 1),
        (6, "sold", 3),
        (6, "lost", 2),
    ]
    held1, held2 = 2 * 1 + 2 * 0.5 + 3 * 0.5 + 4 * 2.5, (3 + 2 + 1) * 0.5
    profit = 6 * 200 + 5 - 100 - 3 * 5 - 0.4 * held1 - 0.2 * held2
    assert result.profit == pytest.approx(profit)
    assert result.profit_with_stock == pytest.approx(profit - 2 * 100)
    assert (result.fill_rate, result.disposal_fraction) == (6 / 9, 1 / 4)
    assert (result.mean_serviceable, result.mean_returns) == (held1 / 8, held2 / 8)
    assert (result.end, result.highest) == ((0, 0), (4, 3))


@pytest.mark.parametrize("features", [{}, PLANT], ids=["paper", "plant"])
@pytest.mark.parametrize("shape", [None, "erlang", "lognormal:1.5"])
def test_replaying_the_simulators_log_gives_its_figures(example, features, shape):
    params, lines = example.replace(**features), pr.BaseStock(7, control=LINES)
    rule = pr.ReorderPoint(4, 9, lines=lines) if features else pr.BaseStock(7, 9, control=LINES)
    supply = [*LINES, "lead_time"] if features else LINES
    times = dict.fromkeys(supply, shape or "deterministic")
    common = {"seed": 7, "start": (3, 1)}
    runs = pr.simulate(
        params, rule, horizon=3000, warmup=0, replications=2, distributions=times, **common
    )
    log = pr.sample_history(params, horizon=3000, seed=7)
    result = pr.replay(params, rule, log, distributions=shape and times, **common)

    for name in ("profit_rate", "mean_serviceable", "mean_returns", "units_bought", "units_failed"):
        simulated = getattr(runs, name)
        assert getattr(result, name) == (simulated and pytest.approx(simulated.samples[0], 1e-12))
    path = pr.sample_path(params, rule, horizon=3000, distributions=times, **common)
    assert np.array_equal(result.path.time, path.time)
    assert np.array_equal(result.path.event, path.event)
    assert result.fill_rate == pytest.approx(
        path.units[path.event == "sold"].sum() / log.units_ordered
    )
    assert result.totals["disposed"] == path.units[path.event == "disposed"].sum() > 0


def test_a_stage_is_the_share_of_the_mean_that_has_passed(example):
    params = example.replace(**LOT | {"lead_time_stages": 4}, manufacturing_rate=0)
    log = pr.History([0.9, 1.1, 2.1, 3.9], [-1, -1, -1, -1], 3.95)
    for accepting in range(1, 5):

        def rule(x1, x2, stage, accepting=accepting):
            return stage.delivery_stage == accepting, True, False, True

        path = pr.replay(params, rule, log).path
        assert path.time[path.event == "accepted"].tolist() == [log.times[accepting - 1]]


def test_a_time_beyond_its_mean_stays_in_the_last_stage(example):
    params = example.replace(**LOT | {"lead_time_stages": 2}, manufacturing_rate=0)
    log = pr.History(np.arange(0.25, 40, 0.5), [-1] * 80, 40)

    def rule(x1, x2, stage):
        return stage.delivery_stage == 2, True, False, True

    path = pr.replay(params, rule, log, distributions={"lead_time": [1, 7]}).path
    ordered = path.time[path.event == "ordered"]
    assert set(np.diff(ordered)) == {1, 7}
    age = log.times - ordered[np.searchsorted(ordered, log.times) - 1]
    assert np.array_equal(path.time[path.event == "accepted"], log.times[age > 2])


def test_a_unit_under_way_is_finished(example):
    def first_unit(stages, returned_at):
        params = example.replace(manufacturing_stages=stages, remanufacturing_rate=0)
        return pr.replay(params, pr.BaseStock(1), pr.History([returned_at], [-1], 9)).end[0]

    # A return stops the line. The unit takes 2.5, and so leaves its first of two stages at 1.25.
    assert [first_unit(2, 1.2), first_unit(2, 1.3), first_unit(1, 2.4)] == [0, 1, 0]


def test_an_order_is_placed_at_once_and_only_one_is_out(example):
    params = example.replace(**LOT, manufacturing_rate=0)
    result = pr.replay(params, pr.ReorderPoint(8), pr.History([4, 9], [1, 4], 10))
    assert events_of(result) == [
        (0, "ordered", 1),
        (4, "bought", 6),
        (4, "ordered", 1),
        (4, "sold", 1),
        (8, "bought", 6),
        (9, "sold", 4),
        (9, "ordered", 1),
    ]
    profit = 5 * 200 - 12 * 90 - 3 * 30 - 0.4 * (5 * 4 + 11 + 7)
    assert result.profit == pytest.approx(profit)
    assert result.profit_with_stock == pytest.approx(profit + 7 * 90)


def test_a_parcel_is_sorted_across_windows(example):
    params = example.replace(manufacturing_rate=0, remanufacturing_rate=0)
    result = pr.replay(params, pr.ReturnCap(30_000), pr.History([1], [-80_995], 2))
    assert (result.end, result.totals["disposed"]) == ((0, 30_000), 50_995)


def test_the_promise_stands_beside_the_figures(example):
    log = pr.sample_history(example, horizon=100)
    log = pr.History(log.times, log.quantities, 100, "D-18", datetime.date(2024, 1, 1), "day")
    result, exact = pr.replay(example, pr.TotalCap(12), log), pr.evaluate(example, pr.TotalCap(12))
    data = pickle.loads(pickle.dumps(result)).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    for name in FIGURES:
        assert (data[name], data["promised"][name]) == (getattr(result, name), getattr(exact, name))
    assert f"Fill rate {result.fill_rate:.2%} 92.94%" in " ".join(str(result).split())
    assert str(result).startswith("Replay of TotalCap(12) for D-18, over 100 days")
    assert "Profit per day" in str(result)
    assert "In the model: No long-run" in str(pr.replay(example, pr.AcceptAll(), log))

    ax = plot_replay(result)
    assert ax.get_title().startswith("D-18")
    assert ax.lines[0].get_xdata()[-1] == np.datetime64("2024-04-10")
    assert np.array_equal(ax.lines[0].get_ydata(), result.path.x1)


def test_an_empty_log_has_no_fill_rate(example):
    result = pr.replay(example, pr.DisposeAll(), pr.History([], [], 10))
    assert (result.fill_rate, result.end) == (None, (4, 0))
    assert "Fill rate" not in str(result)


def test_hindsight_finds_the_best_of_all_levels(example):
    params = example.replace(demand_batch=8, manufacturing_rate=0.6, serviceable_holding_cost=0.1)
    log = pr.sample_history(params, horizon=900, seed=2)
    profits = [
        pr.replay(params, pr.BaseStock(k, control=LINES), log, start=(k, 0)).profit_with_stock
        for k in range(250)
    ]
    assert 20 < np.argmax(profits) < 200
    assert pr.best_base_stock(params, log).policy.level == np.argmax(profits)
    with pytest.raises(pr.InputError, match="places no outside orders"):
        pr.best_base_stock(params.replace(**LOT), log)


def test_a_part_of_a_history():
    log = pr.History([0, 2, 2, 5], [1, 2, -3, 4], 5)
    assert log.between(0, 2).quantities.tolist() == [1]
    late = log.between(2)
    assert (late.times.tolist(), late.duration, late.units_returned) == ([0, 0, 3], 3, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 1], [1, 1]), r"times\[1\] is 1"),
        (([-1], [1], 5), r"times\[0\] is -1"),
        (([1, np.nan], [1, 1]), r"times\[1\] is nan"),
        (([1], [1.5]), r"quantities\[0\] is 1.5"),
        (([1], [1e30]), "whole units, at most"),
        (([1], ["3"]), "quantities is not a list of numbers"),
        (([1, 2], [1]), "2 times and 1 quantities"),
        (([3], [1], 2), "duration is 2"),
        (([], []), "duration is 0"),
    ],
)
def test_a_bad_history(arguments, message):
    with pytest.raises(pr.InputError, match=message):
        pr.History(*arguments)


def test_a_bad_replay(example):
    log = pr.History([1], [1])
    with pytest.raises(pr.InputError, match="history is a dict"):
        pr.replay(example, pr.AcceptAll(), {"sku": log})
    with pytest.raises(pr.InputError, match="distribution for demand, but a replay"):
        pr.replay(example, pr.AcceptAll(), log, distributions={"demand": "deterministic"})
    with pytest.raises(pr.TooLargeError, match="returned units"):
        pr.replay(example, pr.AcceptAll(), pr.History([1], [-(10**11)]))
    with pytest.raises(pr.InputError, match="at most 10,000,000 lines"):
        pr.sample_history(example, horizon=1e9)
