"""`pyrecover solve`: results on stdout, everything else on stderr, and the exit status."""

import json
import re
from pathlib import Path

import pytest

import pyrecover as pr


def test_prints_what_a_planner_can_act_on(run):
    status, out, err = run("solve", "--example")
    assert (status, err) == (0, "")
    assert "fewer than 12 in all" in out
    assert "Dispose from (returns) 12 11 10  9" in out
    assert "1,991.36525, proved" in out
    assert "92.94%" in out


def test_the_drill_with_both_lines_fits_on_a_screen(run, scratch_folder):
    status, out, err = run("solve", "examples/drill.toml", "--control", "both", "--threads", 1)
    assert (status, err) == (0, "")
    assert len(out.splitlines()) <= 40
    assert max(map(len, out.splitlines())) <= 80
    assert out.startswith("Cordless drill\nKeep")
    assert "Profit per week" in out


def test_far_curves_are_printed_only_with_the_whole_rule(run):
    usual = "solve", "--example", "--control", "both"
    assert "Dispose from (returns) 33" not in run(*usual)[1]
    assert "Dispose from (returns) 33" in run(*usual, "--whole-rule")[1]


def test_a_fixed_lead_time_is_printed_drawn_and_reported(run, scratch_folder):
    bought = "solve", "--example", "--purchase-cost", 90, "--lead-time", 3, "--control", "both"
    status, out, err = run(*bought, "--plot", "p.svg", "--report", "r.html")
    assert (status, err, "on order" in out) == (0, "", True)
    assert "with nothing on order" in Path("p.svg").read_text("utf-8")
    assert json.loads(run(*bought, "--json")[1])["certified"] is False
    status, out, err = run(*bought, "--structure")
    assert (status, out, "--lead-time-stages 1" in err) == (2, "", True)


def test_a_row_of_a_table_is_named_everywhere(run, scratch_folder):
    outputs = "--plot", "p.svg", "--report", "r.html"
    status, out, _ = run("solve", "examples/products.csv", "--sku", "00502", *outputs)
    assert status == 0
    for text in (out, Path("p.svg").read_text(), Path("r.html").read_text("utf-8")):
        assert "00502" in text


def test_the_best_lot_beats_its_neighbours(run, example):
    terms = {"purchase_cost": 110, "purchase_fixed_cost": 40, "lead_time": 3}
    terms["lead_time_stages"] = 1
    flags = [x for name, value in terms.items() for x in (f"--{name.replace('_', '-')}", value)]
    flags += ["--example", "--manufacturing-rate", 0, "--remanufacturing-yield", 0.9]
    status, out, err = run("solve", *flags, "--best-lot")
    lot = int(re.search(r"most profitable lot is (\d+) units", out)[1])
    assert (status, err) == (0, "")
    assert all(words in out for words in (f"Order {lot} units", "Units bought", "Units failed"))
    product = example.replace(manufacturing_rate=0, remanufacturing_yield=0.9, **terms)
    less, best, more = (pr.solve(product.replace(purchase_lot=lot + n)).profit for n in (-1, 0, 1))
    assert less < best > more


def test_json_has_the_names_of_the_api(run):
    status, out, _ = run(
        "solve", "--example", "--control", "manufacturing", "--structure", "--json"
    )
    result = json.loads(out)
    assert (status, result["certified"], result["control"]) == (0, True, ["manufacturing"])
    assert result["profit"] == pytest.approx(2122.37618969)
    assert result["evaluation"]["profit"] == pytest.approx(2122.37618969)
    assert (result["threshold"][:2], result["manufacture_below"][:2]) == ([29, 28], [4, 3])
    assert result["structure"]


def test_flags_win_over_the_file(run, example, tmp_path):
    file = tmp_path / "product.json"
    file.write_text(json.dumps(example.to_dict()))
    _, out, _ = run("solve", file, "--salvage-value", "-8", "--interest-rate", "0.1", "--json")
    assert (
        json.loads(out)["params"] == example.replace(salvage_value=-8, interest_rate=0.1).to_dict()
    )

    status, _, err = run("solve", file, "--save", file)
    assert (status, json.loads(file.read_text())) == (2, example.to_dict())
    assert "would overwrite the input" in err


def test_saves_the_solution_and_its_picture(run, tmp_path):
    status, _, _ = run("solve", "--example", "--save", tmp_path / "s", "--plot", tmp_path / "s.png")
    assert status == 0
    assert pr.load(tmp_path / "s").threshold[0] == 12
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "No parameters"),
        ("absent.toml", 2, "absent.toml"),
        ("--example --price nan", 2, "is not a number"),
        ("--example --price cheap", 2, "price"),
        ("--example --demand-rat 1", 2, "--demand-rate"),
        ("--example --method jacobi", 2, "value_iteration"),
        ("--example --plot rule.gif", 2, ".png"),
        ("--example --report rule.pdf", 2, ".html"),
        ("--example --best-lot", 2, "lead_time"),
        ("--example --manufacturing-rate 2", 0, "--control manufacturing"),
        ("--example --max-iterations 1", 1, "warning: The solve stopped"),
        ("--example --truncation 10x10", 0, "warning: The edge of the box"),
    ],
)
def test_trouble_goes_to_stderr(run, arguments, status, message):
    found, out, err = run("solve", *arguments.split())
    assert (found, bool(out)) == (status, status != 2)
    assert message in err
