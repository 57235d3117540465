"""Independent runs, shared among threads."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from pyrecover.model.problem import Box, Floats
from pyrecover.simulation.lengths import Lengths
from pyrecover.simulation.system import EVENTS_AT_A_TIME, System
from pyrecover.simulation.terms import TOTALS

# Seconds between reports of progress, which is also how soon Ctrl-C is seen.
_POLL = 0.1


@dataclass(frozen=True)
class Runs:
    #: Each of TOTALS, indexed [half of the measured period, replication].
    halves: dict[str, Floats]
    discounted_profit: Floats
    events: int
    #: The largest x1 and x2 of any run.
    furthest: Box


def replicate(
    system: System, lengths: Lengths, threads: int, progress: Callable[[float], object] | None
) -> Runs:
    """A run's stream depends on its number alone, so the threads change no result."""
    marks = lengths.warmup, (lengths.warmup + lengths.horizon) / 2, lengths.horizon
    stops = sorted({*marks, lengths.discount_until})
    totals = np.zeros((len(TOTALS), len(marks), lengths.replications))
    profit, events, reached = np.zeros((3, lengths.replications))
    furthest = np.zeros((lengths.replications, 2), np.int64)
    stopping = system.tiles.cancelled

    def work(first: int) -> None:
        for replication in range(first, lengths.replications, threads):
            run = system.new_run(replication)
            for until in system.legs(run, stops):
                discounts, is_done = until <= lengths.discount_until, False
                while not is_done:
                    if stopping.is_set():
                        return
                    is_done = run.advance(until, discounts, EVENTS_AT_A_TIME)
                    reached[replication] = run.time
                if until == system.end:
                    run.sell_off()
                if until and until in marks:  # with no warm-up, what is done at time 0 counts
                    sums = *run.counts, run.area1, run.area2, run.profit
                    totals[:, marks.index(until), replication] = sums
            events[replication], profit[replication] = run.events, run.present_value
            furthest[replication] = run.most1, run.most2

    threads = min(threads, lengths.replications)
    with ThreadPoolExecutor(threads) as pool:
        try:
            pending = {pool.submit(work, first) for first in range(threads)}
            while pending:
                finished, pending = wait(pending, _POLL, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if progress:
                    progress(float((reached / stops[-1]).mean()))
        finally:
            stopping.set()
    halves = dict(zip(TOTALS, np.diff(totals, axis=1), strict=True))
    most1, most2 = furthest.max(axis=0).tolist()
    return Runs(halves, profit, int(events.sum()), (most1, most2))
