"""Independent runs, shared among threads."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from pyrecover.model.problem import Box, Floats
from pyrecover.simulation.plan import Plan
from pyrecover.simulation.system import EVENTS_AT_A_TIME, TOTALS, System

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
    system: System, plan: Plan, threads: int, progress: Callable[[float], object] | None
) -> Runs:
    """A run's stream depends on its number alone, so the threads change no result."""
    marks = plan.warmup, (plan.warmup + plan.horizon) / 2, plan.horizon
    stops = sorted({*marks, plan.discount_until})
    totals = np.zeros((len(TOTALS), len(marks), plan.replications))
    profit, events, reached = np.zeros((3, plan.replications))
    furthest = np.zeros((plan.replications, 2), np.int64)
    stopping = system.windows.cancelled

    def work(first: int) -> None:
        for replication in range(first, plan.replications, threads):
            run = system.new_run(replication)
            for stop in stops:
                alpha = system.alpha if stop <= plan.discount_until else 0.0
                is_done = False
                while not is_done:
                    if stopping.is_set():
                        return
                    is_done = run.advance(stop, alpha, EVENTS_AT_A_TIME)
                    reached[replication] = run.time
                if stop in marks:
                    totals[:, marks.index(stop), replication] = *run.counts, run.area1, run.area2
            events[replication] = run.events
            furthest[replication] = run.most1, run.most2
            if plan.discount_until:
                profit[replication] = system.discounted_profit(run)

    threads = min(threads, plan.replications)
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
