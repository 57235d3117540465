"""The base stock that would have earned most on a log, had the log been known in advance."""

from collections.abc import Iterable
from functools import cache

from pyrecover.errors import InputError
from pyrecover.evaluation.replay import Replay, replay
from pyrecover.model.decisions import LINES
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import lines_in
from pyrecover.policies import BaseStock
from pyrecover.simulation.history import History
from pyrecover.simulation.system import require_history

# Profit on one log has many small peaks in the level, so a search tries evenly spaced levels.
# It tries this many, and then as many again between the neighbours of the best.
_LEVELS_AT_A_TIME = 100


def best_base_stock(
    params: ParamsLike,
    history: History,
    *,
    control: str | Iterable[str] = LINES,
    start: tuple[int, int] | None = None,
) -> Replay:
    """Hindsight: the `BaseStock` with the highest `profit_with_stock` on this very log.

    The rules keep every return. A hundred levels are tried, from 0 to one at which no sale is lost,
    and then ever finer ones around the best. That may miss a slightly higher peak elsewhere.

    Args:
        params: The product, in the unit of time of `history`.
        history: One product's log.
        control: The lines that idle at the base stock.
        start: The two stocks at time 0. By default each rule starts at its own level.

    Returns:
        The best rule's replay. Its `policy.level` is the base stock.

    Raises:
        InputError: If an argument is not legal, or the product is bought, since a base stock
            never orders.

    Example:
        >>> log = pr.History([10, 30, 50], [3, 5, 2], 60)
        >>> pr.best_base_stock(pr.Params.example(), log).policy.level
        5
    """
    p, lines = as_params(params), lines_in(control)
    require_history(history)
    if p.is_bought:
        raise InputError(
            "A base stock places no outside orders. Replay ReorderPoint rules instead."
        )

    @cache
    def at(level: int) -> Replay:
        rule = BaseStock(level, control=lines)
        on_the_shelf = min(level, p.shelf_limit or level)
        return replay(p, rule, history, start=(on_the_shelf, 0) if start is None else start)

    # No higher level can sell more than one that loses nothing, or than one that covers all orders.
    top = 1
    highest = min(history.units_ordered, p.shelf_limit or history.units_ordered)
    while top < highest and at(top).totals["lost"]:
        top *= 2

    low, high = 0, top
    while True:
        spacing = -(-(high - low) // _LEVELS_AT_A_TIME)
        best = max(range(low, high + spacing, spacing), key=lambda x: at(x).profit_with_stock)
        if spacing == 1:
            return at(best)
        low, high = max(best - spacing, 0), best + spacing
