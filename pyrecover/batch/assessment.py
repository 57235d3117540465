"""All that a batch reports on one product, small enough to send and to store."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyrecover.errors import PyrecoverError, PyrecoverWarning
from pyrecover.evaluation.compare import compare
from pyrecover.evaluation.evaluate import LONG_RUN, evaluate
from pyrecover.evaluation.lookup import lookup
from pyrecover.model.params import Params
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

STATUSES = OK, WARNING, NOT_CONVERGED, FAILED = "ok", "warning", "not converged", "failed"


class Assessment(NamedTuple):
    """A figure that does not exist, or could not be found, is None, and `message` says why."""

    status: str
    message: str | None = None
    rule: str | None = None
    is_threshold_policy: bool | None = None
    profit: float | None = None
    profit_low: float | None = None
    profit_high: float | None = None
    certified: bool | None = None
    profit_rate: float | None = None
    fill_rate: float | None = None
    disposal_fraction: float | None = None
    mean_serviceable: float | None = None
    mean_returns: float | None = None
    simple_rule: str | None = None
    simple_rule_profit: float | None = None
    simple_rule_gives_up: float | None = None
    #: The fields of each `Zone`.
    lookup: Sequence[Sequence[Any]] = ()


class _Part(NamedTuple):
    figures: dict[str, Any]
    #: Why a figure may be wrong or is missing.
    doubts: Sequence[str] = ()
    #: Why a figure does not exist, which is no fault.
    remarks: Sequence[str] = ()


def assess(params: Params, *, simple_rule: bool = True, **options: Any) -> Assessment:
    """Solve, evaluate and compare. It raises nothing, so that one product cannot stop the rest."""
    try:
        solution = solve_quietly(params, **options)
        parts = [_optimum(solution)]
    except Exception as error:
        return Assessment(FAILED, _cause(error))
    extras = {"service figures": _service, "lookup table": _lookup}
    if simple_rule:
        extras["best simple rule"] = _simple_rule
    for name, work in extras.items():
        try:
            parts.append(work(solution))
        except Exception as error:
            parts.append(_Part({}, [f"Could not work out the {name}: {_cause(error)}"]))

    doubts = [doubt for part in parts for doubt in part.doubts]
    remarks = [remark for part in parts for remark in part.remarks]
    status = NOT_CONVERGED if not solution.converged else WARNING if doubts else OK
    figures = {name: value for part in parts for name, value in part.figures.items()}
    return Assessment(status, " ".join([*doubts, *remarks]) or None, **figures)


def _optimum(solution: Solution) -> _Part:
    low, high = (bound if math.isfinite(bound) else None for bound in solution.profit_bounds)
    figures = {
        "rule": solution.rule,
        "is_threshold_policy": solution.is_threshold_policy,
        "profit": solution.profit,
        "profit_low": low,
        "profit_high": high,
        "certified": solution.certified,
    }
    return _Part(figures, [str(warning) for warning in solution.warnings])


def _service(solution: Solution) -> _Part:
    # Without interest, evaluate skips the discounted profit, which the solver has already given.
    undiscounted = solution.params.replace(discount_factor=None, interest_rate=None)
    with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):  # they are in `notes`
        evaluation = evaluate(undiscounted, solution)
    figures = {name: getattr(evaluation, name) for name in LONG_RUN}
    return _Part(figures, evaluation.notes, [evaluation.reason] if evaluation.reason else [])


def _simple_rule(solution: Solution) -> _Part:
    comparison = compare(solution.params, solution=solution)
    if (best := comparison.best) is None:
        return _Part({}, remarks=["No simple rule has a profit."])
    words = best.policy.describe()
    figures = {
        "simple_rule": f"{words[0].upper()}{words[1:]}.",
        "simple_rule_profit": best.profit,
        "simple_rule_gives_up": best.gives_up,
    }
    doubts = [f"For the simple rule, {best.note}."] if best.note else []
    return _Part(figures, [*comparison.notes, *doubts])


def _lookup(solution: Solution) -> _Part:
    zones, gap = lookup(solution)
    return _Part({"lookup": [tuple(zone) for zone in zones]}, remarks=[gap] if gap else [])


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, PyrecoverError) else f"Unexpected {error!r}."
