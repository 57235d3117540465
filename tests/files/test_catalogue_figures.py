"""A table's figures: their units, the plant's fields, and rates that come from a log."""

import pytest

from pyrecover import InputError
from pyrecover.errors import PyrecoverWarning
from pyrecover.files.inputs import Supplied
from tests.files.tables import EXAMPLE, faults, params, reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "Weekly demand,Annual holding cost,Interest %\tp.a.\n4,36.5,10",
        "demand_rate_per_week,h1 (€/unit/yr),alpha [1/a]\n4,36.5,0.1",
        "lambda1,h1,alpha\n4 per week,€0.10/day,10% a year",
        "lambda1,h1,alpha\n[pcs/wk],EUR/day,% p.a.\n4,0.1,10",
        "Plan\npcs/Woche,(per quarter),(% per year)\nlambda1,h1,alpha\n4,9.125,10",
        "time_unit,lambda1,h1 (per 4 weeks),alpha\nweek,4,2.8,10% annually",
    ],
)
def test_units_from_any_place_are_converted_to_that_of_demand(read, text):
    catalogue = read(text)
    expected = EXAMPLE.replace(lambda1=4, h1=0.7, alpha=0.7 / 365)
    assert catalogue.time_unit == "week"
    assert params(catalogue)[0].to_dict() == pytest.approx(expected.to_dict())


def test_a_stated_unit_is_that_of_bare_figures_and_of_the_results(read):
    catalogue = read("lambda1 (per week),mu1\n14,3", time_unit="day")
    assert (catalogue.time_unit, params(catalogue)) == ("day", [EXAMPLE.replace(lambda1=2, mu1=3)])


def test_bare_figures_between_two_units_need_a_word(read):
    for text in ["lambda1,h1 (per day),alpha (p.a.)\n1,1,1", "lambda1,mu1\n1/day,1\n1/week,1"]:
        with pytest.raises(InputError, match="--time-unit"):
            read(text)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("5 kg", "understood"), ("5k", "understood"), ("5/m", "understood"), ("5 days", "length")],
)
def test_a_cell_with_a_unit_that_does_not_fit_fails(read, cell, cause):
    assert cause in faults(read(f"sku,lambda1\nA,{cell}"))[2]


def test_terms_of_purchase_stay_the_users_own_without_a_lot(read):
    text = "price,Lead time (days),lead_time,purchase_cost,Yield,Lot size\n5,soon,3,n/a,7,40"
    catalogue = read(text)
    assert (params(catalogue), catalogue.time_unit) == ([EXAMPLE.replace(price=5)], None)
    assert catalogue.own_columns == [1, 2, 3, 4, 5]
    assert "no purchase_lot: column B (Lead time (days))" in " ".join(catalogue.provenance)


def test_plant_columns_are_read_row_by_row(read):
    header = "lambda1/week,Purchase lot,Purchase price,lead_time_days,Remanufacturing yield (%)"
    catalogue = read(f"{header}\n1,40,60,21,90\n1,,n/a,soon,\n1,40,60,,90\n1,2.5,60,7,120")
    bought = {"purchase_lot": 40, "purchase_cost": 60, "lead_time": 3, "remanufacturing_yield": 0.9}
    assert params(catalogue)[:2] == [
        EXAMPLE.replace(lambda1=1, **bought),
        EXAMPLE.replace(lambda1=1),
    ]
    assert "no lead_time" in faults(catalogue)[4]
    assert "whole number" in faults(catalogue)[5]
    assert "from 0 to 1" in faults(catalogue)[5]


@pytest.mark.parametrize("options", [{"buying": True}, {"shared": {"purchase_lot": "40"}}])
def test_terms_count_if_the_lot_comes_from_elsewhere(read, options):
    assert params(read("purchase_cost,lead_time\n60,2", **options))[0].lead_time == 2


def test_a_column_of_the_users_own_batch_codes_is_no_parameter(read):
    with pytest.warns(PyrecoverWarning, match="no number in column [BC]"):
        catalogue = read("price,Return batch,Purchase lot,lead_time\n5,RB-7,L-12,x")
    assert params(catalogue) == [EXAMPLE.replace(price=5)]


def test_rates_from_a_log_are_matched_by_sku_and_converted(read):
    log = Supplied({"007": {"demand_rate": 2, "demand_batch": 3}, "B": {"demand_rate": 1}}, "day")
    defaults = {k: x for k, x in EXAMPLE.to_dict().items() if k != "demand_rate"}
    catalogue = read("sku,price\n7,5\nb,6\nC,7", defaults=defaults, supplied=log, time_unit="week")
    assert params(catalogue)[:2] == [
        EXAMPLE.replace(lambda1=14, demand_batch=3, R=5),
        EXAMPLE.replace(lambda1=7, R=6),
    ]
    assert faults(catalogue) == {4: "There is no SKU 'C' in the log."}
    assert "demand_rate: from the log, converted from per day" in catalogue.provenance
    with pytest.warns(PyrecoverWarning, match="taken per day, the unit of the log.*--time-unit"):
        catalogue = read("sku,lambda1,h1\nB,,5\nC,9,5", supplied=log)
    assert [product.demand_rate for product in params(catalogue)] == [1, 9]
