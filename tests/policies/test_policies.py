"""The simple rules act as their definitions say, and every kind of policy is understood."""

import pickle

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.cli.flags import DEFAULT_PROBLEM, ProblemFlags
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.model.decisions import (
    ACCEPT,
    ACCEPTING,
    CLEARING,
    DECISIONS,
    LINES,
    MANUFACTURE,
    ORDER,
    REMANUFACTURE,
    SCRAPPING,
)
from pyrecover.model.events import Stage
from pyrecover.policies import Limits, Policy, Table, as_policy, min_max_rule

BUYING = pr.Params.example().replace(purchase_lot=5, purchase_cost=90, lead_time=2)
STAGED = BUYING.replace(lead_time_stages=1)

DEFINITIONS = {
    pr.AcceptAll(): lambda x1, x2: True,
    pr.DisposeAll(): lambda x1, x2: "dispose",
    pr.ReturnCap(3): lambda x1, x2: np.int64(x2) < 3,
    pr.TotalCap(5): lambda x1, x2: "accept" if x1 + x2 < 5 else "dispose",
    pr.TotalCap(None): lambda x1, x2: 1,
    pr.BaseStock(4, 7): lambda x1, x2: (x1 + x2 < 7, x1 + x2 < 4, True),
    pr.BaseStock(4, control=LINES): lambda x1, x2: (True, x1 + x2 < 4, x1 < 4),
    pr.BaseStock(4, 2, control="remanufacturing"): lambda x1, x2: (x1 + x2 < 2, True, x1 < 4),
    pr.BaseStock(6, control=LINES, floor=2, remanufacturing_level=8): lambda x1, x2: (
        (True, x1 + x2 < 6 or x1 < 2, x1 < 8)
    ),
    pr.ReorderPoint(3, 9): lambda x1, x2: (x1 + x2 < 9, True, True, x1 + x2 < 3),
    pr.ReorderPoint(0, floor=2, lines=pr.BaseStock(5)): lambda x1, x2: (
        (True, x1 + x2 < 5, True, x1 < 2)
    ),
}


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_a_rule_matches_its_definition(rule):
    assert np.array_equal(rule.actions(12, 9), as_policy(DEFINITIONS[rule]).actions(12, 9))


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_nothing_changes_beyond_the_extent(rule):
    n1, n2 = rule.extent
    extended = np.pad(rule.actions(n1, n2), ((0, 20 - n1), (0, 20 - n2)), mode="edge")
    assert np.array_equal(rule.actions(20, 20), extended)


@pytest.mark.parametrize("rule", DEFINITIONS, ids=repr)
def test_a_rule_survives_pickle_and_repr(rule):
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert eval(repr(rule), {name: getattr(pr, name) for name in pr.__all__}) == rule


def test_the_bits_are_the_models():
    assert pr.BaseStock(1, 2).actions(2, 0)[:, 0].tolist() == [
        ACCEPT + MANUFACTURE + REMANUFACTURE,
        ACCEPT + REMANUFACTURE,
        REMANUFACTURE,
    ]


def test_a_base_stock_idles_manufacturing_if_the_flags_name_no_line():
    scrapping = ProblemFlags(control=("scrapping",))
    assert parse_policy("base-stock:4,9", BUYING, scrapping) == pr.BaseStock(4, 9)


def test_the_short_spellings():
    typed = "reorder-point:28,60,floor=9+base-stock:30,floor=11,remanufacturing-level=14"
    lines = pr.BaseStock(30, control=LINES, floor=11, remanufacturing_level=14)
    assert parse_policy(typed, BUYING, DEFAULT_PROBLEM) == pr.ReorderPoint(
        28, 60, floor=9, lines=lines
    )


@pytest.mark.parametrize(
    "typed", ["total-cap:3+base-stock:4", "base-stock:3,4,cap=5", "reorder-point:3,level=4"]
)
def test_a_spelling_that_is_not_understood_is_refused(typed):
    with pytest.raises(pr.InputError, match="policy is"):
        parse_policy(typed, BUYING, DEFAULT_PROBLEM)


def test_what_is_under_way_is_not_open_to_choice():
    rule = pr.ReorderPoint(9, 0, lines=pr.BaseStock(0, control=LINES))
    stages = Stage(), Stage(1, 0, 0), Stage(0, 1, 0), Stage(2, 0, 1)
    actions = [rule.actions(1, 1, stage)[1, 1] for stage in stages]
    assert actions == [ORDER, 0, ORDER + MANUFACTURE, REMANUFACTURE]


def test_a_function_may_see_the_stage():
    rule = as_policy(lambda x1, x2, stage: stage.delivery_stage == 0)
    assert [rule.actions(0, 0, Stage(k))[0, 0] & ACCEPT for k in (0, 1)] == [1, 0]


def test_a_rule_that_cannot_order_says_so(example):
    assert "No outside order is ever placed" in pr.TotalCap(3).remarks(BUYING)[0]
    assert pr.TotalCap(3).remarks(example) == pr.ReorderPoint(3).remarks(BUYING) == ()


def test_decide():
    assert pr.TotalCap(12).decide(0, 5) == "accept"
    assert pr.TotalCap(12).decide(5, 7) == "dispose"
    assert pr.ReturnCap(1).decide(10**15, 0) == "accept"


@pytest.mark.parametrize("options", [{}, {"control": LINES}, {"truncation": (60, 60)}])
def test_a_solution_keeps_its_actions_beyond_its_arrays(example, options):
    solution = pr.solve(example, **options)
    policy = as_policy(solution, box=(300, 200))
    assert np.array_equal(policy.actions(300, 200), solution.actions(300, 200))


def test_reading_a_policy_or_solving_further_changes_nothing(example):
    solution = pr.solve(example, control=LINES, truncation="operating")
    before = as_policy(solution)
    known, actions = before.known, before.actions(200, 200)
    assert not before.covers((200, 200))
    assert as_policy(solution, box=(200, 200)).covers((200, 200))
    after = as_policy(solution)
    assert after.known == known
    assert np.array_equal(after.actions(200, 200), actions)
    with pytest.raises(AttributeError):
        after.lot = 3


def test_a_level_of_a_table_stands_for_the_stocks_up_to_the_next():
    policy = Policy(
        Table(np.array([0, 4, 10]), np.array([0, 3]), np.uint8([[7, 6], [5, 4], [0, 32]]))
    )
    assert policy.at(np.array([3, 4, 9, 10**12]), np.array([2, 10**9])).tolist() == [
        *([7, 6], [5, 4], [5, 4], [0, 32])
    ]
    assert (policy.threshold[[0, 9, 10]].tolist(), policy.manufacture_below[0]) == ([3, 3, 0], 4)
    assert policy.after_giving_up((500, 3)) == (9, 3)


@pytest.mark.parametrize("decision", DECISIONS, ids=lambda decision: decision.name)
@pytest.mark.parametrize("numbers", [(None, None), (9, None), (None, 4), (9, 4), (None, 0)])
def test_limits_have_the_curves_of_their_own_table(decision, numbers):
    policy = Policy((Limits(decision, *numbers),))
    table, other = Policy(Table.of(policy.actions(20, 20))), np.arange(15)
    assert np.array_equal(policy.curve(decision, other), table.curve(decision, other))
    assert Policy.from_dict(policy.to_dict()) == policy


def test_giving_up_stops_at_the_limits():
    policy = Policy((Limits(ACCEPTING), Limits(SCRAPPING, total=31), Limits(CLEARING, own=21)))
    assert policy.after_giving_up((12, 100)) == (12, 18)
    assert policy.after_giving_up((100, 0)) == (20, 0)


@pytest.mark.parametrize(
    ("terms", "rule", "quantities"),
    [
        ({}, pr.ReorderPoint(20), [20, 10, 5, 0]),
        ({"purchase_lot": 0}, pr.ReorderPoint(20, up_to=33), [33, 21, 14, 0]),
        ({}, pr.ReorderPoint(20, up_to=33), [35, 25, 15, 0]),
        ({"minimum_order": 12}, pr.ReorderPoint(20), [20, 15, 15, 0]),
        ({"lead_time_stages": 2}, pr.ReorderPoint(20, up_to=33), [5, 5, 5, 0]),
    ],
)
def test_the_size_of_an_order(terms, rule, quantities):
    policy = as_policy(rule, BUYING.replace(**terms))
    assert [policy.order_quantity(position) for position in (0, 12, 19, 20)] == quantities
    assert f"Order {quantities[2]} units when" in policy.sentences()[0]


@pytest.mark.parametrize("terms", [{}, {"purchase_lot": 0}, {"minimum_order": 15}])
@pytest.mark.parametrize("up_to", [None, 33])
@pytest.mark.parametrize("returns", [0, 7, 50])
def test_an_erp_with_the_min_and_max_orders_what_the_policy_does(terms, up_to, returns):
    params = BUYING.replace(**terms)
    policy = as_policy(pr.ReorderPoint(20, floor=6, up_to=up_to), params)
    low, high = policy.min_max_with(returns)
    assert low == max(20 - returns, 6)
    for position in range(40):
        ordered = params.order_size(high - position) if position < low else 0
        assert ordered == policy.order_quantity(position, returns)


def test_open_orders_count_for_ordering_and_not_for_rebuilding():
    lines = pr.BaseStock(5, control="remanufacturing")
    policy = as_policy(pr.ReorderPoint(20, floor=6, lines=lines), BUYING)
    actions = [policy.action(2, 30, on_order=units) & (ORDER | REMANUFACTURE) for units in (3, 4)]
    assert actions == [ORDER | REMANUFACTURE, REMANUFACTURE]


def test_a_planners_min_and_max_is_blind_to_waiting_returns():
    params, policy = min_max_rule(BUYING, 10, 22)
    assert params == BUYING
    assert [policy.order_quantity(9, returns) for returns in (0, 100)] == [15, 15]
    assert policy.min_max_with(100) == (10, 22)
    assert min_max_rule(STAGED, 10, 22)[0].purchase_lot == 13


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pr.TotalCap(-1), "TotalCap's k is -1"),
        (lambda: pr.ReturnCap(2.5), "ReturnCap's k is 2.5"),
        (lambda: pr.ReturnCap(True), "whole number"),
        (lambda: pr.TotalCap(10**30), "at most"),
        (lambda: pr.BaseStock(None), "level is None"),
        (lambda: pr.BaseStock(3, control=()), "control is empty"),
        (lambda: pr.BaseStock(3, control="manufactoring"), "Did you mean 'manufacturing'"),
        (lambda: pr.AcceptAll().decide(-1, 0), "x1 is -1"),
        (lambda: as_policy(pr.AcceptAll), "Call it"),
        (lambda: pr.BaseStock(3, control=LINES[0], remanufacturing_level=2), "Add 'remanu"),
        (lambda: pr.BaseStock(3, control=LINES[1:], floor=2), "Add 'manufacturing' to control"),
        (lambda: pr.ReorderPoint(3, lines=pr.BaseStock(4, 5)), "without a cap"),
        (lambda: as_policy(pr.ReorderPoint(3), pr.Params.example()), "has no supplier"),
        (
            lambda: as_policy(lambda *_: (1,) * 4, pr.Params.example()).actions(0, 0),
            "has no supplier",
        ),
        (lambda: as_policy(lambda *_: True, BUYING).actions(0, 0), "remanufacture, order"),
        (lambda: pr.ReorderPoint(9, up_to=8), "Give 9 or more"),
        (lambda: as_policy(12), "policy is 12"),
        (lambda: as_policy(lambda x1, x2: None).actions(1, 1), r"policy\(0, 0\) returned None"),
        (lambda: as_policy(lambda x1, x2: "yes").actions(1, 1), "returned 'yes'"),
        (lambda: as_policy(lambda x1, x2: [True][x1]).actions(1, 1), r"\(1, 0\) raised IndexError"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(pr.InputError, match=message):
        make()
