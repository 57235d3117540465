"""A typed figure is read as it was meant, or refused. It is never read as another."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.files.readers.figures import read_figure
from pyrecover.files.readers.product import read_product
from pyrecover.files.readers.times import read_times
from pyrecover.model.units import Calendar

SPELLINGS = {
    1234.5: ["1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1’234.5"],
    12.5: ["€12.50", "12,50 €", "USD 12.5", "12,5 zł", "１２．５", "+12.5"],
    -8: ["-8", "−8", "(8)", "($8.00)", "-£8", "£-8", "8-", "8,00-", "-8,-", "(8,-)", "-$8"],
    6: ["6,-", "6.–", "6,-- €", "Fr. 6.—", "€ 6,–", "6 per unit"],
    0.007: ["7e-3", "7,0E-03", ".007", "0,007"],
    1234567: ["1,234,567", "1.234.567"],
    1234: ["1 234"],
    1.234: ["1.234"],
    0: ["$-", "- €"],
}


@pytest.mark.parametrize(("value", "text"), [(x, y) for x in SPELLINGS for y in SPELLINGS[x]])
def test_numbers_with_one_meaning(value, text):
    assert read_figure("salvage_value", text).value == value


@pytest.mark.parametrize(
    "text",
    [
        *("n/a", "nan", "inf", "#DIV/0!", "ca. 5", "5 kg", "5k", "1,23,4", "1,234", "1e999", "<5"),
        *("1.2.3", "1 2", "10²", "½", "1€50", "-", ".", "%", "1-2", "0x10", "5%", "5 per week"),
    ],
)
def test_what_is_no_price(text):
    with pytest.raises(pr.InputError, match=f"price: {re.escape(repr(text))}"):
        read_figure("price", text)


@settings(max_examples=300)
@given(st.text("0123456789" * 2 + ".,-+ '()−", max_size=9))
def test_no_reading_gains_or_loses_a_digit_or_invents_a_sign(text):
    with suppress(pr.InputError):
        value = read_figure("salvage_value", text).value
        digits = f"{abs(value):.12e}"[:14].replace(".", "").strip("0")
        assert digits == re.sub(r"\D", "", text).strip("0")
        assert value >= 0 or re.search("[-−(]", text)


@pytest.mark.parametrize(
    ("field", "text", "in_weeks"),
    [
        ("demand_rate", "12 per week", 12),
        ("demand_rate", "2/day", 14),
        ("demand_rate", "2 dozen a week", 24),
        ("demand_rate", "48 per 4 weeks", 12),
        ("demand_rate", "3 pro Tag", 21),
        ("demand_rate", "3 per working day", 15),
        ("lead_time", "14 days", 2),
        ("lead_time", "15 working days", 3),
        ("interest_rate", "36.5% p.a.", 0.007),
        ("interest_rate", "36.5%", 0.007),
        ("serviceable_holding_cost", "365 €/a", 7),
        ("remanufacturing_yield", "90%", 0.9),
    ],
)
def test_units_are_converted(field, text, in_weeks):
    assert read_figure(field, text).in_unit(field, "week", Calendar()) == pytest.approx(in_weeks)


@pytest.fixture
def parameters(write):
    def read(text, suffix=".toml"):
        return read_product(write(text, suffix), defaults=pr.Params.example().to_dict()).params()

    return read


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ('name = "Drill"\n[rates]\nlambda1 = 0.8\n[money]\nR = 1_200\nalpha = 0.1', ".toml"),
        ('\ufeffDemand = "0,8"\n"Unit price" = "1.200,00 €"\n"Discount rate" = 0.1', ".toml"),
        (json.dumps({"λ1": "0.8", "Price": 1200, "interestRate": 0.1, "beta": None}), ".txt"),
        (json.dumps({"params": {"lambda1": 0.8, "R": 1200, "alpha": 0.1}, "profit": 5}), ".json"),
    ],
)
def test_parameter_files(parameters, example, text, suffix):
    assert parameters(text, suffix) == example.replace(lambda1=0.8, R=1200, alpha=0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('price = "1,234"', "ambiguous"),
        ("pirce = 5", "Did you mean 'price'"),
        ("price = 5\nR = 6", "twice"),
        ("price = 5\ndemand_rate = 0,7", "line 2"),
        ("price = true", "not a number"),
        ("price = -5", "negative"),
        ('price = "$5"\nS = "€1"', "one currency"),
        ('demand_rate = "5 per moon"', "moon"),
        ('lead_time = "3 per week"', "does not suit"),
        ('time_unit = "moon"', "Unknown unit of time"),
        ('{"price": 5,}', "not valid JSON"),
        ('{"price": NaN}', "not a number"),
    ],
)
def test_faults_of_a_parameter_file(parameters, text, cause):
    with pytest.raises(pr.InputError, match=cause):
        parameters(text)


@pytest.mark.parametrize(
    "text",
    [
        "minutes\n---\n12\n1.5 h",
        "12 min\n90 minutes",
        "Repairs\nin 2024\nminutes\n0:12:00\n90  # a bad day",
        "Minuten\n12,0\n90,0",
    ],
)
def test_observed_times_come_in_one_unit(write, text):
    times, unit = read_times(write(text))
    assert (list(times), unit) == (pytest.approx([12, 90]), "minute")


@pytest.mark.parametrize(
    "content",
    [
        b'Line 2\r\n\r\n"Time, minutes",\r\n"1.5",\r\n"1,250.0",\r\n',
        "Dauer;\n1,5;\n1.250;\n".encode("utf-16"),
        b"# from the log\n1.5  # a quick one\n1.25e3",
    ],
)
def test_observed_times_as_people_save_them(write, content):
    assert list(read_times(write(content))[0]) == [1.5, 1250]


@pytest.mark.parametrize("text", ["minutes\n", "order,minutes\n1,5\n2,7", "1,250\n3", "1\nTotal 1"])
def test_what_is_no_column_of_times(write, text):
    with pytest.raises(pr.InputError, match="one"):
        read_times(write(text))


@pytest.mark.parametrize(
    "first", ["NaN", "about 12", "~12", "ca. 12", "?", "12 kg", "12%", "-3", "1;2"]
)
def test_a_spoilt_first_time_is_no_heading(write, first):
    with pytest.raises(pr.InputError, match="line 2"):
        read_times(write(f"minutes\n{first}\n15"))


def test_a_bare_time_among_units_is_refused(write):
    with pytest.raises(pr.InputError, match="line 2"):
        read_times(write("1 h\n15"))
