"""Storing a solution without pickle. docs/api.md describes the format."""

import json
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from pyrecover.errors import ConvergenceWarning, InputError, TooLargeError, TruncationWarning
from pyrecover.files.atomic import replacing
from pyrecover.files.text import PathLike
from pyrecover.model.checks import finite_number, one_of, whole_number
from pyrecover.model.params import Params
from pyrecover.model.problem import CRITERIA, Problem, as_control
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.options import BACKENDS, BOUNDARIES, METHODS
from pyrecover.solver.solution import Solution
from pyrecover.solver.unbounded.rule import PaperRule

FORMAT, VERSION = "pyrecover solution", 1

_WARNINGS = {kind.__name__: kind for kind in (ConvergenceWarning, TruncationWarning)}
_ARRAYS = {"value": np.float64, "actions": np.uint8, "unbounded_actions": np.uint8}
# What the zip, NumPy and JSON readers raise for bytes that they cannot make sense of.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


def save(solution: Solution, path: PathLike) -> None:
    """Write `solution` to `path`. An existing file is replaced only by a complete one."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give what solve returned, then the path.")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": solution.params.to_dict(),
        "criterion": solution.criterion,
        "control": solution.control,
        "method": solution.method,
        "backend": solution.backend,
        "boundary": solution.boundary,
        "profit": solution.profit,
        "profit_bounds": solution.profit_bounds,
        "certified": solution.certified,
        "converged": solution.converged,
        "iterations": solution.iterations,
        "holds_curves": solution.unbounded_rule.holds_curves,
        "warnings": [(type(warning).__name__, str(warning)) for warning in solution.warnings],
    }
    arrays: tuple[Any, ...] = solution.value, solution.action_bits, solution.unbounded_rule.window.T
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        # A ZipInfo carries no date, so one solution always gives the same bytes.
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header, indent=1))
        for name, array in zip(_ARRAYS, arrays, strict=True):
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: PathLike) -> Solution:
    """Read a solution that `save` wrote, with this release or an earlier one."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_memory(size, f"Loading {path}", "Use a machine with more.")
            header = json.loads(archive.read("header.json"))
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if (version := whole_number("version", header["version"], 1)) <= VERSION:
                return _solution(header, *(_array(archive, name) for name in _ARRAYS))
    except TooLargeError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is not a saved solution ({type(error).__name__}: {error}). "
            "Restore it from a copy, or solve again."
        ) from None
    raise InputError(
        f"{path} has format version {version}, and this pyrecover reads up to version {VERSION}. "
        "Upgrade pyrecover."
    )


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reading to the end also verifies the checksum
            raise ValueError(f"{name} is longer than it says")
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{name} has the shape {array.shape}")
    return array.astype(_ARRAYS[name], casting="equiv", copy=False)


def _solution(header: dict[str, Any], value: Any, actions: Any, unbounded: Any) -> Solution:
    if value.shape != actions.shape:
        raise ValueError("its arrays differ in shape")
    problem = Problem(
        Params.from_mapping(header["params"]),
        one_of("criterion", header["criterion"], CRITERIA),
        as_control(header["control"]),
    )
    low, high = map(float, header["profit_bounds"])
    return Solution(
        problem=problem,
        method=one_of("method", header["method"], METHODS),
        backend=one_of("backend", header["backend"], BACKENDS),
        boundary=one_of("boundary", header["boundary"], BOUNDARIES),
        profit=finite_number("profit", header["profit"]),
        profit_bounds=(low, high),
        certified=header["certified"] is True,
        converged=header["converged"] is True,
        iterations=whole_number("iterations", header["iterations"]),
        value=value,
        action_bits=actions,
        unbounded_rule=PaperRule(problem, unbounded.T, header["holds_curves"] is True),
        warnings=tuple(_WARNINGS[kind](text) for kind, text in header["warnings"]),
    )
