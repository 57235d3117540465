"""A solution against plainer rules, and under rates that are off."""

import pytest

import pyrecover as pr
from pyrecover.evaluation import alternatives
from pyrecover.evaluation.alternatives import WhatIf
from pyrecover.model.decisions import LINES
from pyrecover.solver.solve import solve_quietly
from tests.evaluation.direct import direct_solve
from tests.evaluation.following import ordinary_plant


def test_the_alternatives_on_the_example(example):
    best, keep, dispose, simple = WhatIf(pr.solve(example)).alternatives()
    assert [best.profit, keep.profit, dispose.profit, simple.profit] == pytest.approx(
        [1991.365250285, 1986.993024891, 980.398986473, 1991.365250285]
    )
    assert (best.gives_up, keep.gives_up) == pytest.approx((0, 4.372225), abs=1e-3)
    assert (best.fill_rate, dispose.fill_rate) == pytest.approx((0.929362881, 4 / 7))
    assert keep.fill_rate is None
    assert "grows without limit" in keep.note


def test_the_extremes_still_stop_a_line_that_outruns_demand(example):
    params = example.replace(manufacturing_rate=2)
    solution = pr.solve(params, control=LINES, truncation="operating")
    _, keep, dispose = WhatIf(solution).alternatives(simple_rule=False)
    assert keep.gives_up < 1e-3 * solution.profit
    most = max(direct_solve(params, pr.BaseStock(level, 0), 12, 1) for level in range(12))
    assert dispose.profit == pytest.approx(most)


def test_rates_that_are_off_keep_the_interest_rate(example):
    found = WhatIf(pr.solve(example)).misestimates()
    assert [(row.field, row.factor) for row in found] == [
        (field, factor) for field in ("demand_rate", "return_rate") for factor in (0.8, 1.2)
    ]
    true = example.replace(demand_rate=0.56, interest_rate=example.alpha)
    assert found[0].profit == pytest.approx(direct_solve(true, pr.TotalCap(12), 120, 12), rel=1e-5)
    assert found[0].gives_up == pytest.approx(pr.solve(true).profit - found[0].profit, rel=1e-2)


def test_a_rate_at_which_no_profit_exists_says_so(example):
    solution = pr.solve(example.replace(manufacturing_rate=0.6), criterion="average")
    low_demand = WhatIf(solution).misestimates()[0]
    assert low_demand.profit is None
    assert "No average profit exists" in low_demand.note


def test_no_alternative_beats_the_best_rule_at_a_high_volume():
    solution = solve_quietly(ordinary_plant(1, 400), control=LINES, tol=1e-3)
    best, keep, dispose, words = WhatIf(solution).alternatives()
    assert best.profit == solution.profit >= keep.profit > dispose.profit
    assert words.gives_up == pytest.approx(solution.worded_rule.gives_up, abs=1e-5 * best.profit)


def test_keeping_everything_also_scraps_nothing(example):
    solution = pr.solve(example.replace(salvage_value=60), control="scrapping")
    clears = solution.actions(200, 60) & 32

    def keeping(x1, x2):
        return True, True, True, False, False, bool(clears[min(x1, 200), min(x2, 60)])

    keep = WhatIf(solution).alternatives()[1]
    assert keep.gives_up > 0
    assert keep.profit == pytest.approx(pr.evaluate(solution.params, keeping).profit, rel=1e-4)


def test_a_coarse_stand_in_gives_nearly_the_same_differences(example, monkeypatch):
    params = example.replace(demand_batch=8, mu1=1.2, h1=0.1, h2=0.04, interest_rate=0.002)
    solution = pr.solve(params, control=LINES, truncation="operating", tol=1e-3)
    monkeypatch.setattr(alternatives, "_STATES_OF_A_STAND_IN", 10**9)
    exact = WhatIf(solution)
    monkeypatch.setattr(alternatives, "_STATES_OF_A_STAND_IN", 100)
    rough = WhatIf(solution)
    assert (exact.is_rough, rough.is_rough) == (False, True)
    for near, true in zip(rough.misestimates()[:2], exact.misestimates()[:2], strict=True):
        assert near.profit == pytest.approx(true.profit, rel=0.005)
        assert near.gives_up_percent == pytest.approx(true.gives_up_percent, abs=0.2)
        assert near.fill_rate == pytest.approx(true.fill_rate, abs=0.005)
