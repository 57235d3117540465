"""A plan in a planner's words: how each limit moves through time, and what to expect.

The words are an outline. Each period is represented by one policy of limits, and a limit is told
only for the periods in which it has some effect.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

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
from pyrecover.policies import PLACES, Limits, Policy, count

# The column that counts the units on which each limit acts.
_ACTS_ON = {
    ACCEPTING: "disposed",
    MANUFACTURING: "manufactured",
    REMANUFACTURING: "remanufactured",
    SCRAPPING: "scrapped",
    CLEARING: "cleared",
}
# A limit is not worth stating where it acts on less than this share of a period's flow.
_SELDOM = 0.02
# A limit is said to move if it changes by this share of its highest level, and by two units.
_NOTABLE = 0.25
# With more turns than this, only the range of a limit is told.
_MOST_TURNS = 3
# A stock of fewer units than this is not called a build-up.
_LEAST_BUILD_UP = 10


class _Setting(NamedTuple):
    """One decision in one period."""

    period: str
    kind: Literal["always", "never", "limit"]
    policy: Policy
    #: The highest of its limits.
    level: int


def period_title(row: Row) -> str:
    return row["period"] if isinstance(row["period"], str) else f"period {row['period']}"


def instructions(policies: Sequence[Policy], rows: Sequence[Row]) -> list[str]:
    """A few sentences for each decision, from one policy of limits for each period."""
    has_returns = any(row["returns"] or row["mean_returns"] or row["scrapped"] for row in rows)
    told = []
    for decision in DECISIONS:
        is_about_returns = decision in (ACCEPTING, REMANUFACTURING)
        if decision == SCRAPPING or (is_about_returns and not has_returns):
            continue
        if not any(policy.limits_of(decision) for policy in policies):
            continue
        settings = [_setting(decision, *both) for both in zip(policies, rows, strict=True)]
        kinds = {setting.kind for setting in settings}
        if kinds == {"never"} and decision != ACCEPTING:
            continue
        text = " ".join(_phases(decision, settings))
        if decision == ACCEPTING and kinds != {"always"} and policies[0].limits_of(SCRAPPING):
            text += " Scrap waiting returns that are over the limit."
        told.append(text)
    counted = "on the shelf, on order" if policies[0].order_size else "on the shelf"
    return "\n".join(told).replace("in all", f"in all ({counted} and waiting)", 1).splitlines()


def expectations(rows: Sequence[Row], start: tuple[int, int], *, stops: bool) -> list[str]:
    """Sentences on the stock that builds up, on what is lost or given up, and on what is left."""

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
    outcomes = []
    if demand := total("sold") + total("lost"):
        outcomes.append(f"fill {total('sold') / demand:.1%} of demand")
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


def _setting(decision: Decision, policy: Policy, row: Row) -> _Setting:
    limits = policy.limits_of(decision) or Limits(decision, own=0)  # a line that is closed
    kind: Literal["always", "never", "limit"] = "limit"
    if limits.is_always or limits.is_never:
        kind = "always" if limits.is_always else "never"
    if decision == ACCEPTING:
        if row["disposed"] + row["scrapped"] <= _SELDOM * row["returns"]:
            kind = "always"
    elif decision in (MANUFACTURING, CLEARING):
        if row[_ACTS_ON[decision]] <= _SELDOM * (row["demand"] + row["returns"]):
            kind = "never"
    level = max(limits.numbers, default=0) - (not decision.yes_below)
    return _Setting(period_title(row), kind, policy, level)


def _phases(decision: Decision, settings: list[_Setting]) -> Iterator[str]:
    """A sentence or two for each run of periods in which the decision is of one kind."""
    active = [n for n, setting in enumerate(settings) if setting.kind == "limit"]
    if active:  # between the first and the last period in which a limit matters, it is followed
        between = settings[active[0] : active[-1]]
        settings[active[0] : active[-1]] = [
            s._replace(kind="limit") for s in between if s.level > 0 or s.kind == "never"
        ]
    phases = [list(run) for _, run in groupby(settings, key=lambda setting: setting.kind)]
    for phase in phases:
        first, phrases = phase[0], decision.phrases
        if first.kind == "never" and decision == CLEARING and phase is phases[0]:
            continue
        clause = (
            phrases.never if first.kind == "never" else phrases.always.format(lot=first.policy.lot)
        )
        if first.kind == "limit":
            limits = first.policy.limits_of(decision) or Limits(decision)
            clause = limits.in_words(first.policy.lot, first.policy.order_size)
        if phase is not phases[0]:
            clause = f"From {first.period}, {clause[0].lower()}{clause[1:]}"
        yield f"{clause}.{_movement(phase) if first.kind == 'limit' else ''}"


def _movement(phase: list[_Setting]) -> str:
    """A sentence on the notable peaks and troughs of a limit after its first period."""
    levels = [max(setting.level, 0) for setting in phase]
    least, turns, direction = max(_NOTABLE * max(levels), 2), [0], 0
    for n, level in enumerate(levels):
        change = level - levels[turns[-1]]
        if change * direction > 0:
            turns[-1] = n
        elif abs(change) >= least:
            turns.append(n)
            direction = change
    if len(turns) > _MOST_TURNS + 1:
        return f" That limit moves between {min(levels):,} and {max(levels):,}."
    moves = [
        f"{'rises' if levels[n] > levels[before] else 'falls'} to {levels[n]:,} by {phase[n].period}"
        for before, n in zip(turns, turns[1:], strict=False)
    ]
    return f" That limit {_listed(moves)}." if moves else ""


def _listed(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
