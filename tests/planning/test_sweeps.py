"""The C++ sweeps against plain NumPy, and against themselves on every path."""

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import CONTROLS, ORDER
from pyrecover.planning import poisson
from pyrecover.planning.chain import Chain, Purchasing
from pyrecover.planning.scenario import scenario_of
from pyrecover.solver.native import native
from tests.planning.numpy_sweeps import NumpyChain

LOT = {"purchase_lot": 7, "purchase_cost": 90, "purchase_fixed_cost": 20, "lead_time": 2}
LOT |= {"lead_time_stages": 1}
PLANTS = {
    "plain": {},
    "orders": {"demand_batch": 2.5, "remanufacturing_yield": 0.8, "lost_sale_cost": 30},
    "parcels": {"return_batch": 1.7, "clearance_value": 60},
    "stages": {"manufacturing_stages": 2, "remanufacturing_stages": 2, "demand_batch": 1.5},
    "lots": LOT | {"lead_time_stages": 2},
    "limits": LOT | {"shelf_limit": 19, "return_limit": 13, "return_batch": 2},
    "far limit": LOT | {"shelf_limit": 1000, "manufacturing_stages": 2},
}


def swept(name, control, box, kind=Chain, ticks=6, threads=1, is_relaxed=True, purchasing=None):
    params = pr.Params.example().replace(**PLANTS[name])
    scenario = scenario_of(params, [{"duration": 1}], after="stop", control=control)
    chain = kind(
        scenario.problem(scenario.periods[0]), box, scenario.stage_shape, threads, is_relaxed
    )
    random, (x2, x1) = np.random.default_rng(1), np.ogrid[: box[1] + 1, : box[0] + 1]
    values = 300 * np.sqrt(x1 + x2 / 2) + 20 * random.random(chain.shape)
    weights = poisson.chances(ticks)
    prices = 70 + 30 * random.random((len(weights), 2))
    rate = 1.1 * chain.rate + params.alpha
    return chain.sweep_back(values, rate, weights, prices, [1, 5], purchasing)


@pytest.mark.parametrize("is_relaxed", [False, True])
@pytest.mark.parametrize("control", [(), CONTROLS])
@pytest.mark.parametrize("name", PLANTS)
def test_numpy_agrees(name, control, is_relaxed):
    (values, actions), (expected, its_actions) = (
        swept(name, control, (19, 13), kind, is_relaxed=is_relaxed) for kind in (Chain, NumpyChain)
    )
    assert np.allclose(values, expected, rtol=1e-12, atol=0)
    assert np.array_equal(actions, its_actions)


@pytest.mark.parametrize("multiple", [1, 3])
def test_numpy_agrees_on_the_best_size_of_an_order(multiple):
    rewards = 30 * np.log1p(np.arange(20) + np.arange(4)[:, None])
    terms = Purchasing(rewards, 25.0, 45.0, smallest=6, multiple=multiple, most=17)
    (values, actions), (expected, _) = (
        swept("orders", "both", (19, 13), kind, is_relaxed=False, purchasing=terms)
        for kind in (Chain, NumpyChain)
    )
    assert (actions & ORDER).any()
    assert np.allclose(values, expected, rtol=1e-12, atol=0)


@pytest.fixture
def paths():
    before = native.vector_path()
    yield native.vector_paths()
    native.use_vector_path(before)


@pytest.mark.parametrize("name", ["orders", "lots"])
def test_threads_give_the_same_bits(name):
    alone, *others = (swept(name, CONTROLS, (150, 90), ticks=400, threads=n) for n in (1, 2, 5))
    for values, actions in others:
        assert np.array_equal(values, alone[0])
        assert np.array_equal(actions, alone[1])


def test_every_path_gives_the_same_plan(paths):
    params = pr.Params.example().replace(**PLANTS["orders"] | PLANTS["parcels"] | LOT)
    found = set()
    for path in paths:
        native.use_vector_path(path)
        plan = pr.plan(params, [{"duration": 4}], start=(2, 9), after="stop", tol=0.05)
        found.add((plan.profit, plan.profit_bounds, plan.at(0).actions(30, 30).tobytes()))
    assert len(found) == 1


@pytest.mark.parametrize("mean", [1e-4, 0.7, 12, 30_000.5])
def test_the_weights(mean):
    weights = poisson.span_weights(mean, 0.3, 1.0)
    assert weights[:, 0] @ np.arange(len(weights)) == pytest.approx(mean, rel=1e-7)
    assert weights.sum(axis=0) == pytest.approx([1, mean, mean * -np.expm1(-0.3) / 0.3], rel=1e-7)
