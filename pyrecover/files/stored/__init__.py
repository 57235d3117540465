"""`save` and `load`, for solutions and for plans."""

import os
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.stored import archive, plan_file, solution_file
from pyrecover.files.writers.atomic import replacing
from pyrecover.planning.result import Plan
from pyrecover.solver.solution import Solution


def save(solution: Solution | Plan, path: str | os.PathLike[str]) -> None:
    """Store a solution or a plan, in a format that every later release reads.

    Args:
        solution: What `solve`, `plan` or `load` returned. All its stages are stored.
        path: An existing file is replaced only by a complete one.

    Returns:
        None.

    Raises:
        InputError: If `solution` is neither, or the file cannot be written.

    Example:
        >>> pr.save(pr.solve(pr.Params.example()), "rule.solution")
    """
    if isinstance(solution, Plan):
        contents = plan_file.contents(solution)
    elif isinstance(solution, Solution):
        contents = solution_file.contents(solution)
    else:
        raise InputError(f"solution is {solution!r}. Give what solve or plan returned.")
    with replacing(path) as temporary:
        archive.write(temporary, contents, compresses=isinstance(solution, Plan))


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote, with this release or an earlier one.

    Args:
        path: The file.

    Returns:
        The `Solution` or the `Plan`, with its warnings recorded but not raised again.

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
    with file:
        return archive.read(file, path, solution_file.FORMATS | plan_file.FORMATS)
