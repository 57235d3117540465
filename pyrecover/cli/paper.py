"""`pyrecover paper`."""

import dataclasses
from pathlib import Path
from typing import Literal

from pyrecover.analysis.paper.study import require_papers_model, run_study
from pyrecover.cli.input_flags import NO_PARAMS, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json
from pyrecover.errors import InputError
from pyrecover.files.writers import require_outputs
from pyrecover.reports.paper import REPORT, study_paths, write_study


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
    require_papers_model(inputs.params)
    try:
        outdir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {outdir}: {error.strerror}.") from error
    paths = study_paths(outdir, f".{format}")
    require_outputs(paths, [file])

    study = run_study(inputs.params)
    write_study(study, outdir, f".{format}", inputs.name or "", inputs.time_unit)
    if json:
        print_json(study.to_dict() | {"files": [str(path) for path in paths]})
    else:
        print(f"{study}\nThe evidence, the figures and their data: {outdir / REPORT}")
    return DONE if study.experiments.reference.solution.converged else FELL_SHORT
