"""One run, event by event."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Floats
from pyrecover.policies import DisposeAll, Stocks
from pyrecover.simulation.distributions import ARRIVALS, Distributions, as_distributions
from pyrecover.simulation.history import History
from pyrecover.simulation.pricing import usual_stock
from pyrecover.simulation.schedule import Followable
from pyrecover.simulation.system import System, positive_time
from pyrecover.simulation.terms import EVENTS
from pyrecover.simulation.workload import arrival_rate, event_rate, order_cycle

# The events of a sample path: by default at least, by default at most, and at the very most.
_FEWEST_EVENTS, _MOST_DEFAULT_EVENTS, _MOST_EVENTS = 600, 50_000, 200_000
# By default a path is long enough to show this many order cycles.
_CYCLES_TO_SHOW = 5
#: Recording takes about 100 bytes an event, so this is a gigabyte.
MOST_RECORDED_EVENTS = 10_000_000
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
    start: tuple[int, int] | None = None,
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
    system = System(params, policy, distributions, start, seed=seed)
    until = _default_horizon(system) if horizon is None else positive_time("horizon", horizon)
    until = min(until, system.end)
    path = record(system, until, _MOST_EVENTS)
    if horizon is not None and path.time[-1] < until:
        raise InputError(
            f"A path holds {_MOST_EVENTS:,} events. Give a horizon below {path.time[-1]:.3g}."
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
    if until * arrival_rate(p) > MOST_RECORDED_EVENTS:
        raise InputError(f"A simulated log holds at most {MOST_RECORDED_EVENTS:,} lines.")
    shapes = as_distributions(p, distributions)
    if not arrival_rate(p):
        return History([], [], until)
    # With no supply and nothing kept, each order is lost whole, and each parcel disposed of whole.
    bare = p.without_purchase().replace(manufacturing_rate=0, remanufacturing_rate=0)
    arrivals = {process: shapes[process] for process in ARRIVALS}
    path = record(System(bare, DisposeAll(), arrivals, seed=seed), until, 2**62)
    quantities = np.where(path.event == "lost", path.units, -path.units)
    return History(path.time[1:-1], quantities[1:-1], until)


def record(system: System, until: float, most_events: int) -> SamplePath:
    """The first run of `system`. It ends before `until` if it has more than `most_events`."""
    system.count_in_packs(1)
    run = system.new_run(0, is_recording=True)
    run.advance(until, most_events)
    if system.solve_further((run.most1, run.most2)):
        return record(system, until, most_events)
    first, last = (0, *system.start, len(EVENTS), 0), (run.time, run.x1, run.x2, len(EVENTS) + 1, 0)
    time, *counts = np.vstack([first, run.path(), last]).T
    x1, x2, event, units = (column.astype(np.int64) for column in counts)
    return SamplePath(system.name, time.copy(), x1, x2, _EVENT_NAMES[event], units)


def _default_horizon(system: System) -> float:
    """A few hundred events or order cycles, or the k² steps of a random walk to a level of k."""
    p, pace = system.busiest, event_rate(system.busiest)
    steps = usual_stock(p, system.policies[0]) / p.demand_batch
    events = _CYCLES_TO_SHOW * order_cycle(p) * pace or steps**2
    return system.schedule.horizon or min(max(_FEWEST_EVENTS, events), _MOST_DEFAULT_EVENTS) / pace
