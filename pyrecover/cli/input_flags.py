"""The flags that give a product, and those that say how to read a sales log."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from cyclopts import Group, Parameter

from pyrecover.cli.flags import NUMBER, ProblemFlags
from pyrecover.cli.output import tell
from pyrecover.errors import InputError, Message, PyrecoverWarning
from pyrecover.files.readers.log import Log, read_log
from pyrecover.files.readers.product import Product, is_table, read_product
from pyrecover.files.readers.settings import (
    Mark,
    NeedsSetting,
    Settings,
    Sign,
    Totals,
    load_settings,
)
from pyrecover.model import units
from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.model.plausibility import doubts

_PRODUCT = Group(
    "Product",
    help='A figure may have its unit, as in "12 per week", "10% per year" or "3 days".',
    sort_key=1,
)
_PLANT = Group("Plant: batches, yield, outside purchase, steadier times and limits", sort_key=1.1)
_TABLES = Group("Units and tables", sort_key=1.2)
_LOG = Group("Sales log (a settings file can say all this, and more)", sort_key=8)

# What flags may give beside the fields of `Params`.
_STAND_INS = {
    "unit_cost": "Cost of one new unit, whether it is made or bought.",
    "holding_rate": "Yearly cost of holding stock, as a share of its value, interest included.",
}

_Flags = TypeVar("_Flags", bound=type)
_Several = Annotated[tuple[str, ...], Parameter(show_default=False)]
_PERIOD = ("returns", "since", "until", "whole_period")


def _with_a_flag_for_each_field(cls: _Flags) -> _Flags:
    """Their values stay text, to be read as a file's are. A fee starts with a hyphen."""
    for name, help in ({name: x.help for name, x in FIELD_TABLE.items()} | _STAND_INS).items():
        is_usual = name in _STAND_INS or FIELD_TABLE[name].feature == "paper"
        group = _PRODUCT if is_usual else _PLANT
        flag = Parameter(help=help, group=group, allow_leading_hyphen=True)
        cls.__annotations__[name] = Annotated[str | None, flag]
        setattr(cls, name, None)
    return cls


class Inputs(NamedTuple):
    """One product, ready to be solved."""

    params: Params
    name: str | None
    time_unit: str | None
    calendar: units.Calendar
    origins: Mapping[str, str]
    #: What may have been misread, or is surely not meant. These have been issued as warnings.
    warnings: tuple[Message, ...]


@Parameter(name="*")
@dataclass(kw_only=True)
@_with_a_flag_for_each_field
class ParamFlags:
    example: Annotated[bool, Parameter(group=_PRODUCT)] = False
    """Start from the example in Kim (2007)."""
    sku: Annotated[str | None, Parameter(group=_PRODUCT)] = None
    """Take this product's row of a table."""
    time_unit: Annotated[str | None, Parameter(group=_TABLES)] = None
    """The unit of figures that name none, and of the results: day, week, month, year..."""
    days_per_year: Annotated[float, NUMBER, Parameter(group=_TABLES)] = units.DAYS_PER_YEAR
    """For converting units. A month is a twelfth of a year."""
    days_per_week: Annotated[float, NUMBER, Parameter(group=_TABLES)] = units.DAYS_PER_WEEK
    """For converting units, if a day means a working day."""
    column: Annotated[_Several, Parameter(group=_TABLES)] = ()
    """The heading of a parameter's column, or the SKU's, as in --column price="Net EUR"."""
    sheet: Annotated[str | None, Parameter(group=_TABLES)] = None
    """The sheet to read, if a workbook has several with products."""
    decimal: Annotated[Mark | None, Parameter(group=_TABLES)] = None
    """The decimal mark, if the file does not show it."""
    encoding: Annotated[str | None, Parameter(group=_TABLES)] = None
    """The code page of a text file that is not Unicode, such as cp1252."""

    def given(self) -> dict[str, str]:
        """The figures that flags state, as typed."""
        typed = {name: getattr(self, name) for name in (*FIELD_TABLE, *_STAND_INS)}
        return {name: text for name, text in typed.items() if text is not None}

    @property
    def calendar(self) -> units.Calendar:
        return units.Calendar(self.days_per_year, self.days_per_week)

    def table_settings(self) -> dict[str, Any]:
        """What these flags add to the settings of the costs."""
        named = {name: getattr(self, name) for name in ("sheet", "decimal", "encoding")}
        return named | {"columns": self.column}

    def reading(self, settings: Settings | None = None) -> dict[str, Any]:
        """The keyword arguments of `read_costs` and `read_product`."""
        return {
            "sku": self.sku,
            "given": self.given(),
            "defaults": Params.example().to_dict() if self.example else {},
            "time_unit": self.time_unit,
            "calendar": self.calendar,
            "settings": load_settings(settings, costs=self.table_settings()),
        }

    def product(self, file: Path | None, settings: Settings | None = None) -> Product:
        """The product of `file` or the example, with the flags laid over it."""
        if file is not None and self.example and not is_table(file, self.sku):
            raise InputError(f"Both {file} and --example are given. Give only one.")
        if file is None and not self.example and not self.given():
            raise InputError(
                "No parameters are given. Name a TOML or JSON file or a table, or use --example "
                "or flags such as --demand-rate."
            )
        if file is None or not is_table(file, self.sku):
            return read_product(file, **self.reading(settings))
        from pyrecover.files.readers.costs import read_row  # This loads pandas.

        try:
            return read_row(file, **self.reading(settings))
        except NeedsSetting as error:
            if settings is not None:
                raise
            text = f"{error.problem} Use --column, --sheet or --decimal, or change the table."
            raise InputError(text) from None

    def inputs(
        self,
        source: Product | Path | None,
        problem: ProblemFlags | None,
        *,
        rates: Mapping[str, float] | None = None,
        buying: bool = False,
    ) -> Inputs:
        """The parameters of a product or its file, with any `rates` from a log.

        Tells which columns were taken, and warns of what is doubtful. With `buying`, the lot is
        yet to be chosen.
        """
        product = source if isinstance(source, Product) else self.product(source)
        params, unit = product.params(rates), product.time_unit
        aim: Any = {"criterion": problem.criterion, "control": problem.controls} if problem else {}
        found = doubts(params, time_unit=unit, calendar=self.calendar, buying=buying, **aim)
        messages = [*product.messages, *found]
        for message in messages:
            if message.severity == "note":
                tell(message)
            else:
                warnings.warn(PyrecoverWarning(message.text, option=message.option), stacklevel=2)
        issued = tuple(message for message in messages if message.severity != "note")
        name = product.name or None
        return Inputs(params, name, unit, self.calendar, product.origins, issued)


@Parameter(name="*", group=_LOG)
@dataclass(kw_only=True)
class LogFlags:
    settings: Path | None = None
    """A TOML file that says how to read all the inputs, as in drop = "Status=Draft"."""
    returns: Annotated[tuple[Path, ...], Parameter(show_default=False)] = ()
    """A file in which every line is a return. Repeat it for several."""
    returns_sheet: str | None = None
    """The sheet of a workbook in which every line is a return."""
    since: str | None = None
    """The first day of the period, as in 2025-01-01."""
    until: str | None = None
    """Its last day."""
    whole_period: bool = False
    """Every product was on sale in all that period, however quiet the log is."""
    keep: _Several = ()
    """Count only these lines, as in Status=Shipped,Paid or "Amount>0". * is any text."""
    drop: _Several = ()
    """Leave out these lines."""
    returns_where: _Several = ()
    """These lines are returns."""
    came_back_where: _Several = ()
    """These lines are sales, whose units all came back."""
    sku_column: _Several = ()
    """The heading of the products' codes, or none if all lines are of one product."""
    returned_column: _Several = ()
    """The heading of the units that came back, beside those sold."""
    pack_column: _Several = ()
    """The heading of the units in a pack, where quantities count packs."""
    unit_sizes: _Several = ()
    """The same by the name in a column of units, as in CS=12,PAL=480."""
    key_columns: _Several = ()
    """Columns whose values are kept apart, as in Plant,Channel."""
    distinct_by: _Several = ()
    """A product's lines that agree in these columns count once, as in Order,Line."""
    fill_down: _Several = ()
    """A column in which an empty cell means the same as the one above."""
    ignore: _Several = ()
    """A column or a sheet that does not matter."""
    totals: Totals | None = None
    """Lines are totals for this period, if the dates do not show it. none says they are orders."""
    sales_sign: Sign | None = None
    """The sign of the quantity in a sale, if the lines do not show it."""
    reversal_minutes: float | None = None
    """Leave out an order that is taken back in full within this time: 60 by default."""

    @property
    def files(self) -> list[Path]:
        """What is read, and so must not be written."""
        return [*self.returns, *filter(None, [self.settings])]

    def settings_with(self, costs: Mapping[str, Any] | None = None) -> Settings:
        """The settings file, with these flags and those of the `costs` laid over it."""
        names = {flag.name for flag in fields(LogFlags)} - {"settings", *_PERIOD}
        # What the flags say of the marks and the encoding of the costs holds for today's files too.
        spelling = {name: (costs or {}).get(name) for name in ("decimal", "encoding")}
        sections = dict.fromkeys(("stock", "orders", "forecast"), spelling)
        sales = {name: getattr(self, name) for name in names}
        return load_settings(self.settings, costs=costs or {}, sales=sales, **sections)

    def read(self, paths: tuple[Path, ...], **options: Any) -> Log:
        """Read the log with `read_log`, and tell what was taken and left out."""
        period = {name: getattr(self, name) for name in _PERIOD}
        log = read_log(*paths, settings=self.settings_with(), **period, **options)
        tell("\n".join(log.summary()))
        return log


#: Stand-ins for flags that were left out.
NO_PARAMS, NO_LOG_FLAGS = ParamFlags(), LogFlags()
