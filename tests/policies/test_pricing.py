"""The pricer's figures, against the exact evaluation, with which it shares no arithmetic."""

import pytest

import pyrecover as pr
from pyrecover.model.problem import Problem
from pyrecover.solver.pricing import Pricer

BOTH = ("manufacturing", "remanufacturing")
PLANT = {"demand_batch": 1.5, "remanufacturing_yield": 0.8, "manufacturing_stages": 2}
SUPPLIER = {"purchase_lot": 4, "purchase_cost": 80, "lead_time": 2, "lead_time_stages": 2}


@pytest.mark.parametrize("criterion", ["discounted", "average"])
@pytest.mark.parametrize("features", [{}, PLANT, PLANT | SUPPLIER], ids=["paper", "plant", "lot"])
def test_one_pricer_gives_each_rule_its_exact_profit(criterion, features):
    params = pr.Params.example().replace(**features)
    pricer = Pricer(Problem(params, criterion, BOTH), pack=1)
    for level, cap, box in (5, 9, (20, 12)), (6, 9, (20, 12)), (3, 14, (24, 17)):
        lines = {"control": BOTH, "floor": 2, "remanufacturing_level": 4}
        rule = pr.BaseStock(level, cap, **lines)
        if params.purchase_lot:
            rule = pr.ReorderPoint(2, cap, lines=pr.BaseStock(level, **lines))
        exact = pr.evaluate(params, rule)
        wanted = exact.profit if criterion == "discounted" else exact.profit_rate
        assert pricer.price(rule, box) == (pytest.approx(wanted, rel=1e-8), pytest.approx(0))


def test_a_box_that_is_too_small_shows_in_the_error():
    params = pr.Params.example()
    pricer, exact = Pricer(Problem(params), pack=1), pr.evaluate(params, pr.AcceptAll()).profit
    narrow, wide = (pricer.price(pr.AcceptAll(), box) for box in ((10, 6), (150, 20)))
    assert narrow.error > abs(narrow.profit / exact - 1) > 1e-3
    assert wide.error < 1e-9
    assert wide.profit == pytest.approx(exact, rel=1e-9)
