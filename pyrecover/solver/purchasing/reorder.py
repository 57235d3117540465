"""The best reorder point and order size in the inventory-position model.

Definitions:
    An order is placed when the inventory position falls below the reorder point r. It is Q units,
    or more if the position has fallen further. The *inflow* is the supply that comes without an
    order: remanufactured units, and those of a line that runs nearly all the time. V is how far the
    inflow has lifted the position above where orders alone would hold it. It is the length of a
    queue, with a geometric distribution. N and B are those of `model.position`.

Method:
    The shelf is lowest just before a delivery. If unmet demand waited, the expected shortage then
    would be the textbook's E[(N + B − V − r + 1)⁺]. With lost sales it is less, because a sale that
    is lost before one delivery leaves more on the shelf before the next. The low points form a
    random walk, and of a run of shortages only the deepest is lost. The corrected diffusion
    approximation for the maximum of a random walk gives that share. It is near 1 for large orders.
    With single units and no inflow, the policy is a base stock, and Erlang's loss formula is exact.

    Little's law then gives the mean shelf, as the mean position less the mean units on order. The
    cost of holding, lost sales and orders is minimized on a grid that is refined around its best
    point.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.params import Params
from pyrecover.model.position import good_parcel, net_demand
from pyrecover.model.problem import Floats

# Each round of the search tries this many reorder points, and as many order sizes.
_GRID = 25
# V is represented by this many equally likely values.
_SLICES = 8
# Reorder points are tried between these chances of a shortage before a delivery. The approximation
# is one of a tail, so it does not hold for lower points.
_MOST_RISK, _LEAST_RISK = 0.6, 1e-7
# Uncertain demand makes the best order somewhat larger than the economic order quantity. The cost
# is so flat there that nothing is gained past this multiple of it.
_LARGEST_OVER_ECONOMIC = 1.4
# Where holding is free, an order still covers no more than this many lead times of demand.
_LONGEST_ORDER = 100


class Reorder(NamedTuple):
    """A reorder point and an order size, with their long-run figures."""

    point: int
    size: int
    #: Of holding, lost sales and orders, per unit of time.
    cost: float
    lost_share: float
    mean_shelf: float


class ReorderModel:
    """The long-run cost of any reorder point and order size."""

    def __init__(self, p: Params, inflow: float, holding: float, rate_error: float) -> None:
        """`inflow` must be below demand. `holding` includes the interest on a unit's cost."""
        self._params, self._holding, self._lead_time = p, holding, p.lead_time or 0.0
        self._needed = p.demand_rate - inflow
        self._variance = net_variance(p, inflow)
        lifts = _lifts(p, inflow)
        self._mean_lift = float(lifts.mean())
        net = net_demand(p, p.demand_rate * self._lead_time, inflow * self._lead_time, rate_error)
        self._net, spacing = net, net.units[1] - net.units[0]
        # By reorder point, the chance of a shortage before a delivery, and its expected size.
        self._risk = 1 - net.served(net.units[:, None] + lifts).mean(axis=1)
        self._shortage = spacing * np.cumsum(self._risk[::-1])[::-1]
        self._shortage -= (spacing - 1) / 2 * self._risk

    def best(self) -> Reorder:
        """The reorder point, which is at least 1, and the legal order size of least cost."""
        p, lot = self._params, self._params.order_multiple
        lowest = max(self._net.units[np.argmax(self._risk < _MOST_RISK)], 1)
        highest = max(self._net.units[np.argmax(self._risk < _LEAST_RISK) or -1], lowest)
        fewest_lots = p.smallest_order // lot
        ranges = [(lowest, highest), (fewest_lots, max(self._most_lots(), fewest_lots))]
        while True:
            points, lots = (_whole_numbers(*ends) for ends in ranges)
            figures = self._figures(points[:, None], lot * lots)
            i, j = divmod(int(np.argmin(figures[0])), len(lots))
            narrower = [_around(points, i), _around(lots, j)]
            if narrower == ranges or all(high - low < _GRID for low, high in ranges):
                cost, lost_share, shelf = (float(figure[i, j]) for figure in figures)
                return Reorder(int(points[i]), lot * int(lots[j]), cost, lost_share, shelf)
            ranges = narrower

    def _most_lots(self) -> int:
        p = self._params
        largest = self._needed * self._lead_time * _LONGEST_ORDER if p.purchase_fixed_cost else 0
        if self._holding:
            economic = math.sqrt(2 * p.purchase_fixed_cost * self._needed / self._holding)
            largest = _LARGEST_OVER_ECONOMIC * economic
        lots = round(largest / p.order_multiple)
        # A delivery waits until it fits, so a larger one would let the shelf run low first.
        return min(lots, p.shelf_limit // 2 // p.order_multiple) if p.shelf_limit else lots

    def _figures(self, point: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost per unit of time, the share of demand lost, and the mean shelf."""
        p, lot = self._params, self._params.order_multiple
        # A batch of demand takes the position past the reorder point, and the order makes that up.
        undershoot = lot / (1 - (1 - 1 / p.demand_batch) ** lot) - lot
        mean_order = size + undershoot
        is_base_stock = size.max() == 1 and self._needed == p.demand_rate
        lost = self._erlang_loss(point) if is_base_stock else self._lost_rate(point, mean_order)
        delivered = self._needed - lost
        # The position is uniform over one order, with extra weight at the top, where orders end.
        above_point = (size - 1 + (size - lot) * undershoot / mean_order) / 2
        shelf = np.maximum(point + above_point + self._mean_lift - delivered * self._lead_time, 0)
        margin = p.price + p.lost_sale_cost - (p.purchase_cost or 0.0)
        cost = self._holding * shelf + margin * lost
        cost += p.purchase_fixed_cost * delivered / mean_order
        return cost, lost / p.demand_rate, shelf

    def _erlang_loss(self, level: Floats) -> Floats:
        """The units lost per unit of time under a base stock: Erlang's formula, with batches."""
        net, batch = self._net, self._params.demand_batch
        alone = net.below(level + 1) - net.below(level)
        with_batch = net.served(level + 1) - net.served(level)
        share = (batch * with_batch + (batch - 1) * alone) / (net.below(level) + batch * alone)
        return self._params.demand_rate * share

    def _lost_rate(self, point: Floats, mean_order: Floats) -> Floats:
        """The units lost per unit of time, by the approximation of the module's docstring."""
        risk = np.interp(point, self._net.units, self._risk)
        shortage = np.interp(point, self._net.units, self._shortage)
        # The walk's step between two deliveries, over the length in which the risk falls by e.
        decay = -np.log1p(-np.clip(risk / np.maximum(shortage, 1e-300), 0, 0.999))
        step = decay * np.sqrt(2 * self._variance * mean_order / self._needed)
        # A shortage is relieved by an earlier one only if their orders were out together.
        overlap = -np.expm1(-self._needed * self._lead_time / mean_order)
        unrelieved = 1 - overlap * np.exp(-(step**2) / (2 + step))
        lost = shortage * unrelieved
        # No order is placed for a lost sale, so the shelf is never short by more than one order.
        possible = 1 - np.interp(point + mean_order, self._net.units, self._risk)
        share = lost / (mean_order * possible + lost * (1 - 1 / mean_order))
        # An empty shelf loses the net demand if the inflow comes evenly, and all demand if it comes
        # in bursts. In simulations, losses go from the former with small orders to the geometric
        # mean of the two with large ones.
        whole_over_net = self._params.demand_rate / self._needed
        rate: Floats = share * self._needed * whole_over_net ** (np.sqrt(unrelieved) / 2)
        return rate


def net_variance(p: Params, inflow: float) -> float:
    """The variance per unit of time of demand less the inflow."""
    return p.demand_rate * (2 * p.demand_batch - 1) + inflow * (2 * good_parcel(p) - 1)


def _whole_numbers(low: float, high: float) -> Floats:
    return np.linspace(low, high, min(int(high - low) + 1, _GRID)).round()


def _around(grid: Floats, best: int) -> tuple[float, float]:
    return grid[max(best - 2, 0)], grid[min(best + 2, len(grid) - 1)]


def _lifts(p: Params, inflow: float) -> Floats:
    """Equally likely values of V: the mean of each slice of its distribution."""
    if not inflow:
        return np.zeros(1)
    demand, batch, parcel = p.demand_rate, p.demand_batch, good_parcel(p)
    # V is positive with the chance `positive`, and each further unit follows with `ratio`.
    ratio = (inflow * batch + demand * (parcel - 1)) / (demand * parcel + inflow * (batch - 1))
    positive = inflow * (parcel + batch - 1) / (demand * parcel + inflow * (batch - 1))
    tails = np.minimum(np.arange(_SLICES, 0, -1) / _SLICES / positive, 1)
    mass_above = positive * tails * (1 / (1 - ratio) + np.log(tails) / math.log(ratio))
    lifts: Floats = -_SLICES * np.diff(np.append(mass_above, 0))
    return lifts
