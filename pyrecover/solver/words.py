"""A rule and its profit, in a planner's words. Arrays here are indexed [x1, x2]."""

import math
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Actions, Flags
from pyrecover.solver.rule import Rule


def first_false(flags: Flags) -> NDArray[Any]:
    """For each row, the index of its first false flag; infinite if it has none."""
    first: NDArray[Any] = flags.argmin(axis=1)
    never = flags[np.arange(len(flags)), first]
    return np.where(never, math.inf, first) if never.any() else first


def with_never(curve: NDArray[Any]) -> list[int | str]:
    return ["never" if limit == math.inf else int(limit) for limit in curve.tolist()]


def steps(curve: NDArray[Any], known_to: int | None = None) -> list[tuple[str, str]]:
    """A curve as (stocks, limit), a level stretch at a time. It may go on past `known_to`."""
    table, first = [], 0
    for limit, group in groupby(with_never(curve)):
        last = first + len(list(group)) - 1
        stocks = f"{first}" if first == last else f"{first}-{last}"
        if limit == "never" and known_to is not None:
            limit = f">{known_to}"
        table.append((f"{first}+" if last == len(curve) - 1 and limit == 0 else stocks, str(limit)))
        first = last + 1
    return table


def describe(actions: Actions, rule: Rule) -> str:
    sentences = [_disposal(actions & ACCEPT > 0, rule)]
    if "manufacturing" in rule.problem.control:
        sentences.append(_line("manufacturing", actions & MANUFACTURE > 0, 0))
    if "remanufacturing" in rule.problem.control and actions.shape[1] > 1:
        sentences.append(_line("remanufacturing", actions & REMANUFACTURE > 0, 1))
    return " ".join(sentences)


def profit(name: str, value: float, bounds: tuple[float, float], certified: bool) -> str:
    low, high = bounds
    # Eleven digits, rounded outward, so that the printed bounds still hold.
    size = max(abs(low), abs(high))
    if 0 < size < math.inf:
        unit = 10.0 ** (math.floor(math.log10(size)) - 10)
        low, high = math.floor(low / unit) * unit, math.ceil(high / unit) * unit
    between = f"between {low:,.11g} and {high:,.11g}"
    if certified:
        return f"{name}: {value:,.10g}, proved to lie {between}."
    return f"{name}: {value:,.10g}, not certified. The true optimum lies {between}."


def control_value(added: float | None) -> str:
    if added is None:
        return "Lines that never stop have no finite or certain profit to compare this with."
    return f"Letting the lines idle adds {added:,.7g} to that of lines that never stop."


def _disposal(accept: Flags, rule: Rule) -> str:
    if not accept.any() and rule.curves.always_accept_from == math.inf:
        return "Dispose of every return."
    n1, n2 = accept.shape[0] - 1, accept.shape[1] - 1
    if accept.all():
        if rule.curves.always_accept_from == 0:
            return "Accept every return."
        return f"Accept every return, at least up to {n1} serviceable units and {n2} returns."
    again = accepts_again(accept)
    if rule.curves.always_accept_from < math.inf or again[0]:
        return f"This is not a threshold rule. {_band(accept, rule.curves.always_accept_from)}"
    words = _threshold(first_false(accept))
    if again.any():
        first, last = np.flatnonzero(again)[[0, -1]]
        where = f"{first}" if first == last else f"{first} to {last}"
        words += f" At a stock of {where} it is no single threshold. {_band(accept, math.inf)}"
    return words


def accepts_again(accept: Flags) -> Flags:
    """By x1: whether a longer queue accepts where a shorter one disposes."""
    return np.asarray((accept[:, 1:] > accept[:, :-1]).any(axis=1))


def _threshold(threshold: NDArray[Any]) -> str:
    first, last = with_never(threshold[[0, -1]])
    if (threshold == threshold[0]).all():
        return f"Accept a return while fewer than {first} are waiting; otherwise dispose of it."
    if last == 0 and (threshold == np.maximum(threshold[0] - np.arange(len(threshold)), 0)).all():
        return (
            f"Accept a return while serviceable and returned stock together are below {first}; "
            "otherwise dispose of it."
        )
    start = "There is no threshold" if first == "never" else f"The threshold is {first}"
    return (
        "Accept a return while fewer are waiting than the threshold; otherwise dispose of it. "
        f"{start} with no serviceable stock, and it is {last} from "
        f"{int((threshold == threshold[-1]).argmax())} units."
    )


def _band(accept: Flags, always_accept_from: float) -> str:
    """The first stock level at which anything is disposed of, as an example of the whole."""
    again = accepts_again(accept)
    x1 = int((again if again.any() else ~accept.all(axis=1)).argmax())
    parts, first = [], 0
    for accepted, group in groupby(accept[x1].tolist()):
        count = len(list(group))
        parts.append(f"{'accept' if accepted else 'dispose'} from {first}")
        first += count
    ending = ""
    if always_accept_from < math.inf:
        ending = f" With {always_accept_from:,} or more waiting, always accept."
    return f"With {x1} serviceable units, by the returns waiting: {', '.join(parts)}.{ending}"


def _line(name: str, runs: Flags, first_row: int) -> str:
    runs = runs[:, first_row:]
    if runs.all() or not runs.any():
        return f"{'Always' if runs.any() else 'Never'} run the {name} line."
    limits = first_false(runs.T)
    first, last = (
        "at any stock" if limit == "never" else f"below a serviceable stock of {limit}"
        for limit in with_never(limits[[0, -1]])
    )
    if (limits == limits[0]).all():
        return f"Run the {name} line {first}."
    last_from = first_row + int((limits == limits[-1]).argmax())
    return (
        f"Run the {name} line {first} with {('no returns', 'one return')[first_row]} waiting, and "
        f"{'not at all' if limits[-1] == 0 else last} with {last_from} waiting."
    )
