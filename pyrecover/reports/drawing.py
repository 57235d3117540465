"""The compact data from which the browser answers typed stocks and draws its two pictures."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from pyrecover.evaluation.lookup import zones_of
from pyrecover.model.events import all_stages
from pyrecover.plots.view import Cells, view_of
from pyrecover.policies.choices import choices
from pyrecover.simulation.replay import Replay
from pyrecover.solver.rule import Rule
from pyrecover.solver.solution import Solution

#: The end of a zone that goes on for ever.
_OPEN_END = -1
# A picture has at most so many cells a side, and a chart so many columns. More could not be seen.
_MOST_CELLS, _CHART_COLUMNS = 150, 240


def rule_zones(rule: Rule) -> dict[str, list[list[int] | None]]:
    """By decision, and then by stage: the rectangles in which the answer is known.

    A stage has None where nothing is decided. Otherwise it has five numbers a zone: 1 for yes, and
    the first and last x1 and x2. Each is stored less that of the zone before, which packs well.
    """
    problem = rule.problem
    stages = list(all_stages(problem.params))
    found: dict[str, list[list[int] | None]] = {}
    for index, stage in enumerate(stages):
        for choice in choices(problem, stage):
            zones = zones_of(rule, choice, stage)
            numbers = [[_OPEN_END if x is None else int(x) for x in zone] for zone in zones]
            by_stage = found.setdefault(choice.decision.name, [None] * len(stages))
            by_stage[index] = np.diff(numbers, axis=0, prepend=0).ravel().tolist()
    return found


def rule_picture(solution: Solution, *, settles: bool) -> dict[str, Any]:
    """The grid of the picture: its cells and their size in states, and a shade of time for each.

    Stock that never `settles` lives nowhere, so it gets no shades.
    """
    rule, view = solution.unbounded_rule, view_of(solution, settles=settles)
    first, second = steps = [math.ceil((side + 1) / _MOST_CELLS) for side in view]
    x1, x2 = (np.arange(0, side + 1, step) for side, step in zip(view, steps, strict=True))
    cells = Cells(x1, x2, (first, second), rule.at(x1, x2))
    shades = cells.shades(rule.occupancy).tolist() if settles else []
    # By x1, a digit for each x2. Those that are left out are 0.
    digits = ["".join(map(str, column)).rstrip("0") for column in shades]
    return {"cells": [len(x1), len(x2)], "steps": steps, "shades": digits}


def replay_chart(replay: Replay) -> dict[str, Any]:
    """For equal stretches of the log: the least and the most of each stock, and the sales lost."""
    path, history = replay.path, replay.history
    edges = np.linspace(0, history.duration, _CHART_COLUMNS + 1)
    # The entries from the last before a stretch to the last in it give the stocks that it sees.
    last = np.searchsorted(path.time, edges, side="right") - 1
    spans = [slice(first, end + 1) for first, end in pairwise(last)]
    is_lost = path.event == "lost"
    lost, _ = np.histogram(path.time[is_lost], edges, weights=path.units[is_lost])
    unit = f"{history.time_unit.capitalize()}s" if history.time_unit else "Time"
    return {
        "low": [[int(stock[span].min()) for span in spans] for stock in (path.x1, path.x2)],
        "high": [[int(stock[span].max()) for span in spans] for stock in (path.x1, path.x2)],
        "lost": lost.astype(int).tolist(),
        "duration": history.duration,
        "axis": f"{unit} from {history.origin:%Y-%m-%d}" if history.origin else unit,
    }
