"""`pyrecover batch`, from table to table."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

from pyrecover import solve
from pyrecover.catalogue import batch as assessment

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLE = "Code;Status;Salvage value;beta\n00123;=A1;5,00 €;99%\n-X;;250;0,99\n7;Café;5;0,5\n"
# From policy iteration with a sparse direct solve, by another program.
PROFITS = [1991.36525029, 3120.5460453, -7.31370701335]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(TABLE, encoding="utf-8")
    return Path("in.csv")


@pytest.fixture
def batch(run, table):
    return lambda *flags: run("batch", table, "--example", *flags)


def read_csv(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if name.endswith("tsv") else ","))


def read_sheet(name, sheet):
    header, *rows = openpyxl.load_workbook(name)[sheet].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def read_policies(name):
    if name.endswith("xlsx"):
        return read_sheet(name, "Details")
    if name.endswith("jsonl"):
        return [json.loads(line) for line in Path(name).read_text("utf-8").splitlines()]
    return read_csv(name)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx", "out.jsonl"])
def test_each_format_has_the_own_columns_and_the_profits(batch, name):
    status, out, err = batch("-o", name)
    assert status == 0
    assert "salvage_value from 'Salvage value'" in err
    assert out.endswith(": 2 ok, 1 warning.\n")  # disposal fetches more than a sale
    rows, quote = read_policies(name), "'" * name.endswith("sv")
    assert [row["Code"] for row in rows] == ["00123", f"{quote}-X", "7"]
    assert [row["Status"] or "" for row in rows] == [f"{quote}=A1", "", "Café"]
    assert float(rows[0]["Salvage value"]) == 5
    assert [row["result_status"] for row in rows] == ["ok", "warning", "ok"]
    for row, profit in zip(rows, PROFITS, strict=True):
        assert float(row["profit"]) == pytest.approx(profit, rel=1e-8)
        assert float(row["profit_low"]) <= profit <= float(row["profit_high"])
    assert set(files()) == {"in.csv", name, *[name.replace(".", ".lookup.")] * len(quote)}


def test_the_figures_of_a_product_that_disposes_of_everything(batch):
    """Its shelf is an M/M/1 queue with load 4/7."""
    _, out, _ = batch()
    row = list(csv.DictReader(io.StringIO(out)))[1]
    expected = {
        "fill_rate": 4 / 7,
        "disposal_fraction": 1,
        "mean_serviceable": 4 / 3,
        "mean_returns": 0,
        "profit_rate": 0.4 * (200 - 100) + 0.3 * 250 - 0.4 * 4 / 3,
        "simple_rule_profit": PROFITS[1],
        "simple_rule_gives_up": 0,
    }
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
    assert row["rule"] == row["simple_rule"] == "Dispose of every return."


def test_the_lookup_table_holds_the_papers_thresholds_in_every_format(batch):
    for name in ("out.csv", "out.xlsx", "out.jsonl"):
        batch("-o", name, "--no-simple-rule")
    nested = [zone | {"Code": "00123"} for zone in read_policies("out.jsonl")[0]["lookup"]]
    for zones in (read_csv("out.lookup.csv"), read_sheet("out.xlsx", "Lookup"), nested):
        disposals = [z for z in zones if (z["Code"], z["action"]) == ("00123", "dispose")]
        thresholds = [(int(z["serviceable_from"]), int(z["returns_from"])) for z in disposals]
        assert thresholds == [(x1, 12 - x1) for x1 in range(13)]
        assert not disposals[-1]["serviceable_to"]


def test_criterion_and_control(batch, table):
    table.write_text("price\n200")
    _, out, _ = batch("--criterion", "average", "--control", "manufacturing", "--json")
    [row] = json.loads(out)["rows"]
    assert row["profit"] == pytest.approx(91.169298123, rel=1e-8)
    assert row["profit_rate"] == pytest.approx(91.169298123, rel=1e-7)
    idles = [zone for zone in row["lookup"] if zone["action"] == "idle manufacturing"]
    assert [zone["serviceable_from"] for zone in idles[:4]] == [17, 16, 15, 14]


def test_bad_rows_are_reported_and_the_others_solved(batch, table):
    table.write_text("sku,mu1\nA,0.4\nB,lots\n\nC,1.5\nD,0.4\n")
    status, _, err = batch("--criterion", "average", "-o", "out.csv")
    assert status == 1
    assert "row 3: failed: 'lots'" in err
    assert "row 5: failed: No average profit exists" in err
    rows = read_csv("out.csv")
    assert [(row["mu1"], row["status"], row["profit"][:7]) for row in rows] == [
        ("0.4", "ok", "88.3230"),
        ("lots", "failed", ""),
        ("1.5", "failed", ""),
        ("0.4", "ok", "88.3230"),
    ]


def test_an_answer_that_falls_short_says_so(batch):
    status, _, err = batch("--method", "value_iteration", "--max-iterations", 2, "-o", "out.csv")
    assert status == 1
    assert "row 2: not converged" in err
    assert read_csv("out.csv")[0]["certified"] == "False"


def test_a_failure_in_one_figure_keeps_the_others(batch, monkeypatch):
    def run_out_of_memory(*_, **__):
        raise MemoryError

    monkeypatch.setattr(assessment, "long_run", run_out_of_memory)
    row = json.loads(batch("--json")[1])["rows"][0]
    assert (row["result_status"], row["fill_rate"]) == ("warning", None)
    assert "Could not work out the long-run figures" in row["message"]
    assert row["profit"] == pytest.approx(PROFITS[0])


def test_resume_solves_only_what_changed_wherever_the_rows_have_moved(batch, table, monkeypatch):
    table.write_text("sku,S\nA,5\nB,6\nC,x\n")
    assert batch("-o", "out.csv")[0] == 1
    table.write_text("sku,S\nC,7\nB,250\nrenamed,5.0\n")
    solved = []
    monkeypatch.setattr(
        assessment, "solve_quietly", lambda p, **o: solved.append(p.salvage_value) or solve(p, **o)
    )
    status, _, err = batch("-o", "out.csv", "--resume")
    assert (status, solved) == (0, [7, 250])
    assert "1 of 3 rows are already done" in err
    resumed = files()
    batch("-o", "out.csv")
    assert files() == resumed


@pytest.mark.parametrize(
    ("flags", "reused"),
    [
        (["--resume", "--threads", 1], 1),
        ([], 0),
        (["--resume", "--criterion", "average"], 0),
        (["--resume", "--price", 150], 0),
    ],
)
def test_results_are_reused_only_on_request_and_under_the_same_settings(
    batch, table, flags, reused
):
    table.write_text("sku,S\nA,5\nB,x\n")
    batch("-o", "out.csv")
    assert json.loads(batch("-o", "out.csv", "--json", *flags)[1])["reused"] == reused


def test_a_failure_while_writing_leaves_both_old_files_and_keeps_the_results(batch, monkeypatch):
    batch("-o", "out.csv", "--price", 150)
    before = files()

    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pyrecover.catalogue.solved.write_page", fill_the_disk)
    status, _, err = batch("-o", "out.csv", "-o", "out.html")
    assert status == 2
    assert "No space left" in err
    assert "3 results are kept" in err
    assert {name: data for name, data in files().items() if name != "out.csv.resume"} == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "in.csv"], "overwrite the input"),
        (["-o", "link.csv"], "overwrite the input"),
        (["-o", "other.csv"], "other.lookup.csv would overwrite the input"),
        (["-o", "out.pdf"], ".xlsx"),
        (["-o", "no/out.csv"], "does not exist"),
        (["--resume"], "--output"),
        (["-o", "out.csv", "--criterion", "avrage"], "Did you mean 'average'"),
        (["-o", "out.csv", "--price", -1], "negative"),
    ],
)
def test_bad_input_changes_no_file(batch, table, flags, cause):
    Path("link.csv").symlink_to(table)
    Path("other.lookup.csv").hardlink_to(table)
    before = files()
    status, out, err = batch(*flags)
    assert (status, out) == (2, "")
    assert cause in err
    assert files() == before


def test_a_flag_stands_in_for_a_column(run, table):
    lines = (EXAMPLES / "products.csv").read_text().splitlines()[:2]
    table.write_text("\n".join(line.rpartition(",")[0] for line in lines))
    status, _, err = run("batch", table)
    assert status == 2
    assert "--interest-rate" in err
    [row] = json.loads(run("batch", table, "--interest-rate", 0.002, "--json")[1])["rows"]
    alone = json.loads(run("solve", EXAMPLES / "drill.toml", "--json")[1])
    assert row["profit"] == pytest.approx(alone["profit"], rel=1e-8)


def test_a_run_in_which_every_row_fails_spares_the_results_of_an_earlier_one(batch, table):
    table.write_text("sku,S\nA,5\nB,x\n")
    batch("-o", "out.csv")
    assert batch("-o", "out.csv", "--criterion", "average", "--manufacturing-rate", 9)[0] == 2
    assert json.loads(batch("-o", "out.csv", "--resume", "--json")[1])["reused"] == 1
