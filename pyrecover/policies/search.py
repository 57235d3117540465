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
from typing import Literal, NamedTuple, TypeAlias

from pyrecover.model.decisions import ACCEPTING, ORDERING, SCRAPPING, SERVICEABLE, Decision
from pyrecover.model.params import Params
from pyrecover.policies.limits import Limits
from pyrecover.policies.policy import Policy


class _Number(NamedTuple):
    """One number of a policy that the search may change."""

    decision: Decision
    name: Literal["total", "own", "up_to"]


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
    numbers = [number for number in _numbers(start) if number.decision not in fixed]
    best, profit, tried, share = start, price(start), {start}, first_move
    while True:
        before = best
        sizes = {
            number: step * max(round(share * _value(best, number) / step), 1) for number in numbers
        }
        is_finest = all(size == step for size in sizes.values())
        for move in _moves(numbers, is_finest):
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


def _numbers(policy: Policy) -> Iterator[_Number]:
    """The numbers that can move. Those of supply come first, as they matter most."""
    for limits in sorted(policy.limits, key=lambda limits: limits.needs_both):
        if limits.decision == SCRAPPING:
            continue
        if limits.total:
            yield _Number(limits.decision, "total")
        if limits.own:
            yield _Number(limits.decision, "own")
        if limits.decision == ORDERING and policy.order_size and policy.order_size.up_to:
            yield _Number(ORDERING, "up_to")


def _moves(numbers: list[_Number], with_all_pairs: bool) -> Iterator[_Move]:
    for number, direction in product(numbers, (1, -1)):
        yield ((number, direction),)
    # A floor on new units that passed the limit on rebuilding would let returns pile up. So the
    # limits on the shelf can often gain only if they move together.
    on_shelf = [
        number
        for number in numbers
        if number.name == "own"
        and number.decision.stock == SERVICEABLE
        and number.decision.yes_below
    ]
    if len(on_shelf) > 1:
        for direction in 1, -1:
            yield tuple((number, direction) for number in on_shelf)
    if with_all_pairs:
        for pair, directions in product(combinations(numbers, 2), product((1, -1), repeat=2)):
            yield tuple(zip(pair, directions, strict=True))


def _value(policy: Policy, number: _Number) -> int:
    if number.name == "up_to":
        return policy.usual_order
    value: int = getattr(policy.limits_of(number.decision), number.name)
    return value


def _moved(policy: Policy, move: _Move, sizes: dict[_Number, int], params: Params) -> Policy:
    """The policy after a move. If the move is not allowed, the policy itself."""
    moved, margin, size = policy, policy.order_margin, policy.order_size
    for number, direction in move:
        if number.name == "up_to":
            assert size
            margin += direction * max(sizes[number], size.multiple)
            continue
        limits = moved.limits_of(number.decision)
        assert limits
        value = _value(moved, number) + direction * sizes[number]
        total, own = (value, limits.own) if number.name == "total" else (limits.total, value)
        moved = moved.with_limits(Limits(number.decision, total, own))
    changed = (moved.limits_of(number.decision) for number, _ in move)
    if margin < 0 or not all(_is_allowed(limits, params) for limits in changed if limits):
        return policy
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
