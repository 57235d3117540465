"""The default length of a simulation, with years of stock or a forecast at a high volume."""

import pytest

import pyrecover as pr
from pyrecover.simulation.schedule import Schedule, Span
from tests.cases import product


def made(volume, batch):
    rates = volume, 0.3 * volume, 1.25 * volume, 0.7 * volume
    return product(*rates, 0.3, 0.15, 150, 4, 85, 25, interest_rate=0.002, demand_batch=batch)


def test_a_pile_is_left_out_of_the_long_run():
    params, rule = made(50, 2), pr.BaseStock(30, control="both")
    run, exact = pr.simulate(params, rule, start=(20_000, 0)), pr.evaluate(params, rule)
    assert run.warmup > 20_000 / 50
    assert run.mean_serviceable.mean == pytest.approx(exact.mean_serviceable, rel=0.02)
    assert run.events < 2e7


def test_a_solution_returns_to_its_usual_stock_after_a_pile():
    params = made(50, 2)
    solution = pr.solve(params, control="both", truncation="operating", tol=1e-3)
    run = pr.simulate(params, solution, start=(10_000, 0), horizon=2000, replications=2)
    usual = pr.evaluate(params, solution).mean_serviceable
    assert run.mean_serviceable.mean == pytest.approx(usual, rel=0.1)


@pytest.mark.parametrize(("cap", "packs"), [(None, range(3, 31)), (420, [1, 2])])
def test_packs_on_a_line_agree_with_single_units(cap, packs):
    params, rule = made(5_000, 30), pr.BaseStock(400, cap)
    year = Schedule([Span(0.0, rule, params)], horizon=52, stops=True)
    default = pr.simulate(params, year)
    units = pr.simulate(params, year, horizon=52, replications=20)
    assert (default.pack in packs, units.pack) == (True, 1)
    for name in "profit", "fill_rate", "disposal_fraction", "mean_serviceable":
        ours, theirs = getattr(default, name), getattr(units, name)
        assert ours.mean == pytest.approx(theirs.mean, abs=ours.margin + theirs.margin)
