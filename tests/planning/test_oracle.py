"""Small random plants with every feature, against equations that are integrated apart."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.model.decisions import CONTROLS
from pyrecover.model.events import Stage
from tests import forecast_oracle as oracle
from tests.plant_oracle import direct_solve

STEP = 0.04


def among(*values):
    return st.sampled_from(values)


@st.composite
def plants(draw, limited):
    values = {
        "demand_rate": 2.0,
        "return_rate": draw(among(1.0, 2.0)),
        "manufacturing_rate": draw(among(1.5, 0.0)),
        "remanufacturing_rate": draw(among(2.0, 0.7)),
        "serviceable_holding_cost": draw(among(0.8, 0.0, 2.0)),
        "return_holding_cost": draw(among(0.4, 0.0, 1.0)),
        "price": 20,
        "salvage_value": draw(among(2.0, -3.0, 0.0)),
        "manufacturing_cost": 9,
        "remanufacturing_cost": draw(among(3.0, 0.0)),
        "interest_rate": draw(among(0.2, None)),
        "demand_batch": draw(among(1, 1.6)),
        "return_batch": draw(among(1, 1.3)),
        "remanufacturing_yield": draw(among(1, 0.7)),
        "clearance_value": draw(among(None, 5.0)),
        "lost_sale_cost": draw(among(0, 6)),
    }
    stages = draw(among(None, "manufacturing_stages", "remanufacturing_stages", "lead_time_stages"))
    if stages == "lead_time_stages" or not values["manufacturing_rate"]:
        fixed = draw(among(2.0, 0.0))
        values |= {"purchase_lot": 3, "purchase_cost": 8, "purchase_fixed_cost": fixed}
        values |= {"lead_time": 1.0, "lead_time_stages": 1 + (stages == "lead_time_stages")}
    elif stages:
        values[stages] = 2
    if limited:
        values |= {"shelf_limit": draw(among(5, 3)), "return_limit": draw(among(4, 1, 0))}
    return pr.Params(**values)


CHANGES = among(
    {},
    {"demand_rate": 4.0},
    {"demand_rate": 0.0},
    {"return_rate": 0.0, "price": 14},
    {"salvage_value": -1.0, "purchase_fixed_cost": 6},
    {"manufacturing_rate": 0.0, "remanufacturing_rate": 0.0},
    {"manufacturing_cost": 15, "lost_sale_cost": 2},
)
FORECASTS = st.lists(CHANGES, min_size=1, max_size=2).map(
    lambda changes: [{"duration": 0.8}, *({"duration": 0.5} | change for change in changes)]
)
CHOSEN = among(CONTROLS, CONTROLS[:2], ("scrapping",), ())


def actions_of(policy, shape):
    tables = [policy.actions(shape[3] - 1, shape[4] - 1, Stage(*s)) for s in np.ndindex(shape[:3])]
    return np.reshape(tables, shape)


def check(plan, last):
    """`last` has the values at the horizon, on the oracle's box."""
    state = (plan.delivery_stage, 0, 0, *plan.start)
    periods = [(period.duration, period.params) for period in plan.periods]
    best = oracle.optimum(periods, plan.control, last, STEP)[state]
    times = [time for time in plan.revisions if time < plan.horizon]
    spans = [
        (end - start, plan.params_at(start), actions_of(plan.at(start), last.shape))
        for start, end in pairwise([*times, plan.horizon])
    ]
    earned = oracle.earnings(spans, plan.control, last, STEP)[state]
    low, high = plan.profit_bounds
    assert plan.certified
    assert plan.profit == pytest.approx(earned, abs=2e-4, rel=2e-5)
    # The oracle's steps are short, but it may still act only between them.
    assert low - 5e-3 <= best <= high + 2e-4


@settings(max_examples=10, phases=[Phase.generate])
@given(plants(limited=True), FORECASTS, CHOSEN, st.integers(0, 3), st.integers(0, 4), st.booleans())
def test_within_limits(params, forecast, control, x1, x2, is_out):
    start, stage = (x1, min(x2, params.return_limit)), int(is_out and params.purchase_lot > 0)
    plan = pr.plan(
        params, forecast, start=start, after="stop", control=control, delivery_stage=stage
    )
    check(plan, oracle.sold_off(plan.periods[-1].params, (params.shelf_limit, params.return_limit)))


@settings(max_examples=5, phases=[Phase.generate])
@given(plants(limited=False), FORECASTS, CHOSEN, st.integers(0, 6), st.integers(0, 6))
def test_without_limits(params, forecast, control, x1, x2):
    plan = pr.plan(params, forecast, start=(x1, x2), after="stop", control=control)
    check(plan, oracle.sold_off(plan.periods[-1].params, (30, 26)))


@settings(max_examples=5, phases=[Phase.generate])
@given(plants(limited=True), CHOSEN, st.integers(0, 3))
def test_continuing(params, control, x1):
    params = params.replace(interest_rate=0.3)
    forecast = [{"duration": 0.7, "demand_rate": 4.0, "salvage_value": 3.0}, {"duration": 0.4}]
    plan = pr.plan(params, forecast, start=(x1, 0), control=control)
    box = params.shelf_limit, params.return_limit
    check(plan, direct_solve(params, box, control=control).value)


IN_STAGES = pr.Params(
    demand_rate=2,
    return_rate=2,
    manufacturing_rate=1.5,
    remanufacturing_rate=0.7,
    remanufacturing_stages=2,
    serviceable_holding_cost=2,
    return_holding_cost=0.4,
    price=20,
    salvage_value=2,
    manufacturing_cost=9,
    remanufacturing_cost=3,
    interest_rate=0.3,
)


def test_a_stage_that_has_no_return_to_work_on_does_not_spoil_the_bound():
    params = IN_STAGES.replace(shelf_limit=3, return_limit=4)
    plan = pr.plan(params, [{"duration": 0.7, "demand_rate": 4}, {"duration": 0.4}])
    check(plan, direct_solve(params, (3, 4), control=CONTROLS).value)


def test_a_long_queue_is_kept_where_scrapping_it_would_bring_a_fee_forward():
    fee = {"return_holding_cost": 0, "salvage_value": -3, "interest_rate": 0.2}
    params = IN_STAGES.replace(**fee, demand_batch=1.6, lost_sale_cost=6)
    forecast = [{"duration": 0.8}, {"duration": 0.5, "demand_rate": 0}]
    plan = pr.plan(params, forecast, start=(3, 1), after="stop", control="scrapping")
    check(plan, oracle.sold_off(params, (30, 26)))


def test_a_return_that_is_stuck_on_a_closed_line_keeps_its_place():
    params = IN_STAGES.replace(shelf_limit=4, return_limit=3, salvage_value=-10)
    forecast = [{"duration": 1}, {"duration": 0.5, "remanufacturing_rate": 0}]
    closed = params.replace(remanufacturing_rate=1e-12)
    check(pr.plan(params, forecast), direct_solve(closed, (4, 3), control=CONTROLS).value)
