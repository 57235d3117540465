"""A sweep as tables and as JSON."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.atomic import replacing, require_writable
from pyrecover.files.table_writer import SUFFIXES, Table, write_table
from pyrecover.files.text import PathLike
from pyrecover.solver.family import Family
from pyrecover.solver.solution import Solution
from pyrecover.solver.words import with_never


def require_sweep_path(path: PathLike) -> None:
    """Refuse a path that `write_sweep` cannot write. Call this before any long work."""
    if Path(path).suffix.lower() not in (*SUFFIXES, ".json"):
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of "
            f"{', '.join(SUFFIXES)}, .json."
        )
    require_writable(path)


def write_sweep(sweep: Family, path: PathLike, to_dict: Callable[[], object]) -> None:
    require_sweep_path(path)
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(to_dict(), allow_nan=False) + "\n")
    else:
        write_table(path, *sweep_table(sweep))


def write_curves(sweep: Family, path: PathLike) -> None:
    rows = (
        (value, *point)
        for value, solution in zip(sweep.values, sweep, strict=True)
        for point in _points(solution)
    )
    write_table(path, (sweep.name, "curve", "x1", "x2"), rows)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def sweep_table(sweep: Family) -> Table:
    """A row for each value. Its curves are given at their start; `write_curves` has the rest."""
    rows = [_row(sweep.name, solution) for solution in sweep]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _row(name: str, solution: Solution) -> dict[str, Any]:
    row: dict[str, Any] = {name: getattr(solution.params, name)}
    if solution.criterion == "discounted":
        row["interest_rate"] = solution.params.alpha
    row |= {
        "profit": solution.profit,
        "profit_low": solution.profit_bounds[0],
        "profit_high": solution.profit_bounds[1],
        "certified": solution.certified,
        "threshold_0": with_never(solution.threshold)[0],
        "is_threshold_policy": solution.is_threshold_policy,
    }
    if "manufacturing" in solution.control:
        row["manufacture_below_0"] = with_never(solution.manufacture_below)[0]
    if "remanufacturing" in solution.control:
        row["remanufacture_below_1"] = [*with_never(solution.remanufacture_below), None][1]
    return row | {"rule": solution.rule, "warnings": " ".join(map(str, solution.warnings))}


def _points(solution: Solution) -> Iterator[tuple[str, int | str, int | str]]:
    """Each curve as the first states in which its action stops."""
    for x1, x2 in enumerate(with_never(solution.threshold)):
        yield "threshold", x1, x2
    for line, curve, first_row in (
        ("manufacturing", "manufacture_below", 0),
        ("remanufacturing", "remanufacture_below", 1),
    ):
        if line in solution.control:
            limits = with_never(getattr(solution, curve))[first_row:]
            yield from ((curve, limit, row) for row, limit in enumerate(limits, first_row))
