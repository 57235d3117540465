"""`evaluate` asks a solution's rule where stock goes, and says so if it had to guess."""

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import LINES
from pyrecover.policies import as_policy
from tests.evaluation.direct import direct_solve, product


@pytest.mark.parametrize(
    ("values", "interest_rate", "line"),
    [
        ((1, 0.317, 0.674, 2.72, 1.99, 0.243, 100, -21.2, 78.8, 52.9), 0.02, "remanufacturing"),
        ((1, 2.31, 0.204, 0.31, 1.57, 0.219, 100, -128, 86.8, 39), 0.0201, "manufacturing"),
    ],
)
def test_a_solution_that_keeps_a_growing_queue_earns_its_profit(values, interest_rate, line):
    params = product(*values, interest_rate=interest_rate)
    solution = pr.solve(params, control=line)
    result = pr.evaluate(params, solution)
    assert result.profit == pytest.approx(solution.profit, rel=1e-9)
    assert "returns are accepted at least as fast" in result.reason


def _moving_curve():
    """The remanufacturing line's curve goes on rising with x2, far past the solved window."""
    params = product(1, 0.206, 0.502, 0.253, 8.82, 5.64, 100, 7.93, 103, 53.3)
    return pr.solve(params, criterion="average", control="remanufacturing")


def test_a_solved_rule_is_solved_on_and_not_copied():
    runs = as_policy(_moving_curve(), box=(80, 73)).at(np.arange(80), np.array([73])) & 4 > 0
    assert runs.argmin() == 56


def test_stock_that_leaves_the_solved_states_is_followed_or_noted():
    params = product(12, 1, 14, 9, 0.6, 0.25, 129, 6, 71, 24, interest_rate=0.1)
    solution = pr.solve(params, control=LINES, truncation="operating")
    more_returns = params.replace(return_rate=9)
    with pytest.warns(pr.TruncationWarning, match="is taken to go on unchanged"):
        pr.evaluate(more_returns, solution.policy)
    expected = direct_solve(more_returns, as_policy(solution, box=(60, 200)), 60, 200)
    assert pr.evaluate(more_returns, solution).profit == pytest.approx(expected, rel=1e-8)
