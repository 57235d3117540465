"""The steady policy of every product in a table."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pyrecover.catalogue.findings import Findings
from pyrecover.catalogue.inputs import Inputs
from pyrecover.catalogue.results import Result
from pyrecover.catalogue.runner import Run, running
from pyrecover.catalogue.solved import CatalogueResults
from pyrecover.errors import Message
from pyrecover.estimation.records import Record
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.lookup import lookup
from pyrecover.files.readers.log import Log
from pyrecover.files.readers.product import Costs
from pyrecover.model.decisions import LINES
from pyrecover.model.params import Params
from pyrecover.policies.sentences import describe
from pyrecover.reports import columns
from pyrecover.solver.many import checked_options, share_cores
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

_SERVICE = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")
_FLOWS = ("units_bought", "units_failed")
# Idling that would add this share to the profit is more likely forgotten than impossible.
_WORTH_IDLING = 0.05


class Wanted(NamedTuple):
    """The parts of a result that cost time, and that not every run needs."""

    simple_rule: bool
    lookup: bool
    #: What it would add if lines that never stop could idle. This takes a second solve.
    idling: bool


def solve_catalogue(
    costs: Costs,
    log: Log | None,
    options: Mapping[str, Any],
    run: Run,
    *,
    title: str,
    fit_until: str | None = None,
    simple_rule: bool = True,
    nested: bool = False,
) -> CatalogueResults:
    """Solve each row with these `options` of `solve`, and write the run's files.

    `nested` asks for the lookup tables although there is no file to hold them.
    """
    options = checked_options(options)
    formats = {path.suffix.lower() for path in run.output}
    wanted = Wanted(
        simple_rule, nested or bool(formats - {".html"}), bool(formats & {".html", ".xlsx"})
    )
    read = Inputs(costs, log, run, None, fit_until)
    rows = read.rows(partial(read.params, options=options))
    settings = sorted((name, x) for name, x in options.items() if name != "threads"), tuple(wanted)
    options, workers = share_cores(options, len(rows))
    work = partial(assess, options=options, wanted=wanted)
    with running(work, rows, run, settings=settings, workers=workers) as results:
        solved = CatalogueResults(title, read, results, columns.of_batch(has_log=log is not None))
        solved.save(*run.output)
    return solved


def assess(
    task: tuple[Params, Record | None], options: Mapping[str, Any], wanted: Wanted
) -> Result:
    """Solve one product, and evaluate its policy. This runs in a worker."""
    (params, record), found = task, Findings()
    # Rates from a log are too uncertain for the curves far from the usual stocks to be worth it.
    if options["truncation"] == "auto" and record:
        options = {**options, "truncation": "operating"}
    solution = solve_quietly(params, **options)
    found.add_profit(solution)
    found.figures["is_threshold_policy"] = solution.is_threshold_policy
    for message in (warning.message for warning in solution.warnings):
        # Curves that are missing far out change no figure. They only end the lookup table.
        is_far = message.topic == "far curves"
        found.messages.append(replace(message, severity="note") if is_far else message)

    with found.optional("the rule in words"):
        _add_words(solution, wanted.simple_rule, found)
    with found.optional("the long-run figures"):
        evaluation = long_run(params, solution)
        found.figures |= {name: getattr(evaluation, name) for name in (*_SERVICE, *_FLOWS)}
        for note in evaluation.notes:
            found.say(str(note))
        if evaluation.reason:
            found.say(evaluation.reason, "note")
    if record:
        found.add_replay(params, solution, record)
    if wanted.idling:
        with found.optional("the gain from idling"):
            _add_idling(solution, found)
    if wanted.lookup:
        with found.optional("the lookup table"):
            zones, gap = lookup(solution)
            found.lines += (zone._asdict() for zone in zones)
            if gap:
                found.say(gap, "note")
    return found.result()


def _add_words(solution: Solution, simple_rule: bool, found: Findings) -> None:
    limits = solution.worded_rule
    found.add_card(solution.params, limits)
    found.page["notes"] = describe(solution).caveats
    if simple_rule:
        found.figures["simple_rule"] = found.figures["rule"]
        if limits.gives_up is not None:
            found.figures["simple_rule_gives_up"] = limits.gives_up
            found.figures["simple_rule_profit"] = solution.profit - limits.gives_up
    found.figures |= {"rule": solution.rule, "limits_are_exact": limits.is_exact}
    if limits.min_max:
        found.figures |= dict(zip(("min", "max"), limits.min_max, strict=True))


def _add_idling(solution: Solution, found: Findings) -> None:
    params, control = solution.params, solution.control
    rates = params.manufacturing_rate, params.return_rate and params.remanufacturing_rate
    lines = [line for line, rate in zip(LINES, rates, strict=True) if rate and line not in control]
    if not lines:
        return
    free = solve_quietly(
        params,
        criterion=solution.criterion,
        control=(*control, *lines),
        truncation="operating",
        tol=1e-5,
        threads=1,
    )
    adds = found.figures["idling_adds"] = max(free.profit - solution.profit, 0.0)
    if adds > _WORTH_IDLING * abs(solution.profit):
        text = (
            f"Lines that never stop cost {adds:,.0f} of profit. If they may idle, give {{option}}."
        )
        found.messages.append(Message(text, "note", ("control", "both"), "idling"))
