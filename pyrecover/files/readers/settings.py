"""The settings file: what a user says about the inputs that they do not show themselves.

It is TOML, with a section for each kind of table. Keys outside any section are about the sales
log, except that those of `_FOR_ALL` hold for every table.
"""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from pyrecover.errors import InputError, TooLargeError, unknown_name
from pyrecover.files.readers.vocabulary import listed
from pyrecover.model.checks import finite_number

PathLike: TypeAlias = str | os.PathLike[str]
Mark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]
Sign: TypeAlias = Literal["positive", "negative"]
Totals: TypeAlias = Literal["week", "month", "quarter", "year", "none"]
#: A heading, a relation such as "=" or ">", and the values on its right.
Condition: TypeAlias = tuple[str, str, tuple[str, ...]]

SECTIONS = ("costs", "sales", "stock", "orders", "forecast")
CONDITIONS = ("keep", "drop", "returns_where", "came_back_where")
_PAIRS = ("columns", "unit_sizes", "codes")
_FOR_ALL = ("decimal", "encoding", "date_order", "unit_sizes", "codes")
_CHOICES = {"decimal": Mark, "date_order": DateOrder, "sales_sign": Sign, "totals": Totals}
_WITH_COMMAS = ("key_columns", "distinct_by", "unit_sizes")


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """The settings of one kind of table. docs/spreadsheets.md explains each."""

    #: Pairs of a role and a heading.
    columns: tuple[tuple[str, str], ...] = ()
    unit_sizes: tuple[tuple[str, str], ...] = ()
    #: Pairs of a code in the file and the code that the table of costs has for it.
    codes: tuple[tuple[str, str], ...] = ()
    keep: tuple[Condition, ...] = ()
    drop: tuple[Condition, ...] = ()
    returns_where: tuple[Condition, ...] = ()
    came_back_where: tuple[Condition, ...] = ()
    ignore: tuple[str, ...] = ()
    fill_down: tuple[str, ...] = ()
    distinct_by: tuple[str, ...] = ()
    key_columns: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    returns_sheet: tuple[str, ...] = ()
    totals: Totals | None = None
    sales_sign: Sign | None = None
    reversal_minutes: float = 60.0
    date_order: DateOrder | None = None
    decimal: Mark | None = None
    encoding: str | None = None


class Settings(dict[str, TableSettings]):
    """The settings of all the inputs of a run, by kind of table."""


SettingsLike: TypeAlias = Mapping[str, Any] | PathLike | None


def load_settings(source: SettingsLike = None, **overrides: Mapping[str, Any]) -> Settings:
    """The settings in `source`, with the `overrides` of each section laid over them."""
    if not isinstance(source, Settings):
        given = read_toml(source) if isinstance(source, str | os.PathLike) else source or {}
        top = {key: value for key, value in given.items() if key not in SECTIONS}
        for_all = {key: value for key, value in top.items() if key.replace("-", "_") in _FOR_ALL}
        source = Settings()
        for kind in SECTIONS:
            base = _laid_over(TableSettings(), top if kind == "sales" else for_all)
            source[kind] = _laid_over(base, given.get(kind, {}))
    return Settings({kind: _laid_over(x, overrides.get(kind, {})) for kind, x in source.items()})


def _laid_over(base: TableSettings, given: Mapping[str, Any]) -> TableSettings:
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r} stands where a section of settings, such as [stock], belongs.")
    values = dict(vars(base))
    for key, value in given.items():
        name = key.replace("-", "_")
        if name.endswith("_column"):
            name, value = "columns", {name.removesuffix("_column"): value}
        if name not in values:
            raise unknown_name("setting", key, [*values, *SECTIONS])
        if value in (None, (), []):
            continue
        if name in _CHOICES and value not in get_args(_CHOICES[name]):
            raise unknown_name(name, value, get_args(_CHOICES[name]))
        if isinstance(values[name], tuple):
            values[name] = (*_entries(name, value), *(values[name] if name in _PAIRS else ()))
        else:
            values[name] = finite_number(name, value) if name == "reversal_minutes" else str(value)
    return TableSettings(**values)


def _texts(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(str(entry) for entry in values if entry is not None)


def _entries(name: str, value: Any) -> list[Any]:
    """A setting that is a list: of names, of pairs or of conditions."""
    if isinstance(value, Mapping) and name in CONDITIONS:
        return [(heading, "=", _texts(values)) for heading, values in value.items()]
    if isinstance(value, Mapping) and name in _PAIRS:
        return [(str(key), text) for key, values in value.items() for text in _texts(values)]
    entries: list[Any] = []
    for text in listed(",".join(_texts(value))) if name in _WITH_COMMAS else _texts(value):
        parts = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|=|<|>)\s*(.*?)\s*", text)
        if name not in (*CONDITIONS, *_PAIRS):
            entries.append(text)
        elif not parts:
            raise InputError(f"{name} has {text!r}. Give a name and its value, as in Status=Draft.")
        elif name in CONDITIONS:
            entries.append((parts[1], parts[2], (parts[3], *listed(parts[3]))))
        else:
            entries.append((parts[1], parts[3]))
    return entries


class NeedsSetting(InputError):
    """The error that stops a run, with the lines of the settings file that would settle it."""

    #: The cause, without the remedy.
    problem: str


def needs_setting(text: str, kind: str, **choices: Any) -> NeedsSetting:
    lines = [f"[{kind}]", *(f"{name} = {_as_toml(value)}" for name, value in choices.items())]
    which = "one of these lines" if len(choices) > 1 else "a line like this"
    remedy = "\n    ".join([f"Put {which} in a TOML file, and name that with {{option}}:", *lines])
    error = NeedsSetting(f"{text} {remedy}", option=("settings", None))
    error.problem = text
    return error


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_as_toml(x)} = {_as_toml(y)}" for x, y in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def require_at_most(name: object, size: float, limit: int, what: str) -> None:
    if size > limit:
        raise TooLargeError(f"{name} is over the limit of {limit:,} {what}. Split it, or trim it.")


def read_bytes(path: PathLike, megabytes: int) -> bytes:
    """The contents of a file that may have at most this size."""
    try:
        require_at_most(path, Path(path).stat().st_size / 10**6, megabytes, "MB")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def encoding_of(data: bytes) -> str:
    """The encoding of a text, as it shows from its first byte that is not plain ASCII."""
    if data.isascii() and b"\0" not in data[:100]:
        return "utf-8"
    from chardet import EncodingEra, detect

    first = next((at for at in range(0, len(data), 1024) if not data[at : at + 1024].isascii()), 0)
    found = detect(data[first : first + 200_000], encoding_era=EncodingEra.MODERN_WEB)
    return found["encoding"] or "utf-8"


def read_toml(path: PathLike, *, may_be_json: bool = False) -> dict[str, Any]:
    """The entries of a file of settings or of parameters."""
    data = read_bytes(path, 20)
    text = data.decode(encoding_of(data), "replace").removeprefix("\ufeff")
    is_json = may_be_json and re.match(r"\s*\{", text)
    try:
        return dict(json.loads(text) if is_json else tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'JSON' if is_json else 'TOML'}. {error}.") from None
