"""The kernels of a plant, on rules that no search would choose."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pyrecover.model.problem import Problem
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.native import native
from tests import plant_oracle

BOTH = ("manufacturing", "remanufacturing")
BATCHES = {"demand_batch": 2, "return_batch": 1.5}
SUPPLIER = {"purchase_cost": 60, "purchase_fixed_cost": 9, "lead_time": 2, "lead_time_stages": 2}
PLANTS = {
    "yield": {"remanufacturing_yield": 0.7},
    "batches": BATCHES,
    "lots": SUPPLIER | {"purchase_lot": 9},
    "lots of one": SUPPLIER | {"purchase_lot": 1},
    "all": SUPPLIER | BATCHES | {"purchase_lot": 3, "remanufacturing_stages": 2},
}
# Sides of one state, sides at and just past a power of two, and a box that is met again.
BOXES = [(20, 9), (20, 9), (32, 16), (31, 7), (0, 5), (9, 0), (1, 1), (20, 9)]


def patchy_rule(generator, box):
    """By [x2, x1]: patches of equal actions, so that tiles both recur and differ."""
    patches = generator.integers(16, size=(box[1] // 3 + 1, box[0] // 7 + 1), dtype=np.uint8)
    return patches.repeat(3, axis=0).repeat(7, axis=1)[: box[1] + 1, : box[0] + 1]


def direct_values(params, rule, slopes):
    box, choices = (rule.shape[1] - 1, len(rule) - 1), plant_oracle.choices(params, BOTH)
    options = [plant_oracle.equations(params, box, params.alpha, c, slopes) for c in choices]
    bits = [sum(yes << place for place, yes in enumerate(choice)) for choice in choices]
    count, shape = len(options[0].reward), plant_oracle.shape_of(params, box)
    chosen = [bits.index(action & max(bits)) for action in rule.T.ravel()]
    rows = np.resize(chosen, count) * count + np.arange(count)
    matrix = sparse.vstack([option.matrix for option in options], format="csr")[rows]
    rewards = np.concatenate([option.reward for option in options])[rows]
    values = spsolve((sparse.identity(count) - matrix).tocsc(), rewards)
    return values[: np.prod(shape)].reshape(shape)


@pytest.mark.parametrize("slopes", [None, (30.0, 8.0)], ids=["block", "slopes"])
@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("by_rows", [False, True], ids=["whole", "by rows"])
def test_one_system_solves_any_rule_on_box_after_box(example, plant, slopes, by_rows):
    params, generator = example.replace(**PLANTS[plant]), np.random.default_rng(0)
    layers = Layers(Problem(params, control=BOTH))
    system = native.RuleSystem(layers.compiled, params.alpha, by_rows)
    for box in BOXES:
        rule = patchy_rule(generator, box)
        actions = np.broadcast_to(rule, layers.shape(box)).copy()
        zeros, values, shares = np.zeros((3, *actions.shape))
        native.improve_plant(layers.compiled, slopes, zeros, 0.0, "never", actions, values)
        system.factorize(actions, slopes, 2)
        gain = system.solve(values, 1e-12)
        found = layers.by_stage(values) + gain / params.alpha
        wanted = direct_values(params, rule, slopes)
        assert found[:, :, 0] == pytest.approx(wanted[:, :, 0], abs=1e-7)

        # The shares of time weigh any rewards to the gain that those give.
        system.time_shares(shares, params.alpha, 1e-12)
        rewards = generator.random(actions.shape) * (shares != 0)
        assert (shares * rewards).sum() == pytest.approx(system.solve(rewards, 1e-12), rel=1e-9)


@pytest.mark.parametrize("x1", [0, 1, 7, 12, 18, 19])
def test_a_nan_anywhere_reaches_the_bounds(example, x1):
    layers = Layers(Problem(example.replace(**PLANTS["all"])))
    values, residuals = np.zeros((2, *layers.shape((19, 3))))
    values[-1, 2, x1] = np.nan
    actions = np.zeros(values.shape, np.uint8)
    found = native.improve_plant(layers.compiled, None, values, 0.0, "afresh", actions, residuals)
    assert np.isnan(found[:2]).all()
