"""Odd but legal input gets the right answer."""

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.params import PAPER_FIELDS, RATE_FIELDS
from pyrecover.runtime import machine
from pyrecover.solver.options import METHODS
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH
from tests.oracle import direct_solve

MONEY_FIELDS = [field for field in PAPER_FIELDS[:10] if field not in RATE_FIELDS]
# A residual's rounding grows with the total rate. In these cases the profit does not grow with it.
BLURRED_BY_ROUNDING = [
    ("demand_rate", 1e6, {}),
    ("demand_rate", 1e6, {"interest_rate": 0.03}),
    ("remanufacturing_rate", 1e6, {"interest_rate": 0.03}),
]
WAYS = [{"method": method} for method in METHODS] + [{"backend": "numpy"}]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("criterion", ["discounted", "average"])
@pytest.mark.parametrize("box", [(0, 0), (1, 1), (25, 0), (0, 25), (2, 70)])
def test_one_state_one_row_one_column(example, way, criterion, box):
    options = {"criterion": criterion, "truncation": box, **way}
    if criterion == "discounted" or box[0] > 0:  # otherwise returns never leave
        blocked = solve_quietly(example, boundary="block", **options)
        expected = direct_solve(example, box, "block", criterion)
        assert blocked.profit == pytest.approx(expected.profit, rel=1e-8, abs=1e-9)
    with pytest.warns(pr.TruncationWarning):
        assert np.isfinite(pr.solve(example, **options).value).all()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("criterion", ["discounted", "average"])
def test_when_nothing_costs_anything_every_tie_is_passive(example, way, criterion):
    params = example.replace(**dict.fromkeys(MONEY_FIELDS, 0))
    solution = pr.solve(params, criterion=criterion, control=BOTH, **way)
    assert (solution.profit, solution.certified) == (0, True)
    assert not solution.action_bits.any()


@pytest.mark.parametrize("field", PAPER_FIELDS[:10])
@pytest.mark.parametrize("control", [(), BOTH])
def test_any_one_parameter_may_be_zero(example, field, control):
    params = example.replace(discount_factor=0.95, **{field: 0})
    solution = pr.solve(params, control=control)
    expected = direct_solve(params, (110, 45), control=control)
    assert solution.certified
    assert solution.profit == pytest.approx(expected.profit, rel=1e-9, abs=1e-9)


def test_all_rates_zero_only_holds_stock(example):
    solution = pr.solve(example.replace(interest_rate=0.1, **dict.fromkeys(RATE_FIELDS, 0)))
    assert solution.value[3, 2] == pytest.approx(-(3 * 0.4 + 2 * 0.2) / 0.1)


def test_average_profit_without_remanufacturing_disposes_of_everything(example):
    params = example.replace(remanufacturing_rate=0)
    solution = pr.solve(params, criterion="average")
    assert solution.profit == pytest.approx(0.4 * 100 + 0.3 * 5 - 0.4 * 0.4 / 0.3)
    assert solution.certified
    assert solution.decide(0, 0) == solution.decide(3, 7) == "dispose"
    with pytest.raises(pr.InputError, match="no single average profit"):
        pr.solve(params, criterion="average", truncation=(9, 9))


@pytest.mark.parametrize("price", [1e-9, 1e12])
def test_a_price_far_from_the_costs(example, price):
    params = example.replace(price=price)
    solution = pr.solve(params)
    assert solution.certified
    assert solution.profit == pytest.approx(direct_solve(params, (260, 20)).profit, rel=1e-9)


@pytest.mark.parametrize("field", RATE_FIELDS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("discount", [{}, {"interest_rate": 0.03}])
def test_rates_a_million_fold_apart(example, field, factor, discount):
    params = example.replace(**{field: getattr(example, field) * factor}, **discount)
    solution = solve_quietly(params, truncation="operating")
    low, high = solution.profit_bounds
    if (field, factor, discount) in BLURRED_BY_ROUNDING:
        assert high - low < 1e-5 * abs(solution.profit)
        assert "Rounding error allows no better" in str(solution.warnings[0])
    else:
        assert (solution.certified, solution.warnings) == (True, ())
    if field != "manufacturing_rate" or factor < 1:  # otherwise stock soon runs into millions
        assert low <= direct_solve(params, (400, 12), (-20, 5)).profit <= high


def test_a_box_beyond_the_containers_limit_is_refused(example, monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 16e9)
    with pytest.raises(pr.InputError, match=r"65,536 × 65,536 needs 38\.7 GB .* 16\.0 GB"):
        pr.solve(example, truncation=(65_536, 65_536))
