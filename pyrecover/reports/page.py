"""All that the HTML report shows of one product, as plain data for JSON.

This is the costly part of a report, and runs in a batch's workers. Nothing here depends on the
product's name or unit of time: `sections` and `html` add those when the file is written.
"""

import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pyrecover.errors import PyrecoverError, PyrecoverWarning
from pyrecover.evaluation.alternatives import alternatives, misestimates
from pyrecover.evaluation.compare import Comparison
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.model.events import FIRST_STAGE
from pyrecover.reports.curve_tables import curve_tables
from pyrecover.reports.drawing import replay_chart, rule_picture, rule_zones
from pyrecover.reports.figures import finite_or_none, long_run_figures
from pyrecover.simulation.replay import Replay
from pyrecover.solver.solution import Solution
from pyrecover.solver.words.money import profit_sentence
from pyrecover.solver.words.sentences import describe

Page: TypeAlias = dict[str, Any]

#: The report shows what the rule gives up if demand or returns are off by this share.
ERROR_SHARE = 0.2


def product_page(
    solution: Solution,
    *,
    evaluation: Evaluation | None = None,
    comparison: Comparison | None = None,
    replay: Replay | None = None,
    simple_rule: bool = True,
) -> Page:
    """The page of one product. A part that cannot be worked out leaves a note in its place.

    An `evaluation` or a `comparison` that is at hand saves working it out again.
    """
    solution = solution.at(*FIRST_STAGE)
    params = solution.params
    wording = describe(solution, exact_table="the tables on the card")
    warned = [str(warning) for warning in solution.warnings]
    remarks: list[str] = []
    gaps: list[str] = []
    page: Page = {
        "params": params.to_dict(),
        "criterion": solution.criterion,
        "control": list(solution.control),
        "instructions": wording.instructions,
        "caveats": wording.caveats,
        "profit": profit_sentence(solution),
        "tables": curve_tables(solution),
        "zones": rule_zones(solution),
        "picture": rule_picture(solution),
        # Why a figure may be wrong, why one does not exist, and what could not be worked out.
        "warnings": warned,
        "remarks": remarks,
        "gaps": gaps,
    }

    def figures() -> dict[str, float]:
        found = evaluation or long_run(params, solution)
        warned.extend(found.notes)
        remarks.extend([found.reason] if found.reason else [])
        return long_run_figures(found, params)

    def add(key: str, name: str, work: Callable[[], object]) -> None:
        try:
            page[key] = work()
        except PyrecoverError as error:
            gaps.append(f"Could not work out {name}: {error}")

    with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):  # they are in notes
        add("figures", "the long-run figures", figures)
        add("alternatives", "the other rules", lambda: _rules(solution, comparison, simple_rule))
        add("misestimates", "the cost of wrong rates", lambda: _wrong_rates(solution))
        if replay:
            add("replay", "the replay", lambda: _replay(replay))
            add("chart", "the chart of the replay", lambda: replay_chart(replay))
    return page


def _rules(solution: Solution, comparison: Comparison | None, simple: bool) -> list[Page]:
    return [_plain(rule) for rule in alternatives(solution, comparison, simple_rule=simple)]


def _wrong_rates(solution: Solution) -> list[Page]:
    return [_plain(case) for case in misestimates(solution, ERROR_SHARE)]


def _replay(replay: Replay) -> Page:
    history, totals = replay.history, replay.totals
    since = f" from {history.origin:%Y-%m-%d}" if history.origin else ""
    return {
        "rows": replay.rows(),
        "fill_rate": finite_or_none(replay.fill_rate),
        "summary": (
            f"Over {history.length_in_words}{since}, the rule would have sold {totals['sold']:,} "
            f"of the {history.units_ordered:,} units ordered, and disposed of "
            f"{totals['disposed']:,} of {history.units_returned:,} returns. It starts with "
            f"{replay.start[0]:,} on the shelf."
        ),
        "notes": list(replay.notes),
    }


def _plain(record: Any) -> Page:
    return {
        name: finite_or_none(float(value)) if isinstance(value, float | np.floating) else value
        for name, value in record._asdict().items()
    }
