"""`pyrecover solve`: results on stdout, everything else on stderr, and the exit status."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyrecover as pr
from pyrecover.solver.native import native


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
    assert out.startswith("Cordless drill\nKeep a return while")
    assert "At the usual stocks, that keeps every return." in out
    assert "Profit per week" in out


@pytest.mark.parametrize(
    ("flags", "truncation"),
    [
        ("", "operating"),
        ("--whole-rule", "auto"),
        ("--json", "auto"),
        ("--structure", "auto"),
        ("--save s", "auto"),
        ("--truncation 50x40", (50, 40)),
    ],
)
def test_far_curves_are_solved_only_where_they_are_shown(
    run, flags, truncation, monkeypatch, scratch_folder
):
    asked = []

    def watched(params, **options):
        asked.append(options["truncation"])
        return pr.solve(params, **options)

    monkeypatch.setattr("pyrecover.cli.solve.find_rule", watched)
    _, out, _ = run("solve", "--example", "--control", "both", *flags.split())
    assert asked == [truncation]
    assert ("Dispose from (returns) 33" in out) == (flags == "--whole-rule")


def test_a_row_of_a_table_is_named_everywhere(run, scratch_folder):
    outputs = "--plot", "p.svg", "--report", "r.html"
    status, out, err = run("solve", "examples/products.csv", "--sku", "00502", *outputs)
    assert status == 0
    assert "C demand_rate" in err
    for text in (out, Path("p.svg").read_text(), Path("r.html").read_text("utf-8")):
        assert "00502" in text


def test_the_best_lot_beats_its_neighbours(run, example):
    terms = {"purchase_cost": 110, "purchase_fixed_cost": 40, "lead_time": 3}
    flags = [x for name, value in terms.items() for x in (f"--{name.replace('_', '-')}", value)]
    flags += ["--example", "--manufacturing-rate", 0, "--remanufacturing-yield", 0.9]
    status, out, err = run("solve", *flags, "--best-lot")
    lot = int(re.search(r"most profitable lot is (\d+) units", out)[1])
    assert (status, err) == (0, "")
    assert all(words in out for words in (f"Order {lot} units", "Units bought", "Units failed"))
    product = example.replace(manufacturing_rate=0, remanufacturing_yield=0.9, **terms)
    less, best, more = (pr.solve(product.replace(purchase_lot=lot + n)).profit for n in (-1, 0, 1))
    assert less < best > more
    assert "Nothing is bought without a lot" in run("solve", *flags)[2]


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
        ("--example --price cheap", 2, "--price"),
        ("--example --demand-rat 1", 2, "--demand-rate"),
        ("--example --method jacobi", 2, "value_iteration"),
        ("--example --plot rule.gif", 2, ".png"),
        ("--example --report rule.pdf", 2, ".html"),
        ("--example --best-lot", 2, "--lead-time"),
        ("--example --manufacturing-rate 2", 0, "--control manufacturing"),
        ("--example --max-iterations 1", 1, "warning: The solve stopped"),
        ("--example --truncation 10x10", 0, "warning: The edge of the box"),
    ],
)
def test_trouble_goes_to_stderr(run, arguments, status, message):
    found, out, err = run("solve", *arguments.split())
    assert (found, bool(out)) == (status, status != 2)
    assert message in err


def test_version_names_the_vector_path(run):
    assert f"vector path: {native.vector_path()}" in run("--version")[1]


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    script = (
        "from pyrecover.cli import app, output; output._SECONDS_BEFORE_BAR = -1; "
        "app.main('solve --example --method value_iteration --json'.split())"
    )
    environment = os.environ | {"TERM": "xterm"}
    out = subprocess.check_output([sys.executable, "-c", script], stderr=theirs, env=environment)
    assert json.loads(out)["converged"]
    assert b"Solving" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
