"""A plan in a planner's words: how each limit moves through time, and what to expect."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from pyrecover.model.decisions import (
    ACCEPTING,
    CLEARING,
    DECISIONS,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    SCRAPPING,
    Decision,
)
from pyrecover.model.events import STOCKS
from pyrecover.solver.planning.accounts import Row
from pyrecover.solver.planning.revision import Revision
from pyrecover.solver.words.worded_rule import PLACES, Limits, count

Kind: TypeAlias = Literal["always", "never", "limit"]

# The column that counts how often each decision goes the rarer way: a no for keeping, else a yes.
_COUNTED = {
    ACCEPTING: "disposed",
    MANUFACTURING: "manufactured",
    REMANUFACTURING: "remanufactured",
    ORDERING: "orders",
    SCRAPPING: "scrapped",
    CLEARING: "cleared",
}
# A limit is not worth stating where it acts on less than this share of a period's flow.
_SELDOM = 0.02
# A limit is said to move if it changes by this share of its highest level, and by two units.
_NOTABLE = 0.15
# More turns than this are told as a range, and more phases as one.
_MOST_TURNS, _MOST_PHASES = 4, 4


class _Setting(NamedTuple):
    """One decision in one period."""

    name: str
    kind: Kind
    limits: Limits | None
    #: The mean of the stock that the decision is not about.
    other: float


def period_title(row: Row) -> str:
    return row["period"] if isinstance(row["period"], str) else f"period {row['period']}"


def instructions(middles: Sequence[Revision], rows: Sequence[Row]) -> list[str]:
    """A few sentences for each decision. `middles` has the rule in the middle of each period."""
    lot, told = middles[0].params.purchase_lot, []
    for decision in DECISIONS:
        if not any(middle.worded_rule.limits_of(decision) for middle in middles):
            continue
        settings = [_setting(decision, *both) for both in zip(middles, rows, strict=True)]
        if decision.yes_below or any(setting.kind != "never" for setting in settings):
            told.append(" ".join(_phases(decision, _tidied(settings), lot)))
    return told


def expectations(rows: Sequence[Row], start: tuple[int, int], *, stops: bool) -> list[str]:
    def total(column: str) -> float:
        return float(sum(row[column] for row in rows))

    told = []
    for stock, place, first in zip(STOCKS, PLACES, start, strict=True):
        levels = [row[f"end_{stock.name}"] for row in rows]
        peak, usual = max(levels), sorted(levels)[len(levels) // 4]
        if peak > 2 * max(first, usual, 2):
            when = period_title(rows[levels.index(peak)])
            told.append(
                f"Stock builds up to about {count(round(peak), place)} by the end of {when}."
            )
    outcomes = [f"fill {total('sold') / total('demand'):.1%} of demand"] if total("demand") else []
    for column, words in (
        ("disposed", f"dispose of {{:,}} of the {round(total('returns')):,} returns on arrival"),
        ("scrapped", "scrap {:,} from the store"),
        ("cleared", "clear {:,} from the shelf"),
    ):
        if units := round(total(column)):
            outcomes.append(words.format(units))
    if outcomes:
        told.append(f"Expect to {_listed(outcomes)}.")
    left = [round(rows[-1][f"end_{stock.name}"]) for stock in STOCKS]
    if stops and any(left):
        rest = [count(units, place) for units, place in zip(left, PLACES, strict=True) if units]
        told.append(f"At the end, sell off what is left: about {_listed(rest)}.")
    return told


def _setting(decision: Decision, revision: Revision, row: Row) -> _Setting:
    limits, counted = revision.worded_rule.limits_of(decision), row[_COUNTED[decision]]
    counted *= revision.params.purchase_lot if decision == ORDERING else 1
    flow = row["returns"] if decision == ACCEPTING else row["demand"] + row["returns"]
    kind: Kind = "limit"
    if limits is None or limits.is_never:
        kind = "never"
    elif limits.is_always:
        kind = "always"
    elif counted <= _SELDOM * flow and decision != REMANUFACTURING:
        kind = "always" if decision == ACCEPTING else "never"
    return _Setting(period_title(row), kind, limits, row[f"mean_{STOCKS[1 - decision.stock].name}"])


def _tidied(settings: list[_Setting]) -> list[_Setting]:
    """A limit that stock seldom reaches is told all the same, between two that it does reach."""
    active = [n for n, setting in enumerate(settings) if setting.kind == "limit"]
    for n in range(active[0], active[-1]) if active else ():
        limits = settings[n].limits
        if limits and any(limits.numbers):
            settings[n] = settings[n]._replace(kind="limit")
    return settings


def _phases(decision: Decision, settings: list[_Setting], lot: int) -> Iterator[str]:
    phases = [list(run) for _, run in groupby(settings, key=lambda setting: setting.kind)]
    if len(phases) > _MOST_PHASES:
        middle = [s for phase in phases[1:-1] for s in phase if s.kind == "limit"]
        phases = [phases[0], middle or phases[1], phases[-1]]
    for position, phase in enumerate(phases):
        kind, phrases = phase[0].kind, decision.phrases
        if kind == "never" and not decision.yes_below and position == 0:
            continue
        clause, moves = (phrases.always if kind == "always" else phrases.never).format(lot=lot), ""
        if kind == "limit":
            clause, moves = _moving_limit(decision, phase, lot)
        if position:
            clause = f"From {phase[0].name}, {clause[0].lower()}{clause[1:]}"
        elif len(phases) > 1 and kind != "limit":
            clause = f"{clause} until {phases[1][0].name}"
        yield f"{clause}.{moves}"


def _moving_limit(decision: Decision, phase: list[_Setting], lot: int) -> tuple[str, str]:
    """The limit at the start of the phase, and a sentence on how it moves."""
    found = [(setting.limits, setting.other) for setting in phase if setting.limits]
    is_total = 2 * sum(limits.total is not None for limits, _ in found) > len(found)
    levels = []
    for (_, total, own), other in found:
        if is_total:
            levels.append(total if total is not None else (own or 0) + round(other))
        else:
            levels.append(own if own is not None else max((total or 0) - round(other), 1))
    first = Limits(decision, *((levels[0], None) if is_total else (None, levels[0])))
    shown = [level - (not decision.yes_below) for level in levels]
    turns = _turns(shown)
    if len(turns) > _MOST_TURNS:
        return first.in_words(lot), f" That limit moves between {min(shown):,} and {max(shown):,}."
    moves = [
        f"{'rises' if shown[n] > shown[before] else 'falls'} to {shown[n]:,} by {phase[n].name}"
        for before, n in zip([0, *turns], turns, strict=False)
    ]
    return first.in_words(lot), f" That limit {_listed(moves)}." if moves else ""


def _turns(levels: list[int]) -> list[int]:
    """The places of the notable peaks and troughs after the first level."""
    least, turns, direction = max(_NOTABLE * max(levels), 2), [0], 0
    for n, level in enumerate(levels):
        change = level - levels[turns[-1]]
        if change * direction > 0:
            turns[-1] = n
        elif abs(change) >= least:
            turns.append(n)
            direction = change
    return turns[1:]


def _listed(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
