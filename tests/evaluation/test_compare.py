"""`compare` against known figures and against trying every rule."""

import json
import math
import pickle
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.evaluation.simple_rules import tuning
from pyrecover.evaluation.simple_rules.peaks import peak
from pyrecover.model.decisions import LINES


def test_the_total_cap_is_optimal_on_the_example(example):
    comparison = pr.compare(example)
    assert comparison.optimal_profit == pytest.approx(1991.365250285)
    assert comparison.best.policy == pr.TotalCap(12)
    assert [rule.is_optimal for rule in comparison] == [False, False, False, True]
    assert "TotalCap(12) is optimal here" in str(comparison)
    assert comparison["AcceptAll"].profit == pytest.approx(1986.993024891)
    assert comparison["DisposeAll"].gives_up == pytest.approx(1991.365250285 - 980.398986473)
    assert comparison["DisposeAll"].gives_up_percent == pytest.approx(50.7674955)


@settings(max_examples=6)
@given(
    demand_rate=st.floats(0.5, 1.2),
    return_rate=st.floats(0.1, 1.0),
    remanufacturing_rate=st.floats(0.1, 3),
    salvage_value=st.integers(-10, 60),
    criterion=st.sampled_from(["discounted", "average"]),
)
def test_no_cap_beats_the_one_found(criterion, **changes):
    params = pr.Params.example().replace(
        serviceable_holding_cost=3, return_holding_cost=1, **changes
    )
    comparison = pr.compare(params, criterion=criterion)
    figure = "profit" if criterion == "discounted" else "profit_rate"
    for family in (pr.ReturnCap, pr.TotalCap):
        profits = [getattr(pr.evaluate(params, family(k)), figure) for k in range(20)]
        found = comparison[family.__name__].profit
        assert max(filter(None, profits)) - 1e-7 <= found <= comparison.optimal_profit + 1e-5


@pytest.mark.parametrize("control", [LINES[:1], LINES[1:], LINES])
def test_no_base_stock_rule_beats_the_one_found(example, control):
    params = example.replace(serviceable_holding_cost=8, return_holding_cost=4, salvage_value=40)
    comparison = pr.compare(params, control=control)
    rules = (
        pr.BaseStock(level, cap, control=control) for level, cap in product(range(6), range(9))
    )
    best = max(pr.evaluate(params, rule).profit for rule in rules)
    assert comparison["BaseStock"].profit == pytest.approx(best, rel=1e-10)
    assert best <= comparison.optimal_profit + 1e-6


def test_remanufacturing_keeps_running_where_returns_are_dear_to_hold(example):
    comparison = pr.compare(example.replace(return_holding_cost=5), control=LINES)
    assert comparison["BaseStock"].policy.control == ("manufacturing",)


def test_only_base_stock_has_a_long_run_when_the_line_outruns_demand(example):
    params = example.replace(manufacturing_rate=1)
    comparison = pr.compare(params, criterion="average", control="manufacturing")
    assert [rule.profit is None for rule in comparison] == [True] * 4 + [False]
    assert comparison.best.family == "BaseStock"
    assert "TotalCap(0): serviceable stock grows without limit" in str(comparison)


def test_no_cap_is_best_under_a_high_fee(example):
    comparison = pr.compare(example.replace(salvage_value=-30))
    assert comparison.best.policy == pr.AcceptAll()
    assert comparison.best.is_optimal
    assert comparison["TotalCap"].policy.k is None


def test_a_high_fee_leaves_base_stock_uncapped_too(example):
    params = example.replace(salvage_value=-60, return_rate=0.6)
    comparison = pr.compare(params, control="manufacturing")
    best = max(pr.evaluate(params, pr.BaseStock(level)).profit for level in range(8))
    assert comparison.best.profit == pytest.approx(best)
    assert comparison.best.policy.cap is comparison["ReturnCap"].policy.k is None


def test_a_loss_gives_up_a_positive_share(example):
    comparison = pr.compare(example.replace(manufacturing_rate=1.5))
    assert comparison.optimal_profit == pytest.approx(-490.409444355)
    assert comparison["AcceptAll"].gives_up_percent > 0


def test_no_money_at_all(example):
    comparison = pr.compare(example.replace(**dict.fromkeys(list(example.to_dict())[4:10], 0)))
    assert [(rule.gives_up, rule.gives_up_percent) for rule in comparison] == [(0, None)] * 4


def test_high_volume_takes_few_evaluations(example, monkeypatch):
    params = example.replace(
        lambda1=50, lambda2=20, mu1=32, mu2=40, h1=0.05, h2=0.02, interest_rate=0.1 / 365
    )
    tried, settle = [], tuning.settle
    monkeypatch.setattr(tuning, "settle", lambda *args: tried.append(args) or settle(*args))
    comparison = pr.compare(params)
    assert comparison.optimal_profit == pytest.approx(24495592.4438, rel=1e-8)
    assert 0 < comparison.best.gives_up_percent < 1e-4
    assert len(tried) <= 20


@pytest.mark.parametrize("limit", ["_MOST_STATES", "_MOST_WORK"])
def test_a_search_that_is_cut_short_says_so(example, monkeypatch, limit):
    monkeypatch.setattr(tuning, limit, 100)
    assert "too large to evaluate" in pr.compare(example)["TotalCap"].note


def test_a_ready_solution_supplies_the_problem(example):
    comparison = pr.compare(example, solution=pr.solve(example, criterion="average"))
    assert comparison.criterion == "average"
    assert comparison.optimal_profit == pytest.approx(88.3230305345)
    assert comparison["DisposeAll"].profit == pytest.approx(40.966666667)


def test_a_small_box_does_not_pass_for_the_optimum(example):
    with pytest.warns(pr.TruncationWarning):
        solution = pr.solve(example, truncation=(10, 10), boundary="linear")
    assert pr.compare(example, solution=solution).optimal_profit == pytest.approx(1991.365250285)


def test_bad_input(example):
    solution = pr.solve(example)
    for arguments, message in [
        ({"criterion": "average"}, "found for criterion 'discounted', not 'average'"),
        ({"control": "manufacturing"}, "found for control"),
        ({"params": example.replace(price=1)}, "found for params"),
        ({"solution": pr.AcceptAll()}, "Give what solve returns"),
    ]:
        with pytest.raises(pr.InputError, match=message):
            pr.compare(**{"params": example, "solution": solution} | arguments)
    with pytest.raises(pr.InputError, match="Did you mean 'TotalCap'"):
        pr.compare(example)["totalcap"]


def test_results_pickle_and_serialise(example):
    comparison = pr.compare(example, control="manufacturing")
    assert pickle.loads(pickle.dumps(comparison)) == comparison
    data = comparison.to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert data["best"]["settings"] == {"level": 4, "cap": None, "control": ["manufacturing"]}


@settings(max_examples=200)
@given(
    top=st.integers(0, 5000),
    start=st.integers(0, 5000),
    step=st.integers(1, 80),
    feasible_for=st.integers(0, 5000),
    fall=st.sampled_from([abs, lambda d: d * d, lambda d: -d if d < 0 else 1e-6 * math.log1p(d)]),
)
def test_the_search_finds_any_single_peak(top, start, step, feasible_for, fall):
    calls = []

    def score(k):
        calls.append(k)
        return -fall(k - top) if k <= top + feasible_for else -math.inf

    assert peak(score, start, step) == top
    assert len(calls) <= 50


def test_the_search_follows_a_diagonal_ridge():
    assert peak_of_two(lambda a, b: -10 * abs(a - b) - abs(a + b - 40), (3, 3)) == (20, 20)
