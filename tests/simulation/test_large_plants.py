"""Plants of thousands of sales a week are followed in single units, wherever stock goes."""

import json
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import LINES

PLANTS = json.loads((Path(__file__).parents[1] / "data" / "large_plants.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::pyrecover.PyrecoverWarning")


def solved(name):
    params = pr.Params(**PLANTS[name])
    return params, pr.solve(params, control=LINES, tol=1e-3)


def test_a_buyer_in_packs_stops_ordering():
    params, solution = solved("cut-rule-in-packs")
    result = pr.replay(params, solution, pr.sample_history(params, horizon=52))
    assert result.profit_with_stock > 0.95 * 2_949_775  # what ReorderPoint(4000) earns
    assert result.highest[0] < 10_000
    assert pr.evaluate(params, solution).profit == pytest.approx(43_672_256, rel=0.02)


@pytest.mark.parametrize(
    ("name", "weeks", "base_stock_earns"),
    [
        ("042-make", 104, 38_736_828),
        ("080-make", 52, 12_139_392),
        ("052-make", 104, 972_421),
        ("072-make", 52, 5_700_898),
    ],
)
def test_a_maker_hoards_no_returns(name, weeks, base_stock_earns):
    params, solution = solved(name)
    result = pr.replay(params, solution, pr.sample_history(params, horizon=weeks))
    assert result.profit_with_stock > 0.995 * base_stock_earns
    assert result.end[1] < 2 * params.return_rate


def test_a_long_replay_ends_also_with_a_year_of_returns_waiting():
    params, solution = solved("replay-stalls")
    log = pr.sample_history(params, horizon=400)
    result = pr.replay(params, solution, log, start=(0, 14_000))
    assert result.fill_rate > 0.85
    assert result.end[1] < 14_000


def test_every_order_is_placed_where_the_rule_says_across_many_tiles():
    params = pr.Params(**PLANTS["cut-rule-in-packs"])
    rule = pr.ReorderPoint(5000, lines=pr.BaseStock(2000, control="remanufacturing"))
    path = pr.replay(params, rule, pr.sample_history(params, horizon=100), start=(0, 9000)).path
    total, ordered = path.x1 + path.x2, path.event == "ordered"
    is_out = np.cumsum(ordered) > np.cumsum(path.event == "bought")
    waits = ~is_out[:-1] & (np.diff(path.time) > 0)
    assert ordered.sum() > 5
    assert total[ordered].max() < 5000 <= total[:-1][waits].min()
