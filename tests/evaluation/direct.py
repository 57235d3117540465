"""A rule's profit from its value equations, stated here again on purpose."""

import itertools
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pyrecover as pr
from pyrecover.model.events import Stage
from pyrecover.policies import as_policy


def product(*values, **more):
    """From the paper's ten numbers, in its order."""
    return pr.Params(**dict(zip(pr.Params.example().to_dict(), values, strict=False)), **more)


def direct_solve(p, policy, n1, n2, average=False):
    """J(0,0), or the gain, from the value equations on a box that blocks moves at its edge."""
    actions = as_policy(policy).actions(n1, n2).ravel()
    x1, x2 = np.divmod(np.arange(actions.size), n2 + 1)
    accepts, room = (actions & 1 > 0) & (x2 < n2), x1 < n1
    events = [
        (p.demand_rate * (x1 > 0), -n2 - 1, p.price),
        (p.manufacturing_rate * (room & (actions & 2 > 0)), n2 + 1, -p.manufacturing_cost),
        (
            p.remanufacturing_rate * (room & (x2 > 0) & (actions & 4 > 0)),
            n2,
            -p.remanufacturing_cost,
        ),
        (p.return_rate * accepts, 1, 0),
        (p.return_rate * ~accepts, 0, p.salvage_value),
    ]
    reward = -p.serviceable_holding_cost * x1 - p.return_holding_cost * x2
    matrix = sparse.identity(x1.size) * (0 if average else p.alpha)
    for rate, step, money in events:
        reward = reward + rate * money
        moves = sparse.diags(rate[max(-step, 0) : x1.size - max(step, 0)], step)
        matrix = matrix + sparse.diags(rate) - moves
    if average:  # the gain takes the place of v(0, 0) = 0
        matrix = sparse.hstack([np.ones((x1.size, 1)), matrix.tocsc()[:, 1:]])
    return spsolve(matrix.tocsc(), reward)[0]


def direct_plant_solve(p, policy, n1, n2, average=False):
    """The same with every feature of a plant. Stock that would leave the box is lost."""
    counts = (
        1 + (p.lead_time_stages if p.is_bought else 0),
        p.manufacturing_stages,
        p.remanufacturing_stages,
    )
    number = defaultdict(itertools.count().__next__)
    entries, rewards, timed = [], {}, []
    for stage in itertools.product(*map(range, counts)):
        actions = as_policy(policy, p).actions(n1, n2, Stage(*stage))
        for (x1, x2), action in np.ndenumerate(actions):
            for kind, takes_time, terms in _equations(p, stage, x1, x2, action):
                row = number[kind, stage, x1, x2]
                holding = p.serviceable_holding_cost * x1 + p.return_holding_cost * x2
                rewards[row] = sum(w * money for w, money, *_ in terms) - holding * takes_time
                interest = p.alpha if takes_time and not average else 0
                entries.append((row, row, interest + sum(w for w, *_ in terms)))
                for w, _, to, after, y1, y2 in terms:
                    entries.append((row, number[to, after, min(y1, n1), min(y2, n2)], -w))
                timed += [row] * takes_time
    if average:  # the gain takes the place of the first value, which is set to 0
        entries = [e for e in entries if e[1]] + [(row, 0, 1.0) for row in timed]
    rows, columns, values = zip(*entries, strict=True)
    matrix = sparse.csc_matrix((values, (rows, columns)))
    return spsolve(matrix, np.array([rewards[row] for row in range(len(rewards))]))[0]


def _equations(p, stage, x1, x2, action):
    """For J, D and A: whether it takes time, and its terms (weight, money, kind, stage, x1, x2)."""

    def batch(kind, mean, money, y1, y2):
        return [(1 / mean, money, "J", stage, y1, y2), (1 - 1 / mean, money, kind, stage, y1, y2)]

    stay = [(1, 0, "J", stage, x1, x2)]
    demand = batch("D", p.demand_batch, p.price, x1 - 1, x2) if x1 else stay
    kept = (0, x1, x2 + 1) if action & 1 else (p.salvage_value, x1, x2)
    d, m, r = stage
    if d == 0 and action & 8:
        yield "J", False, [(1, -p.purchase_fixed_cost, "J", (1, m, r), x1, x2)]
    else:
        terms = [
            (p.demand_rate / p.demand_batch, 0, "D", stage, x1, x2),
            (p.return_rate / p.return_batch, 0, "A", stage, x1, x2),
        ]
        if m or action & 2:
            k = p.manufacturing_stages
            done = m + 1 == k
            after = d, (m + 1) % k, r
            terms.append(
                (k * p.manufacturing_rate, -p.manufacturing_cost * done, "J", after, x1 + done, x2)
            )
        if x2 and (r or action & 4):
            k, good = p.remanufacturing_stages, p.remanufacturing_yield
            rate, after, cost = (
                k * p.remanufacturing_rate,
                (d, m, (r + 1) % k),
                p.remanufacturing_cost,
            )
            if r + 1 < k:
                terms.append((rate, 0, "J", after, x1, x2))
            else:
                terms.append((rate * good, -cost, "J", after, x1 + 1, x2 - 1))
                terms.append((rate * (1 - good), p.salvage_value - cost, "J", after, x1, x2 - 1))
        if d:
            k = p.lead_time_stages
            lot = p.purchase_lot * (d == k)
            after = (d + 1) % (k + 1), m, r
            terms.append((k / p.lead_time, -p.purchase_cost * lot, "J", after, x1 + lot, x2))
        yield "J", True, terms
    yield "D", False, demand
    yield "A", False, batch("A", p.return_batch, *kept)
