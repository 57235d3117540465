"""One product's figures, from a row of a table, a parameter file or flags.

A figure comes from a flag, or else from a log or a forecast, or else from the file, or else from
the defaults. All are brought to one unit of time. What a planner types in place of a parameter,
such as one unit cost or a yearly holding rate, is then turned into parameters.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError, Message, unknown_name
from pyrecover.files.readers.figures import STAND_INS, Figure, read_figure
from pyrecover.files.readers.headings import roles_of
from pyrecover.files.readers.settings import PathLike, SettingsLike, read_text, read_toml
from pyrecover.files.readers.vocabulary import loose_code, schema, simplified
from pyrecover.model import units
from pyrecover.model.params import DISCOUNT_FIELDS, FIELD_TABLE, PURCHASE_FIELDS, Params
from pyrecover.model.units import Calendar
from pyrecover.model.valuation import stock_values

#: What flags may give beside the fields of `Params`.
FLAG_FIELDS = {
    "unit_cost": "Cost of one new unit, whether it is made or bought.",
    "holding_rate": "Yearly cost of holding stock, as a share of its value, with interest included.",
}
#: The yearly interest that a holding rate includes, unless another is given.
USUAL_INTEREST = 0.1
USUAL_CALENDAR = Calendar()

_TABLE_SUFFIX = re.compile(r"(?i)\.(csv|tsv|tab|xls[xmb]?|ods|m?html?|gz)")
_RATES = [name for name, declared in FIELD_TABLE.items() if declared.kind == "rate"]
_RETURN_FIELDS = ("return_rate", "return_batch")
# Where its unit of time is only inferred, a yearly interest above this shows a wrong inference.
_MOST_INTEREST = 0.5


def _require_time_unit(time_unit: str | None) -> str:
    if time_unit is None:
        text = "The figures name no unit of time, and dates need one. Name it, as in {option}."
        raise InputError(text, option=("time_unit", "week"))
    return time_unit


@dataclass(frozen=True, kw_only=True)
class Product:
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
    #: None if nothing names a unit, so that all figures share an unknown one.
    time_unit: str | None = None
    calendar: Calendar = USUAL_CALENDAR
    #: In `time_unit`. Beside parameters, these may be `holding_rate` and `return_share`.
    figures: Mapping[str, float] = field(default_factory=dict)
    #: Where each came from, as in "column 'Storage', converted from per year".
    origins: Mapping[str, str] = field(default_factory=dict)
    #: The fields that flags gave.
    fixed: frozenset[str] = frozenset()
    fault: str | None = None
    messages: tuple[Message, ...] = ()

    def require_time_unit(self) -> str:
        return _require_time_unit(self.time_unit)

    def params(self, rates: Mapping[str, float] | None = None) -> Params:
        """The parameters, with the `rates` that a log or a forecast gives in `time_unit`."""
        if self.fault:
            raise InputError(self.fault)
        values: dict[str, Any] = dict(self.figures)
        takes_returns = "remanufacturing_rate" in values or "remanufacturing_cost" in values
        for name, rate in (rates or {}).items():
            if name not in self.fixed and (takes_returns or name not in _RETURN_FIELDS):
                values[name] = rate
        if (share := values.pop("return_share", None)) is not None:
            values.setdefault("return_rate", share * values.get("demand_rate", 0))
        if rates is None and values.get("remanufacturing_rate") and "return_rate" not in values:
            raise InputError("Missing return_rate. Give it, as 0 if nothing comes back.")
        if (rate := values.pop("holding_rate", None)) is not None:
            values = _holding_costs(values, rate) | values
        return Params(**values)


def _holding_costs(values: Mapping[str, Any], rate: float) -> dict[str, float]:
    """What is left of a holding rate after interest, times the value of each kind of stock."""
    free = Params(**{"serviceable_holding_cost": 0, "return_holding_cost": 0, **values})
    if rate < free.alpha * (1 - 1e-9):
        raise InputError("The holding rate includes interest, but is lower. Give the whole rate.")
    storage, worth = max(rate - free.alpha, 0), stock_values(free)
    return {
        "serviceable_holding_cost": storage * worth.serviceable,
        "return_holding_cost": storage * max(worth.returned, 0),
    }


@dataclass(frozen=True, kw_only=True)
class Costs:
    """A table of products."""

    header: list[str]
    products: list[Product]
    #: The columns that identify a product: its SKU, and its site or the like if SKUs repeat.
    key_columns: list[int]
    #: The columns that give no parameter.
    own_columns: list[int]
    time_unit: str | None
    calendar: Calendar
    messages: tuple[Message, ...]
    #: The `Table` that was read, whose other columns may give stocks.
    table: Any = field(repr=False)

    def require_time_unit(self) -> str:
        return _require_time_unit(self.time_unit)


class Overlay:
    """What is laid over a file's figures and under them, and the unit of time that was asked for."""

    def __init__(
        self,
        given: Mapping[str, Any] | None,
        defaults: Mapping[str, float] | None,
        time_unit: str | None,
        calendar: Calendar,
    ) -> None:
        self.flags = {name: read_figure(name, x, "flags") for name, x in (given or {}).items()}
        self.defaults = {
            name: Figure(x, origin="the example") for name, x in (defaults or {}).items()
        }
        self.time_unit = time_unit and units.time_unit(time_unit)
        self.calendar = calendar

    def figures(
        self, own: Mapping[str, Figure], file_unit: str | None
    ) -> tuple[dict[str, Figure], str | None]:
        """The figures of all layers, each with its unit of time, and the unit that suits them."""
        figures: dict[str, Figure] = {}
        for layer, unit in ((self.defaults, None), (own, file_unit), (self.flags, None)):
            if layer.keys() & set(DISCOUNT_FIELDS):  # either way to discount replaces the other
                figures = {name: x for name, x in figures.items() if name not in DISCOUNT_FIELDS}
            for name, figure in layer.items():
                is_bare = _is_timed(name, figure) and not figure.time_unit
                figures[name] = figure._replace(time_unit=unit) if is_bare else figure
        unit = self.time_unit or file_unit or self._inferred_unit(figures)
        bare = [name for name, x in figures.items() if _is_timed(name, x) and not x.time_unit]
        return figures | {name: figures[name]._replace(time_unit=unit) for name in bare}, unit

    def _inferred_unit(self, figures: Mapping[str, Figure]) -> str | None:
        """Bare rates follow the demand, or the other rates. No other bare figure is guessed."""
        stated = {name: x.time_unit for name, x in figures.items() if x.time_unit}
        of_rates = [stated[name] for name in _RATES if name in stated]
        unit = next(iter(of_rates), stated.get("lead_time", "week"))
        is_plain = "demand_rate" in stated or len(set(of_rates)) == 1
        for name, figure in figures.items() if stated else ():
            if name in stated or name in self.defaults and figure is self.defaults[name]:
                continue
            yearly = figure.value * self.calendar.days("year") / self.calendar.days(unit)
            follows = name in _RATES or (name == "interest_rate" and yearly < _MOST_INTEREST)
            if _is_timed(name, figure) and figure.value and not (follows and is_plain):
                text = (
                    f"{name} ({figure.origin}) has no unit of time, while {next(iter(stated))} has."
                )
                remedy = "State its unit, or name that of all bare figures, as in {option}."
                raise InputError(f"{text} {remedy}", option=("time_unit", unit))
        return unit if stated else None

    def product(self, base: Product, figures: Mapping[str, Figure], supply: str | None) -> Product:
        """`base` with the figures, in its unit of time. `supply` is make, buy, both or None."""
        if len(currencies := {figure.currency for figure in figures.values()} - {None}) > 1:
            mixed = " and ".join(sorted(map(str, currencies)))
            raise InputError(f"It mixes {mixed}. Convert all amounts to one currency.")
        figures, messages = _as_parameters(dict(figures), supply)
        values, origins = {}, {}
        for name, figure in figures.items():
            timed = STAND_INS.get(name, name)
            if base.time_unit and _is_timed(name, figure) and figure.value and not figure.time_unit:
                raise InputError(f"{name} has no unit of time, while other rows have. State it.")
            values[name] = figure.in_unit(timed, base.time_unit, self.calendar)
            origins[name] = figure.origin
            if figure.time_unit not in (None, base.time_unit):
                origins[name] += (
                    f", converted from {units.unit_words(timed, str(figure.time_unit))}"
                )
        stated = {unit for figure in figures.values() if (unit := figure.time_unit)}
        messages += self.calendar.assumptions(
            stated | ({base.time_unit} if base.time_unit else set())
        )
        fixed = frozenset(self.flags)
        return replace(base, figures=values, origins=origins, fixed=fixed, messages=tuple(messages))


def _is_timed(name: str, figure: Figure) -> bool:
    is_share = name == "return_share" or (name == "return_rate" and figure.is_percent)
    return not is_share and units.has_time(STAND_INS.get(name, name))


def _as_parameters(
    figures: dict[str, Figure], supply: str | None
) -> tuple[dict[str, Figure], list[Message]]:
    """Resolve percentages, the unit cost, and whether the product is made or bought."""
    for name, share in (
        ("serviceable_holding_cost", "holding_rate"),
        ("return_rate", "return_share"),
    ):
        if name in figures and figures[name].is_percent:
            figure = figures.pop(name)
            figures.setdefault(
                share, figure if name != "return_rate" else figure._replace(time_unit=None)
            )
    if holding := figures.get("holding_rate"):
        yearly = holding.in_unit("interest_rate", "year", USUAL_CALENDAR)
        if yearly >= 1 and not holding.is_percent:
            raise InputError(
                f"holding_rate is {holding.value:g}. Give a share, such as 0.22 or 22%."
            )
        if figures.keys().isdisjoint(DISCOUNT_FIELDS):
            figures["interest_rate"] = Figure(
                min(USUAL_INTEREST, yearly), "year", origin="the default"
            )

    def has(name: str) -> bool:
        return name in figures and figures[name].value != 0

    if supply is None:
        has_supplier = (
            "purchase_cost" in figures or has("purchase_lot") or not has("manufacturing_rate")
        )
        supply = "both" if has_supplier and (has("lead_time") or has("purchase_lot")) else None
    elif supply != "buy" and not has("manufacturing_rate"):
        raise InputError(
            "It is made, but has no manufacturing_rate. Give the capacity of its line."
        )
    elif supply != "make" and not has("lead_time"):
        raise InputError("It is bought, but has no lead_time. Give the supplier's lead time.")
    unused = {"buy": ["manufacturing_rate"], "both": []}.get(str(supply), PURCHASE_FIELDS)
    messages = []
    if supply is None and has("lead_time"):
        messages.append(Message("It is taken as made. To buy it too, give its purchase_cost."))
    figures = {
        name: figure
        for name, figure in figures.items()
        if name not in unused or figure.origin == "flags"
    }
    if cost := figures.pop("unit_cost", None):
        for name, source in (
            ("manufacturing_cost", "manufacturing_rate"),
            ("purchase_cost", "lead_time"),
        ):
            if source in figures:
                figures.setdefault(name, cost)
    return figures, messages


def is_table(path: PathLike, sku: str | None = None) -> bool:
    """Judged by the name. Where that does not tell, as with .txt, asking for a SKU does."""
    suffix = Path(path).suffix.lower()
    return bool(_TABLE_SUFFIX.fullmatch(suffix) or (sku and suffix not in (".toml", ".json")))


def read_product(
    path: PathLike | None,
    *,
    sku: str | None = None,
    given: Mapping[str, Any] | None = None,
    defaults: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    calendar: Calendar = USUAL_CALENDAR,
    settings: SettingsLike = None,
) -> Product:
    """The product of a parameter file, of one row of a table, or of the flags `given` alone."""
    overlay = Overlay(given, defaults, time_unit, calendar)
    if path is not None and is_table(path, sku):
        from pyrecover.files.readers.costs import costs_of  # loads pandas

        costs = costs_of(path, overlay, settings, sku)
        product, *others = costs.products
        if others:
            rows = ", ".join(x.key if x.key != sku else f"row {x.row}" for x in costs.products[:5])
            text = (
                f"{path} has {len(others) + 1:,} such products. Choose one with {{option}}: {rows}."
            )
            raise InputError(text, option=("sku", None))
        return replace(product, messages=(*costs.messages, *product.messages))
    try:
        own, texts = ({}, {}) if path is None else _read_parameter_file(Path(path))
        file_unit = units.time_unit(texts["time_unit"]) if "time_unit" in texts else None
        figures, unit = overlay.figures(own, file_unit)
        sku, description = sku or texts.get("sku"), texts.get("name", "")
        name = " ".join(f"{sku or ''} {description}".split()) or Path(path or "").stem
        base = Product(sku=sku, key=sku or "", name=name, description=description, time_unit=unit)
        return overlay.product(
            replace(base, calendar=calendar), figures, supply_of(texts.get("make_or_buy", ""))
        )
    except InputError as error:
        text = f"{Path(path).name}: {error.message.text}" if path else error.message.text
        raise InputError(text, option=error.message.option) from None


def supply_of(text: str) -> str | None:
    """Whether a cell says make, buy or both. None if it is empty."""
    if text and not (supply := schema("costs").meaning(text)):
        raise unknown_name("make_or_buy", text, ("make", "buy", "both"))
    return supply if text else None


def _read_parameter_file(path: Path) -> tuple[dict[str, Figure], dict[str, str]]:
    """The figures and the texts in a TOML or JSON file, by role."""
    try:
        is_json = path.suffix.lower() == ".json" or read_text(path).lstrip().startswith("{")
        entries = json.loads(read_text(path)) if is_json else read_toml(path)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"It is not valid JSON. {error}.") from None
    if not isinstance(entries, dict) or not entries:
        raise InputError("It has no parameters. Give one object, with a value for each.")
    entries = entries.get("params", entries)  # a result that was printed as JSON
    sections = [x if isinstance(x, dict) else {key: x} for key, x in entries.items()]
    figures, texts = {}, {}
    for key, value in (entry for section in sections for entry in section.items()):
        ranks, unit = roles_of(key, "costs")
        role = min(ranks, key=ranks.__getitem__, default=None)
        if role is None and simplified(key) != "note":
            raise unknown_name("parameter", key, schema("costs").roles)
        if role in figures:
            raise InputError(f"{role} is given twice. Remove one.")
        if role in (*FIELD_TABLE, *STAND_INS) and value is not None:
            figures[role] = read_figure(role, value, f"{key!r} in {path.name}", unit)
        elif role and value is not None:
            texts[role] = str(value)
    return figures, texts


def rows_of_sku(products: list[Product], sku: str) -> list[Product]:
    """The rows that `sku` picks: by code, by code and place, by description, or as "row 7"."""
    for is_meant in (
        lambda x: x.sku == sku,
        lambda x: loose_code(x.sku or "") == loose_code(sku),
        lambda x: (
            simplified(sku) in map(simplified, (x.key, x.name, x.description, f"row {x.row}"))
        ),
    ):
        if rows := list(filter(is_meant, products)):
            return rows
    known = list(dict.fromkeys(product.sku or f"row {product.row}" for product in products))
    nearest = get_close_matches(sku, known, n=5) or known[:5]
    raise InputError(f"No row has the SKU {sku!r}. The table has {', '.join(nearest)}.")
