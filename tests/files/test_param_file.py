"""Parameter files as people save them."""

import json

import pytest

from pyrecover import InputError, Params
from pyrecover.files.inputs import Reading
from pyrecover.files.product import read_product

GIVEN = {"demand_rate": 0.7, "price": 1200.0, "interest_rate": 0.1}
EXPECTED = Params.example().replace(**GIVEN)
CLEAN = "demand_rate = 0.7 # café\nprice = 1200\ninterest_rate = 0.1\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, name="p.toml", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_product(
            tmp_path / name, Reading(defaults=Params.example().to_dict(), **options)
        )

    return save_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r"), encoding=encoding).params == EXPECTED


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.toml", f"```toml\n{CLEAN}```\n"),
        ("p.toml", CLEAN.replace(" =", "\xa0=")),
        ("p.toml", 'name = "Drill"\n[rates]\nlambda1 = 0.7\n[money]\nR = 1_200\nalpha = "10%"'),
        ("p.toml", "Demand Rate = 0,7  # a day\nPRICE = 1.200 €\nα = 10 %"),
        ("p.toml", 'demand-rate = .7\nprice = “$1,200.00”\n"Interest rate (%)" = 10'),
        ("p.toml", "Demand = 0,7\nUnit price = 1.200,-\nDiscount rate = 10%"),
        ("p.JSON", json.dumps(GIVEN | {"discount_factor": None})),
        ("p.txt", json.dumps({"λ1": "0.7", "Price": "1,200", "interestRate": 0.1})),
        ("p.json", '// mine\n{"note": "a//b,}", "lambda1": 0.7, /* net */ "R": 1200, "α": 0.1,}'),
        ("p.json", json.dumps({"params": GIVEN, "profit": 5.0, "threshold": [1, 0]})),
    ],
)
def test_forms_that_mean_the_same(read, name, text):
    assert read(text, name).params == EXPECTED


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.toml", "price = 1,234", "price: '1,234' is ambiguous"),
        ("p.toml", "pirce = 5", "Did you mean 'price'"),
        ("p.toml", "price = 5\nR = 6", "price is given twice"),
        ("p.toml", "price = 5\nprice = 6", "line 2"),
        ("p.toml", "price = 5\ndemand_rate: 6", "line 2"),
        ("p.toml", "price =", "price: '' is not a number"),
        ("p.toml", "price = true", "not a number"),
        ("p.toml", "price = -5", "negative"),
        ("p.toml", "price = $5\nS = €1", "one currency"),
        ("p.toml", 'demand_rate = "5 per moon"', "unit that is understood"),
        ("p.toml", 'lead_time = "3 per week"', "is a rate"),
        ("p.toml", 'time_unit = "moon"\nprice = 5', "Unknown unit of time 'moon'"),
        ("p.toml", "price = [5]", "not a number"),
        ("p.toml", "# nothing", "no parameters"),
        ("p.json", '{"price": 5, "price": 6}', "given twice"),
        ("p.json", '{"price": NaN}', "finite"),
        ("p.json", "[1, 2]", "one object"),
        pytest.param("p.json", "[" * 100_000, "Not valid JSON", id="deeply nested"),
        ("p.csv", "price\n5\n6", "pyrecover batch"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, name, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, name)
    assert name in str(refusal.value)


def test_a_percentage_of_something_else_is_pointed_out(read):
    inputs = read('return_rate = "30%"')
    assert inputs.params.return_rate == 0.3
    assert "not as a share" in inputs.notices[0]


@pytest.mark.parametrize(
    "text",
    [
        'time_unit = "weeks"\nlambda1 = 4\nalpha = "10% per year"\nlead_time = "21 days"',
        "demand_rate_per_week = 4\ninterest_rate_per_year = 0.1\nlead_time = 3",
        "lambda1 = 4 / week\nalpha = 10 % p.a.\nlead_time = 3 weeks",
        'lead_time = 3\n[per_week]\nlambda1 = 4\n[money]\ntime_unit = "year"\nalpha = 0.1',
        'time_unit = "week"\nlambda1 = "8 per fortnight"\nalpha = "10%/y"\nlead_time = 3',
        'lambda1 = 4\nlead_time = 3\nalpha = "10%/y"\n[units]\ntime_unit = "week"',
    ],
)
def test_units_are_converted(read, text):
    inputs = read(text)
    figures = inputs.params.demand_rate, inputs.params.interest_rate, inputs.params.lead_time
    assert figures == pytest.approx((4, 0.7 / 365, 3))
    assert (inputs.time_unit, inputs.notices) == ("week", ())
    assert inputs.origins["interest_rate"].endswith("in p.toml, converted from per year")


def test_a_flag_does_not_change_the_unit_of_a_files_bare_figures_in_silence(read):
    flag = {"demand_rate": "730 per year"}
    assert read('time_unit = "day"\nlambda1 = 1', shared=flag).params.demand_rate == 2
    assert "--time-unit" in read("lambda1 = 1\nmu1 = 1", shared=flag).notices[0]


def test_the_name_is_the_products_or_else_the_files(read):
    assert read('sku = "K-1"\nname = "Saw"\nR = 5').name == "K-1 Saw"
    assert read('{"name": "\\u001b[32mBig\\nsaw\\u0000", "R": 5}').name == "Big saw"
    assert "read as cp1252" in read('name = "Säge"\nR = 5', encoding="cp1252").notices[0]
    assert read("R = 5", "saw.toml").name == "saw"
