"""Batches, yield, purchase and stages: speed against peers, and growth."""

import json
import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import pyrecover as pr
from bench.peers import PEERS, Mdp, Peer, against_fastest, warm_up
from bench.rivals import peer_run
from bench.timing import BOTH, EXAMPLE, best_times, certified, duration, report, report_times
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.engines.layered.layers import Layers
from tests import plant_oracle

ROOT = Path(__file__).parent.parent
UNKNOWNS = 100_000
PURCHASE = {"purchase_lot": 5, "purchase_cost": 90, "purchase_fixed_cost": 20, "lead_time": 2}
PURCHASE |= {"lead_time_stages": 1}
FEATURES = {
    "batches": {"demand_batch": 2, "return_batch": 1.5},
    "yield": {"remanufacturing_yield": 0.8},
    "purchase": PURCHASE,
    "stages": {"manufacturing_stages": 2, "remanufacturing_stages": 2},
}
FEATURES["all together"] = {name: x for each in FEATURES.values() for name, x in each.items()}
BOUGHT = {"manufacturing_rate": 0, "purchase_lot": 40, "purchase_cost": 71, "lead_time": 2}
BOUGHT |= {"purchase_fixed_cost": 100, "lead_time_stages": 1}

_PEAK = """
import re, pyrecover as pr
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
params = pr.Params(**{params})
before = kilobytes("VmRSS")
pr.solve(params, control={control}, truncation={box})
print(kilobytes("VmHWM") - before)
"""


def drill() -> pr.Params:
    values = {"lambda1": 12, "lambda2": 5, "mu1": 8, "mu2": 9, "h1": 0.6, "h2": 0.25, "R": 129}
    return pr.Params.from_mapping(values | {"S": 6, "cM": 71, "cR": 24, "alpha": 0.002})


def run(quick: bool) -> None:
    warm_up()
    peer = peer_run()
    cases = json.loads((ROOT / "tests/data/plant.json").read_text())
    solves = [partial(certified, case["params"], **case["options"]) for case in cases]
    bought = partial(certified, drill().replace(**BOUGHT | {"lead_time_stages": 8}))
    total = sum(best_times(*solves, seconds=5))
    report_times(f"{len(cases)} known cases / one peer run", total, peer, at_most=2)
    (seconds,) = best_times(bought, seconds=3)
    report_times("the drill, bought in 8 stages / one peer run", seconds, peer, at_most=0.1)
    for name, changes in FEATURES.items():
        if not quick or name == "yield":
            race(name, EXAMPLE.replace(**changes))
    if not quick:
        growth("all together", EXAMPLE.replace(**FEATURES["all together"]), ())
        # Returns are kept all over this one's box, and the larger box takes in a far curve.
        growth("controlled drill", drill().replace(demand_batch=2, remanufacturing_yield=0.9), BOTH)


def box_of_size(params: pr.Params, unknowns: int) -> Box:
    """Twice as long as it is high, since serviceable stock ranges further."""
    height = math.sqrt(unknowns / Layers(Problem(params)).count / 2)
    return round(2 * height) - 1, round(height) - 1


def race(name: str, params: pr.Params) -> None:
    box, layers = box_of_size(params, UNKNOWNS), Layers(Problem(params))
    solve = partial(certified, params, truncation=box)
    slopes = Fluid(layers.problem).prices  # At the boundary, a unit is worth what it displaces.
    options = [
        plant_oracle.equations(params, box, params.alpha, choice, slopes)
        for choice in plant_oracle.choices(params, ())
    ]

    def scipy(mdp: Mdp, tolerance: float) -> Callable[[], float]:
        return lambda: plant_oracle.policy_iteration(options, params.alpha)[1][0]

    # The likely winners go first, since a peer is stopped once it falls behind.
    peers = sorted((x for x in PEERS if x.package == "QuantEcon"), key=lambda x: x.method == "PI")
    if layers.batched:
        peers = [peer._replace(prepare=partial(_sharper, peer.prepare)) for peer in peers]
    peers.append(Peer("SciPy", "PI", scipy))
    ours, theirs, winner = against_fastest(solve, as_mdp(params, options), peers)
    detail = f"{duration(theirs)} / {duration(ours)}, {winner}"
    report(f"{name}, {box[0]} × {box[1]}: fastest peer / pyrecover", theirs / ours, detail, 20)


def _sharper(
    prepare: Callable[..., Callable[[], float]], mdp: Mdp, tolerance: float
) -> Callable[[], float]:
    """With rows that take no time, QuantEcon stops up to four times too early to be counted."""
    return prepare(mdp, tolerance / 5)


def as_mdp(params: pr.Params, options: list[plant_oracle.Equations]) -> Mdp:
    """QuantEcon has one discount, so the rows in which no time passes are divided by it."""
    rate = plant_oracle.total_rate(params)
    discount, count = rate / (params.alpha + rate), len(options[0].reward)
    by_state = np.arange(len(options) * count).reshape(len(options), -1).T.ravel()
    stacked = sparse.vstack([option.matrix / discount for option in options], format="csr")
    rewards = np.concatenate([option.reward for option in options])
    return Mdp(rewards[by_state], stacked[by_state], discount, len(options))


def growth(name: str, params: pr.Params, control: tuple[str, ...]) -> None:
    boxes = [box_of_size(params, unknowns) for unknowns in (UNKNOWNS, 10 * UNKNOWNS)]
    solves = [partial(certified, params, control=control, truncation=box) for box in boxes]
    small, large = best_times(*solves, seconds=8)
    report_times(f"{name}, ten times the states: time", large, small, at_most=20)
    if sys.platform == "linux":
        codes = (_PEAK.format(params=params.to_dict(), box=box, control=control) for box in boxes)
        few, many = (int(subprocess.check_output([sys.executable, "-c", code])) for code in codes)
        report(
            f"{name}, ten times the states: memory",
            many / few,
            f"{many:,} kB / {few:,} kB",
            at_most=13,
        )


def worth() -> None:
    """What the drill earns with each feature, and what the rule that ignores it gives up."""
    plain = drill()
    bought = plain.replace(**BOUGHT)
    for name, simpler, changes in (
        ("orders of 4", plain, {"demand_batch": 4}),
        ("parcels of 4", plain, {"return_batch": 4}),
        ("a yield of 70%", plain, {"remanufacturing_yield": 0.7}),
        ("3 stages on each line", plain, {"manufacturing_stages": 3, "remanufacturing_stages": 3}),
        ("a supplier beside the line", plain, BOUGHT | {"manufacturing_rate": 8}),
        ("a lead time in 8 stages", bought, {"lead_time_stages": 8}),
    ):
        params = simpler.replace(**changes)
        best, naive = (
            certified(p, control=BOTH, truncation="operating", thorough=True)
            for p in (params, simpler)
        )
        loss = 1 - pr.evaluate(params, naive).profit / best.profit
        curve = "order_below" if simpler is bought else "manufacture_below"
        print(
            f"{name:<28}profit {best.profit / naive.profit - 1:+.2%}, {curve} "
            f"{getattr(naive, curve)[0]:.0f} → {getattr(best, curve)[0]:.0f}, gives up {loss:.2%}"
        )
