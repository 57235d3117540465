"""Batches, yield, purchase and stages in the simulator, against closed forms and the solver."""

import math

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import LINES
from pyrecover.plots import plot_sample_path
from tests.simulation.test_replay import LOT, PLANT
from tests.simulation.test_simulate import agrees

LONG = {"horizon": 2e4, "warmup": 500, "replications": 20, "threads": 1}


def test_counts_vary_by_twice_the_batch_less_one(example):
    log = pr.sample_history(example.replace(demand_batch=4, return_batch=2), horizon=4e5)
    periods = (log.times // 20).astype(int)
    for sign, rate, batch in ((1, 0.7, 4), (-1, 0.3, 2)):
        counts = np.bincount(periods, np.maximum(sign * log.quantities, 0))
        assert counts.mean() == pytest.approx(20 * rate, rel=0.015)
        assert counts.var() / counts.mean() == pytest.approx(2 * batch - 1, rel=0.05)


def test_an_order_takes_what_stock_there_is(example):
    """With a base stock of 1, an order of any size finds one unit or none."""
    params = example.replace(demand_batch=3, return_rate=0)
    in_stock = 0.4 / (0.4 + 0.7 / 3)
    result = pr.simulate(params, pr.BaseStock(1), **LONG)
    assert agrees(result.mean_serviceable, in_stock)
    assert agrees(result.fill_rate, in_stock / 3)


def test_parcels_queue_as_in_a_batch_queue(example):
    params = example.replace(demand_rate=3, return_batch=2.5, remanufacturing_rate=0.6)
    assert agrees(pr.simulate(params, pr.AcceptAll(), **LONG).mean_returns, 2.5 * 0.5 / (1 - 0.5))


@pytest.mark.parametrize("good", [0, 0.7])
def test_stages_and_yield_follow_pollaczek_and_khinchine(example, good):
    params = example.replace(
        demand_rate=2, mu2=0.5, remanufacturing_stages=4, remanufacturing_yield=good
    )
    result, load = pr.simulate(params, pr.AcceptAll(), **LONG), 0.6
    assert agrees(result.mean_returns, load + load**2 * (1 + 1 / 4) / (2 * (1 - load)))
    assert agrees(result.units_failed, 0.3 * (1 - good))
    assert agrees(result.fill_rate, (0.4 + 0.3 * good) / 2)
    assert result.distributions["remanufacturing"] == "erlang (4 stages)"
    assert "Units failed per week" in result.summary("week")


@pytest.mark.parametrize(
    ("stages", "shape", "no_demand"),
    [
        (1, "erlang", 1 / (1 + 2.8)),
        (3, "erlang", (1 + 2.8 / 3) ** -3),
        (3, "gamma:0.5", (1 + 2.8 / 4) ** -4),
        (3, "deterministic", math.exp(-2.8)),
    ],
)
def test_a_reorder_point_loses_what_a_lead_time_demands(example, stages, shape, no_demand):
    """An order goes out with one unit left. A lead time has a mean demand of 2.8."""
    params = example.replace(**LOT | {"lead_time_stages": stages}, mu1=0, return_rate=0)
    lost = 2.8 - (1 - no_demand)
    result = pr.simulate(params, pr.ReorderPoint(2), distributions={"lead_time": shape}, **LONG)
    assert agrees(result.fill_rate, 6 / (6 + lost))
    assert agrees(result.units_bought, 0.7 * 6 / (6 + lost))


@pytest.mark.parametrize("control", [(), LINES])
def test_every_feature_at_once_agrees_with_the_solver(example, control):
    params = example.replace(**PLANT, h1=3, h2=2, salvage_value=45, interest_rate=0.03)
    params = params.replace(lead_time_stages=2, remanufacturing_stages=2, purchase_cost=60)
    solution = pr.solve(params, control=control)
    result = pr.simulate(params, solution, horizon=600, warmup=100, replications=600, threads=1)
    assert agrees(result.profit, solution.profit)
    exact = pr.evaluate(params, solution)
    for name, mean in result.estimates().items():
        assert agrees(mean, getattr(exact, name)), name
    assert len(result.estimates()) == 8


def test_the_path_accounts_for_every_unit(example):
    path = pr.sample_path(example.replace(**PLANT), pr.ReorderPoint(4, 9), start=(2, 1))
    steps = {"sold": (-1, 0), "accepted": (0, 1), "manufactured": (1, 0), "bought": (1, 0)}
    steps |= {"remanufactured": (1, -1), "failed": (0, -1)}
    moves = np.array([steps.get(event, (0, 0)) for event in path.event]) * path.units[:, None]
    assert np.array_equal(moves.cumsum(axis=0) + np.array([2, 1]), np.c_[path.x1, path.x2])
    assert set(path.units[path.event == "bought"]) == {6}
    labels = {line.get_label() for line in plot_sample_path(path).lines}
    assert {"Order placed", "Unit failed"} <= labels


def test_a_feature_leaves_the_other_random_numbers_alone(example):
    plain, failing = (
        pr.sample_path(p, pr.AcceptAll(), horizon=300)
        for p in (example, example.replace(remanufacturing_yield=0.5))
    )
    assert np.array_equal(plain.time, failing.time)
    assert not np.array_equal(plain.x1, failing.x1)


def test_what_has_no_effect_is_named(example):
    short = {"horizon": 1000, "replications": 4}
    [note] = pr.simulate(example.replace(**LOT), pr.DisposeAll(), **short).notes
    assert "No outside order is ever placed" in note
    [note] = pr.simulate(example.replace(purchase_cost=3), pr.DisposeAll(), **short).notes
    assert "purchase_cost had no effect" in note


@pytest.mark.parametrize(
    ("changes", "policy", "options", "message"),
    [
        ({}, pr.ReorderPoint(3), {}, "no supplier"),
        ({}, pr.DisposeAll(), {"distributions": {"lead_time": "gamma:1"}}, "nothing is bought"),
        ({}, pr.DisposeAll(), {"distributions": {"demand": "erlang:3"}}, "without a number"),
        ({"manufacturing_stages": 10**9}, pr.DisposeAll(), {}, "1,000,000,000 combinations"),
        ({"demand_batch": 1e30}, pr.DisposeAll(), {}, "demand_batch is 1e"),
    ],
)
def test_what_cannot_apply_is_refused(example, changes, policy, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.simulate(example.replace(**changes), policy, **options)
