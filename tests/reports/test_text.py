"""The printed tables, read back, are the rule."""

import dataclasses
import re

import numpy as np

import pyrecover as pr
from pyrecover.reports import simulated, text
from pyrecover.reports.curve_tables import curve_tables
from pyrecover.reports.text import solution_text


def levels(table, last):
    """A table as {level of one stock: limit on the other}."""
    found = {}
    for stocks, limit in table.stretches:
        ends = stocks.replace("+", f"-{last}").split("-")
        number = np.inf if limit[0] in ">n" else int(limit)
        found |= dict.fromkeys(range(int(ends[0]), int(ends[-1]) + 1), number)
    return found


def test_the_tables_of_a_band_give_every_state(solutions):
    fee = solutions["fee"]
    n1, n2 = fee.box
    dispose_from, keep_from = (levels(table, n1) for table in curve_tables(fee, whole=True))
    read = [
        [not dispose_from[x1] <= x2 < keep_from[x1] for x2 in range(n2 + 1)] for x1 in range(n1 + 1)
    ]
    np.testing.assert_array_equal(read, fee.accept)
    assert len(curve_tables(fee)) == 1


def test_the_tables_of_the_lines_cover_the_operating_range(solutions):
    both = solutions["both"]
    n2 = both.operating_range[1]
    make, rebuild = (levels(table, n2) for table in curve_tables(both))
    assert make == dict(enumerate(both.manufacture_below[: n2 + 1]))
    assert rebuild == dict(enumerate(both.remanufacture_below[1 : n2 + 1], 1))


def test_later_stages_are_printed_only_with_the_whole_rule(bought):
    short, whole = (solution_text(bought, None, whole_rule=flag) for flag in (False, True))
    assert "(see --whole-rule)" in " ".join(short.split())
    assert "In delivery stage" not in short
    assert "In delivery stage 2:" in whole
    assert "Order" not in whole.partition("In delivery stage")[2]
    assert bought.at(delivery_stage=2).rule.startswith("In delivery stage 2: ")
    assert "Order" not in bought.at(delivery_stage=2).rule


def test_a_long_table_is_thinned_and_says_so(solutions, monkeypatch):
    monkeypatch.setattr(text, "_MOST_STRETCHES", 4)
    printed = solution_text(solutions["paper"], None)
    assert "Dispose from (returns) 12  8  4   0" in printed
    assert "--whole-rule has all" in " ".join(printed.split())


def test_without_long_run_figures_it_says_why_and_names_the_unit(example):
    solution = pr.solve(example.replace(manufacturing_rate=1))
    printed = solution_text(solution, pr.evaluate(solution.params, solution), time_unit="day")
    assert "No long-run figures exist" in printed
    assert printed.endswith("per day.")


def test_useless_bounds_give_way_to_a_simulated_profit(solutions, monkeypatch):
    monkeypatch.setattr(simulated, "_UNITS", 200_000)
    solution = solutions["both"]
    assert "simulation" not in solution_text(solution, None)
    unproved = dataclasses.replace(solution, certified=False, profit_bounds=(30.0, 2500.0))
    printed = " ".join(solution_text(unproved, None, time_unit="day").split())
    assert "not certified. No rule earns more than 2,500." in printed
    low, high = map(float, re.search(r"per day \(95% interval: (\S+) to (\S+)\)", printed).groups())
    assert low < pr.evaluate(solution.params, solution).profit_rate < high < 1.03 * low
