"""All that a batch reports on one product, small enough to send and to store."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pyrecover.errors import PyrecoverError
from pyrecover.estimation.records import Record
from pyrecover.estimation.trial import replay_cells, replay_record
from pyrecover.evaluation.compare import winner_only
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.lookup import lookup
from pyrecover.model.params import Params
from pyrecover.reports.columns import RULE_COLUMNS, rule_numbers
from pyrecover.reports.page import product_page
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

STATUSES = OK, WARNING, NOT_CONVERGED, FAILED = "ok", "warning", "not converged", "failed"

_OPTIMUM = ("rule", "is_threshold_policy", "profit", "profit_low", "profit_high", "certified")
_SERVICE = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")
_SIMPLE_RULE = ("simple_rule", "simple_rule_profit", "simple_rule_gives_up")
_PLANT_FLOWS = ("units_bought", "units_failed")

#: Programs rely on the order of these columns, so a new one goes at the end.
FIGURES = (*_OPTIMUM, *_SERVICE, *_SIMPLE_RULE, *RULE_COLUMNS, *_PLANT_FLOWS)


class Task(NamedTuple):
    params: Params
    #: What a sales log says of the product. Its rule is replayed on that.
    record: Record | None = None


class Wanted(NamedTuple):
    """The parts of a result that cost time, and that not every run needs."""

    simple_rule: bool = True
    lookup: bool = True
    page: bool = False


class Assessment(NamedTuple):
    status: str
    message: str | None = None
    #: By column. One that does not exist, or could not be found, is missing: `message` says why.
    figures: Mapping[str, Any] = {}
    #: The fields of each `Zone`.
    lookup: Sequence[Sequence[Any]] = ()
    #: What the HTML report shows of the product.
    page: dict[str, Any] | None = None


def assess(task: Task, wanted: Wanted, options: Mapping[str, Any]) -> Assessment:
    """Solve, evaluate and compare. It raises nothing, so that one product cannot stop the rest."""
    # The figures need the rule only where stock goes. Far curves matter to the lookup table alone.
    truncation = options.get("truncation", "auto")
    near = {**options, "truncation": "operating"} if truncation == "auto" else options
    far_curves = truncation != "operating" and task.record is None
    try:
        row = _Row(solve_quietly(task.params, **near))
    except Exception as error:
        return Assessment(FAILED, _cause(error))

    row.attempt("rule's numbers", row.add_rule_numbers)
    row.attempt("service figures", row.add_service)
    if wanted.simple_rule:
        row.attempt("best simple rule", row.add_simple_rule)
    if record := task.record:
        row.attempt("replay", lambda: row.add_replay(record))
    if wanted.page:
        row.attempt("report's page", lambda: row.add_page(wanted.simple_rule))
    if wanted.lookup:
        row.attempt("lookup table", lambda: row.add_lookup(far_curves))
    return row.assessment()


class _Row:
    """The parts of one result, as they are worked out."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        low, high = (bound if math.isfinite(bound) else None for bound in solution.profit_bounds)
        cells = solution.rule, solution.is_threshold_policy, solution.profit, low, high
        self._figures = dict(zip(_OPTIMUM, [*cells, solution.certified], strict=True))
        #: Why a figure may be wrong or is missing.
        self._doubts = [str(warning) for warning in solution.warnings]
        #: Why a figure does not exist, which is no fault.
        self._remarks: list[str] = []
        #: What the page would otherwise work out again.
        self._for_page: dict[str, Any] = {}
        self._zones: list[Sequence[Any]] = []
        self._page: dict[str, Any] | None = None

    def attempt(self, name: str, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._doubts.append(f"Could not work out the {name}: {_cause(error)}")

    def add_rule_numbers(self) -> None:
        self._figures |= rule_numbers(self._solution)

    def add_service(self) -> None:
        evaluation = self._for_page["evaluation"] = long_run(self._solution.params, self._solution)
        self._figures |= {name: getattr(evaluation, name) for name in (*_SERVICE, *_PLANT_FLOWS)}
        self._doubts += evaluation.notes
        self._remarks += [evaluation.reason] if evaluation.reason else []

    def add_simple_rule(self) -> None:
        comparison = self._for_page["comparison"] = winner_only(self._solution)
        self._doubts += comparison.notes
        if (best := comparison.best) is None:
            self._remarks.append("No simple rule has a profit.")
            return
        words = best.policy.describe()
        cells = f"{words[0].upper()}{words[1:]}.", best.profit, best.gives_up
        self._figures |= dict(zip(_SIMPLE_RULE, cells, strict=True))
        self._doubts += [f"For the simple rule, {best.note}."] if best.note else []

    def add_replay(self, record: Record) -> None:
        replay = replay_record(self._solution.params, self._solution, record)
        self._for_page["replay"] = replay
        self._figures |= replay_cells(replay)
        self._doubts += replay.notes

    def add_page(self, simple_rule: bool) -> None:
        self._page = product_page(self._solution, simple_rule=simple_rule, **self._for_page)
        self._doubts += self._page["gaps"]

    def add_lookup(self, far_curves: bool) -> None:
        zones, gap = lookup(self._solution, whole=far_curves)
        self._zones = [tuple(zone) for zone in zones]
        self._remarks += [gap] if gap else []

    def assessment(self) -> Assessment:
        status = NOT_CONVERGED if not self._solution.converged else WARNING if self._doubts else OK
        message = " ".join(dict.fromkeys([*self._doubts, *self._remarks])) or None
        return Assessment(status, message, self._figures, self._zones, self._page)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    return str(error) if isinstance(error, PyrecoverError) else f"Unexpected {error!r}."
