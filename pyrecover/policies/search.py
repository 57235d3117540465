"""The search for the most profitable limits.

The method is a pattern search (Hooke and Jeeves). It moves one limit at a time, and repeats a move
while that gains. When no move gains, the moves are halved. At the smallest size it also tries two
limits together, since profit often has a ridge along which neither can gain alone. The result is
a local optimum. The caller says what a policy earns, so the search serves exact and simulated
profits alike.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias

from pyrecover.model.decisions import ACCEPTING, ORDERING, SCRAPPING, Decision
from pyrecover.model.params import Params
from pyrecover.policies.limits import SUPPLIES, Limits
from pyrecover.policies.policy import Policy


class _Number(NamedTuple):
    """One number of a policy that the search may change."""

    #: Its place among the policy's limits.
    place: int
    #: "total", "own", or "up_to" for the level to order up to.
    name: str


#: The numbers that move together, each with its direction, +1 or −1.
_Move: TypeAlias = tuple[tuple[_Number, int], ...]


def best_limits(
    start: Policy,
    price: Callable[[Policy], float],
    params: Params,
    *,
    step: int = 1,
    first_move: float = 1 / 6,
    most_trials: int = 200,
    least_gain: float = 0.0,
    enough: float = math.inf,
    fixed: Collection[Decision] = (),
) -> tuple[Policy, float]:
    """The best limits near those of `start`, and their profit.

    Every limit that is a positive number may move, and so may the level to order up to. No limit
    is added or removed, so a floor on the shelf stays a floor.

    Args:
        start: A policy of limits.
        price: The profit of a policy, or minus infinity if it has none. It is asked once for each.
        params: The product, whose storage limits bound the search.
        step: The smallest move, in units.
        first_move: The size of the first moves, as a share of each limit.
        most_trials: The most policies to price, besides `start`.
        least_gain: What a move must add to the profit.
        enough: A profit at which the search may stop.
        fixed: Decisions whose limits stay as they are.
    """
    numbers = list(_numbers(start, fixed))
    best, profit, tried, share = start, price(start), {start}, first_move
    while True:
        before = best
        sizes = {
            number: step * max(round(share * _value(best, number) / step), 1) for number in numbers
        }
        is_finest = all(size == step for size in sizes.values())
        for move in _moves(start, numbers, is_finest):
            if len(move) > 1 and best != before:
                break  # Single moves are cheaper, and may gain again from here.
            while (trial := _moved(best, move, sizes, params)) not in tried:
                if len(tried) > most_trials or profit >= enough:
                    return best, profit
                tried.add(trial)
                earned = price(trial)
                if earned > profit + least_gain:
                    best, profit = trial, earned
        if best == before:
            if is_finest:
                return best, profit
            share /= 2


def scrapping_as_keeping(policy: Policy, params: Params) -> Policy:
    """The policy that scraps a waiting return just where it would have refused it on arrival."""
    keeping = policy.limits_of(ACCEPTING)
    if keeping is None or policy.limits_of(SCRAPPING) is None:
        return policy
    total, own = (limit and limit + 1 for limit in (keeping.total, keeping.own))
    is_never_passed = keeping.own == params.return_limit
    return policy.with_limits(Limits(SCRAPPING, total, None if is_never_passed else own))


def _numbers(policy: Policy, fixed: Collection[Decision]) -> Iterator[_Number]:
    """The numbers that can move. Those of supply come first, as they matter most."""
    for place, limits in sorted(enumerate(policy.limits), key=lambda item: item[1].needs_both):
        if limits.decision in (SCRAPPING, *fixed):
            continue
        yield from (_Number(place, name) for name in ("total", "own") if getattr(limits, name))
        if limits.decision == ORDERING and policy.order_size and policy.order_size.up_to:
            yield _Number(place, "up_to")


def _moves(policy: Policy, numbers: list[_Number], with_all_pairs: bool) -> Iterator[_Move]:
    for number, direction in product(numbers, (1, -1)):
        yield ((number, direction),)
    # A floor on new units that passed the limit on rebuilding would let returns pile up. So the
    # limits on the shelf can often gain only if they move together.
    floors = [n for n in numbers if n.name == "own" and policy.limits[n.place].decision in SUPPLIES]
    if len(floors) > 1:
        for direction in 1, -1:
            yield tuple((number, direction) for number in floors)
    if with_all_pairs:
        for pair, directions in product(combinations(numbers, 2), product((1, -1), repeat=2)):
            yield tuple(zip(pair, directions, strict=True))


def _value(policy: Policy, number: _Number) -> int:
    place, name = number
    return policy.usual_order if name == "up_to" else int(getattr(policy.limits[place], name))


def _moved(policy: Policy, move: _Move, sizes: dict[_Number, int], params: Params) -> Policy:
    """The policy after a move. If the move is not allowed, the policy itself."""
    limits, margin, size = list(policy.limits), policy.order_margin, policy.order_size
    for number, direction in move:
        if number.name == "up_to":
            margin += direction * max(sizes[number], size.multiple if size else 1)
        else:
            level: Any = _value(policy, number) + direction * sizes[number]
            limits[number.place] = limits[number.place]._replace(**{number.name: level})
    # The usual order must fit on an empty shelf.
    fits = not size or size.rounded_up(margin + 1) <= (params.shelf_limit or math.inf)
    if not (margin >= 0 and fits and all(_is_allowed(limits[n.place], params) for n, _ in move)):
        return policy
    moved = Policy(tuple(limits), lot=policy.lot, order_size=size)
    if size and size.up_to and (ordering := moved.limits_of(ORDERING)):
        moved = replace(moved, order_size=size._replace(up_to=max(ordering.numbers) + margin))
    return scrapping_as_keeping(moved, params)


def _is_allowed(limits: Limits, params: Params) -> bool:
    """Whether each limit is positive, fits its store, and has something to decide."""
    most = (params.shelf_limit, params.return_limit)[limits.decision.stock]
    if limits.decision == ORDERING and params.has_fixed_lead_time:
        most = None  # Units on order take no room.
    if min(limits.numbers) < 1 or (most is not None and (limits.own or 0) > most):
        return False
    return limits.total is None or limits.own is None or limits.own < limits.total
