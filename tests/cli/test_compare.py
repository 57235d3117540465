"""`pyrecover compare`."""

import json

import pytest


def test_it_says_when_a_simple_rule_is_optimal(run):
    status, out, err = run("compare", "--example")
    assert (status, err) == (0, "")
    assert "TotalCap(12) is optimal here" in out
    assert "50.767%" in out


def test_json_under_control_and_average_profit(run):
    flags = "--control", "manufacturing", "--criterion", "average", "--json"
    data = json.loads(run("compare", "--example", *flags)[1])
    assert data["optimal_profit"] == pytest.approx(91.169298123)
    assert data["best"]["policy"].startswith("BaseStock(17, None")
    assert data["rules"][1]["profit"] is None


def test_parameters_from_a_file(run, example, tmp_path):
    file = tmp_path / "product.json"
    file.write_text(json.dumps(example.to_dict()))
    assert "DisposeAll() is optimal here" in run("compare", file, "--salvage-value", 250)[1]


def test_a_criterion_that_does_not_exist_is_bad_input(run):
    flags = "--criterion", "average", "--manufacturing-rate", 2
    status, out, err = run("compare", "--example", *flags)
    assert (status, out) == (2, "")
    assert "No average profit exists" in err


def test_it_names_the_product_and_its_unit_of_time(run, scratch_folder):
    out = run("compare", "examples/drill.toml", "--criterion", "average")[1]
    assert "drill" in out.splitlines()[0].lower()
    assert "Profit per week" in out
