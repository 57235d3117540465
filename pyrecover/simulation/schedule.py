"""Rules and parameters that change at given times."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.model.params import Params
from pyrecover.planning.result import Plan
from pyrecover.policies.convert import PolicyLike, as_policy
from pyrecover.simulation.planned import PlannedRule, params_by_revision


class RuleSpan(NamedTuple):
    """What holds from the time `start` until the next span."""

    start: float
    policy: PolicyLike
    #: By default, the parameters that `simulate` or `replay` is given.
    params: Params | None = None


@dataclass(frozen=True)
class Schedule:
    """Rules that take over from one another. `simulate` and `replay` take it in place of a rule.

    The stocks, the units under way and an order that is out all carry over. Work that is left is
    done at the new rate. What happens at the very start of a span meets that span's rule.
    """

    spans: Sequence[RuleSpan]
    _: KW_ONLY
    name: str = "a rule that changes over time"
    #: The stocks at time 0, unless the caller gives others.
    start: tuple[int, int] = (0, 0)
    #: The stage of an order that is out at time 0, or 0 if none is.
    delivery_stage: int = 0
    #: The length of time that a simulation's figures cover. None is the long run.
    horizon: float | None = None
    #: Whether both stocks are sold off at the horizon, and nothing happens after it.
    stops: bool = False
    #: Whether a solution may solve further when stock leaves the states that it has solved.
    solves_on: bool = True

    def __post_init__(self) -> None:
        starts = [span.start for span in self.spans]
        if starts[:1] != [0] or not all(early < late for early, late in pairwise(starts)):
            raise InputError(f"The spans start at {starts}. Give times that ascend from 0.")

    @property
    def changes(self) -> bool:
        """Whether the first span ever ends."""
        return len(self.spans) > 1 or self.stops


Followable: TypeAlias = PolicyLike | Plan | Schedule


def as_schedule(policy: Followable, params: Params) -> Schedule:
    if isinstance(policy, Schedule):
        return policy
    if isinstance(policy, Plan):
        revisions = zip(policy.rules, params_by_revision(policy, params), strict=True)
        return Schedule(
            [RuleSpan(rule.start, PlannedRule(rule), product) for rule, product in revisions],
            name="the plan",
            start=policy.start,
            delivery_stage=policy.delivery_stage,
            horizon=policy.horizon or None,
            stops=policy.after == "stop",
            solves_on=False,
        )
    rule = as_policy(policy)
    return Schedule([RuleSpan(0.0, rule)], name=repr(rule))


def on_forecast(policy: Followable, params: Params, plan: Plan) -> Schedule:
    """One steady rule, from the plan's stocks and through its periods."""
    if not isinstance(plan, Plan):
        raise InputError(f"forecast is a {type(plan).__name__}. Give a Plan, which holds one.")
    if isinstance(policy, Plan | Schedule):
        raise InputError("A plan follows its own forecast. Leave out `forecast`, or give a rule.")
    rule, planned = as_policy(policy), as_schedule(plan, params)
    firsts = [next(same) for _, same in groupby(planned.spans, attrgetter("params"))]
    spans = [span._replace(policy=rule) for span in firsts]
    return replace(planned, spans=spans, name=repr(rule), solves_on=True)
