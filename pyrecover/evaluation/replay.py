"""A policy, run through the orders and returns that really happened, beside its exact figures."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyrecover.errors import TooLargeError, TruncationWarning
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.model.params import Params, ParamsLike
from pyrecover.model.valuation import stock_value
from pyrecover.policies import Policy
from pyrecover.simulation.distributions import Distributions, unusual_times
from pyrecover.simulation.history import History
from pyrecover.simulation.path import MOST_RECORDED_EVENTS, SamplePath, record
from pyrecover.simulation.replicate import Progress, require_progress, run_log
from pyrecover.simulation.schedule import Followable, Schedule
from pyrecover.simulation.system import OnOrder, System, require_history
from pyrecover.simulation.terms import EVENTS
from pyrecover.text import formats, tables
from pyrecover.text.formats import ALL_LABELS, label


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
    fill_rate: float | None
    disposal_fraction: float
    mean_serviceable: float
    mean_returns: float
    units_bought: float | None
    units_failed: float | None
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
    _schedule: Schedule
    _distributions: Distributions

    @property
    def profit_rate_with_stock(self) -> float:
        """`profit_with_stock` per unit of time: the figure to set beside the model's promise."""
        return self.profit_with_stock / self.history.duration

    @cached_property
    def promised(self) -> Evaluation:
        """The policy's long-run figures in the model. They are computed when first read."""
        if self._schedule.changes:
            reason = "No long-run figures exist, as the rule changes over time."
            return Evaluation(policy=self._name, reason=reason)
        return long_run(self.params, self.policy)

    @cached_property
    def path(self) -> SamplePath:
        """The stocks after each event. The log is run again when this is first read."""
        times, log, until = self._distributions, self.history, self.history.duration
        system = System(
            self.params, self._schedule, distributions=times, seed=self.seed, history=log
        )
        path = record(system, until, MOST_RECORDED_EVENTS)
        if path.time[-1] < until:
            raise TooLargeError(
                f"The replay has more than {MOST_RECORDED_EVENTS:,} events, too many for a path. "
                "Replay a shorter period."
            )
        return path

    def rows(self) -> list[tuple[str, str, str]]:
        """A table of text with a header: each figure on the log, and as the model promised it."""
        history, promised = self.history, self.promised
        rate = promised.profit_rate
        total = "" if rate is None else formats.number(rate * history.duration)
        rows = [
            ("", "On the log", "Promised"),
            ("Profit", formats.number(self.profit), total),
            ("  with stock at cost", formats.number(self.profit_with_stock), total),
        ]
        # The model's long run has no opening stock, so its rate is set beside one that pays for it.
        figures = self._long_run_figures() | {"profit_rate": self.profit_rate_with_stock}
        for name, value in figures.items():
            if value is not None:
                promise = getattr(promised, name)
                expected = "" if promise is None else formats.figure(name, promise)
                title = label(name, history.time_unit) + ", stock at cost" * (name == "profit_rate")
                rows.append((title, formats.figure(name, value), expected))
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The figures, with those of the model under "promised", ready for JSON."""
        history, figures = self.history, self._long_run_figures()
        promised = {name: getattr(self.promised, name) for name in (*figures, "reason")}
        return {
            "policy": self._name,
            "sku": history.sku,
            "origin": history.origin and history.origin.isoformat(),
            "duration": history.duration,
            "time_unit": history.time_unit,
            "profit": self.profit,
            "profit_with_stock": self.profit_with_stock,
            "profit_rate_with_stock": self.profit_rate_with_stock,
            **figures,
            "totals": dict(self.totals),
            **{name: list(getattr(self, name)) for name in ("start", "end", "highest", "notes")},
            "distributions": dict(self.distributions),
            "seed": self.seed,
            "promised": promised | {"notes": list(self.promised.notes)},
        }

    def __str__(self) -> str:
        history, totals, promised = self.history, self.totals, self.promised
        product = "" if history.sku is None else f" for {history.sku}"
        rows: list[tuple[str, ...]] = list(self.rows())
        of_model = [f"In the model: {text}" for text in (promised.reason, *promised.notes) if text]
        if self._schedule.changes:
            rows, of_model = [row[:2] for row in rows], []
        return "\n".join(
            [
                f"Replay of {self._name}{product}, over {history.length_in_words}",
                *tables.plain(rows),
                f"Sold {totals['sold']:,} of {history.units_ordered:,} units, and disposed of "
                f"{totals['disposed']:,} of {history.units_returned:,} returns. Stocks went from "
                f"{self.start} to {self.end}.",
                *unusual_times(self.distributions, usual="deterministic"),
                *self.notes,
                *of_model,
            ]
        )

    def __repr__(self) -> str:
        return f"Replay({self._name}, profit={self.profit:.10g}, fill_rate={self.fill_rate})"

    def _long_run_figures(self) -> dict[str, float | None]:
        """Those that `evaluate` gives too. Its profit is discounted, and so another figure."""
        return {name: getattr(self, name) for name in ALL_LABELS if name != "profit"}


def replay(
    params: ParamsLike,
    policy: Followable,
    history: History,
    *,
    start: tuple[int, int] | None = None,
    on_order: OnOrder | None = None,
    distributions: Distributions | None = None,
    seed: int | None = 0,
    progress: Progress = None,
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
        progress: Called with the share that is done.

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
    require_progress(progress)
    options: dict[str, Any] = {"distributions": distributions, "start": start, "on_order": on_order}
    system, notes = System(params, policy, seed=seed, history=history, **options), []
    if system.end < history.duration:
        history = history.between(0, system.end)
        notes.append(f"The plan stops at time {system.end:g}, so the rest of the log is left out.")
    p, duration = system.busiest, history.duration
    totals, highest = run_log(system, duration, progress)

    counts = {name: int(totals[name]) for name in EVENTS}
    end = int(totals["x1"]), int(totals["x2"])
    last = system.products[sum(span.start < duration for span in system.schedule.spans) - 1]
    gained = stock_value(last, *end) - stock_value(system.products[0], *system.start)
    demands, returns = counts["sold"] + counts["lost"], counts["accepted"] + counts["disposed"]
    gives_up = counts["scrapped"] + counts["cleared"] > 0
    for guess in system.guesses(highest):
        notes.append(guess)
        warnings.warn(guess, TruncationWarning, stacklevel=2)
    if 0 < p.remanufacturing_yield < 1:
        notes.append(
            f"Which remanufactured units fail is drawn at random, with seed {system.seed}."
        )
    return Replay(
        params=system.params,
        policy=system.policies[0],
        history=history,
        profit=totals["profit"],
        profit_with_stock=totals["profit"] + gained,
        profit_rate=totals["profit"] / duration,
        fill_rate=counts["sold"] / demands if demands else None,
        disposal_fraction=counts["disposed"] / returns if returns else 0.0,
        mean_serviceable=totals["serviceable"] / duration,
        mean_returns=totals["returns"] / duration,
        units_bought=counts["bought"] / duration if p.is_bought else None,
        units_failed=counts["failed"] / duration if p.remanufacturing_yield < 1 else None,
        units_scrapped=counts["scrapped"] / duration if gives_up else None,
        units_cleared=counts["cleared"] / duration if gives_up else None,
        totals=counts,
        start=system.start,
        end=end,
        highest=highest,
        distributions={name: str(shape) for name, shape in system.distributions.items()},
        seed=system.seed,
        notes=(*notes, *system.remarks()),
        _name=system.name,
        _schedule=system.as_followed(),
        _distributions=system.distributions,
    )
