"""The study of Kim (2007) as files: eleven figures, the data behind each, and the report."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pyrecover.analysis.paper.experiments import FAMILY_FIGURES, PROFIT_FIGURES, Experiments
from pyrecover.analysis.paper.study import Study
from pyrecover.analysis.sweep_tables import curve_table
from pyrecover.files.writers import Table, write_files, write_in_place
from pyrecover.model.params import SYMBOLS
from pyrecover.plots import plot_curves, plot_policy, plot_profit, save
from pyrecover.plots.canvas import BLUE, VERMILION
from pyrecover.reports.templating import environment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REPORT, _JSON = "report.md", "report.json"
#: The name of each figure's files, without the ending.
_STEMS = [
    "figure_01_policy",
    *(f"figure_{number:02}_threshold_by_{name}" for number, name in FAMILY_FIGURES.items()),
    *(f"figure_{number:02}_profit_by_{name}" for number, name in PROFIT_FIGURES.items()),
]


def study_paths(folder: Path, suffix: str) -> list[Path]:
    """Every file of a study whose pictures end in `suffix`."""
    figures = [stem + ending for stem in _STEMS for ending in (suffix, ".csv")]
    return [folder / name for name in (REPORT, _JSON, *figures)]


def write_study(study: Study, folder: Path, suffix: str, name: str, time_unit: str | None) -> None:
    """Replace all the files of a study, or none. `name` is the product's, and may be empty."""
    template = environment().get_template("study.md")
    report = template.render(
        study=study, name=name, time_unit=time_unit, symbols=SYMBOLS, stems=_STEMS, suffix=suffix
    )
    texts = report, json.dumps(study.to_dict(), allow_nan=False, indent=2)
    writers: list[Callable[[Path], object]] = [
        partial(Path.write_text, data=text + "\n", encoding="utf-8") for text in texts
    ]
    for picture, table in figures_of(study.experiments, name, time_unit):
        writers += [partial(save, picture), partial(write_in_place, table=table)]
    write_files(dict(zip(study_paths(folder, suffix), writers, strict=True)))


def figures_of(
    experiments: Experiments, name: str = "", time_unit: str | None = None
) -> "Iterator[tuple[Axes, Table]]":
    """The counterpart of each of the paper's figures, with its data."""
    solution = experiments.reference.solution
    states = (
        (x1, x2, "accept" if solution.accept[x1, x2] else "dispose", value)
        for (x1, x2), value in np.ndenumerate(solution.value)
    )
    yield plot_policy(solution, name=name), Table(("x1", "x2", "action", "value"), states)
    for family in experiments.families.values():
        yield plot_curves(family, name=name, time_unit=time_unit), curve_table(family)
    for field, (fixed_beta, fixed_alpha) in experiments.profits.items():
        ax = plot_profit(fixed_beta, color=BLUE)
        style = {"color": VERMILION, "marker": "s", "ls": "--", "label": "Interest rate fixed"}
        rows = [
            (value, fixed, one.params.alpha, one.profit, one.certified)
            for fixed, sweep in (("beta", fixed_beta), ("alpha", fixed_alpha))
            for value, one in zip(sweep.values, sweep, strict=True)
        ]
        table = Table((field, "fixed", "interest_rate", "profit", "certified"), rows)
        yield plot_profit(fixed_alpha, ax, name=name, time_unit=time_unit, **style), table
