"""Taking the outside store's traces out of a rule.

Close to a side, the firm of the upper bound adds stock in order to sell it to the store. The
published rule does not: once more stock has turned a decision, it stays turned up to that side.
"""

import numpy as np

from pyrecover.model.decisions import RETURNS, Decision
from pyrecover.model.problem import Actions
from pyrecover.planning.chain import Chain, sale_prices

#: On the states where the right side has a say in the rule. The top's mark is twice this.
EDGE_MARK = 64
#: The bits that are decisions.
DECIDED = EDGE_MARK - 1
# Along the stock that it is not about, a decision may rightly turn back, as when a lot is due. It
# is mended only within this share of the side.
_OUTER_SHARE = 0.25


def mend(chain: Chain, tables: Actions) -> None:
    """Mends and marks `tables`, in place."""
    # If holding a return costs less than the interest on a fee for disposal, a long queue may
    # rightly keep returns that a shorter one refuses or scraps.
    hoards = chain.problem.holding_costs[1] + chain.period.alpha * sale_prices(chain.period)[1] < 0
    for decision in chain.problem.decisions:
        own, other = decision.stock, 1 - decision.stock
        if not chain.is_limit[other]:
            event = chain.problem.events.of(decision)
            uses_it_up = event is not None and event.needs[other] > 0
            outer = round(_OUTER_SHARE * chain.box[other]) + 1
            _mend_along(tables, decision, other, decision.yes_below != uses_it_up, outer)
        if not chain.is_limit[own] and not (hoards and own == RETURNS):
            _mend_along(tables, decision, own, decision.yes_below, chain.box[own] + 1)
    for axis, is_limit in enumerate(chain.is_limit):
        if not is_limit:
            np.moveaxis(tables, -1 - axis, 0)[-2:] |= np.uint8(EDGE_MARK << axis)


def _mend_along(tables: Actions, decision: Decision, axis: int, trace: bool, most: int) -> None:
    """Turns each run of the answer `trace` that ends at the side, if it is shorter than `most`."""
    bit = np.uint8(decision.bit)
    lines = (tables.swapaxes(-1, -2) if axis == RETURNS else tables)[..., : -most - 1 : -1]
    reaches_side = lines[..., 0] & bit == bit * trace
    if not reaches_side.any():
        return
    from_side = lines[reaches_side]
    run = (from_side & bit != bit * trace).argmax(axis=1)
    if longest := int(run.max()):
        is_trace = np.arange(longest) < run[:, None]
        from_side[:, :longest] ^= is_trace * bit
        from_side[:, :longest] |= is_trace * np.uint8(EDGE_MARK << axis)
        lines[reaches_side] = from_side
