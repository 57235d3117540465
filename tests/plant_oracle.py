"""The equations of docs/plant.md as a plain sparse MDP. It shares no code with the solver.

The unknowns are J in every stage, then D and A if there are batches. D is the value as an order
arrives, and A as a parcel does. A step out of the box does not happen, or earns a slope. A
step past a limit never happens.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


class Choice(NamedTuple):
    accept: bool
    make: bool
    rebuild: bool
    order: bool
    scrap: bool = False
    clear: bool = False


class Equations(NamedTuple):
    """v = reward + matrix @ v − time · gain, for one choice that is made in every state."""

    matrix: sparse.csr_matrix
    reward: np.ndarray
    time: np.ndarray


class Direct(NamedTuple):
    profit: float
    #: Indexed [delivery stage, manufacturing stage, remanufacturing stage, x1, x2].
    value: np.ndarray


def shape_of(p, box):
    deliveries = p.lead_time_stages + 1 if p.purchase_lot else 1
    lines = (
        (p.manufacturing_rate, p.manufacturing_stages),
        (p.remanufacturing_rate, p.remanufacturing_stages),
    )
    return deliveries, *(k if rate else 1 for rate, k in lines), box[0] + 1, box[1] + 1


def total_rate(p):
    _, km, kr, *_ = shape_of(p, (0, 0))
    rate = p.demand_rate / p.demand_batch + p.return_rate / p.return_batch
    rate += km * p.manufacturing_rate + kr * p.remanufacturing_rate
    return rate + (p.lead_time_stages / p.lead_time if p.purchase_lot else 0)


def choices(p, control):
    free = True, "manufacturing" in control, "remanufacturing" in control, p.purchase_lot > 0
    fixed = None, True, True, False
    options = ([False, True] if is_free else [x] for is_free, x in zip(free, fixed, strict=True))
    waits_or_orders = [Choice(*choice) for choice in itertools.product(*options)]
    if "scrapping" not in control:
        return waits_or_orders
    # Where there is nothing to give up, these do as the choice that says yes to everything else.
    last = waits_or_orders[-1]
    return [last._replace(scrap=True), last._replace(clear=True), *waits_or_orders]


def equations(p, box, alpha, choice, slopes=None):
    shape = shape_of(p, box)
    size = int(np.prod(shape))
    d, m, r, x1, x2 = (axis.ravel() for axis in np.indices(shape))
    has_d, has_a = p.demand_batch > 1, p.return_batch > 1
    first_d, first_a, count = size, size * (1 + has_d), size * (1 + has_d + has_a)
    right, top = slopes or (0, 0)

    def to(weight, first=0, **changes):
        state = {"d": d, "m": m, "r": r, "x1": x1, "x2": x2} | changes
        targets = first + np.ravel_multi_index(tuple(state.values()), shape, mode="clip")
        weights = np.broadcast_to(weight, size).astype(float)
        return sparse.csr_matrix((weights, (np.arange(size), targets)), shape=(size, count))

    def fits(level, axis):
        limit = (p.shelf_limit, p.return_limit)[axis]
        return level <= (box[axis] if slopes is None else np.inf if limit is None else limit)

    def over(level):
        return right * np.maximum(level - box[0], 0)

    q1, q2, sells = 1 - 1 / p.demand_batch, 1 - 1 / p.return_batch, x1 > 0
    takings = np.where(sells, p.price, -p.demand_batch * p.lost_sale_cost)
    demand = to(sells * (1 - q1), x1=x1 - 1) + to(~sells), takings
    if has_d:
        demand = demand[0] + to(sells * q1, first_d, x1=x1 - 1), demand[1]
    keeps = choice.accept & fits(x2 + 1, 1)
    parcel = to(1 - q2, x2=x2 + keeps), np.where(keeps, top * (x2 == box[1]), p.salvage_value)
    if has_a:
        parcel = parcel[0] + to(q2, first_a, x2=x2 + keeps), parcel[1]

    zero = np.zeros(size)
    ticks = [
        (p.demand_rate / p.demand_batch, (to(1, first_d), zero) if has_d else demand),
        (p.return_rate / p.return_batch, (to(1, first_a), zero) if has_a else parcel),
    ]
    goes, last = (m > 0) | choice.make, m == shape[1] - 1
    ends = goes & last & fits(x1 + 1, 0)
    made = to(1, m=np.where(ends, 0, m + (goes & ~last)), x1=x1 + ends)
    ticks.append(
        (shape[1] * p.manufacturing_rate, (made, ends * (over(x1 + 1) - p.manufacturing_cost)))
    )

    y = p.remanufacturing_yield
    goes, last = ((r > 0) | choice.rebuild) & (x2 > 0), r == shape[2] - 1
    ends = goes & last & fits(x1 + (y > 0 or bool(p.shelf_limit)), 0)
    after = {"r": np.where(ends | (x2 == 0), 0, r + (goes & ~last)), "x2": x2 - ends}
    rebuilt = to(y, x1=x1 + ends, **after) + to(1 - y, **after)
    money = ends * (y * over(x1 + 1) + (1 - y) * p.salvage_value - p.remanufacturing_cost)
    ticks.append((shape[2] * p.remanufacturing_rate, (rebuilt, money)))

    if lot := p.purchase_lot:
        last = d == shape[0] - 1
        ends = last & fits(x1 + lot, 0)
        delivered = to(1, d=np.where(ends, 0, d + ((d > 0) & ~last)), x1=x1 + lot * ends)
        money = ends * (over(x1 + lot) - lot * p.purchase_cost)
        ticks.append((p.lead_time_stages / p.lead_time, (delivered, money)))

    step = 1 / (alpha + total_rate(p))
    matrix = step * sum(rate * moves for rate, (moves, _) in ticks)
    holding = p.serviceable_holding_cost * x1 + p.return_holding_cost * x2
    reward = step * (sum(rate * money for rate, (_, money) in ticks) - holding)
    if choice.order:  # with no order out, the row of the first stage stands in
        rows = np.arange(size) + (d == 0) * (size // shape[0])
        matrix, reward = matrix[rows], reward[rows] - (d == 0) * p.purchase_fixed_cost
    time = np.full(size, step)
    clearance = p.salvage_value if p.clearance_value is None else p.clearance_value
    for goes, target, money in (
        (choice.clear & (x1 > 0), {"x1": x1 - 1}, clearance),
        (choice.scrap & (x2 > (r > 0)), {"x2": x2 - 1}, p.salvage_value),
    ):
        if goes.any():
            matrix = sparse.diags(1.0 - goes) @ matrix + to(goes, **target)
            reward, time = np.where(goes, money, reward), np.where(goes, 0, time)
    parts = [(matrix, reward), *[demand] * has_d, *[parcel] * has_a]
    matrix = sparse.vstack([part for part, _ in parts], format="csr")
    matrix.eliminate_zeros()
    time = np.pad(time, (0, count - size))
    return Equations(matrix, np.concatenate([money for _, money in parts]), time)


def policy_iteration(options, alpha):
    """The gain and the relative values. `options` has the equations of each choice."""
    count = len(options[0].reward)
    matrices = sparse.vstack([option.matrix for option in options], format="csr")
    rewards = np.concatenate([option.reward for option in options])
    times = np.concatenate([option.time for option in options])
    # The last choice says yes to all, so that every state leads to the same long run.
    chosen, states = np.full(count, len(options) - 1), np.arange(count)
    if alpha:
        chosen = rewards.reshape(-1, count).argmax(axis=0)
    for _ in range(300):
        rows = chosen * count + states
        system = sparse.identity(count, format="csr") - matrices[rows]
        if alpha:
            value = spsolve(system.tocsc(), rewards[rows])
            gain = alpha * value[0]
        else:  # v is 0 in the first state, so its column is free to carry the gain
            value = spsolve(
                sparse.hstack([times[rows, None], system[:, 1:]]).tocsc(), rewards[rows]
            )
            gain, value[0] = value[0], 0
        worth = (rewards + matrices @ value - (0 if alpha else gain) * times).reshape(-1, count)
        better = worth.max(axis=0) > worth[chosen, states] + 1e-13 * np.abs(value).max()
        if not better.any():
            return gain, value
        chosen = np.where(better, worth.argmax(axis=0), chosen)
    raise AssertionError("the direct solve did not settle")


def direct_solve(p, box, criterion="discounted", control=(), slopes=None):
    alpha = p.alpha if criterion == "discounted" else 0.0
    options = [equations(p, box, alpha, choice, slopes) for choice in choices(p, control)]
    gain, value = policy_iteration(options, alpha)
    shape = shape_of(p, box)
    return Direct(gain / alpha if alpha else gain, value[: np.prod(shape)].reshape(shape))
