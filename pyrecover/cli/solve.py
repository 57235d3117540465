"""`pyrecover solve`."""

from pathlib import Path

from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags


def solve(
    file: Path | None = None,
    /,
    *,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
    json: bool = False,
) -> int:
    """Find the most profitable rule for one product."""
    print(product.params(file), solver.options())
    return 0
