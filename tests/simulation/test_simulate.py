"""The simulator against exact figures, queueing theory and the solver."""

import json
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import pyrecover as pr
from pyrecover.model.decisions import LINES, MANUFACTURE
from pyrecover.model.params import RATE_FIELDS
from pyrecover.plots.sample_path import plot_sample_path
from pyrecover.policies import Table
from pyrecover.simulation.distributions import ARRIVALS
from pyrecover.text.formats import LABELS

CAP = pr.TotalCap(12)
SHORT = {"horizon": 2000, "replications": 20}


def agrees(estimate, exact):
    """Whether a precise estimate is within four standard errors of `exact`."""
    return abs(estimate.mean - exact) <= 4 * estimate.standard_error <= 0.15 * abs(exact)


def test_intervals_cover_about_95_percent(example):
    exact, seeds = pr.evaluate(example, CAP), 200
    runs = [
        pr.simulate(example, CAP, horizon=3000, replications=10, seed=s, threads=1)
        for s in range(seeds)
    ]
    for name in LABELS:
        intervals = np.array([getattr(run, name).interval for run in runs])
        truth = getattr(exact, name)
        covered = np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
        assert 0.9 <= covered <= 0.99, name


@pytest.mark.parametrize("volume", [1, 1_000, 1_000_000])
def test_the_default_work_does_not_grow_with_volume(example, volume):
    rates = {name: volume * getattr(example, name) for name in RATE_FIELDS}
    params = example.replace(**rates, interest_rate=0.002)
    exact, result = pr.evaluate(params, CAP), pr.simulate(params, CAP)
    assert all(agrees(getattr(result, name), getattr(exact, name)) for name in LABELS)
    assert result.events < 1.2e7
    assert result.profit_rate.margin < 0.002 * exact.profit_rate


def test_the_defaults_agree_with_evaluate(example):
    exact, result = pr.evaluate(example, CAP), pr.simulate(example, pr.solve(example))
    assert all(agrees(getattr(result, name), getattr(exact, name)) for name in LABELS)
    assert result.notes == ()


@settings(max_examples=6)
@given(
    demand_rate=st.floats(0.6, 1.5),
    return_rate=st.floats(0.1, 0.6),
    control=st.sampled_from([(), LINES[:1], LINES[1:], LINES]),
)
def test_the_simulator_agrees_with_the_solver(control, **rates):
    params = pr.Params.example().replace(serviceable_holding_cost=2, **rates)
    solution = pr.solve(params, control=control)
    result = pr.simulate(params, solution, horizon=700, warmup=300, replications=400, threads=1)
    assert agrees(result.profit, solution.profit)


def test_discounted_profit_from_another_start_and_past_a_short_horizon(example):
    with pytest.warns(pr.ConvergenceWarning):
        result = pr.simulate(example, CAP, horizon=10, replications=2000, threads=1, start=(5, 7))
    assert agrees(result.profit, 2671.372015983)


@pytest.mark.parametrize(
    ("times", "cv"),
    [("deterministic", 0), ("gamma:0.5", 0.5), (("lognormal", 1.5), 1.5), ([10, 30], 0.5)],
)
def test_the_queue_of_returns_follows_pollaczek_and_khinchine(example, times, cv):
    params, load = example.replace(demand_rate=2, remanufacturing_rate=0.5), 0.6
    result = pr.simulate(
        params,
        pr.AcceptAll(),
        horizon=3e4,
        replications=20,
        distributions={"remanufacturing": times},
    )
    assert agrees(result.mean_returns, load + load**2 * (1 + cv**2) / (2 * (1 - load)))


def test_a_table_of_observed_times_is_read_by_its_values(example):
    pd = pytest.importorskip("pandas")

    def times(observed):
        return pr.sample_path(example, CAP, distributions={"demand": observed}).time.tolist()

    column = pd.Series([10, 30, 35], index=[7, 1, 2])
    expected = times([10, 30, 35])
    assert times(column) == times(column.to_frame(5)) == expected
    assert times(pd.to_timedelta(column, "min")) == pytest.approx(expected)
    with pytest.raises(pr.InputError, match="one column"):
        times(pd.DataFrame([[10, 30]]))
    with pytest.raises(pr.InputError, match=r"Observation 2 .* is nan"):
        times(pd.Series([1, None]))


def test_a_seed_gives_what_it_gave_in_the_first_release(example):
    times = {"manufacturing": "gamma:0.5", "remanufacturing": [12, 15, 14, 41, 13]}
    result = pr.simulate(example, CAP, distributions=times, seed=1, **SHORT)
    assert (result.events, result.profit.mean, result.profit_rate.mean) == pytest.approx(
        (67164, 1954.4205563192124, 88.99841964673735), rel=1e-6
    )


def test_a_table_that_is_estimated_where_stock_goes_says_so(example):
    known_to_nine = pr.Policy(Table.of(np.full((10, 10), MANUFACTURE, np.uint8)))
    assert pr.replay(example, known_to_nine, pr.History([], [], 24)).notes == ()
    with pytest.warns(pr.TruncationWarning, match="reached 10 serviceable units and 0 returns"):
        pr.replay(example, known_to_nine, pr.History([], [], 26))
    with pytest.warns(pr.TruncationWarning, match="estimates"):
        assert pr.simulate(example, known_to_nine, **SHORT).notes


def test_a_solved_rule_is_followed_beyond_what_was_solved(example):
    """With this fee, the rule disposes from 20 returns and accepts again from 93."""
    params = example.replace(salvage_value=-8)
    solution = pr.solve(params, truncation="operating")
    for waiting, disposed in ((92, 1), (93, 0), (5000, 0)):
        result = pr.replay(params, solution, pr.History([0], [-1], 0.1), start=(0, waiting))
        assert (result.totals["disposed"], result.notes) == (disposed, ())


def test_regular_production_is_a_dm1_queue(example):
    root = brentq(lambda s: s - math.exp(-0.7 / 0.4 * (1 - s)), 0, 0.99)
    result = pr.simulate(example, pr.DisposeAll(), distributions={"manufacturing": "deterministic"})
    assert agrees(result.mean_serviceable, 0.4 / 0.7 / (1 - root))


def test_an_idle_line_keeps_its_work(example):
    params = example.replace(demand_rate=1, return_rate=0, manufacturing_rate=0.4)
    regular = dict.fromkeys((*ARRIVALS, *LINES), "deterministic")
    # The line runs only with no stock: 2.5 of work, then it waits for the next demand.
    path = pr.sample_path(params, pr.BaseStock(1), horizon=10, distributions=regular)
    assert path.time[path.event == "manufactured"] == pytest.approx([2.5, 5.5, 8.5])
    # Returns at 2, 4, ... hold it up for the 1 that each takes to remanufacture and sell.
    params = params.replace(return_rate=0.5, remanufacturing_rate=2)
    path = pr.sample_path(params, pr.BaseStock(1), horizon=4, distributions=regular)
    assert path.time[path.event == "manufactured"] == pytest.approx([3.5])


def test_threads_change_nothing(example):
    def run(threads):
        return pr.simulate(example, lambda x1, x2: x1 + x2 < 12, seed=3, threads=threads, **SHORT)

    with ThreadPoolExecutor(3) as pool:
        one, *others = pool.map(run, [1, 2, 7])
    assert others == [one, one]
    assert pr.simulate(example, CAP, seed=4, **SHORT).profit != one.profit


def test_a_fresh_seed_is_recorded(example):
    first = pr.simulate(example, pr.DisposeAll(), seed=None, **SHORT)
    assert pr.simulate(example, pr.DisposeAll(), seed=first.seed, **SHORT) == first


def test_common_random_numbers_sharpen_a_difference(example):
    first, second = (
        pr.simulate(example, rule, horizon=1000, replications=400).profit
        for rule in (CAP, pr.TotalCap(6))
    )
    gain, exact = first - second, 1991.365250285 - pr.evaluate(example, pr.TotalCap(6)).profit
    assert abs(gain.mean - exact) < 4 * gain.standard_error < first.standard_error * 1.2
    with pytest.raises(pr.InputError, match="400 and 20 replications"):
        first - pr.simulate(example, CAP, **SHORT).profit


def test_growing_stock_has_only_a_discounted_profit(example):
    params = example.replace(manufacturing_rate=5, remanufacturing_rate=0.05, interest_rate=0.01)
    result = pr.simulate(params, pr.AcceptAll())
    assert list(result.estimates()) == ["profit"]
    assert "grows without limit" in result.reason
    # Both stocks leave the first window of actions far behind.
    assert agrees(result.profit, pr.evaluate(params, pr.AcceptAll()).profit)


def test_a_cap_far_from_the_origin_is_obeyed(example):
    params = example.replace(manufacturing_rate=0, demand_rate=0, return_rate=5)
    path = pr.sample_path(params, pr.TotalCap(3000), horizon=1000)
    assert (path.x1 + path.x2).max() == 3000


def test_growth_that_depends_on_the_distribution_is_a_doubt(example):
    params, times = example.replace(demand_rate=0.6), {"demand": "deterministic"}
    with pytest.warns(pr.ConvergenceWarning, match="Serviceable stock was still rising"):
        pr.simulate(params, pr.ReturnCap(2), distributions=times, **SHORT)


def test_too_few_events_are_a_doubt(example):
    with pytest.warns(pr.ConvergenceWarning, match="met only 0 returns"):
        result = pr.simulate(example.replace(return_rate=1e-9), CAP, **SHORT)
    assert result.disposal_fraction is None


def test_with_slight_interest_the_settled_profit_rate_stands_for_the_rest(example):
    params = example.replace(interest_rate=1e-6)
    assert agrees(pr.simulate(params, CAP).profit, pr.evaluate(params, CAP).profit)


def test_with_slight_interest_and_growing_stock_the_discounted_profit_is_left_out(example):
    result = pr.simulate(example.replace(interest_rate=1e-9, demand_rate=0.3), CAP)
    assert result.profit is None
    assert "discounted profit is left out" in str(result)


def test_ctrl_c_ends_the_runs(example):
    shares, threads = [], threading.active_count()

    def interrupt(share):
        shares.append(share)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pr.simulate(example, CAP, horizon=1e10, replications=2, progress=interrupt)
    assert shares[0] < 0.5
    assert threading.active_count() <= threads


def test_an_error_in_a_rule_comes_out_of_the_threads(example):
    with pytest.raises(pr.InputError, match="ZeroDivisionError"):
        pr.simulate(example, lambda x1, x2: 1 / (x1 - 900) < 0, start=(900, 0), **SHORT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon is 0"),
        ({"horizon": math.inf}, "horizon is inf"),
        ({"horizon": 1e300}, "events or fewer"),
        ({"horizon": 10, "warmup": 10}, "warmup is 10"),
        ({"warmup": -1}, "warmup is -1"),
        ({"replications": 1}, "2 or more"),
        ({"replications": 10**9}, "at most"),
        ({"start": (-1, 0)}, "start's x1 is -1"),
        ({"start": 5}, "two stocks"),
        ({"seed": -1}, "seed is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"confidence": 95}, "confidence is 95"),
        ({"progress": True}, "progress is True"),
        ({"distributions": "gamma"}, "Give a mapping"),
        ({"distributions": {"return": "gamma:1"}}, "Did you mean 'returns'"),
        ({"distributions": {"demand": "gama:1"}}, "Did you mean 'gamma'"),
        ({"distributions": {"demand": "gamma"}}, "gamma:0.5"),
        ({"distributions": {"demand": "gamma:0"}}, "cv is 0"),
        ({"distributions": {"demand": "lognormal:nan"}}, "cv is nan"),
        ({"distributions": {"demand": "deterministic:2"}}, "without a number"),
        ({"distributions": {"demand": 3}}, "demand distribution must be"),
        ({"distributions": {"demand": []}}, "no observation above zero"),
        ({"distributions": {"demand": [0, 0]}}, "no observation above zero"),
        ({"distributions": {"demand": [1, -2]}}, "Observation 2 .* is -2"),
        ({"distributions": {"demand": np.array([1, np.nan])}}, "Observation 2 .* is nan"),
    ],
)
def test_bad_input(example, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.simulate(example, CAP, **options)


def test_results_pickle_and_serialise(example):
    result = pr.simulate(example, lambda x1, x2: False, **SHORT)
    assert pickle.loads(pickle.dumps(result)) == result
    data = result.to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert data["disposal_fraction"]["interval"] == [1, 1]


def test_the_sample_path_is_the_first_run(example):
    path = pr.sample_path(example, CAP, horizon=2000, seed=5)
    result = pr.simulate(example, CAP, seed=5, warmup=0, **SHORT)
    mean = np.diff(path.time) @ path.x1[:-1] / 2000
    assert mean == pytest.approx(result.mean_serviceable.samples[0])
    assert (path.x1 + path.x2)[path.event == "disposed"].min() == 12
    assert path.x1[path.event == "lost"].max() == 0


def test_the_plot_shows_the_path(example):
    path = pr.sample_path(example, CAP)
    ax = plot_sample_path(path)
    lines = {line.get_label(): line for line in ax.lines}
    assert np.array_equal(lines["Returned stock"].get_ydata(), path.x2)
    assert len(lines["Sale lost"].get_xdata()) == (path.event == "lost").sum()
    assert plot_sample_path(path, ax) is ax
