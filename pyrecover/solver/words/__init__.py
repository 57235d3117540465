"""A rule and its profit, in a planner's words.

`limits` fits a few numbers to each decision, `sentences` words them, and `money` words the profit.
"""

import math
from typing import Any

import numpy as np

from pyrecover.solver.switching import written as with_never  # noqa: F401


def first_false(flags: Any) -> Any:
    first = flags.argmin(axis=1)
    never = flags[np.arange(len(flags)), first]
    return np.where(never, math.inf, first) if never.any() else first
