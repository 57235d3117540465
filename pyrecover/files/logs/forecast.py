"""A forecast: for each product, what each of the coming periods brings."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pyrecover.files.inputs import Supplied, warn_of
from pyrecover.files.keys import SharedKeys
from pyrecover.files.logs.options import Reading
from pyrecover.files.text import PathLike
from pyrecover.runtime.polars_guard import with_polars


class Period(NamedTuple):
    start: datetime.date
    #: The day after its last.
    end: datetime.date
    #: The units in the whole period. None if the file does not give them.
    demand: float | None
    returns: float | None
    #: The parameters that other columns give, such as the price.
    values: Mapping[str, float]

    @property
    def days(self) -> int:
        return (self.end - self.start).days


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast(Mapping[str, tuple[Period, ...]]):
    """Each product's periods, in order and without gaps, by its key."""

    by_key: Mapping[str, tuple[Period, ...]]
    #: The headings of what the keys hold beside the SKU.
    key_columns: tuple[str, ...]
    #: For the parameters among `values` that state one, their unit of time.
    time_units: Mapping[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.by_key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_key)

    def __getitem__(self, key: str) -> tuple[Period, ...]:
        return self.by_key[key]

    def match(self, key: str | None) -> str | None:
        """The key here that a table's `key` stands for, if there is one."""
        return self._keys.match(key)

    def summary(self) -> list[str]:
        """What was read, as lines of text, without the warnings."""
        return list(self.notes)

    @cached_property
    def _keys(self) -> Supplied:
        return Supplied({key: {} for key in self}, "day")


def read_forecast(
    source: Any,
    *,
    shared_keys: SharedKeys | None = None,
    settings: PathLike | None = None,
    **options: Any,
) -> Forecast:
    """Read totals by period, as `read_log` does and with its options, but of the time ahead.

    Units need not be whole, and columns that are named as parameters give those for each period.
    """
    reading = Reading.of(options, settings, shared_keys=shared_keys, is_forecast=True)
    forecast = with_polars(_read, source, reading)
    warn_of(forecast.warnings)
    return forecast


def _read(source: Any, reading: Reading) -> Forecast:
    from pyrecover.files.logs.forecast_lines import forecast_of  # loads Polars

    return forecast_of(source, reading)
