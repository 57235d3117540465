"""On a large box every argument gives the right number. On a tiny one, only a valid one does."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover.errors import SolverError, TruncationWarning
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Problem
from pyrecover.solver.certificate import certify
from pyrecover.solver.engines import engine_for
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.proof import lower_bound, restart_slope, upper_bound
from pyrecover.solver.search.goal import PAPER, Goal
from pyrecover.solver.search.search import Search
from pyrecover.solver.search.slopes import upper_slopes
from tests import oracle, plant_oracle
from tests.cases import ANSWERS, controls, criteria, params_of, small_products
from tests.solver.plant.products import plants

BOXES = [(1, 1), (8, 1), (2, 6), (5, 4)]
WANTED = list(itertools.product([0.0, 7.0, math.inf], [-math.inf, math.inf]))


def assert_bounds_hold(problem, profit, step_limits=(1, None)):
    engine, gain = engine_for(problem), profit * (problem.alpha or 1)
    for box, wanted, steps in itertools.product(BOXES, WANTED, step_limits):
        box = problem.within_limits(box)
        slopes = upper_slopes(engine.marginals, box, Slopes(*wanted))
        solver = engine.first_solver(box, slopes, None, Monitor(1e-8, 1, steps))
        solver.run(1e-9)
        high = upper_bound(engine, solver).high
        assert lower_bound(engine, solver, high, 1e-9).low - 1e-7 <= gain <= high + 1e-7


@settings(max_examples=12)
@given(small_products, criteria, controls)
def test_the_bounds_hold_for_the_papers_model(params, criterion, control):
    true = oracle.direct_solve(params, (120, 36), (-100, params.salvage_value), criterion, control)
    assert_bounds_hold(Problem(params, criterion, control), true.profit)


@settings(max_examples=15)
@given(
    plants,
    criteria,
    controls,
    st.booleans(),
    st.sampled_from([None, 5, 9, 14]),
    st.sampled_from([None, 3, 8]),
)
def test_the_bounds_hold_with_every_feature(params, criterion, control, scraps, shelf, store):
    limits = {"shelf_limit": shelf and max(shelf, params.purchase_lot), "return_limit": store}
    params = params.replace(lost_sale_cost=4, clearance_value=3, **limits)
    problem = Problem(params, criterion, (*control, *["scrapping"] * scraps))
    box = problem.within_limits((45, 14))
    true = plant_oracle.direct_solve(params, box, criterion, problem.control, slopes=(-30, -30))
    assert_bounds_hold(problem, true.profit, [None])


@pytest.mark.parametrize("limit", [None, 12])
def test_a_restart_underrates_the_state_past_the_side(example, limit):
    params = example.replace(demand_batch=2, return_rate=0.1, shelf_limit=limit)
    true = plant_oracle.direct_solve(params, (limit or 150, 12), "average")
    values = (true.value - true.value.flat[0]).squeeze()
    box = values[:7, :4].T[None]
    slope = restart_slope(Problem(params, "average"), box, true.profit)
    assert -np.inf < slope < (values[7, :4] - values[6, :4]).min()


def test_a_policy_that_lives_at_the_boundary_is_an_error(example):
    problem = Problem(example.replace(manufacturing_rate=0.1, return_rate=0.6), "average")
    result = Search(engine_for(problem), Goal(1e-8, PAPER, work=24), Monitor(1e-8)).run()
    with pytest.raises(SolverError, match="at the edge"):
        certify(result, None, Options(criterion="average"), 1)


def test_a_search_that_gives_up_says_so_and_its_bounds_hold():
    problem, profit = Problem(params_of("strong demand")), ANSWERS["strong demand"]["profit"]
    goal = Goal(1e-8, PAPER, work=2000, wants_curves=True)
    result = Search(engine_for(problem), goal, Monitor(1e-8)).run()
    certificate = certify(result, None, Options(), 1)
    assert [type(warning) for warning in certificate.warnings] == [TruncationWarning]
    assert certificate.profit_bounds[0] <= profit <= certificate.profit_bounds[1]
