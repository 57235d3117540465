"""What the solution, its lookup table and its words earn when simulated in units."""

import statistics
from pathlib import Path

from bench.timing import report
from bench.volumes import cases_in
from pyrecover.solver.solve import solve_quietly
from tests.evaluation.following import follow

# Each rule meets this much demand. A buyer's profit varies by the lot, so large lots need more.
_LEAST_UNITS, _LEAST_LOTS = 3_000_000, 6_000


def run(plants: Path | None) -> None:
    found = {}
    for case in cases_in(plants):
        solution = solve_quietly(case["params"], **case["options"], tol=1e-3)
        units = max(_LEAST_UNITS, _LEAST_LOTS * solution.params.purchase_lot)
        row = found[case["name"]] = follow(solution, units)
        print(
            f"{case['name']}: the solution earns {row.solution:.1%} ± {row.noise:.1%} of its "
            f"promise; the table loses {row.table_loses:.2%}, and the words {row.words_lose:.2%} "
            f"± {row.words_noise:.2%} where they say {row.words_say:.2%}; "
            f"from a year of returns they earn {row.from_a_pile:.1%}",
            flush=True,
        )
    rows = found.values()
    shortfalls = {
        "the solution's shortfall, beyond noise": [1 - r.solution - r.noise for r in rows],
        "what the lookup table loses": [r.table_loses for r in rows],
        "what the words lose and do not say": [r.words_lose - r.words_say for r in rows],
    }
    for what, shares in shortfalls.items():
        report(f"{what}, most in %", 100 * max(shares), "", at_most=1)
    said = [row.words_say for row in rows]
    print(f"The words give up a median {statistics.median(said):.2%}, and at most {max(said):.2%}.")
    least = min(row.from_a_pile for row in rows)
    report("the words from a year of returns, least in %", 100 * least, "", at_least=90)
