"""What the readers are told, and what they hand on for each product."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pyrecover.errors import PyrecoverWarning
from pyrecover.files.keys import SOLE_PRODUCT, loose_sku
from pyrecover.files.numerals import Mark
from pyrecover.model.params import Params
from pyrecover.model.units import Calendar


@dataclass(frozen=True, slots=True)
class Inputs:
    """One product as it was read, with every figure in one unit of time."""

    params: Params
    name: str | None = None
    #: None if nothing named a unit, so that all figures share an unknown one.
    time_unit: str | None = None
    #: Where each parameter came from, as in "column G (Storage), converted from per year".
    origins: Mapping[str, str] = field(default_factory=dict)
    #: What may have been misread, or is surely not meant.
    notices: tuple[str, ...] = ()
    calendar: Calendar = field(default_factory=Calendar)
    sku: str | None = None
    #: Lines that tell the origins, where they are not plain to see. A catalogue has its own.
    provenance: tuple[str, ...] = ()
    #: What to look up in a log, if that is more than the SKU.
    log_key: str | None = None


@dataclass(frozen=True)
class Supplied:
    """Parameters that come from elsewhere, such as rates estimated from a log."""

    by_sku: Mapping[str, Mapping[str, float]]
    time_unit: str
    origin: str = "the log"
    #: The headings of what the keys hold beside the SKU.
    key_columns: tuple[str, ...] = ()

    @cached_property
    def fields(self) -> set[str]:
        return {name for values in self.by_sku.values() for name in values}

    def match(self, sku: str | None) -> str | None:
        """The SKU here that `sku` stands for, also if a spreadsheet dropped its leading zeros."""
        if len(self.by_sku) == 1 and SOLE_PRODUCT in self.by_sku:
            return SOLE_PRODUCT
        if sku is None or sku in self.by_sku:
            return sku
        return self._by_loose_sku.get(loose_sku(sku))

    @cached_property
    def _by_loose_sku(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for sku in self.by_sku:
            found[loose_sku(sku)] = None if loose_sku(sku) in found else sku
        return found


def one_line(text: str) -> str:
    """`text` fit for a title: without line breaks, control characters or a terminal's colours."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize(
            "NFC", re.sub(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\x7f]", "", text)
        )
    return " ".join(text.split())


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file, and what to add to it.

    A parameter comes from `shared`, or else `supplied`, or else the file, or else `defaults`.
    """

    #: The values of flags, as numbers or as typed. They hold for every row.
    shared: Mapping[str, float | str] = field(default_factory=dict)
    supplied: Supplied | None = None
    #: These stand in for the columns that a table lacks, and never for an empty cell.
    defaults: Mapping[str, float] = field(default_factory=dict)
    #: The unit of figures that name none, and of the results.
    time_unit: str | None = None
    calendar: Calendar = field(default_factory=Calendar)
    #: The heading of a parameter's column, or of "sku", where the user names it.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: Whether the lot is yet to be chosen, so that the terms of purchase count without one.
    buying: bool = False
    needs_interest: bool = True
    sheet: str | None = None
    decimal: Mark | None = None
    encoding: str | None = None


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def warn_of(notices: Iterable[str]) -> None:
    for notice in notices:
        warnings.warn(notice, PyrecoverWarning, stacklevel=3)
