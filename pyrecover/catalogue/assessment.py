"""All that a batch reports on one product with steady rates."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from pyrecover.catalogue.findings import Assessment, Findings, cause_of
from pyrecover.errors import PyrecoverWarning
from pyrecover.estimation.records import Record
from pyrecover.estimation.trial import replay_cells, replay_record
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.lookup import lookup
from pyrecover.model.params import Params
from pyrecover.policies.convert import PolicyLike
from pyrecover.reports.attention import idling_gain, shortfall_on_log, sorted_warnings
from pyrecover.reports.columns import LATER_RULE_COLUMNS, RULE_COLUMNS, rule_numbers
from pyrecover.reports.page import product_page
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

_SERVICE = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")
_OPTIMUM = ("rule", "is_threshold_policy", "profit", "profit_low", "profit_high", "certified")
_SIMPLE_RULE = ("simple_rule", "simple_rule_profit", "simple_rule_gives_up")
_PLANT_FLOWS = ("units_bought", "units_failed")

#: Programs rely on the order of the columns. So those of later releases follow a log's columns.
FIGURES = (*_OPTIMUM, *_SERVICE, *_SIMPLE_RULE, *RULE_COLUMNS, *_PLANT_FLOWS)
LATER_FIGURES = (*LATER_RULE_COLUMNS, "min", "max", "idling_adds")


class Task(NamedTuple):
    params: Params
    #: What a sales log says of the product. Its rule is replayed on that.
    record: Record | None = None

    @property
    def identity(self) -> str:
        """All that decides the result, beside the settings of the run."""
        return f"{self.params.to_dict()} {self.record and (self.record.digest, self.record.since)}"


class Wanted(NamedTuple):
    """The parts of a result that cost time, and that not every run needs."""

    simple_rule: bool = True
    lookup: bool = True
    page: bool = False
    #: What it would add if lines that never stop could idle.
    idling: bool = False


def assess(task: Task, wanted: Wanted, options: Mapping[str, Any]) -> Assessment:
    """Solve, evaluate and compare. It raises nothing, so that one product cannot stop the rest."""
    # The figures need the rule only where stock goes. Far curves matter to the lookup table alone.
    truncation = options.get("truncation", "auto")
    near = {**options, "truncation": "operating"} if truncation == "auto" else options
    far_curves = truncation != "operating" and task.record is None
    try:
        solution = solve_quietly(task.params, **near)
    except Exception as error:
        return Assessment.failure(cause_of(error))

    found = Findings()
    steady = SteadyParts(found, solution)
    found.attempt("rule in words", steady.add_rule)
    found.attempt("service figures", steady.add_service)
    if record := task.record:
        found.attempt("replay", lambda: steady.add_replay(solution, record))
    if wanted.simple_rule:
        found.attempt("simple rule", steady.add_simple_rule)
    if wanted.idling:
        found.attempt("gain from idling", steady.add_idling)
    if wanted.page:
        found.attempt("report's page", lambda: steady.add_page(wanted.simple_rule))
    if wanted.lookup:
        found.attempt("lookup table", lambda: steady.add_lookup(far_curves))
    return found.assessment(strict=True)


class SteadyParts:
    """Adds what a solution shows to the findings."""

    def __init__(self, found: Findings, solution: Solution) -> None:
        self._found, self._solution = found, solution
        low, high = (bound if math.isfinite(bound) else None for bound in solution.profit_bounds)
        cells = solution.is_threshold_policy, solution.profit, low, high, solution.certified
        found.figures |= dict(zip(_OPTIMUM[1:], cells, strict=True))
        found.converged = solution.converged
        concerns, footnotes = sorted_warnings(solution)
        found.concerns += concerns
        found.footnotes += footnotes
        #: What the page would otherwise work out again.
        self._for_page: dict[str, Any] = {}

    def add_rule(self) -> None:
        solution = self._solution
        self._found.figures |= {"rule": solution.rule} | rule_numbers(solution.worded_rule)

    def add_simple_rule(self) -> None:
        words = self._solution.worded_rule
        profit = None if words.gives_up is None else self._solution.profit - words.gives_up
        cells = " ".join(words.sentences()), profit, words.gives_up
        self._found.figures |= dict(zip(_SIMPLE_RULE, cells, strict=True))

    def add_idling(self) -> None:
        idling = self._for_page["idling"] = idling_gain(self._solution)
        self._found.figures["idling_adds"] = idling and idling.adds

    def add_page(self, simple_rule: bool) -> None:
        page = product_page(self._solution, simple_rule=simple_rule, **self._for_page)
        self._found.page = page
        self._found.concerns += page["gaps"]

    def add_lookup(self, far_curves: bool) -> None:
        zones, gap = lookup(self._solution, whole=far_curves)
        self._found.lookup = [tuple(zone) for zone in zones]
        self._found.remarks += [gap] if gap else []

    def add_service(self) -> None:
        found = self._found
        evaluation = self._for_page["evaluation"] = long_run(self._solution.params, self._solution)
        found.figures |= {name: getattr(evaluation, name) for name in (*_SERVICE, *_PLANT_FLOWS)}
        found.footnotes += evaluation.notes
        found.remarks += [evaluation.reason] if evaluation.reason else []

    def add_replay(self, policy: PolicyLike, record: Record) -> None:
        found = self._found
        with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):  # in its notes
            replay = replay_record(self._solution.params, policy, record)
        self._for_page["replay"] = replay
        found.figures |= replay_cells(replay)
        found.footnotes += replay.notes
        found.concerns += shortfall_on_log(replay.fill_rate, found.figures.get("fill_rate"))
