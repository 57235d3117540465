"""How large a box must be, judged by how the time falls off towards its edge."""

import math
from bisect import bisect
from itertools import accumulate, pairwise

from pyrecover.evaluation.exact.moves import Walk
from pyrecover.evaluation.exact.occupancy import BoxTimes
from pyrecover.evaluation.exact.stability import queue_length
from pyrecover.model.events import FLOWS
from pyrecover.model.problem import Box

# The first box has about this many states at most: it only has to show where stock goes.
_FIRST_STATES = 16_000
# Its first guess at how far x1 runs past the rule's last change, and at a long queue, in batches.
_FIRST_COLUMNS, _FIRST_ROWS = 64, 32
_FEWEST_ROWS = 4
# A queue with a smaller mean than this gets all its rows at once.
_SHORT_QUEUE = 2
# A side whose time does not fall off yet grows by this factor. Otherwise it grows as far as the
# fall suggests, and this much more, but within the two factors.
BLIND_GROWTH = 3
_MARGIN, _LEAST_GROWTH, _MOST_GROWTH = 1.15, 1.1, 8
# The fall is measured between these parts of the side. The steeper counts, since the inner stretch
# may not be past the peak yet, and time may pile up in the outer one.
_MEASURED_AT = (0.7, 0.85, 0.97)


def first_box(walk: Walk, extent: Box | None, alpha: float, accuracy: float) -> Box:
    p = walk.params
    # Unless remanufacturing idles, x2 is no longer than the queue that accepts everything.
    queue = queue_length(p, alpha)
    rows = _FIRST_ROWS if queue else 0.0
    if 0 < queue < _SHORT_QUEUE:  # its length is geometric
        rows = math.log(_FIRST_ROWS / accuracy) / math.log1p(1 / queue)
    n2 = max(min(math.ceil(p.return_batch * rows), math.isqrt(_FIRST_STATES)), _FEWEST_ROWS)
    n1 = (extent[0] if extent else 0) + math.ceil(_FIRST_COLUMNS * p.demand_batch) + p.purchase_lot
    return min(n1, max(_FIRST_STATES // (n2 * walk.layers), _FIRST_COLUMNS + p.purchase_lot)), n2


def edge_error(result: BoxTimes, box: Box, stock: int) -> float:
    """The relative error that one edge may cause: as if its time went on for another side."""
    if not result.overflow[stock]:
        return 0.0
    # An edge from which stock is given up at once holds no time, but units are lost over it.
    lost = result.overflow[stock] / (sum(result.flows[: len(FLOWS)]) or 1)
    given_up = (result.flows.cleared, result.flows.scrapped)[stock]
    return max(result.by_stock[stock][box[stock]] * box[stock], lost if given_up else 0.0)


def larger_side(result: BoxTimes, box: Box, stock: int, accuracy: float) -> int:
    side, shares = box[stock], result.by_stock[stock]
    points = [min(int(part * side), side - 1) for part in _MEASURED_AT]
    falls = [
        math.log(shares[near] / shares[far]) / (far - near)
        for near, far in pairwise(points)
        if 0 < shares[far] < shares[near]
    ]
    if not falls:
        return BLIND_GROWTH * side
    fall = max(falls)
    more = _MARGIN * math.log(_MARGIN * edge_error(result, box, stock) / accuracy) / fall
    return math.ceil(min(max(side + more, _LEAST_GROWTH * side), _MOST_GROWTH * side)) + 1


def with_margin(side: int) -> int:
    return math.ceil(_MARGIN * side) + 2


def side_in_use(result: BoxTimes, box: Box, stock: int, accuracy: float) -> int:
    """A side that is long enough for this accuracy, and little more."""
    negligible = accuracy / max(box[stock], _FIRST_COLUMNS)
    shares, beyond = result.by_stock[stock], result.beyond[stock]
    return with_margin(_last_in_use(shares, box[stock], beyond, negligible))


def range_in_use(result: BoxTimes, box: Box, negligible: float) -> Box:
    """The box that holds all but this share of the time. It can be larger than `box`."""
    n1, n2 = (
        _last_in_use(result.by_stock[stock], box[stock], result.beyond[stock], negligible)
        for stock in (0, 1)
    )
    return n1, n2


def _last_in_use(shares: list[float], side: int, beyond: float, negligible: float) -> int:
    at_edge = sum(shares[side:])
    if at_edge > negligible:
        # Beyond the box, the time is taken to fall off geometrically.
        return side + math.ceil(math.log(at_edge / negligible) * beyond / at_edge)
    return len(shares) - bisect(list(accumulate(reversed(shares))), negligible)
