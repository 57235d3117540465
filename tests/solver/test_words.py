"""The words are read back as a planner would read them, and held against the rule's arrays."""

import dataclasses
import re
from types import SimpleNamespace

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING
from pyrecover.solver.solve import solve_quietly
from pyrecover.solver.words import limits
from tests.cases import BOTH, params_of

STARTS = {"accept": "Keep|Dispose of", "manufacture": "Make", "remanufacture": "Rebuild"}
STARTS["order"] = "Order|Place no|Always have"


def as_read(text, decision, x1, x2):
    """What the sentence on `decision` tells a planner to do. None if there is no such sentence."""
    if not (found := re.search(rf"(?:^|\. )((?:{STARTS[decision]}) [^.]*)", text)):
        return None
    sentence = found[1].replace("1 return waiting", "1 returns waiting")
    stocks = {"in all": x1 + x2, "on the shelf": x1, "returns waiting": x2}
    said = re.findall(rf"fewer than (?:about )?([\d,]+) ({'|'.join(stocks)})", sentence)
    below = [stocks[where] < int(limit.replace(",", "")) for limit, where in said]
    if not below:
        return np.full(x1.shape, not re.search("Dispose| no ", sentence))
    return np.any(below, axis=0) if ", or " in sentence else np.all(below, axis=0)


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
def test_the_words_are_true_or_say_how_often(seed):
    params, control = random_product(seed)
    solution = pr.solve(params, control=control, truncation="operating", threads=1)
    actions = solution.actions(*solution.operating_range)
    x1, x2 = np.indices(actions.shape)
    wrong = np.zeros(actions.shape, bool)
    for decision in solution.problem.decisions:
        arises = x2 >= (decision.name == "remanufacture")
        if arises.any():
            said = as_read(solution.rule, decision.name, x1, x2)
            wrong |= arises & (said != (actions & decision.bit > 0))
    claim = re.search(r"approximate: .* (?:at least )?(\d+)% of the time", solution.rule)
    assert bool(claim) == wrong.any()
    if claim:
        right = 100 * solution.time_shares[~wrong].sum() / solution.time_shares.sum()
        assert int(claim[1]) <= right <= int(claim[1]) + 1
        assert "lookup table" in solution.rule


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("paper", "Keep a return while you have fewer than 12 in all"),
        ("patient", "fewer than about 23 in all"),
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


def test_the_operating_range_comes_first_and_a_far_curve_gets_a_sentence(example):
    solution = pr.solve(example, control=BOTH)
    assert solution.rule.startswith("Keep every return. Make new units while you have fewer than")
    assert solution.rule.endswith(f"empty shelf, from {solution.threshold[0]} returns waiting.")
    assert f"adds {2123.54689444 - 1991.36525029:.7g}" in solution.summary


def test_a_planner_who_follows_the_words_loses_little(example):
    params = example.replace(demand_rate=12, return_rate=5, manufacturing_rate=8, price=129)
    params = params.replace(remanufacturing_rate=9)
    solution = pr.solve(params, criterion="average", control=BOTH, truncation="operating")
    assert "approximate" in solution.rule

    class ByTheWords(pr.Policy):
        extent = 100, 100  # past every limit

        def actions_at(self, x1, x2, stage=None):
            states, decisions = np.broadcast_arrays(x1, x2), solution.problem.decisions
            bits = (d.bit * as_read(solution.rule, d.name, *states) for d in decisions)
            return sum(bits).astype(np.uint8)

        def describe(self):
            return solution.rule

    earned = pr.evaluate(params.replace(discount_factor=None), ByTheWords()).profit_rate
    assert 0.998 * solution.profit < earned < solution.profit


def test_packs_are_named_and_their_limits_count_units(example):
    solution = pr.solve(example, control="manufacturing", truncation="operating")
    rule = SimpleNamespace(
        time_shares=np.kron(solution.time_shares, np.ones((10, 10))) / 100,
        known=(10**6, 10**6),
        operating_range=None,
        always_accept_from=np.inf,
    )
    in_tens = dataclasses.replace(
        solution,
        action_bits=solution.action_bits.repeat(10, 0).repeat(10, 1),
        unbounded_rule=rule,
        pack=10,
        certified=False,
    )
    assert "Make new units while you have fewer than about 4 in all" in solution.rule
    assert "Make new units while you have fewer than about 40 in all" in in_tens.rule
    assert in_tens.rule.endswith("in packs of 10 units.")


def test_terms_of_purchase_without_a_lot_are_named(example):
    assert "no effect: lead time." in str(pr.solve(example.replace(lead_time=2)))


def test_a_small_box_claims_nothing_beyond_itself(example):
    solution = solve_quietly(example, truncation=(10, 10), boundary="linear")
    assert solution.accept.all()
    assert solution.rule == (
        "Keep every return. Disposal may pay beyond 10 on the shelf or 10 returns waiting."
    )


@pytest.mark.parametrize(
    "truth",
    [
        limits.Limits(ACCEPTING, total=17),
        limits.Limits(ACCEPTING, own=5),
        limits.Limits(ACCEPTING, total=25, own=9),
        limits.Limits(MANUFACTURING, own=12),
        limits.Limits(MANUFACTURING, total=30, own=11),
    ],
)
def test_limits_that_are_exact_are_found(truth):
    x1, x2 = np.indices((40, 35)).reshape(2, -1)
    time = 0.5 ** (x1 + x2 + 2.0)  # far too little near the limits to decide them
    assert limits._fit(truth.decision, x1, x2, truth.say_yes(x1, x2), time) == truth
