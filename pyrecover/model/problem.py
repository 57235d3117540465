"""A product together with what is maximized and what may be decided.

The state is (x1, x2): the serviceable units, and the returns that wait or are being worked on. The
criterion is discounted profit at the interest rate α, or average profit, which is the case α = 0.
The *gain* is a profit per unit of time, so discounted profit is the gain divided by α.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import (
    CONTROL_WORDS,
    CONTROLS,
    DECISIONS,
    LINES,
    Control,
    Decision,
    Line,
)
from pyrecover.model.events import events_of, instants_of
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
    return tuple(name for name in as_control(control) if name != "scrapping")


@dataclass(unsafe_hash=True)
class Problem:
    """One optimization problem. It refuses a criterion that the parameters do not define.

    Its other attributes are derived once from the three fields. So make another problem with
    `dataclasses.replace`, and never assign to one.
    """

    params: Params
    criterion: Criterion = "discounted"
    control: tuple[Control, ...] = ()

    def __post_init__(self) -> None:
        p = self.params
        #: The interest rate. Average profit is the case α = 0.
        self.alpha = p.alpha if self.criterion == "discounted" else 0.0
        #: The rate at which new units arrive whatever the policy.
        self.forced_inflow = 0.0 if "manufacturing" in self.control else p.manufacturing_rate
        if self.alpha == 0:
            self._require_average_profit()
        self.events = events_of(p)
        #: The steps that the policy may take at once.
        self.instants = instants_of(p) if "scrapping" in self.control else ()
        #: The lines that may idle.
        self.lines = tuple(line for line in LINES if line in self.control)
        #: What is left to the policy. A line that is not controlled always runs.
        self.decisions = self._decisions()
        #: The extensions of the paper's model that are in use.
        self.features = (*p.features, "scrapping") if self.instants else p.features
        #: The most that x1 and x2 may be. None is no limit.
        self.limits = p.shelf_limit, p.return_limit
        self.holding_costs = p.serviceable_holding_cost, p.return_holding_cost
        #: Whether returns never leave, so that each x2 has an average profit of its own.
        self.has_one_row = self.alpha == 0 and p.remanufacturing_rate == 0 and not self.instants
        #: The cost per unit of time of holding a return as a finished unit: h1 + α·cR.
        self.early_cost = p.serviceable_holding_cost + self.alpha * p.remanufacturing_cost

        tick = self.alpha + p.total_rate
        at_once = [abs(step.outcome.reward) for step in self.instants]
        sale, holding = p.price + p.lost_sale_cost, sum(self.holding_costs) / tick
        #: The size of the money that one unit can gain or lose.
        self.unit_scale = max(sale, abs(p.salvage_value), p.remanufacturing_cost, holding, *at_once)
        #: The size of the money that moves in a unit of time, before any of it cancels.
        self.flow_scale = self._turnover()
        #: Two actions whose values differ by no more than this count as equally good.
        self.tie = _TIE * self.flow_scale / tick

    def within_limits(self, box: Box) -> Box:
        """`box`, cut to the states that exist."""
        (n1, n2), (shelf, store) = box, self.limits
        return n1 if shelf is None else min(n1, shelf), n2 if store is None else min(n2, store)

    def _turnover(self) -> float:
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

    def _decisions(self) -> tuple[Decision, ...]:
        bits = sum(event.bit for event in self.events) + sum(x.decision.bit for x in self.instants)
        return tuple(d for d in DECISIONS if d.bit & bits and d.control in (None, *self.control))

    def _require_average_profit(self) -> None:
        p = self.params
        if p.demand_rate == 0:
            text = "demand_rate is 0, so no average profit exists. Raise it, or use {option}."
            raise InputError(text, option=("criterion", "discounted"))
        is_capped = p.shelf_limit is not None or "scrapping" in self.control
        if self.forced_inflow >= p.demand_rate and p.serviceable_holding_cost and not is_capped:
            raise InputError(
                f"No average profit exists: manufacturing_rate ({p.manufacturing_rate}) is not "
                f"below demand_rate ({p.demand_rate}), so stock and its cost grow without limit. "
                "Lower it, use discounted profit, or let the line idle with {option}.",
                option=("control", "manufacturing"),
            )
