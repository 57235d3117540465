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
