"""`simulate` and `replay` follow a plan on the calendar."""

import pytest

import pyrecover as pr

FADING = [
    {"duration": 10, "demand_rate": 1.2, "manufacturing_rate": 0},
    {"duration": 10, "demand_rate": 0.6, "price": 70, "serviceable_holding_cost": 1},
    {"duration": 10, "demand_rate": 0.1, "salvage_value": 1},
]
PRODUCT = pr.Params.example().replace(
    interest_rate=0.02, demand_batch=1.5, manufacturing_stages=2, lost_sale_cost=10,
    purchase_lot=4, purchase_cost=40, lead_time=3, lead_time_stages=2, shelf_limit=9,
)  # fmt: skip


@pytest.fixture(scope="module")
def plan():
    return pr.plan(PRODUCT, FADING, start=(7, 30), after="stop", delivery_stage=2, tol=0.01)


def test_runs_earn_what_a_plan_that_stops_promises(plan):
    run = pr.simulate(PRODUCT, plan, replications=1500, confidence=0.999, threads=1)
    low, high = run.profit.interval
    assert low < plan.profit < high < 1.1 * low
    assert (run.start, run.horizon, run.warmup) == ((7, 30), 30, 0)
    low, high = run.units_scrapped.interval
    rows = plan.rows()
    assert low < (sum(row["scrapped"] for row in rows) + rows[-1]["end_returns"]) / 30 < high


def test_runs_earn_what_a_plan_that_continues_promises():
    plan = pr.plan(PRODUCT, FADING[:2], tol=0.01)
    low, high = pr.simulate(PRODUCT, plan, replications=1000, confidence=0.999).profit.interval
    assert low < plan.profit < high < 1.1 * low


def test_a_replay_does_what_the_plan_says_today_and_stops_with_it(plan):
    result = pr.replay(PRODUCT, plan, pr.sample_history(PRODUCT, horizon=50))
    path = result.path
    assert path.units[(path.time == 0) & (path.event == "scrapped")].sum() == plan.today.scrap > 0
    assert (result.end, path.time[-1]) == ((0, 0), 30)
    assert "rest of the log is left out" in str(result)
    assert "Promised" not in str(result)


def test_other_parameters_apply_unless_the_forecast_sets_them(plan):
    log = pr.History([1], [100], 2)
    usual, dearer = (pr.replay(PRODUCT.replace(lost_sale_cost=c), plan, log) for c in (10, 11))
    assert usual.profit - dearer.profit == pytest.approx(usual.totals["lost"])
    with pytest.raises(pr.InputError, match="price is 5"):
        pr.replay(PRODUCT.replace(price=5), plan, log)


def test_a_steady_rule_meets_a_plans_forecast():
    """With no supply, 12 units and a demand of 10 in all earn the newsvendor's profit."""
    stall = pr.Params.example().replace(
        return_rate=0, manufacturing_rate=0, remanufacturing_rate=0, serviceable_holding_cost=0,
        return_holding_cost=0, price=10, clearance_value=2, interest_rate=1e-9,
    )  # fmt: skip
    rates = [{"duration": 2, "demand_rate": rate} for rate in (4, 1)]
    plan = pr.plan(stall, rates, start=(12, 0), after="stop")
    run = pr.simulate(stall, pr.AcceptAll(), forecast=plan, replications=4000, confidence=0.999)
    low, high = run.profit.interval
    assert low < 99.75266997 < high < low + 3


def test_no_steady_rule_beats_the_plan_on_its_forecast(plan):
    steady = pr.solve(PRODUCT, control=plan.control)
    held = pr.simulate(PRODUCT, steady, forecast=plan)
    assert (pr.simulate(PRODUCT, plan).profit - held.profit).interval[0] > 0
    assert (held.start, held.horizon) == ((7, 30), 30)


def test_a_forecast_is_a_plan_and_is_for_other_rules(plan):
    with pytest.raises(pr.InputError, match="forecast is a list"):
        pr.simulate(PRODUCT, pr.AcceptAll(), forecast=FADING)
    with pytest.raises(pr.InputError, match="its own forecast"):
        pr.simulate(PRODUCT, plan, forecast=plan)
