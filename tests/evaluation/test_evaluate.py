"""`evaluate` against published figures, closed forms and a direct solve."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.errors import TooLargeError
from pyrecover.evaluation.unbounded import outcome_of
from pyrecover.model.decisions import LINES
from pyrecover.model.params import RATE_FIELDS
from tests.evaluation.direct import direct_solve

LONG_RUN = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")


def test_the_optimum_of_the_example(example):
    result = pr.evaluate(example, pr.solve(example))
    expected = [86.391305771, 0.929362881, 0.164819944, 6.712337795, 0.145111535]
    assert result.profit == pytest.approx(1991.365250285, abs=1e-9)
    assert [getattr(result, name) for name in LONG_RUN] == pytest.approx(expected, abs=1e-9)
    assert (result.reason, result.notes) == (None, ())


@pytest.mark.parametrize(
    ("policy", "profit"),
    [
        (pr.DisposeAll(), 980.398986473),
        (pr.AcceptAll(), 1986.993024891),
        (pr.ReturnCap(2), 1980.506502145),
        (pr.TotalCap(11), 1991.225143064),
        (pr.TotalCap(12), 1991.365250285),
        (pr.TotalCap(13), 1991.127053316),
        (lambda x1, x2: x1 + x2 < 12, 1991.365250285),
    ],
)
def test_simple_rules_on_the_example(example, policy, profit):
    assert pr.evaluate(example.to_dict(), policy).profit == pytest.approx(profit, abs=1e-9)


def test_disposing_of_everything_is_an_mm1_queue(example):
    result = pr.evaluate(example, pr.DisposeAll())
    assert result.profit_rate == pytest.approx(40.966666667, abs=1e-9)
    assert result.fill_rate == pytest.approx(4 / 7, rel=1e-10)
    assert list(vars(result.breakdown).values()) == pytest.approx(
        [80, 1.5, 40, 0, 0.4 * 4 / 3, 0, 0, 0, 0, 0]
    )


@pytest.mark.parametrize("remanufacturing_rate", [2, 0.33])
@pytest.mark.parametrize("demand_rate", [3, 0.72])
def test_accepting_everything_is_a_jackson_network(example, demand_rate, remanufacturing_rate):
    params = example.replace(demand_rate=demand_rate, remanufacturing_rate=remanufacturing_rate)
    result = pr.evaluate(params, pr.AcceptAll())
    assert result.mean_serviceable == pytest.approx(0.7 / (demand_rate - 0.7), rel=1e-9)
    assert result.mean_returns == pytest.approx(0.3 / (remanufacturing_rate - 0.3), rel=1e-9)
    assert result.fill_rate == pytest.approx(0.7 / demand_rate, rel=1e-9)
    assert result.disposal_fraction == 0


def test_base_stock_without_returns_is_a_finite_queue(example):
    params = example.replace(return_rate=0, manufacturing_rate=1.5)
    weights = (1.5 / 0.7) ** np.arange(6)
    result = pr.evaluate(params, pr.BaseStock(5))
    assert result.fill_rate == pytest.approx(1 - 1 / weights.sum(), rel=1e-10)
    assert result.mean_serviceable == pytest.approx(
        np.average(np.arange(6), weights=weights), rel=1e-10
    )


limits = st.integers(0, 12)
policies = st.one_of(
    st.builds(pr.ReturnCap, limits | st.none()),
    st.builds(pr.TotalCap, limits),
    st.builds(pr.BaseStock, limits, limits | st.none(), control=st.sampled_from([*LINES, LINES])),
    st.just(lambda x1, x2: (x1 + x2) % 3 != 2 and x1 < 40),
)
rates = st.sampled_from([0, 0.1, 0.35, 0.6, 1.0])


@settings(max_examples=25)
@given(st.tuples(rates, rates, rates, rates), policies)
def test_discounted_profit_matches_a_direct_solve(four_rates, policy):
    changes = dict(zip(RATE_FIELDS, four_rates, strict=True))
    params = pr.Params.example().replace(interest_rate=0.6, **changes)
    profit = outcome_of(params, policy, params.alpha).gain / params.alpha
    assert profit == pytest.approx(direct_solve(params, policy, 90, 55), abs=1e-7)


@settings(max_examples=20)
@given(rates, st.sampled_from([0.6, 1.0, 3.0]), policies)
def test_profit_rate_matches_a_direct_solve(supply, remanufacturing_rate, policy):
    params = pr.Params.example().replace(
        demand_rate=2, manufacturing_rate=supply + 0.1, remanufacturing_rate=remanufacturing_rate
    )
    if getattr(policy, "level", None) == 0 and "remanufacturing" in policy.control:
        policy = pr.BaseStock(1, policy.cap, control=policy.control)  # or x2 is never worked off
    expected = direct_solve(params, policy, 80, 70, average=True)
    assert pr.evaluate(params, policy).profit_rate == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("policy", [pr.TotalCap(100), pr.ReturnCap(150), pr.AcceptAll()])
def test_a_queue_of_returns_that_runs_away(example, policy):
    params = example.replace(return_rate=1.2, remanufacturing_rate=0.2, interest_rate=0.1)
    assert pr.evaluate(params, policy).profit == pytest.approx(
        direct_solve(params, policy, 60, 320)
    )


def test_a_long_queue_of_returns_in_the_long_run(example):
    params = example.replace(demand_rate=1.5, remanufacturing_rate=0.25)
    expected = direct_solve(params, pr.TotalCap(120), 130, 120, average=True)
    assert pr.evaluate(params, pr.TotalCap(120)).profit_rate == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "options", "figure", "expected"),
    [
        ({}, {"criterion": "average"}, "profit_rate", 88.3230305345),
        ({}, {"control": LINES}, "profit", 2123.54689444),
        ({}, {"criterion": "average", "control": LINES[:1]}, "profit_rate", 91.169298123),
        ({"salvage_value": -8}, {}, "profit", 1987.66824758),
        ({"manufacturing_rate": 1.5}, {}, "profit", -490.409444355),
    ],
)
def test_solutions_earn_their_known_profit(example, changes, options, figure, expected):
    params = example.replace(**changes)
    result = pr.evaluate(params, pr.solve(params, **options))
    assert getattr(result, figure) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "policy", "reason"),
    [
        ({}, pr.AcceptAll(), "stock grows without limit"),
        (
            {"manufacturing_rate": 0.1, "return_rate": 0.7, "demand_rate": 0.8},
            pr.AcceptAll(),
            "stock grows without limit",
        ),
        ({"manufacturing_rate": 0.7}, pr.DisposeAll(), "serviceable units come in"),
        ({"demand_rate": 0.65}, pr.ReturnCap(1), "serviceable units come in"),
        ({"demand_rate": 5, "remanufacturing_rate": 0.3}, pr.AcceptAll(), "returns are accepted"),
        ({"return_rate": 0.8}, pr.BaseStock(3, control=LINES), "returns are accepted"),
        ({"demand_rate": 0}, pr.BaseStock(3, 3), "demand_rate is 0"),
        ({}, lambda x1, x2: True, "taken to go on unchanged"),
    ],
)
def test_growing_stock_has_no_long_run(example, changes, policy, reason):
    result = pr.evaluate(example.replace(**changes), policy)
    assert [getattr(result, name) for name in LONG_RUN] == [None] * 5
    assert math.isfinite(result.profit)
    assert reason in result.reason
    assert result.reason in str(result)


def test_growth_in_states_that_are_never_reached_does_not_count(example):
    params = example.replace(manufacturing_rate=2)
    result = pr.evaluate(params, lambda x1, x2: (False, x1 != 5, True))
    assert result.profit_rate == pytest.approx(pr.evaluate(params, pr.BaseStock(5, 0)).profit_rate)


@pytest.mark.filterwarnings("ignore::pyrecover.TruncationWarning")
def test_a_far_cap_in_a_function_is_found(example):
    result = pr.evaluate(example, lambda x1, x2: x1 + x2 < 2500)
    assert result.mean_serviceable == pytest.approx(
        pr.evaluate(example, pr.TotalCap(2500)).mean_serviceable
    )


def test_trusting_a_function_far_out_is_stated(example):
    params = example.replace(manufacturing_rate=1.7, interest_rate=1e-3)
    with pytest.warns(pr.TruncationWarning, match="taken to go on unchanged beyond x1"):
        result = pr.evaluate(params, lambda x1, x2: x2 < 2)
    assert result.profit == pytest.approx(pr.evaluate(params, pr.ReturnCap(2)).profit)
    assert "taken to go on unchanged" in str(result)


def test_no_interest_means_no_discounted_profit(example):
    result = pr.evaluate(example.replace(discount_factor=None), pr.TotalCap(12))
    assert result.profit is None
    assert result.profit_rate == pytest.approx(86.391305771)


@pytest.mark.parametrize("interest_rate", [1e-12, 1e-40])
def test_slight_interest_tends_to_the_long_run(example, interest_rate):
    result = pr.evaluate(example.replace(interest_rate=interest_rate), pr.TotalCap(12))
    assert result.profit * interest_rate == pytest.approx(86.391305771, rel=1e-9)


def test_stock_that_runs_away_under_slight_interest(example):
    params = example.replace(manufacturing_rate=1.7, interest_rate=1e-10)
    # Stock grows by one unit in each unit of time, which outweighs all else.
    assert pr.evaluate(params, pr.DisposeAll()).profit == pytest.approx(-0.4 / 1e-20, rel=1e-6)


@pytest.mark.filterwarnings("ignore::pyrecover.TruncationWarning")
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("field", RATE_FIELDS)
def test_rates_a_million_fold_apart(example, field, factor):
    params = example.replace(interest_rate=0.03, **{field: factor})
    policy = pr.BaseStock(5, 9, control=LINES)
    result = pr.evaluate(params, policy)
    assert result.profit == pytest.approx(direct_solve(params, policy, 10, 10), rel=1e-7)
    assert result.profit_rate == pytest.approx(direct_solve(params, policy, 10, 10, True), rel=1e-6)


@pytest.mark.parametrize(("money", "time"), [(1e-9, 1), (1e12, 1e-9), (0, 1e9)])
def test_units_do_not_matter(example, money, time):
    values = example.to_dict()
    values |= {name: money * values[name] for name in list(values)[4:10]}
    values |= {name: time * values[name] for name in list(values)[:6]}
    result = pr.evaluate(values, pr.TotalCap(12))
    assert result.profit == pytest.approx(1991.365250285 * money, rel=1e-12, abs=0)
    assert result.fill_rate == pytest.approx(0.929362881)


def test_rates_too_far_apart_for_floating_point_are_refused(example):
    with pytest.raises(pr.SolverError, match="times the slowest"):
        pr.evaluate(example.replace(demand_rate=1e40, interest_rate=0.03), pr.TotalCap(12))


def test_stock_that_settles_too_slowly_is_refused(example):
    balanced = example.replace(lambda1=1e6, mu1=1e6, interest_rate=1e-9, return_rate=0)
    with pytest.raises(pr.SolverError, match="too slowly"):
        pr.evaluate(balanced, pr.DisposeAll())


def test_too_many_states_are_refused(example):
    crowded = example.replace(manufacturing_rate=5, interest_rate=1e-9)
    with pytest.raises(TooLargeError, match="too many states"):
        pr.evaluate(crowded, pr.BaseStock(10**12))


def test_results_pickle_print_and_serialise(example):
    result = pr.evaluate(example, pr.TotalCap(12))
    assert pickle.loads(pickle.dumps(result)) == result
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["breakdown"]["manufacturing_cost"] == pytest.approx(40)
    assert "92.94%" in str(result)


def test_threads_do_not_disturb_each_other(example):
    caps = [pr.TotalCap(k) for k in range(16)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda cap: pr.evaluate(example, cap), caps))
    assert together == [pr.evaluate(example, cap) for cap in caps]


def test_a_queue_that_an_idle_line_cannot_work_off(example):
    # With x1 below 1 only 0.7 / (0.7 + 2) of the time, the line works off 0.518519 at most.
    params = example.replace(manufacturing_rate=0, return_rate=0.6)
    result = pr.evaluate(params, pr.BaseStock(1, control="remanufacturing"))
    assert "returns are accepted at least as fast" in result.reason
    fewer = params.replace(return_rate=0.5)
    assert pr.evaluate(fewer, pr.BaseStock(1, control="remanufacturing")).reason is None


def test_supply_that_falls_as_stock_rises_is_no_growth(example):
    def accepts(x1, x2):
        return x1 < 5 or x2 >= 3

    expected = direct_solve(example, accepts, 90, 30, average=True)
    assert pr.evaluate(example, accepts).profit_rate == pytest.approx(expected, rel=1e-9)


def test_a_fixed_lead_time_is_simulated_and_says_so():
    """A base stock of single units loses Erlang's B(S, λ1·L), whatever the lead time's shape."""
    params = pr.Params(
        demand_rate=1.5, price=10, serviceable_holding_cost=0.1, purchase_cost=4, lead_time=2
    )
    result = pr.evaluate(params, pr.ReorderPoint(6))
    low, high = result.intervals["fill_rate"]
    assert abs(result.fill_rate - 0.947843) < high - low < 0.01
    assert result.breakdown.profit == pytest.approx(result.profit_rate, rel=0.01)
    assert "simulated" in str(result)
    assert "±" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["intervals"]["fill_rate"] == [low, high]
