"""Products that are too large to solve unit by unit."""

import pytest

import pyrecover as pr
from pyrecover.model.packs import choose_pack, in_packs
from pyrecover.model.problem import Problem
from pyrecover.solver.engines import engine_for
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.search.goal import LAYERED, Goal
from pyrecover.solver.search.in_packs import SearchOfAnySize
from pyrecover.solver.solve import solve_quietly
from pyrecover.solver.window import Window
from tests.cases import BOTH

COSTS = {"h1": 0.004, "h2": 0.0016, "R": 10, "S": 0.5, "cM": 6, "cR": 1.5, "alpha": 3e-4}
SUPPLIER = {"purchase_cost": 6, "lead_time": 10, "lead_time_stages": 1}


def product(demand, returns, **features):
    rates = {"lambda1": demand, "lambda2": returns, "mu1": 1.5 * demand, "mu2": 4 * returns}
    return pr.Params.from_mapping(rates | COSTS | features)


def test_packs_keep_the_money_and_the_variance_of_demand():
    params = product(50, 2, demand_batch=100.5, purchase_lot=600, **SUPPLIER)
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


@pytest.mark.parametrize(
    "params",
    [
        product(8, 0.05, demand_batch=12, return_batch=2),
        product(6, 0.3, **SUPPLIER, purchase_lot=150, purchase_fixed_cost=20).replace(mu1=0),
    ],
)
@pytest.mark.filterwarnings("ignore:For the:pyrecover.TruncationWarning")
def test_a_policy_in_packs_gives_up_little(params):
    exact, problem = pr.solve(params, control=BOTH), Problem(params, control=BOTH)
    goal = Goal(1e-3, LAYERED, work=1000)
    result, pack = SearchOfAnySize(engine_for(problem), goal, Monitor(1e-3)).run()
    assert (exact.certified, pack > 1) == (True, True)
    earned = pr.evaluate(params, Window.of(problem, pack, result).policy).profit
    assert 0 <= 1 - earned / exact.profit < 0.005


def test_a_thorough_solve_proves_what_would_go_to_packs():
    params, options = (
        product(30, 0.3, demand_batch=80, return_batch=10),
        {"control": BOTH, "tol": 1e-3},
    )
    packed, exact = solve_quietly(params, **options), pr.solve(params, thorough=True, **options)
    assert (packed.pack > 1, exact.pack, exact.certified) == (True, 1, True)
    assert packed.profit == pytest.approx(exact.profit, rel=0.005)


def test_lines_with_stages_keep_their_proof():
    rates = {"lambda1": 19.81, "lambda2": 12.15, "mu1": 12.54, "mu2": 33.11, "alpha": 0.00277}
    money = {"h1": 0.04409, "h2": 0.01666, "R": 16.92, "S": 0.4749, "cM": 10.64, "cR": 2.102}
    lines = {"manufacturing_stages": 3, "remanufacturing_stages": 3}
    params = rates | money | lines | {"remanufacturing_yield": 0.8155}
    solution = pr.solve(params, control="manufacturing")
    assert (solution.certified, solution.manufacture_below[0]) == (True, 23)
    assert solution.profit == pytest.approx(73_465.7465347, rel=1e-8)


def test_the_smallest_pack_within_the_limit_is_chosen():
    assert [choose_pack(lambda k: 1000 / k**2, w, largest=20) for w in (1e3, 40, 39, 1)] == [
        1, 5, 6, 20,
    ]  # fmt: skip


def test_packs_that_dwarf_the_stock_are_said_to_be_coarse(example):
    with pytest.warns(pr.TruncationWarning, match="may be far from the best"):
        pr.solve(example.replace(purchase_lot=10**6, **SUPPLIER))


@pytest.mark.parametrize("returns", [0, 0.008])
def test_a_best_seller_with_hardly_any_returns_is_proved_in_units(returns):
    params = product(23, returns, demand_batch=113)
    solution = solve_quietly(params, control=BOTH, truncation="operating")
    assert (solution.pack, solution.certified) == (1, True)
