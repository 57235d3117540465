"""The flags that give a product, as every command takes them."""

import json
from pathlib import Path

import pytest

from pyrecover.cli.input_flags import ParamFlags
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
    result, _ = solved(DRILL, *flags, "--days-per-year", "350")
    expected = {"interest_rate": 0.002, "salvage_value": -8, "price": 129.5}
    assert {name: result["params"][name] for name in expected} == pytest.approx(expected)


def test_plant_flags():
    flags = {"purchase_lot": "40", "purchase_cost": "60", "remanufacturing_yield": "90%"}
    params = (
        ParamFlags(**flags, lead_time="3 weeks", time_unit="day").inputs(Path(DRILL), None).params
    )
    assert (params.purchase_lot, params.lead_time, params.remanufacturing_yield) == (40, 21, 0.9)
    assert params.demand_rate == pytest.approx(12 / 7)


@pytest.mark.parametrize("sku", ["00124", "124", "angle grinder", "row 3"])
def test_a_row_of_a_table(solved, sku):
    result, _ = solved(PRODUCTS, "--sku", sku)
    assert result["profit"] == pytest.approx(137888.776, abs=1e-2)


def test_a_sku_in_two_plants(run, solved):
    table = SAMPLES / "lookup-key.csv"
    assert "K-101 / South" in run("solve", table, "--sku", "K-101")[2]
    assert solved(table, "--sku", "K-101 South")[0]["params"]["price"] == 89.9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([PRODUCTS], "--sku: 00123"),
        ([PRODUCTS, "--sku", "00125"], "No row has the SKU '00125'"),
        (["examples/sales.csv"], "Use --column"),
        ([DRILL, "--price", "1,234"], "price: '1,234' is ambiguous"),
        ([DRILL, "--price", "5 per week"], "has a unit of time"),
        ([DRILL, "--price", ""], "price: '' is not a number"),
        ([DRILL, "--time-unit", "weak"], "Did you mean 'week'"),
        ([DRILL, "--days-per-year", "0"], "from 1 to 366"),
        ([DRILL, "--control", "remanufacturng"], "Did you mean 'remanufacturing'"),
        ([DRILL, "--threads", "1.5"], "--threads is 1.5. Give a whole number"),
        (["--price", "5"], "demand_rate"),
    ],
)
def test_bad_input(run, arguments, cause):
    status, out, err = run("solve", *arguments)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("name", "words"), [("spare-capacity", "--control manufacturing"), ("interest-10", "1,000%")]
)
def test_what_is_surely_not_meant_is_told(solved, name, words):
    table = SAMPLES / f"{name}.csv"
    assert words in solved(table)[1]


def test_a_unit_cost_and_a_holding_rate_are_enough(solved):
    flags = ["--demand-rate", "5 per week", "--manufacturing-rate", "8", "--price", "90"]
    result, _ = solved(*flags, "--unit-cost", "50", "--holding-rate", "22%", "--control", "both")
    assert result["params"]["serviceable_holding_cost"] == pytest.approx(50 * 0.12 * 7 / 365)
