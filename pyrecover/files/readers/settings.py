"""The settings file: what a user says about the inputs that they do not show themselves.

It is TOML, with a section for each kind of table. Keys outside any section are about the sales
log, except that `decimal`, `encoding`, `date_order`, `unit_sizes` and `codes` there hold for all.
"""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import chardet

from pyrecover.errors import InputError, TooLargeError, unknown_name
from pyrecover.files.readers.vocabulary import listed
from pyrecover.model.checks import finite_number

PathLike: TypeAlias = str | os.PathLike[str]
Mark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]
Sign: TypeAlias = Literal["positive", "negative"]
Totals: TypeAlias = Literal["week", "month", "quarter", "year", "none"]

SECTIONS = ("costs", "sales", "stock", "orders", "forecast")
CONDITIONS = ("keep", "drop", "returns_where", "came_back_where")
_FOR_ALL = ("decimal", "encoding", "date_order", "unit_sizes", "codes")
_CHOICES = {"decimal": Mark, "date_order": DateOrder, "sales_sign": Sign, "totals": Totals}
_WITH_COMMAS = ("key_columns", "distinct_by", "sale_types", "return_types", "unit_sizes")
_PAIRS = ("columns", "unit_sizes", "codes")
_MOST_MEGABYTES = 20


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """The settings of one kind of table. docs/logs.md explains each."""

    #: Pairs of a role and a heading.
    columns: tuple[tuple[str, str], ...] = ()
    #: Conditions, as triples of a heading, an operator and the values.
    keep: tuple[Any, ...] = ()
    drop: tuple[Any, ...] = ()
    returns_where: tuple[Any, ...] = ()
    came_back_where: tuple[Any, ...] = ()
    ignore: tuple[str, ...] = ()
    fill_down: tuple[str, ...] = ()
    distinct_by: tuple[str, ...] = ()
    key_columns: tuple[str, ...] = ()
    sale_types: tuple[str, ...] = ()
    return_types: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    unit_sizes: tuple[tuple[str, str], ...] = ()
    #: Pairs of a code in the file and the code that the table of costs has for it.
    codes: tuple[tuple[str, str], ...] = ()
    returns_sheet: str | None = None
    totals: Totals | None = None
    sales_sign: Sign | None = None
    reversal_minutes: float = 60.0
    date_order: DateOrder | None = None
    decimal: Mark | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Settings:
    """The settings of all the inputs of a run, by section."""

    sections: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def of(self, section: str) -> TableSettings:
        return TableSettings(**self.sections.get(section, {}))


SettingsLike: TypeAlias = Settings | Mapping[str, Any] | PathLike | None
_DEFAULTS = {entry.name: entry.default for entry in fields(TableSettings)}


def load_settings(source: SettingsLike = None, **overrides: Mapping[str, Any]) -> Settings:
    """The settings in `source`, with the `overrides` of each section laid over them."""
    if isinstance(source, Settings):
        sections = dict(source.sections)
    else:
        given = read_toml(source) if isinstance(source, str | os.PathLike) else source or {}
        top = _checked({key: value for key, value in given.items() if key not in SECTIONS})
        for_all = {key: value for key, value in top.items() if key in _FOR_ALL}
        sections = {
            name: _laid_over(top if name == "sales" else for_all, given.get(name, {}))
            for name in SECTIONS
        }
    for name, given in overrides.items():
        sections[name] = _laid_over(sections.get(name, {}), given)
    return Settings(sections)


def _laid_over(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    top = _checked(given)
    return {**base, **top, "columns": (*top.get("columns", ()), *base.get("columns", ()))}


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that have a value, in the types of `TableSettings`."""
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r} stands where a section of settings, such as [stock], belongs.")
    checked: dict[str, Any] = {}
    for key, value in given.items():
        name = key.replace("-", "_")
        if name.endswith("_column"):
            role = name.removesuffix("_column")
            name, value = "columns", [f"{role}={heading}" for heading in _texts(value)]
        if name not in _DEFAULTS:
            raise unknown_name("setting", key, [*_DEFAULTS, *SECTIONS])
        if value is None or value in ((), []):
            continue
        if isinstance(_DEFAULTS[name], tuple):
            checked[name] = (*checked.get(name, ()), *_entries(name, value))
        elif name in _CHOICES and value not in get_args(_CHOICES[name]):
            raise unknown_name(name, value, get_args(_CHOICES[name]))
        else:
            checked[name] = finite_number(name, value) if name == "reversal_minutes" else str(value)
    return checked


def _texts(value: Any) -> list[str]:
    if value is None:
        return []
    return [str(entry) for entry in value] if isinstance(value, list | tuple) else [str(value)]


def _entries(name: str, value: Any) -> list[Any]:
    """A setting that is a list: of names, of pairs or of conditions."""
    if isinstance(value, Mapping) and name in CONDITIONS:
        return [(heading, "=", tuple(_texts(values))) for heading, values in value.items()]
    if isinstance(value, Mapping) and name in _PAIRS:
        return [(str(key), text) for key, values in value.items() for text in _texts(values)]
    texts = _texts(value)
    if name in _WITH_COMMAS:
        texts = listed(",".join(texts))
    if name not in (*CONDITIONS, *_PAIRS):
        return texts
    entries: list[Any] = []
    for text in texts:
        parts = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|=|<|>)\s*(.*?)\s*", text)
        if not parts:
            raise InputError(f"{name} has {text!r}. Give a name and its value, as in Status=Draft.")
        left, operator, right = parts.groups()
        values = (right, *listed(right))
        entries.append((left, operator, values) if name in CONDITIONS else (left, right))
    return entries


def needs_setting(text: str, section: str, *choices: Mapping[str, Any]) -> InputError:
    """The error that stops a run, with the lines of the settings file that would settle it."""
    lines = [f"{key} = {_as_toml(value)}" for choice in choices for key, value in choice.items()]
    which = "one of these lines" if len(lines) > 1 else "a line like this"
    shown = "\n    ".join([f"[{section}]", *lines])
    remedy = f"Put {which} in a TOML file, and name that with {{option}}:\n    {shown}"
    return InputError(f"{text} {remedy}", option=("settings", None), topic="settings")


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_as_toml(k)} = {_as_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def read_bytes(path: PathLike, megabytes: int) -> bytes:
    """The contents of a file that may have at most this size."""
    try:
        if Path(path).stat().st_size > megabytes * 10**6:
            raise TooLargeError(f"{path} is larger than the limit of {megabytes:,} MB. Split it.")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode(data: bytes, name: object, encoding: str | None = None) -> tuple[str, str]:
    """The text of a file, and its encoding."""
    era = chardet.EncodingEra.MODERN_WEB
    encoding = (
        encoding or chardet.detect(data, encoding_era=era, max_bytes=len(data) + 1)["encoding"]
    )
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff"), encoding or "utf-8"
    except (UnicodeError, LookupError):
        text = f"{name} is not text in {encoding or 'a known encoding'}. Save it as UTF-8."
        raise InputError(text, option=("encoding", None)) from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file of settings or of parameters."""
    return decode(read_bytes(path, _MOST_MEGABYTES), path, encoding)[0]


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML. {error}.") from None
