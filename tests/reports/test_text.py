"""The printed tables, read back, are the rule."""

import numpy as np

import pyrecover as pr
from pyrecover.evaluation.evaluate import long_run
from pyrecover.reports.curve_tables import curve_tables
from pyrecover.reports.text import solution_text


def text_of(solution, **options):
    return solution_text(solution, long_run(solution.params, solution), **options)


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
    short, whole = (text_of(bought, whole_rule=flag) for flag in (False, True))
    assert "(see --whole-rule)" in " ".join(short.split())
    assert "In delivery stage" not in short
    assert "In delivery stage 2:" in whole
    assert "Order" not in whole.partition("In delivery stage")[2]
    assert bought.at(delivery_stage=2).rule.startswith("In delivery stage 2: ")
    assert "Order" not in bought.at(delivery_stage=2).rule


def test_a_long_table_is_thinned_and_says_so(example):
    solution = pr.solve(example.replace(interest_rate=0.0005, h1=0.002, h2=0.001, return_rate=0.5))
    printed = " ".join(text_of(solution).split())
    assert f"Dispose from (returns) {solution.threshold[0]} " in printed
    assert "--whole-rule has all" in printed


def test_without_long_run_figures_it_says_why(example):
    assert "No long-run figures exist" in text_of(pr.solve(example.replace(manufacturing_rate=1)))


def test_a_fixed_lead_time_has_limits_and_intervals_but_no_tables(supplied):
    printed = text_of(supplied, whole_rule=True)
    assert f"Order {supplied.policy.usual_order} units" in printed
    assert ("±" in printed, "proved" in printed, "below (shelf)" in printed) == (True, False, False)
