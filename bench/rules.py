"""What it costs to evaluate a solution, to word it and to compare it, beside solving."""

from functools import partial

import pyrecover as pr
from bench.timing import BOTH, EXAMPLE, HIGH_VOLUME, best_times, report_times
from pyrecover.evaluation.evaluate import long_run
from pyrecover.solver.pricing import worded_rule
from pyrecover.solver.solve import solve_quietly

DRILL = pr.Params(
    **dict(zip(EXAMPLE.to_dict(), (12, 5, 8, 9, 0.6, 0.25, 129, 6, 71, 24), strict=False)),
    interest_rate=0.002,
)
BOUGHT = DRILL.replace(mu1=0, purchase_lot=40, purchase_cost=71, lead_time=2, lead_time_stages=8)
WHOLESALE = DRILL.replace(lambda2=1, mu1=18, h1=0.06, h2=0.025, demand_batch=16, return_batch=4)

PRODUCTS = {
    "the example": (EXAMPLE, ()),
    "the example, both lines": (EXAMPLE, BOTH),
    "the drill, both lines": (DRILL, BOTH),
    "the drill, bought in 8 stages": (BOUGHT, ()),
    "batches of 16, both lines": (WHOLESALE, BOTH),
    "high volume": (HIGH_VOLUME, ()),
}


def run(quick: bool) -> None:
    for name, (params, control) in list(PRODUCTS.items())[: 3 if quick else None]:
        solve = partial(solve_quietly, params, control=control, truncation="operating", threads=1)
        solution = solve()
        solving, figures, words, comparing = best_times(
            lambda solve=solve: solve().time_shares,
            partial(long_run, params, solution),
            partial(worded_rule, solution),
            partial(pr.compare, params, solution=solution),
        )
        report_times(f"{name}: long-run figures / solve", figures, solving)
        report_times(f"{name}: the rule in words, priced / solve", words, solving)
        report_times(f"{name}: compare / solve", comparing, solving)


if __name__ == "__main__":
    run(quick=False)
