"""The words are read back as a planner would read them, and held against independent figures."""

import itertools
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import (
    ACCEPTING,
    CLEARING,
    CONTROLS,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    SCRAPPING,
)
from pyrecover.model.packs import Occupancy
from pyrecover.model.problem import Problem
from pyrecover.policies import Limits, OrderSize, Policy, Table
from pyrecover.policies.fitting import fit
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH, params_of
from tests.evaluation.direct import product
from tests.evaluation.following import looked_up, ordinary_plant

STARTS = {
    "accept": "Keep|Dispose of",
    "manufacture": "Make",
    "remanufacture": "Rebuild",
    "order": "Order|Place no|Always have",
    "scrap": "Scrap",
    "clear": "Clear",
}
SCRAPPING_CASES = json.loads((Path(__file__).parents[1] / "data" / "scrapping.json").read_text())
#: Small stocks, and then ever larger ones.
STOCKS = np.union1d(np.arange(60), np.geomspace(60, 1e7, 90).astype(int))


def as_read(text, decision, x1, x2):
    """What the sentence on `decision` tells a planner to do."""
    found = re.search(rf"(?:^|\. )((?:{STARTS[decision]}) [^.]*)", text)
    sentence = found[1].replace("1 return waiting", "1 returns waiting")
    stocks = {"in all": x1 + x2, "on the shelf": x1, "returns waiting": x2}
    said = re.findall(rf"(fewer|more) than ([\d,]+) ({'|'.join(stocks)})", sentence)
    compared = {"fewer": np.less, "more": np.greater}
    holds = [compared[side](stocks[where], int(n.replace(",", ""))) for side, n, where in said]
    if not holds:
        return np.full(x1.shape, not re.search("Dispose| no ", sentence))
    return np.any(holds, axis=0) if ", or " in sentence else np.all(holds, axis=0)


def assert_says(text, rule, decisions):
    x1, x2 = np.meshgrid(STOCKS, STOCKS, indexing="ij")
    actions = rule.at(STOCKS, STOCKS)
    for decision in decisions:
        is_held = decision.yes_below | ((x1, x2)[decision.stock] > 0)
        said = as_read(text, decision.name, x1, x2) & is_held
        np.testing.assert_array_equal(said, actions & decision.bit > 0, decision.name)


def random_product(seed):
    random = np.random.default_rng(seed)
    changes = {
        name: value * random.uniform(0.6, 1.5)
        for name, value in pr.Params.example().to_dict().items()
        if name != "discount_factor"
    }
    changes["salvage_value"] = random.uniform(-10, 90)
    return pr.Params.example().replace(**changes), [(), BOTH, BOTH[:1], BOTH[1:]][seed % 4]


@pytest.mark.parametrize("seed", range(24))
def test_the_worded_rule_is_what_the_words_say_and_has_the_price_that_they_name(seed):
    params, control = random_product(seed)
    solution = pr.solve(params, control=control, truncation="operating", threads=1)
    words = solution.worded_rule
    assert_says(solution.rule, words, solution.problem.decisions)
    loss = solution.profit - pr.evaluate(params, words).profit
    assert words.gives_up == pytest.approx(loss, rel=0.01, abs=1e-6 * abs(solution.profit))
    assert ("approximate" in solution.rule) != words.is_exact
    if named := re.search(r"give up about ([\d,.]+) of", solution.rule):
        assert float(named[1].replace(",", "")) == pytest.approx(loss, rel=0.02)
    else:
        assert loss < 2e-5 * abs(solution.profit)


@pytest.mark.parametrize("case", SCRAPPING_CASES, ids=lambda case: case["name"])
def test_words_and_lookup_table_scrap_clear_and_keep_to_limits(case):
    solution = pr.solve(case["params"], **case["options"], threads=1)
    words, problem = solution.worded_rule, solution.problem
    assert_says(solution.rule, words, [limits.decision for limits in words.limits])
    earned = pr.evaluate(solution.params, words)
    loss = solution.profit - (earned.profit if problem.alpha else earned.profit_rate)
    assert words.gives_up == pytest.approx(loss, rel=0.02, abs=1e-6 * abs(solution.profit))
    assert words.gives_up < 0.005 * abs(solution.profit)

    x1, x2 = (np.arange(side + 1) for side in solution.box)
    table, data = looked_up(solution).at(x1, x2), solution.to_dict()
    for step in problem.instants:
        yes = getattr(solution, step.decision.name)
        np.testing.assert_array_equal(table & step.decision.bit > 0, yes)
        line = yes[0] if step.decision is SCRAPPING else yes[:, 0]
        assert not line.any() or data[step.decision.curve][0] == line.argmax()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("paper", "Keep a return while you have fewer than 12 in all"),
        ("patient", "fewer than 23 in all"),
        ("strong demand", "with 147 on the shelf, dispose from 0 returns waiting, and keep again"),
        ("salvage above price", "Dispose of every return."),
    ],
)
def test_the_rule_in_words(name, words):
    assert words in str(pr.solve(params_of(name)))


def test_a_fee_gives_a_band_or_keeps_everything(example):
    band = "empty shelf, dispose from 20 returns waiting, and keep again from 93."
    assert pr.solve(example.replace(salvage_value=-8)).rule.endswith(band)
    assert pr.solve(example.replace(salvage_value=-30)).rule == "Keep every return."


def test_a_curve_beyond_the_usual_stocks_still_ends_the_keeping(example):
    solution = pr.solve(example, control=BOTH)
    assert solution.threshold[0] > solution.operating_range[1]
    assert solution.rule.startswith(
        f"Keep a return while you have fewer than {solution.threshold[0]} "
    )
    assert "At the usual stocks, that keeps every return." in solution.rule
    assert f"adds {2123.54689444 - 1991.36525029:.7g}" in solution.summary
    assert pickle.loads(pickle.dumps(solution)).worded_rule.min_max == (4, 4)


def test_the_shelf_has_a_floor_however_many_returns_wait(example):
    """The line for returns is too slow to meet demand, but seldom has a queue."""
    params = example.replace(demand_rate=12, return_rate=1, manufacturing_rate=15, price=129)
    params = params.replace(remanufacturing_rate=4, interest_rate=0.01)
    solution = pr.solve(params, control=BOTH, truncation="operating")
    runs = solution.worded_rule.actions(40, 600)[:, -1] & MANUFACTURING.bit > 0
    assert runs.argmin() == pytest.approx((solution.actions(40, 600)[:, -1] & 2).argmin(), abs=2)
    assert runs[0]


@pytest.mark.parametrize("case", SCRAPPING_CASES, ids=lambda case: case["name"])
def test_a_limit_on_clearing_far_out_is_the_solved_one_or_is_not_printed(case):
    solution = pr.solve(case["params"], **case["options"], truncation="operating", threads=1)
    clearing = solution.worded_rule.limits_of(CLEARING)
    if clearing is None or any(
        solution.clear[tuple(slice(n + 1) for n in solution.operating_range)].flat
    ):
        return
    if clearing.numbers:
        clears = solution.actions(2 * clearing.own, 0)[:, 0] & CLEARING.bit > 0
        assert clears.argmax() == clearing.own
    else:
        assert "Clear no units" in solution.rule
        assert solution.params.shelf_limit or "not solved for" in solution.rule


def test_the_words_for_the_drill_are_the_best_simple_rule():
    drill = product(12, 5, 8, 9, 0.6, 0.25, 129, 6, 71, 24, interest_rate=0.002)
    solution = pr.solve(drill, control=BOTH)
    words, best = solution.worded_rule, pr.compare(drill, solution=solution).best
    assert best.policy == pr.BaseStock(33, control=BOTH, floor=12, remanufacturing_level=14)
    assert np.array_equal(words.actions(100, 100), best.policy.actions(100, 100))
    assert words.gives_up == pytest.approx(best.gives_up, rel=0.01)


def test_terms_of_purchase_without_a_lot_are_named(example):
    assert "no effect: lead time" in str(pr.solve(example.replace(lead_time=2, lead_time_stages=2)))


def test_the_words_are_those_of_the_unbounded_problem_whatever_the_box(example):
    solution = solve_quietly(example, truncation=(10, 10), boundary="linear")
    assert solution.accept.all()
    assert "fewer than 12 in all" in solution.rule


@pytest.mark.parametrize(
    "truth",
    [
        (Limits(ACCEPTING, total=17), Limits(SCRAPPING, total=18)),
        (Limits(ACCEPTING, own=1), Limits(SCRAPPING, own=2)),
        (Limits(ACCEPTING, total=25, own=9), Limits(SCRAPPING, total=26, own=10)),
        (Limits(MANUFACTURING, own=12),),
        (Limits(MANUFACTURING, total=30, own=11),),
        (Limits(CLEARING, total=30, own=11),),
        (Limits(CLEARING),),
    ],
)
def test_limits_that_are_exact_are_found_and_worded(example, truth):
    x1, x2 = np.arange(40), np.arange(35)
    time = 0.5 ** (x1[:, None] + x2 + 2.0)  # far too little near the limits to decide them
    keeping = (Limits(ACCEPTING),) * (truth[0].decision != ACCEPTING)
    table = Policy(Table.of(Policy(keeping + truth).at(x1, x2)))
    words = fit(Problem(example, control=CONTROLS), table, Occupancy(x1, x2, time))
    decisions = [limits.decision for limits in truth]
    assert tuple(map(words.limits_of, decisions)) == truth
    assert words.is_exact
    assert_says(" ".join(words.sentences()), words, decisions)


def policy_as_printed(text):
    """Reads the words of a bought product back into limits, as a planner would type them in."""

    def number(start, pattern):
        sentence = re.search(rf"(?:^|\. )((?:{start}) [^.]*)", text)[1]
        found = re.search(pattern.format(r"([\d,]*\d)"), sentence)
        return found and int(found[1].replace(",", ""))

    total, own = "than {} in all", "than {} (?:on the shelf|returns? waiting)"
    limits = [
        Limits(decision, number(start, total), number(start, own))
        for decision, start in (
            (ACCEPTING, "Keep"),
            (REMANUFACTURING, "Rebuild"),
            (ORDERING, "Order"),
        )
    ]
    size = OrderSize(number("Order", "leaves you with fewer than {}"), number("Order", "Order {}"))
    return Policy(tuple(limits), order_size=size)


@pytest.mark.parametrize(("seed", "demand"), [(1, 2), (3, 60), (5, 4000)])
def test_the_printed_words_of_a_bought_product_earn_what_is_promised(seed, demand):
    params = ordinary_plant(seed, demand).replace(lead_time_stages=None, interest_rate=None)
    solution = pr.solve(params.replace(purchase_lot=seed), criterion="average", control=BOTH)
    printed = policy_as_printed(solution.rule).applied_to(solution.params)
    for position, returns in itertools.product(range(0, 9 * demand, demand // 9 + 1), (0, demand)):
        assert printed.order_quantity(position, returns) == solution.policy.order_quantity(
            position, returns
        )
    earned = pr.simulate(solution.params, printed, threads=1).profit_rate
    assert earned.mean == pytest.approx(solution.profit, abs=0.02 * solution.profit + earned.margin)


@pytest.mark.parametrize("terms", [{}, {"purchase_lot": 5}, {"minimum_order": 15}])
@pytest.mark.parametrize(("point", "floor"), [(20, 0), (20, 6), (0, 20)])
@pytest.mark.parametrize("up_to", [None, 33])
def test_the_words_give_the_size_of_every_order(example, terms, point, floor, up_to):
    params = example.replace(purchase_cost=90, lead_time=2, **terms)
    policy = pr.ReorderPoint(point, floor=floor, up_to=up_to).applied_to(params)
    when, more, *_ = policy.describe().split("; ")
    assert "on order" in when

    def holds(clause, position, returns):
        said = re.findall(r"fewer than (\d+) (in all|on the shelf and on order)", clause)
        return any(position + returns * (where == "in all") < int(n) for n, where in said)

    for position, returns in itertools.product(range(25), (0, 7, 17, 50)):
        units = int(when.split()[1]) if holds(when, position, returns) else 0
        while units and holds(more, position + units, returns):
            units += params.order_multiple
        assert units == policy.order_quantity(position, returns)


def test_a_cap_of_zero_beside_another_limit_disposes_of_everything():
    assert Limits(ACCEPTING, total=0, own=5).in_words() == "Dispose of every return"
