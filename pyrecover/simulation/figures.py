"""From the totals of the runs to figures, and whether those figures can be trusted.

experiment.py says when the runs are read.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyrecover.model.decisions import ACCEPT, CLEAR, MANUFACTURE, SCRAP
from pyrecover.model.params import Params
from pyrecover.policies import Policy
from pyrecover.simulation.replicate import Runs
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.system import System

_STOCKS = {"serviceable": "Serviceable", "returns": "Returned"}
# The 95% margins that the default horizon aims at: as a share of the profit rate, in the fill
# rate, and as a share of the two stocks together.
_PROFIT_MARGIN, _FILL_MARGIN, _STOCK_MARGIN = 1e-3, 5e-4, 1e-2
# A stock that moves between the halves of the window is a reason for longer runs at the first
# level of confidence. At the second, and if it moves by this share, it is a reason for a warning.
_SUSPECTED, _CERTAIN, _LARGE_SHARE = 0.99, 0.99999, 0.1
# With fewer orders or parcels than this in all runs, the means are too far from normal.
_FEWEST_ARRIVALS = 100
# A tail with a discount factor below this cannot spoil the discounted profit.
_NEGLIGIBLE_DISCOUNT = 1e-3


def as_ratios(p: Params, rate: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Each figure that exists for this product, as a numerator and a denominator.

    `rate` holds the totals per unit of time, as numbers or as arrays by run.
    """
    totals = {"profit_rate": "profit", "mean_serviceable": "serviceable", "mean_returns": "returns"}
    if p.is_bought:
        totals["units_bought"] = "bought"
    if p.remanufacturing_yield < 1:
        totals["units_failed"] = "failed"
    if np.any(rate["scrapped"] + rate["cleared"]):
        totals |= {"units_scrapped": "scrapped", "units_cleared": "cleared"}
    ratios = {name: (rate[total], 1.0) for name, total in totals.items()}
    ratios["fill_rate"] = rate["sold"], rate["sold"] + rate["lost"]
    returns = rate["accepted"] + rate["disposed"]
    ratios["disposal_fraction"] = (
        rate["disposed"],
        returns if p.return_rate or np.any(returns) else 1,
    )
    return {name: ratio for name, ratio in ratios.items() if np.any(ratio[1])}


def long_run_figures(p: Params, runs: Runs, confidence: float) -> dict[str, SampleMean]:
    ratios = as_ratios(p, runs.rates(0, 2))
    return {name: SampleMean.of_ratio(*ratio, confidence) for name, ratio in ratios.items()}


def discounted_profit(
    system: System, runs: Runs, confidence: float
) -> tuple[SampleMean | None, list[str]]:
    """The discounted profit, or else a note on why it is left out, if there is interest.

    Once the stocks have settled, all later time is worth the profit rate over the interest rate.
    That completes a run which ends before discounting has made the rest negligible.
    """
    so_far, discount = runs.totals["present_value"][-1], runs.totals["discount"][-1]
    if system.end < math.inf:
        return SampleMean.of(so_far, confidence), []
    if not (last := system.products[-1]).is_discounted:
        return None, []
    if tail_is_unsettled(runs):
        return None, [
            "The discounted profit is left out, as the stocks had not settled when the runs ended. "
            "To have it, give a longer horizon."
        ]
    tail = discount * runs.rates(3, 5)["profit"] / last.alpha
    return SampleMean.of(so_far + tail, confidence), []


def tail_is_unsettled(runs: Runs) -> bool:
    """Whether the time after the runs still matters, and their last window cannot stand for it."""
    matters = runs.totals["discount"][-1].max() > _NEGLIGIBLE_DISCOUNT
    return bool(matters and _moving_stocks(runs, 3, _CERTAIN, _LARGE_SHARE))


def shortfall(p: Params, runs: Runs) -> float:
    """How many times as long the runs must be for the precision that is aimed at."""
    if _moving_stocks(runs, 0, _SUSPECTED, 0.0):
        return math.inf
    figures = long_run_figures(p, runs, 0.95)
    stock = figures["mean_serviceable"].mean + figures["mean_returns"].mean
    aims = {
        "profit_rate": _PROFIT_MARGIN * abs(figures["profit_rate"].mean),
        "fill_rate": _FILL_MARGIN,
        "mean_serviceable": _STOCK_MARGIN * stock,
        "mean_returns": _STOCK_MARGIN * stock,
    }
    ratios = [figures[name].margin / aim for name, aim in aims.items() if aim and name in figures]
    return max(ratios, default=0.0) ** 2


def doubts_about(p: Params, runs: Runs) -> list[str]:
    """What the runs themselves show of a horizon that is too short."""
    doubts = [
        f"{movement}, so the long-run figures depend on the horizon. Give a longer one."
        for movement in _moving_stocks(runs, 0, _CERTAIN, _LARGE_SHARE)
    ]
    met = {name: (total[2] - total[0]).sum() for name, total in runs.totals.items()}
    orders = (met["sold"] + met["lost"]) / p.demand_batch
    returns = (met["accepted"] + met["disposed"]) / p.return_batch
    for name, rate, seen in ("orders", p.demand_rate, orders), ("returns", p.return_rate, returns):
        if rate and seen < _FEWEST_ARRIVALS:
            doubts.append(f"The runs met only {seen:.0f} {name}. Give a longer horizon.")
    return doubts


def growth(p: Params, policy: Policy) -> str | None:
    """Why there is no long run, if the mean rates alone show that stock grows without limit."""
    if policy.extent is None:
        return None
    far1, far2 = (side + 1 for side in policy.extent)
    corners = [policy.action(*state) for state in ((far1, 0), (0, far2), (far1, far2))]
    if any(action & (SCRAP | CLEAR) for action in corners):
        return None
    keeps_all = p.return_limit is None and all(action & ACCEPT for action in corners)
    returns = p.return_rate if keeps_all else 0.0
    if returns and returns >= p.remanufacturing_rate:
        cause = "returns come at least as fast as they can be remanufactured"
    else:
        always_makes = p.shelf_limit is None and all(action & MANUFACTURE for action in corners)
        supply = p.remanufacturing_yield * returns + (p.manufacturing_rate if always_makes else 0)
        if not supply or (supply < p.demand_rate and not math.isclose(supply, p.demand_rate)):
            return None
        cause = "supply that never stops is at least as high as demand"
    return f"No long-run figures exist: stock grows without limit, as {cause}."


def _moving_stocks(runs: Runs, first: int, confidence: float, share: float) -> list[str]:
    """A clause for each stock that moved by over `share` between the halves of a window."""
    early, late = runs.rates(first, first + 1), runs.rates(first + 1, first + 2)
    moving = []
    for name, stock in _STOCKS.items():
        change = SampleMean.of(late[name] - early[name], confidence)
        if abs(change.mean) > max(change.margin, max(share, 1e-9) * late[name].mean()):
            moving.append(f"{stock} stock was still {'rising' if change.mean > 0 else 'falling'}")
    return moving
