import json
import math
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.model.decisions import CONTROLS

CASES = {
    c["name"]: c for c in json.loads((Path(__file__).parents[1] / "data/forecast.json").read_text())
}
SEASON = pr.Params(**CASES["season 2"]["params"])
MONTH = {"duration": 1}


@cache
def planned(name):
    case = CASES[name]
    return pr.plan(case["params"], case["forecast"], **case["options"])


@pytest.mark.parametrize("name", CASES)
def test_known_answers(name):
    plan, answer = planned(name), CASES[name]["profit"]
    low, high = plan.profit_bounds
    assert plan.certified
    assert low <= plan.profit <= high
    assert low <= answer * (1 + 1e-5)
    assert answer * (1 - 1e-5) <= high
    assert plan.profit == pytest.approx(answer, rel=1e-3)


@pytest.mark.parametrize("name", ["life cycle 1", "last buy 10", "falling price 5", "season 14"])
def test_the_simulator_agrees(name):
    plan = planned(name)
    simulated = pr.simulate(plan.params, plan, replications=400, confidence=0.999).profit
    assert simulated.interval[0] <= plan.profit <= simulated.interval[1]


@pytest.mark.parametrize("name", ["life cycle 1", "last buy 10", "falling price 5"])
def test_the_figures_add_up(name):
    plan = planned(name)
    rows = plan.to_frame()
    shelved = rows.manufactured + rows.remanufactured - rows.failed + rows.bought
    queued = rows.returns - rows.disposed - rows.scrapped - rows.remanufactured
    x1, x2 = plan.start
    assert np.allclose(rows.sold + rows.lost, rows.demand)
    assert np.allclose(
        x1 + (shelved - rows.sold - rows.cleared).cumsum(), rows.end_serviceable, atol=0.01
    )
    assert np.allclose(x2 + queued.cumsum(), rows.end_returns, atol=0.01)
    last, p = rows.iloc[-1], plan.periods[-1].params
    left = (
        last.end_serviceable * p.in_effect("clearance_value") + last.end_returns * p.salvage_value
    )
    assert rows.profit.sum() + left * math.exp(-p.alpha * plan.horizon) == pytest.approx(
        plan.profit
    )


@pytest.mark.parametrize("control", [(), CONTROLS])
def test_the_newsvendor(control):
    nothing = dict.fromkeys(pr.Params.example().to_dict(), 0) | {"discount_factor": None}
    params = nothing | {"demand_rate": 2.5, "price": 10, "clearance_value": 2, "interest_rate": 0}
    plan = pr.plan(params, [{"duration": 4}], start=(12, 0), after="stop", control=control)
    assert plan.certified
    assert plan.profit == pytest.approx(99.75266997, abs=1e-8 if not control else 1e-3)


@pytest.mark.parametrize("control", [(), CONTROLS])
def test_a_forecast_that_changes_nothing_gives_the_steady_profit(control):
    params = pr.Params.example()
    plan = pr.plan(params, [{"duration": 5}] * 3, control=control, tol=1e-6)
    steady = pr.solve(params, control=control).profit
    assert plan.certified
    assert plan.profit_bounds[0] <= steady <= plan.profit_bounds[1]


def test_a_finer_tolerance_revises_more_often():
    case = CASES["phase-out 9"]
    fine = pr.plan(case["params"], case["forecast"], **case["options"], tol=2e-5)
    assert fine.certified
    assert len(fine.revisions) > len(planned("phase-out 9").revisions)
    assert fine.profit == pytest.approx(case["profit"], rel=3e-5)


@pytest.mark.parametrize("start", [(0, 0), (3, 4), (0, 90)])
def test_with_no_forecast_it_is_the_steady_solution(start):
    plan = pr.plan(SEASON, start=start)
    solution = pr.solve(SEASON, control=CONTROLS, truncation=(150, 100))
    low, high = plan.profit_bounds
    assert plan.certified
    assert low <= solution.value[start] <= high
    assert plan.revisions == (0.0,)
    assert plan.at(1e6).manufacture_below[0] == solution.manufacture_below[0]
    assert plan.today.scrap == max(start[1] - (solution.scrap_from[start[0]] - 1), 0)


def test_a_vast_pile_is_scrapped_at_once():
    near, far = (pr.plan(SEASON, start=(0, x2)) for x2 in (90, 100_000))
    assert far.certified
    assert far.today.stocks == near.today.stocks
    assert far.profit == pytest.approx(near.profit + 99_910 * SEASON.salvage_value, rel=1e-4)
    assert f"scrap {far.today.scrap:,} returns" in str(far)


def test_a_vast_pile_with_a_forecast():
    forecast = [MONTH | {"demand_rate": rate} for rate in (4, 6, 2)]
    near, far = (pr.plan(SEASON, forecast, start=(0, x), after="stop") for x in (40, 10**6))
    assert far.certified
    assert far.profit == pytest.approx(near.profit + (10**6 - 40) * SEASON.salvage_value, abs=5)


def test_what_scrapping_gains():
    plan = pr.plan(SEASON, start=(0, 120))
    without = pr.plan(SEASON, start=(0, 120), control=CONTROLS[:2])
    assert plan.scrapping_value == pytest.approx(plan.profit - without.profit)
    assert plan.scrapping_value > 100


def test_the_long_run_row_agrees_with_evaluate():
    plan = pr.plan(SEASON)
    (row,), exact = plan.rows(), pr.evaluate(SEASON, plan.steady)
    assert row["fill_rate"] == pytest.approx(exact.fill_rate, abs=2e-3)
    assert row["mean_serviceable"] == pytest.approx(exact.mean_serviceable, rel=2e-2)


def test_stock_is_sold_off_just_before_its_price_falls():
    forecast = [MONTH | {"salvage_value": 12}, MONTH | {"salvage_value": 0, "demand_rate": 0}]
    plan = pr.plan(SEASON, forecast, start=(5, 5), after="stop")
    assert plan.certified
    assert plan.at(1 - 1e-9).clear_from[0] == 1 < plan.at(0.5).clear_from[0]


def test_a_shelf_limit_past_the_box_still_bounds_a_line_that_never_stops():
    # A full shelf saves the cost of making, so leaving the limit out would give no upper bound.
    params = pr.Params.example().replace(manufacturing_rate=1.5, shelf_limit=60, interest_rate=0.02)
    plan = pr.plan(params, [MONTH], control=())
    assert plan.certified
    assert plan.profit_bounds[0] <= pr.solve(params).profit <= plan.profit_bounds[1]


def test_a_tolerance_out_of_reach_is_reported():
    with pytest.warns(pr.ConvergenceWarning, match="apart"):
        plan = pr.plan(
            SEASON.replace(shelf_limit=6, return_limit=4), [MONTH], after="stop", tol=1e-9
        )
    assert not plan.certified


def test_a_dataframe_with_gaps_and_symbols():
    table = pd.DataFrame({"duration": [1, 2], "lambda1": [6.0, None], "label": ["May", "June"]})
    plan = pr.plan(SEASON, table, after="stop")
    assert [p.params.demand_rate for p in plan.periods] == [6, SEASON.demand_rate]
    assert plan.to_frame().period.tolist() == ["May", "June"]
    assert plan.params_at(0.5).demand_rate == 6


def test_interest_does_not_move_with_the_rates():
    params = pr.Params.example()
    plan = pr.plan(params, [MONTH | {"demand_rate": 7}], after="stop")
    assert plan.periods[0].alpha == params.alpha


def test_the_words_follow_the_limits_through_time():
    plan = planned("life cycle 1")
    keeping, making, *_ = plan.sentences()
    assert keeping.startswith("Keep every return. From period")
    assert f"fewer than {plan.worded_rule.min_max[0]} " in making
    assert making.endswith("make no new units.")


def test_the_value_of_a_return_is_what_one_more_adds():
    case = CASES["last buy 10"]
    fewer, more = (
        pr.plan(case["params"], case["forecast"], start=(4, x2), after="stop", tol=1e-4)
        for x2 in (9, 10)
    )
    assert fewer.return_value == pytest.approx(more.profit - fewer.profit, rel=0.05)


def test_a_plan_can_be_pickled_and_written_as_json():
    plan = planned("phase-out 9")
    copy = pickle.loads(pickle.dumps(plan))
    assert json.loads(json.dumps(copy.to_dict())) == plan.to_dict()


@pytest.mark.parametrize(
    ("forecast", "options", "message"),
    [
        ([MONTH, MONTH | {"demand_rate": -1}], {}, "period 2 .*demand_rate is -1.0"),
        ([{"duration": 0, "label": "May"}], {}, r"period 1 \(May\).*duration is 0"),
        ([{"price": 3}], {}, "period 1 .*duration is missing"),
        ([{"duration": math.nan}], {}, "period 1 .*finite"),
        ([{"duration": 1e12}, {"duration": 1e-6}], {}, "period 2 .*scale"),
        ([MONTH | {"demand": 3}], {}, "period 1 .*Did you mean 'demand_rate'"),
        ([MONTH | {"demand_batch": 9}], {}, "period 1 .*cannot change"),
        ([MONTH | {"discount_factor": 0.9}], {}, "period 1 .*Give interest_rate"),
        ([MONTH | {"interest_rate": 0}], {}, "With no interest"),
        ([MONTH, 3], {}, "period 2 .*Give a mapping"),
        (MONTH, {}, "forecast is a dict"),
        ([], {"after": "stop"}, "no forecast"),
        ([MONTH], {"after": "end"}, "Unknown after"),
        ([MONTH], {"start": (31, 0)}, "shelf_limit is 30"),
        ([MONTH], {"start": (-1, 0)}, "start"),
        ([MONTH], {"start": 5}, "start is 5"),
        ([MONTH], {"delivery_stage": 1}, "no lead_time_stages"),
        ([MONTH], {"on_order": 5}, "no supplier"),
        ([MONTH], {"tolerance": 1}, "Unknown option"),
        ([MONTH], {"tol": 0}, "tol is 0"),
        ([MONTH] * 2001, {}, "limit is 2,000"),
        ([{"duration": 1e9}], {}, "limit on work"),
    ],
)
def test_bad_input(forecast, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.plan(SEASON.replace(shelf_limit=30), forecast, **options)


@pytest.mark.parametrize("time", [-1, 17, "May"])
def test_a_time_outside_the_plan(time):
    with pytest.raises(pr.InputError, match="time is"):
        planned("phase-out 9").at(time)
