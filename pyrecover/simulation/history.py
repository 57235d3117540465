"""One product's orders and returns, as they happened."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number
from pyrecover.model.problem import Floats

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
        times, quantities = _checked_times(times), _checked_quantities(quantities)
        if len(times) != len(quantities):
            raise InputError(
                f"There are {len(times):,} times and {len(quantities):,} quantities. "
                "Give one of each for every line."
            )
        last = float(times[-1]) if len(times) else 0.0
        duration = last if duration is None else finite_number("duration", duration)
        if duration <= 0 or duration < last:
            raise InputError(
                f"duration is {duration:g}. Give a positive time that reaches the last line, "
                f"at {last:g}."
            )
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
            raise InputError(
                f"The period is from {since:g} to {until:g}. Give a part of the history, which "
                f"runs from 0 to {self.duration:g}."
            )
        inside = (self.times >= since) & ((self.times < until) | (until == self.duration))
        return replace(
            self,
            times=self.times[inside] - since,
            quantities=self.quantities[inside],
            duration=until - since,
            origin=None if since else self.origin,
        )


def periods(time_unit: str | None) -> str:
    """What follows a number: "weeks", "periods of 4 weeks" or "units of time"."""
    if not time_unit:
        return "units of time"
    return f"periods of {time_unit}" if " " in time_unit else f"{time_unit}s"


def _checked_times(given: ArrayLike) -> Floats:
    times = _numbers("times", given)
    if (early := np.diff(times, prepend=0.0) < 0).any():
        line = int(early.argmax())
        raise InputError(f"times[{line}] is {times[line]:g}. Give times that ascend from 0.")
    return times


def _checked_quantities(given: ArrayLike) -> NDArray[np.int64]:
    units = _numbers("quantities", given)
    if (unfit := (units != np.rint(units)) | (abs(units) > LARGEST_QUANTITY)).any():
        line = int(unfit.argmax())
        raise InputError(
            f"quantities[{line}] is {units[line]:g}. Give whole units, at most "
            f"{LARGEST_QUANTITY:.0e} in a line."
        )
    return units.astype(np.int64)


def _numbers(name: str, given: ArrayLike) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:  # rows of different lengths
        array = np.empty(())
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise InputError(f"{name} is not a list of numbers. Give one number for each line.")
    if not (finite := np.isfinite(array)).all():
        line = int(finite.argmin())
        raise InputError(f"{name}[{line}] is {array[line]}. Give a finite number.")
    return array.astype(np.float64) + 0.0  # turns -0.0 into 0.0
