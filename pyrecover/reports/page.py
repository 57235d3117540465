"""All that the HTML report shows of one product, as plain data for JSON.

This is the costly part of a report, and runs in a batch's workers. Nothing here depends on the
product's name or unit of time: `sections` and `html` add those when the file is written.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from pyrecover.errors import PyrecoverError, PyrecoverWarning
from pyrecover.evaluation.alternatives import WhatIf
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.model.events import FIRST_STAGE
from pyrecover.policies.money import profit_sentence
from pyrecover.policies.sentences import describe
from pyrecover.policies.worded_rule import WordedRule
from pyrecover.reports.attention import Idling, idling_gain, shortfall_on_log, sorted_warnings
from pyrecover.reports.curve_tables import curve_tables
from pyrecover.reports.drawing import replay_chart, rule_picture, rule_zones
from pyrecover.reports.figures import finite_or_none, long_run_figures
from pyrecover.reports.simulated import simulated_sentences
from pyrecover.simulation.replay import Replay
from pyrecover.solver.rule import Rule
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

Page: TypeAlias = dict[str, Any]

#: The report shows what the rule gives up if demand or returns are off by this share.
ERROR_SHARE = 0.2


def rule_part(rule: Rule, words: WordedRule) -> Page:
    """What every page has: the inputs, the card, and the answers for any stocks."""
    problem = rule.problem
    return {
        "params": problem.params.to_dict(),
        "criterion": problem.criterion,
        "control": list(problem.control),
        "instructions": words.sentences(),
        "zones": rule_zones(rule),
        "limits": words.to_dict()["limits"],
        # What needs attention, what could not be worked out, why a figure is not proved, and why
        # one does not exist.
        "concerns": [],
        "gaps": [],
        "footnotes": [],
        "remarks": [],
    }


def product_page(
    solution: Solution,
    *,
    evaluation: Evaluation | None = None,
    replay: Replay | None = None,
    idling: Idling | None = None,
    simple_rule: bool = True,
) -> Page:
    """The page of one product. A part that cannot be worked out leaves a note in its place.

    An `evaluation` or an `idling` that is at hand saves working it out again.
    """
    solution = solution.at(*FIRST_STAGE)
    params, solved = solution.params, solution.unbounded_rule.solved_box
    page = rule_part(solution.unbounded_rule, solution.worded_rule)
    page |= {
        "caveats": describe(solution, exact_table="its limits below").caveats,
        "profit": profit_sentence(solution),
        "tables": curve_tables(solution),
    }
    page["concerns"], page["footnotes"] = sorted_warnings(solution)

    def figures() -> dict[str, float]:
        found = evaluation or long_run(params, solution)
        page["footnotes"] += found.notes
        page["remarks"] += [found.reason] if found.reason else []
        return long_run_figures(found, params)

    def never_stopping() -> Page | None:
        found = idling or idling_gain(solution)
        return found._asdict() if found else None

    @cache
    def what_if() -> WhatIf:
        found = WhatIf(solution, page.get("figures", {}).get("fill_rate"))
        if found.is_rough:
            page["footnotes"].append("The figures for other rules and other rates are estimates.")
        return found

    def other_rules() -> list[Page]:
        return [_plain(rule) for rule in what_if().alternatives(simple_rule=simple_rule)]

    def wrong_rates() -> list[Page]:
        return [_plain(case) for case in what_if().misestimates(ERROR_SHARE)]

    def add(key: str, name: str, work: Callable[[], object]) -> None:
        try:
            page[key] = work()
        except PyrecoverError as error:
            page["gaps"].append(f"Could not work out {name}: {error}")

    with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):  # they are in notes
        add("figures", "the long-run figures", figures)
        add("idling", "the gain from idling", never_stopping)
        add("alternatives", "the other rules", other_rules)
        add("misestimates", "the cost of wrong rates", wrong_rates)
        page["remarks"] += simulated_sentences(solution)
        long_run_of = page.get("figures", {})
        if replay:
            page["replay"] = _replay(replay)
            page["concerns"] += shortfall_on_log(replay.fill_rate, long_run_of.get("fill_rate"))
            page["footnotes"] += replay.notes
            add("chart", "the chart of the replay", lambda: replay_chart(replay))
    if solution.unbounded_rule.solved_box != solved:  # the figures have had it solved further
        page["zones"] = rule_zones(solution.unbounded_rule)
    page["picture"] = rule_picture(solution, settles=bool(long_run_of))
    return page


def _replay(replay: Replay) -> Page:
    history, totals = replay.history, replay.totals
    since = f" from {history.origin:%Y-%m-%d}" if history.origin else ""
    figures = {name: getattr(replay, name) for name in formats.ALL_LABELS if name != "profit"}
    # Plain profit counts the opening stock as free, so that a shortfall could read as a gain.
    figures["profit_rate"] = replay.profit_rate_with_stock
    return {
        "figures": {name: finite_or_none(value) for name, value in figures.items()},
        "summary": (
            f"Over {history.length_in_words}{since}, the rule would have sold {totals['sold']:,} "
            f"of the {history.units_ordered:,} units ordered, and disposed of "
            f"{totals['disposed']:,} of {history.units_returned:,} returns. It starts with "
            f"{replay.start[0]:,} on the shelf. Profit values the stock at cost at both ends."
        ),
    }


def _plain(record: Any) -> Page:
    return {
        name: finite_or_none(float(value)) if isinstance(value, float | np.floating) else value
        for name, value in record._asdict().items()
    }
