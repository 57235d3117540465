"""`pyrecover sweep`."""

import dataclasses
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Group, Parameter

from pyrecover.analysis.sweep import MOST_VALUES
from pyrecover.analysis.sweep import sweep as solve_sweep
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.errors import InputError
from pyrecover.files.atomic import require_writable
from pyrecover.files.sweep_output import require_sweep_path, sweep_table
from pyrecover.files.table_writer import table_format, write_delimited
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import field_name
from pyrecover.plots.canvas import picture_path, save
from pyrecover.plots.sweep import sweep_figure
from pyrecover.runtime.cluster import cluster_executor

_USUAL_POINTS = 11


@Parameter(name="*", group=Group("What to vary", sort_key=0))
@dataclass(kw_only=True)
class VaryFlags:
    vary: str
    """The parameter, by name or symbol: demand-rate, lambda1."""
    values: Annotated[tuple[str, ...], Parameter(consume_multiple=True, show_default=False)] = ()
    """Its values, as in --values -8 0 5 or --values=-8,0,5."""
    range: tuple[float, float] | None = None
    """Its first and last value, in place of a list."""
    points: int | None = None
    """How many values the range has. 11 by default."""
    log: bool = False
    """Space the range by equal ratios."""

    def numbers(self) -> list[float]:
        if bool(self.values) == bool(self.range):
            raise InputError(
                "Give either --values, as in --values 0.5 0.7 0.9, or --range, as in --range 0.3 5."
            )
        if self.range:
            return self._spaced(*(finite_number("--range", end) for end in self.range))
        if self.points is not None or self.log:
            raise InputError("--points and --log apply to --range. With --values, leave them out.")
        return self._listed()

    def _listed(self) -> list[float]:
        # 0,5 0,7 may be two numbers or four.
        entries = self.values[0].split(",") if len(self.values) == 1 else self.values
        try:
            return [float(entry.removesuffix(",")) for entry in entries]
        except ValueError:
            raise InputError(
                f"--values is {' '.join(self.values)!r}. Give numbers with decimal points, "
                "separated either by spaces or by commas. A parameter file goes before it."
            ) from None

    def _spaced(self, first: float, last: float) -> list[float]:
        points = whole_number("--points", _USUAL_POINTS if self.points is None else self.points, 2)
        if points > MOST_VALUES:
            raise InputError(f"--points is {points:,}. Give {MOST_VALUES:,} or fewer.")
        if self.log and min(first, last) <= 0:
            raise InputError(f"--range is {first:g} {last:g}. With --log, give positive ends.")
        spaced = (np.geomspace if self.log else np.linspace)(first, last, points)
        if not self.log:
            spaced[1:-1][np.abs(spaced[1:-1]) < 1e-14 * abs(last - first)] = 0
        # So that the table shows 0.3, and not 0.30000000000000004.
        return [float(f"{value:.14g}") for value in spaced]


def sweep(
    file: Path | None = None,
    /,
    *,
    varied: VaryFlags,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    curves: Path | None = None,
    plot: Path | None = None,
    csv: bool = False,
    json: bool = False,
    scheduler: str | None = None,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Vary one parameter, and see what that does to the rule and the profit.

    Whichever of the discount factor and the interest rate is given stays fixed.

    Parameters
    ----------
    file
        A TOML or JSON file of parameters.
    output
        Write a row for each value to this .csv, .tsv, .xlsx, .jsonl or .json file.
    curves
        Write every point of every curve to this .csv, .tsv, .xlsx or .jsonl file.
    plot
        Save the profit and the curves as a .png, .svg or .pdf picture.
    csv
        Print CSV.
    json
        Print one JSON object.
    scheduler
        The address of a Dask scheduler to run on, in place of the local cores.
    """
    if csv and json:
        raise InputError("Both --csv and --json are given. Give only one.")
    field, numbers = field_name(varied.vary.replace("-", "_")), varied.numbers()
    if field in product.given():
        flag = f"--{field.replace('_', '-')}"
        raise InputError(f"{field} is both varied and fixed by {flag}. Leave that flag out.")
    params = dataclasses.replace(product, **{field: numbers[0]}).params(file)  # type: ignore[arg-type]
    _require_paths(file, output, curves, plot)

    with cluster_executor(scheduler) as executor, progress_bar("Solving") as progress:
        result = solve_sweep(
            params, field, numbers, executor=executor, progress=progress, **solver.options()
        )
    if output:
        result.save(output)
    if curves:
        result.save_curves(curves)
    if plot:
        save(sweep_figure(result), plot)
    if json:
        print_json(result.to_dict())
    elif csv:
        write_delimited(sys.stdout, sweep_table(result))
    else:
        print(result.summary(), flush=True)
    for note in result.notes:
        tell(f"note: {note}")
    return DONE if all(solution.converged for solution in result) else FELL_SHORT


def _require_paths(
    file: Path | None, output: Path | None, curves: Path | None, plot: Path | None
) -> None:
    if output:
        require_sweep_path(output)
    if curves:
        table_format(curves)
        require_writable(curves)
    if plot:
        require_writable(picture_path(plot))
    paths = [os.path.realpath(path) for path in (file, output, curves) if path]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path} is named twice, and would be overwritten. Rename one.")
