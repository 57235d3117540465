"""An ERP's min and max, as a rule of the model."""

from pyrecover.model.decisions import LINES
from pyrecover.model.params import Params
from pyrecover.policies.levels import BaseStock, ReorderPoint
from pyrecover.policies.policy import Policy


def min_max_rule(params: Params, low: int, high: int) -> tuple[Params, Policy]:
    """The product and the rule that replenish when all stock is below `low`, up to `high`.

    A product that is bought gets the lot that spans the two. A line has no cost of starting and
    no memory, so it holds the level halfway between them, which gives the same mean stock. Every
    return is kept, and rebuilt while the shelf is below that level.
    """
    lines = BaseStock((low + high + 1) // 2, control=LINES)
    if not params.purchase_lot:
        return params, lines
    lot = high - low + 1
    bought = params.replace(purchase_lot=min(lot, params.shelf_limit or lot))
    return bought, ReorderPoint(low, lines=lines)
