"""The container of stored solutions and plans: a zip file with a JSON header and NumPy arrays."""

import json
import math
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pyrecover import errors
from pyrecover.errors import InputError, PyrecoverWarning, TooLargeError
from pyrecover.model.checks import whole_number
from pyrecover.runtime.machine import require_memory

# A header takes about 1 kB.
_MOST_HEADER_BYTES = 100_000
_WARNINGS = errors.ConvergenceWarning, errors.TruncationWarning, PyrecoverWarning


class Contents(NamedTuple):
    header: dict[str, Any]
    #: By name: arrays, and bytes, which are stored as they are.
    members: Mapping[str, Any]


class Archive:
    """An open file, with its header read."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self.file = file
        with file.open("header.json") as member:
            text = member.read(_MOST_HEADER_BYTES + 1)
        if len(text) > _MOST_HEADER_BYTES:
            raise ValueError(f"its header has more than {_MOST_HEADER_BYTES:,} bytes")
        self.header: dict[str, Any] = json.loads(text)

    def array(self, name: str, dtype: DTypeLike, leading: tuple[int, ...] = ()) -> Any:
        """One with two axes after `leading`. Its shape is checked before it is allocated."""
        info = self.file.getinfo(f"{name}.npy")
        with self.file.open(info) as member:
            if np.lib.format.read_magic(member) != (1, 0):
                raise ValueError(f"{name} is not in the form that save writes")
            shape, _, kind = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * kind.itemsize
        if shape[:-2] != leading or len(shape) < 2 or min(shape) < 1 or size > info.file_size:
            raise ValueError(f"{name} has the shape {shape}")
        with self.file.open(info) as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # reading to the end also verifies the checksum
                raise ValueError(f"{name} is longer than it says")
        return array.astype(dtype, casting="equiv", copy=False)

    def warnings(self) -> tuple[PyrecoverWarning, ...]:
        by_name = {kind.__name__: kind for kind in _WARNINGS}
        return tuple(by_name[kind](text) for kind, text in self.header["warnings"])


class Format(NamedTuple):
    #: The newest version, and what reads that and all before it.
    version: int
    read: Callable[[Archive], Any]


def written_warnings(warnings: Iterable[PyrecoverWarning]) -> list[tuple[str, str]]:
    return [(type(warning).__name__, str(warning)) for warning in warnings]


def write(
    file: str | os.PathLike[str] | IO[bytes], contents: Contents, *, compresses: bool = False
) -> None:
    def entry(name: str) -> zipfile.ZipInfo:
        # It carries no date, so the same contents always give the same bytes.
        info = zipfile.ZipInfo(name)
        info.compress_type = zipfile.ZIP_DEFLATED if compresses else zipfile.ZIP_STORED
        return info

    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(entry("header.json"), json.dumps(contents.header, indent=1))
        for name, given in contents.members.items():
            if isinstance(given, bytes):
                archive.writestr(entry(name), given)
                continue
            with archive.open(entry(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, given, allow_pickle=False)


def read(file: IO[bytes], name: object, formats: Mapping[str, Format]) -> Any:
    """What `file` holds, in any of `formats`. Errors call it `name`."""
    try:
        with zipfile.ZipFile(file) as opened:
            archive = Archive(opened)
            if archive.header["format"] not in formats:
                raise ValueError(f"its format is {archive.header['format']!r}")
            newest, reader = formats[archive.header["format"]]
            if (version := whole_number("version", archive.header["version"], 1)) <= newest:
                size = sum(member.file_size for member in opened.infolist())
                require_memory(size, f"Loading {name}", "Use a machine with more.")
                return reader(archive)
    except TooLargeError:
        raise
    except Exception as error:  # The zip, NumPy and JSON readers raise a dozen kinds.
        raise InputError(
            f"{name} is damaged, or is not a saved solution or plan ({type(error).__name__}: "
            f"{error}). Restore it from a copy, or solve again."
        ) from None
    raise InputError(
        f"{name} has format version {version}, and this pyrecover reads up to version {newest}. "
        "Upgrade pyrecover."
    )
