"""`compare` against known figures and against trying every rule."""

import itertools
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.evaluation.unbounded import outcome_of
from pyrecover.model.decisions import LINES, ORDERING
from pyrecover.model.problem import CRITERIA
from pyrecover.solver.solve import solve_quietly
from tests.evaluation.direct import product

DRILL = product(12, 5, 8, 9, 0.6, 0.25, 129, 6, 71, 24, interest_rate=0.002)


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


@pytest.mark.parametrize("family", [pr.ReturnCap, pr.TotalCap])
def test_a_cap_that_the_queue_always_meets_is_not_set_too_low(family):
    params = product(1, 0.297, 0.226, 0.472, 1.9, 0.5871, 100, -4.5, 67.2, 59, interest_rate=0.0241)
    most = _most_of([family(k) for k in range(16)], params, "discounted")
    assert pr.compare(params, control=LINES)[family.__name__].profit == pytest.approx(
        most, rel=1e-10
    )


def _random_product(seed):
    """Holding is dear, so that the best limits are small enough to try them all."""
    random = np.random.default_rng(seed)
    rates = random.uniform(0.2, [1.2, 2, 2.5])
    holding = random.uniform(4, 10) * np.array([1, random.uniform(0.2, 1.3)])
    money = random.uniform([-15, 30, 2], [25, 115, 55])
    return product(1, *rates, *holding, 100, *money, interest_rate=random.uniform(0.05, 0.3))


def _most_of(rules, params, criterion):
    alpha = params.alpha if criterion == "discounted" else 0.0
    outcomes = (outcome_of(params, rule, alpha) for rule in rules)
    gains = [outcome.gain for outcome in outcomes if outcome.gain is not None]
    return max(gains) / (alpha or 1)


@pytest.mark.parametrize("seed", range(8))
def test_no_base_stock_rule_beats_the_one_found(seed):
    params, criterion = _random_product(seed), CRITERIA[seed % 2]
    control = LINES if seed % 4 < 2 else LINES[:1]
    rules = [
        pr.BaseStock(level, cap, floor=floor, **more)
        for level, floor, cap in itertools.product(range(6), range(5), range(7))
        if floor < level or level == 0
        for more in [{}, *({"control": LINES, "remanufacturing_level": k} for k in (1, 2, 3))]
        if not more or control == LINES
    ]
    solution = pr.solve(params, criterion=criterion, control=control, truncation="operating")
    comparison = pr.compare(params, solution=solution)
    found = comparison["BaseStock"].profit
    assert _most_of(rules, params, criterion) - 1e-7 <= found <= solution.profit + 1e-5


def test_no_rule_that_idles_only_remanufacturing_beats_the_one_found(example):
    params = example.replace(serviceable_holding_cost=8, return_holding_cost=4, salvage_value=40)
    limits = itertools.product(range(6), range(9))
    rules = [pr.BaseStock(level, cap, control=LINES[1:]) for level, cap in limits]
    found = pr.compare(params, control=LINES[1:])["BaseStock"].profit
    assert found == pytest.approx(_most_of(rules, params, "discounted"), rel=1e-10)


@pytest.mark.parametrize(
    ("values", "options", "rival"),
    [
        (
            (1, 0.119, 0.998, 1.11, 1.39, 0.608, 100, -12.3, 118, 8.31),
            {"criterion": "average", "control": LINES},
            10.6495,
        ),
        (
            (1, 0.691, 1.07, 1.99, 4.12, 2.62856, 100, 17.5, 83.3, 30),
            {"criterion": "average", "control": LINES},
            40.1543,
        ),
        (
            (1, 0.452, 1.62, 0.23, 0.218, 0.0632, 100, -5.31, 42.6, 2.75),
            {"control": LINES[0]},
            125.2845,
        ),
    ],
)
def test_the_highest_of_several_peaks_is_found(values, options, rival):
    assert pr.compare(product(*values, interest_rate=0.239), **options).best.profit >= rival


def test_a_floor_alone_is_found_where_it_is_optimal():
    params = product(1, 0.732, 0.474, 0.252, 4.45, 6.497, 100, 12.8, 58.6, 2.7, interest_rate=0.305)
    assert pr.compare(params, control=LINES[0]).best.is_optimal


def test_a_floor_and_a_second_level_bring_the_drill_close_to_the_optimum():
    comparison = pr.compare(DRILL, control=LINES)
    card = pr.BaseStock(30, control=LINES, floor=11, remanufacturing_level=14)
    loss = 1 - pr.evaluate(DRILL, card).profit / comparison.optimal_profit
    assert round(100 * loss, 2) == 0.03
    assert comparison.best.gives_up_percent <= 100 * loss


@pytest.mark.parametrize(("criterion", "control"), [("average", ()), ("discounted", LINES[:1])])
def test_no_reorder_point_beats_the_one_found(example, criterion, control):
    params = example.replace(
        h1=5,
        h2=4,
        mu1=0.2,
        interest_rate=0.05,
        purchase_lot=3,
        purchase_cost=90,
        lead_time=1.5,
        lead_time_stages=1,
    )
    lines = [pr.BaseStock(level) for level in (0, 2, 4)] if control else [None]
    rules = [
        pr.ReorderPoint(point, cap, floor=floor, lines=line)
        for (point, floor), cap, line in itertools.product(
            [(1, 0), (2, 0), (2, 1), (3, 0), (3, 2), (0, 1), (0, 2), (0, 3)], (2, 4, 6, 9), lines
        )
    ]
    comparison = pr.compare(params, criterion=criterion, control=control)
    assert comparison.best.family == "ReorderPoint"
    most = _most_of(rules, params, criterion)
    assert most - 1e-7 <= comparison.best.profit <= comparison.optimal_profit + 1e-5
    assert "order 3 units whenever no order is out" in str(comparison)
    assert "only ReorderPoint places outside orders." in str(comparison)
    assert json.loads(json.dumps(comparison.to_dict()))["best"]["limits"]["accept"]["total"] != 0


def test_a_product_with_large_batches_is_searched_in_packs():
    params = product(6.4, 0.5, 9.6, 2.2, 0.0029, 0.0011, 7, 0.35, 4.2, 1, interest_rate=2.7e-4)
    params = params.replace(demand_batch=16, return_batch=8)
    comparison = pr.compare(
        params, solution=solve_quietly(params, control=LINES, truncation="operating")
    )
    assert comparison.best.gives_up_percent < 0.2
    assert comparison.best.note is None
    assert all(rule.profit for rule in comparison)
    assert "in steps of" in comparison.notes[0]


def test_remanufacturing_keeps_running_where_returns_are_dear_to_hold(example):
    comparison = pr.compare(example.replace(return_holding_cost=5), control=LINES)
    assert comparison["BaseStock"].policy.control == ("manufacturing",)


def test_only_base_stock_has_a_long_run_when_the_line_outruns_demand(example):
    params = example.replace(manufacturing_rate=1)
    comparison = pr.compare(params, criterion="average", control="manufacturing")
    assert [rule.profit is None for rule in comparison] == [True] * 4 + [False]
    assert comparison.best.family == "BaseStock"
    assert "TotalCap(0): stock grows without limit" in str(comparison)


def test_no_cap_is_best_under_a_high_fee(example):
    comparison = pr.compare(example.replace(salvage_value=-30))
    assert comparison.best.policy == pr.AcceptAll()
    assert comparison.best.is_optimal
    assert comparison["TotalCap"].policy.k is None


def test_a_high_fee_leaves_base_stock_uncapped_too(example):
    params = example.replace(salvage_value=-60, return_rate=0.6)
    comparison = pr.compare(params, control="manufacturing")
    rules = [pr.BaseStock(level, floor=floor) for level in range(8) for floor in range(3)]
    best = _most_of(rules, params, "discounted")
    assert comparison.best.profit == pytest.approx(best)
    assert comparison.best.policy.cap is comparison["ReturnCap"].policy.k is None


def test_a_loss_gives_up_a_positive_share(example):
    comparison = pr.compare(example.replace(manufacturing_rate=1.5))
    assert comparison.optimal_profit == pytest.approx(-490.409444355)
    assert comparison["AcceptAll"].gives_up_percent > 0


def test_no_money_at_all(example):
    comparison = pr.compare(example.replace(**dict.fromkeys(list(example.to_dict())[4:10], 0)))
    assert [(rule.gives_up, rule.gives_up_percent) for rule in comparison] == [(0, None)] * 4


def test_high_volume(example):
    params = example.replace(
        lambda1=50, lambda2=20, mu1=32, mu2=40, h1=0.05, h2=0.02, interest_rate=0.1 / 365
    )
    comparison = pr.compare(params)
    assert comparison.optimal_profit == pytest.approx(24495592.4438, rel=1e-8)
    assert 0 < comparison.best.gives_up_percent < 1e-4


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
        ({"criterion": "average"}, "differs in its criterion"),
        ({"control": "manufacturing"}, "differs in its control"),
        ({"params": example.replace(price=1)}, "differs in its params"),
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
    assert data["best"]["limits"]["manufacture"] == {"total": 4, "own": 2}
    assert (
        eval(data["best"]["policy"], {name: getattr(pr, name) for name in pr.__all__})
        == comparison.best.policy
    )


def test_only_the_worded_rule_has_a_long_run_when_a_surplus_must_be_cleared(example):
    params = example.replace(manufacturing_rate=1, clearance_value=80)
    comparison = pr.compare(params, criterion="average", control="scrapping")
    assert [rule.profit is None for rule in comparison] == [True] * 4 + [False]
    assert comparison.best.gives_up_percent < 0.5
    assert "clear units while you have more than" in str(comparison)
    assert json.loads(json.dumps(comparison.to_dict()))["best"]["family"] == "WordedRule"


def test_limits_and_lost_sales_count_in_every_family(example):
    params = example.replace(shelf_limit=6, return_limit=2, lost_sale_cost=30)
    found = pr.compare(params)["TotalCap"].profit
    most = _most_of([pr.TotalCap(k) for k in range(10)], params, "discounted")
    assert found == pytest.approx(most, rel=1e-9)


def test_with_a_fixed_lead_time_the_comparison_is_simulated():
    params = DRILL.replace(mu1=0, purchase_cost=71, purchase_fixed_cost=100, lead_time=2)
    comparison = pr.compare(params, control="remanufacturing")
    best = comparison.best
    low, high = best.gives_up_interval
    assert best.family == "ReorderPoint"
    assert max(abs(low), abs(high)) < 0.005 * comparison.optimal_profit
    assert "simulated" in str(comparison)
    assert json.loads(json.dumps(comparison.to_dict()))["best"]["gives_up_interval"] == [low, high]


def test_a_rule_that_beats_a_simulated_solution_is_shown_to():
    params = DRILL.replace(mu1=0, purchase_cost=71, purchase_fixed_cost=100, lead_time=2)
    solution = pr.solve(params, control="remanufacturing")
    ordering = solution.policy.limits_of(ORDERING)
    too_late = solution.policy.with_limits(ordering._replace(total=ordering.total // 2, own=None))
    comparison = pr.compare(
        params, solution=replace(solution, known=solution.known._replace(policy=too_late))
    )
    low, high = comparison.best.gives_up_interval
    assert low < comparison.best.gives_up < high < 0
