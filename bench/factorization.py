"""One rule's linear equations: pyrecover's direct solver against SciPy's SuperLU."""

import numpy as np
from scipy.sparse.linalg import splu

from bench.timing import HIGH_VOLUME, best_times, certified, report_times
from pyrecover.model.problem import Problem
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native
from tests.oracle import equations

BOX = 300, 155  # no more rows than accepted returns enter


def run() -> None:
    actions = certified(HIGH_VOLUME).actions(*BOX)
    chosen = [True, True, True, actions.ravel() & 1 > 0]
    matrix, income = equations(HIGH_VOLUME, BOX, "block", HIGH_VOLUME.alpha, chosen)
    matrix, rows = matrix.tocsc(), np.ascontiguousarray(actions.T)
    model = Truncated(Problem(HIGH_VOLUME), "block", "block").compiled

    def superlu() -> np.ndarray:
        # Without pivoting and with a symmetric ordering, it is at its fastest on this matrix.
        factors = splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return factors.solve(income)

    def own() -> np.ndarray:
        system = native.PolicySystem(model)  # a used one would keep its factors
        vector = income.reshape(actions.shape).T.copy()
        system.factorize(rows, 1)
        system.solve(vector)
        return vector.T.ravel()

    np.testing.assert_allclose(own(), superlu(), rtol=1e-8)
    report_times("high-volume rule, one thread: SuperLU / pyrecover", *best_times(superlu, own))
