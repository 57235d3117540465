"""One product's figures, from a row of a table, a parameter file or flags.

A figure comes from a flag, or else from a log or a forecast, or else from the file, or else from
the defaults. All are brought to one unit of time. What a planner types in place of a parameter,
such as one unit cost or a yearly holding rate, is then turned into parameters.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from pyrecover.errors import InputError, Message, unknown_name
from pyrecover.files.readers.figures import STAND_INS, Figure, currencies_in, read_figure
from pyrecover.files.readers.headings import PARAMETERS, roles_of
from pyrecover.files.readers.settings import PathLike, SettingsLike, read_toml
from pyrecover.files.readers.vocabulary import meaning_of, schema
from pyrecover.model import units
from pyrecover.model.params import DISCOUNT_FIELDS, FIELD_TABLE, PURCHASE_FIELDS, Params
from pyrecover.model.valuation import stock_values

Figures: TypeAlias = dict[str, Figure]

#: The yearly interest that a holding rate includes, unless another is given.
USUAL_INTEREST = 0.1

_RATES = [name for name, declared in FIELD_TABLE.items() if declared.kind == "rate"]
#: Written as percentages, these parameters are shares of a unit's value and of the demand.
SHARES = {"serviceable_holding_cost": "holding_rate", "return_rate": "return_share"}
# One unit cost is each of these costs, for a product that has its source of supply.
_SOURCES = {"manufacturing_cost": "manufacturing_rate", "purchase_cost": "lead_time"}
# Where its unit of time is only inferred, a yearly interest above this shows a wrong inference.
_MOST_INTEREST = 0.5
_FLAGS, _DEFAULTS = "flags", "the example"


@dataclass(frozen=True, kw_only=True)
class _Read:
    """What a product, a table of products and the way to read them have in common."""

    #: None if nothing names a unit, so that all figures share an unknown one.
    time_unit: str | None = None
    calendar: units.Calendar = field(default_factory=units.Calendar)
    messages: tuple[Message, ...] = ()

    def require_time_unit(self) -> str:
        if self.time_unit is None:
            text = "The figures name no unit of time, and dates need one. Name it, as in {option}."
            raise InputError(text, option=("time_unit", "week"))
        return self.time_unit


@dataclass(frozen=True, kw_only=True)
class Product(_Read):
    """One product as it was read."""

    sku: str | None = None
    #: What tells it from the other rows, as in "K-101 / North". Empty if nothing does.
    key: str = ""
    #: The key and the description, or else the name of its file or row.
    name: str = ""
    description: str = ""
    row: int = 0
    #: The row's own cells, one for each heading of its table.
    cells: tuple[Any, ...] = ()
    #: In `time_unit`. Beside parameters, these may be `holding_rate` and `return_share`.
    figures: Mapping[str, float] = field(default_factory=dict)
    #: Where each came from, as in "column 'Storage', converted from per year".
    origins: Mapping[str, str] = field(default_factory=dict)
    fault: str | None = None

    def params(self, rates: Mapping[str, float] | None = None) -> Params:
        """The parameters, with the `rates` that a log or a forecast gives in `time_unit`."""
        if self.fault:
            raise InputError(self.fault)
        values: dict[str, Any] = dict(self.figures)
        takes_returns = "remanufacturing_rate" in values or "remanufacturing_cost" in values
        for name, rate in (rates or {}).items():
            is_fixed = self.origins.get(name, "").startswith(_FLAGS)
            if not is_fixed and (takes_returns or not name.startswith("return")):
                values[name] = rate
        if (share := values.pop("return_share", None)) is not None:
            values.setdefault("return_rate", share * values.get("demand_rate", 0))
        if rates is None and values.get("remanufacturing_rate") and "return_rate" not in values:
            raise InputError("Missing return_rate. Give it, as 0 if nothing comes back.")
        if (holding := values.pop("holding_rate", None)) is None:
            return Params(**values)
        # What is left of a holding rate after interest is charged on the value of each stock.
        free = Params(**{"serviceable_holding_cost": 0, "return_holding_cost": 0, **values})
        if holding < free.alpha * (1 - 1e-9):
            raise InputError("The holding rate includes interest, but is lower. Raise it.")
        costs = (max(holding - free.alpha, 0) * max(worth, 0) for worth in stock_values(free))
        names = ("serviceable_holding_cost", "return_holding_cost")
        return Params.from_mapping(dict(zip(names, costs, strict=True)) | values)


@dataclass(frozen=True, kw_only=True)
class Costs(_Read):
    """A table of products."""

    header: list[str]
    #: The products that were asked for, and all that the table has.
    products: list[Product]
    all_products: list[Product]
    #: The columns that identify a product: its SKU, and its site or the like if SKUs repeat.
    key_columns: list[int]
    #: The `Table` that was read, whose other columns may give stocks.
    table: Any = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Reading(_Read):
    """How to read products. These are the keyword arguments of `read_product` and `read_costs`.

    Its `time_unit` is that of figures that name none, and of the results.
    """

    #: Picks rows of a table: by code, by code and place, by description, or as "row 7".
    sku: str | None = None
    #: The figures of flags, as typed or as numbers. They hold for every row.
    given: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, float] = field(default_factory=dict)
    settings: SettingsLike = None

    def laid_around(self, own: Figures, own_unit: str) -> tuple[Figures, str | None]:
        """A file's figures between defaults and flags, each with its unit, and the common unit."""
        figures: Figures = {}
        file_unit = units.time_unit(own_unit) if own_unit else None
        flags = {x: read_figure(x, y)._replace(origin=_FLAGS) for x, y in self.given.items()}
        defaults = {name: Figure(value, origin=_DEFAULTS) for name, value in self.defaults.items()}
        for layer in (defaults, _in_unit(own, file_unit), flags):
            if layer.keys() & set(DISCOUNT_FIELDS):  # either way to discount replaces the other
                figures = {name: x for name, x in figures.items() if name not in DISCOUNT_FIELDS}
            figures |= layer
        unit = units.time_unit(self.time_unit) if self.time_unit else file_unit
        unit = unit or _inferred_unit(figures, self.calendar)
        return _in_unit(figures, unit), unit


def _is_bare(name: str, figure: Figure) -> bool:
    """Whether a figure depends on the unit of time, and states none."""
    is_timed = name in PARAMETERS and units.has_time(STAND_INS.get(name, name))
    return is_timed and not (figure.time_unit or figure.is_percent or figure.value == 0)


def _in_unit(figures: Figures, unit: str | None) -> Figures:
    return {x: y._replace(time_unit=unit) if _is_bare(x, y) else y for x, y in figures.items()}


def _inferred_unit(figures: Figures, calendar: units.Calendar) -> str | None:
    """Bare rates follow the demand, or else the other rates. No other bare figure is guessed."""
    stated = {name: figure.time_unit for name, figure in figures.items() if figure.time_unit}
    of_rates = [stated[name] for name in _RATES if name in stated]
    unit = next(iter(of_rates), stated.get("lead_time", "week"))
    is_plain = "demand_rate" in stated or len(set(of_rates)) == 1
    for name, figure in figures.items() if stated else ():
        yearly = figure.value * calendar.days("year") / calendar.days(unit)
        follows = name in _RATES or (name == "interest_rate" and yearly < _MOST_INTEREST)
        if _is_bare(name, figure) and figure.origin != _DEFAULTS and not (follows and is_plain):
            text = f"{name} has no unit of time, while {next(iter(stated))} has. State its unit, "
            text += "or name that of all bare figures, as in {option}."
            raise InputError(text, option=("time_unit", unit))
    return unit if stated else None


def with_figures(product: Product, figures: Figures, make_or_buy: str) -> Product:
    """The product with these figures, in its own unit of time."""
    if " and " in (currencies := " and ".join(currencies_in(figures.values()))):
        raise InputError(f"It mixes {currencies}. Give one currency.")
    figures = _with_shares(figures)
    unit, calendar = product.time_unit, product.calendar
    stated = {x.time_unit or "" for x in figures.values()} | {unit or ""}
    messages = [*calendar.assumptions(stated - {""}), *_choose_supply(figures, make_or_buy)]
    values, origins = {}, {}
    for name, figure in figures.items():
        if unit and _is_bare(name, figure):
            raise InputError(f"{name} has no unit of time, while other rows have. State it.")
        values[name], origins[name] = figure.in_unit(name, unit, calendar), figure.origin
        if figure.time_unit and figure.time_unit != unit:
            words = units.unit_words(STAND_INS.get(name, name), figure.time_unit)
            origins[name] += f", converted from {words.removeprefix('in ')}"
    return replace(product, figures=values, origins=origins, messages=tuple(messages))


def _with_shares(figures: Figures) -> Figures:
    figures = {SHARES.get(x, x) if y.is_percent else x: y for x, y in figures.items()}
    if holding := figures.get("holding_rate"):
        yearly = holding.in_unit("holding_rate", "year", units.Calendar())
        if yearly >= 1 and not holding.is_percent:
            raise InputError(f"holding_rate is {holding.value:g}. Give a share, as 0.22 or 22%.")
        if figures.keys().isdisjoint(DISCOUNT_FIELDS):
            figures["interest_rate"] = Figure(min(USUAL_INTEREST, yearly), "year", origin="default")
    return figures


def _choose_supply(figures: Figures, make_or_buy: str) -> list[Message]:
    """Keep in `figures` what applies to a product that is made, bought or both, with its cost."""
    has = {name for name, figure in figures.items() if figure.value}
    supply, messages = meaning_of(make_or_buy, "costs"), []
    if make_or_buy and not supply:
        raise unknown_name("make_or_buy", make_or_buy, ("make", "buy", "both"))
    for other, name in (("buy", "manufacturing_rate"), ("make", "lead_time")):
        if supply not in (None, other) and name not in has:
            raise InputError(f"It is marked {make_or_buy!r}, but has no {name}. Give that.")
    is_supplied = "purchase_cost" in has or "manufacturing_rate" not in has
    if not supply and "purchase_lot" not in has and not (is_supplied and "lead_time" in has):
        supply = "make"
        if "lead_time" in has:
            messages.append(Message("It is taken as made. To buy it too, give its purchase_cost."))
    for name in {"buy": ["manufacturing_rate"], "make": PURCHASE_FIELDS}.get(supply or "", ()):
        if name in figures and figures[name].origin != _FLAGS:
            del figures[name]
    if cost := figures.pop("unit_cost", None):
        figures |= {x: figures.get(x, cost) for x, source in _SOURCES.items() if source in figures}
    return messages


def is_table(path: PathLike, sku: str | None = None) -> bool:
    """Judged by the name. Where that does not tell, as with .txt, asking for a SKU does."""
    suffix = Path(path).suffix.lower()
    is_named_so = re.fullmatch(r"\.(csv|tsv|tab|xls[xmb]?|ods|m?html?|gz)", suffix)
    return bool(is_named_so or (sku and suffix not in (".toml", ".json")))


def read_product(path: PathLike | None, **options: Any) -> Product:
    """The product of a parameter file, or of flags alone. The options are those of `Reading`."""
    reading = Reading(**options)
    own, texts = ({}, {}) if path is None else _read_parameter_file(Path(path))
    figures, unit = reading.laid_around(own, texts.get("time_unit", ""))
    sku, description = reading.sku or texts.get("sku"), texts.get("name", "")
    name = " ".join(f"{sku or ''} {description}".split()) or Path(path or "").stem
    product = Product(sku=sku, key=sku or "", name=name, description=description, time_unit=unit)
    product = replace(product, calendar=reading.calendar)
    return with_figures(product, figures, texts.get("make_or_buy", ""))


def _read_parameter_file(path: Path) -> tuple[Figures, dict[str, str]]:
    """The figures and the texts in a TOML or JSON file, by role."""
    entries = read_toml(path, may_be_json=True)
    if isinstance(entries.get("params"), dict):  # a result that was printed as JSON
        entries = entries["params"]
    sections = [x if isinstance(x, dict) else {key: x} for key, x in entries.items()]
    figures, texts = {}, {}
    for key, value in (x for section in sections for x in section.items() if x[1] is not None):
        ranks, unit = roles_of(key, "costs")
        role = min(ranks, key=ranks.__getitem__, default=key.lower())
        if role in figures:
            raise InputError(f"{path} gives {role} twice. Remove one.")
        if role in PARAMETERS:
            figures[role] = read_figure(role, value, unit)._replace(origin=f"{key} in {path.name}")
        elif not ranks and role != "note":
            raise unknown_name("parameter", key, schema("costs")["roles"])
        texts[role] = str(value)
    return figures, texts
