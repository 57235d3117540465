"""A product, a rule and the distributions of its times, set up for the event loop."""

import math
import secrets
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from pyrecover.errors import InputError, MissingDependencyError, TooLargeError
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.events import all_stages, stage_counts
from pyrecover.model.params import FIELD_TABLE, RATE_FIELDS, Params, ParamsLike, as_params
from pyrecover.model.problem import Box
from pyrecover.policies.convert import as_policy, stock_level
from pyrecover.simulation.distributions import ARRIVALS, Distributions, as_distributions
from pyrecover.simulation.history import History
from pyrecover.simulation.planned import STAGE_FIELDS
from pyrecover.simulation.schedule import Followable, as_schedule
from pyrecover.simulation.streams import generators_for, streams_of
from pyrecover.simulation.terms import terms_of
from pyrecover.simulation.tiles import Tiles

if TYPE_CHECKING:
    from pyrecover.simulation._events import Run

#: A run comes back to Python this often, some tens of milliseconds, to see if it should stop.
EVENTS_AT_A_TIME = 2**20

# The rule is tabulated for every combination of stages.
_MOST_STAGES = 10_000
# With batches and lots up to this size, the counts of the longest run fit in 64 bits.
_LARGEST_BATCH = 10**7
# A drawn seed has few enough bits to pass through JSON and a spreadsheet unchanged.
_SEED_BITS = 48


class _Unstated(tuple[int, int]):
    __slots__ = ()


#: The default `start`: empty stocks, or a plan's own. It can be told from a (0, 0) that is given.
OWN_START = _Unstated((0, 0))


class System:
    """Checks its arguments, which are those of `simulate`. A `history` replaces the arrivals."""

    def __init__(
        self,
        params: ParamsLike,
        policy: Followable,
        distributions: Distributions | None,
        start: tuple[int, int],
        seed: int | None,
        history: History | None = None,
    ) -> None:
        self.params = as_params(params)
        self.schedule = schedule = as_schedule(policy, self.params)
        #: The parameters and the rule of each span.
        self.products = [span.params or self.params for span in schedule.spans]
        #: A product with every process that any span has, at its highest rate.
        self.busiest = busiest = _busiest(self.products)
        self.policies = [
            as_policy(span.policy, _in_stages_of(busiest, product))
            for span, product in zip(schedule.spans, self.products, strict=True)
        ]
        self.history = history
        usual = "erlang" if history is None else "deterministic"
        self.distributions = as_distributions(busiest, distributions, usual)
        self.start = _as_start(schedule.start if start is OWN_START else start, self.products[0])
        self.seed = secrets.randbits(_SEED_BITS) if seed is None else whole_number("seed", seed)
        if history is not None:
            self._drop_arrivals(distributions or {})
        elif busiest.total_rate == 0 and not schedule.stops:
            raise InputError("All four rates are 0, so nothing ever happens. Give a positive rate.")
        _check_sizes(busiest)
        if not 0 <= schedule.delivery_stage < stage_counts(self.products[0]).delivery_stage:
            raise InputError(
                f"delivery_stage is {schedule.delivery_stage}, and the product has no such stage. "
                "Give 0 if no order is out."
            )
        stages = tuple(all_stages(busiest))
        self.tiles = Tiles(self.policies, stages, schedule.solves_on)
        self.terms = [
            terms_of(product, self.distributions, span.start, number * len(stages))
            for number, (span, product) in enumerate(
                zip(schedule.spans, self.products, strict=True)
            )
        ]
        #: The time after which nothing happens.
        self.end = schedule.horizon if schedule.stops and schedule.horizon else math.inf
        self._run_type = _event_loop()
        self._streams = streams_of(self.distributions, [terms.means for terms in self.terms])

    def new_run(self, replication: int) -> "Run":
        return self._run_type(
            self._streams,
            generators_for(self._streams, self.seed, replication),
            self.tiles,
            self.terms[0],
            self.start,
            self.schedule.delivery_stage,
            self.history,
        )

    def legs(self, run: "Run", stops: Sequence[float]) -> Iterator[float]:
        """Each time up to which to advance `run`. It changes the terms between them.

        `stops` ascend. Each is among the times, and the last ends them.
        """
        number = 1
        for stop in stops:
            while number < len(self.terms) and self.terms[number].start < stop:
                # Just short of the change, since what happens at that time meets the new rule.
                yield math.nextafter(self.terms[number].start, 0)
                run.change(self.terms[number])
                number += 1
            yield stop

    def remarks(self) -> list[str]:
        """What was given, and has no effect."""
        pairs = zip(self.policies, self.products, strict=True)
        remarks = list(dict.fromkeys(text for rule, p in pairs for text in rule.remarks(p)))
        if unused := self.busiest.unused:
            remarks.append(f"There is no purchase_lot, so {', '.join(unused)} had no effect.")
        return remarks

    def guesses(self, furthest: Box) -> list[str]:
        """A sentence that says so, if stock went as far as states where no rule is known."""
        clauses = [policy.guess_beyond(furthest) for policy in self.policies]
        if not all(clauses):
            return []
        x1, x2 = furthest
        return [f"Stock reached {x1:,} serviceable units and {x2:,} returns, and {clauses[-1]}."]

    def _drop_arrivals(self, given: Distributions) -> None:
        for process in ARRIVALS:
            if process in given:
                raise InputError(
                    f"There is a distribution for {process}, but a replay takes orders and returns "
                    "from the history. Leave it out."
                )
            del self.distributions[process]


def _busiest(products: Sequence[Params]) -> Params:
    distinct = set(products)
    if len(distinct) == 1:
        return products[0]
    for name in STAGE_FIELDS:
        if len({getattr(p, name) for p in distinct}) > 1:
            raise InputError(f"{name} changes from one span to another. Give it one value.")
    rates = {name: max(getattr(p, name) for p in distinct) for name in RATE_FIELDS}
    return max(products, key=lambda p: p.purchase_lot).replace(**rates)


def _in_stages_of(busiest: Params, product: Params) -> Params:
    """`product` as its rule is to see it: a line that stands still for a span keeps its stages."""
    if stage_counts(product)[1:] == stage_counts(busiest)[1:]:
        return product
    return product.replace(**{name: getattr(busiest, name) for name in RATE_FIELDS})


def positive_time(name: str, value: object) -> float:
    time = finite_number(name, value)
    if time <= 0:
        raise InputError(f"{name} is {value!r}. Give a positive length of time, or leave it out.")
    return time


def require_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function of the share that is done.")


def _as_start(start: tuple[int, int], params: Params) -> tuple[int, int]:
    try:
        x1, x2 = start
    except (TypeError, ValueError):
        raise InputError(f"start is {start!r}. Give the two stocks, as in (5, 0).") from None
    stocks = stock_level("start's x1", x1), stock_level("start's x2", x2)
    for stock, name in zip(stocks, ("shelf_limit", "return_limit"), strict=True):
        if (limit := getattr(params, name)) is not None and stock > limit:
            raise InputError(f"start is {stocks}, but {name} is {limit:,}. Give stocks that fit.")
    return stocks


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
