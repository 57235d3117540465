"""The layered engine with scrapping, lost sales and limits, on one box."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pyrecover.model.decisions import ACCEPT, CLEAR, CONTROLS, ORDER, SCRAP
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import CRITERIA, Problem
from pyrecover.solver.engines.layered.baseline import Baseline
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native
from tests.plant_oracle import direct_solve
from tests.solver.plant.products import stores

controls = st.sampled_from([CONTROLS, ("scrapping",), ("manufacturing",)])
edges = st.sampled_from([None, Slopes(1.5, 0.5), Slopes(-3.0, -2.0)])


def solved_on(problem, box, slopes=None):
    layers = Layers(problem)
    values = np.zeros(layers.shape(problem.within_limits(box)))
    solved = Iteration(layers, slopes, values, None, Monitor(1e-10, 1, None, None))
    solved.run(1e-11)
    return solved


@settings(max_examples=25)
@given(stores, controls, edges, st.sampled_from(CRITERIA))
def test_values_and_bounds_agree_with_the_oracle(params, control, slopes, criterion):
    assume(criterion == "discounted" or min(params.demand_rate, params.remanufacturing_rate) > 0)
    problem = Problem(params, criterion, control)
    solved = solved_on(problem, (6, 4), slopes)
    wanted = direct_solve(params, solved.box, criterion, control, slopes)
    assert problem.profit_of(solved.gain) == pytest.approx(wanted.profit, rel=1e-9, abs=1e-9)
    if problem.alpha:
        found = solved.layers.by_stage(solved.values) + wanted.profit
        assert found[..., 1:] == pytest.approx(wanted.value[..., 1:], rel=1e-8, abs=1e-8)

    changes = Baseline(solved.layers, slopes, solved.values.shape).changes(
        solved.values, solved.gain
    )
    assert np.abs(changes).max() < 1e-7


@pytest.mark.parametrize("axis", [1, 2])
@pytest.mark.parametrize("tilt", [-0.5, 0.5])
def test_the_bounds_hold_for_values_that_misprice_every_unit_given_up(example, axis, tilt):
    """Units arrive in large lots and parcels, far more often than any clock ticks."""
    dealer = {
        "purchase_lot": 12,
        "purchase_cost": 1,
        "lead_time": 0.2,
        "lead_time_stages": 1,
        "clearance_value": 9,
    }
    params = example.replace(**dealer, return_rate=40, return_batch=20, remanufacturing_rate=0.1)
    solved = solved_on(Problem(params, control=CONTROLS), (30, 6))
    tilted = solved.values + tilt * np.indices(solved.values.shape)[axis]
    for choosing in ("never", "afresh"):
        scratch = solved.actions.copy(), np.empty_like(tilted)
        low, high, _ = native.improve_plant(
            solved.layers.compiled, None, tilted, solved.gain, choosing, *scratch
        )
        assert low <= solved.gain <= high


def test_each_choice_is_published_wherever_it_is_best(example):
    supplier = {
        "purchase_lot": 3,
        "purchase_cost": 60,
        "purchase_fixed_cost": 9,
        "lead_time": 2,
        "lead_time_stages": 1,
    }
    costs = {"serviceable_holding_cost": 9, "return_holding_cost": 12, "clearance_value": 40}
    params = example.replace(**supplier, **costs, remanufacturing_rate=0.5, return_batch=2)
    solved = solved_on(Problem(params, control=CONTROLS), (20, 12))
    best = solved.best_actions()
    actions = solved.layers.actions_by_stage(best)[:, 0, 0]
    value = direct_solve(params, solved.box, control=CONTROLS).value[:, 0, 0]

    scraps = np.diff(value, axis=2) < params.salvage_value + 1e-7
    clears = np.diff(value, axis=1) < params.clearance_value + 1e-7
    orders = value[1] - params.purchase_fixed_cost > value[0] - 1e-7
    assert ((actions & SCRAP > 0)[:, :, 1:] == scraps).all()
    assert ((actions & CLEAR > 0)[:, 1:] == clears).all()
    assert ((actions[0] & ORDER > 0) == orders).all()
    assert not (actions & ACCEPT > 0)[:, :, :-1][scraps].any()
    for both in (SCRAP | CLEAR, SCRAP | ORDER):
        assert (actions & both == both).any()
    assert not solved.close_calls(1e-6).any()  # the ties between them are no close calls


def test_a_return_under_way_is_not_scrapped(example):
    params = example.replace(remanufacturing_stages=2, return_holding_cost=900)
    solved = solved_on(Problem(params, control=("scrapping",)), (12, 4))
    scraps = solved.layers.actions_by_stage(solved.best_actions())[0, 0, :, 0] & SCRAP > 0
    assert scraps.tolist() == [[False, True, True, True, True], [False, False, True, True, True]]


def test_a_box_may_not_pass_a_limit(example):
    layers = Layers(Problem(example.replace(return_limit=3)))
    with pytest.raises(ValueError, match="passes a limit"):
        Iteration(layers, None, np.zeros(layers.shape((5, 4))), None, Monitor(1e-8, 1, None, None))
