"""A plan through time: its limits and the expected stocks, with demand and returns beneath."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyrecover.errors import InputError
from pyrecover.model.decisions import DECISIONS, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.events import STOCKS
from pyrecover.planning.result import Plan
from pyrecover.plots.canvas import BESIDE, BLUE, GREEN, SKY, new_figure, require_result
from pyrecover.policies import Policy

_SIZE_INCHES = (8.5, 6.6)
_HEIGHTS = (3, 3, 2)
# A panel shows limits up to this multiple of the highest expected stock, and a few units at least.
_HEADROOM, _LEAST_TOP = 2.0, 8
_MOST_LABELS = 8
# The limits are read at so many times.
_TIMES = 120


def plot_plan(plan: Plan, figure: Figure | None = None) -> Figure:
    """Draw the limits and the expected stocks through time, with demand and returns beneath.

    Each limit is drawn as it is when the other stock is at its expected level.

    Args:
        plan: What `plan` returned for a forecast.
        figure: An empty figure to draw on. A new one by default.

    Returns:
        The figure. It has three axes, or two if there are no returns.

    Raises:
        InputError: If `plan` is no plan, or has no forecast.

    Example:
        >>> from pyrecover.plots import plot_plan
        >>> plan = pr.plan(pr.Params.example(), [{"duration": 30}], after="stop")
        >>> len(plot_plan(plan).axes)
        3
    """
    require_result("plan", plan, Plan, "plan")
    if not plan.periods:
        raise InputError("This plan has no forecast to draw. Use plot_policy(plan.steady).")
    figure = figure or new_figure(_SIZE_INCHES)
    has_returns = plan.start[1] or any(period.params.return_rate for period in plan.periods)
    heights = _HEIGHTS if has_returns else _HEIGHTS[1:]
    *upper, lowest = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axis, ax in enumerate(upper):
        _draw_stock(ax, plan, axis)
    _draw_flows(lowest, plan)
    for ax in (*upper, lowest):
        ax.legend(**BESIDE)
    upper[0].set_title("The plan through time")
    return figure


def _draw_stock(ax: Axes, plan: Plan, axis: int) -> None:
    """One stock's expected level through time, and the limits on it."""
    edges = [0, *(period.end for period in plan.periods)]
    at_ends = plan.to_frame()[[f"end_{stock.name}" for stock in STOCKS]]
    stocks = np.vstack([plan.today.stocks, at_ends]).T
    ax.fill_between(edges, stocks[axis], color=SKY, alpha=0.35, lw=0, label="Expected stock")
    highest = max(stocks[axis])
    out_of_view = max(_HEADROOM * highest, _LEAST_TOP)

    times = (np.arange(_TIMES) + 0.5) * plan.horizon / _TIMES
    others = np.interp(times, edges, stocks[1 - axis]).round().astype(np.int64)
    policies = [plan.at(time) for time in times]
    for decision in DECISIONS:
        if decision.stock != axis or not plan.worded_rule.limits_of(decision):
            continue
        levels = np.array([_level(*pair, decision) for pair in zip(policies, others, strict=True)])
        label = f"{decision.phrases.verb.capitalize()} {'below' if decision.yes_below else 'above'}"
        top = out_of_view
        if decision == ORDERING and plan.params.has_fixed_lead_time:
            label, top = f"{label}\n(with open orders)", levels.max()
        if (levels <= top).any() and (levels.any() or not decision.yes_below):
            highest = max(highest, min(levels[np.isfinite(levels)].max(), top))
            colour, dashes, _ = decision.style
            ax.step(times, levels, where="mid", color=colour, ls=dashes, label=label)
    ax.set(ylabel=STOCKS[axis].label, ylim=(0, 1.05 * max(highest, 1)))


def _level(policy: Policy, other: int, decision: Decision) -> float:
    """The limit of a decision at this level of the other stock. Infinite if there is none."""
    by = max(other, decision == REMANUFACTURING)  # rebuilding needs a return
    level = float(policy.curve(decision, np.array([by]))[0])
    if policy.table and level >= policy.table.extent[decision.stock]:
        return np.inf  # that is the edge of the solved states, and no limit
    return level if decision.yes_below else level - 1


def _draw_flows(ax: Axes, plan: Plan) -> None:
    """The rates of demand, of returns, and of the returns that are disposed of or scrapped."""
    edges, rows = [0, *(period.end for period in plan.periods)], plan.to_frame()
    rates = rows[["demand", "returns", "disposed", "scrapped"]].div(rows.duration, axis=0)
    ax.stairs(rates.demand, edges, baseline=None, color=BLUE, label="Demand")
    if rates.returns.any():
        ax.stairs(rates.returns, edges, baseline=None, color=GREEN, ls="--", label="Returns")
        given_up = rates.disposed + rates.scrapped
        ax.stairs(given_up, edges, fill=True, color=GREEN, alpha=0.25, label="Returns given up")
    ax.set(ylabel="Units per unit of time", xlim=(0, plan.horizon), ylim=(0, None))
    if labelled := [period for period in plan.periods if period.label]:
        shown = labelled[:: 1 + (len(labelled) - 1) // _MOST_LABELS]
        labels = [str(period.label) for period in shown]
        ax.set_xticks([period.start for period in shown], labels, parse_math=False, size="small")
    else:
        ax.set_xlabel("Time")
