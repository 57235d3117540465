"""One run, event by event."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.evaluation.policies import PolicyLike, Stocks
from pyrecover.model.params import ParamsLike
from pyrecover.model.problem import Floats
from pyrecover.simulation.distributions import Distributions
from pyrecover.simulation.system import EVENTS, System, positive_time

_DEFAULT_EVENTS, _MOST_EVENTS = 600, 200_000


@dataclass(frozen=True, eq=False)
class SamplePath:
    """The stocks after each event. The first entry is the event "start", and the last is "end"."""

    policy: str
    time: Floats
    x1: Stocks
    x2: Stocks
    #: "sold", "lost", "accepted", "disposed", "manufactured" or "remanufactured".
    event: NDArray[np.str_]


def sample_path(
    params: ParamsLike,
    policy: PolicyLike,
    *,
    horizon: float | None = None,
    seed: int | None = 0,
    distributions: Distributions | None = None,
    start: tuple[int, int] = (0, 0),
) -> SamplePath:
    """The beginning of the first run that `simulate` makes with the same arguments.

    By default it is long enough for the rule to show, and short enough to draw.
    """
    system = System(params, policy, distributions, start, seed)
    until = _default_horizon(system) if horizon is None else positive_time("horizon", horizon)
    run = system.new_run(0)
    rows = [(0.0, run.x1, run.x2, "start")]
    before = run.counts
    while not system.advance(run, until, 0.0, most_events=1):
        after = run.counts
        event = next(e for e, old, new in zip(EVENTS, before, after, strict=True) if old != new)
        rows.append((run.time, run.x1, run.x2, event))
        before = after
        if len(rows) > _MOST_EVENTS:
            if horizon is None:
                break
            raise InputError(
                f"horizon is {horizon:g}, and a sample path holds at most {_MOST_EVENTS:,} "
                f"events. Give less than {run.time:.3g}."
            )
    rows.append((run.time, run.x1, run.x2, "end"))
    return SamplePath(repr(system.policy), *map(np.array, zip(*rows, strict=True)))


def _default_horizon(system: System) -> float:
    """A few hundred events, or the order of the k² that stock needs to wander to a limit k."""
    p = system.params
    reach = system.policy.extent[0] if system.policy.extent else 0
    events = min(max(_DEFAULT_EVENTS, reach**2), _MOST_EVENTS // 4)
    return events / (2 * (p.demand_rate + p.return_rate) or p.total_rate)
