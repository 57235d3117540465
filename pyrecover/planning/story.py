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
from pyrecover.planning.accounts import Row
from pyrecover.planning.revision import Revision
from pyrecover.policies.worded_rule import PLACES, Limits, count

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
_NOTABLE = 0.25
# More turns than this are told as a range, and more phases as one.
_MOST_TURNS, _MOST_PHASES = 3, 4
# A stock of fewer units than this is not called a build-up.
_LEAST_BUILD_UP = 10


class _Setting(NamedTuple):
    """One decision in one period."""

    name: str
    kind: Kind
    limits: Limits | None
    #: The mean of the stock that the decision is not about.
    other: float


def period_title(row: Row) -> str:
    return row["period"] if isinstance(row["period"], str) else f"period {row['period']}"


def instructions(rules: Sequence[Revision], rows: Sequence[Row]) -> list[str]:
    """A few sentences for each decision. `rules` has one that stands for each period."""
    lot, told, kinds = rules[0].params.purchase_lot, {}, {}
    for decision in DECISIONS:
        found = [_setting(decision, *both) for both in zip(rules, rows, strict=True)]
        settings = _tidied(decision, [setting for setting in found if setting])
        kinds[decision] = {setting.kind for setting in settings}
        if settings:
            told[decision] = " ".join(_phases(decision, settings, lot, period_title(rows[0])))
    if SCRAPPING in told and kinds[ACCEPTING] - {"always"}:
        # A return that would not be kept is not held either, so one limit serves for both.
        del told[SCRAPPING]
        told[ACCEPTING] += " Scrap waiting returns that are over the limit."
    explained = "\n".join(told.values()).replace("in all", "in all (on the shelf and waiting)", 1)
    return explained.splitlines()


def expectations(rows: Sequence[Row], start: tuple[int, int], *, stops: bool) -> list[str]:
    def total(column: str) -> float:
        return float(sum(row[column] for row in rows))

    told = []
    for stock, place, first in zip(STOCKS, PLACES, start, strict=True):
        levels = [row[f"end_{stock.name}"] for row in rows]
        peak, usual = max(levels), sorted(levels)[len(levels) // 4]
        if peak > 2 * max(first, usual, _LEAST_BUILD_UP / 2):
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


def _setting(decision: Decision, revision: Revision, row: Row) -> _Setting | None:
    """None if there is nothing to decide."""
    if decision not in revision.problem.decisions:
        return None
    limits, counted = revision.worded_rule.limits_of(decision), row[_COUNTED[decision]]
    counted *= revision.params.purchase_lot if decision == ORDERING else 1
    flow = row["returns"] if decision == ACCEPTING else row["demand"] + row["returns"]
    has_returns = row["returns"] > 0 or row["mean_returns"] > _SELDOM
    if not has_returns and decision in (ACCEPTING, REMANUFACTURING):
        return None
    kind: Kind = "limit"
    if limits is None or limits.is_never:
        kind = "never"
    elif limits.is_always:
        kind = "always"
    elif decision == REMANUFACTURING:
        x1, x2, shares = revision.unbounded_rule.occupancy
        held_back = shares[~limits.is_below(x1[:, None], x2) & (x2 > 0)].sum()
        kind = "limit" if held_back > _SELDOM else "always"
    elif decision == ACCEPTING and counted >= (1 - _SELDOM) * flow:
        kind = "never"
    elif counted <= _SELDOM * flow:
        kind = "always" if decision == ACCEPTING else "never"
    if not decision.yes_below and counted <= _SELDOM * flow:
        return None
    return _Setting(period_title(row), kind, limits, row[f"mean_{STOCKS[1 - decision.stock].name}"])


def _tidied(decision: Decision, settings: list[_Setting]) -> list[_Setting]:
    """Between two periods in which a limit matters, its story goes on without a break."""
    active = [n for n, setting in enumerate(settings) if setting.kind == "limit"]
    if not active:
        is_absent = decision.line and all(setting.limits is None for setting in settings)
        return [] if is_absent else settings
    # A limit on rebuilding also stands where returns are too few to reach it.
    first, last = (0, len(settings)) if decision == REMANUFACTURING else (active[0], active[-1])
    between = [
        setting._replace(kind="limit")
        if setting.limits and any(setting.limits.numbers)
        else setting
        for setting in settings[first:last]
        if setting.kind != "always" or (setting.limits and any(setting.limits.numbers))
    ]
    return settings[:first] + between + settings[last:]


def _phases(decision: Decision, settings: list[_Setting], lot: int, first: str) -> Iterator[str]:
    """`first` names the first period of the plan."""
    phases = [list(run) for _, run in groupby(settings, key=lambda setting: setting.kind)]
    if len(phases) > _MOST_PHASES:
        middle = [s for phase in phases[1:-1] for s in phase if s.kind == "limit"]
        phases = [phases[0], middle or phases[1], phases[-1]]
    since = f"From {phases[0][0].name}" if phases[0][0].name != first else None
    since = None if decision.yes_below else since
    for position, phase in enumerate(phases):
        kind, phrases = phase[0].kind, decision.phrases
        clause, moves = (phrases.always if kind == "always" else phrases.never).format(lot=lot), ""
        if kind == "limit":
            clause, moves = _moving_limit(decision, phase, lot)
        if since:
            clause = f"{since}, {clause[0].lower()}{clause[1:]}"
        if position + 1 < len(phases):
            following = phases[position + 1][0].name
            since = f"From {following}" if position or kind == "limit" else "From then"
            clause += f" until {following}" * (since == "From then")
        yield f"{clause}.{moves}"


def _moving_limit(decision: Decision, phase: list[_Setting], lot: int) -> tuple[str, str]:
    """The limit at the start of the phase, and a sentence on how it moves."""
    found = [(setting.limits, setting.other) for setting in phase if setting.limits]
    is_total = 2 * sum(limits.total is not None for limits, _ in found) > len(found)
    levels = []
    for (_, total, own), other in found:
        if is_total:
            levels.append(total if total else (own or 0) + round(other))
        else:
            levels.append(own if own is not None else max((total or 0) - round(other), 1))
    first = Limits(decision, *((levels[0], None) if is_total else (None, levels[0])))
    clause = first.in_words(lot)
    if decision == ACCEPTING:
        most = count(levels[0], "in all" if is_total else PLACES[decision.stock])
        clause = f"Hold no more than {most}, and dispose of the returns beyond that"
    shown = [level - (not decision.yes_below) for level in levels]
    turns = _turns(shown)
    if len(turns) > _MOST_TURNS:
        return clause, f" That limit moves between {min(shown):,} and {max(shown):,}."
    moves = [
        f"{'rises' if shown[n] > shown[before] else 'falls'} to {shown[n]:,} by {phase[n].name}"
        for before, n in zip([0, *turns], turns, strict=False)
    ]
    return clause, f" That limit {_listed(moves)}." if moves else ""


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
