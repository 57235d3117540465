"""A sales log: every product's orders and returns over one period."""

import datetime
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError, Message, PyrecoverWarning
from pyrecover.files._rows import spread_evenly
from pyrecover.files.readers.keys import SEPARATOR, SOLE_PRODUCT, finder, loose_code
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import SettingsLike, load_settings
from pyrecover.model.problem import Floats
from pyrecover.simulation.history import History

Integers: TypeAlias = NDArray[np.int64]
#: A date, or its text, such as "2025-03-31".
Day: TypeAlias = datetime.date | str

WEEK = 7

# A period's total is spread over at most this many lines of a history.
_MOST_LINES = 2000


def as_day(name: str, value: Day) -> datetime.date:
    """The argument `name` as a date."""
    try:
        return datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(f"{name} is {value!r}. Give year-month-day, as in 2025-03-31.") from None


def key_parts(key: str, places: int = -1) -> list[str]:
    """The code and the `places` further parts of `key`."""
    return key.rsplit(SEPARATOR, places)


class UnknownSku(InputError, KeyError):
    """A KeyError too, as a mapping must raise one."""

    __str__ = InputError.__str__


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Log(Mapping[str, History]):
    """What `read_log` returns: each product's `History`, in days, by SKU.

    Print it to see which columns were taken, and which lines were left out.

    Attributes:
        since: The first day of the period.
        until: Its last day.
        notes: For each file, which columns were taken, and which lines were left out.
        left_out: How many lines are neither orders nor returns, by reason.
        messages: What may have made the figures wrong. `read_log` has issued these as warnings.
        has_returns: Whether the files record returns at all.
        faults: Beside a table of costs, what is wrong with a product's lines, by its key.
        key_columns: The headings of what the keys hold beside the SKU, as in "K-101 / North".
        period: None for order lines. For totals, "week", "month" and so on. A `History` then has
            each total spread evenly through its period.
        edges: For totals, the bounds of the periods, in days from `since`.

    Example:
        >>> log = pr.read_log("examples/sales.csv")
        >>> list(log)
        ['00123', '00124', '00310', '00455', '00502']
    """

    since: datetime.date
    until: datetime.date
    notes: tuple[str, ...]
    left_out: Mapping[str, int]
    messages: tuple[Message, ...]
    has_returns: bool
    faults: Mapping[str, str]
    skus: Sequence[str]
    #: The entries, by product and then by time. `products` holds positions in `skus`.
    products: Integers
    #: In days from the start of `since`. A total stands at the start of its period.
    times: Floats
    #: Positive for an order, and negative for returns.
    quantities: Integers
    key_columns: tuple[str, ...]
    period: str | None
    edges: Integers | None
    #: The first day on which the log shows what was sold, and the day after the last. Returns may
    #: lie outside.
    selling: tuple[int, int]
    #: The same for each product's lines of no units, which show that it was on sale. Both are
    #: equal if it has none.
    zeros: Integers

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __len__(self) -> int:
        return len(self.skus)

    def __iter__(self) -> Iterator[str]:
        return iter(self.skus)

    def __contains__(self, sku: object) -> bool:
        return sku in self._positions

    def __getitem__(self, sku: str) -> History:
        position = self._positions[self.spelling(sku)]
        own = slice(*np.searchsorted(self.products, [position, position + 1]))
        times, quantities = self.times[own], self.quantities[own]
        if self.edges is not None:
            lengths = self.edges[np.searchsorted(self.edges, times, "right")] - times
            times, quantities = spread_evenly(times, lengths, quantities, _MOST_LINES)
        return History(times, quantities, self.days, self.skus[position], self.since, "day")

    def __repr__(self) -> str:
        return f"Log({len(self):,} products, from {self.since} to {self.until})"

    def __str__(self) -> str:
        return "\n".join([*self.summary(), *map(str, self.messages)])

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {sku: position for position, sku in enumerate(self.skus)}

    @property
    def days(self) -> int:
        """The length of the period, in calendar days."""
        return (self.until - self.since).days + 1

    def day(self, number: int | np.integer) -> datetime.date:
        """The day that comes `number` days after `since`."""
        return self.since + datetime.timedelta(int(number))

    def spelling(self, sku: object) -> str:
        """The log's own code for `sku`, which may have lost or kept its leading zeros."""
        text = str(sku)
        if match := text if text in self else finder(self.skus, loose_code)(text):
            return match
        if list(self.skus) == [SOLE_PRODUCT]:
            return SOLE_PRODUCT
        raise UnknownSku(f"The log has no line for {text!r}. It has {', '.join(self.skus[:5])}...")

    def between(self, since: Day | None = None, until: Day | None = None) -> Self:
        """The part from the day `since` to the day `until`, both included.

        It never passes the log's own ends, and of totals it has only whole periods.
        """
        first, last = as_day("since", since or self.since), as_day("until", until or self.until)
        low, high = (first - self.since).days, (last - self.since).days + 1
        bounds = np.arange(self.days + 1) if self.edges is None else self.edges
        bounds = bounds[(bounds >= low) & (bounds <= high)]
        start, end = (int(bounds[0]), int(bounds[-1])) if len(bounds) else (0, 0)
        inside = (self.times >= start) & (self.times < end)
        if not inside.any():
            text = f"The log has no {self.period or 'line'} within {first} to {last}."
            raise InputError(f"{text} It runs from {self.since} to {self.until}.")
        zeros = np.clip(self.zeros, start, end) - start
        is_present = np.bincount(self.products[inside], minlength=len(self)) > 0
        is_present |= zeros[:, 1] > zeros[:, 0]
        opening, closing = (np.clip(self.selling, start, end) - start).tolist()
        return replace(
            self,
            since=self.day(start),
            until=self.day(end - 1),
            skus=[self.skus[position] for position in np.flatnonzero(is_present).tolist()],
            products=(np.cumsum(is_present) - 1)[self.products[inside]],
            times=self.times[inside] - start,
            quantities=self.quantities[inside],
            edges=None if self.edges is None else bounds - start,
            selling=(opening, closing) if closing > opening else (0, end - start),
            zeros=zeros[is_present],
        )

    def summary(self) -> list[str]:
        """What was read, as lines of text, without the warnings."""
        sold, back = (np.maximum(sign * self.quantities, 0).sum() for sign in (1, -1))
        counts = f"products {len(self):,}, units sold {sold:,}, units returned {back:,}"
        return [*self.notes, f"From {self.since} to {self.until}: {counts}."]

    def to_dict(self) -> dict[str, Any]:
        """What was read, as plain data for JSON. It does not hold the entries."""
        about = {"since": str(self.since), "until": str(self.until), "period": self.period}
        said = {"notes": list(self.notes), "warnings": list(map(str, self.messages))}
        return about | {"products": len(self), "left_out": dict(self.left_out)} | said


def read_log(
    *sources: Any,
    returns: Any = None,
    settings: SettingsLike = None,
    since: Day | None = None,
    until: Day | None = None,
    whole_period: bool = False,
    today: Day | None = None,
    costs: Costs | None = None,
    **options: Any,
) -> Log:
    """Read exports of order lines, or of totals by period, into each product's orders and returns.

    Columns are found by their headings. Returns are told by their sign, their type or status, a
    column of their own, or a file of their own. Quotations, cancelled lines and other movements of
    stock are left out. Whatever else could change a figure, and is not understood, is refused with
    the setting that would settle it.

    Args:
        *sources: Delimited text, gzipped or not; workbooks; or DataFrames of pandas or Polars.
        returns: One more of those, or a list, in which every line is a return.
        settings: The path of a settings file, or a mapping of the same shape.
        since: The first day of the period, as a date or as "2025-03-31".
        until: Its last day.
        whole_period: Every product was on sale in all that period, however quiet the log is.
        today: Lines from this day on are left out, and so are the totals of a period that is
            not over. By default it is the calendar's date.
        costs: A table of costs that has been read. The log is then keyed as its products are.
        **options: Any setting of the log, such as `drop="Status=Draft"`, `sku_column="Article"`
            or `sheet="2025"`. These win over `settings`. The manual's page on logs lists them.

    Returns:
        The `Log`, which gives a `History` for each SKU.

    Raises:
        InputError: If a file cannot be read, is over a limit, or could be read in two ways.

    Example:
        >>> log = pr.read_log("examples/sales.csv")
        >>> log.days, log["00502"].time_unit
        (364, 'day')
    """
    from pyrecover.files.readers.dates import EPOCH  # These load pandas.
    from pyrecover.files.readers.sales import Span, read_sales

    start = -np.inf if since is None else (as_day("since", since) - EPOCH).days
    end = np.inf if until is None else (as_day("until", until) - EPOCH).days + 1
    now = (as_day("today", today or datetime.date.today()) - EPOCH).days
    own = load_settings(settings, sales=options)["sales"]
    log = Log(**read_sales(sources, returns, own, Span(start, end, now, whole_period), costs))
    for message in log.messages:
        warnings.warn(PyrecoverWarning(message.text, option=message.option), stacklevel=2)
    return log
