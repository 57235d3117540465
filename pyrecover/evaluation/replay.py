"""A policy, run through the orders and returns that really happened, beside its exact figures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from pyrecover.errors import TooLargeError
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.model.params import Params, ParamsLike
from pyrecover.model.valuation import stock_value
from pyrecover.policies import Policy
from pyrecover.simulation.distributions import Distributions, unusual_times
from pyrecover.simulation.figures import as_ratios
from pyrecover.simulation.history import History
from pyrecover.simulation.path import MOST_RECORDED_EVENTS, SamplePath, record
from pyrecover.simulation.replicate import run_log
from pyrecover.simulation.schedule import Followable
from pyrecover.simulation.system import OnOrder, System, require_history
from pyrecover.simulation.terms import EVENTS
from pyrecover.text import formats, tables

# The figures that `evaluate` gives too. Its profit is discounted, and so another figure.
_LONG_RUN = [name for name in formats.ALL_LABELS if name != "profit"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replay:
    """What a rule would have earned on one product's log. No figure is discounted.

    Attributes:
        params: The product.
        policy: The rule. For a plan, the one at time 0.
        history: The log.
        profit: Revenues less costs, over the whole log.
        profit_with_stock: The same with stock valued at cost at both ends, so that a rule neither
            gains from the stock that it starts with nor loses by what it has left.
        profit_rate: `profit` per unit of time.
        fill_rate: The share of the units ordered that are sold. None if there are no orders.
        disposal_fraction: The share of the returned units that are disposed of on arrival.
        mean_serviceable: The mean of x1 over time.
        mean_returns: The mean of x2 over time.
        units_bought: Per unit of time. None if the product has no supplier.
        units_failed: In remanufacturing, per unit of time. None with a yield of 1.
        units_scrapped: Waiting returns given up, per unit of time. None if no stock was given up.
        units_cleared: The same for serviceable units.
        totals: The units "sold", "lost", "accepted", "disposed", "manufactured", "remanufactured"
            (the good ones), "failed", "bought", "scrapped" and "cleared", and the outside orders
            placed, as "ordered".
        start: The two stocks at time 0.
        end: The two stocks at the end.
        highest: The most that each stock ever held.
        distributions: The shape of each time, in words.
        seed: Fixes what is random: which units fail, and times that are not "deterministic".
        notes: Why a figure may be off, and what was given but had no effect.

    Example:
        >>> result = pr.replay(pr.Params.example(), pr.BaseStock(2), pr.History([9], [3], 10))
        >>> result.totals["sold"], result.totals["lost"], result.end
        (2, 1, (0, 0))
    """

    params: Params
    policy: Policy
    history: History
    profit: float
    profit_with_stock: float
    profit_rate: float
    fill_rate: float | None = None
    disposal_fraction: float = 0.0
    mean_serviceable: float
    mean_returns: float
    units_bought: float | None = None
    units_failed: float | None = None
    units_scrapped: float | None = None
    units_cleared: float | None = None
    totals: dict[str, int]
    start: tuple[int, int]
    end: tuple[int, int]
    highest: tuple[int, int]
    distributions: dict[str, str]
    seed: int
    notes: tuple[str, ...]
    _name: str
    _is_steady: bool
    _new_system: Callable[[], System]

    @property
    def profit_rate_with_stock(self) -> float:
        """`profit_with_stock` per unit of time: the figure to set beside the model's promise."""
        return self.profit_with_stock / self.history.duration

    @cached_property
    def promised(self) -> Evaluation:
        """The policy's long-run figures in the model. They are computed when first read."""
        if not self._is_steady:
            reason = "No long-run figures exist, as the rule changes over time."
            return Evaluation(policy=self._name, reason=reason)
        return long_run(self.params, self.policy)

    @cached_property
    def path(self) -> SamplePath:
        """The stocks after each event. The log is run again when this is first read."""
        path = record(self._new_system(), self.history.duration, MOST_RECORDED_EVENTS)
        if path.time[-1] < self.history.duration:
            raise TooLargeError(f"A replay's path holds at most {MOST_RECORDED_EVENTS:,} events.")
        return path

    def to_dict(self) -> dict[str, Any]:
        """The figures, with those of the model under "promised", ready for JSON."""
        history = self.history
        own = (*_LONG_RUN, "profit", "profit_with_stock", "profit_rate_with_stock", "totals")
        promised = {name: getattr(self.promised, name) for name in (*_LONG_RUN, "reason")}
        return {
            "policy": self._name,
            **{name: getattr(history, name) for name in ("sku", "duration", "time_unit")},
            "origin": history.origin and history.origin.isoformat(),
            **{name: getattr(self, name) for name in (*own, "distributions", "seed")},
            **{name: list(getattr(self, name)) for name in ("start", "end", "highest", "notes")},
            "promised": promised | {"notes": list(self.promised.notes)},
        }

    def __str__(self) -> str:
        history, totals, promised = self.history, self.totals, self.promised
        product = "" if history.sku is None else f" for {history.sku}"
        lines = [
            f"Replay of {self._name}{product}, over {history.length_in_words}",
            *tables.plain([row if self._is_steady else row[:2] for row in self._rows()]),
            f"Sold {totals['sold']:,} of {history.units_ordered:,} units, and disposed of "
            f"{totals['disposed']:,} of {history.units_returned:,} returns. Stocks went from "
            f"{self.start} to {self.end}.",
            *unusual_times(self.distributions, usual="deterministic"),
        ]
        of_model = filter(None, (promised.reason, *promised.notes)) if self._is_steady else ()
        return "\n".join([*lines, *self.notes, *(f"In the model: {text}" for text in of_model)])

    def __repr__(self) -> str:
        return f"Replay({self._name}, profit={self.profit:.10g}, fill_rate={self.fill_rate})"

    def _rows(self) -> list[tuple[str, ...]]:
        """A table of text: each figure on the log, and as the model promised it."""
        rate, unit = self.promised.profit_rate, self.history.time_unit
        total = rate and rate * self.history.duration
        # The model's long run has no opening stock, so its rate is set beside one that pays for it.
        per_time = f"{formats.label('profit_rate', unit)}, stock at cost"
        figures = [
            ("Profit", "profit", self.profit, total),
            ("  with stock at cost", "profit", self.profit_with_stock, total),
            (per_time, "profit", self.profit_rate_with_stock, rate),
        ]
        for name in _LONG_RUN[1:]:
            if (value := getattr(self, name)) is not None:
                figures.append(
                    (formats.label(name, unit), name, value, getattr(self.promised, name))
                )
        rows = [
            (title, *("" if x is None else formats.figure(name, x) for x in values))
            for title, name, *values in figures
        ]
        return [("", "On the log", "Promised"), *rows]


def replay(
    params: ParamsLike,
    policy: Followable,
    history: History,
    *,
    start: tuple[int, int] | None = None,
    on_order: OnOrder | None = None,
    distributions: Distributions | None = None,
    seed: int | None = 0,
) -> Replay:
    """Run `policy` through one product's real orders and returns.

    Lines and deliveries take exactly their mean time. The rule sees as their stage the share of
    that time which has passed. The demand and returns in `params` enter only the promise.

    Args:
        params: The product, in the unit of time of `history`.
        policy: A simple rule, a `Solution`, a function of (x1, x2), or a `Plan`, whose time 0 is
            that of the log.
        history: One product's log, such as `read_log(path)[sku]`.
        start: The serviceable and the returned stock at time 0. By default none, or a plan's own.
        on_order: The open orders at time 0, as for `simulate`.
        distributions: Other times for "manufacturing", "remanufacturing" or "lead_time", as for
            `simulate`. "erlang" is the model's own.
        seed: Fixes those times, and which remanufactured units fail. None draws one.

    Returns:
        The profit, service and stocks, beside what the model promised.

    Raises:
        InputError: If an argument is not legal, or the replay passes 200 million events.

    Example:
        >>> log = pr.History([6, 7, 9], [2, -1, 3], 10)
        >>> result = pr.replay(pr.Params.example(), pr.BaseStock(4), log, start=(4, 0))
        >>> result.fill_rate, result.end
        (1.0, (1, 0))
    """
    require_history(history)
    new_system = partial(System, params, policy, distributions, start, on_order, history=history)
    system, notes = new_system(seed=seed), []
    if system.end < history.duration:
        history = history.between(0, system.end)
        notes.append(f"The plan stops at time {system.end:g}, so the rest of the log is left out.")
    if 0 < system.busiest.remanufacturing_yield < 1:
        notes.append(f"Which remanufactured units fail is random, with seed {system.seed}.")
    totals, highest = run_log(system, history.duration)

    ratios = as_ratios(system.busiest, {name: x / history.duration for name, x in totals.items()})
    end = int(totals["x1"]), int(totals["x2"])
    last = system.products[sum(x.start < history.duration for x in system.schedule.spans) - 1]
    gained = stock_value(last, *end) - stock_value(system.products[0], *system.start)
    return Replay(
        params=system.params,
        policy=system.policies[0],
        history=history,
        profit=totals["profit"],
        profit_with_stock=totals["profit"] + gained,
        **{name: part / whole for name, (part, whole) in ratios.items()},
        totals={name: int(totals[name]) for name in EVENTS},
        start=system.start,
        end=end,
        highest=highest,
        distributions={name: str(shape) for name, shape in system.distributions.items()},
        seed=system.seed,
        notes=(*notes, *system.remarks(highest)),
        _name=system.name,
        _is_steady=not system.schedule.changes,
        _new_system=partial(new_system, seed=system.seed),
    )
