"""Each structural property on random products, under the conditions where it holds.

"Proved" and "observed" are as in docs/reproduction.md. test_structure.py has the counterexamples.
"""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from pyrecover.analysis.structure import structure_of
from pyrecover.model.problem import Problem
from tests.analysis.random_products import CONTROLS, between, products

BOX = (30, 30)
controls = st.sampled_from(CONTROLS)


def early_cost(p, alpha):
    return p.serviceable_holding_cost + alpha * p.remanufacturing_cost


def failing(problem):
    structure = structure_of(problem, BOX)
    assert structure.resolution < 1e-6 * problem.params.price
    return {finding.name for finding in structure if not finding.holds}


def with_average_profit(p):
    """Short curves, and a line that demand outruns."""
    return p.replace(
        manufacturing_rate=min(p.manufacturing_rate, 0.6 * p.demand_rate),
        serviceable_holding_cost=max(p.serviceable_holding_cost, p.price * p.demand_rate / 30),
        return_holding_cost=max(p.return_holding_cost, p.price * p.remanufacturing_rate / 50),
    )


@settings(max_examples=25)
@given(products(fees=True), controls)
def test_four_hold_without_conditions(params, control):
    proved = {"marginal_bound_x1", "marginal_bound_x2"}
    observed = {"submodularity", "accept_monotone_x1"}
    assert not failing(Problem(params, control=control)) & (proved | observed)


@settings(max_examples=25)
@given(products(fees=True), controls, st.just(1.0) | between(1, 10))
def test_all_are_observed_if_a_return_is_the_dearer_to_hold(params, control, ratio):
    dear = params.replace(return_holding_cost=ratio * early_cost(params, params.alpha))
    assert not failing(Problem(dear, control=control))


@settings(max_examples=25)
@given(products(fees=True), st.sampled_from(CONTROLS[2:]))
def test_all_are_observed_if_remanufacturing_may_idle(params, control):
    assert not failing(Problem(params, control=control))


@settings(max_examples=25)
@given(products(fees=True), controls)
def test_the_same_two_conditions_serve_under_average_profit(params, control):
    params = with_average_profit(params)
    if "remanufacturing" not in control:
        params = params.replace(h2=max(params.return_holding_cost, early_cost(params, 0)))
    assert not failing(Problem(params, "average", control))


@settings(max_examples=25)
@given(products(), between(0.05, 0.9))
def test_two_are_proved_to_fail_if_a_return_is_the_cheaper_to_hold(params, ratio):
    """The violations are there to be seen, and do not rest on the argument alone."""
    params = params.replace(return_holding_cost=ratio * early_cost(params, params.alpha))
    far = 30 + math.ceil(15 * params.demand_rate / params.alpha)
    structure = structure_of(Problem(params), (far, 4))
    assert structure["concavity_x2"].count > 0
    assert structure["diagonal_dominance_x2"].count > 0


@settings(max_examples=25)
@given(products(), between(0.05, 0.9))
def test_under_average_profit_the_second_dominance_then_fails_too(params, ratio):
    params = with_average_profit(params)
    params = params.replace(h1=params.return_holding_cost / ratio + params.serviceable_holding_cost)
    far = 60 + math.ceil(15 * params.demand_rate / params.remanufacturing_rate)
    assert structure_of(Problem(params, "average"), (far, 4))["diagonal_dominance_x2"].count > 0
