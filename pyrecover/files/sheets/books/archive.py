"""The zip archive that holds an .xlsx, .xlsb or .ods workbook, and the XML within it."""

import io
import posixpath
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import IO, TypeAlias
from xml.parsers import expat
from zipfile import ZipFile

from pyrecover.errors import InputError

MAX_UNPACKED_BYTES = 1_000_000_000
# Rows that differ only in their SKU pack about 150 to 1 in an .ods, and less in other formats. A
# large part that packs twice as well is one thing repeated, and would take minutes to read.
_MOST_PACKING, _SMALL_BYTES = 300, 10_000_000
# Lists of sheets, styles and links stay far below this.
_MOST_ELEMENTS = 1_000_000
_CHUNK_BYTES = 1 << 20

Attributes: TypeAlias = dict[str, str]


class ZippedBook:
    """Refuses, on opening, what unpacks to too much. Parts are found whatever their case."""

    def __init__(self, data: bytes) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        parts = self._zip.infolist()
        unpacked = sum(part.file_size for part in parts)
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} "
                "MB. Save the one sheet on its own, or split it."
            )
        swollen = (x.file_size for x in parts if x.file_size > _MOST_PACKING * x.compress_size)
        if sum(swollen) > _SMALL_BYTES:
            raise InputError(
                f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, nearly all of it one thing "
                "repeated. Copy the table to a new workbook, or save it as CSV."
            )
        self._parts = {_normal(part.filename): part for part in reversed(parts)}

    def __contains__(self, name: str) -> bool:
        return _normal(name) in self._parts

    def open(self, name: str) -> IO[bytes]:
        return self._zip.open(self._parts[_normal(name)])

    def parse(self, name: str, parser: expat.XMLParserType) -> None:
        """Stream a part through `parser`, which `xml_parser` made."""
        with self.open(name) as part:
            while chunk := part.read(_CHUNK_BYTES):
                parser.Parse(chunk)
        parser.Parse(b"", True)

    def elements(self, name: str, tags: Collection[str]) -> list[tuple[str, Attributes]]:
        """The tags and attributes of some of a part's elements, in order. It need not exist."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if local(tag) in tags:
                found.append((local(tag), {local(key): x for key, x in attributes.items()}))
            if len(found) > _MOST_ELEMENTS:
                raise InputError(f"{name} is far too long. Copy the table to a new workbook.")

        if name in self:
            self.parse(name, xml_parser(start))
        return found

    def links(self, name: str) -> dict[str, str]:
        """The parts that the part `name` refers to, by the id of each link."""
        folder, file = posixpath.split(name)
        links = self.elements(f"{folder}/_rels/{file}.rels", {"Relationship"})
        return {
            link["Id"]: posixpath.normpath(posixpath.join(f"/{folder}", link["Target"]))
            for _, link in links
        }


def xml_parser(start: Callable[[str, Attributes], None]) -> expat.XMLParserType:
    """A streaming parser that takes no DTD, so that no entity can swell or fetch anything."""

    def refuse(*_: object) -> None:
        raise expat.ExpatError("a workbook has no document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    return parser


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """The name of a tag or an attribute, without the prefix of its namespace."""
    return name.rpartition(":")[2]


def is_true(value: str | None) -> bool:
    return value is not None and value.strip().lower() in ("1", "true")


def _normal(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").casefold()
