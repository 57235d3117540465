"""`pyrecover paper`."""

import dataclasses
from pathlib import Path
from typing import Literal

from pyrecover.analysis.paper.figures import paper_figures
from pyrecover.analysis.paper.output import REPORT, figure_file, study_files, write_study
from pyrecover.analysis.paper.study import require_papers_model, run_study
from pyrecover.cli.flags import NO_PARAMS, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar
from pyrecover.errors import InputError
from pyrecover.files.writers.atomic import require_outputs
from pyrecover.plots.canvas import save


def paper(
    outdir: Path,
    file: Path | None = None,
    /,
    *,
    format: Literal["png", "svg", "pdf"] = "png",
    json: bool = False,
    product: ParamFlags = NO_PARAMS,
) -> int:
    """Recompute the figures of Kim (2007), and judge each of its claims.

    The study is of the paper's example, unless a file or flags give another product.

    Example: pyrecover paper study --format svg

    Parameters
    ----------
    outdir
        The folder for the figures, their data and the report. It is created if need be.
    file
        A TOML or JSON file of parameters, or a table with --sku.
    format
        The format of the pictures.
    json
        Print one JSON object.
    """
    inputs = (product if file else dataclasses.replace(product, example=True)).inputs(file, None)
    params = inputs.params
    require_papers_model(params)
    if not params.is_discounted:
        raise InputError("The paper's figures show discounted profit. Give --interest-rate.")
    suffix = f".{format}"
    paths = _prepared(outdir, study_files(suffix), file)

    with progress_bar("Solving") as progress:
        study = run_study(params, progress=progress)
    for number, ax in paper_figures(study.experiments, inputs.name, inputs.time_unit):
        save(ax, outdir / figure_file(number, suffix))
    write_study(study, outdir, suffix, inputs.name, inputs.time_unit)

    if json:
        print_json(study.to_dict() | {"files": [str(path) for path in paths]})
    else:
        print(f"{study}\nThe evidence, the figures and their data: {outdir / REPORT}")
    return DONE if study.experiments.reference.solution.converged else FELL_SHORT


def _prepared(outdir: Path, names: list[str], file: Path | None) -> list[Path]:
    """The paths to write, once it is clear that all can be written."""
    try:
        outdir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {outdir}: {error.strerror}. Name another folder, and put "
            "it before any parameter file."
        ) from error
    paths = [outdir / name for name in names]
    require_outputs(paths, [file])
    return paths
