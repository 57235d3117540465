"""A product together with what is maximized and what may be decided.

The state is (x1, x2): the serviceable units, and the returns that wait or are being worked on. The
criterion is discounted profit at the interest rate α, or average profit, which is the case α = 0.
The *gain* is a profit per unit of time, so discounted profit is the gain divided by α.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import CONTROL_WORDS, CONTROLS, LINES, Control, Decision, Line
from pyrecover.model.events import Events, Instant, events_of, instants_of
from pyrecover.model.fields import Feature
from pyrecover.model.params import Params

Criterion: TypeAlias = Literal["discounted", "average"]
CRITERIA: tuple[Criterion, ...] = ("discounted", "average")

#: The largest x1 and x2, inclusive.
Box: TypeAlias = tuple[int, int]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

#: What a policy does in each state, as a sum of the decisions' bits.
Actions: TypeAlias = NDArray[np.uint8]


# Two actions tie within this share of the money that moves per event: far above rounding, and far
# below any tolerance.
_TIE = 1e-12
# An error in a profit near zero is taken relative to this share of the turnover.
_LEAST_MARGIN = 1e-3


def as_control(control: str | Iterable[str] | None) -> tuple[Control, ...]:
    """What is left to the policy, checked and in a fixed order."""
    if control is None:
        return ()
    names = control if isinstance(control, Iterable) and not isinstance(control, str) else [control]
    words = [one_of("control", name, tuple(CONTROL_WORDS)) for name in names]
    chosen = {name for word in words for name in CONTROL_WORDS[word]}
    return tuple(name for name in CONTROLS if name in chosen)


def lines_in(control: str | Iterable[str] | None) -> tuple[Line, ...]:
    """The lines that `control` lets idle."""
    chosen = as_control(control)
    return tuple(line for line in LINES if line in chosen)


@dataclass(frozen=True)
class Problem:
    """One optimization problem. It refuses a criterion that the parameters do not define."""

    params: Params
    criterion: Criterion = "discounted"
    control: tuple[Control, ...] = ()

    def __post_init__(self) -> None:
        if self.alpha == 0:
            self._require_average_profit()

    @cached_property
    def alpha(self) -> float:
        """The interest rate. Average profit is the case α = 0."""
        return self.params.alpha if self.criterion == "discounted" else 0.0

    @cached_property
    def events(self) -> Events:
        return events_of(self.params)

    @cached_property
    def instants(self) -> tuple[Instant, ...]:
        """The steps that the policy may take at once."""
        return tuple(step for step in instants_of(self.params) if self._allows(step.decision))

    @property
    def lines(self) -> tuple[Line, ...]:
        """The lines that may idle."""
        return lines_in(self.control)

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        """The extensions of the paper's model that are in use."""
        return (*self.params.features, "scrapping") if self.instants else self.params.features

    @cached_property
    def limits(self) -> tuple[int | None, int | None]:
        """The most that x1 and x2 may be. None is no limit."""
        return self.params.shelf_limit, self.params.return_limit

    def within_limits(self, box: Box) -> Box:
        """`box`, cut to the states that exist."""
        (n1, n2), (shelf, store) = box, self.limits
        return n1 if shelf is None else min(n1, shelf), n2 if store is None else min(n2, store)

    @cached_property
    def holding_costs(self) -> tuple[float, float]:
        """h1 and h2."""
        return self.params.serviceable_holding_cost, self.params.return_holding_cost

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """What is left to the policy. A line that is not controlled always runs."""
        found = [event.decision for event in self.events if event.decision]
        found += [step.decision for step in self.instants]
        return tuple(sorted(filter(self._allows, found), key=lambda decision: decision.bit))

    @property
    def forced_inflow(self) -> float:
        """The rate at which new units arrive whatever the policy."""
        return 0.0 if "manufacturing" in self.control else self.params.manufacturing_rate

    @property
    def has_one_row(self) -> bool:
        """Whether returns never leave, so that each x2 has an average profit of its own."""
        return self.alpha == 0 and self.params.remanufacturing_rate == 0 and not self.instants

    @property
    def early_cost(self) -> float:
        """The cost per unit of time of holding a return as a finished unit: h1 + α·cR."""
        return self.params.serviceable_holding_cost + self.alpha * self.params.remanufacturing_cost

    @cached_property
    def unit_scale(self) -> float:
        """The size of the money that one unit can gain or lose."""
        p = self.params
        holding = (p.serviceable_holding_cost + p.return_holding_cost) / (self.alpha + p.total_rate)
        sale = p.price + p.lost_sale_cost
        at_once = (abs(step.outcome.reward) for step in self.instants)
        return max(sale, abs(p.salvage_value), p.remanufacturing_cost, holding, *at_once)

    @cached_property
    def flow_scale(self) -> float:
        """The size of the money that moves in a unit of time, before any of it cancels."""
        p = self.params
        sales = min(p.demand_rate, p.manufacturing_rate + p.return_rate) or p.demand_rate
        made = max(self.forced_inflow, min(p.manufacturing_rate, p.demand_rate))
        return (
            sales * p.price
            + made * p.manufacturing_cost
            + p.return_rate * abs(p.salvage_value)
            + min(p.return_rate, p.remanufacturing_rate) * p.remanufacturing_cost
            + p.serviceable_holding_cost
            + p.return_holding_cost
            + p.demand_rate * p.lost_sale_cost
            + sum(sales * abs(step.outcome.reward) for step in self.instants)
        )

    @cached_property
    def tie(self) -> float:
        """Two actions whose values differ by no more than this count as equally good."""
        return _TIE * self.flow_scale / (self.alpha + self.params.total_rate)

    def gain_scale(self, gain: float) -> float:
        """The amount to which an error in the gain is relative. It is never near zero."""
        return max(abs(gain), _LEAST_MARGIN * self.flow_scale)

    def profit_of(self, gain: float) -> float:
        """The criterion's figure for a steady profit of `gain` per unit of time."""
        return gain / self.alpha if self.alpha else gain

    def offset(self, gain: float) -> float:
        """What is added to values relative to (0, 0) to give the criterion's values."""
        return gain / self.alpha if self.alpha else 0.0

    def time_to_fall(self, worth: float, to: float, holding_cost: float) -> float:
        """The wait after which `worth`, less interest and holding, is only as good as `to` now."""
        # The delay is what it costs per unit of time to put off getting `to`.
        gain, delay = max(worth - to, 0.0), holding_cost + self.alpha * to
        if not (gain and delay > 0):
            return math.inf if gain else 0.0
        return math.log1p(self.alpha * gain / delay) / self.alpha if self.alpha else gain / delay

    def _allows(self, decision: Decision) -> bool:
        return decision.control is None or decision.control in self.control

    def _require_average_profit(self) -> None:
        p = self.params
        if p.demand_rate == 0:
            raise InputError(
                "demand_rate is 0, so stock never leaves and the average profit depends on the "
                "starting stock. Give a positive rate, or use {option}.",
                option=("criterion", "discounted"),
            )
        is_capped = p.shelf_limit is not None or "scrapping" in self.control
        if self.forced_inflow >= p.demand_rate and p.serviceable_holding_cost and not is_capped:
            raise InputError(
                f"No average profit exists: manufacturing_rate ({p.manufacturing_rate}) is not "
                f"below demand_rate ({p.demand_rate}), so stock and its cost grow without limit. "
                "Lower it, use discounted profit, or let the line idle with {option}.",
                option=("control", "manufacturing"),
            )
