"""One product's result while it is being worked out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyrecover.catalogue.results import Result, message_of
from pyrecover.errors import Message, Severity
from pyrecover.estimation.records import Record
from pyrecover.estimation.trial import replay_cells, replay_from_usual_stock
from pyrecover.model.params import Params
from pyrecover.policies import Policy
from pyrecover.reports.columns import limit_cells

if TYPE_CHECKING:
    from pyrecover.planning.result import Plan
    from pyrecover.solver.solution import Solution

# A year of lumpy but steady orders can fill several points less than the model by chance alone.
_SHORTFALL_ON_LOG = 0.1


class Findings:
    """The parts of a `Result`, and the steps that `batch` and `plan` both take to fill them."""

    def __init__(self) -> None:
        self.figures: dict[str, Any] = {}
        self.messages: list[Message] = []
        self.lines: list[dict[str, Any]] = []
        #: Fields of the report's `Entry`.
        self.page: dict[str, Any] = {}

    def result(self) -> Result:
        return Result(self.figures, self.messages, self.lines, self.page)

    def say(self, text: str, severity: Severity = "warning") -> None:
        self.messages.append(Message(text, severity))

    @contextmanager
    def optional(self, part: str) -> Iterator[None]:
        """An error in this block becomes a warning, and leaves the other figures standing."""
        try:
            yield
        except Exception as error:
            cause = message_of(error)
            text = f"Could not work out {part}: {cause.text}"
            self.messages.append(replace(cause, text=text, severity="warning"))

    def add_profit(self, answer: "Solution | Plan") -> None:
        low, high = (bound if math.isfinite(bound) else None for bound in answer.profit_bounds)
        self.figures |= {"profit": answer.profit, "certified": answer.certified}
        self.figures |= {"profit_low": low, "profit_high": high}

    def add_card(self, params: Params, limits: Policy) -> None:
        """The columns, the card and the page all state these same limits."""
        sentences = limits.sentences()
        self.figures |= limit_cells(limits) | {"rule": " ".join(sentences)}
        self.figures["order_quantity"] = limits.usual_order or None
        self.page |= {"rule": sentences, "limits": limits.to_dict(), "inputs": params.to_dict()}

    def add_replay(self, params: Params, policy: "Policy | Solution", record: Record) -> None:
        """What the policy would have done on the product's own log."""
        with self.optional("the replay"):
            replay = replay_from_usual_stock(params, policy, record.history)
            self.figures |= replay_cells(replay)
            filled, promised = replay.fill_rate, self.figures.get("fill_rate")
            if filled is not None and promised and promised - filled >= _SHORTFALL_ON_LOG:
                self.say(
                    f"On its own log this policy would have filled only {filled:.0%} of demand, "
                    f"where steady rates promise {promised:.0%}. A season or a few large orders "
                    "may need a forecast."
                )
