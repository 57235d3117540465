"""What a user can say about a log that the log does not show."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias, get_args

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.headings import simplified
from pyrecover.files.keys import SharedKeys
from pyrecover.files.logs.conditions import Condition, parse_conditions
from pyrecover.files.logs.days import DateOrder
from pyrecover.files.numerals import Mark
from pyrecover.files.text import PathLike, decode, read_bytes
from pyrecover.model.checks import finite_number

Sign: TypeAlias = Literal["positive", "negative"]
Totals: TypeAlias = Literal["week", "month", "quarter", "year", "none"]
#: One heading or movement type, or several.
Names: TypeAlias = str | Sequence[str]

#: An order that is taken back within this time was a mistake, and no goods moved.
REVERSAL_MINUTES = 60.0

_ROLES = ("date", "sku", "quantity", "type", "price", "returned", "pack")
_CONDITIONS = ("keep", "drop", "returns_where", "came_back_where")
_HEADINGS = ("key_columns", "distinct_by", "fill_down", "ignore")
_LISTS = (*_HEADINGS, "sale_types", "return_types", "sheet")
_CHOICES = {"date_order": DateOrder, "sales_sign": Sign, "decimal": Mark, "totals": Totals}
_PLAIN = (*_CHOICES, "reversal_minutes", "returns_sheet", "encoding")
#: In a flag or a file of settings, one text may list several of these with commas.
COMMA_LISTS = ("sale_types", "return_types", "key_columns", "distinct_by")
#: The options that a file of settings may hold.
SETTINGS = (*(f"{role}_column" for role in _ROLES), *_CONDITIONS, *_LISTS, *_PLAIN, "unit_sizes")


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """The options of `read_log`, checked."""

    #: The headings that the user named, by role.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: By the option that gave them.
    conditions: Mapping[str, tuple[Condition, ...]] = field(default_factory=dict)
    key_columns: tuple[str, ...] = ()
    #: None if no table of costs is read beside the log.
    shared_keys: SharedKeys | None = None
    distinct_by: tuple[str, ...] = ()
    fill_down: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    #: The single units in a case or the like, by its simplified name.
    unit_sizes: Mapping[str, float] = field(default_factory=dict)
    totals: Totals | None = None
    date_order: DateOrder | None = None
    sales_sign: Sign | None = None
    sale_types: tuple[str, ...] = ()
    return_types: tuple[str, ...] = ()
    reversal_minutes: float = REVERSAL_MINUTES
    sheet: tuple[str, ...] = ()
    returns_sheet: str | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    #: Then quantities need not be whole, and a product need not be named.
    is_forecast: bool = False

    def __post_init__(self) -> None:
        for name, kind in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *get_args(kind)):
                raise unknown_name(name, value, get_args(kind))
        if finite_number("reversal_minutes", self.reversal_minutes) < 0:
            raise InputError(f"reversal_minutes is {self.reversal_minutes}. Give zero or more.")
        if both := set(self.sale_types) & set(self.return_types):
            raise InputError(f"{min(both)!r} is in sale_types and in return_types. Remove one.")
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding is {self.encoding!r}. Give a name, such as cp1252.")

    @classmethod
    def of(cls, options: Mapping[str, Any], settings: PathLike | None, **more: Any) -> Self:
        """The `options` that are given, and for the others what the file `settings` says."""
        given = _read_settings(settings) if settings is not None else {}
        _require_known(options)
        defaults: list[Any] = [None, (), [], REVERSAL_MINUTES]
        given |= {name: value for name, value in options.items() if value not in defaults}
        named = {role: as_names(given.get(f"{role}_column")) for role in _ROLES}
        return cls(
            columns={role: names for role, names in named.items() if names},
            conditions={name: parse_conditions(name, given.get(name)) for name in _CONDITIONS},
            unit_sizes=_unit_sizes(given.get("unit_sizes", ())),
            **{name: as_names(given.get(name)) for name in _LISTS},  # type: ignore[arg-type]
            **{name: given[name] for name in _PLAIN if name in given},
            **more,
        )

    def named_headings(self) -> dict[str, Sequence[str]]:
        """By option, the headings that some file must have."""
        return {
            **{f"{role}_column": names for role, names in self.columns.items()},
            **{name: [c.heading for c in some] for name, some in self.conditions.items()},
            **{name: getattr(self, name) for name in _HEADINGS if name != "ignore"},
        }

    def ignores(self, name: str) -> bool:
        return simplified(name) in map(simplified, self.ignore)


def as_names(given: Names | None) -> tuple[str, ...]:
    if given is None:
        return ()
    is_several = isinstance(given, Sequence) and not isinstance(given, str)
    return tuple(map(str, given)) if is_several else (str(given),)


def _require_known(options: Mapping[str, Any]) -> None:
    for name in options.keys() - set(SETTINGS):
        raise unknown_name("setting", name, SETTINGS)


def _read_settings(path: PathLike) -> dict[str, Any]:
    text = decode(read_bytes(path), path).text
    try:
        settings = {name.replace("-", "_"): x for name, x in tomllib.loads(text).items()}
        _require_known(settings)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path} cannot be read as settings in TOML. {error}") from None
    typed = [name for name in COMMA_LISTS if isinstance(settings.get(name), str)]
    return settings | {name: settings[name].split(",") for name in typed}


def _unit_sizes(given: Mapping[str, float] | Names) -> dict[str, float]:
    if isinstance(given, Mapping):
        given = [f"{unit}={size}" for unit, size in given.items()]
    sizes = {}
    for pair in (pair for text in as_names(given) for pair in text.split(",")):
        unit, _, size = pair.partition("=")
        if not (unit and size.strip().isdecimal() and 0 < float(size) < float("inf")):
            raise InputError(f"unit_sizes has {pair!r}. Give a unit and its size, as in CS=12.")
        sizes[simplified(unit)] = float(size)
    return sizes
