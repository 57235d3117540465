"""From dates to the periods of a plan."""

from datetime import date

from pyrecover.catalogue.planner.outlook import Outlook, outlook
from pyrecover.files.readers.situation import DatedPeriod

TODAY = date(2027, 1, 18)


def month(number, demand, **values):
    return DatedPeriod(date(2027, number, 1), date(2027, number + 1, 1), demand, None, values)


def in_weeks(forecast, last_day=None):
    return outlook(TODAY, forecast, last_day, days_per_unit=7)


def days_and_rates(found):
    return [(p["label"], 7 * p["duration"], p.get("demand_rate")) for p in found.periods]


def test_what_has_passed_is_cut_and_the_last_rates_hold_until_the_end():
    found = in_weeks([month(1, 62), month(2, 28, manufacturing_rate=2)], date(2027, 3, 7))
    assert days_and_rates(found) == [
        ("18 Jan 2027", 14, 14),
        ("Feb 2027", 28, 7),
        ("1 Mar 2027", 7, 7),
    ]
    assert [p.get("manufacturing_rate") for p in found.periods] == [None, 2, 2]
    assert (found.stops, found.messages) == (True, [])


def test_days_that_a_forecast_skips_are_named_and_get_the_usual_rates():
    late = in_weeks([month(2, 28)])
    assert days_and_rates(late) == [("18 Jan 2027", 14, None), ("Feb 2027", 28, 7)]
    assert "from 2027-01-18 to 2027-01-31" in late.messages[0].text
    for february in [], [month(2, None)]:
        gap = in_weeks([month(1, 31), *february, month(3, 31)])
        assert (days_and_rates(gap)[1], len(gap.messages)) == (("Feb 2027", 28, None), 1)


def test_a_forecast_that_ends_in_zeros_does_not_end_the_product():
    found = in_weeks([month(1, 31), month(2, 0)])
    assert days_and_rates(found)[1:] == [("Feb 2027", 28, 0), ("Mar 2027", 31, None)]
    assert (found.stops, "discontinue_on" in found.messages[0].text) == (False, True)


def test_an_end_that_has_passed_or_is_far_off_needs_no_periods():
    assert in_weeks([month(2, 28)], date(2027, 1, 17)) == Outlook(stops=True)
    assert not in_weeks([], date(2040, 1, 1)).periods
    assert days_and_rates(in_weeks([], TODAY)) == [("18 Jan 2027", 1, None)]
