"""`pyrecover simulate`."""

import json

import pytest

import pyrecover as pr
from pyrecover.cli.flags import ProblemFlags
from pyrecover.cli.policy_flag import parse_policy

SHORT = "simulate", "--example", "--horizon", 2000, "--replications", 20


def test_the_default_is_the_optimal_rule(run):
    status, out, err = run(*SHORT)
    assert (status, err) == (0, "")
    assert "solved rule" in out
    assert "Fill rate" in out


def test_json_is_the_apis_result(run, example, tmp_path):
    file = tmp_path / "times.csv"
    file.write_text("minutes\n10\n30\n")
    flags = "--policy", "total-cap:9", "--seed", 4, "--start", "3,1", "--json"
    times = "--return-times", "gamma:0.5", "--manufacturing-times", file
    expected = pr.simulate(
        example,
        pr.TotalCap(9),
        horizon=2000,
        replications=20,
        seed=4,
        start=(3, 1),
        distributions={"returns": "gamma:0.5", "manufacturing": [10, 30]},
    )
    assert json.loads(run(*SHORT, *flags, *times)[1]) == expected.to_dict()


@pytest.mark.parametrize(
    ("text", "control", "policy"),
    [
        ("accept-all", (), "AcceptAll()"),
        ("dispose-all", (), "DisposeAll()"),
        ("return-cap:1", (), "ReturnCap(1)"),
        ("base-stock:4", (), "BaseStock(4, None)"),
        ("base-stock:4,9", ("remanufacturing",), "BaseStock(4, 9, control=('rem"),
    ],
)
def test_ways_to_name_a_rule(example, text, control, policy):
    assert repr(parse_policy(text, example, ProblemFlags(control=control))).startswith(policy)


def test_against_pairs_the_runs(run):
    data = json.loads(run(*SHORT, "--against", "total-cap:12", "--json")[1])
    assert data["against"]["policy"] == "TotalCap(12)"
    assert data["difference"]["profit"]["interval"] == [0, 0]
    assert "run by run" in run(*SHORT, "--against", "accept-all")[1]


def test_a_row_of_a_table_with_its_name_and_its_unit(run, example, tmp_path):
    table, picture = tmp_path / "costs.csv", tmp_path / "path.svg"
    figures = ",".join(map(str, example.to_dict().values()))
    table.write_text(f"sku,{','.join(example.to_dict())}\nA-1,{figures}\nB-2,{figures}\n")
    flags = "--sku", "B-2", "--time-unit", "week", "--horizon", "7000 days", "--replications", 4
    status, out, _ = run("simulate", table, *flags, "--plot", picture)
    assert (status, out.splitlines()[0]) == (0, "B-2")
    assert "Profit per week" in out
    assert "4 runs of 1,000 weeks" in out
    assert all(text in picture.read_text("utf-8") for text in ("B-2", "Time (weeks)"))


def test_a_plant_with_a_lead_time_of_its_own_shape(run):
    lot = "--purchase-lot", 6, "--purchase-cost", 90, "--lead-time", 4, "--lead-times", "gamma:0.5"
    data = json.loads(run(*SHORT, *lot, "--policy", "reorder-point:3,9", "--json")[1])
    assert data["distributions"]["lead_time"] == "gamma:0.5"
    assert data["units_bought"]["mean"] > 0


def test_a_long_seed_keeps_its_digits(run):
    flags = "--policy", "dispose-all", "--seed", 2**70 + 1, "--json"
    assert json.loads(run(*SHORT, *flags)[1])["seed"] == 2**70 + 1


def test_a_plot_never_replaces_the_observed_times(run, tmp_path):
    file = tmp_path / "times.svg"
    file.write_text("1\n2\n")
    status, _, err = run(*SHORT, "--demand-times", file, "--plot", file)
    assert (status, file.read_text()) == (2, "1\n2\n")
    assert "overwrite the input" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", 0], "horizon is 0"),
        (["--start", "-1,0"], "start's x1 is -1"),
        (["--seed", 1.5], "--seed is 1.5. Give a whole number"),
        (["--replications", 2.5], "--replications is 2.5"),
        (["--horizon", "3 weeks"], "--time-unit"),
        (["--seed", "3 weeks"], "Give a whole number"),
        (["--lead-times", "deterministic"], "nothing is bought"),
        (["--start", "5"], "two whole numbers"),
        (["--policy", "total"], "Did you mean 'total-cap'"),
        (["--policy", "total-cap:many"], "in the form total-cap:12"),
        (["--demand-times", "weibull:2"], "Choose from"),
        (["--demand-times", "missing.csv"], "cannot be read"),
        (["--plot", "path.gif"], ".png, .svg, .pdf"),
        (["--plot", "missing/path.png"], "does not exist"),
    ],
)
def test_bad_input(run, flags, message):
    status, out, err = run("simulate", "--example", *flags)
    assert (status, out) == (2, "")
    assert message in err
