"""Files as planners save them, each of which release 0.1.0 misread or refused."""

from pathlib import Path

import pytest

import pyrecover as pr
from pyrecover.files.catalogue import load_catalogue
from pyrecover.files.inputs import Reading
from pyrecover.files.observations import read_observations
from pyrecover.model.params import PAPER_FIELDS

SAMPLES = Path(__file__).parent / "samples"
FIELDS = [field for field in PAPER_FIELDS if field != "discount_factor"]
K101, K102, K103 = (
    pr.Params(**dict(zip(FIELDS, figures, strict=True)))
    for figures in [
        (4, 2, 3, 3, 0.6, 0.25, 129.9, 6, 71.5, 24.5, 0.002),
        (3, 1.5, 2, 3, 0.45, 0.2, 89.9, -8, 52.5, 19.5, 0.002),
        (2, 1, 1.5, 2, 0.5, 0.2, 99.9, 4, 55.5, 20.5, 0.002),
    ]
)
WEEK = 7 / 365
YEARLY = {"h1": 31 * WEEK, "h2": 13 * WEEK, "alpha": 0.1 * WEEK}

#: Each row's parameters or a part of its fault, and a part of the notices if there are any.
EXPECTED = {
    "accounting-zero.csv": ([K101.replace(S=0), K102.replace(S=0)], "'-' is read as 0"),
    "codes.xls": ([K101, "'#N/A'", "'#DIV/0!'"], None),
    "currency-format.xlsx": (["mixes $ and €"], None),
    "ditto.csv": ([K101, K102, K103], None),
    "duplicate-sku.csv": ([K101, K101.replace(R=139.9)], "more than once, in rows 2, 3"),
    "erpnext.csv": ([K101, K102], "passed over: rows 6, 7, 8"),
    "fee-with-sign.csv": ([K101.replace(S=-8)], None),
    "footer.csv": ([K101, K102], "passed over: row 5"),
    "formula-flag-true.xlsx": (["no result yet", K102], None),
    "formula-resaved-libreoffice.xlsx": ([K101.replace(cR=0), K102], "recalculate"),
    "formula-zero-point-zero.xlsx": (["no result yet", K102], None),
    "half-years-silent.csv": ([K101.replace(h1=110, h2=98)], "Column N (H1) is read as"),
    "hidden-row.xlsx": ([K101, K102, K103], "hidden or filtered out is solved too: row 3"),
    "html.xls": ([K101, K102], None),
    "long-sku.xlsx": ([K101, K102, K103], None),
    "lookup-key.csv": ([K101, K102, K103], None),
    "merged-sku.xlsx": ([K101, K102, K103], None),
    "merged-values.xlsx": ([K101, K102.replace(mu1=3), K103], None),
    "mhtml.xls": ([K101, K102], None),
    "odoo-apostrophe.csv": ([K101, K102], None),
    "percent-return-rate.xlsx": (
        [K101.replace(lambda2=0.3, h1=0.25), K102.replace(lambda2=0.4)],
        "'30%' is read as 0.3, not as a share",
    ),
    "sap-list.txt": ([K101, K102], None),
    "sheet-case.xlsx": ([K101, K102], None),
    "subtotals.csv": ([K101, K102, K103], "Rows 4, 6, 7 are totals"),
    "synonyms-few.csv": ([K101], None),
    "synonyms.csv": ([K101, K102], None),
    "total-label.csv": ([K101, K102], "Row 4 is the total"),
    "transposed.csv": ([K101, K102], "stand in columns"),
    "two-row-header.xlsx": ([K101, K102], None),
    "units-one-only.csv": ([K101.replace(alpha=0.1)], "All rates are taken per year"),
    "units-row-above.csv": ([K101.replace(**YEARLY), K102.replace(**YEARLY)], None),
    "units-row-below.csv": ([K101.replace(**YEARLY), K102.replace(**YEARLY)], None),
    "units-short.csv": ([K101.replace(h1=31 * WEEK)], None),
    "whole-amount-dash.csv": ([K101, K103], None),
}


def load(name, **options):
    return load_catalogue(SAMPLES / name, Reading(**options))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_is_read_as_it_was_meant(name):
    catalogue, (rows, notice) = load(name), EXPECTED[name]
    for product, expected in zip(catalogue.products, rows, strict=True):
        if isinstance(expected, str):
            assert expected in product.fault
        else:
            assert product.params.to_dict() == pytest.approx(expected.to_dict(), rel=1e-14)
    assert notice in " ".join(catalogue.notices) if notice else not catalogue.notices


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("codes.xls", ["00101", "00102", "00103"]),
        ("long-sku.xlsx", ["4099999000017", "4099999000024", "000000000010002345"]),
        ("lookup-key.csv", ["K-101 North", "K-101 South", "K-103 North"]),
        ("merged-sku.xlsx", ["K-101 North", "K-101 South", "K-103 North"]),
        ("two-row-header.xlsx", ["K-101", "K-102"]),
    ],
)
def test_keys(name, keys):
    assert [product.key for product in load(name).products] == keys


def test_converted_units_give_the_known_profit():
    assert round(pr.solve(load("units-row-below.csv").products[0].params).profit) == 143_004


def test_a_converted_columns_name_keeps_its_unit_for_the_results():
    header = load("units-row-below.csv").header
    assert (header[2], header[-1]) == ("demand_rate", "interest_rate (per year)")


def test_every_source_is_told():
    options = {"shared": {"price": "5"}, "columns": {"return_holding_cost": "Storage used"}}
    lines = " ".join(load("half-years-silent.csv", **options).provenance)
    assert lines.startswith("columns: C demand_rate, D return_rate, ")
    assert "serviceable_holding_cost: from column N (H1)" in lines
    assert "return_holding_cost: from column H (Storage used)" in lines
    assert "price: from flags" in lines


def test_refusals_name_the_cause():
    with pytest.raises(pr.InputError, match="has a password"):
        load("password.xlsx")
    with pytest.raises(pr.InputError, match="line 2: 'about 12'"):
        read_observations(SAMPLES / "first-time-spoilt.csv")
