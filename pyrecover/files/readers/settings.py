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
from io import BufferedReader, BytesIO, FileIO
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args, get_origin

from pyrecover.errors import InputError, TooLargeError, unknown_name
from pyrecover.files.readers.vocabulary import listed
from pyrecover.model.checks import finite_number

PathLike: TypeAlias = str | os.PathLike[str]
Mark: TypeAlias = Literal["point", "comma"]
Sign: TypeAlias = Literal["positive", "negative"]
Totals: TypeAlias = Literal["week", "month", "quarter", "year", "none"]
#: A heading, a relation such as "=" or ">", and the values on its right.
Condition: TypeAlias = tuple[str, str, tuple[str, ...]]

#: So many bytes at the start of a file show its form.
HEAD = 200_000
SECTIONS = ("costs", "sales", "stock", "orders", "forecast")
CONDITIONS = ("keep", "drop", "returns_where", "came_back_where")
_PAIRS = ("columns", "unit_sizes", "codes")
_FOR_ALL = ("decimal", "encoding", "date_order", "unit_sizes", "codes")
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
    repeats: Literal["add"] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    decimal: Mark | None = None
    encoding: str | None = None


class Settings(dict[str, TableSettings]):
    """The settings of all the inputs of a run, by kind of table."""


SettingsLike: TypeAlias = Mapping[str, Any] | PathLike | None


def load_settings(source: SettingsLike = None, **overrides: Mapping[str, Any]) -> Settings:
    """The settings in `source`, with the `overrides` of each section laid over them."""
    if not isinstance(source, Settings):
        given = read_toml(source) if isinstance(source, str | os.PathLike) else source or {}
        top = _laid_over(TableSettings(), {x: y for x, y in given.items() if x not in SECTIONS})
        for_all = TableSettings(**{name: getattr(top, name) for name in _FOR_ALL})
        bases = dict.fromkeys(SECTIONS, for_all) | {"sales": top}
        source = {kind: _laid_over(base, given.get(kind, {})) for kind, base in bases.items()}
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
        own = get_args(TableSettings.__annotations__[name])[:1]  # a type, perhaps beside None
        if own and get_origin(own[0]) is Literal and value not in get_args(own[0]):
            raise unknown_name(name, value, get_args(own[0]))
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
        parts = re.fullmatch(r"\s*(.+?)\s*(!?=|[<>]=?(?=\s*-?\d+\.?\d*\s*$))\s*(.*?)\s*", text)
        if name not in (*CONDITIONS, *_PAIRS):
            entries.append(text)
        elif not parts:
            raise InputError(f"{name} has {text!r}. Give a name and its value, as in Qty>0.5.")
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


def open_file(path: PathLike, megabytes: int) -> BufferedReader:
    """A file that may have at most this size. `peek` gives its first 200 kB."""
    try:
        require_at_most(path, Path(path).stat().st_size / 10**6, megabytes, "MB")
        # A pipe is read whole, since it cannot be read twice.
        raw: Any = FileIO(path) if Path(path).is_file() else BytesIO(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return BufferedReader(raw, HEAD)


def encoding_of(file: BufferedReader) -> str:
    """The encoding of a text, as it shows from its first byte that is not plain ASCII."""
    blocks = iter(lambda: file.read(1024 * 64), b"")
    sample = next((x for x in blocks if not x.isascii() or b"\0" in x[:100]), b"") + file.peek()
    file.seek(0)
    if not sample:
        return "utf-8"
    from chardet import EncodingEra, detect

    return detect(sample, encoding_era=EncodingEra.MODERN_WEB)["encoding"] or "utf-8"


def read_toml(path: PathLike, *, may_be_json: bool = False) -> dict[str, Any]:
    """The entries of a file of settings or of parameters."""
    with open_file(path, 20) as file:
        encoding = encoding_of(file)
        text = file.read().decode(encoding, "replace").removeprefix("\ufeff")
    is_json = may_be_json and re.match(r"\s*\{", text)
    try:
        return dict(json.loads(text) if is_json else tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'JSON' if is_json else 'TOML'}. {error}.") from None
