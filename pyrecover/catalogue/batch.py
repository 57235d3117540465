"""The steady policy of every product in a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyrecover.catalogue.figures import add_card, add_profit, add_replay
from pyrecover.catalogue.inputs import Inputs
from pyrecover.catalogue.results import Result
from pyrecover.catalogue.solved import CatalogueResults, solve_rows
from pyrecover.errors import Message
from pyrecover.estimation.records import Record
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.lookup import lookup
from pyrecover.model.decisions import LINES
from pyrecover.model.params import Params
from pyrecover.policies.sentences import describe
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

_LONG_RUN = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")
_PLANT_FLOWS = ("units_bought", "units_failed")
# Idling that would add this share to the profit is more likely forgotten than impossible.
_WORTH_IDLING = 0.05


def solve_catalogue(read: Inputs, *, simple_rule: bool = True) -> CatalogueResults:
    """Solve each row, and write the run's files."""
    # The gain from idling takes a second solve, which only the files that people read are worth.
    idling = any(path.suffix.lower() in (".html", ".xlsx") for path in read.run.output)
    rows = read.rows(lambda *row: (*read.params(*row), read.options, simple_rule, idling))
    return solve_rows(read, rows, assess)


def assess(task: tuple[Params, Record | None, Mapping[str, Any], bool, bool]) -> Result:
    """Solve one product, and evaluate its policy. This runs in a worker."""
    (params, record, options, simple_rule, idling), found = task, Result()
    # Rates from a log are too uncertain for the curves far from the usual stocks to be worth it.
    if options["truncation"] == "auto" and record:
        options = {**options, "truncation": "operating"}
    solution = solve_quietly(params, **options)
    add_profit(found, solution)
    for message in (warning.message for warning in solution.warnings):
        # Curves that are missing far out change no figure. They only end the lookup table.
        is_far = message.topic == "far curves"
        found.messages.append(replace(message, severity="note") if is_far else message)

    with found.optional("the rule in words"):
        _add_words(found, solution, simple_rule)
    with found.optional("the long-run figures"):
        evaluation = long_run(params, solution)
        found.figures |= {name: getattr(evaluation, name) for name in (*_LONG_RUN, *_PLANT_FLOWS)}
        found.messages += (Message(str(note)) for note in evaluation.notes)
        found.say(evaluation.reason, "note")
    with found.optional("the lookup table"):
        zones, gap = lookup(solution)
        found.lines += (zone._asdict() for zone in zones)
        found.say(gap, "note")
    if record:
        add_replay(found, params, solution, record)
    if idling and not set(LINES) <= set(solution.control):
        with found.optional("the gain from idling"):
            free = {"control": (*solution.control, *LINES), "truncation": "operating", "tol": 1e-5}
            profit = solve_quietly(params, criterion=solution.criterion, threads=1, **free).profit
            adds = found.figures["idling_adds"] = max(profit - solution.profit, 0.0)
            if adds > _WORTH_IDLING * abs(solution.profit):
                text = f"Lines that never stop cost {adds:,.0f}. If they may idle, give {{option}}."
                found.messages.append(Message(text, "note", ("control", "both")))
    return found


def _add_words(found: Result, solution: Solution, simple_rule: bool) -> None:
    limits, figures = solution.worded_rule, found.figures
    add_card(found, solution.params, limits)
    found.page["notes"] = describe(solution).caveats
    if simple_rule and limits.gives_up is not None:
        figures |= {"simple_rule": figures["rule"], "simple_rule_gives_up": limits.gives_up}
        figures["simple_rule_profit"] = solution.profit - limits.gives_up
    figures |= {"rule": solution.rule, "limits_are_exact": limits.is_exact}
    figures["min"], figures["max"] = limits.min_max or (None, None)
