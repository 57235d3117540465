"""The study on disk: the data behind each figure, and the report."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyrecover import __version__
from pyrecover.analysis.paper.claim import MEANINGS
from pyrecover.analysis.paper.experiments import FAMILY_FIGURES, PROFIT_FIGURES, Experiments
from pyrecover.analysis.paper.study import Study
from pyrecover.files.writers.sweep_output import write_curves, write_text
from pyrecover.files.writers.table_writer import write_table
from pyrecover.model.params import SYMBOLS, Params
from pyrecover.text import tables

REPORT = "report.md"
_JSON = "report.json"
_SUBJECTS = (
    {1: "policy"}
    | {number: f"threshold_by_{name}" for number, name in FAMILY_FIGURES.items()}
    | {number: f"profit_by_{name}" for number, name in PROFIT_FIGURES.items()}
)


def figure_file(number: int, suffix: str) -> str:
    return f"figure_{number:02}_{_SUBJECTS[number]}{suffix}"


def study_files(picture_suffix: str) -> list[str]:
    """The name of every file of a study, pictures included."""
    figures = [figure_file(n, suffix) for n in _SUBJECTS for suffix in (picture_suffix, ".csv")]
    return [REPORT, _JSON, *figures]


def write_study(
    study: Study,
    folder: Path,
    picture_suffix: str = ".png",
    name: str | None = None,
    time_unit: str | None = None,
) -> None:
    """Write all but the pictures, to which the report links. `name` is the product's."""
    _write_data(study.experiments, folder)
    write_text(folder / _JSON, json.dumps(study.to_dict(), allow_nan=False, indent=2) + "\n")
    write_text(folder / REPORT, "\n\n".join(_report(study, picture_suffix, name, time_unit)) + "\n")


def _write_data(experiments: Experiments, folder: Path) -> None:
    solution = experiments.reference.solution
    states = (
        (x1, x2, "accept" if solution.accept[x1, x2] else "dispose", float(value))
        for (x1, x2), value in np.ndenumerate(solution.value)
    )
    write_table(folder / figure_file(1, ".csv"), ("x1", "x2", "action", "value"), states)
    for number, name in FAMILY_FIGURES.items():
        write_curves(experiments.families[name], folder / figure_file(number, ".csv"))
    for number, name in PROFIT_FIGURES.items():
        rows = (
            (value, fixed, one.params.alpha, one.profit, one.certified)
            for fixed, sweep in zip(("beta", "alpha"), experiments.profits[name], strict=True)
            for value, one in zip(sweep.values, sweep, strict=True)
        )
        header = name, "fixed", "interest_rate", "profit", "certified"
        write_table(folder / figure_file(number, ".csv"), header, rows)


def _report(
    study: Study, picture_suffix: str, name: str | None, time_unit: str | None
) -> Iterator[str]:
    experiments = study.experiments
    params, (_, solution, structure) = experiments.params, experiments.reference
    yield "# The study in Kim (2007), recomputed"
    yield f"Every verdict below was computed in this run of pyrecover {__version__}: {study.tally}."

    yield "## The reference product"
    product = "the paper's example" if params == Params.example() else name or "your product"
    yield f"This is {product}." + (f" The unit of time is the {time_unit}." if time_unit else "")
    stated = params.to_dict()
    symbols, figures = [SYMBOLS[field] for field in stated], [f"{x:.12g}" for x in stated.values()]
    yield "\n".join(tables.markdown([symbols, figures]))
    yield from str(solution).splitlines()
    yield (
        f"Its structure was checked for x1 ≤ {structure.box[0]} and x2 ≤ {structure.box[1]}, and "
        f"so was that of these variants, each at least as far as its curves reach: "
        f"{'; '.join(case.change for case in experiments.variants)}. "
        "D1J and D2J are what one more serviceable or returned unit adds to the profit J."
    )
    for case in (experiments.reference, *experiments.variants):
        for note in case.structure.notes:
            yield f"Warning, for {case.change or 'the reference product'}: {note}"

    yield "## Claims"
    yield "\n".join(f"- **{verdict}**: {meaning}" for verdict, meaning in MEANINGS.items())
    claims = [[c.source, c.statement, f"**{c.verdict}**", c.evidence] for c in study.claims]
    yield "\n".join(tables.markdown([["Source", "Claim", "Verdict", "Evidence"], *claims]))

    yield "## Figures"
    yield (
        "The original figures were not available, so these are counterparts, and their ranges "
        "are pyrecover's own choice: multiples of the reference values, cut short where the "
        "threshold would run to many hundreds of units. Figures 2 to 9 hold "
        f"{'β' if params.interest_rate is None else 'α'} fixed."
    )
    for number, subject in _SUBJECTS.items():
        data = figure_file(number, ".csv")
        yield f"### Figure {number}: {subject.replace('_', ' ')}"
        embedded = "!" * (picture_suffix != ".pdf")
        yield f"{embedded}[Figure {number}]({figure_file(number, picture_suffix)})"
        yield f"Data: [{data}]({data})"
