"""Dates and headings: examples, and seeded properties."""

import datetime
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.files.logs.days import settle_days
from pyrecover.files.logs.headings import find_columns
from pyrecover.files.logs.moments import read_moments
from pyrecover.files.logs.table import DistinctCells, columns_of

EPOCH = datetime.datetime(1970, 1, 1)
DAYS = st.dates(datetime.date(1971, 1, 1), datetime.date(2068, 12, 31))
PLAIN_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%Y", "%d %B %y", "%a, %b %d, %Y"]
ORDERED_FORMS = {
    "day-first": ["%d.%m.%Y", "%d/%m/%y", "%d-%m-%Y"],
    "month-first": ["%m/%d/%Y", "%m-%d-%y"],
}
CLOCKS = [" %H:%M:%S", "T%H:%M:%S.000Z", " %I:%M:%S %p", ", %H:%M:%S +0200", " %H.%M.%S PST"]


def moments(cells, order=None, times=None):
    seconds = read_moments(
        DistinctCells.of(cells), times and DistinctCells.of(times), order
    ).seconds
    return [None if np.isnan(s) else EPOCH + datetime.timedelta(seconds=s) for s in seconds]


@given(DAYS, st.times(), st.sampled_from(PLAIN_FORMS), st.sampled_from(CLOCKS))
def test_a_written_moment_is_read_back(day, time, form, clock):
    moment = datetime.datetime.combine(day, time.replace(microsecond=0))
    serial = (moment - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)
    for cell in (f"{moment:{form}{clock}}", moment, serial, f"{serial:.7f}".replace(".", ",")):
        assert moments([cell]) == [moment]


@given(st.lists(DAYS, min_size=1, max_size=6), st.sampled_from(list(ORDERED_FORMS)), st.randoms())
def test_a_column_is_read_rightly_or_refused(days, order, random):
    days = [day.replace(year=2024) for day in days]
    texts = [f"{day:{random.choice(ORDERED_FORMS[order])}}" for day in days]
    assert settle_days(texts, order)[0] == days
    if any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        assert settle_days(texts, None)[0] == days
    else:
        with pytest.raises(pr.InputError, match="no other date shows which"):
            settle_days(texts, None)


@given(
    st.lists(st.text("0123456789-/.:, TZ+apmMar²٣年", max_size=24), max_size=5)
    | st.lists(st.text())
)
def test_any_text_is_a_date_in_range_or_none(texts):
    with suppress(pr.InputError):
        assert all(m is None or 1969 <= m.year <= 2100 for m in moments(texts))


@pytest.mark.parametrize(
    "text",
    [
        "04-Mar-2011",
        "4. März 2011",
        "March 4th, 2011",
        "4 de marzo de 2011",
        "2011年3月4日",
        "40606",
    ],
)
def test_days_in_words(text):
    assert moments([text]) == [datetime.datetime(2011, 3, 4)]


def test_offsets_are_brought_to_the_commonest():
    cells = ["2025-03-14T23:30:00-05:00", "2025-03-14T23:40:00-05:00", "2025-03-15T04:50:00Z"]
    assert [f"{m:%d %H:%M}" for m in moments(cells)] == [
        "14 23:30",
        "14 23:40",
        "14 23:50",
    ]


def test_a_column_of_times_adds_to_bare_dates():
    assert moments(["2025-03-14"], times=["1:05 PM"]) == [datetime.datetime(2025, 3, 14, 13, 5)]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["13/1/2025", "1/14/2025"], "has the day first"),
        ([f"24/03/{day}" for day in range(10, 20)], "start or end with the year"),
        (
            [f"2025-0{n}-03" for n in range(1, 9)] + [f"3/2{n}/25" for n in range(8)],
            "swapped",
        ),
    ],
)
def test_columns_that_cannot_be_trusted_are_refused(texts, message):
    with pytest.raises(pr.InputError, match=message):
        settle_days(texts, None)


HEADINGS = {
    "date": ["invoice date", "created at", "posting date", "date of sale"],
    "sku": ["stock code", "lineitem sku", "material", "product key"],
    "quantity": ["quantity", "order qty", "qty in unit of entry", "shipped qty"],
}
OTHERS = [
    "Description",
    "Balance Qty",
    "Material Description",
    "Amount",
    "Country",
    "",
    "Item name",
]
STYLES = [str.upper, str.title, lambda h: h.title().replace(" ", ""), lambda h: h.replace(" ", "_")]


@given(st.randoms())
def test_headings_are_found_in_any_style_and_order(random):
    wanted = {role: random.choice(STYLES)(random.choice(names)) for role, names in HEADINGS.items()}
    header = [*wanted.values(), *random.sample(OTHERS, 4)]
    random.shuffle(header)
    assert {
        role: header[c.position] for role, c in find_columns(columns_of(header), {}).items()
    } == wanted


@given(st.lists(st.text() | st.floats() | st.sampled_from(["date", "sku", "qty", "time"])))
def test_no_column_gets_two_roles(header):
    with suppress(pr.InputError):
        found = find_columns(columns_of(header), {})
        assert len({column.position for column in found.values()}) == len(found) >= 3
