"""How long and how often to run, and which figures the runs can support."""

import math
from dataclasses import dataclass
from itertools import pairwise

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import RATE_FIELDS, Params
from pyrecover.simulation.system import System, positive_time

# After this many times 1/α, what is left of the discounted profit is one part in ten million.
_DISCOUNT_SPANS = 16
# The discounted profit is too skewed for Student's interval if all runs together have fewer events
# than this within the first 1/α.
_FEWEST_EVENTS_IN_A_SPAN = 100

# Limits on the events of all runs together: seconds for the default horizon, some more for the
# discounted profit, and about an hour for a horizon that is given.
_DEFAULT_EVENTS, _DISCOUNTING_EVENTS, _MOST_EVENTS = 1e8, 5e8, 1e11
# A run of the default length has at least this many events, however soon the stocks settle.
_FEWEST_EVENTS_IN_A_RUN = 2e4

# In settling times: the default horizon, the default warm-up, and the shortest horizon to trust.
_HORIZON, _WARMUP, _SHORTEST_HORIZON = 100, 10, 5
# The default warm-up takes at most one part in this many of the horizon.
_HORIZON_TO_WARMUP = 5

# The default number of runs, by the events that one run's discounted profit takes: fewer runs
# where each is long, so that the work stays within the limits above.
_REPLICATIONS = (1e5, 200), (1e6, 40), (math.inf, 20)
_REPLICATIONS_WITHOUT_INTEREST = 40
_MOST_REPLICATIONS = 1_000_000
# The exact long run only sets the lengths, so it may not take longer than the runs.
_STATES_TO_SIZE_RUNS = 50_000
# A suggested horizon is raised by this factor, so that it still suffices when rounded to 3 digits.
_ROUNDING_ALLOWANCE = 1.01


@dataclass(frozen=True)
class Lengths:
    replications: int
    #: The long-run figures are measured from `warmup` to `horizon`.
    warmup: float
    horizon: float
    #: The discounted profit is summed up to this time. Zero if it is not estimated.
    discount_until: float
    #: Why there are no long-run figures.
    reason: str | None
    notes: tuple[str, ...]


def choose_lengths(
    system: System, horizon: float | None, warmup: float | None, replications: int | None
) -> Lengths:
    needed = _discount_until(system)
    replications = _replications(replications, _events_until(system, needed, None))
    if warmup is not None:
        warmup = finite_number("warmup", warmup)
    if horizon is not None:
        horizon = positive_time("horizon", horizon)

    exact = None if system.schedule.changes else _exact_long_run(system)
    flows = exact.flows if isinstance(exact, Settled) else None
    pace = replications * event_rate(system.busiest, flows)
    settling = _settling_time(system, flows)
    reason, notes = _growth(system, exact)

    if system.schedule.horizon:
        horizon, warmup = min(horizon or system.schedule.horizon, system.end), warmup or 0.0
    elif horizon is None:
        least = _FEWEST_EVENTS_IN_A_RUN * replications / pace
        wanted = least if reason else max(_HORIZON * settling, least)
        horizon = _round(min(wanted, _DEFAULT_EVENTS / pace)) + max(warmup or 0, 0)
        if flows and horizon < _SHORTEST_HORIZON * settling:
            notes.append(
                f"The stocks may take some {settling:,.2g} units of time to settle, which is too "
                "long for the default horizon. Give a longer one."
            )
    if warmup is None:
        warmup = _round(min(_WARMUP * settling, horizon / _HORIZON_TO_WARMUP))
    elif not 0 <= warmup < horizon:
        raise InputError(
            f"warmup is {warmup:g}. Give zero or more, below the horizon, {horizon:g}."
        )
    if horizon * pace > _MOST_EVENTS:
        raise InputError(
            f"horizon is {horizon:g} and replications is {replications:,}, which takes about "
            f"{horizon * pace:.0e} events. Lower them to {_MOST_EVENTS:.0e} events or fewer."
        )

    discounting = replications * _events_until(system, needed, flows)
    if needed > horizon and discounting > _DISCOUNTING_EVENTS:
        notes.append(
            f"The discounted profit is left out, as it takes {discounting:.0e} events. "
            f"To have it, give a horizon of {_ROUNDING_ALLOWANCE * needed:.3g} or more."
        )
        needed = 0.0
    elif (
        not system.schedule.changes and 0 < discounting < _FEWEST_EVENTS_IN_A_SPAN * _DISCOUNT_SPANS
    ):
        notes.append(
            "Few events come before discounting makes them worthless, so the discounted profit's "
            "interval is unreliable. Give more replications."
        )
    return Lengths(replications, warmup, horizon, needed, reason, tuple(notes))


def _discount_until(system: System) -> float:
    """The time after which nothing adds to the discounted profit. 0 if there is no such time."""
    last = system.terms[-1]
    if system.end < math.inf:
        return system.end
    return last.start + _DISCOUNT_SPANS / last.alpha if last.alpha else 0.0


def _events_until(system: System, time: float, flows: Flows | None) -> float:
    edges = [*(min(terms.start, time) for terms in system.terms), time]
    spans = zip(system.products, pairwise(edges), strict=True)
    return sum(event_rate(p, flows) * (end - start) for p, (start, end) in spans)


def arrival_rate(p: Params) -> float:
    """Customers' orders and parcels of returns, per unit of time."""
    return p.demand_rate / p.demand_batch + p.return_rate / p.return_batch


def event_rate(p: Params, flows: Flows | None) -> float:
    """About how many events a run has per unit of time. The end of each stage is one."""
    made = p.manufacturing_rate if flows is None else flows.manufactured
    remade = min(p.return_rate, p.remanufacturing_rate)
    rate = arrival_rate(p) + made * p.manufacturing_stages + remade * p.remanufacturing_stages
    if p.purchase_lot and p.lead_time:
        orders = min(1 / p.lead_time, p.demand_rate / p.purchase_lot)
        rate += orders * (1 + p.lead_time_stages)
    return rate or p.total_rate


def _replications(given: int | None, events_each: float) -> int:
    """The default does not depend on the rule, so that the runs of two rules pair up."""
    if given is None:
        if not events_each:
            return _REPLICATIONS_WITHOUT_INTEREST
        return next(count for limit, count in _REPLICATIONS if events_each < limit)
    count = whole_number("replications", given, minimum=2)
    if count > _MOST_REPLICATIONS:
        raise InputError(f"replications is {count:,}. Give at most {_MOST_REPLICATIONS:,}.")
    return count


def _exact_long_run(system: System) -> Settled | Growth | None:
    """The exact long run with the model's own times. It sets the lengths, and enters no figure."""
    try:
        return settle(system.products[0], system.policies[0], 0.0, _STATES_TO_SIZE_RUNS)
    except (TooLargeError, SolverError):
        return None


def _growth(system: System, exact: Settled | Growth | None) -> tuple[str | None, list[str]]:
    if not isinstance(exact, Growth):
        return None, []
    if exact.from_means or all(d.is_as_modelled for d in system.distributions.values()):
        return f"No long-run figures exist: {exact.reason}.", []
    return None, [f"The long run may not exist. With the model's own times, {exact.reason}."]


def _settling_time(system: System, flows: Flows | None) -> float:
    """Roughly how long the stocks take to forget where they started.

    Each stock is taken for an M/M/1 queue of the same mean length L, served at the rate μ. Such a
    queue relaxes in about 4(L + 1)²/μ. A queue of batches counts in batches. Times that vary more
    than exponential ones lengthen that by their squared coefficient of variation.
    """
    if flows is None:
        return math.inf
    p, (x1, x2) = system.products[0], system.start
    queues = (
        (max(flows.serviceable, x1), p.demand_rate, p.demand_batch),
        (max(flows.returns, x2), p.remanufacturing_rate, p.return_batch),
    )
    times = [
        4 * (length / batch + 1) ** 2 / (rate / batch)
        for length, rate, batch in queues
        if rate and length
    ]
    times += [1 / rate for name in RATE_FIELDS if (rate := getattr(p, name))]
    if p.purchase_lot and p.lead_time:
        times.append(p.lead_time)
    return max(1.0, *(shape.cv**2 for shape in system.distributions.values())) * max(times)


def _round(time: float) -> float:
    """To two digits."""
    return float(f"{time:.1e}")
