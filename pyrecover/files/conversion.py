"""Bringing figures from a file, a log, flags and the example to one unit of time."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.figures import Figure, FigureReader, read_flags
from pyrecover.files.inputs import Inputs, Reading, flag_of
from pyrecover.files.numerals import distinct_currencies
from pyrecover.model.params import DISCOUNT_FIELDS, FIELDS, Params, checked_value
from pyrecover.model.units import Calendar, has_time, unit_words

Figures = Mapping[str, Figure]

#: Bare figures follow its unit of time.
DEMAND = "demand_rate"
_EXAMPLE = "--example"
_PLACES_NAMED = 3
_TIMED = frozenset(filter(has_time, FIELDS))


class Overlay:
    """What is laid over a file's figures, and under them."""

    def __init__(self, reading: Reading) -> None:
        self._supplied = reading.supplied
        self.flags, self.readers = read_flags(reading.shared)
        if all(field in self.flags for field in DISCOUNT_FIELDS):
            raise InputError("Both --discount-factor and --interest-rate are given. Give only one.")
        self.defaults = {field: Figure(x, _EXAMPLE) for field, x in reading.defaults.items()}

    def supplied(self, sku: str | None) -> dict[str, Figure]:
        if not (source := self._supplied) or (found := source.match(sku)) is None:
            return {}
        return {
            field: Figure(
                checked_value(field, value),
                source.origin,
                source.time_unit if has_time(field) else None,
            )
            for field, value in source.by_sku[found].items()
        }


def with_rivals(fields: Iterable[str]) -> set[str]:
    """`fields` and what they replace: either way to discount replaces the other."""
    given = set(fields)
    return given.union(DISCOUNT_FIELDS) if given.intersection(DISCOUNT_FIELDS) else given


def laid_over(base: Figures, top: Figures) -> dict[str, Figure]:
    replaced = with_rivals(top)
    return {field: x for field, x in base.items() if field not in replaced} | dict(top)


class Converter:
    """Chooses the one unit of time for a set of products, and makes their `Inputs`."""

    def __init__(
        self,
        products: Iterable[Figures],
        file_units: set[str | None],
        readers: Sequence[FigureReader],
        reading: Reading,
    ) -> None:
        """`file_units` are what the file says it is in, or else the units of its own demand."""
        self._calendar = reading.calendar
        self.notices = [notice for reader in readers for notice in reader.notices]
        found = dict.fromkeys(
            (field, figure.place, figure.time_unit)
            for figures in products
            for field, figure in figures.items()
            if field in _TIMED
        )
        self._bare = list(dict.fromkeys(place for _, place, unit in found if not unit))
        #: The first place that states each unit.
        self._stated: dict[str, str] = {}
        for _, place, unit in found:
            if unit:
                self._stated.setdefault(unit, place)
        #: The units that demand is stated in, each with a place.
        self._of_demand = {unit: place for f, place, unit in found if unit and f == DEMAND}
        self.time_unit = reading.time_unit or self._choose(file_units)
        self._check_conversion(readers)
        self._origins: dict[tuple[tuple[str, str, str | None], ...], dict[str, str]] = {}
        self._factor = cache(self._calendar.factor)

    def inputs(
        self, figures: Figures, name: str | None, sku: str | None, notices: Iterable[str] = ()
    ) -> Inputs:
        """One product in the common unit. Raises `InputError` if it is not legal."""
        currencies = {figure.currency for figure in figures.values() if figure.currency}
        if len(currencies) > 1 and len(mixed := distinct_currencies(currencies)) > 1:
            raise InputError(
                f"It mixes {' and '.join(mixed)}. Convert all amounts to one currency."
            )
        values: dict[str, Any] = {
            field: x.value * self._factor(field, x.time_unit, self.time_unit)
            if x.time_unit and self.time_unit
            else x.value
            for field, x in figures.items()
        }
        params = Params(**values)
        sources = tuple((field, x.place, x.time_unit) for field, x in figures.items())
        if sources not in self._origins:  # most rows share theirs
            self._origins[sources] = {source[0]: self._origin(*source) for source in sources}
        origins = self._origins[sources]
        return Inputs(params, name, self.time_unit, origins, tuple(notices), self._calendar, sku)

    def _origin(self, field: str, place: str, unit: str | None) -> str:
        if not unit or unit == self.time_unit:
            return place
        return f"{place}, converted from {unit_words(field, unit).removeprefix('in ')}"

    def _choose(self, file_units: set[str | None]) -> str | None:
        if len(file_units) == 1 and None not in file_units:
            return next(iter(file_units))
        if not self._stated:
            return None
        unit = next(iter(self._of_demand or self._stated))
        if not self._bare:
            return unit
        more = " and others" if len(self._bare) > _PLACES_NAMED else ""
        bare = ", ".join(self._bare[:_PLACES_NAMED]) + more
        if len(self._of_demand or self._stated) > 1:
            stated = " and ".join(f"{x} in {place}" for x, place in self._stated.items())
            raise InputError(
                f"No unit of time is given for {bare}, while others differ: {stated}. Say what "
                f"the bare figures are in, as in --time-unit {unit}."
            )
        # Flags that are typed together follow the demand among them, as columns do.
        if not {*self._bare, self._of_demand.get(unit)} <= set(map(flag_of, FIELDS)):
            self.notices.append(
                f"All rates are taken per {unit}, the unit of {self._stated[unit]}, since none is "
                f"given for {bare}. Say what those are in with --time-unit."
            )
        return unit

    def _check_conversion(self, readers: Sequence[FigureReader]) -> None:
        units = {*self._stated, self.time_unit or ""} - {""}
        for reader in readers:
            if reader.has_unknown_time and units:
                raise InputError(
                    f"The unit of time in {reader.place} is not understood, so it cannot be "
                    f"converted. Write it as day, week, month or year."
                )
        if len(units) > 1:
            self.notices += self._calendar.doubts(units)
            if self._calendar == Calendar() and any(reader.in_working_days for reader in readers):
                self.notices.append(
                    "Some figures are in working days, but a week counts as 7 days and a year as "
                    "365. Give --days-per-week and --days-per-year."
                )
