"""What is planned for: the periods of a forecast, today's stocks and what follows, checked."""

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, Literal, TypeAlias

from pyrecover.errors import InputError, TooLargeError
from pyrecover.model.checks import finite_number, one_of, whole_number
from pyrecover.model.decisions import Control
from pyrecover.model.events import STOCKS, Stage, stage_counts
from pyrecover.model.packs import in_packs
from pyrecover.model.params import FIELD_TABLE, Params, ParamsLike, as_params, by_field
from pyrecover.model.problem import Box, Problem, as_control
from pyrecover.runtime.frames import filled_cells, is_frame, is_series

After: TypeAlias = Literal["continue", "stop"]
ENDINGS: tuple[After, ...] = ("continue", "stop")
Forecast: TypeAlias = Iterable[Mapping[str, Any]] | Any

#: Enough for five years of days, or forty of weeks.
MOST_PERIODS = 2_000
#: Stocks up to here are exact as floats, with room for sums.
_MOST_STOCK = 10**12
#: Times stay within this factor of a period's duration, so that its spans differ as floats.
_MOST_TIME_IN_DURATIONS = 1e9
_KINDS_THAT_STAY = ("lot", "stages", "batch", "limit")
#: The least that `Params` takes. It stands in for no interest where a `Problem` is needed.
_NEXT_TO_NO_INTEREST = 1e-50


@dataclass(frozen=True)
class Period:
    """A stretch of time with constant rates, prices and costs."""

    start: float
    duration: float
    #: They have an `interest_rate`, or none if there is no interest.
    params: Params
    label: str | None = None

    @property
    def end(self) -> float:
        return self.start + self.duration

    @property
    def alpha(self) -> float:
        return self.params.interest_rate or 0.0


@dataclass(frozen=True)
class Scenario:
    params: Params
    periods: tuple[Period, ...]
    after: After
    control: tuple[Control, ...]
    start: Box
    delivery_stage: int = 0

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

    @property
    def can_scrap(self) -> bool:
        return "scrapping" in self.control

    @cached_property
    def limits(self) -> tuple[int | None, int | None]:
        return self.problem(self.all_periods[0]).limits

    def problem(self, period: Period) -> Problem:
        """The steady problem with the values of `period`, which is one of this scenario's."""
        if period.start not in self._problems:
            params = period.params
            params = params if period.alpha else params.replace(interest_rate=_NEXT_TO_NO_INTEREST)
            self._problems[period.start] = Problem(params, "discounted", self.control)
        return self._problems[period.start]

    @cached_property
    def _problems(self) -> dict[float, Problem]:
        return {}

    def in_packs(self, pack: int) -> "Scenario":
        """The same, counted in packs. The start is the nearest whole number of them."""
        if pack == 1:
            return self

        def packed(period: Period) -> Period:
            params = in_packs(self.problem(period), pack).params
            return replace(period, params=params.replace(interest_rate=period.alpha or None))

        first = packed(self.all_periods[0])
        x1, x2 = ((stock + pack // 2) // pack for stock in self.start)
        return replace(
            self,
            params=first.params,
            periods=tuple(map(packed, self.periods)),
            start=self.problem(first).within_limits((x1, x2)),
        )


def scenario_of(
    params: ParamsLike,
    forecast: Forecast | None,
    *,
    start: object,
    after: object,
    control: str | Iterable[str] | None,
    delivery_stage: object,
) -> Scenario:
    """Checks all that a user gave."""
    base = as_params(_without_zero_interest(params))
    ending = one_of("after", after, ENDINGS)
    periods = _periods(_with_interest_rate(base), forecast)
    scenario = Scenario(
        base,
        periods,
        ending,
        as_control(control),
        _start(start, base),
        whole_number("delivery_stage", delivery_stage),
    )
    if not scenario.all_periods:
        raise InputError('after is "stop", but there is no forecast. Give at least one period.')
    if scenario.steady and not scenario.steady.alpha:
        where = f" in {period_name(len(periods), periods[-1].label)}" if periods else ""
        raise InputError(
            f"There is no interest{where}, so a product that continues for ever has no finite "
            'profit. Give interest_rate, or a forecast with after="stop".'
        )
    if scenario.delivery_stage >= (count := scenario.stage_shape.delivery_stage):
        has = f"only 0 to {count - 1}" if count > 1 else "no purchase lot"
        raise InputError(f"delivery_stage is {delivery_stage}, and this product has {has}.")
    return scenario


def period_name(number: int, label: object) -> str:
    return f"period {number}" if label is None else f"period {number} ({label})"


def _periods(base: Params, forecast: Forecast | None) -> tuple[Period, ...]:
    if forecast is None:
        return ()
    if is_frame(forecast):
        table: Any = forecast
        rows: Iterable[Any] = (row for _, row in table.astype(object).iterrows())
    elif isinstance(forecast, Iterable) and not isinstance(forecast, str | bytes | Mapping):
        rows = forecast
    else:
        raise InputError(
            f"forecast is a {type(forecast).__name__}. Give a DataFrame, or a list with a mapping "
            'for each period, such as [{"duration": 1, "demand_rate": 20}].'
        )
    given = list(islice(rows, MOST_PERIODS + 1))
    if len(given) > MOST_PERIODS:
        count = f"{len(forecast):,}" if isinstance(forecast, Sized) else "too many"
        raise TooLargeError(
            f"The forecast has {count} periods, and the limit is {MOST_PERIODS:,}. Join "
            "neighbouring periods into longer ones."
        )
    periods: list[Period] = []
    for number, row in enumerate(given, 1):
        values = filled_cells(row) if is_series(row) else row
        label = values.get("label") if isinstance(values, Mapping) else None
        try:
            period = _period(base, values, periods[-1].end if periods else 0.0)
        except InputError as error:
            raise InputError(f"In {period_name(number, label)} of the forecast: {error}") from None
        periods.append(period)
    return tuple(periods)


def _period(base: Params, values: object, start: float) -> Period:
    if not isinstance(values, Mapping):
        raise InputError(f"it is {values!r}. Give a mapping with a duration, and any new values.")
    given = {name: value for name, value in values.items() if value is not None}
    label = given.pop("label", None)
    length = given.pop("duration", None)
    changes = by_field(given)
    if length is None:
        raise InputError("duration is missing. Give its length, in the unit of time of the rates.")
    duration = finite_number("duration", length)
    if duration <= 0:
        raise InputError(f"duration is {length}. Give a positive time.")
    if start > _MOST_TIME_IN_DURATIONS * duration or not 1e-50 <= duration <= 1e50:
        raise InputError(f"duration is {length}, which is out of all scale at the time {start:g}.")
    if "discount_factor" in changes:
        raise InputError("discount_factor is per transition. Give interest_rate for a period.")
    is_free = changes.get("interest_rate") == 0
    params = base.replace(**(changes | {"interest_rate": None} if is_free else changes))
    for name in changes:
        old, new = getattr(base, name), getattr(params, name)
        if FIELD_TABLE[name].kind in _KINDS_THAT_STAY and new != old:
            raise InputError(
                f"{name} is {new}, but lots, stages, batches and limits do not change with time. "
                "Give it in the parameters."
            )
    return Period(start, duration, params, None if label is None else str(label))


def _without_zero_interest(params: ParamsLike) -> ParamsLike:
    """`Params` has no rate of zero, but a product that stops may."""
    values = filled_cells(params) if is_series(params) else params
    if not isinstance(values, Mapping):
        return params
    return {k: v for k, v in by_field(values).items() if k != "interest_rate" or v != 0}


def _with_interest_rate(params: Params) -> Params:
    """A discount factor is converted once, so that interest does not move with the rates."""
    return params.replace(interest_rate=params.alpha) if params.discount_factor else params


def _start(start: object, params: Params) -> Box:
    is_pair = isinstance(start, Iterable) and not isinstance(start, str | bytes | Mapping)
    stocks = list(islice(start, 3)) if is_pair else []  # type: ignore[call-overload]
    if len(stocks) != len(STOCKS):
        raise InputError(
            f"start is {start!r}. Give the serviceable units and the returns on hand, as (12, 40)."
        )
    x1, x2 = (whole_number(f"start's x{axis}", x) for axis, x in enumerate(stocks, 1))
    for stock, held in zip(STOCKS, (x1, x2), strict=True):
        limit = stock.limit(params)
        if limit is not None and held > limit:
            raise InputError(
                f"start is ({x1}, {x2}), which is above {stock.limit_field} ({limit}) as period 1 "
                "begins. Give stocks within the limit, or raise it."
            )
        if held > _MOST_STOCK:
            raise TooLargeError(f"start is ({x1}, {x2}). The limit is {_MOST_STOCK:,} units.")
    return x1, x2
