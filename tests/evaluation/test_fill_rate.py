"""Meeting a target for the fill rate."""

import json

import pytest

import pyrecover as pr
from pyrecover.evaluation.fill_rate import least_cost, meet_target
from tests.cases import BOTH, product

#: A base-stock queue. At level n it loses the share 1 / (2^(n+1) − 1) of demand.
QUEUE = product(1, 0, 2, 0, 1, 1, 10, 0, 6, 0, interest_rate=0.01)
OPTIONS = {"criterion": "average", "control": "manufacturing"}


def lost_and_profit(level):
    weights = [2**x for x in range(level + 1)]
    lost = 1 / sum(weights)
    return lost, 4 * (1 - lost) - lost * sum(x * weight for x, weight in enumerate(weights))


@pytest.mark.parametrize(("target", "level"), [(0.9, 3), (0.98, 5), (0.999, 9)])
def test_the_cost_is_that_at_which_the_closed_form_moves_up_a_level(target, level):
    (lost_below, profit_below), (lost, profit) = map(lost_and_profit, (level - 1, level))
    least = (profit_below - profit) / (lost_below - lost)
    found = meet_target(QUEUE, target, **OPTIONS)
    assert found.solution.manufacture_below[0] == level
    assert least <= found.solution.params.lost_sale_cost <= 1.011 * least
    assert found.fill_rate == pytest.approx(1 - lost)
    best = max(lost_and_profit(n)[1] for n in range(9))
    assert found.gives_up == pytest.approx(best - profit)


def test_a_target_that_is_met_anyway_keeps_the_products_own_cost():
    solution = pr.best_for_fill_rate(QUEUE.replace(lost_sale_cost=3), 0.5, **OPTIONS)
    assert solution.params.lost_sale_cost == 3


@pytest.mark.parametrize(
    ("changes", "target", "cause"),
    [
        ({"manufacturing_rate": 0.9}, 0.95, r"cover 90\.00% of demand at most"),
        ({"shelf_limit": 2}, 0.9, r"the most is 85\.71%.*shelf_limit"),
        ({}, 98, "such as 0.98"),
        ({}, 1, "never all be met"),
    ],
)
def test_a_target_out_of_reach_is_refused(changes, target, cause):
    with pytest.raises(pr.InputError, match=cause):
        pr.best_for_fill_rate(QUEUE.replace(**changes), target, **OPTIONS)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_a_smooth_fill_rate_takes_few_solves(power):
    costs = []

    def fill_at(cost):
        costs.append(cost)
        return 1 - 0.1 / (1 + cost / 4) ** power

    cost, _ = least_cost(fill_at, 0.98, QUEUE)
    assert 1 - 1e-12 <= cost / (4 * (5 ** (1 / power) - 1)) <= 1.011
    assert len(costs) <= 9


def test_the_command_says_what_the_target_costs(run):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in QUEUE.to_dict().items()]
    command = "solve", *flags, "--control", "manufacturing", "--fill-rate", "98%"
    result = json.loads(run(*command, "--json")[1])
    target, free = result["fill_rate_target"], pr.solve(QUEUE, control="manufacturing")
    assert result["evaluation"]["fill_rate"] == pytest.approx(target["fill_rate"])
    earned = pr.evaluate(QUEUE, pr.BaseStock(result["manufacture_below"][0])).profit
    assert target["gives_up"] == pytest.approx(free.profit - earned)
    assert f"The target of 98% costs {target['gives_up']:.2f}" in run(*command)[1]


def test_words_that_miss_the_target_say_so():
    params = product(1, 0.3, 1.2, 2, 3, 2, 100, 4, 60, 20, interest_rate=0.004)
    options = {"control": (*BOTH, "scrapping"), "tol": 1e-3}
    found = meet_target(params.replace(demand_batch=2), 0.95, **options)
    solution = found.solution
    filled = pr.evaluate(solution.params, solution.worded_rule).fill_rate
    assert filled < 0.95 <= found.fill_rate
    assert f"The limits in words fill only {filled:.1%}"[:-1] in str(found)
    assert "in words" not in str(meet_target(QUEUE, 0.98, **OPTIONS))


def test_an_estimate_that_flatters_is_corrected_by_the_check():
    def true(cost):
        return 1 - 0.1 / (1 + cost / 4)

    cost, filled = least_cost(lambda cost: (1 + true(cost)) / 2, 0.98, QUEUE, confirm=true)
    assert filled == true(cost) >= 0.98
    assert cost <= 1.011 * 16
