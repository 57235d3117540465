"""One run, event by event."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Floats
from pyrecover.policies.convert import DisposeAll, Stocks
from pyrecover.policies.solved import SolvedPolicy
from pyrecover.simulation.distributions import ARRIVALS, Distributions, as_distributions
from pyrecover.simulation.history import History
from pyrecover.simulation.lengths import arrival_rate
from pyrecover.simulation.schedule import Followable
from pyrecover.simulation.system import OWN_START, System, positive_time
from pyrecover.simulation.terms import EVENTS

# The events of a sample path: by default at least, by default at most, and at the very most.
_FEWEST_EVENTS, _MOST_DEFAULT_EVENTS, _MOST_EVENTS = 600, 50_000, 200_000
# A path is long enough by default for this many outside orders to be used up.
_LOTS_TO_SHOW = 5
# A solved rule is shown up to the stock that covers this share of the time.
_USUAL_SHARE = 0.99
#: Recording takes about 100 bytes an event, so this is a gigabyte.
MOST_RECORDED_EVENTS = 10_000_000
_ROWS_AT_A_TIME = 2**14
_EVENT_NAMES = np.array([*EVENTS, "start", "end"])


@dataclass(frozen=True, eq=False)
class SamplePath:
    """The stocks after each event. The first entry is the event "start", and the last is "end".

    An order that is met in part has two entries, "sold" and "lost", and so has a parcel of
    returns that is accepted in part.

    Attributes:
        policy: The rule's name.
        time: When each event happened.
        x1: The serviceable stock after it.
        x2: The returned stock after it.
        event: "sold", "lost", "accepted", "disposed", "manufactured", "remanufactured", "failed",
            "ordered" (an outside order is placed), "bought" (it is delivered), "scrapped" or
            "cleared".
        units: How many units the event moved. An outside order that is placed counts as 1.

    Example:
        >>> path = pr.sample_path(pr.Params.example(), pr.TotalCap(12), start=(3, 1))
        >>> str(path.event[0]), int(path.x1[0]), int(path.x2[0])
        ('start', 3, 1)
    """

    policy: str
    time: Floats
    x1: Stocks
    x2: Stocks
    event: NDArray[np.str_]
    units: Stocks


def sample_path(
    params: ParamsLike,
    policy: Followable,
    *,
    horizon: float | None = None,
    seed: int | None = 0,
    distributions: Distributions | None = None,
    start: tuple[int, int] = OWN_START,
) -> SamplePath:
    """The beginning of the first run that `simulate` makes with the same arguments.

    Args:
        params: The product.
        policy: A simple rule, a `Solution`, a function of (x1, x2), or a `Plan`.
        horizon: Where the path ends. By default it is long enough for the rule to show, and short
            enough to draw.
        seed: Fixes the random numbers. None draws a new one.
        distributions: The shapes of the times, as for `simulate`.
        start: The serviceable and the returned stock at time 0. By default none, or a plan's own.

    Returns:
        The stocks after each event.

    Raises:
        InputError: If an argument is not legal, or the horizon holds more than 200,000 events.

    Example:
        >>> path = pr.sample_path(pr.Params.example(), pr.TotalCap(12), horizon=1000)
        >>> int((path.x1 + path.x2)[path.event == "disposed"].min())
        12
    """
    system = System(params, policy, distributions, start, seed)
    until = _default_horizon(system) if horizon is None else positive_time("horizon", horizon)
    until = min(until, system.end)
    path = record(system, until, _MOST_EVENTS)
    if horizon is not None and path.time[-1] < until:
        raise InputError(
            f"horizon is {horizon:g}, and a sample path holds at most {_MOST_EVENTS:,} "
            f"events. Give less than {path.time[-1]:.3g}."
        )
    return path


def sample_history(
    params: ParamsLike,
    *,
    horizon: float,
    seed: int | None = 0,
    distributions: Distributions | None = None,
) -> History:
    """The orders and returns that the first run of `simulate` meets, whatever the rule.

    Args:
        params: The product. Only its demand, its returns and their batches matter.
        horizon: The length of the log.
        seed: Fixes the random numbers. None draws a new one.
        distributions: The shapes of the times, as for `simulate`.

    Returns:
        A simulated log, for `replay` or for trying out an estimate where the truth is known.

    Raises:
        InputError: If an argument is not legal, or the log would pass ten million lines.

    Example:
        >>> pr.sample_history(pr.Params.example().replace(demand_batch=3), horizon=365)
        History(263 units ordered and 113 returned, in 205 lines over 365 units of time)
    """
    p, until = as_params(params), positive_time("horizon", horizon)
    too_long = InputError(
        f"horizon is {until:g}, and a simulated log holds at most {MOST_RECORDED_EVENTS:,} lines. "
        "Give a shorter one."
    )
    if until * arrival_rate(p) > MOST_RECORDED_EVENTS:
        raise too_long
    shapes = as_distributions(p, distributions)
    if not arrival_rate(p):
        return History([], [], until)
    # With no supply and nothing kept, each order is lost whole, and each parcel disposed of whole.
    bare = p.replace(manufacturing_rate=0, remanufacturing_rate=0, purchase_lot=0)
    arrivals = {process: shapes[process] for process in ARRIVALS}
    path = record(System(bare, DisposeAll(), arrivals, (0, 0), seed), until, MOST_RECORDED_EVENTS)
    if path.time[-1] < until:
        raise too_long
    quantities = np.where(path.event == "lost", path.units, -path.units)
    return History(path.time[1:-1], quantities[1:-1], until)


def record(system: System, until: float, most_events: int) -> SamplePath:
    """The first run of `system`. It ends before `until` if it has more than `most_events`."""
    run = system.new_run(0)
    blocks = [np.array([[0, run.x1, run.x2, len(EVENTS), 0]], float)]
    room = most_events
    for leg in system.legs(run, [until]):
        is_done = False
        while not is_done and room >= 0:
            # The loop stops when it has fewer than two rows to spare.
            rows = np.empty((min(room + 2, _ROWS_AT_A_TIME), 5))
            is_done, filled = run.record(leg, rows)
            blocks.append(rows[:filled].copy())
            room -= filled
        if not is_done:
            break
    if run.time == system.end:
        sold_off = ("scrapped", run.x1, run.x2), ("cleared", 0, run.x1)
        last = [(run.time, x1, 0, EVENTS.index(name), n) for name, x1, n in sold_off if n]
        blocks.append(np.array(last, float).reshape(-1, 5))
        run.sell_off()
    blocks.append(np.array([[run.time, run.x1, run.x2, len(EVENTS) + 1, 0]], float))
    time, *counts = np.concatenate(blocks).T
    x1, x2, event, units = (column.astype(np.int64) for column in counts)
    return SamplePath(system.schedule.name, time.copy(), x1, x2, _EVENT_NAMES[event], units)


def _default_horizon(system: System) -> float:
    """A few hundred events, or the k² steps that stock needs to wander to a limit k steps away."""
    if system.schedule.horizon:
        return system.schedule.horizon
    p, policy = system.busiest, system.policies[0]
    if isinstance(policy, SolvedPolicy):
        x1, _, shares = policy.rule.occupancy
        below = shares.sum(axis=1).cumsum()
        limit = int(x1[np.searchsorted(below, _USUAL_SHARE * below[-1])])
    else:
        limit = policy.extent[0] if policy.extent else 0
    steps = limit / p.demand_batch
    # Each arrival is followed by about one event on a line.
    pace = 2 * arrival_rate(p) or p.total_rate
    lots = _LOTS_TO_SHOW * p.purchase_lot / p.demand_rate if p.demand_rate else 0.0
    return min(max(_FEWEST_EVENTS, steps**2, lots * pace), _MOST_DEFAULT_EVENTS) / pace
