"""Ordinary plants, some of them solved in packs, followed unit by unit."""

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import ORDER
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, product
from tests.evaluation.following import follow, ordinary_plant


@pytest.mark.parametrize(("seed", "demand"), [(2, 40), (1, 40)])
def test_the_table_and_the_words_earn_what_is_promised(seed, demand):
    solution = solve_quietly(ordinary_plant(seed, demand), control=BOTH, tol=1e-3)
    found = follow(solution, units=400_000)
    assert found.noise < 0.03
    assert abs(found.solution - 1) < 0.01 + found.noise
    assert abs(found.table_loses) < 1e-3
    assert found.words_lose < found.words_say + found.words_noise + 0.003
    assert found.from_a_pile > 0.9


def test_the_words_drain_a_pile_where_a_fast_line_makes_new_units():
    params = product(37.08, 9.867, 64.35, 29.49, 0.2019, 0.04749, 70.01, 3.121, 40.82, 13.53)
    params = params.replace(interest_rate=0.0018, demand_batch=4, remanufacturing_yield=0.8)
    solution = solve_quietly(params, control=BOTH, tol=1e-3)
    assert follow(solution, units=100_000).from_a_pile > 0.97


@pytest.mark.filterwarnings("ignore::pyrecover.ConvergenceWarning")
@pytest.mark.parametrize("return_rate", [0, 0.001])
def test_the_words_drain_old_returns_where_hardly_any_come(return_rate):
    params = product(1, return_rate, 1.2, 2, 1, 0.5, 100, 4, 60, 20).replace(interest_rate=0.004)
    solution = solve_quietly(params, control=BOTH)
    best, words = (
        pr.simulate(params, rule, horizon=52, warmup=0, replications=100, start=(0, 40))
        for rule in (solution, solution.worded_rule)
    )
    assert words.profit_rate.mean > 0.9 * best.profit_rate.mean


def test_a_reorder_point_beyond_the_arrays_is_a_number():
    solution = solve_quietly(ordinary_plant(1, 4000), control=BOTH, tol=1e-3)
    point = solution.order_below[0]
    orders = solution.policy.at(np.array([point - 1, point]), np.array([0])) & ORDER
    assert orders.ravel().tolist() == [ORDER, 0]
    assert solution.worded_rule.min_max[0] == pytest.approx(point, rel=0.25)
    assert "pack" not in solution.rule
