"""Totals are known by their sums, and no product is taken for one."""

import random

import pytest

from tests.files.tables import reader

HEADER = "sku,name,lambda1,lambda2,price,S"
A, B, C, D = "A,a,4,2,100,6", "B,b,3,1.5,90,-8", "C,c,2,1,50,4", "D,d,8,3,70,1"

# The tests find the warning among the notices.
pytestmark = pytest.mark.filterwarnings("ignore:.*left out")


@pytest.fixture
def read(tmp_path):
    return lambda *lines: reader(tmp_path)("\n".join(lines))


@pytest.mark.parametrize(
    "rows",
    [
        [A, B, "Jumla,x,7,3.5,190,-2", C, D, "Jumla,y,10,4,120,5", "Kuu,z,17,7.5,310,3"],
        [A, B, C, D, ",,17,7.5,77.5,0.75"],
        [A, B, C, D, "Gesamt,,17,,,"],
        [A, B, C, D, "Alles,,17,7.5,,"],
        [A, B, C, D, "合計,4,17.01,7.5,,"],
        [A, B, "Ogród,,7,3.5,190,-2", C, "Farby,,2,1,50,4", D, "Inne,,8,3,70,1"],
        ["All,,17,7.5,310,3", "Garden,,7,3.5,190,-2", A, B, "Paint,,10,4,120,5", C, D],
        ["Garden,,7,3.5,190,-2", A, B, "Paint,,10,4,120,5", C, D, "Total,,17,7.5,310,3"],
        [A, B, "Total,,7,3.5,190,-2", C, D, "Total,,10,4,120,5", "Total,,34,15,620,6"],
    ],
    ids=[
        *(
            "no known word",
            "no label, mean prices",
            "one sum",
            "rates alone",
            "rounded",
            "groups of one",
        ),
        *("above", "above and below", "subtotals counted twice"),
    ],
)
def test_totals_are_left_out(read, rows):
    catalogue = read(HEADER, *rows)
    assert [product.sku for product in catalogue.products] == list("ABCD")
    assert "left out" in catalogue.notices[0]


@pytest.mark.parametrize(
    "rows",
    [
        ["A,a,1,1,100,6", "B,b,2,2,100,6", "C,c,3,3,100,6"],
        ["A,a,1,1,100,6", "B,b,2,2,100,6", "C,,3,3,100,6", "D,d,9,9,100,6"],
        [A, "A2,a,4,2,100,6", "A3,,4,2,100,6"],
        [A, B, "T,Total Care,7,1,60,2"],
    ],
    ids=["sizes", "sizes, one without a name", "twins", "a brand"],
)
def test_products_stay(read, rows):
    assert len(read(HEADER, *rows).products) == len(rows)


def test_a_total_that_does_not_add_up_is_solved_with_a_notice(read):
    assert len(read("sku,price", "A,5", "B,6", "Total,11").products) == 2
    assert "not the sum" in read("sku,price", "A,5", "B,6", "Total,7").products[2].notices[0]


def test_no_small_whole_numbers_add_up_by_chance(read):
    draw = random.Random(0).randint
    rows = [
        f"P{i},{'x' * (i % 3)}," + ",".join(str(draw(1, 5)) for _ in "1234") for i in range(999)
    ]
    assert len(read(HEADER, *rows).products) == len(rows)
