"""`best_limits` on profits whose peak is known."""

import pytest

import pyrecover as pr
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, REMANUFACTURING, SCRAPPING
from pyrecover.policies import Limits, Policy, as_policy, best_limits


def numbers(policy):
    return [number for limits in policy.limits for number in limits.numbers]


@pytest.mark.parametrize("peak", [1, 37, 5000])
def test_a_single_peak_is_found_and_no_policy_is_priced_twice(example, peak):
    asked = []

    def price(policy):
        asked.append(policy)
        return -abs(numbers(policy)[0] - peak)

    assert best_limits(pr.TotalCap(300), price, example) == (pr.TotalCap(peak), 0)
    assert len(set(asked)) == len(asked) < 200


def test_a_ridge_is_followed(example):
    def price(policy):
        level, cap = numbers(policy)
        return -10 * abs(cap - level - 5) - abs(level - 14)

    assert best_limits(pr.BaseStock(9, 14), price, example)[0] == pr.BaseStock(14, 19)


def test_limits_stay_legal_and_scrapping_follows_keeping(example):
    keeping = Limits(ACCEPTING, own=3), Limits(SCRAPPING, own=4)
    start = Policy((*keeping, Limits(MANUFACTURING, 9, 4), Limits(REMANUFACTURING, own=5)))

    def price(policy):
        keep, _, level, floor, rebuild = numbers(policy)
        return -abs(keep - 6) - abs(level - 8) + floor / 2 + rebuild

    best, _ = best_limits(start, price, example.replace(shelf_limit=20))
    assert numbers(best) == [6, 7, 8, 7, 20]


def test_the_size_of_an_order_is_searched_with_the_reorder_point(example):
    params = example.replace(purchase_cost=90, lead_time=2, purchase_lot=5)

    def price(policy):
        return -abs(policy.min_max[0] - 41) - abs(policy.usual_order - 25)

    best, _ = best_limits(as_policy(pr.ReorderPoint(30, up_to=30), params), price, params)
    assert (best.min_max[0], best.usual_order) == (41, 25)


def test_the_search_stops_when_it_is_told_to(example):
    def price(policy):
        return numbers(policy)[0]

    options = {"step": 10, "first_move": 0}
    assert best_limits(pr.TotalCap(10), price, example, **options, most_trials=3)[1] == 40
    assert best_limits(pr.TotalCap(10), price, example, **options, enough=25)[1] == 30
    assert best_limits(pr.TotalCap(10), price, example, fixed=[ACCEPTING])[1] == 10
