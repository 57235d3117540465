"""Parameter files as people save them."""

import json

import pytest

from pyrecover import InputError
from pyrecover.errors import PyrecoverWarning
from pyrecover.files.param_file import read_param_file

EXPECTED = {"demand_rate": 0.7, "price": 1200.0, "interest_rate": 0.1}
CLEAN = "demand_rate = 0.7 # café\nprice = 1200\ninterest_rate = 0.1\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, name="p.toml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_param_file(tmp_path / name)

    return save_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r"), encoding=encoding) == EXPECTED


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.toml", f"```toml\n{CLEAN}```\n"),
        ("p.toml", CLEAN.replace(" =", "\xa0=")),
        ("p.toml", 'name = "Drill"\n[rates]\nlambda1 = 0.7\n[money]\nR = 1_200\nalpha = "10%"'),
        ("p.toml", "Demand Rate = 0,7  # a day\nPRICE = 1.200 €\nα = 10 %"),
        ("p.toml", 'demand-rate = .7\nprice = “$1,200.00”\n"Interest rate (%)" = 10'),
        ("p.JSON", json.dumps(EXPECTED | {"discount_factor": None})),
        ("p.txt", json.dumps({"λ1": "0.7", "Price": "1,200", "interestRate": 0.1})),
        ("p.json", '// mine\n{"note": "a//b,}", "lambda1": 0.7, /* net */ "R": 1200, "α": 0.1,}'),
        ("p.json", json.dumps({"params": EXPECTED, "profit": 5.0, "threshold": [1, 0]})),
    ],
)
def test_forms_that_mean_the_same(read, name, text):
    assert read(text, name) == EXPECTED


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
        ("p.toml", "demand_rate_per_day = 5\ninterest_rate_per_year = 0.1", "unit of time"),
        ("p.toml", "# nothing", "no parameters"),
        ("p.json", '{"price": 5, "price": 6}', "given twice"),
        ("p.json", '{"price": NaN}', "finite"),
        ("p.json", "[1, 2]", "one object"),
        pytest.param("p.json", "[" * 100_000, "Not valid JSON", id="deeply nested"),
        ("p.csv", "price\n5", "pyrecover batch"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, name, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, name)
    assert name in str(refusal.value)


def test_a_percentage_of_something_else_is_pointed_out(read):
    with pytest.warns(PyrecoverWarning, match="not as a share"):
        assert read('return_rate = "30%"') == {"return_rate": 0.3}
