"""`pyrecover sweep`."""

import dataclasses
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
from pyrecover.files.figures import Figure, read_figures
from pyrecover.files.headings import Heading
from pyrecover.files.inputs import Inputs, flag_of
from pyrecover.files.writers import SUFFIXES, require_outputs
from pyrecover.model.checks import whole_number
from pyrecover.model.params import FIELD_TABLE, field_name
from pyrecover.plots.canvas import picture_path, save
from pyrecover.plots.sweep import sweep_figure
from pyrecover.runtime.cluster import cluster_executor

_USUAL_POINTS = 11
# Values that are worked out keep this many digits: 0.3, and not 0.30000000000000004.
_DIGITS = 14


@Parameter(name="*", group=Group("What to vary", sort_key=0))
@dataclass(kw_only=True)
class VaryFlags:
    vary: str
    """The parameter, by name or symbol: demand-rate, lambda1."""
    values: Annotated[tuple[str, ...], Parameter(consume_multiple=True, show_default=False)] = ()
    """Its values, as in --values -8 0 5, --values=-8,0,5 or --values "3 days" "2 weeks"."""
    range: tuple[str, str] | None = None
    """Its first and last value, in place of a list."""
    points: float | None = None
    """How many values the range has. 11 by default, rounded for a lot or for stages."""
    log: bool = False
    """Space the range by equal ratios."""

    @property
    def field(self) -> str:
        return field_name(self.vary.replace("-", "_"))

    def typed(self) -> list[str]:
        """The values, or the ends of the range."""
        if bool(self.values) == bool(self.range):
            raise InputError(
                "Give either --values, as in --values 0.5 0.7 0.9, or --range, as in --range 0.3 5."
            )
        if self.range:
            return list(self.range)
        if self.points is not None or self.log:
            raise InputError("--points and --log apply to --range. With --values, leave them out.")
        # 0,5 0,7 may be two numbers or four.
        entries = self.values[0].split(",") if len(self.values) == 1 else self.values
        texts = [entry.removesuffix(",") for entry in entries]
        if any("," in text or Path(text).is_file() for text in texts if not text.isdigit()):
            raise InputError(
                f"--values is {' '.join(self.values)!r}. Give numbers with decimal points, "
                "separated either by spaces or by commas. A parameter file goes before it."
            )
        return texts

    def figures(self) -> list[Figure]:
        """`typed`, each read as the parameter's own flag would be."""
        flag, field = "--range" if self.range else "--values", self.field
        heading = Heading(flag, field)
        read = [read_figures({flag: (heading, text)})[0].get(field) for text in self.typed()]
        figures = [figure for figure in read if figure]
        if len(figures) < len(read):
            raise InputError(f"{flag} has a dash in place of a number. Give a number.")
        if len({figure.time_unit is None for figure in figures}) > 1:
            raise InputError(
                f"Only some of {flag} name a unit of time. Give it to all, or to none."
            )
        return figures

    def numbers(self, figures: list[Figure], inputs: Inputs) -> list[float]:
        """The values to solve for, in the product's unit of time."""
        numbers = [
            _tidy(inputs.calendar.convert(self.field, x.value, x.time_unit, inputs.time_unit))
            if x.time_unit and inputs.time_unit
            else x.value
            for x in figures
        ]
        return self._spaced(*numbers) if self.range else numbers

    def _spaced(self, first: float, last: float) -> list[float]:
        points = whole_number("--points", _USUAL_POINTS if self.points is None else self.points, 2)
        if points > MOST_VALUES:
            raise InputError(f"--points is {points:,}. Give {MOST_VALUES:,} or fewer.")
        if self.log and min(first, last) <= 0:
            raise InputError(f"--range is {first:g} {last:g}. With --log, give positive ends.")
        spaced = (np.geomspace if self.log else np.linspace)(first, last, points)
        if FIELD_TABLE[self.field].is_whole:
            return list(dict.fromkeys(map(round, spaced.tolist())))
        if not self.log:  # a zero inside the range comes out as a rounding error
            spaced[1:-1][np.abs(spaced[1:-1]) < 10.0**-_DIGITS * abs(last - first)] = 0
        return [_tidy(value) for value in spaced]


def _tidy(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def sweep(
    file: Path | None = None,
    /,
    *,
    varied: VaryFlags,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    curves: Path | None = None,
    plot: Path | None = None,
    json: bool = False,
    whole_rule: bool = False,
    scheduler: str | None = None,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Vary one parameter, and see what that does to the rule and the profit.

    Whichever of the discount factor and the interest rate is given stays fixed.

    Example: pyrecover sweep --example --vary price --range 100 300 --plot price.png

    Parameters
    ----------
    file
        A TOML or JSON file of parameters, or a table with --sku.
    output
        Write a row for each value to this .csv, .tsv, .xlsx, .jsonl or .json file.
    curves
        Write every point of every curve to this .csv, .tsv, .xlsx or .jsonl file.
    plot
        Save the profit and the curves as a .png, .svg or .pdf picture.
    json
        Print one JSON object.
    whole_rule
        Also solve for curves that lie far from the usual stocks, as files, plots and JSON do.
    scheduler
        The address of a Dask scheduler to run on, in place of the local cores.
    """
    field, figures = varied.field, varied.figures()
    if field in product.given():
        raise InputError(f"A parameter is both varied and fixed. Leave out {flag_of(field)}.")
    require_outputs([output], suffixes=(*SUFFIXES, ".json"))
    require_outputs([curves], suffixes=SUFFIXES)
    require_outputs([output, curves, plot and picture_path(plot)], [file])
    with_first = dataclasses.replace(product, **{field: varied.typed()[0]})  # type: ignore[arg-type]
    inputs = with_first.inputs(file, solver, buying=FIELD_TABLE[field].kind == "lot")
    numbers, unit = varied.numbers(figures, inputs), inputs.time_unit

    options = solver.options()
    if options["truncation"] == "auto" and not any([whole_rule, output, curves, plot, json]):
        options["truncation"] = "operating"
    with cluster_executor(scheduler) as executor, progress_bar("Solving") as progress:
        result = solve_sweep(
            inputs.params, field, numbers, executor=executor, progress=progress, **options
        )
    if output:
        result.save(output)
    if curves:
        result.save_curves(curves)
    if plot:
        save(sweep_figure(result, name=inputs.name, time_unit=unit), plot)
    if json:
        print_json(result.to_dict() | ({"time_unit": unit} if unit else {}))
    else:
        print(*filter(None, [inputs.name, result.summary(unit)]), sep="\n", flush=True)
    if unit and (output or curves):
        tell(f"note: The unit of time is the {unit}.")
    for note in result.notes:
        tell(f"note: {note}")
    return DONE if all(solution.converged for solution in result) else FELL_SHORT
