"""Stock has one value at cost, and the avoidable cost is what profit falls short of an ideal."""

import pytest

import pyrecover as pr
from pyrecover.model.valuation import avoidable_cost, carrying_costs, stock_values
from tests.cases import drill


def test_a_unit_is_valued_at_the_cheaper_source_and_a_return_in_its_better_use():
    assert stock_values(drill(1)) == (71, 47)
    assert stock_values(drill(1).replace(purchase_cost=50, lead_time=2)) == (50, 26)
    assert stock_values(drill(1).replace(remanufacturing_cost=70)) == (71, 6)
    assert stock_values(drill(1).replace(remanufacturing_yield=0.5)) == (71, 14.5)
    assert carrying_costs(drill(1)) == pytest.approx((0.6 + 0.002 * 71, 0.25 + 0.002 * 47))


@pytest.mark.parametrize("cost_of_rebuilding", [24, 70])
def test_profit_and_avoidable_cost_add_up_to_the_ideal(cost_of_rebuilding):
    params = drill(1).replace(remanufacturing_cost=cost_of_rebuilding, interest_rate=None)
    run = pr.evaluate(params, pr.BaseStock(9, cap=11))
    sold, disposed = 12 * run.fill_rate, 5 * run.disposal_fraction
    cost = avoidable_cost(
        params,
        serviceable=run.mean_serviceable,
        returns=run.mean_returns,
        sold=sold,
        lost=12 - sold,
        orders=0,
        manufactured=sold - (5 - disposed),
        bought=0,
        disposed=disposed,
        attempts=5 - disposed,
    )
    ideal = 12 * (129 - 71) + 5 * max(71 - cost_of_rebuilding, 6)
    assert run.profit_rate + sum(cost) == pytest.approx(ideal)
