"""A plan in a planner's words: how each limit moves through time, and what to expect.

The words are an outline. Each period is represented by one policy of limits, and a limit is told
only for the periods in which it has some effect.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from pyrecover.model.decisions import ACCEPTING, CLEARING, DECISIONS, RETURNS, SCRAPPING, Decision
from pyrecover.model.events import STOCKS
from pyrecover.policies import PLACES, Limits, Policy, count
from pyrecover.solver.accounts import Row

# For the decisions whose limit may have no effect, the column that counts the units it acts on.
_ACTS_ON = {"accept": "disposed", "manufacture": "manufactured", "clear": "cleared"}
_GIVEN_UP = {
    "disposed": "dispose of {units:,} of the {returns:,} returns on arrival",
    "scrapped": "scrap {units:,} later",
    "cleared": "clear {units:,} from the shelf",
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
    #: The instruction, and the highest of its limits. That is None if no limit has any effect.
    words: str
    level: int | None = None


def _title(row: Row) -> str:
    return row["period"] if isinstance(row["period"], str) else f"period {row['period']}"


def instructions(policies: Sequence[Policy], rows: Sequence[Row]) -> list[str]:
    """A few sentences for each decision, from one policy of limits for each period."""
    has_returns = any(row["returns"] or row["mean_returns"] or row["scrapped"] for row in rows)
    told = []
    for decision in DECISIONS:
        is_about_returns = decision.stock == RETURNS or decision.line == "remanufacturing"
        is_open = any(policy.limits_of(decision) for policy in policies)
        if decision == SCRAPPING or not is_open or (is_about_returns and not has_returns):
            continue
        settings = [_setting(decision, *both) for both in zip(policies, rows, strict=True)]
        text = " ".join(_phases(decision, settings))
        has_limit = any(setting.level for setting in settings)
        if decision == ACCEPTING and has_limit and policies[0].limits_of(SCRAPPING):
            text += " Scrap waiting returns that are over the limit."
        told += [text] if text else []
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
            level, when = count(round(peak), place), _title(rows[levels.index(peak)])
            told.append(f"Stock builds up to about {level} by the end of {when}.")
    demand, returns = total("sold") + total("lost"), round(total("returns"))
    outcomes = [f"fill {total('sold') / demand:.1%} of demand"] if demand else []
    for column, words in _GIVEN_UP.items():
        if units := round(total(column)):
            outcomes.append(words.format(units=units, returns=returns))
    if outcomes:
        told.append(f"Expect to {_listed(outcomes)}.")
    left = [round(rows[-1][f"end_{stock.name}"]) for stock in STOCKS]
    if not stops:
        told.append(f"After {_title(rows[-1])}, follow the steady rule.")
    elif any(left):
        rest = [count(units, place) for units, place in zip(left, PLACES, strict=True) if units]
        told.append(f"At the end, sell off what is left: about {_listed(rest)}.")
    return told


def _setting(decision: Decision, policy: Policy, row: Row) -> _Setting:
    limits = policy.limits_of(decision) or Limits(decision, own=0)  # a line that is closed
    if decision.name in _ACTS_ON:
        is_keeping = decision == ACCEPTING
        units = row[_ACTS_ON[decision.name]] + (row["scrapped"] if is_keeping else 0)
        if units <= _SELDOM * (row["returns"] + (0 if is_keeping else row["demand"])):
            limits = Limits(decision, own=0 if decision.line else None)
    words = limits.in_words(policy.lot, policy.order_size)
    level = max(limits.numbers) - (not decision.yes_below) if any(limits.numbers) else None
    return _Setting(_title(row), words, level)


def _phases(decision: Decision, settings: list[_Setting]) -> Iterator[str]:
    """A sentence or two for each run of periods with a limit, or with the same instruction."""
    active = [n for n, setting in enumerate(settings) if setting.level is not None]
    if active:  # from the first to the last period in which a limit matters, it is told as one
        settings[active[0] : active[-1] + 1] = [settings[n] for n in active]
    runs = groupby(settings, key=lambda setting: setting.words if setting.level is None else None)
    for number, (fixed, run) in enumerate(runs):
        phase = list(run)
        words = phase[0].words
        if number:
            words = f"From {phase[0].period}, {words[0].lower()}{words[1:]}"
        if number or not (fixed and decision == CLEARING):
            yield f"{words}.{'' if fixed else _movement(phase)}"


def _movement(phase: list[_Setting]) -> str:
    """A sentence on the notable peaks and troughs of a limit after its first period."""
    levels = [setting.level or 0 for setting in phase]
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
    moves = []
    for before, n in pairwise(turns):
        verb = "rises" if levels[n] > levels[before] else "falls"
        moves.append(f"{verb} to {levels[n]:,} by {phase[n].period}")
    return f" That limit {_listed(moves)}." if moves else ""


def _listed(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
