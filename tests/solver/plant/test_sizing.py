"""What is estimated before and between the solves of a plant's search."""

import math

import numpy as np
import pytest

from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Problem
from pyrecover.solver.search.occupancy import tail_of


@pytest.mark.parametrize("side", [15, 60])
def test_a_geometric_tail_is_found_inside_the_box_or_past_it(side):
    tail = tail_of(0.4 * 0.6 ** np.arange(side + 1), 1e-9, math.inf)
    assert tail.end == pytest.approx(math.log(1e-9) / math.log(0.6), abs=1)
    assert tail.length == pytest.approx(-1 / math.log(0.6), rel=0.01)


def test_a_rule_can_end_a_stock_and_a_flat_box_shows_no_tail():
    ended = tail_of(np.array([0.2] * 5 + [0] * 9), 1e-9, math.inf)
    assert (ended.end, ended.length) == (4, 0)
    assert tail_of(np.full(20, 0.05), 1e-9, 1.0).end == math.inf


@pytest.mark.parametrize(
    ("changes", "control", "prices"),
    [
        ({"demand_rate": 0.9}, (), (200, 195)),  # too little supply: a unit saves a lost sale
        ({"demand_rate": 0.6}, (), (10, 5)),  # too much: it only saves rebuilding a return
        ({"manufacturing_rate": 1}, ("manufacturing",), (100, 95)),
        ({"manufacturing_rate": 1, "remanufacturing_yield": 0.5}, ("manufacturing",), (100, 47.5)),
        (
            {"purchase_lot": 4, "purchase_cost": 50, "purchase_fixed_cost": 8, "lead_time": 1},
            (),
            (52, 47),
        ),
    ],
)
def test_a_unit_is_priced_at_what_it_displaces(example, changes, control, prices):
    assert Fluid(Problem(example.replace(**changes), control=control)).prices == pytest.approx(
        prices
    )
