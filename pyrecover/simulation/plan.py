"""How long and how often to run, and which figures the runs can support."""

import math
from dataclasses import dataclass

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import RATE_FIELDS, Params
from pyrecover.simulation.system import System, positive_time

# After this many times 1/α, what is left of the discounted profit is one part in ten million.
_DISCOUNT_SPANS = 16
# Limits on the events of all runs together.
_DEFAULT_EVENTS, _DISCOUNTING_EVENTS, _MOST_EVENTS = 1e8, 5e8, 1e11
_MOST_REPLICATIONS = 1_000_000
_STATES_FOR_A_FORECAST = 50_000


@dataclass(frozen=True)
class Plan:
    replications: int
    #: The long-run figures are measured from `warmup` to `horizon`.
    warmup: float
    horizon: float
    #: The discounted profit is summed up to this time. Zero if it is not estimated.
    discount_until: float
    #: Why there are no long-run figures.
    reason: str | None
    notes: tuple[str, ...]


def make_plan(
    system: System, horizon: float | None, warmup: float | None, replications: int | None
) -> Plan:
    params = system.params
    needed = _DISCOUNT_SPANS / system.alpha if system.alpha else 0.0
    replications = _replications(replications, needed * _event_rate(params, None))
    forecast = _forecast(system)
    flows = forecast.flows if isinstance(forecast, Settled) else None
    pace = replications * _event_rate(params, flows)
    memory = _memory(system, flows)
    reason, notes = _growth(system, forecast)

    if warmup is not None:
        warmup = finite_number("warmup", warmup)
    if horizon is not None:
        horizon = positive_time("horizon", horizon)
    else:
        least = 2e4 * replications / pace
        wanted = least if reason else max(100 * memory, least)
        horizon = _round(min(wanted, _DEFAULT_EVENTS / pace)) + max(warmup or 0, 0)
        if flows and horizon < 5 * memory:
            notes.append(
                f"The stocks may take some {memory:,.2g} units of time to settle, which is too "
                "long for the default horizon. Give a longer one."
            )
    if warmup is None:
        warmup = _round(min(10 * memory, horizon / 5))
    elif not 0 <= warmup < horizon:
        raise InputError(
            f"warmup is {warmup:g}. Give zero or more, below the horizon, {horizon:g}."
        )
    if horizon * pace > _MOST_EVENTS:
        raise InputError(
            f"horizon is {horizon:g} and replications is {replications:,}, which takes about "
            f"{horizon * pace:.0e} events. Lower them to {_MOST_EVENTS:.0e} events or fewer."
        )

    if needed > horizon and needed * pace > _DISCOUNTING_EVENTS:
        notes.append(
            f"The discounted profit is left out, as it takes {needed * pace:.0e} events. "
            f"To have it, give a horizon of {1.01 * needed:.3g} or more."
        )
        needed = 0.0
    elif 0 < needed * pace < 100 * _DISCOUNT_SPANS:
        notes.append(
            "Few events come before discounting makes them worthless, so the discounted profit's "
            "interval is unreliable. Give more replications."
        )
    return Plan(replications, warmup, horizon, needed, reason, tuple(notes))


def _replications(given: int | None, events_each: float) -> int:
    """The default does not depend on the rule, so that the runs of two rules pair up."""
    if given is None:
        return 200 if 0 < events_each < 1e5 else 40 if events_each < 1e6 else 20
    count = whole_number("replications", given, minimum=2)
    if count > _MOST_REPLICATIONS:
        raise InputError(f"replications is {count:,}. Give at most {_MOST_REPLICATIONS:,}.")
    return count


def _forecast(system: System) -> Settled | Growth | None:
    """The long run with exponential times. It shapes the plan, and enters no estimate."""
    try:
        return settle(system.params, system.policy, 0.0, _STATES_FOR_A_FORECAST)
    except (TooLargeError, SolverError):
        return None


def _growth(system: System, forecast: Settled | Growth | None) -> tuple[str | None, list[str]]:
    if not isinstance(forecast, Growth):
        return None, []
    if forecast.from_means or all(d.kind == "exponential" for d in system.distributions.values()):
        return f"No long-run figures exist: {forecast.reason}.", []
    return None, [f"The long run may not exist. With exponential times, {forecast.reason}."]


def _event_rate(params: Params, flows: Flows | None) -> float:
    made = params.manufacturing_rate if flows is None else flows.manufactured
    remade = min(params.return_rate, params.remanufacturing_rate)
    return params.demand_rate + params.return_rate + made + remade or params.total_rate


def _memory(system: System, flows: Flows | None) -> float:
    """Roughly how long the system remembers its state: that of M/M/1 queues of the same length."""
    if flows is None:
        return math.inf
    p, (x1, x2) = system.params, system.start
    queues = (
        (max(flows.serviceable, x1), p.demand_rate),
        (max(flows.returns, x2), p.remanufacturing_rate),
    )
    spread = max(1.0, *(times.cv**2 for times in system.distributions.values()))
    times = [4 * (length + 1) ** 2 / rate for length, rate in queues if rate and length]
    return spread * max(times + [1 / rate for name in RATE_FIELDS if (rate := getattr(p, name))])


def _round(time: float) -> float:
    return float(f"{time:.1e}")
