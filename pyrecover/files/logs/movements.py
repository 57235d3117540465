"""Telling orders from returns, and both from all else that moves stock."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.table import DistinctCells, Integers, Mask, joint_key
from pyrecover.files.logs.timeline import DAY, MINUTE
from pyrecover.model.problem import Floats


class Kind(IntEnum):
    OTHER = 0
    SALE = 1
    RETURN = 2
    UNDOES_SALE = -1
    UNDOES_RETURN = -2


# The numbers are SAP's. There, a type plus one reverses it.
_SALES = (
    "601, sale, sales, sold, order, sales order, customer order, invoice, sales invoice, "
    "pos invoice, delivery, delivery note, shipment, sales shipment, sales receipt, demand, "
    "verkauf, rechnung"
)
_RETURNS = (
    "651, 653, 655, 657, return, returns, returned, sales return, customer return, "
    "sales return receipt, refund, credit note, credit memo, "
    "sales credit memo, refund receipt, rma, retoure, gutschrift"
)

# An order and a return of one size may follow each other by chance. They count as a reversal
# only if that chance is below this, and the product has no more orders of that size than this.
_CHANCE, _MOST_ORDERS = 0.005, 50
# A prime, so that remainders spread evenly, and small enough for a table of them to be quick.
_SIEVE = 1_048_573
# Lines are sifted this many at a time, so that the working arrays stay in the cache.
_BLOCK = 1 << 15


def kinds_of(types: DistinctCells, reading: LogOptions) -> Integers:
    """Each line's `Kind`. The user's own types replace the known ones of that kind."""
    known: dict[str, Kind] = {}
    lists = [
        (Kind.SALE, () if reading.sale_types else _SALES.split(", ")),
        (Kind.RETURN, () if reading.return_types else _RETURNS.split(", ")),
        (Kind.SALE, reading.sale_types),
        (Kind.RETURN, reading.return_types),
    ]
    for kind, names in lists:
        known |= dict.fromkeys(map(simplified, names), kind)
    for name, kind in list(known.items()):
        if re.fullmatch(r"\d{3}", name):
            known.setdefault(str(int(name) + 1), Kind(-kind))
    return types.each(lambda cell: known.get(simplified(str(cell)), Kind.OTHER), np.int64)


def sign_of_sales(quantities: Floats, reading: LogOptions, *, are_sales: bool) -> int:
    """1 or -1. `are_sales` says that the lines have the type of a sale, so the majority tells."""
    if reading.sales_sign:
        return 1 if reading.sales_sign == "positive" else -1
    negative, positive = int((quantities < 0).sum()), int((quantities > 0).sum())
    if negative <= positive:
        return 1
    if are_sales:
        return -1
    raise InputError(
        f"{negative:,} of its {negative + positive:,} quantities are negative. If those are the "
        'sales, give sales_sign="negative". If they are returns, give sales_sign="positive".'
    )


def undone(key: Integers, seconds: Floats, done: Mask, undoing: Mask) -> list[tuple[int, int]]:
    """Pairs each `undoing` line with the latest `done` line of its key that is not later."""
    lines = np.flatnonzero(undoing | (done & np.isin(key, key[undoing])))
    lines = lines[np.lexsort((undoing[lines], seconds[lines]))]
    standing, pairs = defaultdict(list), []
    for line, its_key, undoes in zip(
        lines.tolist(), key[lines].tolist(), undoing[lines].tolist(), strict=True
    ):
        if not undoes:
            standing[its_key].append(line)
        elif standing[its_key]:
            pairs.append((standing[its_key].pop(), line))
    return pairs


def _is_in(values: Integers, wanted: Integers) -> Mask:
    """`np.isin`, after a sieve that spares it sorting all of `values`."""
    sieve = np.zeros(_SIEVE, bool)
    sieve[wanted % _SIEVE] = True
    found: Mask = sieve[values % _SIEVE]
    found[found] = np.isin(values[found], wanted)
    return found


def reversed_at_once(
    owners: Sequence[Integers], quantities: Floats, seconds: Floats, among: Mask, minutes: float
) -> Mask:
    """The orders that were taken back in full within `minutes`, and the lines that did so.

    `owners` are the codes of the product and, if the log has one, of the customer.
    """
    found = np.zeros(len(among), bool)
    returns = among & (quantities < 0)
    if not minutes or not returns.any():
        return found
    period = seconds.max(where=among, initial=-np.inf) - seconds.min(where=among, initial=np.inf)
    # Only a line with the product and the size of some return can be one of a pair.
    stride, sieve = owners[0].max() + 1, np.zeros(_SIEVE, bool)

    def marks(lines: Mask | slice) -> Integers:
        sizes = np.abs(np.where(among[lines], quantities[lines], 0)).astype(np.int64)
        return np.asarray((owners[0][lines] + sizes * stride) % _SIEVE)

    sieve[marks(returns)] = True
    blocks = (slice(first, first + _BLOCK) for first in range(0, len(among), _BLOCK))
    lines = np.flatnonzero(among & np.concatenate([sieve[marks(block)] for block in blocks]))
    columns = [owner[lines] for owner in owners], quantities[lines], seconds[lines]
    found[lines] = _paired(*columns, minutes, period)
    return found


def _paired(
    owners: Sequence[Integers], quantities: Floats, seconds: Floats, minutes: float, period: float
) -> Mask:
    """The same among some lines, of a log whose first and last are `period` seconds apart."""
    found, returns = np.zeros(len(seconds), bool), quantities < 0
    sizes = np.abs(quantities).astype(np.int64)
    # Few orders are followed, in the same window or the next, by a return of their product and
    # size. Only the lines of those products and sizes need a closer look.
    rough = owners[0] + sizes * (owners[0].max() + 1)
    window = (seconds / (minutes * MINUTE + 1)).astype(np.int64)
    window += rough % _SIEVE * (window.max() + 1)
    is_near = _is_in(window, np.concatenate([window[returns], window[returns] - 1]))
    lines = np.flatnonzero(_is_in(rough, rough[is_near & ~returns]))
    if not len(lines):
        return found
    key = joint_key(*(owner[lines] for owner in owners), sizes[lines])
    is_order, times = quantities[lines] > 0, seconds[lines]
    orders = np.bincount(key, is_order)[key]
    # The other pairs of an order and a return of this size, any of which might have coincided.
    others = orders * np.bincount(key, ~is_order)[key] - 1
    may_pair = is_near[lines] & (orders <= _MOST_ORDERS)

    resolution = MINUTE if np.any(times % DAY) else DAY
    for order, reversal in undone(key, times, is_order & may_pair, ~is_order & may_pair):
        gap = times[reversal] - times[order]
        chance = others[order] * max(gap, resolution) / (period + resolution)
        if gap <= minutes * MINUTE and chance <= _CHANCE:
            found[lines[[order, reversal]]] = True
    return found
