"""`pyrecover paper` writes the whole study, and its verdicts follow from the product."""

import csv
import json
import pickle
import re

import pytest

from pyrecover import InputError, Params, TruncationWarning, solve, sweep
from pyrecover.analysis.paper.sensitivity_claims import first_reversal
from pyrecover.analysis.paper.study import run_study
from pyrecover.cli.app import main
from pyrecover.reports.paper import figures_of

# Returns are dear to hold, the line outruns demand, and nothing is paid for scrap.
OTHER = Params.example().replace(h1=4, h2=6, mu1=0.9, S=0, interest_rate=0.1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper") / "new" / "study"
    with pytest.MonkeyPatch.context() as patch:
        # Drawing takes half the time. The manual's example draws and checks every picture.
        patch.setattr("pyrecover.plots.save", lambda ax, path: path.write_text(str(id(ax))))
        assert main(["paper", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def claims(folder):
    return {one["name"]: one for one in json.loads((folder / "report.json").read_text())["claims"]}


@pytest.fixture(scope="module")
def other():
    return run_study(OTHER)


def rows(folder, number):
    [path] = folder.glob(f"figure_{number:02}_*.csv")
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_report_links_eleven_figures_and_their_data(folder, claims):
    report = (folder / "report.md").read_text(encoding="utf-8")
    links = set(re.findall(r"\]\((.+?)\)", report))
    assert links == {path.name for path in folder.glob("figure_*")}
    assert len({(folder / link).read_text() for link in links if link.endswith(".png")}) == 11
    assert len(links) == 22
    assert "original figures were not available" in report
    for claim in claims.values():
        assert f"| {claim['statement']} | **{claim['verdict']}** |" in report


def test_the_verdicts_on_the_example(claims):
    def having(verdict):
        return {name for name, claim in claims.items() if claim["verdict"] == verdict}

    assert having("fails") == {
        "diagonal_dominance_x1",
        "diagonal_dominance_x2",
        "concavity_x2",
        "profit_convex_in_demand_rate",
        "profit_convex_in_remanufacturing_rate",
        "profit_falls_by_costs_with_demand_rate",
        "profit_falls_by_costs_with_remanufacturing_rate",
    }
    assert having("not in general") == {
        "accept_monotone_x2",
        "threshold_slope",
        "theorem_2",
        "threshold_rule",
        "no_upward_crossing",
        "threshold_with_demand_rate",
    }
    assert len(having("holds")) == len(claims) - 13 == 25


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("theorem_2", "88.32303053 by policy iteration"),
        ("theorem_box", "1,700 × 3,315"),
        ("threshold_slope", "at (19, 3)"),
        ("profit_peaks_in_demand_rate", "peaks at 1.04"),
    ],
)
def test_the_evidence_has_the_known_figures(claims, name, figure):
    assert figure in claims[name]["evidence"]


def test_the_data_are_the_solver_s(folder, example):
    for row in rows(folder, 1):
        assert (row["action"] == "accept") == (int(row["x1"]) + int(row["x2"]) < 12)
    curve = [int(row["x2"]) for row in rows(folder, 5) if row["price"] == "200.0"]
    assert curve[:14] == [*range(12, -1, -1), 0]
    beta, alpha = (row for row in rows(folder, 10) if row["demand_rate"] == "5.0")
    assert float(beta["profit"]) == pytest.approx(1201.29704746, rel=1e-8)
    assert float(alpha["interest_rate"]) == example.alpha


def test_another_product_gets_other_verdicts(other):
    assert other["diagonal_dominance_x2"].verdict in ("holds", "not in general")
    assert other["theorem_2"].verdict == "fails"
    assert other.experiments.families["salvage_value"].values == (0, 1.25, 2.5, 10, 20)
    assert {one.params.alpha for one in other.experiments.families["demand_rate"]} == {0.1}
    assert str(pickle.loads(pickle.dumps(other))) == str(other)
    with pytest.raises(InputError, match="Unknown claim"):
        other["accept_in_0_5"]


def test_the_profit_figures_show_both_ways_to_discount(other):
    figures = list(figures_of(other.experiments))[-2:]
    for (ax, _), sweeps in zip(figures, other.experiments.profits.values(), strict=True):
        drawn = [line.get_ydata().tolist() for line in ax.lines]
        beta, alpha = (curve.profits.tolist() for curve in sweeps)
        assert beta != alpha
        assert beta in drawn
        assert alpha in drawn


def test_a_direction_is_judged_both_ways(example):
    prices = sweep(example, "price", [200, 100])
    assert first_reversal(prices, rises=True) is None
    assert first_reversal(prices, rises=False).startswith("θ(0) goes from 9 to 12")


def test_the_linear_boundary_is_wrong_on_a_small_box(example):
    with pytest.warns(TruncationWarning):
        solution = solve(example, truncation=(10, 10), boundary="linear")
    assert solution.profit == pytest.approx(2005.132602)


def test_flags_change_the_example_and_json_lists_the_files(run, tmp_path, monkeypatch):
    monkeypatch.setattr("pyrecover.plots.save", lambda ax, path: path.touch())
    flags = ("--interest-rate", 0.5, "--format", "pdf", "--json")
    status, out, _ = run("paper", tmp_path, *flags)
    result = json.loads(out)
    assert (status, result["solution"]["params"]["interest_rate"]) == (0, 0.5)
    assert sorted(result["files"]) == sorted(map(str, tmp_path.iterdir()))
    assert len(list(tmp_path.glob("*.pdf"))) == 11


def test_bad_input_is_refused(run, tmp_path, example):
    with pytest.raises(InputError, match="All four rates"):
        run_study(OTHER.replace(lambda1=0, lambda2=0, mu1=0, mu2=0))
    with pytest.raises(InputError, match="lacks remanufacturing_yield, manufacturing_stages"):
        run_study(OTHER.replace(remanufacturing_yield=0.9, manufacturing_stages=2))
    file = tmp_path / "report.json"
    file.write_text(json.dumps(example.to_dict()))
    undiscounted = tmp_path / "p.json"
    undiscounted.write_text(json.dumps(example.replace(discount_factor=None).to_dict()))
    for arguments, message in (
        ([file], "Cannot create the folder"),
        ([tmp_path, file], "overwrite the input"),
        ([tmp_path, undiscounted], "--interest-rate"),
        ([tmp_path / "new", "--demand-batch", 2], "lacks demand_batch"),
        ([tmp_path, "--format", "bmp"], "png"),
    ):
        status, out, err = run("paper", *arguments)
        assert (status, out) == (2, "")
        assert message in err
    assert not (tmp_path / "new").exists()
