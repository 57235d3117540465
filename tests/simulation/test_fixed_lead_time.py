"""A fixed lead time with several orders out, against closed forms and logs worked by hand."""

import numpy as np
import pytest
from scipy.stats import poisson

import pyrecover as pr
from pyrecover.model.decisions import (
    ACCEPT,
    ACCEPTING,
    CLEARING,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    SCRAPPING,
)
from pyrecover.model.events import LOST, ORDERS, SOLD
from pyrecover.policies import Limits, OrderSize, Table, min_max_rule
from pyrecover.simulation.pricing import SimulatedCosts, schedule_course
from pyrecover.simulation.schedule import Schedule, Span
from tests.simulation.test_replay import events_of
from tests.simulation.test_simulate import agrees

BOUGHT = pr.Params(
    demand_rate=1.5, price=10, serviceable_holding_cost=0.1, purchase_cost=5, lead_time=2
)
RETURNS = {
    "return_rate": 0.5,
    "remanufacturing_rate": 1,
    "remanufacturing_cost": 1,
    "return_holding_cost": 0.05,
    "salvage_value": 0,
}


def erlang_loss(servers, load):
    return poisson.pmf(servers, load) / poisson.cdf(servers, load)


def orders_of(result):
    return [(time, units) for time, event, units in events_of(result) if event == "bought"]


@pytest.mark.parametrize("shape", ["deterministic", "exponential", "lognormal:1"])
def test_a_base_stock_loses_erlangs_share_for_any_lead_time(shape):
    options = {"horizon": 2e4, "replications": 20, "distributions": {"lead_time": shape}}
    result = pr.simulate(BOUGHT, pr.ReorderPoint(6), **options)
    assert 1 - erlang_loss(6, 3) == pytest.approx(0.947843, abs=1e-6)
    assert agrees(result.fill_rate, 0.947843)
    assert agrees(result.mean_serviceable, 6 - 3 * 0.947843)


def test_several_orders_are_out_and_each_takes_the_lead_time():
    params = BOUGHT.replace(purchase_lot=4, purchase_fixed_cost=3)
    result = pr.replay(params, pr.ReorderPoint(10), pr.History([1, 1.5], [1, 9], 5), start=(10, 0))
    assert orders_of(result) == [(3, 4), (3.5, 8)]
    holding = 0.1 * (10 + 9 * 0.5 + 4 * 0.5 + 12 * 1.5)
    assert result.profit == pytest.approx(10 * 10 - 12 * 5 - 2 * 3 - holding)


@pytest.mark.parametrize(
    ("terms", "size"),
    [
        ({}, 17),
        ({"minimum_order": 25}, 25),
        ({"purchase_lot": 6}, 18),
        ({"minimum_order": 19, "purchase_lot": 6}, 24),
    ],
)
def test_a_min_and_max_orders_as_an_erp_does(terms, size):
    params, rule = min_max_rule(BOUGHT.replace(**terms), 5, 20)
    result = pr.replay(params, rule, pr.History([1, 2], [3, 2], 9), start=(8, 0))
    assert orders_of(result) == [(4, size)]


def test_open_orders_count_at_once_and_arrive_when_due():
    log, rule = pr.History([], [], 9), pr.ReorderPoint(10)
    result = pr.replay(BOUGHT, rule, log, on_order=[(7, 2), (-1, 3), (None, 4)])
    assert orders_of(result) == [(0, 3), (1, 4), (2, 1), (7, 2)]
    assert orders_of(pr.replay(BOUGHT, rule, log, on_order=10)) == [(1, 10)]
    for on_order in -1, [3], "many", [(np.nan, 1)]:
        with pytest.raises(pr.InputError, match=r"on_order|due time"):
            pr.replay(BOUGHT, rule, log, on_order=on_order)
    with pytest.raises(pr.InputError, match="no supplier"):
        pr.replay(pr.Params.example(), pr.AcceptAll(), log, on_order=3)


def test_a_delivery_waits_until_it_fits():
    params, log = BOUGHT.replace(shelf_limit=10), pr.History([5, 6], [2, 2], 9)
    result = pr.replay(params, pr.ReorderPoint(1), log, start=(8, 0), on_order=[(1, 6)])
    assert orders_of(result) == [(6, 6)]


def test_rebuilding_reads_the_shelf_and_ordering_the_position():
    limits = Limits(ACCEPTING), Limits(REMANUFACTURING, own=2), Limits(ORDERING, 20, 12)
    params, log = BOUGHT.replace(**RETURNS), pr.History([], [], 5)
    result = pr.replay(params, pr.Policy(limits), log, start=(0, 30), on_order=[(4, 9)])
    assert events_of(result) == [
        (0, "ordered", 1),
        (1, "remanufactured", 1),
        (2, "bought", 3),
        (4, "bought", 9),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_the_loop_does_what_the_policy_says_in_every_state(seed):
    numbers = iter(np.random.default_rng(seed).integers(4, 16, 11).tolist())
    decisions = ACCEPTING, MANUFACTURING, REMANUFACTURING, ORDERING
    limits = [Limits(decision, next(numbers) + 4, next(numbers)) for decision in decisions]
    limits += [Limits(SCRAPPING, 40, next(numbers)), Limits(CLEARING, own=next(numbers) + 12)]
    params = BOUGHT.replace(
        **RETURNS, manufacturing_rate=0.4, manufacturing_cost=4, demand_batch=2, purchase_lot=3
    )
    policy = pr.Policy(tuple(limits), order_size=OrderSize(22)).applied_to(params)
    path = pr.sample_path(params, policy, horizon=150, seed=seed, start=(30, 20))
    bits = {"accepted": 1, "manufactured": 2, "remanufactured": 4, "ordered": 8}
    bits |= {"scrapped": 16, "cleared": 32}
    out = []
    for x1, x2, event, units in zip(path.x1, path.x2, path.event[1:], path.units[1:], strict=False):
        action = policy.action(x1, x2, on_order=sum(out))
        assert action & bits.get(event, 0) == bits.get(event, 0)
        if event == "ordered":
            out.append(policy.order_quantity(x1 + sum(out), x2))
        elif event == "bought":
            assert units == out.pop(0)
        elif event == "disposed":
            assert not action & ACCEPT
        elif event == "sold":
            assert action < 8
    assert (path.event == "bought").sum() > 3


def test_a_table_and_a_function_order_on_the_position():
    params, rule = BOUGHT.replace(**RETURNS, purchase_lot=3), pr.ReorderPoint(9)
    table = pr.Policy(Table.of(rule.actions(200, 200)))
    first, *others = (
        pr.sample_path(params, policy, horizon=200, start=(9, 0)).x1.tolist()
        for policy in (rule, table, lambda x1, x2: (True, True, True, x1 + x2 < 9))
    )
    assert others == [first, first]


def test_a_policy_that_never_stops_ordering_is_refused():
    with pytest.raises(pr.InputError, match="without end"):
        pr.simulate(BOUGHT, pr.Policy((Limits(ORDERING),)))


def test_default_intervals_cover_where_all_runs_order_together():
    """A lot lasts 10, and demand is so even that stock is a saw tooth from 1,000 to 21,000."""
    params = BOUGHT.replace(demand_rate=2000, purchase_lot=20_000, demand_batch=1)
    runs = [pr.simulate(params, pr.ReorderPoint(5001), seed=seed, threads=1) for seed in range(4)]
    for run in runs:
        assert agrees(run.mean_serviceable, 11_000.5)
        assert agrees(run.units_bought, 2000)
        assert run.events < 1.2e7


@pytest.mark.parametrize("demand", [1.5, 5_000])
def test_quick_costs_follow_erlangs_formula_at_any_volume(demand):
    params, load = BOUGHT.replace(demand_rate=demand), 2 * demand
    level = round(load + 1.5 * load**0.5)
    lost = erlang_loss(level, load)
    exact = 0.1 * (level - load * (1 - lost)) + 5 * demand * lost
    figures = SimulatedCosts(params, events=1_000_000).figures(pr.ReorderPoint(level))
    assert figures.avoidable_cost == pytest.approx(exact, rel=0.04)
    assert figures.profit_rate == pytest.approx(5 * demand - figures.avoidable_cost)


def test_an_uncertain_rate_calls_for_more_stock():
    params = BOUGHT.replace(demand_rate=20, purchase_lot=20)
    sure, unsure = (SimulatedCosts(params, rate_error=error) for error in (0, 0.4))
    best = [
        min(range(40, 100, 4), key=lambda r: costs(pr.ReorderPoint(r))) for costs in (sure, unsure)
    ]
    assert best[1] >= best[0] + 12


def test_a_last_buy_earns_the_newsvendors_profit():
    params = BOUGHT.replace(demand_rate=26, serviceable_holding_cost=0, clearance_value=1)
    spans = [
        Span(0, pr.ReorderPoint(259), params.replace(demand_rate=0)),
        Span(2, pr.ReorderPoint(0), params),
    ]
    course = schedule_course(Schedule(spans, params=params, horizon=12, stops=True), [1, 12], 1000)
    sold = poisson.sf(range(259), 260).sum()
    assert course.stocks.tolist() == [[0, 0, 259], [0, 0, 0]]
    assert course.units[ORDERS].tolist() == [1, 1]
    assert course.units[SOLD][-1] + course.units[LOST][-1] == pytest.approx(260, rel=0.01)
    exact = 10 * sold + (259 - sold) - 5 * 259
    assert course.profit[-1] == pytest.approx(exact, abs=11)  # That is four standard errors.


def test_packs_lose_no_sales_for_a_fast_line_with_a_low_limit():
    changes = {"demand_rate": 5000, "return_rate": 3000, "remanufacturing_rate": 12_000}
    params = BOUGHT.replace(**RETURNS | changes, purchase_lot=1000)
    policy = pr.Policy((Limits(ACCEPTING), Limits(REMANUFACTURING, own=20), Limits(ORDERING, 4400)))
    costs = SimulatedCosts(params)
    in_units = pr.simulate(params, policy, horizon=100, replications=2, threads=1, start=(4400, 0))
    assert costs.pack > 20
    assert costs.figures(policy).fill_rate == pytest.approx(in_units.fill_rate.mean, abs=1e-3)


def test_quick_costs_start_with_orders_evenly_spaced():
    """Begun with none open, this policy would repeat its first burst of orders and lose sales."""
    changes = {"demand_rate": 3e5, "return_rate": 9e4, "remanufacturing_rate": 1.8e5}
    params = BOUGHT.replace(**RETURNS | changes, purchase_lot=10_000)
    limits = Limits(REMANUFACTURING, own=9000), Limits(ORDERING, 428_000, 421_000)
    assert SimulatedCosts(params).figures(pr.Policy((Limits(ACCEPTING), *limits))).fill_rate > 0.999
