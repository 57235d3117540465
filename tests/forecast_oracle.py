"""The equations of docs/forecast.md, integrated in small steps. It shares no code with the package.

Values are indexed [delivery stage, manufacturing stage, remanufacturing stage, x1, x2]. The sides
of the box block, so it must be generous, or else end at the limits.
"""

import math
from functools import cached_property

import numpy as np

ACCEPT, MAKE, REBUILD, ORDER, SCRAP, CLEAR = 1, 2, 4, 8, 16, 32


class Oracle:
    def __init__(self, p, control, rule=None):
        """With `rule`, an array of actions, it follows that. Without, it does what is best."""
        self.p, self.control, self.rule = p, control, rule
        self.clearance = p.salvage_value if p.clearance_value is None else p.clearance_value

    def choose(self, bit, where, yes, no):
        if self.rule is None:
            return np.maximum(yes, no)
        return np.where(self.rule[where] & bit > 0, yes, no)

    def at_once(self, waiting):
        """The values after the steps that take no time."""
        if self.rule is not None:
            places, rewards = self.destinations
            return waiting.ravel()[places] + rewards
        p, J = self.p, waiting.copy()
        if p.purchase_lot:
            J[0] = np.maximum(J[0], J[1] - p.purchase_fixed_cost)
        if "scrapping" in self.control:
            fetched = sold_off(p, (J.shape[-2] - 1, J.shape[-1] - 1))
            J = np.maximum.accumulate(J - fetched, axis=-2)
            # A return that is under way cannot be scrapped.
            for part in J[:, :, :1], J[:, :, 1:, :, 1:]:
                np.maximum.accumulate(part, axis=-1, out=part)
            J += fetched
        return J

    @cached_property
    def destinations(self):
        """By state: where the rule's steps end, as a flat index, and what they earn."""
        p, rule = self.p, self.rule
        d, m, r, x1, x2 = np.indices(rule.shape)
        rewards = np.zeros(rule.shape)
        while True:
            bits = rule[d, m, r, x1, x2]
            scraps = (bits & SCRAP > 0) & (x2 > (r > 0))
            clears = (bits & CLEAR > 0) & (x1 > 0) & ~scraps
            orders = (bits & ORDER > 0) & (d == 0) & ~scraps & ~clears
            if not (scraps | clears | orders).any():
                return np.ravel_multi_index((d, m, r, x1, x2), rule.shape), rewards
            d, x1, x2 = d + orders, x1 - clears, x2 - scraps
            rewards += scraps * p.salvage_value + clears * self.clearance
            rewards -= orders * p.purchase_fixed_cost

    def slope(self, waiting):
        """−∂J/∂t."""
        p, J = self.p, self.at_once(waiting)
        x1, x2 = np.ogrid[: J.shape[-2], : J.shape[-1]]
        change = -p.serviceable_holding_cost * x1 - p.return_holding_cost * x2
        change = change - (p.interest_rate or 0) * J
        change += p.demand_rate / p.demand_batch * (self.order_arrives(J) - J)
        change += p.return_rate / p.return_batch * (self.parcel_arrives(J) - J)
        deliveries, makes, rebuilds = J.shape[:3]
        for m in range(makes):
            here = J[:, m]
            after = J[:, m + 1] if m + 1 < makes else here.copy()
            if m + 1 == makes:
                after[..., :-1, :] = J[:, 0, :, 1:] - p.manufacturing_cost
            if m == 0 and "manufacturing" in self.control:
                after = self.choose(MAKE, np.s_[:, 0], after, here)
            change[:, m] += makes * p.manufacturing_rate * (after - here)
        for r in range(rebuilds):
            here, after, y = J[:, :, r], J[:, :, r].copy(), p.remanufacturing_yield
            if r + 1 < rebuilds:
                after[..., 1:] = J[:, :, r + 1, :, 1:]
            else:
                good, bad = J[:, :, 0, 1:, :-1], p.salvage_value + J[:, :, 0, :-1, :-1]
                after[..., :-1, 1:] = y * good + (1 - y) * bad - p.remanufacturing_cost
            if r == 0 and "remanufacturing" in self.control:
                after = self.choose(REBUILD, np.s_[:, :, 0], after, here)
            change[:, :, r] += rebuilds * p.remanufacturing_rate * (after - here)
        for d in range(1, deliveries):
            after, lot = J[d + 1] if d + 1 < deliveries else J[d].copy(), p.purchase_lot
            if d + 1 == deliveries:
                after[..., :-lot, :] = J[0, :, :, lot:] - lot * p.purchase_cost
            change[d] += (deliveries - 1) / p.lead_time * (after - J[d])
        return change

    def order_arrives(self, J):
        p, D = self.p, J.copy()
        q = 1 - 1 / p.demand_batch
        D[..., 0, :] -= p.demand_batch * p.lost_sale_cost
        for x1 in range(1, J.shape[-2]):
            D[..., x1, :] = p.price + (1 - q) * J[..., x1 - 1, :] + q * D[..., x1 - 1, :]
        return D

    def parcel_arrives(self, J):
        p = self.p
        q, A = 1 - 1 / p.return_batch, J + p.return_batch * p.salvage_value
        for x2 in reversed(range(J.shape[-1] - 1)):
            kept = (1 - q) * J[..., x2 + 1] + q * A[..., x2 + 1]
            A[..., x2] = self.choose(ACCEPT, np.s_[..., x2], kept, A[..., x2])
        return A

    def back(self, J, duration, steps):
        """By the classical Runge-Kutta method."""
        dt, J = duration / steps, self.at_once(J)
        for _ in range(steps):
            a = self.slope(J)
            b = self.slope(J + dt / 2 * a)
            c = self.slope(J + dt / 2 * b)
            d = self.slope(J + dt * c)
            J = self.at_once(J + dt / 6 * (a + 2 * b + 2 * c + d))
        return J


def sold_off(p, box):
    deliveries = p.lead_time_stages + 1 if p.purchase_lot else 1
    x1, x2 = np.ogrid[: box[0] + 1, : box[1] + 1]
    worth = Oracle(p, ()).clearance * x1 + p.salvage_value * x2
    stages = deliveries, p.manufacturing_stages, p.remanufacturing_stages
    return np.broadcast_to(worth, (*stages, *worth.shape)).astype(float)


def optimum(periods, control, last, step):
    """The values at time 0. `periods` are pairs of a duration and parameters."""
    J = last
    for duration, p in reversed(periods):
        J = Oracle(p, control).back(J, duration, math.ceil(duration / step))
    return J


def earnings(spans, control, last, step):
    """The same for fixed rules. `spans` are triples of a duration, parameters and actions."""
    J = last
    for duration, p, rule in reversed(spans):
        J = Oracle(p, control, rule).back(J, duration, math.ceil(duration / step))
    return J
