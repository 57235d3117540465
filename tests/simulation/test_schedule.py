"""Rules and parameters that change over time."""

import math

import pytest
from scipy.stats import poisson

import pyrecover as pr
from pyrecover.simulation.schedule import Schedule, Span

BOTH = ("manufacturing", "remanufacturing")
NOTHING = pr.BaseStock(0, 0, control=BOTH)


def times_of(result, event):
    return result.path.time[result.path.event == event].tolist()


def covers(mean, value):
    return abs(mean.mean - value) < 4 * mean.standard_error


def test_cutting_time_into_spans_changes_nothing(example):
    p = example.replace(
        demand_batch=2, remanufacturing_yield=0.8, manufacturing_stages=2, purchase_lot=6,
        purchase_cost=50, lead_time=4, lead_time_stages=3,
    )  # fmt: skip
    rule = pr.ReorderPoint(3, 12, lines=pr.BaseStock(5))
    cut = Schedule([Span(7.3 * i, rule) for i in range(20)])
    whole, parts = (pr.simulate(p, r, horizon=2000, warmup=0, replications=4) for r in (rule, cut))
    assert parts.events == whole.events
    assert parts.profit.samples == pytest.approx(whole.profit.samples, rel=1e-6)
    assert parts.profit_rate.samples == pytest.approx(whole.profit_rate.samples, rel=1e-9)


def test_work_under_way_goes_on_at_the_new_rate_and_outlasts_a_rate_of_zero(example):
    rule = pr.BaseStock(2)
    rates = {0: 0, 1: 0.25, 3: 0, 10: 0.5}  # half a unit is made from time 1 to 3
    spans = [Span(t, rule, example.replace(manufacturing_rate=r)) for t, r in rates.items()]
    result = pr.replay(example, Schedule(spans), pr.History([], [], 20))
    assert times_of(result, "manufactured") == pytest.approx([11, 13])
    assert "changes over time" in result.promised.reason


def test_an_order_that_is_out_keeps_its_lot(example):
    p = example.replace(
        manufacturing_rate=0, purchase_lot=6, purchase_cost=5, lead_time=4, lead_time_stages=1
    )
    spans = [
        Span(0, pr.ReorderPoint(1)),
        Span(2, pr.ReorderPoint(7), p.replace(purchase_lot=10)),
    ]
    result = pr.replay(p, Schedule(spans), pr.History([], [], 20))
    assert times_of(result, "bought") == pytest.approx([4, 8])
    assert result.end == (16, 0)


def test_a_run_can_start_with_an_order_out(example):
    p = example.replace(
        manufacturing_rate=0, purchase_lot=6, purchase_cost=5, lead_time=4, lead_time_stages=4
    )
    schedule = Schedule([Span(0, pr.ReorderPoint(1))], delivery_stage=4)
    result = pr.replay(p, schedule, pr.History([], [], 20))
    assert (times_of(result, "bought"), result.totals["ordered"]) == ([1], 0)


def test_a_line_of_the_log_at_a_change_meets_the_new_rule_and_prices(example):
    later = example.replace(price=7, salvage_value=2, serviceable_holding_cost=1)
    spans = [Span(0, pr.BaseStock(0, control=BOTH)), Span(5, NOTHING, later)]
    result = pr.replay(example, Schedule(spans), pr.History([5, 5], [1, -3], 8), start=(2, 0))
    assert result.totals["disposed"] == 3
    assert result.profit == pytest.approx(7 + 3 * 2 - 10 * example.serviceable_holding_cost - 3)


def test_stopping_gives_the_newsvendors_profit():
    p = pr.Params(
        demand_rate=2, return_rate=0, manufacturing_rate=0, remanufacturing_rate=0, price=10,
        salvage_value=0, manufacturing_cost=0, remanufacturing_cost=0, clearance_value=2,
        serviceable_holding_cost=0, return_holding_cost=0,
    )  # fmt: skip
    spans = [Span(0, NOTHING), Span(2, NOTHING, p.replace(demand_rate=6))]
    schedule = Schedule(spans, start=(12, 0), horizon=3, stops=True)
    sold = poisson.sf(range(12), 10).sum()
    assert covers(pr.simulate(p, schedule, replications=2000).profit, 10 * sold + 2 * (12 - sold))
    assert pr.simulate(p, schedule, start=(0, 0)).profit.mean == 0

    result = pr.replay(p, schedule, pr.History([1, 4], [5, 5], 9))
    assert (result.profit, result.end, result.history.duration) == (64, (0, 0), 3)
    assert times_of(result, "cleared") == [3]


def test_each_span_has_its_own_interest_and_holding_cost(example):
    still = example.replace(demand_rate=0, return_rate=0, clearance_value=50)
    terms = (0, 0.1, 1), (2, 0.3, 4)
    spans = [
        Span(t, NOTHING, still.replace(interest_rate=alpha, serviceable_holding_cost=h))
        for t, alpha, h in terms
    ]
    run = pr.simulate(still, Schedule(spans, start=(1, 0), horizon=3, stops=True), replications=2)
    holding = (1 - math.exp(-0.2)) / 0.1 + math.exp(-0.2) * 4 * (1 - math.exp(-0.3)) / 0.3
    assert run.profit.mean == pytest.approx(50 * math.exp(-0.5) - holding)


def test_a_replay_follows_each_span_in_its_time(example):
    schedule = Schedule([Span(0, NOTHING), Span(5, pr.BaseStock(0, control=BOTH))])
    log = pr.History([1, 2, 5, 6], [1, -2, -3, 4], 8)
    run = pr.replay(example, schedule, log, start=(2, 0))
    assert (run.totals["disposed"], run.totals["lost"], run.end) == (2, 3, (0, 3))
    assert run.mean_serviceable == pytest.approx((6 + 1) / 8)


def test_a_pile_that_outlasts_the_first_runs_is_followed_until_it_is_gone(example):
    """The shelf takes 600 to empty, and then nothing more is earned."""
    params = example.replace(demand_rate=1000, return_rate=0, interest_rate=0.002)
    schedule = Schedule([Span(0, NOTHING), Span(1, NOTHING)], start=(600_000, 0), horizon=1)
    life = (1 - math.exp(-0.002 * 600)) / 0.002
    exact = 200 * 1000 * life - 0.4 * 1000 * (600 - life) / 0.002
    assert covers(pr.simulate(params, schedule, threads=1).profit, exact)
