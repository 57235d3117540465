"""The study of Kim (2007) as files: eleven figures, the data behind each, and the report."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyrecover import plots
from pyrecover.analysis.paper.experiments import FAMILY_FIELDS, PROFIT_FIELDS, Experiments
from pyrecover.analysis.paper.study import Study
from pyrecover.analysis.sweep_tables import curve_table
from pyrecover.files.writers import Table, write_files, write_in_place
from pyrecover.model.params import SYMBOLS
from pyrecover.plots.canvas import BLACK
from pyrecover.reports.templating import environment

REPORT, _JSON = "report.md", "report.json"
#: The name of each figure's files, without the ending.
_STEMS = [
    "figure_01_policy",
    *(f"figure_{number:02}_threshold_by_{name}" for number, name in enumerate(FAMILY_FIELDS, 2)),
    *(f"figure_{number:02}_profit_by_{name}" for number, name in enumerate(PROFIT_FIELDS, 10)),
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
    for picture, table in figures_of(study.experiments, time_unit):
        writers += [partial(plots.save, picture), partial(write_in_place, table=table)]
    write_files(dict(zip(study_paths(folder, suffix), writers, strict=True)))


def figures_of(experiments: Experiments, unit: str | None = None) -> Iterator[tuple[Any, Table]]:
    """The counterpart of each of the paper's figures, with its data."""
    solution = experiments.reference.solution
    states = (
        (x1, x2, "accept" if solution.accept[x1, x2] else "dispose", value)
        for (x1, x2), value in np.ndenumerate(solution.value)
    )
    yield plots.plot_policy(solution), Table(("x1", "x2", "action", "value"), states)
    for field, family in experiments.families.items():
        yield plots.plot_curves(family, time_unit=unit), curve_table(field, family)
    for field, (fixed_beta, fixed_alpha) in experiments.profits.items():
        ax = plots.plot_profit(fixed_beta)
        plots.plot_profit(fixed_alpha, ax, time_unit=unit, label="Interest rate fixed", color=BLACK)
        rows = [
            (value, fixed, one.params.alpha, one.profit, one.certified)
            for fixed, sweep in (("beta", fixed_beta), ("alpha", fixed_alpha))
            for value, one in zip(sweep.values, sweep, strict=True)
        ]
        yield ax, Table((field, "fixed", "interest_rate", "profit", "certified"), rows)
