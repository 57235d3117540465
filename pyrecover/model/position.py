"""The inventory-position model of a product with a fixed lead time.

Definitions:
    The *inventory position* is the stock on the shelf plus the units on order. All that is on order
    now has arrived one lead time L later, and nothing that is ordered later has. So the shelf then
    holds the present position less N, the *net demand* over the lead time: the units demanded, less
    the good units that remanufacturing supplies.

    Customers order in batches of geometric size, with mean m. B is the number of units that are
    ahead of a given unit in its own batch, which is geometric with mean m − 1. That unit is sold if
    N + B is below the position.

Method:
    With lost sales, the exact state holds every outstanding order and cannot be solved. The model
    keeps only the position, and charges now what will happen one lead time later, as a reward that
    depends on the position alone. It is an approximation, since it lets N count the demand that is
    lost during the lead time as if it had been sold.

    N is a difference of two compound Poisson counts, so its generating function has a closed form.
    One inverse Fourier transform gives its distribution.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyrecover.model.params import Params
from pyrecover.model.problem import Floats

# The distribution is computed this many standard deviations to each side of its mean. A skewed
# tail gets as many multiples again of the length over which it falls by the factor e.
_DEVIATIONS, _TAIL_LENGTHS = 6, 12
# A wider distribution than this is computed on a grid of several units.
_MOST_POINTS = 1024


@dataclass(frozen=True)
class NetDemand:
    """The distribution of N, on a grid of units. Between its points it is interpolated."""

    #: Evenly spaced values of N, each of which stands for the units around it.
    units: Floats
    #: The chances that N, and that N + B, take those values.
    chances: Floats
    chances_with_batch: Floats

    def below(self, positions: ArrayLike) -> Floats:
        """P(N < x): the chance that the shelf holds something one lead time later."""
        return self._cumulative(self.chances, positions)

    def served(self, positions: ArrayLike) -> Floats:
        """P(N + B < x): the share of demand that is met one lead time later."""
        return self._cumulative(self.chances_with_batch, positions)

    def surplus(self, positions: ArrayLike) -> Floats:
        """E[(x − N)⁺]: the expected stock on the shelf one lead time later."""
        x, units = np.asarray(positions, float), self.units
        at_points = units * np.cumsum(self.chances) - np.cumsum(units * self.chances)
        surplus: Floats = np.interp(x, units, at_points) + np.maximum(x - units[-1], 0)
        return np.maximum(surplus, 0)

    def _cumulative(self, chances: Floats, positions: ArrayLike) -> Floats:
        spacing = self.units[1] - self.units[0]
        ends = self.units + (spacing + 1) / 2
        below: Floats = np.interp(np.asarray(positions, float), ends, np.cumsum(chances), 0, 1)
        return below.clip(0, 1)


def rebuilt_supply(p: Params) -> float:
    """The good units per unit of time that remanufacturing can keep up, and that demand can use."""
    return min(p.remanufacturing_yield * min(p.return_rate, p.remanufacturing_rate), p.demand_rate)


def good_parcel(p: Params) -> float:
    """The mean size of the batches in which good remanufactured units reach the shelf.

    A line that cannot keep up with returns turns out single units. Otherwise it passes on the
    parcels in which they come, less the failures. Those are again geometric in size.
    """
    keeps_up = 0 < p.return_rate < p.remanufacturing_rate
    return 1 + p.remanufacturing_yield * (p.return_batch - 1) if keeps_up else 1.0


def net_demand(p: Params, demand: float, supply: float, rate_error: float = 0.0) -> NetDemand:
    """The distribution of net demand over a stretch of time.

    Args:
        p: The product, which gives the sizes of batches and the yield.
        demand: The expected units demanded in the stretch.
        supply: The expected good units remanufactured in it.
        rate_error: The coefficient of variation of the true demand rate around its estimate. The
            true rate is taken to have a gamma distribution.
    """
    batch, parcel, uncertain = p.demand_batch, good_parcel(p), rate_error**2
    variance = demand * (2 * batch - 1) + supply * (2 * parcel - 1) + uncertain * demand**2
    spread = _DEVIATIONS * math.sqrt(variance)
    lowest = demand - supply - spread - _TAIL_LENGTHS * parcel
    highest = demand - supply + spread + _TAIL_LENGTHS * (batch + uncertain * demand)
    spacing = math.ceil((highest - lowest) / _MOST_POINTS)
    points = 2 ** math.ceil(math.log2((highest - lowest) / spacing))
    units = spacing * (math.floor(lowest / spacing) + np.arange(points, dtype=float))

    frequencies = 2 * np.pi * np.fft.rfftfreq(points, spacing)
    z = np.exp(-1j * frequencies)
    ahead = 1 / (batch - (batch - 1) * z)
    log_demand = demand * (z - 1) * ahead
    if uncertain:
        # A unit of demand is more likely to come when the rate is high, so what it finds ahead of
        # it is weighted by the rate.
        weighted = 1 / (1 - uncertain * log_demand)
        log_demand, ahead = np.log(weighted) / uncertain, ahead * weighted
    log_supply = supply * (1 / z - 1) / (parcel - (parcel - 1) / z)
    transform: NDArray[np.complex128] = np.exp(
        log_demand + log_supply + 1j * frequencies * units[0]
    )
    return NetDemand(units, np.fft.irfft(transform), np.fft.irfft(transform * ahead))


def position_reward(
    p: Params, positions: ArrayLike, *, demand: float, supply: float, rate_error: float = 0.0
) -> Floats:
    """The reward per unit of time at each inventory position, in place of the holding cost.

    It is the margin on the sales of one lead time later, less the costs of lost sales and of
    holding then, discounted to now. The margin is taken over the purchase cost c. A model that uses
    this reward therefore credits c·exp(−αL), and not the price, for each unit by which demand
    lowers the position, and charges as much for each unit ordered.

    Args:
        p: The product, with the rates and prices that hold at the time of delivery.
        positions: Inventory positions, in units.
        demand: The expected units demanded during the lead time.
        supply: The expected good units remanufactured during it.
        rate_error: As for `net_demand`.
    """
    lead_time, interest = p.lead_time or 0.0, p.alpha if p.is_discounted else 0.0
    net = net_demand(p, demand, supply, rate_error)
    margin = p.price + p.lost_sale_cost - (p.purchase_cost or 0.0)
    sales = p.demand_rate * (margin * net.served(positions) - p.lost_sale_cost)
    holding = p.serviceable_holding_cost * net.surplus(positions)
    return math.exp(-interest * lead_time) * (sales - holding)
