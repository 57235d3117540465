"""The flags that give a product, as every command takes them."""

import json
from pathlib import Path

import pytest

from pyrecover.cli.flags import ParamFlags, SolveFlags, with_control_joined
from pyrecover.model.params import FIELDS

SAMPLES = Path(__file__).parents[1] / "files" / "samples"
DRILL, PRODUCTS = "examples/drill.toml", "examples/products.csv"

pytestmark = pytest.mark.usefixtures("scratch_folder")


@pytest.fixture
def solved(run):
    def solve(*arguments):
        status, out, err = run("solve", *arguments, "--json", "--threads", 1)
        assert status == 0, err
        return json.loads(out), err

    return solve


def test_every_field_has_a_flag(run):
    words = run("solve", "--help")[1].split()
    assert {f"--{field.replace('_', '-')}" for field in FIELDS} <= set(words)


def test_flags_read_numbers_and_units_as_files_do(solved):
    flags = ["--interest-rate", "10% per year", "--salvage-value", "-€8", "--price", "129,50"]
    result, err = solved(DRILL, *flags, "--days-per-year", "350,0")
    expected = {"interest_rate": 0.002, "salvage_value": -8, "price": 129.5}
    assert {name: result["params"][name] for name in expected} == pytest.approx(expected)
    assert "interest_rate: from --interest-rate, converted from per year" in err


def test_plant_flags():
    flags = {"purchase_lot": "40", "purchase_cost": "60", "remanufacturing_yield": "90%"}
    params = (
        ParamFlags(**flags, lead_time="3 weeks", time_unit="day").inputs(Path(DRILL), None).params
    )
    assert (params.purchase_lot, params.lead_time, params.remanufacturing_yield) == (40, 21, 0.9)
    assert params.demand_rate == pytest.approx(12 / 7)


@pytest.mark.parametrize("sku", ["00124", "124", "angle grinder", "row 3"])
def test_a_row_of_a_table(solved, sku):
    result, err = solved(PRODUCTS, "--sku", sku)
    assert result["profit"] == pytest.approx(137888.776, abs=1e-2)
    assert "C demand_rate" in err


def test_a_sku_in_two_plants(run, solved):
    table = SAMPLES / "lookup-key.csv"
    assert '"K-101 North", "K-101 South"' in run("solve", table, "--sku", "K-101")[2]
    assert solved(table, "--sku", "K-101 South")[0]["params"]["price"] == 89.9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([PRODUCTS], "Choose one with --sku (00123, "),
        ([PRODUCTS, "--sku", "00125"], "No row has the SKU '00125'"),
        ([DRILL, "--sku", "1"], "picks a row of a table"),
        ([DRILL, "--price", "1,234"], "--price: '1,234' is ambiguous"),
        ([DRILL, "--price", "5 per week"], "has a unit of time"),
        ([DRILL, "--price", ""], "--price: '' is not a number"),
        ([DRILL, "--time-unit", "weak"], "Did you mean 'week'"),
        ([DRILL, "--days-per-year", "0"], "from 1 to 366"),
        ([DRILL, "--column", "price=Preis"], "Preis"),
        ([DRILL, "--control", "both", "remanufacturng"], "Did you mean 'remanufacturing'"),
        ([DRILL, "--threads", "1.5"], "--threads is 1.5. Give a whole number"),
        (["--price", "5"], "--demand-rate"),
    ],
)
def test_bad_input(run, arguments, cause):
    status, out, err = run("solve", *arguments)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("name", "words"), [("spare-capacity", "--control manufacturing"), ("interest-10", "1,000%")]
)
def test_what_is_surely_not_meant_is_told_for_one_product_and_for_a_row(solved, name, words):
    table = SAMPLES / f"{name}.csv"
    assert words in solved(table)[1]
    assert words in ParamFlags().catalogue(table, SolveFlags()).products[0].notices[0]


@pytest.mark.parametrize(
    "lines", ["--control both", "--control manufacturing remanufacturing", "--control=both both"]
)
def test_a_file_may_follow_the_lines(solved, example, lines):
    Path("paper.json").write_text(json.dumps(example.to_dict()))
    result, _ = solved(*lines.split(), "paper.json", "--truncation", "operating")
    assert result["control"] == ["manufacturing", "remanufacturing"]


def test_other_arguments_stay_as_they_are():
    arguments = ["replay", "--control", "both", "costs", "both", "--sku", "both"]
    assert with_control_joined(arguments) == arguments
