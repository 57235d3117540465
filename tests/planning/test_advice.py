"""Today's actions, and the calls that release 0.3.0 got wrong."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from tests.planning.products import random_case, with_more_demand

DATA = Path(__file__).parents[1] / "data"
TODAY = json.loads((DATA / "today.json").read_text())
FAULTS = {case["name"]: case for case in json.loads((DATA / "plan_faults.json").read_text())}

pytestmark = pytest.mark.filterwarnings("ignore::pyrecover.TruncationWarning")


def fault(name, demand=1.0):
    case = FAULTS[name]
    given = {"params": case["params"], "forecast": case.get("forecast"), **case["options"]}
    return pr.plan(**(given if demand == 1 else with_more_demand(given, demand)))


def advice(plan):
    """Today's actions, and the min for an ERP."""
    actions = {
        name: getattr(plan.today, name) for name in ("scrap", "clear", "order", "make", "rebuild")
    }
    low, _ = plan.worded_rule.min_max_with(plan.today.stocks[1]) or (0, 0)
    return actions | {"min": low}


@pytest.mark.parametrize("case", TODAY, ids=lambda case: case["name"])
def test_todays_actions_are_the_optimal_ones(case):
    plan = pr.plan(case["params"], start=case["start"])
    assert asdict(plan.today).items() >= case["today"].items()


@pytest.mark.parametrize("case", TODAY[::2], ids=lambda case: case["name"])
def test_so_they_are_with_a_flat_forecast_and_a_loose_tolerance(case):
    plan = pr.plan(case["params"], [{"duration": 4}] * 3, start=case["start"], tol=0.05)
    assert asdict(plan.today).items() >= case["today"].items()


@pytest.mark.parametrize("seed", range(6))
def test_the_tolerance_does_not_move_todays_actions(seed):
    case = random_case(seed, most_demand=5, is_bought=False, shape="fade")
    loose, fine = (advice(pr.plan(**case, tol=tol)) for tol in (0.05, 1e-4))
    assert loose == pytest.approx(fine, abs=1)


@pytest.mark.parametrize("seed", range(6))
def test_todays_limits_act_as_the_policy_does(seed):
    plan = pr.plan(**random_case(seed, most_demand=5, is_bought=False, shape="season"))
    policy, stocks = plan.at(0), plan.today.stocks
    assert policy.after_giving_up(plan.start) == stocks
    assert bool(policy.action(*stocks) & 4 and stocks[1]) == bool(plan.today.rebuild)


def test_a_line_with_stages_may_close():
    assert fault("closed line crashes").certified
    plan = fault("false certificate behind that crash")
    assert plan.certified
    assert plan.profit <= 356.8072 <= plan.profit_bounds[1]


def test_returns_are_kept_until_a_fee_ends():
    plan = fault("a fee that ends")
    assert (plan.certified, plan.pack) == (True, 1)


def test_a_last_lot_that_loses_money_is_not_bought():
    plan = fault("last buy in packs")
    assert plan.today.order == 0
    assert plan.profit == pytest.approx(4_921_353, rel=2e-3)


def test_a_lot_that_is_never_ordered_costs_nothing():
    plan = fault("a lot that is never ordered")
    assert plan.today.order == 0
    assert 153_058 <= plan.profit <= 155_000


def test_the_profit_in_packs_is_what_the_policy_earns():
    plan = fault("estimate in packs 77")
    simulated = pr.simulate(plan.params, plan, seed=1, replications=60).profit.mean
    assert plan.profit == pytest.approx(simulated, rel=0.01)


def test_a_plan_in_packs_says_so():
    case = FAULTS["min jumps"]
    with pytest.warns(pr.TruncationWarning, match="packs of"):
        plan = pr.plan(case["params"], case["forecast"], **case["options"])
    assert (plan.pack > 1, plan.certified) == (True, False)


def test_scrapping_declines_steadily_with_demand():
    scrapped = [fault("scrapping jumps", demand).today.scrap for demand in (0.99, 1, 1.01)]
    assert np.diff(scrapped) == pytest.approx([-48, -48], abs=15)


def test_the_min_moves_with_demand():
    before, after = (advice(fault("min jumps", demand))["min"] for demand in (0.99, 1))
    assert before < after < 1.05 * before


@pytest.mark.parametrize("seed", range(200, 210))
def test_random_products_get_steady_advice_and_a_true_profit(seed):
    case = random_case(seed, most_demand=15)
    plan, busier = pr.plan(**case), pr.plan(**with_more_demand(case, 1.01))
    before, after = advice(plan), advice(busier)
    one_order = max(plan.worded_rule.usual_order, 1)
    # A line's work is its limit less the shelf, so it moves by as many units as the limit does.
    slack = dict.fromkeys(before, one_order)
    for line in "make", "rebuild":
        slack[line] = max(0.1 * (plan.today.stocks[0] + before[line]), one_order)
    for name, units in before.items():
        assert after[name] == pytest.approx(units, rel=0.1, abs=slack[name]), name
    simulated = pr.simulate(plan.params, plan, seed=1).profit
    assert plan.profit == pytest.approx(
        simulated.mean, abs=0.02 * simulated.mean + simulated.margin / 2
    )


@pytest.mark.parametrize("seed", [8, 21, 24])
def test_a_flat_forecast_changes_nothing_today(seed):
    case = random_case(seed, most_demand=8, is_bought=False, shape="steady")
    assert pr.plan(**case).today == pr.plan(**case, forecast=[{"duration": 3}]).today
