"""What a plan does at its start."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyrecover.model.decisions import (
    ACCEPT,
    ACCEPTING,
    CLEARING,
    MANUFACTURE,
    ORDER,
    REMANUFACTURE,
)
from pyrecover.model.events import Stage
from pyrecover.model.problem import Box
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.revision import Revision
from pyrecover.planning.table_rule import after_scrapping
from pyrecover.policies.fitting import scrapping_as_keeping
from pyrecover.policies.worded_rule import Limits, WordedRule
from pyrecover.solver.solution import Solution
from pyrecover.text import formats


@dataclass(frozen=True)
class Today:
    """What to do with the stocks on hand, in units.

    Attributes:
        scrap: Returns to give up now.
        clear: Serviceable units to sell off now.
        order: Units to order now: a lot, or none.
        rebuild: Returns to work on before the rule would stop that line, if nothing else happened.
        make: The same for new units, after those. If the rule would never stop, it is what the
            line can make in the first period. Both are 0 for a line that may not idle.
        keep: Whether to keep the next return.
        stocks: x1 and x2 after scrapping and clearing.
        proceeds: What the scrapped and cleared units fetch.

    Example:
        >>> print(pr.plan(pr.Params.example(), start=(0, 400)).today.scrap > 0)
        True
    """

    scrap: int
    clear: int
    order: int
    make: int
    rebuild: int
    keep: bool
    stocks: Box
    proceeds: float

    def __str__(self) -> str:
        tasks = [
            f"{verb} {count:,} {thing}{'s' * (count != 1)}"
            for verb, count, thing in (
                ("scrap", self.scrap, "return"),
                ("clear", self.clear, "serviceable unit"),
                ("order", self.order, "unit"),
                ("rebuild", self.rebuild, "return"),
                ("make", self.make, "new unit"),
            )
            if count
        ]
        tasks.append("keep the next return" if self.keep else "dispose of the next return")
        text = f"Today: {', '.join(tasks[:-1])}{', and ' * (len(tasks) > 1)}{tasks[-1]}."
        if not self.proceeds:
            return text
        money = formats.number(abs(self.proceeds))
        return f"{text} Giving up that stock {'brings' if self.proceeds > 0 else 'costs'} {money}."


def today_of(first: Revision, start: Box, delivery_stage: int) -> Today:
    rule, params, stage = first.unbounded_rule, first.params, Stage(delivery_stage)
    x1, x2 = stocks = after_scrapping(rule, start, stage)

    def says(bit: int, x1: int, x2: int) -> bool:
        return bool(rule.at(np.array([x1]), np.array([x2]), stage)[0, 0] & bit)

    orders = not delivery_stage and params.purchase_lot > 0 and says(ORDER, x1, x2)
    stage = Stage(1) if orders else stage
    keep = says(ACCEPT, x1, x2) and x2 != params.return_limit

    lines, good, rebuild, make = rule.problem.lines, params.remanufacturing_yield, 0, 0
    room = math.inf if params.shelf_limit is None else params.shelf_limit - x1
    if "remanufacturing" in lines and params.remanufacturing_rate and room:
        most = x2 if good * x2 <= room else int(room / good)
        rebuild = _run(lambda n: says(REMANUFACTURE, x1 + int(good * n), x2 - n), most)
    if "manufacturing" in lines and params.manufacturing_rate:
        rebuilt = int(good * rebuild)
        solved = max(rule.solved_box[0] + 1 - x1 - rebuilt, 1)
        make = _run(lambda n: says(MANUFACTURE, x1 + rebuilt + n, x2 - rebuild), solved)
        if make == solved:  # the rule has no level, so the line sets the figure
            length = first.period.duration if first.end < math.inf else 1.0
            make = math.ceil(params.manufacturing_rate * length)
        make = int(min(make, room - rebuilt))
    clear, scrap = start[0] - x1, start[1] - x2
    proceeds = float((sale_prices(first.period) * (clear, scrap)).sum()) + 0.0
    return Today(scrap, clear, orders * params.purchase_lot, make, rebuild, keep, stocks, proceeds)


def steady_words(steady: Solution, today: Today) -> WordedRule:
    """The steady words, with their limits on holding moved to where the plan has found them.

    Far out those limits are estimates. Following them must not give up what `today` has kept.
    """
    rule, (x1, x2) = steady.unbounded_rule, today.stocks
    if today.scrap or today.clear:
        rule.reach(today.stocks)  # where that is quick, the words are then fitted this far
    words = steady.worded_rule
    keeping, clearing = words.limits_of(ACCEPTING), words.limits_of(CLEARING)
    if keeping is None or clearing is None:
        return words
    n1, n2 = rule.operating_range
    words_clear = clearing.say_yes(np.array(x1), np.array(x2))
    words_scrap = not keeping.is_below(np.array(x1), np.array(x2 - 1))
    if x1 > n1 and (today.clear or words_clear):
        words = words.with_limits(Limits(CLEARING, own=x1 + 1))
    if x2 > n2 and (today.scrap or words_scrap):
        is_by_queue = keeping.total is None or x1 + x2 <= n1 + n2
        found = Limits(ACCEPTING, own=x2) if is_by_queue else Limits(ACCEPTING, total=x1 + x2)
        words = scrapping_as_keeping(steady.problem, words.with_limits(found))
    return words


def _run(goes_on: Callable[[int], bool], most: int) -> int:
    """The first count, up to `most`, at which a line stops."""
    if most <= 0 or not goes_on(0):
        return 0
    return bisect_left(range(most), True, key=lambda count: not goes_on(count))
