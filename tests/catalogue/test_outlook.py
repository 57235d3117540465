"""From dates to the periods of a plan."""

from datetime import date

import pytest

import pyrecover as pr
from pyrecover.catalogue.planner.outlook import Outlook, PlanCalendar
from pyrecover.files.logs.forecast import DatedPeriod
from pyrecover.model.units import Calendar

CLOCK = PlanCalendar(date(2027, 1, 18), "week", Calendar())


def month(number, demand, **values):
    return DatedPeriod(date(2027, number, 1), date(2027, number + 1, 1), demand, None, values)


def weeks_and_rates(outlook):
    return [(p["label"], 7 * p["duration"], p.get("demand_rate")) for p in outlook.periods]


def test_what_has_passed_is_cut_and_the_last_rates_hold_until_the_end():
    forecast = [month(1, 62), month(2, 28, manufacturing_rate=2)]
    outlook, notices = CLOCK.outlook(forecast, {"manufacturing_rate": "day"}, date(2027, 3, 7))
    assert weeks_and_rates(outlook) == (
        [("Jan 2027", 14, 14), ("Feb 2027", 28, 7), ("Mar 2027", 7, 7)]
    )
    assert [p.get("manufacturing_rate") for p in outlook.periods] == [None, 14, 14]
    assert (outlook.stops, notices) == (True, [])


def test_days_that_a_forecast_skips_are_named_and_get_the_usual_rates():
    outlook, [late] = CLOCK.outlook([month(2, 28)], {}, None)
    assert weeks_and_rates(outlook) == [("Jan 2027", 14, None), ("Feb 2027", 28, 7)]
    assert "starts late: it says nothing from 2027-01-18 to 2027-01-31" in late
    outlook, [gap] = CLOCK.outlook([month(1, 31), month(3, 31)], {}, None)
    assert weeks_and_rates(outlook)[1] == ("Feb 2027", 28, None)
    assert "has a gap: it says nothing from 2027-02-01 to 2027-02-28" in gap


def test_an_end_that_has_passed_or_is_far_off_needs_no_periods():
    assert CLOCK.outlook([month(2, 28)], {}, date(2027, 1, 17)) == (Outlook(stops=True), [])
    assert not CLOCK.outlook([], {}, date(2040, 1, 1))[0].periods
    assert weeks_and_rates(CLOCK.outlook([], {}, CLOCK.today)[0]) == [("Jan 2027", 1, None)]


def test_dates_need_a_unit_of_time():
    with pytest.raises(pr.InputError, match="--time-unit"):
        PlanCalendar(CLOCK.today, None, Calendar()).outlook([month(2, 28)], {}, None)
