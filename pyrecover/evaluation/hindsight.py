"""The base stock that would have earned most on a log, had the log been known in advance."""

from collections.abc import Iterable
from functools import cache

from pyrecover.errors import InputError
from pyrecover.model.checks import whole_number
from pyrecover.model.decisions import LINES
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import lines_in
from pyrecover.policies import BaseStock
from pyrecover.simulation.history import History
from pyrecover.evaluation.replay import Replay, replay
from pyrecover.simulation.replicate import Progress, require_progress
from pyrecover.simulation.system import require_history

# Profit on one log has many small peaks in the level, so a search tries evenly spaced levels.
# By default it tries this many, and then as many again between the neighbours of the best.
_LEVELS_AT_A_TIME = 100
# A step of the caller's own may ask for this many replays, which take some seconds.
_MOST_LEVELS = 20_000


def best_base_stock(
    params: ParamsLike,
    history: History,
    *,
    control: str | Iterable[str] = LINES,
    step: int | None = None,
    start: tuple[int, int] | None = None,
    progress: Progress = None,
) -> Replay:
    """Hindsight: the `BaseStock` with the highest `profit_with_stock` on this very log.

    The rules keep every return. Levels are tried from 0 to one at which no sale is lost.

    Args:
        params: The product, in the unit of time of `history`.
        history: One product's log.
        control: The lines that idle at the base stock.
        step: Try every multiple of this. By default 100 levels are tried, and then ever finer ones
            around the best, which may miss a slightly higher peak elsewhere.
        start: The two stocks at time 0. By default each rule starts at its own level.
        progress: Called with the share that is done of each round of levels.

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
    require_progress(progress)
    if p.is_bought:
        raise InputError(
            "The product is bought, but a base stock places no outside orders. "
            "Replay ReorderPoint rules instead."
        )

    @cache
    def at(level: int) -> Replay:
        rule = BaseStock(level, control=lines)
        on_the_shelf = min(level, p.shelf_limit or level)
        return replay(p, rule, history, start=(on_the_shelf, 0) if start is None else start)

    def best_of(levels: range) -> int:
        for done, level in enumerate(levels, 1):
            at(level)
            if progress:
                progress(done / len(levels))
        return max(levels, key=lambda level: at(level).profit_with_stock)

    # No higher level can sell more than one that loses nothing, or than one that covers all orders.
    top = 1
    highest = min(history.units_ordered, p.shelf_limit or history.units_ordered)
    while top < highest and at(top).totals["lost"]:
        top *= 2

    if step is not None:
        step = whole_number("step", step, minimum=1)
        if top > _MOST_LEVELS * step:
            raise InputError(
                f"step is {step:,}, which takes {top // step:,} replays to reach a level of "
                f"{top:,}. Give {-(-top // _MOST_LEVELS):,} or more, or leave it out."
            )
        return at(best_of(range(0, top + step, step)))
    low, high = 0, top
    while True:
        spacing = -(-(high - low) // _LEVELS_AT_A_TIME)
        best = best_of(range(low, high + spacing, spacing))
        if spacing == 1:
            return at(best)
        low, high = max(best - spacing, 0), best + spacing
