"""`pyrecover sweep`, as a user runs it."""

import csv
import json
import os
from pathlib import Path

import pytest

EXAMPLE = ("sweep", "--example")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_table_goes_to_stdout_and_the_note_to_stderr(run):
    status, out, err = run(*EXAMPLE, "--vary", "demand-rate", "--values", 0.7, 1, 1.5)
    assert status == 0
    assert out.splitlines()[1].split() == ["0.7", "0.03434", "1,991.37", "12", "12"]
    assert "peaks between demand_rate = 0.7 and 1.5" in out
    assert err.startswith("note: discount_factor is fixed")


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        (["--values", "-3", "0", "5"], [-3, 0, 5]),
        (["--range", "-0.1", "0.3", "--points", "5"], [-0.1, 0, 0.1, 0.2, 0.3]),
        (["--range", "10", "0"], list(range(10, -1, -1))),
        (["--range", "0.1", "10", "--points", "3", "--log"], [0.1, 1, 10]),
    ],
)
def test_lists_and_ranges(run, flags, values):
    status, out, err = run(*EXAMPLE, "--vary", "S", *flags, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out)["values"] == values


def test_values_and_ranges_are_converted_to_the_product_s_unit(run):
    weekly = (*EXAMPLE, "--time-unit", "week", "--vary", "lambda2", "--json")
    result = json.loads(run(*weekly, "--values", "0.05 per day", "0.2 per week")[1])
    assert (result["values"], result["time_unit"]) == (pytest.approx([0.35, 0.2]), "week")
    spaced = "--range", "0.01/day", "0.03/day", "--points", 3
    assert json.loads(run(*weekly, *spaced)[1])["values"] == [0.07, 0.14, 0.21]


def test_a_range_of_lots_is_rounded_to_whole_ones(run):
    terms = (
        "--purchase-cost",
        90,
        "--lead-time",
        2,
        "--lead-time-stages",
        1,
        "--serviceable-holding-cost",
        4,
    )
    status, out, _ = run(*EXAMPLE, *terms, "--vary", "purchase-lot", "--range", 0, 2)
    header, *rows = out.split("\n\n")[0].splitlines()
    assert (status, [row.split()[0] for row in rows]) == (0, ["0", "1", "2"])
    assert "Order below" in header


def test_control_and_criterion_reach_the_solver(run):
    flags = ("--control", "manufacturing", "--criterion", "average", "-o", "s.csv")
    run(*EXAMPLE, "--vary", "mu1", "--values", 0.4, *flags)
    [row] = csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines())
    assert float(row["profit"]) == pytest.approx(91.169298123, rel=1e-8)
    assert (row["threshold_0"], row["manufacture_below_0"]) == ("123", "17")


def test_a_file_need_not_state_the_varied_parameter(run, example, tmp_path):
    others = {name: value for name, value in example.to_dict().items() if name != "price"}
    (tmp_path / "p.json").write_text(json.dumps(others))
    flags = ("sweep", "p.json", "--vary", "R", "--values", 200)
    assert json.loads(run(*flags, "--json")[1])["profits"] == pytest.approx([1991.365250285])
    assert run(*flags, "-o", "./p.json")[0] == 2
    assert json.loads((tmp_path / "p.json").read_text()) == others


def test_files_and_the_plot_are_written(run, tmp_path):
    files = ("-o", "s.xlsx", "--plot", "s.svg")
    assert run(*EXAMPLE, "--vary", "R", "--values", 100, 200, *files)[0] == 0
    assert (tmp_path / "s.xlsx").read_bytes().startswith(b"PK")
    assert "When to dispose" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_falling_short_exits_with_1(run):
    flags = ("--method", "value_iteration", "--max-iterations", 5)
    status, out, err = run(*EXAMPLE, "--vary", "R", "--values", 200, *flags)
    assert status == 1
    assert "not certified" in out
    assert "warning: price = 200: The solve stopped" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "either --values"),
        ("--values 1 --range 1 2", "either --values"),
        ("--values 0,5 0,7", "without a comma"),
        ("--values 1 nan", "not a number"),
        ("--range 0 1 --log", "positive ends"),
        ("--range 1 2 --points 1", "from 2 to 10,000"),
        ("--range 1 2 --points 2.5", "whole number"),
        ("--values 1 --price 3", "both varied and fixed"),
        ("--values 1 -o s.csv --plot s.bmp", ".png"),
        ("--values 1 -o missing/s.csv", "does not exist"),
    ],
)
def test_bad_input_writes_nothing(run, flags, message):
    status, out, err = run(*EXAMPLE, "--vary", "price", *flags.split())
    assert (status, out, os.listdir()) == (2, "", [])
    assert message in err
