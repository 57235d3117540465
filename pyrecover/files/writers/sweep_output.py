"""A sweep as tables and as JSON."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.text import PathLike
from pyrecover.files.writers.atomic import replacing
from pyrecover.files.writers.table_writer import SUFFIXES, Table, write_table
from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.solver.family import Family, curve_start
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import Curve, written


def sweep_path(path: PathLike) -> PathLike:
    """`path`, if its ending is one that `write_sweep` knows. Call this before any long work."""
    if Path(path).suffix.lower() not in (*SUFFIXES, ".json"):
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of "
            f"{', '.join(SUFFIXES)}, .json."
        )
    return path


def write_sweep(sweep: Family, path: PathLike, to_dict: Callable[[], object]) -> None:
    """`sweep_table`, or for a .json file what `to_dict` gives."""
    if Path(sweep_path(path)).suffix.lower() == ".json":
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


def sweep_table(sweep: Family, as_cells: Callable[[Curve], list[Any]] = written) -> Table:
    """A row for each value. Its curves are given at their start; `write_curves` has the rest."""
    rows = [_row(sweep, solution, as_cells) for solution in sweep]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _row(
    sweep: Family, solution: Solution, as_cells: Callable[[Curve], list[Any]]
) -> dict[str, Any]:
    def start_of(decision: Decision) -> dict[str, Any]:
        first = curve_start(decision)
        cells = as_cells(getattr(solution, decision.curve)[first : first + 1])
        return {f"{decision.curve}_{first}": cells[0] if cells else None}

    row: dict[str, Any] = {sweep.name: getattr(solution.params, sweep.name)}
    if solution.criterion == "discounted":
        row["interest_rate"] = solution.params.alpha
    row |= {
        "profit": solution.profit,
        "profit_low": solution.profit_bounds[0],
        "profit_high": solution.profit_bounds[1],
        "certified": solution.certified,
        **start_of(ACCEPTING),
        "is_threshold_policy": solution.is_threshold_policy,
    }
    for decision in sweep.decisions:
        row |= start_of(decision)
    return row | {"rule": solution.rule, "warnings": " ".join(map(str, solution.warnings))}


def _points(solution: Solution) -> Iterator[tuple[str, int | str, int | str]]:
    """Each curve as the first states (x1, x2) in which its action stops."""
    for decision in solution.problem.decisions:
        first = curve_start(decision)
        for other, limit in enumerate(written(getattr(solution, decision.curve)[first:]), first):
            if decision.stock == RETURNS:
                yield decision.curve, other, limit
            else:
                yield decision.curve, limit, other
