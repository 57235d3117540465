"""The lookup table against plain value iteration, on a box larger than the solver's."""

import numpy as np
import pytest

from pyrecover import Params, solve
from pyrecover.evaluation.lookup import lookup
from tests.evaluation.direct import product

EXAMPLE = Params.example()
BOTH = ("manufacturing", "remanufacturing")
SEEN, BOX = (24, 100), (120, 110)


def advantages(p, control):
    """What each action gains over its opposite, in the states that are far from the edge."""
    x1, x2 = np.ogrid[: BOX[0], : BOX[1]]
    value = np.zeros(BOX)
    for _ in range(1100):
        wide = np.pad(value, 1, mode="reflect", reflect_type="odd")
        sell = np.where(x1 > 0, p.price + wide[:-2, 1:-1] - value, 0)
        accept = wide[1:-1, 2:] - value - p.salvage_value
        make = wide[2:, 1:-1] - value - p.manufacturing_cost
        remake = np.where(x2 > 0, wide[2:, :-2] - value - p.remanufacturing_cost, 0)
        flow = (
            p.demand_rate * sell
            + p.return_rate * (p.salvage_value + accept.clip(0))
            + p.manufacturing_rate * (make.clip(0) if control else make)
            + p.remanufacturing_rate * (remake.clip(0) if control else remake)
            - p.serviceable_holding_cost * x1
            - p.return_holding_cost * x2
        )
        value = p.discount_factor * (value + flow / p.total_rate)
    return [gain[: SEEN[0], : SEEN[1]] for gain in (accept, make, remake)]


def painted(zones, action):
    """How many zones name `action` in each state."""
    count = np.zeros(SEEN, int)
    for name, *ends in zones:
        x1, x2 = (slice(a, None if b is None else b + 1) for a, b in (ends[:2], ends[2:]))
        count[x1, x2] += name == action
    return count


@pytest.mark.parametrize(
    ("salvage", "control"), [(5, ()), (-8, ()), (-30, ()), (250, ()), (5, BOTH)]
)
def test_every_state_gets_the_best_action_once(salvage, control):
    params = EXAMPLE.replace(salvage_value=salvage)
    zones, gap = lookup(solve(params, control=control))
    accept, *lines = advantages(params, control)
    assert gap is None
    assert np.array_equal(painted(zones, "accept"), accept > 0)
    assert np.array_equal(painted(zones, "dispose"), accept <= 0)
    for line, gain in zip(control, lines, strict=False):
        runs, idles = painted(zones, f"run {line}"), painted(zones, f"idle {line}")
        assert (runs + idles)[:, :34].min() == (runs + idles).max() == 1  # θ(0) is 33
        assert (gain[runs > 0] > 0).all()
        assert (gain[idles > 0] <= 0).all()


def test_a_fee_gives_a_band_of_disposal():
    zones, _ = lookup(solve(EXAMPLE.replace(salvage_value=-8)))
    assert zones[:3] == [
        ("accept", 0, 0, 0, 19),
        ("dispose", 0, 0, 20, 92),
        ("accept", 0, 0, 93, None),
    ]


def test_a_table_that_is_not_completed_ends_and_says_so():
    zones, gap = lookup(solve(EXAMPLE.replace(salvage_value=-8), truncation="operating"))
    assert gap.startswith(f"The lookup table ends at {zones[-1].serviceable_to} serviceable units")


def test_a_curve_that_keeps_moving_is_not_copied_outward():
    params = product(1, 0.206, 0.502, 0.253, 8.82, 5.64, 100, 7.93, 103, 53.3)
    zones, _ = lookup(solve(params, criterion="average", control="remanufacturing"))
    assert all(z.returns_to is not None for z in zones if "remanufacturing" in z.action)


def test_orders_and_later_stages_have_rows_of_their_own():
    params = EXAMPLE.replace(
        h1=4,
        h2=2,
        purchase_lot=3,
        purchase_cost=90,
        lead_time=2,
        lead_time_stages=1,
        manufacturing_stages=2,
    )
    solution = solve(params, control="manufacturing")
    zones, _ = lookup(solution)
    ordering, making = "delivery stage 1", "manufacturing stage 1"
    returns, line = {"accept", "dispose"}, {"run manufacturing", "idle manufacturing"}
    assert {zone.action for zone in zones} == {
        *returns | line | {"order", "wait"},
        *(f"{action} ({ordering})" for action in returns | line),
        *(f"{action} ({making})" for action in returns | {"order", "wait"}),
        *(f"{action} ({ordering} and {making})" for action in returns),
    }
    for action, flags in {
        "order": solution.order,
        f"order ({making})": solution.at(manufacturing_stage=1).order,
        f"accept ({ordering})": solution.at(delivery_stage=1).accept,
    }.items():
        assert np.array_equal(painted(zones, action)[:10, :10], flags[:10, :10])
