"""One product's orders and returns, as they happened."""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number
from pyrecover.model.problem import Flags, Floats

#: Millions of lines of this size still add up within 64 bits.
LARGEST_QUANTITY = 10**12


@dataclass(frozen=True, eq=False, init=False, repr=False)
class History:
    """One product's log. Lines with the same time happen in the order in which they stand.

    Args:
        times: When each line happened, from 0 and ascending, in the parameters' unit of time.
        quantities: Whole units: positive for an order, and negative for returns.
        duration: The length of the period that the log covers. By default, up to its last line.
        sku: The product's code.
        origin: The date or the moment of time 0.
        time_unit: The name of the unit of time, such as "day".

    Raises:
        InputError: If the times are out of order or outside the period, a quantity is not a whole
            number, or there are not as many quantities as times.

    Example:
        >>> pr.History([0.5, 2, 6], [3, -1, 4], 7, time_unit="day")
        History(7 units ordered and 1 returned, in 3 lines over 7 days)
    """

    times: Floats
    quantities: NDArray[np.int64]
    duration: float
    sku: str | None
    origin: datetime.date | None
    time_unit: str | None

    def __init__(
        self,
        times: ArrayLike,
        quantities: ArrayLike,
        duration: float | None = None,
        sku: str | None = None,
        origin: datetime.date | None = None,
        time_unit: str | None = None,
    ) -> None:
        times, units = _numbers("times", times), _numbers("quantities", quantities)
        if len(times) != len(units):
            raise InputError(f"There are {len(times):,} times and {len(units):,} quantities.")
        _require("times", times, np.diff(times, prepend=0.0) >= 0, "times that ascend from 0")
        is_whole = (units == np.rint(units)) & (abs(units) <= LARGEST_QUANTITY)
        _require("quantities", units, is_whole, f"whole units, at most {LARGEST_QUANTITY:.0e}")
        quantities = units.astype(np.int64)
        last = float(times[-1]) if len(times) else 0.0
        duration = last if duration is None else finite_number("duration", duration)
        if duration <= 0 or duration < last:
            raise InputError(f"duration is {duration:g}. Give a positive time, {last:g} or more.")
        times.flags.writeable = quantities.flags.writeable = False
        vars(self).update(times=times, quantities=quantities, duration=duration)
        vars(self).update(sku=sku, origin=origin, time_unit=time_unit)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        product = "" if self.sku is None else f"{self.sku}: "
        return (
            f"History({product}{self.units_ordered:,} units ordered and {self.units_returned:,} "
            f"returned, in {len(self):,} lines over {self.length_in_words})"
        )

    @property
    def length_in_words(self) -> str:
        """The duration with its unit, such as "365 days"."""
        return f"{self.duration:,.6g} {periods(self.time_unit)}"

    @cached_property
    def units_ordered(self) -> int:
        """The units that customers asked for."""
        return int(self.quantities[self.quantities > 0].sum())

    @cached_property
    def units_returned(self) -> int:
        """The units that came back."""
        return -int(self.quantities[self.quantities < 0].sum())

    def between(self, since: float = 0.0, until: float | None = None) -> Self:
        """The lines from `since` to before `until`, or to the end, with `since` as time 0.

        The part has no `origin` unless it starts at 0, as the length of a unit of time is not
        known here. Give it one with `dataclasses.replace`.
        """
        since = finite_number("since", since)
        until = self.duration if until is None else finite_number("until", until)
        if not 0 <= since < until <= self.duration:
            raise InputError(f"Give a period within the history, from 0 to {self.duration:g}.")
        inside = (self.times >= since) & ((self.times < until) | (until == self.duration))
        times, origin = self.times[inside] - since, None if since else self.origin
        part = times, self.quantities[inside], until - since
        return type(self)(*part, self.sku, origin, self.time_unit)


def periods(time_unit: str | None) -> str:
    """What follows a number: "weeks", "periods of 4 weeks" or "units of time"."""
    if not time_unit:
        return "units of time"
    return f"periods of {time_unit}" if " " in time_unit else f"{time_unit}s"


def _numbers(name: str, given: ArrayLike) -> Floats:
    with suppress(ValueError):  # NumPy refuses rows of different lengths.
        array = np.asarray(given)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            return array.astype(np.float64) + 0.0  # This turns -0.0 into 0.0.
    raise InputError(f"{name} is not a list of numbers. Give one number for each line.")


def _require(name: str, values: Floats, is_legal: Flags, remedy: str) -> None:
    for line in np.flatnonzero(~(is_legal & np.isfinite(values))):
        raise InputError(f"{name}[{line}] is {values[line]:g}. Give {remedy}.")
