"""Scrapping, clearing, lost sales and limits: the exact evaluation, the simulator and by hand."""

import json
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import CLEARING, SCRAPPING
from pyrecover.policies import Limits, Policy

CASES = json.loads((Path(__file__).parents[1] / "data" / "scrapping.json").read_text())


def giving_up(rule, scrap_from=None, clear_from=None):
    """Another rule, which also scraps from one x2 and clears from one x1."""
    more = Limits(SCRAPPING, own=scrap_from), Limits(CLEARING, own=clear_from)
    return Policy((*rule.limits, *more))


def queue_shares(load, room):
    """Of an M/M/1 queue that holds at most `room`."""
    shares = load ** np.arange(room + 1)
    return shares / shares.sum()


def test_a_full_shelf_stops_a_line_that_would_outrun_demand(example):
    params = example.replace(manufacturing_rate=1.4, shelf_limit=5, lost_sale_cost=30)
    result, shares = pr.evaluate(params, pr.DisposeAll()), queue_shares(2.0, 5)
    assert result.mean_serviceable == pytest.approx(shares @ np.arange(6), rel=1e-10)
    assert result.breakdown.lost_sale_cost == pytest.approx(30 * 0.7 * shares[0], rel=1e-10)
    assert "lost sale cost" in str(result)


def test_clearing_takes_what_a_limit_would_have_held_up(example):
    params = example.replace(manufacturing_rate=1.4, clearance_value=9)
    result = pr.evaluate(params, giving_up(pr.DisposeAll(), clear_from=6))
    assert result.units_cleared == pytest.approx(1.4 * queue_shares(2.0, 5)[-1], rel=1e-10)
    assert result.breakdown.clearance_revenue == pytest.approx(9 * result.units_cleared)


def test_a_cap_a_limit_and_scrapping_earn_the_same_on_returns(example):
    params = example.replace(remanufacturing_rate=0.2, return_batch=2)
    capped = pr.evaluate(params, pr.ReturnCap(3))
    limited = pr.evaluate(params.replace(return_limit=3), pr.AcceptAll())
    scrapping = pr.evaluate(params, giving_up(pr.AcceptAll(), scrap_from=4))
    for result in limited, scrapping:
        assert result.profit == pytest.approx(capped.profit, rel=1e-9)
        assert result.profit_rate == pytest.approx(capped.profit_rate, rel=1e-9)
    assert scrapping.units_scrapped == pytest.approx(0.3 * capped.disposal_fraction, rel=1e-9)


def test_every_unit_of_a_batch_that_is_not_sold_is_lost(example):
    result = pr.evaluate(example.replace(demand_batch=4, lost_sale_cost=1), pr.TotalCap(6))
    assert result.breakdown.lost_sale_cost == pytest.approx(0.7 * (1 - result.fill_rate), rel=1e-9)


def test_a_lot_that_lands_far_beyond_the_clearing_level_is_all_counted(example):
    params = example.replace(purchase_lot=300, purchase_cost=1, lead_time=2, lead_time_stages=1)
    result = pr.evaluate(params, giving_up(pr.ReorderPoint(2, 0), clear_from=5))
    made, sold = 0.4 + result.units_bought, 0.7 * result.fill_rate
    assert result.units_cleared == pytest.approx(made - sold, rel=1e-9)


def random_case(seed):
    random = np.random.default_rng(seed)

    def maybe(low, high):
        return int(random.integers(low, high)) if random.random() < 0.5 else None

    params = pr.Params.example().replace(
        interest_rate=0.05, lost_sale_cost=20, clearance_value=15, manufacturing_rate=0.3,
        return_rate=0.4, remanufacturing_rate=0.6, remanufacturing_yield=0.7,
        demand_batch=maybe(2, 4) or 1, return_batch=maybe(2, 3) or 1,
        manufacturing_stages=maybe(2, 3) or 1, remanufacturing_stages=maybe(2, 4) or 1,
        purchase_lot=4, purchase_cost=30, lead_time=3, lead_time_stages=maybe(2, 4) or 1,
        shelf_limit=maybe(4, 9), return_limit=maybe(1, 5),
    )  # fmt: skip
    return params, giving_up(pr.ReorderPoint(5, 12), maybe(0, 4), maybe(3, 8))


@pytest.mark.parametrize("seed", range(5))
def test_the_simulator_and_the_exact_evaluation_agree(seed):
    params, rule = random_case(seed)
    exact = pr.evaluate(params, rule)
    run = pr.simulate(params, rule, horizon=3000, replications=100, seed=seed, threads=1)
    assert not exact.notes
    for name, mean in run.estimates().items():
        assert abs(mean.mean - getattr(exact, name)) <= 4 * mean.standard_error + 1e-12, name


def test_a_replay_scraps_a_parcel_only_when_it_is_through_and_keeps_a_unit_under_way(example):
    params = example.replace(manufacturing_rate=0, remanufacturing_rate=1, remanufacturing_stages=2)
    rule = giving_up(pr.AcceptAll(), scrap_from=2)
    result = pr.replay(params, rule, pr.History([1, 1.75], [-5, -2], 3))
    events = list(zip(result.path.event[1:-1], result.path.units[1:-1], strict=True))
    assert events == [
        *(("accepted", 5), ("scrapped", 4), ("accepted", 2), ("scrapped", 2)),
        ("remanufactured", 1),
    ]


def test_a_late_lot_is_delivered_as_soon_as_it_fits(example):
    params = example.replace(
        manufacturing_rate=0,
        purchase_lot=4,
        purchase_cost=1,
        lead_time=2,
        lead_time_stages=1,
        shelf_limit=6,
    )
    result = pr.replay(params, pr.ReorderPoint(4), pr.History([5], [1], 6), start=(3, 0))
    assert (result.path.time[result.path.event == "bought"].tolist(), result.end) == ([5], (6, 0))
    with pytest.raises(pr.InputError, match="shelf_limit is 6"):
        pr.replay(params, pr.ReorderPoint(4), result.history, start=(7, 0))


@pytest.mark.parametrize("case", CASES[::2], ids=lambda case: case["name"])
def test_the_best_rule_earns_the_known_optimum(case):
    solution = pr.solve(case["params"], **case["options"])
    result = pr.evaluate(case["params"], solution)
    profit = result.profit if solution.criterion == "discounted" else result.profit_rate
    assert profit == pytest.approx(case["profit"], rel=1e-9)


def test_a_rule_is_tried_on_a_log_from_stock_that_fits_the_shelf(example):
    params = example.replace(shelf_limit=3)
    assert pr.best_base_stock(params, pr.History([10, 30], [9, 9], 40)).highest[0] == 3


def test_stock_that_rises_to_a_distant_shelf_limit_has_a_long_run(example):
    params = example.replace(manufacturing_rate=1.4, shelf_limit=300)
    expected = queue_shares(2.0, 300) @ np.arange(301)
    assert pr.evaluate(params, pr.DisposeAll()).mean_serviceable == pytest.approx(expected)
