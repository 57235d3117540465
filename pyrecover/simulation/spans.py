"""A run through a log, span by span."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from pyrecover.errors import InputError, TooLargeError
from pyrecover.simulation.history import History
from pyrecover.simulation.system import EVENTS_AT_A_TIME, System

if TYPE_CHECKING:
    from pyrecover.simulation._events import Run

# A replay is refused after this many events, which take some seconds.
_MOST_EVENTS = 200_000_000
# A return that is kept is an event of its own, as the rule is asked about each.
_MOST_RETURNS = 10_000_000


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
