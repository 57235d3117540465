"""Today's actions, and the calls that release 0.3.0 got wrong."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.simulation.pricing import SimulatedCosts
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
    """Orders supply a third of this demand or less. In single units the min moves by 4.7%."""
    before, after = (advice(fault("min jumps", demand))["min"] for demand in (0.99, 1))
    assert before < after < 1.05 * before


@pytest.mark.parametrize("seed", range(198, 208))
def test_random_products_get_steady_advice_and_a_true_profit(seed):
    case = random_case(seed, most_demand=15)
    plan, busier = pr.plan(**case), pr.plan(**with_more_demand(case, 1.01))
    before, after = advice(plan), advice(busier)
    # That is the supplier's usual order, or for a line a customer's.
    one_order = max(plan.worded_rule.usual_order, math.ceil(plan.params.demand_batch))
    assert after == pytest.approx(before, rel=0.1, abs=one_order)
    simulated = pr.simulate(plan.params, plan, seed=1).profit
    assert plan.profit == pytest.approx(
        simulated.mean, abs=0.02 * simulated.mean + simulated.margin / 2
    )


def test_near_a_line_s_capacity_the_exact_optimum_itself_moves_by_more():
    """The work is a limit less the shelf, and 1% more demand raises that limit by 5%."""
    case, work = random_case(208, most_demand=15), []
    (x1, x2), good = case["start"], case["params"]["remanufacturing_yield"]
    for given in case, with_more_demand(case, 1.01):
        exact = pr.solve(given["params"], control="all", truncation=(90, 900), tol=1e-10)
        steps = np.arange(50)
        work.append(exact.remanufacture[x1 + (good * steps).astype(int), x2 - steps].argmin())
        assert pr.plan(**given).today.rebuild == work[-1]
    assert work[1] > 1.1 * work[0]


@pytest.mark.parametrize("seed", [8, 21, 24])
def test_a_flat_forecast_changes_nothing_today(seed):
    case = random_case(seed, most_demand=8, is_bought=False, shape="steady")
    assert pr.plan(**case).today == pr.plan(**case, forecast=[{"duration": 3}]).today


@pytest.mark.parametrize(
    ("seed", "supplier", "start", "on_order"),
    [
        (5, {}, (30, 5), 0),
        (8, {}, (8, 5), 0),
        (8, {"lead_time": 1.6, "lead_time_stages": 3, "purchase_lot": 11}, (5, 5), 11),
        (8, {"lead_time": 1.6, "lead_time_stages": 3, "purchase_lot": 11}, (7, 5), 0),
    ],
)
def test_todays_limits_are_good_when_they_are_followed_for_ever(seed, supplier, start, on_order):
    """At these stocks the optimal policy stops rebuilding below the floor of new units."""
    given = random_case(seed, most_demand=12, is_bought=bool(supplier))["params"] | supplier
    params = pr.Params(**given | {"minimum_order": None, "purchase_fixed_cost": None})
    limits = pr.plan(params, start=start, on_order=on_order).worded_rule
    best, costs = pr.solve(params, control="both", truncation="operating"), SimulatedCosts(params)
    assert costs(limits) < 1.1 * costs(best.worded_rule)


@pytest.mark.parametrize("volume", [4000, 12_000])
def test_the_min_of_a_plan_in_packs_is_near_that_in_single_units(volume):
    rates = {"demand_rate": 1, "return_rate": 0.3, "mu1": 1.3, "mu2": 0.8}
    params = {name: volume * rate for name, rate in rates.items()}
    params |= {"R": 100, "cM": 60, "cR": 20, "S": 3, "h1": 0.25, "h2": 0.1, "alpha": 0.002}
    params["demand_batch"] = 3
    exact, packed = pr.plan(params), pr.plan(params, [{"duration": 4}] * 12)
    assert exact.pack == 1 < packed.pack
    assert advice(packed)["min"] == pytest.approx(advice(exact)["min"], rel=0.3)


def test_in_packs_a_slow_line_works_on_a_pile_without_a_stop():
    """The line is all that holds up the returns, so the limit must not be the side of the box."""
    case = random_case(7122)
    assert pr.plan(**case).today.rebuild > 0.5 * case["start"][1]
