"""The backtest on a real log: what the solved rule costs against the best cover, and the time."""

import warnings
from pathlib import Path

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import report, report_times, timed


def run(log: Path, costs: Path, since: str | None = None) -> None:
    with warnings.catch_warnings(action="ignore", category=pr.PyrecoverWarning):
        seconds, result = timed(lambda: pr.backtest(costs, log, since=since))
    print(result, end="\n\n")
    saving = result.savings[result.best_cover]
    report("avoidable cost / the best cover's", saving.ratio, result.best_cover, at_most=0.95)
    report_times("the whole backtest / one peer run", seconds, peer_run(), at_most=100)
