"""One product's parameters, from a TOML or JSON file."""

import json
import re
import tomllib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning, unknown_name
from pyrecover.files.headings import Heading, parse_heading, require_common_units, simplified
from pyrecover.files.numerals import Notation, parse_numeral, witnesses
from pyrecover.files.text import PathLike, read_text, without_code_fence
from pyrecover.model.params import DISCOUNT_FIELDS, PAPER_FIELDS, checked_value

#: Keys that describe the product. Any other unknown key is more likely a misspelling.
_LABELS = {"name", "title", "sku", "product", "description", "comment", "note", "notes"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".ods"}
_LONGEST_TEXT = 20_000_000

_JSON_STRING = r'("(?:[^"\\\n]|\\.)*+")'
_JSON_COMMENT = re.compile(rf"{_JSON_STRING}|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_JSON_LAST_COMMA = re.compile(rf"{_JSON_STRING}|,(?=\s*+[}}\]])")
_TOML_LINE = re.compile(r"(?m)^([^=#\[\n][^=#\n]*+)=([^#\n]*+)")
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u3000“”", '   ""', "\u200b")


def read_param_file(path: PathLike) -> dict[str, float]:
    """The parameters that the file gives, keyed by field name. It need not give all of them."""
    suffix = Path(path).suffix.lower()
    if suffix in _TABLE_SUFFIXES:
        raise InputError(
            f"{path} is a table. Give a TOML or JSON file, or run: pyrecover batch {path}"
        )
    text = without_code_fence(read_text(path))
    try:
        if len(text) > _LONGEST_TEXT:
            raise InputError("It is far too long for one product. Check the name of the file.")
        is_json = suffix == ".json" or text.lstrip().startswith(("{", "//", "/*"))
        return _parameters(_document(text, is_json))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _document(text: str, is_json: bool) -> Any:
    """The parsed text. Slips of the hand are mended only if it does not parse as it is."""
    load, mend = (_load_json, _mended_json) if is_json else (tomllib.loads, _mended_toml)
    try:
        try:
            return load(text)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError):
            return load(mend(text.translate(_TYPOGRAPHY)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        kind, form = ("JSON", '{"price": 200, ...}') if is_json else ("TOML", "price = 200")
        raise InputError(
            f"Not valid {kind}: {error}. Write each parameter once, as in {form}."
        ) from None


def _load_json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"{key!r} is given twice. Remove one.")
        entries[key] = value
    return entries


def _mended_json(text: str) -> str:
    """Without comments and trailing commas. Line numbers stay."""
    for slip in (_JSON_COMMENT, _JSON_LAST_COMMA):
        text = slip.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    return text


def _mended_toml(text: str) -> str:
    """With keys and values quoted, so that `Interest rate = 0,5 %` parses."""

    def quoted(part: str) -> str:
        part = part.strip()
        return part if part.startswith(('"', "'")) else json.dumps(part, ensure_ascii=False)

    return _TOML_LINE.sub(lambda line: f"{quoted(line[1])} = {quoted(line[2])} ", text)


def _entries(document: Any) -> list[tuple[str, Any]]:
    """The keys and values, which may be grouped under headings such as [rates] and [costs]."""
    if not isinstance(document, dict):
        raise InputError('It holds no names. Give one object, as in {"price": 200, ...}.')
    if isinstance(document.get("params"), dict) and "profit" in document:  # a printed solution
        document = document["params"]
    entries: list[tuple[str, Any]] = []
    for key, value in document.items():
        is_group = isinstance(value, dict) and not parse_heading(key)
        entries += value.items() if is_group else [(key, value)]
    return entries


def _parameters(document: Any) -> dict[str, float]:
    given: dict[str, tuple[Heading, Any]] = {}
    for key, value in _entries(document):
        if simplified(key) in _LABELS or value is None:
            continue
        if not (heading := parse_heading(key)):
            raise unknown_name("parameter", key, PAPER_FIELDS)
        if heading.field in given:
            raise InputError(
                f"{heading.field} is given twice, as {given[heading.field][0].text!r} and as "
                f"{key!r}. Remove one."
            )
        given[heading.field] = heading, value
    if not given:
        raise InputError("It gives no parameters. Write them as in price = 200.")
    require_common_units(heading for heading, _ in given.values())
    return _numbers(list(given.values()))


def _numbers(given: list[tuple[Heading, Any]]) -> dict[str, float]:
    values = {heading.field: value for heading, value in given}
    numerals = {
        heading.field: parse_numeral(str(value), in_percent=heading.in_percent)
        for heading, value in given
        if isinstance(value, str) or heading.in_percent
    }
    if len(currencies := {numeral.currency for numeral in numerals.values()} - {None}) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"It mixes {listed}. Convert all amounts to one currency.")

    notation = Notation(witnesses(numerals.values()), point_is_usual=True)
    for field, numeral in numerals.items():
        try:
            values[field] = notation.value(numeral)
        except InputError as error:
            raise InputError(f"{field}: {error}") from None
        if numeral.is_percentage and field not in DISCOUNT_FIELDS:
            warnings.warn(
                f"{field}: {numeral.text!r} is read as {values[field]:g}, not as a share of "
                "another figure.",
                PyrecoverWarning,
                stacklevel=4,
            )
    return {field: checked_value(field, value) for field, value in values.items()}
