"""One product's parameters, from a TOML or JSON file."""

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.figures import Figure, FigureReader, read_figures
from pyrecover.files.headings import Heading, mapped_heading, parse_heading, simplified
from pyrecover.files.inputs import Reading
from pyrecover.files.stated_units import parse_unit
from pyrecover.files.text import PathLike, decode, read_bytes, without_code_fence
from pyrecover.model.params import FIELDS
from pyrecover.model.units import has_time, time_unit

#: Keys that describe the product. Any other unknown key is more likely a misspelling.
_NAMES = ("name", "title", "product", "description")
_LABELS = {*_NAMES, "sku", "timeunit", "comment", "comments", "note", "notes", "remark", "remarks"}
# A printed solution, the longest text that is read here, stays well below this.
_MOST_BYTES = 20_000_000

_JSON_STRING = r'("(?:[^"\\\n]|\\.)*+")'
_JSON_COMMENT = re.compile(rf"{_JSON_STRING}|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_JSON_LAST_COMMA = re.compile(rf"{_JSON_STRING}|,(?=\s*+[}}\]])")
_TOML_LINE = re.compile(r"(?m)^([^=#\[\n][^=#\n]*+)=([^#\n]*+)")
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u3000“”", '   ""', "\u200b")


class ParamFile(NamedTuple):
    #: By field. A file need not give all parameters.
    figures: dict[str, Figure]
    readers: list[FigureReader]
    name: str | None = None
    sku: str | None = None
    #: What the file says its bare figures are in.
    time_unit: str | None = None
    notices: tuple[str, ...] = ()


def read_param_file(path: PathLike, reading: Reading) -> ParamFile:
    """What the file gives, each figure in the unit that it or the file's `time_unit` states."""
    decoded = decode(read_bytes(path, _MOST_BYTES), path, reading.encoding)
    text = without_code_fence(decoded.text)
    is_json = Path(path).suffix.lower() == ".json" or text.lstrip().startswith(("{", "//", "/*"))
    try:
        file = _parameters(_entries(_document(text, is_json)), reading)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    may_be_garbled = decoded.guess and not f"{file.sku}{file.name}".isascii()
    return file._replace(notices=(decoded.notice(path),)) if may_be_garbled else file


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


class _Entry(NamedTuple):
    key: str
    value: Any
    #: The heading that it stands under, such as "rates" or "per year".
    group: str = ""


def _entries(document: Any) -> list[_Entry]:
    if not isinstance(document, dict):
        raise InputError('It holds no names. Give one object, as in {"price": 200, ...}.')
    if isinstance(document.get("params"), dict) and "profit" in document:  # a printed solution
        labels = {key: value for key, value in document.items() if simplified(key) in _LABELS}
        document = labels | document["params"]
    entries: list[_Entry] = []
    for key, value in document.items():
        heading = parse_heading(key)
        if isinstance(value, dict) and (not heading or heading.match == "synonym"):
            entries += (_Entry(name, inner, key) for name, inner in value.items())
        else:
            entries.append(_Entry(key, value))
    return [entry for entry in entries if entry.value is not None]


def _parameters(entries: list[_Entry], reading: Reading) -> ParamFile:
    labels = {simplified(e.key): str(e.value) for e in entries if simplified(e.key) in _LABELS}
    with_figures = [entry for entry in entries if simplified(entry.key) not in _LABELS]
    units = {e.group: time_unit(e.value) for e in entries if simplified(e.key) == "timeunit"}
    # A unit under a heading that has no figures, such as [units], speaks for the whole file.
    apart = set(units) - {entry.group for entry in with_figures}
    of_file = units.get("", units[min(apart)] if apart else None)
    given: dict[str, tuple[Heading, Any]] = {}
    for entry in with_figures:
        heading = _heading(entry.key, reading)
        if has_time(heading.field):
            usual = units.get(entry.group) or parse_unit(entry.group).time or of_file
            heading = heading._replace(usual_time=usual)
        for rival, _ in given.values():
            if rival.field == heading.field or rival.text == heading.text:
                raise InputError(
                    f"{heading.field} is given twice, as {rival.text!r} and as {entry.key!r}. "
                    "Remove one."
                )
        given[entry.key] = heading, entry.value
    if not given:
        raise InputError("It gives no parameters. Write them as in price = 200.")
    figures, readers = read_figures(given, reading.decimal)
    name = next((labels[key] for key in _NAMES if key in labels), None)
    return ParamFile(figures, readers, name, labels.get("sku"), of_file)


def _heading(key: str, reading: Reading) -> Heading:
    for field, text in reading.columns.items():
        if field in FIELDS and simplified(text) == simplified(key):
            return mapped_heading(key, field)
    if heading := parse_heading(key):
        return heading
    raise unknown_name("parameter", key, FIELDS)
