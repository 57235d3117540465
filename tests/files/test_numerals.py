"""A typed number is read as it was meant, or refused. It is never read as another."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover import InputError
from pyrecover.files.numerals import Notation, parse_numeral, witnesses


def read(text, *neighbours, **known):
    return Notation(witnesses(map(parse_numeral, neighbours)), **known).value(parse_numeral(text))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1’234.5")],
        *[
            (text, 12.5)
            for text in ("€12.50", "12,50 €", "USD 12.5", "12,5 zł", "１２．５", "+12.5")
        ],
        *[(text, -8) for text in ("-8", "−8", "(8)", "($8.00)", "-£8", "£-8", "8-", "8,00-")],
        *[(text, -8) for text in ("'-8.0", '="-8"', "-8,-", "(8,-)", "-$8")],
        *[(text, 6) for text in ("6,-", "6.–", "6,-- €", "Fr. 6.—", "€ 6,–")],
        ("1.234,-", 1234),
        *[(text, 0.007) for text in ("0.7%", "0,7 %", "7e-3", "7,0E-03", ".007", "0,007")],
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("1234,567", 1234.567),
    ],
)
def test_numbers_with_one_meaning(text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    "text",
    [
        *("n/a", "nan", "inf", "#DIV/0!", "ca. 5", "5 kg", "5k", "1,23,4"),
        *("1.2.3", "1 2", "10²", "½", "1€50", "--5", "-", ".", "%", "1-2", "0x10", "$5€"),
    ],
)
def test_what_is_not_a_number(text):
    with pytest.raises(InputError, match="not a number"):
        read(text)


def test_only_agreeing_neighbours_or_the_user_settle_an_ambiguous_number():
    assert read("1,234", "0.5", "7") == 1234
    assert read("1,234", "0,5", "7") == 1.234
    assert read("1,234", "0,5", stated="point") == 1234
    assert read("1.234", point_is_usual=True) == 1.234
    for neighbours in [(), ("7", "5,678"), ("0.5", "0,5")]:
        with pytest.raises(InputError, match=r"may mean 1\.234 or 1234"):
            read("1,234", *neighbours, point_is_usual=True)
    with pytest.raises(InputError, match="decimal point"):
        read("1,5", stated="point")


@given(
    st.decimals(-(10**9), 10**9, places=4),
    st.integers(0, 4),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_any_locale_round_trips(number, places, marks):
    group, decimal = marks
    text = f"{number:,.{places}f}".translate({ord(","): group, ord("."): decimal})
    assert read(text, f"0{decimal}5") == float(round(number, places))


@settings(max_examples=300)
@given(st.text("0123456789" * 2 + ".,-+ '%€()e−", max_size=9))
def test_no_reading_gains_or_loses_a_digit_or_invents_a_sign(text):
    for value in parse_numeral(text).readings.values():
        typed = re.sub(r"\D", "", text.partition("e")[0]).strip("0")
        assert "e" in text or f"{abs(value):.12e}"[:14].replace(".", "").strip("0") == typed
        assert value >= 0 or re.search("[-−(]", text)
