"""A run through a log, span by span."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyrecover.errors import InputError, TooLargeError
from pyrecover.model.params import ParamsLike
from pyrecover.model.problem import Box, Floats
from pyrecover.simulation.history import History
from pyrecover.simulation.schedule import Schedule
from pyrecover.simulation.system import EVENTS_AT_A_TIME, OWN_START, System
from pyrecover.simulation.terms import TOTALS

if TYPE_CHECKING:
    from pyrecover.simulation._events import Run

# A replay is refused after this many events, which take some seconds.
_MOST_EVENTS = 200_000_000
# A return that is kept is an event of its own, as the rule is asked about each.
_MOST_RETURNS = 10_000_000


class SpanTotals(NamedTuple):
    #: Each of TOTALS, by span. Spans that start after the log are left out.
    totals: dict[str, Floats]
    #: The two stocks at the end of the log.
    end: Box


def totals_by_span(
    params: ParamsLike,
    schedule: Schedule,
    history: History,
    *,
    start: Box = OWN_START,
    seed: int = 0,
) -> SpanTotals:
    """What `replay` counts, for each span apart."""
    require_history(history)
    system = System(params, schedule, None, start, seed, history)
    sums = []
    for run in run_log(system, min(history.duration, system.end)):
        sums.append((*run.counts, run.area1, run.area2, run.profit))
    by_span = np.diff(sums, axis=0, prepend=0).T
    return SpanTotals(dict(zip(TOTALS, by_span, strict=True)), (run.x1, run.x2))


def run_log(
    system: System, duration: float, progress: Callable[[float], object] | None = None
) -> Iterator["Run"]:
    """Yields the one run at the end of each span."""
    run = system.new_run(0)
    for until in system.legs(run, [duration]):
        while not run.advance(until, False, EVENTS_AT_A_TIME):
            if run.events > _MOST_EVENTS:
                raise TooLargeError(
                    f"The replay passed {_MOST_EVENTS:,} events at time {run.time:g} of "
                    f"{duration:g}. Check that the rates are in the unit of time of the log, or "
                    "replay less of it."
                )
            if progress:
                progress(run.time / duration)
        if until == system.end:
            run.sell_off()
        yield run


def require_history(history: History) -> None:
    if not isinstance(history, History):
        raise InputError(
            f"history is a {type(history).__name__}. Give one product's History, such as "
            "read_log(path)[sku] or History(times, quantities)."
        )
    if history.units_returned > _MOST_RETURNS:
        raise TooLargeError(
            f"The history has {history.units_returned:,} returned units, and a replay takes "
            f"{_MOST_RETURNS:,}. Count stock in larger units, or replay a shorter period."
        )
