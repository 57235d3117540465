"""Running a system: many independent runs, shared among threads, or one run through a log."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrecover.errors import InputError, TooLargeError
from pyrecover.model.problem import Box, Floats
from pyrecover.simulation.system import System
from pyrecover.simulation.terms import TOTALS

#: Called with the share of the work that is done.
Progress: TypeAlias = Callable[[float], object] | None

# Seconds between reports of progress, which is also how soon Ctrl-C is seen.
_POLL = 0.1
# A run comes back to Python this often, some tens of milliseconds, to see if it should stop.
_EVENTS_AT_A_TIME = 2**20
# These take some seconds.
_MOST_EVENTS_OF_A_LOG = 200_000_000


class Runs(NamedTuple):
    #: The times at which the runs were read, indexed [reading, run].
    times: Floats
    #: Each of TOTALS at those times.
    totals: dict[str, Floats]
    events: int
    #: The largest x1 and x2 of any run.
    reached: Box

    def rates(self, first: int, last: int) -> dict[str, Floats]:
        """Each run's totals per unit of time, between two of its readings."""
        duration = self.times[last] - self.times[first]
        return {name: (x[last] - x[first]) / duration for name, x in self.totals.items()}


def replicate(
    system: System, times: Floats, discount_until: float, threads: int, progress: Progress = None
) -> Runs:
    """One run for each column of `times`, which is read at each of those times.

    A run's random numbers depend on its number alone, so the threads change no result.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function of the share that is done.")
    count = times.shape[1]
    totals = np.zeros((*times.shape, len(TOTALS)))
    counts, share_done = np.zeros((count, 3), np.int64), np.zeros(count)
    cancelled = system.tiles.cancelled

    def work(first: int) -> None:
        for number in range(first, count, threads):
            run, readings = system.new_run(number, discount_until), times[:, number].tolist()
            for reading, until in sorted(enumerate(readings), key=lambda pair: pair[1]):
                # A reading at time 0 comes before the first actions, so that those count.
                while until and not run.advance(until, _EVENTS_AT_A_TIME):
                    share_done[number] = run.time / max(readings)
                    if cancelled.is_set():
                        return
                totals[reading, number] = run.totals()
            counts[number], share_done[number] = (run.events, run.most1, run.most2), 1

    with ThreadPoolExecutor(threads) as pool:
        pending = {pool.submit(work, first) for first in range(min(threads, count))}
        try:
            while pending:
                finished, pending = wait(pending, _POLL, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if progress:
                    progress(float(share_done.mean()))
        except BaseException:
            cancelled.set()
            raise
    by_name = dict(zip(TOTALS, np.moveaxis(totals, -1, 0), strict=True))
    _, most1, most2 = counts.max(axis=0).tolist()
    return Runs(times, by_name, int(counts[:, 0].sum()), (most1, most2))


def run_log(system: System, duration: float) -> tuple[dict[str, float], Box]:
    """The TOTALS of one run through the system's history, and the largest stocks that it had."""
    system.count_in_packs(1)
    run = system.new_run(0)
    if not run.advance(duration, _MOST_EVENTS_OF_A_LOG):
        raise TooLargeError(
            f"The replay passed {_MOST_EVENTS_OF_A_LOG:,} events at time {run.time:g} of "
            f"{duration:g}. Check that the rates are in the unit of time of the log."
        )
    if system.solve_further((run.most1, run.most2)):
        return run_log(system, duration)
    return dict(zip(TOTALS, run.totals(), strict=True)), (run.most1, run.most2)
