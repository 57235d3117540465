"""A product's page as text, in its unit of time, so that the browser has only to lay it out."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyrecover.model.decisions import DECISIONS, Decision
from pyrecover.model.events import Event, Stage, stage_counts
from pyrecover.model.fields import Field
from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.model.problem import Problem, lines_in
from pyrecover.policies.choices import choices
from pyrecover.policies.money import profit_name
from pyrecover.policies.sentences import unused_terms
from pyrecover.reports.figures import figure_rows, in_unit
from pyrecover.reports.page import ERROR_SHARE, Page
from pyrecover.text import formats

_MISSING = "–"
_HELD = ("the stock on the shelf", "the waiting returns")
# A loss below this percentage is shown as less than it, not as zero.
_LEAST_PERCENT = 0.01


def sections(page: Page, time_unit: str | None, origins: Mapping[str, str]) -> list[dict[str, Any]]:
    """Each table of the page: its title, its rows with the header first, and what to say of it."""
    profit = profit_name(page["criterion"], time_unit)
    found = [
        page.get("profit") and _earnings(page, time_unit),
        page.get("alternatives") and _alternatives(page["alternatives"], profit),
        page.get("misestimates") and _misestimates(page["misestimates"], profit),
        page.get("replay") and _replay(page, time_unit),
        _inputs(page, time_unit, {**origins, **page.get("origins", {})}),
    ]
    return [section for section in found if section]


def footnotes(page: Page) -> list[str]:
    """Each doubt about the last digits, once, however many figures share it."""
    rows = [*page.get("alternatives", ()), *page.get("misestimates", ())]
    notes = [*page["footnotes"], *(row["note"] for row in rows if _is_whole(row) and row["note"])]
    sentences = dict.fromkeys(text for note in notes for text in re.split(r"(?<=\.) ", note))
    # The solver and each evaluation say it in their own words.
    on_packs = [text for text in sentences if " packs " in text]
    return [text for text in sentences if text not in on_packs[1:]]


def idling_sentence(page: Page, time_unit: str | None) -> str | None:
    """For lines that never stop: that they do not, and what idling would add."""
    if not (idling := page.get("idling")):
        return None
    lines = idling["lines"]
    start, them = (f"The {lines[0]} line never stops", "it")
    if len(lines) > 1:
        start, them = "The lines never stop", "them"
    rate = idling["adds_rate"]
    gain = f"about {formats.rough(rate)} per {time_unit or 'unit of time'}" if rate else "nothing"
    return f"{start}. Letting {them} idle would add {gain}."


def questions(page: Page, time_unit: str | None) -> dict[str, Any]:
    """The words of the boxes for today's stocks: the stages to choose from, and the answers."""
    params = Params(**page["params"])
    problem = Problem(params, page["criterion"], tuple(page["control"]))
    by_stage = {event.stage_name: event for event in problem.events}
    needs = {choice.decision.name: choice.needs for choice in choices(problem)}
    return {
        # In the order of `Stage`, in which the zones are listed.
        "stages": [
            {
                "name": name,
                "label": _capital(name.removesuffix("_stage")),
                "options": list(_stage_options(by_stage[name], time_unit)),
            }
            for name, count in zip(Stage._fields, stage_counts(params), strict=True)
            if count > 1
        ],
        "decisions": [
            _question(decision, params.purchase_lot)
            | {"needs": needs[name], "zones": page["zones"][name], "limits": page["limits"][name]}
            for decision in DECISIONS
            if (name := decision.name) in page["zones"]
        ],
    }


def _question(decision: Decision, lot: int) -> dict[str, Any]:
    side = "left of" if decision.yes_below else ("right of", "above")[decision.stock]
    subject = decision.subject if decision.yes_below else _HELD[decision.stock]
    return {
        "name": decision.name,
        "stock": decision.stock,
        "yes_below": decision.yes_below,
        "subject": _capital(subject),
        "yes": _capital(decision.yes if decision.line else decision.phrases.verb),
        "no": _capital(decision.no),
        "under_way": "Finish the unit" if decision.line else _capital(decision.no),
        "curve": f"{decision.phrases.act} {side} this".format(lot=lot),
    }


def _stage_options(event: Event, time_unit: str | None) -> Iterator[str]:
    """A stage is the share of the mean time that has passed, and the last one lasts to the end."""
    if not event.started:
        yield "No unit under way"
        yield from (f"A unit is {n / event.stages:.0%} done" for n in range(1, event.stages))
        return
    yield "No order is out"
    if event.stages == 1:
        yield "An order is out"
        return
    unit, step = f" {time_unit}s" if time_unit else "", 1 / event.clock_rate
    for stage in range(event.stages - 1):
        yield f"Ordered {stage * step:.3g} to {(stage + 1) * step:.3g}{unit} ago"
    yield f"Ordered over {(event.stages - 1) * step:.3g}{unit} ago"


def _earnings(page: Page, time_unit: str | None) -> dict[str, Any]:
    rows = figure_rows(page.get("figures", {}), time_unit)
    return {
        "title": "What the rule earns",
        "rows": [("In the long run", ""), *rows] if rows else [],
        "notes": [in_unit(text, time_unit) for text in (page["profit"], *page["remarks"])],
    }


def _alternatives(rules: list[Page], profit: str) -> dict[str, Any]:
    best = rules[0]["profit"]
    rows = [
        (
            _capital(rule["name"]),
            _figure("profit", rule["profit"]),
            _loss(rule["gives_up"], best) if rule is not rules[0] else "",
            _figure("fill_rate", rule["fill_rate"]),
        )
        for rule in rules
    ]
    notes = [
        f"{_capital(rule['name'])}: {text.rstrip('.')}."
        for rule in rules[1:]
        for text in (rule["words"], not _is_whole(rule) and rule["note"])
        if text
    ]
    header = ("Rule", profit, "Gives up", formats.LABELS["fill_rate"])
    return {"title": "Against other rules", "rows": [header, *rows], "notes": notes}


def _misestimates(cases: list[Page], profit: str) -> dict[str, Any]:
    def name(case: Page) -> str:
        side = "higher" if case["factor"] > 1 else "lower"
        return f"{_in_words(case['field'])} {abs(case['factor'] - 1):.0%} {side}"

    rows = [
        (
            name(case),
            _figure("profit", case["profit"]),
            _loss(case["gives_up"], case["best_profit"]),
            _figure("fill_rate", case["fill_rate"]),
        )
        for case in cases
    ]
    lacking = (case for case in cases if not _is_whole(case))
    return {
        "title": f"If demand or returns are {ERROR_SHARE:.0%} off",
        "rows": [("In truth", profit, "Gives up", formats.LABELS["fill_rate"]), *rows],
        "notes": [
            "This rule is kept, and compared with the best rule for the true rate.",
            *(f"{name(case)}: {case['note'].rstrip('.')}." for case in lacking if case["note"]),
        ],
    }


def _is_whole(row: Page) -> bool:
    """Whether no figure is missing. If one is, the row's note says why, and stays beside it."""
    return row["profit"] is not None and row["fill_rate"] is not None


def _replay(page: Page, time_unit: str | None) -> dict[str, Any]:
    replay, promised = page["replay"], page.get("figures", {})
    rows = [
        (formats.label(name, time_unit), _figure(name, value), _figure(name, promised.get(name)))
        for name, value in replay["figures"].items()
        if value is not None
    ]
    return {
        "title": "On your own sales",
        "rows": [("", "On the log", "Promised"), *rows],
        "notes": [replay["summary"]],
        "chart": page.get("chart"),
    }


def _inputs(page: Page, time_unit: str | None, origins: Mapping[str, str]) -> dict[str, Any]:
    rows = [
        [_in_words(name), f"{value:,.6g}", _unit(FIELD_TABLE[name], time_unit)]
        + [origins.get(name, "")] * bool(origins)
        for name, value in page["params"].items()
    ]
    idle = " and ".join(lines_in(page["control"]))
    return {
        "title": "Inputs",
        "rows": [["Input", "Value", "Unit"] + ["From"] * bool(origins), *rows],
        "text_from": 2,
        "notes": [
            f"The rule maximises {page['criterion']} profit.",
            f"{_capital(idle)} may idle." if idle else "The lines never stop.",
            *["Stock that is held may be scrapped."] * ("scrapping" in page["control"]),
            *unused_terms(Params(**page["params"])),
        ],
    }


def _unit(field: Field, time_unit: str | None) -> str:
    """What a value counts, as in "per unit per week". Money has no name here."""
    time = time_unit or "unit of time"
    plural = f"{time_unit}s" if time_unit else "units of time"
    parts = (
        {1: "units", -1: "per unit"}.get(field.unit.items),
        {1: plural, -1: f"per {time}"}.get(field.unit.time),
    )
    return " ".join(filter(None, parts))


def _figure(name: str, value: float | None) -> str:
    return _MISSING if value is None else formats.figure(name, value)


def _loss(amount: float | None, of: float | None) -> str:
    if amount is None:
        return _MISSING
    if not (amount and of):
        return formats.number(amount)
    percent = 100 * amount / abs(of)
    share = f"<{_LEAST_PERCENT}%" if percent < _LEAST_PERCENT else f"{percent:,.2f}%"
    return f"{formats.number(amount)} ({share})"


def _in_words(field: str) -> str:
    return _capital(field.replace("_", " "))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
