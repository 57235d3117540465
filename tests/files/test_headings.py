"""Headings and units are understood however they are typed, or else not at all."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover import InputError
from pyrecover.files.figures import read_flags
from pyrecover.files.headings import parse_heading, parse_mapping, simplified_list
from pyrecover.files.stated_units import parse_unit
from pyrecover.files.synonyms import LOOSE_SYNONYMS, SYNONYMS
from pyrecover.model.params import FIELDS, RATE_FIELDS
from pyrecover.model.units import UNIT_OF_WORD

CASES = st.sampled_from([str.lower, str.upper, str.title])
FRAMES = st.sampled_from(
    [" (per {})", " [pcs/{}]", "/{}", "_per_{}", " in units per {}", " (1/{})"]
)


@settings(max_examples=200)
@given(
    st.sampled_from(RATE_FIELDS),
    st.sampled_from(["_", " ", "-", "", "\n"]),
    CASES,
    FRAMES,
    st.sampled_from(sorted(UNIT_OF_WORD)),
)
def test_any_spelling_of_a_name_with_a_unit(field, gap, case, frame, word):
    heading = parse_heading(case(field.replace("_", gap) + frame.format(word)))
    assert (heading.field, heading.match) == (field, "name")
    assert (heading.unit.times, heading.unit.unknown) == ((UNIT_OF_WORD[word],), ())


@given(st.text("bfgjvxz", min_size=4, max_size=8), FRAMES)
def test_a_word_that_is_no_unit_is_never_dropped(word, frame):
    assert parse_heading("demand_rate" + frame.format(word)).unit.unknown == (word,)
    assert parse_heading("Demand" + frame.format(word)) is None
    with pytest.raises(InputError, match="not a number"):
        read_flags({"demand_rate": f"5 per {word}"})


@given(st.floats(1e-6, 1e6), st.sampled_from(sorted(UNIT_OF_WORD)), st.sampled_from([" per ", "/"]))
def test_a_figure_keeps_its_number_and_its_unit(number, word, per):
    figures, _ = read_flags(
        {"demand_rate": f"{number}{per}{word}", "lead_time": f"{number} {word}"}
    )
    assert {(x.value, x.time_unit) for x in figures.values()} == {(number, UNIT_OF_WORD[word])}


PIECES = ["price", "Demand", "per", "week", "p.a.", "4", "000", "٣", "²", "İ", *"()/%€-_., λ1e"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join), st.sampled_from(FIELDS))
def test_any_text_is_read_or_refused_by_name(text, field):
    heading = parse_heading(text)
    assert heading is None or heading.field in FIELDS
    try:
        figures, _ = read_flags({field: text})
    except InputError as error:
        message = str(error)
    else:
        assert not figures or figures[field].value == 0 or any(map(str.isdigit, text))
        return
    assert message.startswith(f"--{field.replace('_', '-')}: ")


def test_no_synonym_has_two_meanings():
    lists = [*SYNONYMS.values(), *LOOSE_SYNONYMS.values(), ",".join(FIELDS)]
    names = [name for text in lists for name in simplified_list(text)]
    assert len(names) == len(set(names))
    assert {*SYNONYMS, *LOOSE_SYNONYMS} <= set(FIELDS)


@pytest.mark.parametrize(
    ("text", "field"),
    [
        ("Holding cost (returns)", "return_holding_cost"),
        ("Holding cost (returns) per year", "return_holding_cost"),
        ("Holding cost (€/year)", "serviceable_holding_cost"),
        ("Cost of capital (% p.a.)", "interest_rate"),
        *[(text, None) for text in ("Returns (%)", "Returns %", "Demand (€)", "Annual unit cost")],
        *[
            (text, None)
            for text in ("Sales", "Yield", "Batch", "Holding cost (pallet)", "S weekly")
        ],
    ],
)
def test_a_synonym_must_be_clear_in_every_word(text, field):
    assert getattr(parse_heading(text), "field", None) == field


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *[(text, "year") for text in ("% p.a.", "€/a", "a year", "per annum", "p/a", "Annual")],
        ("per 4 wks", "4 weeks"),
        ("per working day", "day"),
        *[(text, None) for text in ("per unit of time", "(net, excl. VAT)", "EUR", "(2024)")],
    ],
)
def test_units_that_are_understood(text, time):
    unit = parse_unit(text)
    assert (unit.time, unit.unknown, unit.is_scaled) == (time, (), False)


@pytest.mark.parametrize("text", ["(€000)", "kEUR", "in thousands", "cents", "per 100 pcs", "(k$)"])
def test_scales_are_seen(text):
    assert parse_unit(text).is_scaled


def test_a_mapping_may_be_written_either_way():
    pairs = ["price=a=b", "H1=demand-rate", "Lager = h2", "SKU=Nr"]
    expected = {"price": "a=b", "demand_rate": "H1", "return_holding_cost": "Lager", "sku": "Nr"}
    assert parse_mapping(pairs) == expected
    for wrong, cause in [(["price"], "PARAMETER=HEADING"), (["pirce=x"], "Did you mean 'price'")]:
        with pytest.raises(InputError, match=cause):
            parse_mapping(wrong)
