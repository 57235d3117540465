"""The same product, counted in packs of several units."""

from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Problem


def in_packs(problem: Problem, pack: int) -> Problem:
    """Its money is unchanged, and so is the variance of demand as far as batches can keep it."""
    p = problem.params
    changes: dict[str, float] = {"interest_rate": p.alpha} if p.is_discounted else {}
    for name, value in p.to_dict().items():
        kind, items = FIELD_TABLE[name].kind, FIELD_TABLE[name].unit.items
        if kind == "batch":
            # Counts have a variance of 2·m − 1 times their mean. This keeps that of the units.
            changes[name] = max(((2 * value - 1) / pack + 1) / 2, 1)
        elif kind in ("lot", "limit"):
            changes[name] = max(round(value / pack), min(value, 1))
        elif items:
            changes[name] = value / pack**items
    if p.purchase_lot and p.lead_time:
        rounded = changes["purchase_lot"] * pack / p.purchase_lot
        changes["purchase_fixed_cost"] = p.purchase_fixed_cost * rounded  # the same cost a unit
        changes["lead_time"] = p.lead_time * rounded  # and the same supply at most
    # The stages of one unit mean nothing for a pack.
    changes |= {field.name: 1 for field in FIELD_TABLE.values() if field.feature == "stages"}
    return Problem(p.replace(**changes), problem.criterion, problem.control)
