"""A product is the same in every unit of time."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrecover as pr
from pyrecover.model.units import TIME_UNITS, Calendar, time_unit

UNITS = st.sampled_from([*TIME_UNITS, "4 weeks"])
BOUGHT = pr.Params.example().replace(alpha=0.1, purchase_lot=5, purchase_cost=9, lead_time=2)


def converted(params, source, target, days=365):
    convert = Calendar(days).convert
    return pr.Params(**{f: convert(f, x, source, target) for f, x in params.to_dict().items()})


def test_lengths():
    days = [Calendar().days(unit) for unit in ("hour", "week", "4 weeks", "month", "year")]
    assert days == [1 / 24, 7, 28, 365 / 12, 365]
    assert [Calendar(260, 5).days(unit) for unit in ("day", "week", "quarter")] == [1, 5, 65]


def test_rates_and_durations_change_in_opposite_ways():
    daily = converted(BOUGHT, "week", "day")
    assert (daily.demand_rate, daily.lead_time) == pytest.approx((0.1, 14))
    assert (daily.price, daily.purchase_lot) == (200, 5)


@given(UNITS, UNITS, UNITS, st.floats(200, 366))
def test_a_round_trip_changes_nothing(first, second, third, days):
    params = BOUGHT
    for source, target in [(first, second), (second, third), (third, first)]:
        params = converted(params, source, target, days)
    assert params.to_dict() == pytest.approx(BOUGHT.to_dict(), rel=1e-14)


@pytest.mark.parametrize("discount", [{"alpha": 0.03}, {"beta": 0.99}])
def test_the_discounted_profit_does_not_depend_on_the_unit(example, discount):
    weekly = example.replace(**discount)
    yearly = converted(weekly, "week", "year")
    assert pr.solve(yearly).profit == pytest.approx(pr.solve(weekly).profit, rel=1e-8)


def test_names():
    assert [time_unit(x) for x in (" Wks", "per day", "1 yr", "4w")] == [
        "week",
        "day",
        "year",
        "4 weeks",
    ]
    for wrong in ("m", "", "0 days", "weeek"):
        with pytest.raises(pr.InputError, match="Unknown unit of time"):
            time_unit(wrong)


@pytest.mark.parametrize("days", [0, -365, 3650, float("nan")])
def test_a_year_that_cannot_be(days):
    with pytest.raises(pr.InputError, match="days_per_year"):
        Calendar(days)


def test_working_days_in_the_year_alone_are_doubted_only_beside_weeks():
    assert Calendar(250).assumptions({"week", "year"})[0].option == ("days_per_week", None)
    assert not Calendar(250).assumptions({"day", "year"})
    assert not Calendar(250, 5).assumptions({"week", "year"})
