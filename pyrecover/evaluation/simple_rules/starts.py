"""Where a search begins: at the limits that come closest to the optimal rule."""

from pyrecover.evaluation.simple_rules.families import RETURN_CAP, TOTAL_CAP, Named, RuleFamily
from pyrecover.evaluation.simple_rules.peaks import Limits
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.policies.fitting import fit
from pyrecover.policies.sample import operating_sample
from pyrecover.solver.solution import Solution

# The best cap on the returns alone is seldom far from this, whatever the optimum does.
_FIRST_RETURN_CAP = 3
# What the families call a decision's limit on the total, and on its own stock.
_NAMES = {
    ACCEPTING: ("cap", "return_cap"),
    MANUFACTURING: ("level", "floor"),
    REMANUFACTURING: ("", "remanufacturing_level"),
    ORDERING: ("point", "order_floor"),
}


class Starts:
    def __init__(self, solution: Solution) -> None:
        near = operating_sample(solution.unbounded_rule)
        #: The largest stocks that the optimum meets.
        self.box = n1, n2 = near.box[0] + 1, near.box[1] + 1
        self.largest_total = n1 + n2
        fitted: dict[str, int | None] = {}
        for decision, *numbers in fit(solution.problem, near).limits:
            if decision in (MANUFACTURING, ORDERING):
                total, own = numbers
                numbers = [n1 if total is own is None else total or 0, own or 0]
            fitted |= zip(_NAMES.get(decision, ()), numbers, strict=False)
        if (queue := fitted["return_cap"]) is not None and fitted["cap"] is None:
            mean_shelf = near.x1 @ near.shares.sum(axis=1) / near.shares.sum()
            fitted["cap"] = queue and queue + round(mean_shelf)
        self._fitted = fitted
        #: Whether the optimum accepts every return on its operating range.
        self.keeps_all = fitted["cap"] is None

    def of(self, family: RuleFamily, pack: int) -> list[Limits]:
        """One start, or a few to choose from. Their limits count steps of `pack` units."""
        fitted = self._fitted
        own = fitted.get("remanufacturing_level")
        supply = max(fitted.get(name) or 0 for name in ("floor", "order_floor"))
        choices = [fitted]
        if own is not None and own <= supply:
            # The optimum rebuilds more readily as the queue grows. One level cannot do that, so
            # new units would come first, and the returns would pile up.
            choices += [fitted | {"remanufacturing_level": supply + pack}]
        return list(dict.fromkeys(self._limits(family, choice, pack) for choice in choices))

    def _limits(self, family: RuleFamily, fitted: Named, pack: int) -> Limits:
        if family is RETURN_CAP:
            return (_FIRST_RETURN_CAP,)
        if family is TOTAL_CAP:
            # Where the optimum idles a line, a rule without that choice must dispose instead.
            supply = max(fitted.get("level") or 0, fitted.get("floor") or 0) or None
            ends = fitted["cap"], supply, fitted.get("remanufacturing_level")
            lowest = min((end for end in ends if end is not None), default=self.largest_total)
            return (lowest // pack,)
        limits = (
            self.box[0] if fitted[name] is None and name not in family.optional else fitted[name]
            for name in family.limits
        )
        return tuple(limit and round(limit / pack) for limit in limits)
