"""What there is to decide in a stage, and in which states."""

from collections.abc import Iterator
from typing import NamedTuple

from pyrecover.model.decisions import Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Flags, Problem
from pyrecover.policies.actions import Stocks


class Choice(NamedTuple):
    """A decision that is open, with the states in which it arises."""

    decision: Decision
    #: The least x1 and x2 at which there is something to decide.
    needs: Box
    #: The level of the decision's stock from which a full store leaves no room for a yes.
    full_from: int | None = None

    def arises(self, x1: Stocks, x2: Stocks) -> Flags:
        """At each pair of these stocks, whether there is something to decide."""
        return (x1 >= self.needs[0])[:, None] & (x2 >= self.needs[1])

    def says_yes(self, x1: Stocks, x2: Stocks, actions: Actions) -> Flags:
        """Where `actions`, which are those at each pair of these stocks, take the step."""
        yes: Flags = (actions & self.decision.bit > 0) & self.arises(x1, x2)
        if self.full_from is not None:
            yes &= (x1[:, None], x2)[self.decision.stock] < self.full_from
        return yes


def choices(problem: Problem, stage: Stage = FIRST_STAGE) -> Iterator[Choice]:
    """The decisions that are open in `stage`. A line that has no rate is left out."""
    needs = {step.decision: step.needs(problem.events, stage) for step in problem.instants}
    for decision in problem.decisions:
        if (event := problem.events.of(decision)) is None:
            yield Choice(decision, needs[decision])
            continue
        is_under_way = event.stage_name and getattr(stage, event.stage_name)
        if not is_under_way and (event.rate or not decision.line):
            # An order may be placed at a full shelf, since its delivery waits.
            full_from = None if event.started else problem.limits[decision.stock]
            yield Choice(decision, event.needs, full_from)
