"""What the solution, its lookup table and its words earn when simulated in units.

`python -m bench.words [CASES.json]` takes the plants of that file, or else random ordinary ones.
"""

import json
import statistics
import sys
from pathlib import Path

from bench.timing import BOTH
from pyrecover.solver.solve import solve_quietly
from tests.evaluation.following import follow, ordinary_plant


def run(cases: Path | None = None, count: int = 20) -> None:
    if cases:
        plants = {case["name"]: case["params"] for case in json.loads(cases.read_text())}
    else:
        plants = {f"seed {seed}": ordinary_plant(seed) for seed in range(100, 100 + count)}
    found = []
    for name, params in plants.items():
        found.append(row := follow(solve_quietly(params, control=BOTH, tol=1e-3)))
        print(
            f"{name}: the solution earns {row.solution:.1%} ± {row.noise:.1%} of its promise; "
            f"the table loses {row.table_loses:.2%}, and the words {row.words_lose:.2%} "
            f"± {row.words_noise:.2%} where they say {row.words_say:.2%}; "
            f"from a year of returns they earn {row.from_a_pile:.1%}",
            flush=True,
        )
    said = [row.words_say for row in found]
    print(f"The words give up a median {statistics.median(said):.2%}, and at most {max(said):.2%}.")
    print(f"From a year of returns they earn at least {min(r.from_a_pile for r in found):.1%}.")


if __name__ == "__main__":
    run(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
