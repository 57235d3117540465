"""A product, its policy and the distributions of its times, checked and set up for the loop."""

import math
import secrets
import warnings
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from pyrecover.errors import InputError, TooLargeError, TruncationWarning
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.events import all_stages, stage_counts
from pyrecover.model.params import FIELD_TABLE, RATE_FIELDS, Params, ParamsLike, as_params
from pyrecover.model.problem import Box
from pyrecover.policies import Policy, as_policy, stock_level
from pyrecover.simulation._events import Run, Timeline
from pyrecover.simulation.distributions import Distributions, as_distributions
from pyrecover.simulation.history import History
from pyrecover.simulation.schedule import Followable, as_schedule
from pyrecover.simulation.streams import generators_for, means_of, streams_of
from pyrecover.simulation.terms import rule_of, terms_of
from pyrecover.simulation.tiles import Tiles

# A policy is tabulated for every combination of stages.
_MOST_STAGES = 10_000
# With batches and lots up to this size, the counts of the longest run fit in 64 bits.
_LARGEST_BATCH = 10**7
# A table is asked about each return of a log in turn.
_MOST_RETURNS = 10_000_000
# A drawn seed has few enough bits to pass through JSON and a spreadsheet unchanged.
_SEED_BITS = 48
# A solution that a run has left solves this many times as far, so that once is usually enough.
_SPARE_ROOM = 1.5

#: Units on order, or a list of (due time, units).
OnOrder: TypeAlias = int | Iterable[tuple[float | None, int]]


class System:
    """Checks its arguments, which are those of `simulate`. A `history` replaces the arrivals."""

    def __init__(
        self,
        params: ParamsLike,
        policy: Followable,
        distributions: Distributions | None = None,
        start: Box | None = None,
        on_order: OnOrder | None = None,
        seed: int | None = 0,
        history: History | None = None,
    ) -> None:
        self.params, self.history = as_params(params), history
        self.schedule = schedule = as_schedule(policy)
        #: The parameters of each span.
        self.products = schedule.products(self.params)
        #: A product with every process that any span has, at its highest rate.
        self.busiest = _busiest(self.products)
        _check_sizes(self.busiest)
        if self.busiest.total_rate == 0 and history is None and not schedule.stops:
            raise InputError("All four rates are 0, so nothing ever happens. Give a positive rate.")
        self.distributions = as_distributions(self.busiest, distributions, history is not None)
        self.seed = secrets.randbits(_SEED_BITS) if seed is None else whole_number("seed", seed)
        first = self.products[0]
        self.start = as_start(schedule.start if start is None else start, first)
        self.on_order = open_orders(schedule.on_order if on_order is None else on_order, first)
        self.delivery_stage = schedule.delivery_stage
        if not first.has_fixed_lead_time:  # At most one order is out, and it holds one lot.
            self.on_order, self.delivery_stage = [], self.delivery_stage or int(bool(self.on_order))

        #: The time after which nothing happens.
        self.end = schedule.horizon if schedule.stops and schedule.horizon else math.inf
        self.timeline = Timeline()
        self.timeline.end = self.end
        self.timeline.has_fixed_lead_time = first.has_fixed_lead_time
        self.policies = self._policies_for(self.start)
        self.name = schedule.name or repr(self.policies[0])

    def count_in_packs(self, pack: int) -> None:
        """Let each event of demand move `pack` units, as streams.py describes.

        This must come before the first run.
        """
        self.streams = streams_of(self.busiest, self.distributions, pack)
        #: The most units that one event moves.
        self.pack = max(stream.pack for stream in self.streams)
        is_replay = self.history is not None
        terms = {p: terms_of(p, means_of(p, self.streams, is_replay)) for p in set(self.products)}
        spans = enumerate(zip(self.schedule.spans, self.products, strict=True))
        self.timeline.terms = [terms[p] | {"start": x.start, "rule": i} for i, (x, p) in spans]
        is_plant = any(p.features for p in terms)
        self.timeline.is_paper = not is_plant and pack == 1 and not is_replay
        self.follow(self.policies)

    def follow(self, policies: list[Policy]) -> None:
        """Set each span's policy. It must have been applied to the span's product."""
        self.policies, self.tiles = policies, Tiles(policies, tuple(all_stages(self.busiest)))
        packs = [stream.pack for stream in self.streams]
        rules = (rule_of(policy, packs) for policy in policies)
        self.timeline.rules = [rule | self.tiles.addresses(i) for i, rule in enumerate(rules)]

    def solve_further(self, reached: Box) -> bool:
        """Let a solution solve for the stocks that a run reached. Return whether that helped."""
        if all(policy.covers(reached) for policy in self.policies):
            return False
        known = [policy.known for policy in self.policies]
        further = self._policies_for((int(_SPARE_ROOM * reached[0]), int(_SPARE_ROOM * reached[1])))
        if has_helped := [policy.known for policy in further] != known:
            self.follow(further)
        return has_helped

    def new_run(self, number: int, discount_until: float = 0.0, is_recording: bool = False) -> Run:
        generators = generators_for(self.streams, self.seed, number)
        return Run(self, generators, discount_until, is_recording)

    def remarks(self, reached: Box) -> list[str]:
        """What a reader should know of runs that `reached` these stocks. It warns of the worst."""
        pairs = zip(self.policies, self.products, strict=True)
        remarks = list(dict.fromkeys(text for rule, p in pairs for text in rule.remarks(p)))
        if unused := self.busiest.unused:
            remarks.append(f"Nothing is bought, so {', '.join(unused)} had no effect.")
        if self.pack > 1:
            remarks.append(
                f"One event moved up to {self.pack:,} units. Give a horizon for single units."
            )
        if not any(policy.covers(reached) for policy in self.policies):
            remarks.append(
                f"Stock reached {reached[0]:,} serviceable units and {reached[1]:,} returns. The "
                "rule is not solved that far, so its actions there are estimates."
            )
            warnings.warn(remarks[-1], TruncationWarning, stacklevel=3)
        return remarks

    def _policies_for(self, box: Box) -> list[Policy]:
        # One solution may serve many spans, and should solve further only once.
        given = {id(span.policy): span.policy for span in self.schedule.spans}
        solved = {key: as_policy(policy, box=box) for key, policy in given.items()}
        # A line that stands still for a span keeps its stages, which the busiest product has.
        stages = stage_counts(self.busiest)
        staged = {p: p if stage_counts(p) == stages else self.busiest for p in set(self.products)}
        spans = zip(self.schedule.spans, self.products, strict=True)
        return [solved[id(span.policy)].applied_to(staged[p]) for span, p in spans]


def _busiest(products: Sequence[Params]) -> Params:
    distinct = set(products)
    if len(distinct) == 1:
        return products[0]
    given = {name: value for p in reversed(products) for name, value in p.to_dict().items()}
    rates = {name: max(getattr(p, name) for p in distinct) for name in RATE_FIELDS}
    lowest_yield = min(p.remanufacturing_yield for p in distinct)
    return as_params(given | rates | {"remanufacturing_yield": lowest_yield})


def positive_time(name: str, value: object) -> float:
    time = finite_number(name, value)
    if time <= 0:
        raise InputError(f"{name} is {value!r}. Give a positive length of time, or leave it out.")
    return time


def require_history(history: History) -> None:
    if not isinstance(history, History):
        raise InputError(f"history is a {type(history).__name__}. Give read_log(path)[sku].")
    if history.units_returned > _MOST_RETURNS:
        raise TooLargeError(f"A replay takes at most {_MOST_RETURNS:,} returned units.")


def as_start(start: Box, params: Params) -> Box:
    """The two stocks at time 0, which must be whole numbers that fit."""
    try:
        x1, x2 = start
    except (TypeError, ValueError):
        raise InputError(f"start is {start!r}. Give the two stocks, as in (5, 0).") from None
    stocks = stock_level("start's x1", x1), stock_level("start's x2", x2)
    for stock, name in zip(stocks, ("shelf_limit", "return_limit"), strict=True):
        if (limit := getattr(params, name)) is not None and stock > limit:
            raise InputError(f"start is {stocks}, but {name} is {limit:,}. Give stocks that fit.")
    return stocks


def open_orders(given: OnOrder, p: Params) -> list[tuple[float, int]]:
    """`on_order` as sorted (due time, units). Units without a time are due in half a lead time."""
    try:
        pairs = [(due, n) for due, n in (given if isinstance(given, Iterable) else [(None, given)])]
    except (TypeError, ValueError):
        raise InputError("on_order must be units, or a list of (time, units).") from None
    orders = []
    for due, number in pairs:
        time = (p.lead_time or 0) / 2 if due is None else finite_number("A due time", due)
        units = stock_level("on_order", number)
        # An order that is larger than the shelf can only be taken in parts.
        part = p.shelf_limit or units or 1
        orders += [(time, min(units - done, part)) for done in range(0, units, part)]
    if orders and not p.is_bought:
        raise InputError("on_order is given, but the product has no supplier. Leave it out.")
    return sorted(orders)


def _check_sizes(params: Params) -> None:
    if (stages := math.prod(stage_counts(params))) > _MOST_STAGES:
        raise TooLargeError(
            f"The stages have {stages:,} combinations, and a simulation takes {_MOST_STAGES:,}. "
            'Give fewer stages, and for a steadier time a distribution such as "deterministic".'
        )
    for name, value in params.to_dict().items():
        if FIELD_TABLE[name].kind in ("batch", "lot") and value > _LARGEST_BATCH:
            raise TooLargeError(
                f"{name} is {value:g}. A simulation takes up to {_LARGEST_BATCH:,}."
            )
