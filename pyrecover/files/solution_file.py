"""Storing a solution without pickle. docs/api.md describes the format."""

import json
import math
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from pyrecover.errors import (
    ConvergenceWarning,
    InputError,
    PyrecoverWarning,
    TooLargeError,
    TruncationWarning,
)
from pyrecover.files.atomic import replacing
from pyrecover.files.text import PathLike
from pyrecover.model.checks import checked_box, finite_number, one_of, whole_number
from pyrecover.model.events import FIRST_STAGE, stage_counts
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params
from pyrecover.model.problem import Problem
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.options import Options
from pyrecover.solver.packs.adapter import in_units
from pyrecover.solver.packs.rule import PackedRule
from pyrecover.solver.search.rule import WindowRule
from pyrecover.solver.setups import setup_for
from pyrecover.solver.solution import Solution
from pyrecover.solver.stages import arrays_of

FORMAT, VERSION = "pyrecover solution", 3

# A header takes about 1 kB.
_MOST_HEADER_BYTES = 100_000
_WARNINGS = {
    kind.__name__: kind for kind in (ConvergenceWarning, PyrecoverWarning, TruncationWarning)
}
_OPTIONS = ("criterion", "control", "method", "backend", "boundary", "truncation")
_TYPES = {
    "value": np.float64,
    "actions": np.uint8,
    "unbounded_actions": np.uint8,
    "time_shares": np.float64,
}
# What the zip, NumPy and JSON readers raise for bytes that they cannot make sense of.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


def save(solution: Solution, path: PathLike) -> None:
    """Store a solution, in a format that every later release reads.

    Args:
        solution: What `solve` or `load` returned. All its stages are stored.
        path: An existing file is replaced only by a complete one.

    Returns:
        None.

    Raises:
        InputError: If `solution` is none, or the file cannot be written.

    Example:
        >>> pr.save(pr.solve(pr.Params.example()), "rule.solution")
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give what solve returned, then the path.")
    about_rule, arrays = _contents(solution, bool(solution.problem.features))
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": solution.params.to_dict(),
        **{name: getattr(solution, name) for name in _OPTIONS},
        "profit": solution.profit,
        "profit_bounds": solution.profit_bounds,
        "certified": solution.certified,
        "converged": solution.converged,
        "iterations": solution.iterations,
        "pack": solution.pack,
        "stage": solution.stage,
        "warnings": [(type(warning).__name__, str(warning)) for warning in solution.warnings],
        **about_rule,
    }
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        # A ZipInfo carries no date, so one solution always gives the same bytes.
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _contents(solution: Solution, has_stages: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header's entries on the rule, and the arrays. Packs are stored as they were solved."""
    rule = solution.unbounded_rule
    if isinstance(rule, PackedRule):
        return _contents(rule.solved, has_stages)
    assert isinstance(rule, WindowRule)
    about: dict[str, Any] = {"holds_curves": rule.holds_curves, "tol": rule.tol}
    arrays = *arrays_of(solution), rule.window
    if not has_stages:
        return about, dict(zip(_TYPES, (array[FIRST_STAGE] for array in arrays), strict=False))
    about |= {"operating_range": rule.operating_range, "is_settled": rule.is_settled}
    return about, dict(zip(_TYPES, (*arrays, rule.time_shares), strict=True))


def load(path: PathLike) -> Solution:
    """Read a solution that `save` wrote, with this release or an earlier one.

    Args:
        path: The file.

    Returns:
        The solution, with its warnings recorded but not raised again.

    Raises:
        InputError: If the file is missing, damaged, too large or from a later release.

    Example:
        >>> pr.save(pr.solve(pr.Params.example()), "rule.solution")
        >>> pr.load("rule.solution").decide(5, 7)
        'dispose'
    """
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            header = _header(archive)
            if (version := whole_number("version", header["version"], 1)) <= VERSION:
                size = sum(member.file_size for member in archive.infolist())
                require_memory(size, f"Loading {path}", "Use a machine with more.")
                return _solution(header if version > 1 else _upgraded(header, archive), archive)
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


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    with archive.open("header.json") as member:
        text = member.read(_MOST_HEADER_BYTES + 1)
    if len(text) > _MOST_HEADER_BYTES:
        raise ValueError(f"its header has more than {_MOST_HEADER_BYTES:,} bytes")
    header: dict[str, Any] = json.loads(text)
    if header["format"] != FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    return header


def _upgraded(header: dict[str, Any], archive: zipfile.ZipFile) -> dict[str, Any]:
    """A header of version 1, which knew only the paper's model, as a later one."""
    own, window = (_array(archive, name, ()).shape for name in ("actions", "unbounded_actions"))
    truncation = "auto" if own == window else [side - 1 for side in own]
    return header | {"truncation": truncation, "tol": Options.tol, "pack": 1, "stage": FIRST_STAGE}


def _array(archive: zipfile.ZipFile, name: str, stages: tuple[int, ...]) -> Any:
    """An array indexed [*stage, x1, x2]. Its shape is checked before it is allocated."""
    info = archive.getinfo(f"{name}.npy")
    with archive.open(info) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in the form that save writes")
        shape, _, kind = np.lib.format.read_array_header_1_0(member)
    size = math.prod(shape) * kind.itemsize
    if shape[:-2] != stages or len(shape) < 2 or min(shape) < 1 or size > info.file_size:
        raise ValueError(f"{name} has the shape {shape}")
    with archive.open(info) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reading to the end also verifies the checksum
            raise ValueError(f"{name} is longer than it says")
    return array.astype(_TYPES[name], casting="equiv", copy=False)


def _solution(header: dict[str, Any], archive: zipfile.ZipFile) -> Solution:
    options = Options(**{name: header[name] for name in (*_OPTIONS, "tol")})
    one_of("method", header["method"], (options.method,))  # `Options` would quietly mend it
    problem = Problem(Params.from_mapping(header["params"]), options.criterion, options.control)
    pack = whole_number("pack", header["pack"], 1)
    solved = in_packs(problem, pack) if pack > 1 else problem
    is_plant = bool(problem.features)
    if pack > 1 and not is_plant:
        raise ValueError("it has packs, but no feature that calls for them")
    stages = tuple(stage_counts(solved.params)) if is_plant else ()
    value, actions, window = (_array(archive, name, stages) for name in list(_TYPES)[:3])
    if value.shape != actions.shape:
        raise ValueError("its arrays differ in shape")

    holds_curves = header.get("holds_curves") is True
    window = window if is_plant else window[None, None, None]
    rule = WindowRule(solved, setup_for(problem), window, holds_curves, options.tol)
    if is_plant:
        corner = checked_box("operating_range", header["operating_range"])
        along_x1, along_x2 = (flag is True for flag in header["is_settled"])
        rule.measured, rule.is_settled = (
            (_array(archive, "time_shares", ()), corner),
            (along_x1, along_x2),
        )
    low, high = map(float, header["profit_bounds"])
    has_stages = math.prod(stages) > 1
    solution = Solution(
        problem=solved,
        method=options.method,
        backend=options.backend,
        boundary=options.boundary,
        truncation=options.truncation,
        profit=finite_number("profit", header["profit"]),
        profit_bounds=(low, high),
        certified=header["certified"] is True,
        converged=header["converged"] is True,
        iterations=whole_number("iterations", header["iterations"]),
        value=value[FIRST_STAGE[: len(stages)]],
        action_bits=actions[FIRST_STAGE[: len(stages)]],
        stage_values=value if has_stages else None,
        stage_actions=actions if has_stages else None,
        unbounded_rule=rule,
        warnings=tuple(_WARNINGS[kind](text) for kind, text in header["warnings"]),
    )
    return (in_units(solution, problem, pack) if pack > 1 else solution).at(*header["stage"])
