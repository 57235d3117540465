"""A sweep is the single solves in order, and tells what it holds fixed and where profit peaks."""

import csv
import dataclasses
import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pyrecover import InputError, TruncationWarning, solve, sweep
from pyrecover.model.decisions import LINES
from pyrecover.plots import plot_curves
from tests.oracle import direct_solve

DEMANDS = [1.5, 0.5, 1.0, 0.7]
# A product that is bought and never made, with stock that is dear enough to stay small.
BOUGHT = {"mu1": 0, "h1": 4, "h2": 3, "interest_rate": 0.05, "purchase_lot": 3}
BOUGHT |= {"purchase_cost": 90, "purchase_fixed_cost": 100, "lead_time": 2, "lead_time_stages": 1}


def read_csv(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "options", [{}, {"criterion": "average"}, {"control": LINES}, {"control": LINES[:1]}]
)
def test_each_solution_matches_a_direct_solve_in_the_order_given(example, options):
    result = sweep(example, "h1", (cost for cost in (4, 1, 2)), **options)
    assert (result.name, result.values, len(result)) == ("serviceable_holding_cost", (4, 1, 2), 3)
    expected = [direct_solve(example.replace(h1=h), (60, 25), **options).profit for h in (4, 1, 2)]
    assert result.profits == pytest.approx(expected, rel=1e-8)
    assert [solution.profit for solution in result[1:]] == result.profits[1:].tolist()
    assert (result.trend, result.peak, result.notes) == ("falls", None, ())


def test_a_fixed_discount_factor_moves_the_interest_rate_and_says_so(example):
    result = sweep(example, "demand_rate", DEMANDS)
    assert {solution.params.discount_factor for solution in result} == {0.99}
    assert "interest rate moves with demand_rate, from 0.03232 to 0.04242" in str(result)
    assert result.peak == (1.0, result[2].profit, (0.7, 1.5))
    assert "peaks between demand_rate = 0.7 and 1.5" in str(result)


def test_a_fixed_interest_rate_stays_fixed_and_leaves_no_peak(example):
    result = sweep(example.replace(interest_rate=example.alpha), "demand_rate", DEMANDS)
    assert {solution.params.alpha for solution in result} == {example.alpha}
    assert (result.trend, result.peak, result.notes) == ("rises", None, ())
    assert result.refine_peak() is None


def test_average_profit_has_no_interest_rate_to_move(example):
    assert not sweep(example, "return_rate", [0.1, 0.2], criterion="average").notes


def test_sweeping_one_way_to_discount_replaces_the_other(example):
    [solution] = sweep(example, "alpha", np.array([example.alpha]))
    assert solution.params.discount_factor is None
    assert solution.profit == pytest.approx(1991.365250285, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "values", "place"), [("lambda1", DEMANDS, 1.04), ("mu2", [0.1, 0.5, 2], 0.30)]
)
def test_a_refined_peak_beats_its_surroundings(example, name, values, place):
    peak = sweep(example, name, values).refine_peak()
    assert peak.value == pytest.approx(place, abs=0.005)
    for step in (-0.002, 0.002):
        assert solve(example.replace(**{name: peak.value + step})).profit < peak.profit


@pytest.mark.parametrize(
    ("name", "values", "trend"),
    [
        ("demand_batch", [1, 2], "falls"),
        ("return_batch", [1, 2], "falls"),
        ("remanufacturing_yield", [0.5, 1], "rises"),
        ("purchase_cost", [80, 90], "falls"),
        ("purchase_fixed_cost", [0, 50], "falls"),
        ("lead_time", [1, 2], "falls"),
        ("lead_time_stages", [1, 2], "rises"),
        ("manufacturing_stages", [1.0, 2.0], "rises"),
        ("remanufacturing_stages", np.arange(1, 3), "rises"),
    ],
)
def test_every_field_of_the_plant_moves_the_profit_as_it_should(example, name, values, trend):
    result = sweep(example.replace(**BOUGHT | {"mu1": 0.1}), name, values, criterion="average")
    assert result.trend == trend
    assert [getattr(solution.params, name) for solution in result] == list(values)


def test_a_sweep_of_the_lot_has_its_ordering_curves_and_a_whole_peak(example, tmp_path):
    params = example.replace(**BOUGHT)
    result = sweep(params, "purchase_lot", [0, 2, 9])
    profits = [solve(params.replace(purchase_lot=lot)).profit for lot in range(1, 9)]
    assert result.refine_peak()[:2] == (1 + np.argmax(profits), max(profits))
    assert result.refine_peak().value != 2

    below = result[1].order_below
    assert below[0] > 0
    assert result.to_frame()["order_below_0"].tolist() == [0, below[0], result[2].order_below[0]]
    assert str(result).splitlines()[2].split()[-1] == str(below[0])
    result.save_curves(tmp_path / "curves.csv")
    points = [tuple(row.values()) for row in read_csv(tmp_path / "curves.csv")]
    assert ("2", "order_below", str(below[1]), "1") in points
    drawn = plot_curves(result, curve="order_below").lines
    assert [line.get_label().split()[0] for line in drawn] == ["2", "9"]
    assert drawn[0].get_ydata()[:3].tolist() == below[:3].tolist()


def test_a_curve_beyond_the_operating_range_is_not_called_never(example, tmp_path):
    params = example.replace(interest_rate=1e-3, manufacturing_rate=2)
    result = sweep(params, "price", [200], control=LINES, truncation="operating")
    assert np.isnan(result[0].threshold[0])
    n1, n2 = result[0].box
    assert str(result).splitlines()[1].split()[2:4] == [f">{n2}", f">{n1}"]
    result.save(tmp_path / "s.csv")
    assert read_csv(tmp_path / "s.csv")[0]["threshold_0"] == "beyond"
    ax = plot_curves(result)
    assert ax.lines[0].get_label() == "200 (beyond the range)"
    assert np.isnan(result.to_frame()["threshold_0"][0])


def test_a_fixed_lead_time_gives_estimates_and_says_so(example):
    bought = example.replace(**BOUGHT | {"lead_time_stages": None, "demand_rate": 8})
    result = sweep(bought, "lead_time", [1, 4, 8], criterion="average", control="both")
    assert result.trend == "falls"
    assert np.diff([solution.policy.min_max[0] for solution in result]).min() > 16
    assert ("estimates" in str(result), "not certified" in str(result)) == (True, False)
    assert json.dumps(result.to_dict(), allow_nan=False)


def test_pandas_goes_in_and_comes_out(example):
    result = sweep(pd.Series(example.to_dict()), "S", pd.Series([-30, 5], index=[3, 4]))
    table = result.to_frame()
    assert table["salvage_value"].tolist() == [-30, 5]
    assert table["threshold_0"].tolist() == [np.inf, 12]
    assert table["profit"].tolist() == result.profits.tolist()


def test_numerical_error_makes_no_peak(example):
    """Nothing is ever disposed of at these fees, so the profit is one number."""
    flat = sweep(example, "S", [-50, -40, -30])
    for error, trend in ((1e-9, "constant"), (1e-6, "peaks"), (-1e-6, "dips")):
        middle = dataclasses.replace(flat[1], profit=flat[1].profit * (1 + error))
        result = dataclasses.replace(flat, solutions=(flat[0], middle, flat[2]))
        assert (result.trend, result.peak is not None) == (trend, trend == "peaks")


def test_an_executor_does_the_work_and_stays_open(example):
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(*task)

    shares = []
    with Counting(2) as pool:
        result = sweep(example, "lambda1", DEMANDS, executor=pool, progress=shares.append)
        assert pool.tasks == len(DEMANDS)
        assert pool.submit(abs, -1).result() == 1
    assert result.profits.tolist() == sweep(example, "lambda1", DEMANDS).profits.tolist()
    assert shares == [0.25, 0.5, 0.75, 1]


def test_an_answer_that_may_be_wrong_says_so(example):
    with pytest.warns(TruncationWarning, match="price = 200: The edge"):
        result = sweep(example, "price", [200], truncation=(10, 10), boundary="linear")
    assert "1 of 1 profits are not certified" in str(result)


def test_the_table_marks_rules_that_are_no_threshold(example):
    never, band, usual = str(sweep(example, "S", [-30, -8, 5])).splitlines()[1:4]
    assert never.split() == ["-30", "1,986.99", "never", "never"]
    assert band.endswith("not a threshold rule")
    assert usual.split() == ["5", "1,991.37", "12", "12"]


def test_it_pickles_and_shows_in_a_notebook(example):
    result = sweep(example, "lambda1", DEMANDS, control=iter(["manufacturing"]))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert "Manufacture below" in repr(result)


def test_the_files_hold_the_figures(example, tmp_path):
    result = sweep(example, "S", [5, -30], control=LINES)
    result.save(tmp_path / "s.csv")
    result.save(tmp_path / "s.JSON")
    result.save_curves(tmp_path / "curves.csv")

    usual, fee = read_csv(tmp_path / "s.csv")
    assert float(usual["profit"]) == pytest.approx(2123.54689444, rel=1e-8)
    assert (usual["threshold_0"], usual["manufacture_below_0"]) == ("33", "4")
    assert (fee["salvage_value"], fee["threshold_0"]) == ("-30.0", "never")
    assert json.loads((tmp_path / "s.JSON").read_text()) == result.to_dict()
    points = [tuple(row.values()) for row in read_csv(tmp_path / "curves.csv")]
    assert ("5.0", "threshold", "2", "31") in points
    assert ("5.0", "manufacture_below", "2", "3") in points
    with pytest.raises(InputError, match=r"\.json"):
        result.save(tmp_path / "s.txt")


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("prize", [1], {}, "Did you mean 'price'"),
        ("price", [], {}, "from 1 to 10,000"),
        ("price", 5, {}, "a list of numbers"),
        ("price", "123", {}, "a list of numbers"),
        ("price", [1, None], {}, "no None"),
        ("price", [1, -1], {}, "negative"),
        ("price", itertools.count(), {}, "from 1 to 10,000"),
        ("price", [1], {"metod": "auto"}, "Did you mean 'method'"),
        ("price", pd.DataFrame([[150], [200]]), {}, "not DataFrame"),
        ("purchase_cost", [1, 2], {}, "no effect, since nothing is bought"),
        ("purchase_lot", [0, 5], {}, "purchase_cost"),
        ("manufacturing_stages", [1.5], {}, "whole number"),
        ("beta", [0.9], {"criterion": "average"}, "no effect"),
    ],
)
def test_bad_input_is_refused_before_any_solve(example, name, values, options, message):
    solved = []
    with pytest.raises(InputError, match=message):
        sweep(example, name, values, progress=solved.append, **options)
    assert not solved


def test_a_value_without_an_answer_is_named(example):
    with pytest.raises(InputError, match=r"manufacturing_rate = 0\.7: No average"):
        sweep(example, "mu1", [0.4, 0.7], criterion="average")
