"""A warm start saves work and changes no answer, and a trial agrees with a proved solve."""

import pickle

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.solver.solve import Trials
from tests.cases import BOTH, drill

MADE = drill(1).replace(demand_batch=2, remanufacturing_yield=0.9)
BOUGHT = drill(0.3).replace(
    manufacturing_rate=0, purchase_lot=12, purchase_cost=71, lead_time=1, lead_time_stages=2
)
NEIGHBOURS = [
    (drill(1), {"price": 140}),
    (MADE, {"lost_sale_cost": 40}),
    (MADE, {"demand_rate": 11.5}),
    (MADE, {"manufacturing_cost": 65}),
    (BOUGHT, {"purchase_lot": 15}),
]
OPTIONS = {"control": BOTH, "truncation": "operating"}


def trial_of(near, changes):
    ((name, value),) = changes.items()
    return Trials(near, name)[value]


@pytest.mark.parametrize(("params", "changes"), NEIGHBOURS)
def test_a_neighbour_gives_the_same_answer_in_fewer_steps(params, changes):
    near, params = pr.solve(params, **OPTIONS), params.replace(**changes)
    cold, warm = (pr.solve(params, initial=initial, **OPTIONS) for initial in (None, near))
    trial = trial_of(near, changes)
    assert (warm.certified, trial.certified) == (True, False)
    for other in (warm, trial):
        assert other.iterations < cold.iterations
        assert other.profit == pytest.approx(cold.profit, rel=1e-7)
        np.testing.assert_array_equal(other.action_bits[:30, :10], cold.action_bits[:30, :10])


@pytest.mark.parametrize(
    "changes",
    [{"demand_batch": 5}, {"demand_batch": 1}, {"lost_sale_cost": 300}, {"shelf_limit": 20}],
)
def test_a_start_that_does_not_suit_does_no_harm(changes):
    near, params = pr.solve(MADE, tol=1e-4, **OPTIONS), MADE.replace(**changes)
    profit = pytest.approx(pr.solve(params, tol=1e-4, **OPTIONS).profit, rel=2e-4)
    if "shelf_limit" not in changes:  # A search varies only a number that the product has.
        assert trial_of(near, changes).profit == profit
    for initial in (near, pickle.loads(pickle.dumps(near))):
        warm = pr.solve(params, tol=1e-4, initial=initial, **OPTIONS)
        assert (warm.certified, warm.profit) == (True, profit)


def test_a_fixed_lead_time_neither_gives_nor_takes_a_start():
    fixed = BOUGHT.replace(lead_time_stages=None)
    staged, limits = pr.solve(BOUGHT, **OPTIONS), pr.solve(fixed, **OPTIONS)
    assert pr.solve(fixed, initial=staged, **OPTIONS).policy == limits.policy
    assert pr.solve(BOUGHT, initial=limits, **OPTIONS).profit == staged.profit
