"""A product, a rule and the distributions of its times, set up for the event loop."""

import math
import secrets
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar, cast

from pyrecover.errors import InputError, MissingDependencyError, TooLargeError
from pyrecover.evaluation.policies import PolicyLike, as_policy, stock_level
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.events import stage_counts
from pyrecover.model.params import FIELD_TABLE, Params, ParamsLike, as_params
from pyrecover.model.problem import Box, Floats
from pyrecover.simulation.distributions import ARRIVALS, Distributions, as_distributions
from pyrecover.simulation.history import History
from pyrecover.simulation.streams import generators_for, streams_of
from pyrecover.simulation.windows import Windows

if TYPE_CHECKING:
    from pyrecover.simulation._events import Run

#: Each is counted in units, but for "ordered", which counts outside orders. "remanufactured" is
#: the good units alone.
EVENTS = (
    *("sold", "lost", "accepted", "disposed"),
    *("manufactured", "remanufactured", "failed", "ordered", "bought"),
)
#: What a run adds up: its events, and the integrals of the two stocks over time.
TOTALS = (*EVENTS, "serviceable", "returns")

#: A run comes back to Python this often, some tens of milliseconds, to see if it should stop.
EVENTS_AT_A_TIME = 2**20

# The rule is tabulated for every combination of stages.
_MOST_STAGES = 10_000
# With batches and lots up to this size, the counts of the longest run fit in 64 bits.
_LARGEST_BATCH = 10**7
# A drawn seed has few enough bits to pass through JSON and a spreadsheet unchanged.
_SEED_BITS = 48

Amount = TypeVar("Amount", float, Floats)


class System:
    """Checks its arguments, which are those of `simulate`. A `history` replaces the arrivals."""

    def __init__(
        self,
        params: ParamsLike,
        policy: PolicyLike,
        distributions: Distributions | None,
        start: tuple[int, int],
        seed: int | None,
        history: History | None = None,
    ) -> None:
        self.params = p = as_params(params)
        self.policy = as_policy(policy, p)
        self.history = history
        usual = "erlang" if history is None else "deterministic"
        self.distributions = as_distributions(p, distributions, usual)
        self.start = _as_start(start)
        self.seed = secrets.randbits(_SEED_BITS) if seed is None else whole_number("seed", seed)
        if history is not None:
            self._drop_arrivals(distributions or {})
        elif p.total_rate == 0:
            raise InputError("All four rates are 0, so nothing ever happens. Give a positive rate.")
        _check_sizes(p)
        self.alpha = p.alpha if p.is_discounted and history is None else 0.0
        self.windows = Windows(p, self.policy)
        self._run_type = _event_loop()
        self._streams, self._is_paper = streams_of(p, self.distributions), not p.features
        self._worth = self._worth_with_holding()

    def new_run(self, replication: int) -> "Run":
        return self._run_type(
            self._streams,
            generators_for(self._streams, self.seed, replication),
            self._worth,
            self.start,
            self.windows.at,
            self.params.purchase_lot,
            self._is_paper,
            self.history,
        )

    def discounted_profit(self, run: "Run") -> float:
        money, (x1, x2) = unit_money(self.params), self.start
        return run.present_value + (money["serviceable"] * x1 + money["returns"] * x2) / self.alpha

    def remarks(self) -> list[str]:
        """What was given, and has no effect."""
        remarks = list(self.policy.remarks(self.params))
        if unused := self.params.unused:
            remarks.append(f"There is no purchase_lot, so {', '.join(unused)} had no effect.")
        return remarks

    def guesses(self, furthest: Box) -> list[str]:
        """A sentence that says so, if stock went as far as states where the rule is not known."""
        if clause := self.policy.guess_beyond(furthest):
            x1, x2 = furthest
            return [f"Stock reached {x1:,} serviceable units and {x2:,} returns, and {clause}."]
        return []

    def _drop_arrivals(self, given: Distributions) -> None:
        for process in ARRIVALS:
            if process in given:
                raise InputError(
                    f"There is a distribution for {process}, but a replay takes orders and returns "
                    "from the history. Leave it out."
                )
            del self.distributions[process]

    def _worth_with_holding(self) -> list[float]:
        """The worth of each event, such that discounting the events alone gives the profit.

        A unit that enters a stock pays for being held there for ever, and it is refunded the same
        when it leaves. What remains is the discounted cost of the time between.
        """
        money, forever = unit_money(self.params), 1 / self.alpha if self.alpha else 0.0
        enters1, enters2 = money["serviceable"] * forever, money["returns"] * forever
        for event in ("manufactured", "remanufactured", "bought"):
            money[event] += enters1
        money["sold"] -= enters1
        money["accepted"] += enters2
        for event in ("remanufactured", "failed"):
            money[event] -= enters2
        return [money[event] for event in EVENTS]


def unit_money(p: Params) -> dict[str, float]:
    """What one of each of TOTALS brings. A cost is negative."""
    return dict.fromkeys(TOTALS, 0.0) | {
        "sold": p.price,
        "disposed": p.salvage_value,
        "manufactured": -p.manufacturing_cost,
        "remanufactured": -p.remanufacturing_cost,
        "failed": p.salvage_value - p.remanufacturing_cost,
        "ordered": -p.purchase_fixed_cost,
        "bought": -(p.purchase_cost or 0.0),
        "serviceable": -p.serviceable_holding_cost,
        "returns": -p.return_holding_cost,
    }


def profit_of(params: Params, totals: Mapping[str, Amount]) -> Amount:
    """What `totals`, with an entry for each of TOTALS, are worth together."""
    return cast(Amount, sum(money * totals[name] for name, money in unit_money(params).items()))


def stock_value(p: Params, x1: int, x2: int) -> float:
    """What these stocks cost to get.

    A serviceable unit costs what a new one does, made or else bought. A return costs the salvage
    value that was given up to keep it. With no supply of new units, a serviceable unit costs a
    return and its remanufacturing.
    """
    if p.manufacturing_rate:
        unit = p.manufacturing_cost
    elif p.purchase_lot:
        unit = (p.purchase_cost or 0.0) + p.purchase_fixed_cost / p.purchase_lot
    else:
        unit = p.salvage_value + p.remanufacturing_cost / (p.remanufacturing_yield or 1)
    return unit * x1 + p.salvage_value * x2


def positive_time(name: str, value: object) -> float:
    time = finite_number(name, value)
    if time <= 0:
        raise InputError(f"{name} is {value!r}. Give a positive length of time, or leave it out.")
    return time


def _as_start(start: tuple[int, int]) -> tuple[int, int]:
    try:
        x1, x2 = start
    except (TypeError, ValueError):
        raise InputError(f"start is {start!r}. Give the two stocks, as in (5, 0).") from None
    return stock_level("start's x1", x1), stock_level("start's x2", x2)


def _check_sizes(params: Params) -> None:
    if (stages := math.prod(stage_counts(params))) > _MOST_STAGES:
        raise TooLargeError(
            f"The stages of the lines and of the lead time have {stages:,} combinations, and a "
            f"simulation takes {_MOST_STAGES:,}. Give fewer stages, and for a steadier time a "
            'distribution such as "deterministic".'
        )
    for name, value in params.to_dict().items():
        if FIELD_TABLE[name].kind in ("batch", "lot") and value > _LARGEST_BATCH:
            raise TooLargeError(
                f"{name} is {value:g}, and a simulation takes at most {_LARGEST_BATCH:,}. "
                "Count stock in larger units."
            )


def _event_loop() -> "type[Run]":
    try:
        from pyrecover.simulation._events import Run
    except ImportError as error:
        raise MissingDependencyError(
            "The simulator's extension is not built. Run `pip install -e .` in the checkout."
        ) from error
    return Run
