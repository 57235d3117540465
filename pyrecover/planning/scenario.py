"""The input of a plan: a product, the periods of its forecast, and today's stocks and orders.

`scenario_of` checks all that a user gave. The rest of the package works on the `Scenario`.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice
from operator import attrgetter, mul
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pyrecover.errors import InputError, TooLargeError
from pyrecover.model.checks import finite_number, one_of, whole_number
from pyrecover.model.decisions import Control
from pyrecover.model.events import CLEARED, Stage, stage_counts
from pyrecover.model.packs import in_packs
from pyrecover.model.params import FIELD_TABLE, Params, ParamsLike, as_params, by_field
from pyrecover.model.problem import Box, Floats, Problem, as_control
from pyrecover.runtime.frames import filled_cells, is_frame, is_series
from pyrecover.simulation.system import OnOrder, as_start, open_orders
from pyrecover.solver.accounts import Period as Period

After: TypeAlias = Literal["continue", "stop"]
Forecast: TypeAlias = Iterable[Mapping[str, Any]] | Any

#: Enough for five years of days, or forty of weeks.
MOST_PERIODS = 2_000
# A period starts within this multiple of its duration, so that times within it differ as floats.
_MOST_TIME_IN_DURATIONS = 1e9
_KINDS_THAT_STAY = ("lot", "stages", "batch", "limit")


@dataclass(frozen=True)
class Scenario:
    """The arguments of `plan` that define the problem, after they have been checked."""

    params: Params
    periods: tuple[Period, ...]
    after: After
    control: tuple[Control, ...]
    start: Box
    delivery_stage: int = 0
    #: The due time and the units of each open order, if the lead time is fixed.
    on_order: tuple[tuple[float, int], ...] = ()
    rate_error: float = 0.0

    @property
    def units_on_order(self) -> int:
        return sum(units for _, units in self.on_order)

    @property
    def position(self) -> Box:
        """`start`, with the units on order added to the shelf."""
        return self.start[0] + self.units_on_order, self.start[1]

    @property
    def horizon(self) -> float:
        return self.periods[-1].end if self.periods else 0.0

    @cached_property
    def steady(self) -> Period | None:
        """The period without end that follows the forecast, unless the product stops."""
        if self.after == "stop":
            return None
        last = self.periods[-1].params if self.periods else _with_interest_rate(self.params)
        return Period(self.horizon, math.inf, last)

    @cached_property
    def all_periods(self) -> tuple[Period, ...]:
        return (*self.periods, self.steady) if self.steady else self.periods

    @cached_property
    def stage_shape(self) -> Stage:
        """A line keeps its stages through a period in which it has no rate."""
        counts = (stage_counts(period.params) for period in self.all_periods)
        return Stage(*map(max, zip(*counts, strict=True)))

    @cached_property
    def discounts(self) -> list[float]:
        """The discount factor from time 0 to the start of each period, and to the end."""
        return list(accumulate((period.discount for period in self.all_periods), mul, initial=1.0))

    def period_at(self, time: float) -> Period:
        """The period that holds `time`. After a product has stopped, that is the last one."""
        return self.all_periods[bisect_right(self.all_periods, time, key=attrgetter("start")) - 1]

    def totals(self, rates: Floats, times: Floats) -> Floats:
        """By [flow, time], the units since time 0 at these `rates`, by [period, flow]."""
        starts = np.array([period.start for period in self.all_periods])
        before = np.cumsum([0 * rates[0], *(rates[:-1] * np.diff(starts)[:, None])], axis=0)
        index = starts.searchsorted(times, "right") - 1
        units: Floats = before[index] + rates[index] * (times - starts[index])[:, None]
        return units.T

    @property
    def can_scrap(self) -> bool:
        return "scrapping" in self.control

    @property
    def first(self) -> Problem:
        """The steady problem with the values of time 0."""
        return self._problems[0.0]

    def problem(self, period: Period) -> Problem:
        """The steady problem with the values of `period`, which is one of this scenario's."""
        return self._problems[period.start]

    @cached_property
    def _problems(self) -> dict[float, Problem]:
        return {p.start: _problem(p.params, self.control) for p in self.all_periods}

    def changed(self, change: Callable[[Params], Params]) -> "Scenario":
        """The same, with `change` made to the product in every period."""
        periods = tuple(replace(period, params=change(period.params)) for period in self.periods)
        return replace(self, params=change(self.params), periods=periods)

    def in_packs(self, pack: int) -> "Scenario":
        """The same, counted in packs. The start is the nearest whole number of them."""

        def packed(p: Params) -> Params:
            interest = p.alpha if p.is_discounted else None
            return in_packs(_problem(p, ()), pack).params.replace(interest_rate=interest)

        if pack == 1:
            return self
        other = self.changed(packed)
        x1, x2 = ((stock + pack // 2) // pack for stock in self.start)
        return replace(other, start=in_packs(self.first, pack).within_limits((x1, x2)))


def scenario_of(
    params: ParamsLike,
    forecast: Forecast | None,
    start: Any = (0, 0),
    after: object = "continue",
    control: str | Iterable[str] | None = "all",
    delivery_stage: object = 0,
    on_order: OnOrder = 0,
    rate_error: float = 0.0,
) -> Scenario:
    """Check the arguments of `plan`."""
    base = as_params(_without_zero_interest(params))
    ending = one_of("after", after, get_args(After))
    periods = _periods(_with_interest_rate(base), forecast)
    orders = tuple(open_orders(on_order, base))
    stage = whole_number("delivery_stage", delivery_stage)
    if orders and not base.has_fixed_lead_time:
        stage, orders = stage or 1, ()
    chosen, stocks = as_control(control), as_start(start, base)
    scenario = Scenario(base, periods, ending, chosen, stocks, stage, orders, rate_error)
    if not scenario.all_periods:
        raise InputError('after is "stop", but there is no forecast. Give at least one period.')
    if scenario.steady and not scenario.steady.alpha:
        raise InputError('With no interest_rate, profit is endless. Give one, or after="stop".')
    stages = scenario.stage_shape.delivery_stage if base.lead_time_stages else 1
    if scenario.delivery_stage >= stages:
        has = f"only 0 to {stages - 1}" if stages > 1 else "no lead_time_stages"
        raise InputError(f"delivery_stage is {delivery_stage}, and this product has {has}.")
    return scenario


def _periods(base: Params, forecast: Forecast | None) -> tuple[Period, ...]:
    rows: Any = () if forecast is None else forecast
    if is_frame(rows):
        rows = (row for _, row in rows.astype(object).iterrows())
    if not isinstance(rows, Iterable) or isinstance(rows, str | bytes | Mapping):
        raise InputError(f"forecast is a {type(rows).__name__}. Give a list, or a DataFrame.")
    given = list(islice(rows, MOST_PERIODS + 1))
    if len(given) > MOST_PERIODS:
        raise TooLargeError(f"Too many periods: the limit is {MOST_PERIODS:,}. Join some.")
    periods: list[Period] = []
    for number, row in enumerate(given, 1):
        values = filled_cells(row) if is_series(row) else row
        try:
            periods.append(_period(base, values, periods[-1].end if periods else 0.0))
        except InputError as error:
            label = values.get("label") if isinstance(values, Mapping) else None
            name = f"period {number} ({label})" if label else f"period {number}"
            raise InputError(f"In {name} of the forecast: {error}") from None
    return tuple(periods)


def _period(base: Params, values: object, start: float) -> Period:
    if not isinstance(values, Mapping):
        raise InputError(f"it is {values!r}. Give a mapping with a duration, and any new values.")
    given = {name: value for name, value in values.items() if value is not None}
    label, length = given.pop("label", None), given.pop("duration", None)
    changes = by_field(given)
    if length is None:
        raise InputError("duration is missing. Give its length, in the unit of time of the rates.")
    duration = finite_number("duration", length)
    if not max(start / _MOST_TIME_IN_DURATIONS, 1e-50) <= duration <= 1e50:
        raise InputError(f"duration is {length}. Give a positive time, on the scale of the others.")
    if "discount_factor" in changes:
        raise InputError("discount_factor is per transition. Give interest_rate for a period.")
    if changes.get("interest_rate") == 0:
        changes["interest_rate"] = None
    params = base.replace(**changes)
    for name in changes:
        stays = FIELD_TABLE[name].kind in _KINDS_THAT_STAY
        stays |= name == "lead_time" and not base.lead_time_stages
        if stays and getattr(params, name) != getattr(base, name):
            raise InputError(f"{name} cannot change with time. Give it in the parameters.")
    if params.has_fixed_lead_time and CLEARED.worth(params) > (params.purchase_cost or 0.0):
        raise InputError("clearance_value is above purchase_cost, so buying would pay without end.")
    return Period(start, duration, params, None if label is None else str(label))


def _without_zero_interest(params: ParamsLike) -> ParamsLike:
    """`Params` has no rate of zero, but a product that stops may."""
    values = filled_cells(params) if is_series(params) else params
    if not isinstance(values, Mapping):
        return params
    return {k: v for k, v in by_field(values).items() if k != "interest_rate" or v != 0}


def _problem(p: Params, control: tuple[Control, ...]) -> Problem:
    """A `Problem` needs interest, so a product without any gets the least that is allowed."""
    return Problem(p if p.is_discounted else p.replace(interest_rate=1e-50), control=control)


def _with_interest_rate(params: Params) -> Params:
    """A discount factor is converted once, so that interest does not move with the rates."""
    return params.replace(interest_rate=params.alpha) if params.discount_factor else params
