"""The flags that say how to read a sales log."""

import re
import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.cli.flags import ParamFlags
from pyrecover.cli.output import tell
from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.estimation.records import Records
from pyrecover.files.inputs import warn_of
from pyrecover.files.logs.days import DateOrder
from pyrecover.files.logs.log import Log
from pyrecover.files.logs.options import COMMA_LISTS, REVERSAL_MINUTES, Sign, Totals
from pyrecover.files.logs.read import read_log
from pyrecover.files.numerals import Mark

_PERIOD = Group("Sales log", sort_key=0.6)
_MEANING = Group("What the log's lines mean (a warning says when one is needed)", sort_key=7.9)
_READING = Group("Reading the log (what it does not show by itself)", sort_key=8)

_Files = Annotated[tuple[Path, ...], Parameter(group=_PERIOD, show_default=False)]
_Names = Annotated[tuple[str, ...], Parameter(group=_READING, show_default=False)]
_Rules = Annotated[tuple[str, ...], Parameter(group=_MEANING, show_default=False)]
DayFlag = Annotated[str | None, Parameter(group=_PERIOD)]
_Text = Annotated[str | None, Parameter(group=_READING)]
_Mark = Annotated[Mark | None, Parameter(group=_READING)]

# Where a table of costs is read too, the plain flags are the table's.
_SHARED_WITH_TABLES = ("sheet", "decimal", "encoding")
_MENTION = re.compile(rf"(--)({'|'.join(_SHARED_WITH_TABLES)})\b|\b(decimal|sheet)(?==)")


@dataclass(kw_only=True)
class _Common:
    returns: _Files = ()
    """A file in which every line is a return. Repeat it for several."""
    since: DayFlag = None
    """The first day of the period, as in 2025-01-01."""
    until: DayFlag = None
    """Its last day."""
    whole_period: Annotated[bool, Parameter(group=_PERIOD)] = False
    """Every product was on sale in all that period, however quiet the log is."""
    settings: Annotated[Path | None, Parameter(group=_PERIOD)] = None
    """A TOML file with flags for reading the log, as in drop = "Status=Draft"."""
    keep: _Rules = ()
    """Count only these lines, as in Status=Shipped,Paid or "Amount>0". * is any text."""
    drop: _Rules = ()
    """Leave out these lines."""
    returns_where: _Rules = ()
    """These lines are returns."""
    came_back_where: _Rules = ()
    """These lines are sales, whose units all came back."""
    returned_column: _Rules = ()
    """The heading of the units that came back, beside those sold."""
    pack_column: _Rules = ()
    """The heading of the units in a pack, where quantities count packs."""
    unit_sizes: _Rules = ()
    """The same by the name in a column of units, as in CS=12,PAL=480."""
    key_columns: _Rules = ()
    """Columns whose values are kept apart, as in Plant,Channel."""
    distinct_by: _Rules = ()
    """A product's lines that agree in these columns count once, as in Order,Line."""
    fill_down: _Rules = ()
    """A column in which an empty cell means the same as the one above."""
    totals: Annotated[Totals | None, Parameter(group=_MEANING)] = None
    """Lines are totals for this period, if the dates do not show it. none says they are orders."""
    ignore: _Rules = ()
    """A column or a sheet that does not matter, and so brings no warning."""
    date_column: _Names = ()
    """The heading of the dates. Repeat it if the files differ."""
    sku_column: _Names = ()
    """The heading of the products' codes, or none if all are of one product."""
    quantity_column: _Names = ()
    """The heading of the quantities, or none if each line is one unit."""
    type_column: _Names = ()
    """The heading of the movement types, or none to go by the sign."""
    price_column: _Names = ()
    """The heading of the prices, by which write-offs are told, or none."""
    date_order: Annotated[DateOrder | None, Parameter(group=_READING)] = None
    """For dates such as 3/4/25, if no date in the column shows it."""
    sales_sign: Annotated[Sign | None, Parameter(group=_READING)] = None
    """The sign of the quantity in a sale."""
    sale_types: _Names = ()
    """The movement types that are sales, as in 601,621."""
    return_types: _Names = ()
    """The movement types that are returns."""
    reversal_minutes: Annotated[float, Parameter(group=_READING)] = REVERSAL_MINUTES
    """Leave out an order that is taken back in full within this time. 0 keeps them all."""
    returns_sheet: _Text = None
    """The sheet of a workbook in which every line is a return."""

    def _read(self, paths: tuple[Path, ...], **more: Any) -> Log:
        options = {field.name: getattr(self, field.name) for field in fields(_Common)}
        for name in COMMA_LISTS:
            options[name] = [word for typed in options[name] for word in typed.split(",")]
        log = read_log(*paths, **options, **more)
        tell("\n".join(log.summary()))
        return log


@Parameter(name="*")
@dataclass(kw_only=True)
class LogFlags(_Common):
    """For a command that reads logs alone."""

    sheet: _Names = ()
    """The sheet to read, if a workbook has several logs. Repeat it for several."""
    decimal: _Mark = None
    """The decimal mark, if the quantities do not show it."""
    encoding: _Text = None
    """The code page of text that is not Unicode, such as cp1252."""

    def read(self, paths: tuple[Path, ...]) -> Log:
        """Reads the log, and tells what it took and left out."""
        return self._read(paths, **{name: getattr(self, name) for name in _SHARED_WITH_TABLES})


@Parameter(name="*")
@dataclass(kw_only=True)
class LogBesideTable(_Common):
    """For a command that reads a log beside products."""

    history: _Files = ()
    """A log of orders or totals, which gives the demand and the returns. Repeat it for several."""
    log_sheet: _Names = ()
    """The sheet to read, if a workbook has several logs. Repeat it for several."""
    log_decimal: _Mark = None
    """The decimal mark, if the log's quantities do not show it."""
    log_encoding: _Text = None
    """The code page of a log that is not Unicode, such as cp1252."""

    @property
    def files(self) -> tuple[Path, ...]:
        """What is read, and so must not be written."""
        return (*self.history, *self.returns)

    def read(self, product: ParamFlags, table: Path | None) -> Log:
        """Reads the log, and tells what it took and left out.

        Plants and the like that the log shares with the `table` of costs are kept apart.
        """
        own = {name: getattr(self, f"log_{name}") for name in _SHARED_WITH_TABLES}
        if table is not None:
            own["shared_keys"] = product.shared_keys(table)
        try:
            with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):
                log = self._read(self.history, **own)
        except InputError as error:
            raise InputError(_MENTION.sub(_as_log_flag, str(error))) from None
        warn_of(_MENTION.sub(_as_log_flag, doubt) for doubt in log.warnings)
        return log


@Parameter(name="*")
@dataclass(kw_only=True)
class HistoryFlags(LogBesideTable):
    """For a command that also takes the products' rates from that log."""

    fit_until: DayFlag = None
    """Estimate up to this day, or this share such as 50%, and replay on the rest."""

    def records(
        self, product: ParamFlags, table: Path | None = None, *, ahead: bool = False
    ) -> Records | None:
        """Reads the log, and estimates. None without a log."""
        if not self.history:
            if given := [f.name for f in fields(self) if getattr(self, f.name) != f.default]:
                flag = given[0].replace("_", "-")
                raise InputError(f"--{flag} is about a sales log. Name one with --history.")
            return None
        return Records(
            self.read(product, table),
            time_unit=product.time_unit,
            calendar=product.calendar,
            fit_until=self.fit_until,
            ahead=ahead,
        )


def _as_log_flag(mention: re.Match[str]) -> str:
    return f"--log-{mention[2]}" if mention[1] else f"log_{mention[3]}"


#: Stand-ins for flags that were left out.
DETECT_ALL, NO_HISTORY = LogFlags(), HistoryFlags()
