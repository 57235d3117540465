"""The figures that `batch` and `plan` both add to a product's result."""

import math

from pyrecover.catalogue.results import Result
from pyrecover.estimation.records import Record
from pyrecover.estimation.trial import replay_cells, replay_from_usual_stock
from pyrecover.model.params import Params
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy
from pyrecover.reports.columns import limit_cells
from pyrecover.solver.solution import Solution

# A year of lumpy but steady orders can fill several points less than the model by chance alone.
_SHORTFALL_ON_LOG = 0.1


def add_profit(found: Result, answer: Solution | Plan) -> None:
    low, high = (bound if math.isfinite(bound) else None for bound in answer.profit_bounds)
    found.figures |= {"profit": answer.profit, "certified": answer.certified}
    found.figures |= {"profit_low": low, "profit_high": high}


def add_card(found: Result, params: Params, limits: Policy) -> None:
    """The columns, the card and the page all state these same limits."""
    sentences = limits.sentences()
    found.figures |= limit_cells(limits) | {"rule": " ".join(sentences)}
    found.figures["order_quantity"] = limits.usual_order or None
    found.page |= {"rule": sentences, "limits": limits.to_dict(), "inputs": params.to_dict()}


def add_replay(found: Result, params: Params, policy: Policy | Solution, record: Record) -> None:
    """What the policy would have done on the product's own log."""
    with found.optional("the replay"):
        replay = replay_from_usual_stock(params, policy, record.history)
        found.figures |= replay_cells(replay)
        filled, promised = replay.fill_rate, found.figures.get("fill_rate")
        if filled is not None and promised and promised - filled >= _SHORTFALL_ON_LOG:
            found.say(
                f"On its own log this policy would have filled only {filled:.0%} of demand, "
                f"where steady rates promise {promised:.0%}. A season or a few large orders "
                "may need a forecast."
            )
