"""Products that are too large to solve unit by unit."""

import dataclasses

import pytest

import pyrecover as pr
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Problem
from pyrecover.solver import setups
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH

COSTS = {"h1": 0.004, "h2": 0.0016, "R": 10, "S": 0.5, "cM": 6, "cR": 1.5, "alpha": 3e-4}


def product(demand, returns, **features):
    rates = {"lambda1": demand, "lambda2": returns, "mu1": 1.5 * demand, "mu2": 4 * returns}
    return pr.Params.from_mapping(rates | COSTS | features)


def test_packs_keep_the_money_and_the_variance_of_demand():
    params = product(50, 2, demand_batch=100.5, purchase_lot=600, purchase_cost=5, lead_time=9)
    packed = in_packs(Problem(params), 20).params
    assert (packed.demand_rate * packed.price, packed.purchase_lot) == (500, 30)
    assert 20**2 * packed.demand_rate * (2 * packed.demand_batch - 1) == 50 * 200


def test_a_best_seller_gets_a_rule_in_units_and_a_warning():
    params = product(150, 5, demand_batch=400, return_batch=300)
    with pytest.warns(pr.TruncationWarning, match="close to the best") as caught:
        solution = pr.solve(params, control=BOTH)
    assert f"packs of {solution.pack} " in str(caught[0].message)
    assert (solution.certified, solution.converged) == (False, True)
    assert solution.profit_bounds[0] < solution.profit < solution.profit_bounds[1]
    level = int(solution.manufacture_below[0])
    assert 2000 < level < 5000
    assert solution.actions(level, 1)[level - 1 :, 0].tolist() == [3, 1]
    assert solution.remanufacture[0, 1]
    assert solution.decide(level, 5) == "accept"


def turn_to_packs_early(monkeypatch):
    tuning = dataclasses.replace(
        setups.LAYERED.tuning, units_work=(8000, 8000), packs_work=(2000, 2000)
    )
    monkeypatch.setattr(setups, "LAYERED", setups.LAYERED._replace(tuning=tuning))


@pytest.mark.parametrize(
    "params",
    [
        product(8, 0.05, demand_batch=12, return_batch=2),
        product(
            6, 0.3, purchase_lot=150, purchase_cost=6, purchase_fixed_cost=20, lead_time=10
        ).replace(mu1=0),
    ],
)
def test_a_rule_in_packs_gives_up_little(params, monkeypatch):
    exact = pr.solve(params, control=BOTH)
    turn_to_packs_early(monkeypatch)
    packed = solve_quietly(params, control=BOTH)
    assert packed.pack > 2
    earned = pr.evaluate(params, packed).profit
    assert exact.certified
    assert 0 <= 1 - earned / exact.profit < 0.005


def test_a_thorough_solve_proves_what_would_go_to_packs(monkeypatch):
    params = product(8, 0.05, demand_batch=12, return_batch=2)
    exact = pr.solve(params, control=BOTH)
    turn_to_packs_early(monkeypatch)
    assert solve_quietly(params, control=BOTH).pack > 1
    thorough = pr.solve(params, control=BOTH, thorough=True)
    assert (thorough.pack, thorough.certified) == (1, True)
    assert thorough.profit == pytest.approx(exact.profit, rel=1e-8)


def test_packs_that_dwarf_the_stock_are_said_to_be_coarse(example):
    with pytest.warns(pr.TruncationWarning, match="may be far from the best"):
        pr.solve(example.replace(purchase_lot=10**6, purchase_cost=90, lead_time=2))


@pytest.mark.parametrize("returns", [0, 0.008])
def test_a_best_seller_with_hardly_any_returns_is_proved_in_units(returns):
    params = product(23, returns, demand_batch=113)
    solution = solve_quietly(params, control=BOTH, truncation="operating")
    assert (solution.pack, solution.certified) == (1, True)
