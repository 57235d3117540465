"""A product, a rule and the distributions of its times, set up for the event loop."""

import math
import secrets
from functools import lru_cache
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np

from pyrecover.errors import InputError, MissingDependencyError
from pyrecover.evaluation.policies import PolicyLike, as_policy, stock_level
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import RATE_FIELDS, ParamsLike, as_params
from pyrecover.model.problem import Actions
from pyrecover.simulation.distributions import KINDS, Distributions, as_distributions

if TYPE_CHECKING:
    from pyrecover.simulation._events import Run

EVENTS = ("sold", "lost", "accepted", "disposed", "manufactured", "remanufactured")

# The loop sees the rule through windows that overlap by half, so no box limits the stocks.
_WINDOW = 512, 64


class System:
    """Checks its arguments, which are those of `simulate`."""

    def __init__(
        self,
        params: ParamsLike,
        policy: PolicyLike,
        distributions: Distributions | None,
        start: tuple[int, int],
        seed: int | None,
    ) -> None:
        self.params = as_params(params)
        self.policy = as_policy(policy)
        self.distributions = as_distributions(distributions)
        self.start = _as_start(start)
        self.seed = secrets.randbits(48) if seed is None else whole_number("seed", seed)
        if self.params.total_rate == 0:
            raise InputError("All four rates are 0, so nothing ever happens. Give a positive rate.")
        self.alpha = self.params.alpha if self.params.is_discounted else 0.0
        self._run_type = _event_loop()
        self._window = lru_cache(maxsize=1024)(self._tabulate)
        self._tabulating = Lock()  # a user's function need not be safe in threads

    def new_run(self, replication: int) -> "Run":
        """Each process has a stream of its own, so every rule meets the same demands and times."""
        processes = []
        for index, times in enumerate(self.distributions.values()):
            stream = np.random.SeedSequence(self.seed, spawn_key=(replication, index))
            rate = getattr(self.params, RATE_FIELDS[index])
            mean = 1 / rate if rate else math.inf
            kind = KINDS.index(times.kind)
            processes.append((np.random.SFC64(stream), kind, mean, times.cv, times.observations))
        return self._run_type(processes, self._worth(), *self.start)

    def advance(self, run: "Run", until: float, alpha: float, most_events: int) -> bool:
        """Run for at most `most_events`, and return whether the time `until` was reached."""
        first1, first2 = map(_window_start, (run.x1, run.x2), _WINDOW)
        with self._tabulating:
            window = self._window(first1, first2)
        return run.advance(window, first1, first2, until, alpha, most_events)

    def discounted_profit(self, run: "Run") -> float:
        p, (x1, x2) = self.params, self.start
        holding = p.serviceable_holding_cost * x1 + p.return_holding_cost * x2
        return run.present_value - holding / self.alpha

    def _worth(self) -> list[float]:
        """A unit pays for being held for ever on entering a stock, and is refunded on leaving."""
        p, forever = self.params, 1 / self.alpha if self.alpha else 0.0
        hold1, hold2 = p.serviceable_holding_cost * forever, p.return_holding_cost * forever
        worth = {
            "sold": p.price + hold1,
            "lost": 0.0,
            "accepted": -hold2,
            "disposed": p.salvage_value,
            "manufactured": -p.manufacturing_cost - hold1,
            "remanufactured": -p.remanufacturing_cost - hold1 + hold2,
        }
        return [worth[event] for event in EVENTS]

    def _tabulate(self, first1: int, first2: int) -> Actions:
        x1, x2 = first1 + np.arange(_WINDOW[0]), first2 + np.arange(_WINDOW[1])
        return np.ascontiguousarray(self.policy.actions_at(x1[:, None], x2))


def positive_time(name: str, value: object) -> float:
    time = finite_number(name, value)
    if time <= 0:
        raise InputError(f"{name} is {value!r}. Give a positive length of time, or leave it out.")
    return time


def _window_start(stock: int, size: int) -> int:
    """Where the window begins that has `stock` in its middle half."""
    return max(stock - size // 4, 0) // (size // 2) * (size // 2)


def _as_start(start: tuple[int, int]) -> tuple[int, int]:
    try:
        x1, x2 = start
    except (TypeError, ValueError):
        raise InputError(f"start is {start!r}. Give the two stocks, as in (5, 0).") from None
    return stock_level("start's x1", x1), stock_level("start's x2", x2)


def _event_loop() -> "type[Run]":
    try:
        from pyrecover.simulation._events import Run
    except ImportError as error:
        raise MissingDependencyError(
            "The simulator's extension is not built. Run `pip install -e .` in the checkout."
        ) from error
    return Run
