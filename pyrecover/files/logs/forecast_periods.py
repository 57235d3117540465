"""A forecast: for each product, what each of the coming periods brings."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pyrecover.files.inputs import Supplied


class DatedPeriod(NamedTuple):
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
class Forecast(Mapping[str, tuple[DatedPeriod, ...]]):
    """Each product's periods, in order, by its key. One that the file lacks is left out."""

    by_key: Mapping[str, tuple[DatedPeriod, ...]]
    #: The headings of what the keys hold beside the SKU.
    key_columns: tuple[str, ...]
    #: For the parameters among `values` that state one, their unit of time.
    time_units: Mapping[str, str]
    #: By key, what is wrong with one product's figures. Its periods have 0 for a figure below
    #: zero, and None for one that is no number.
    faults: Mapping[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.by_key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_key)

    def __getitem__(self, key: str) -> tuple[DatedPeriod, ...]:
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
