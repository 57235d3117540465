"""What a simulation follows: policies and parameters that change at given times."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, Protocol, Self, TypeAlias, runtime_checkable

from pyrecover.errors import InputError
from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.policies import PolicyLike

_STAGE_FIELDS = ("lead_time_stages", "manufacturing_stages", "remanufacturing_stages")


class Span(NamedTuple):
    """What holds from the time `start` until the next span."""

    start: float
    policy: PolicyLike
    #: By default, the parameters that `simulate` or `replay` is given.
    params: Params | None = None


@dataclass(frozen=True)
class Schedule:
    """Policies that take over from one another. `simulate` and `replay` take it as a policy.

    The stocks, the units under way and the open orders all carry over. Work that is left is done
    at the new rate. What happens at the very start of a span meets that span's policy.
    """

    #: They start at 0 and ascend. All have the same stages, batches and kind of lead time.
    spans: Sequence[Span]
    _: KW_ONLY
    #: The product from which the spans' parameters were derived, as a plan's are.
    params: Params | None = None
    name: str = "a rule that changes over time"
    #: The stocks at time 0, unless the caller gives others.
    start: tuple[int, int] = (0, 0)
    #: With a fixed lead time, the open orders at time 0, as (due time, units).
    on_order: Sequence[tuple[float, int]] = ()
    #: With a lead time in stages, the stage of the order that is out at time 0, or 0 if none is.
    delivery_stage: int = 0
    #: The length of time that a simulation's figures cover. None is the long run.
    horizon: float | None = None
    #: Whether both stocks are sold off at the horizon, and nothing happens after it.
    stops: bool = False

    @property
    def changes(self) -> bool:
        """Whether the first span ever ends."""
        return len(self.spans) > 1 or self.stops

    def as_schedule(self) -> Self:
        return self

    def products(self, params: Params) -> list[Params]:
        """Each span's parameters, with the values in which `params` differs from the plan's own."""
        products = [span.params or params for span in self.spans]
        if self.params in (None, params):
            return products
        changes = {}
        for name in FIELD_TABLE:
            own, value = getattr(self.params, name), getattr(params, name)
            if value == own:
                continue
            is_forecast = any(getattr(product, name) != own for product in products)
            if is_forecast or name in (*_STAGE_FIELDS, "discount_factor"):
                raise InputError(
                    f"{name} is {value}, but the plan was made for {own}, and sets it itself. "
                    "Give the plan's own value."
                )
            changes[name] = value
        changed = {product: product.replace(**changes) for product in set(products)}
        return [changed[product] for product in products]


@runtime_checkable
class HasSchedule(Protocol):
    """A `Plan`, or a `Schedule` itself."""

    def as_schedule(self) -> Schedule: ...


Followable: TypeAlias = PolicyLike | HasSchedule


def as_schedule(policy: Followable) -> Schedule:
    if isinstance(policy, HasSchedule):
        return policy.as_schedule()
    return Schedule([Span(0.0, policy)], name="")


def on_forecast(policy: Followable, plan: HasSchedule) -> Schedule:
    """One steady policy, from a plan's stocks and through its periods."""
    if not isinstance(plan, HasSchedule):
        raise InputError(f"forecast is a {type(plan).__name__}. Give a Plan, which holds one.")
    if isinstance(policy, HasSchedule):
        raise InputError("A plan follows its own forecast. Leave out `forecast`, or give a rule.")
    planned = plan.as_schedule()
    periods = groupby(planned.spans, attrgetter("params"))
    spans = [next(same)._replace(policy=policy) for _, same in periods]
    return replace(planned, spans=spans, name="")
