"""A plan through time: its limits and the expected stocks, with demand and returns beneath."""

from typing import TYPE_CHECKING

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import DECISIONS, Decision
from pyrecover.model.events import STOCKS
from pyrecover.model.problem import Floats
from pyrecover.planning.result import Plan
from pyrecover.plots.canvas import BLUE, GREEN, SKY, new_figure
from pyrecover.plots.labels import titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZE_INCHES = (8.5, 6.6)
_HEIGHTS = (3, 3, 2)
# A panel shows limits up to this multiple of the highest expected stock, and a few units at least.
_HEADROOM, _LEAST_TOP = 2.0, 8
_MOST_LABELS = 8
# A span shorter than this share of its period is a last-moment sale, and would draw as a spike.
_SHORTEST_SHARE = 1e-3


def plot_plan(plan: Plan, figure: "Figure | None" = None, *, name: str | None = None) -> "Figure":
    """Draw the limits and the expected stocks through time, with demand and returns beneath.

    Each limit is drawn as it is when the other stock is at its expected level.

    Args:
        plan: What `plan` returned for a forecast.
        figure: An empty figure to draw on. A new one by default.
        name: The product, for the title.

    Returns:
        The figure, which has three axes.

    Raises:
        InputError: If `plan` is no plan, or has no forecast.

    Example:
        >>> from pyrecover.plots import plot_plan
        >>> plan = pr.plan(pr.Params.example(), [{"duration": 30}], after="stop")
        >>> len(plot_plan(plan).axes)
        3
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give the result of plan(params, forecast).")
    if not plan.periods:
        raise InputError("This plan has no forecast to draw. Use plot_policy(plan.steady).")
    figure = figure or new_figure(_SIZE_INCHES)
    *upper, lowest = figure.subplots(len(_HEIGHTS), sharex=True, height_ratios=_HEIGHTS)
    for axis, ax in enumerate(upper):
        _draw_stock(ax, plan, axis)
    _draw_flows(lowest, plan)
    for ax in (*upper, lowest):
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        ax.yaxis.set_major_formatter("{x:,g}")
    upper[0].set_title(titled("The plan through time", name), parse_math=False)
    return figure


def _draw_stock(ax: "Axes", plan: Plan, axis: int) -> None:
    rules = plan.rules[: len(plan.mean_stocks)]
    shown = [
        n for n, r in enumerate(rules) if r.end - r.start > _SHORTEST_SHARE * r.period.duration
    ]
    edges = np.array([*(rules[n].start for n in shown), plan.horizon])
    stock = STOCKS[axis]
    ends = (plan.today.stocks[axis], plan.rows()[-1][f"end_{stock.name}"])
    times = [0, *(edges[1:] + edges[:-1]) / 2, plan.horizon]
    expected = np.array([ends[0], *plan.mean_stocks[shown, axis], ends[1]])
    ax.fill_between(times, expected, color=SKY, alpha=0.35, lw=0, label="Expected stock")

    top = max(_HEADROOM * expected.max(), _LEAST_TOP)
    highest = expected.max()
    for decision in DECISIONS:
        if decision.stock != axis:
            continue
        levels = np.array([_level(plan, n, decision) for n in shown])
        is_idle = decision.yes_below and not np.nan_to_num(levels, nan=1).any()
        if is_idle or not (levels <= top).any():
            continue
        highest = max(highest, min(np.nanmax(levels), top))
        side = "below" if decision.yes_below else "above"
        label = f"{decision.phrases.verb.capitalize()} {side}"
        style = decision.style
        ax.plot(
            edges,
            [*levels, levels[-1]],
            drawstyle="steps-post",
            color=style.colour,
            ls=style.dashes,
            label=label,
        )
    if (limit := stock.limit(plan.params)) is not None and limit <= top:
        ax.axhline(limit, color="grey", lw=3, alpha=0.4, label="Full")
        highest = max(highest, limit)
    ax.set(ylabel=stock.label, ylim=(0, 1.05 * max(highest, 1)))


def _level(plan: Plan, index: int, decision: Decision) -> float:
    """Where the decision turns in that revision. NaN if it does not, or is not open."""
    rule, other = plan.rules[index], 1 - decision.stock
    event = rule.problem.events.of(decision)
    if decision not in rule.problem.decisions:
        return np.nan
    if event and decision.line and not event.rate:
        return 0.0
    by = max(round(plan.mean_stocks[index, other]), event.needs[other] if event else 0)
    level = float(rule.unbounded_rule.curve(decision, np.array([by]))[0])
    return level - (not decision.yes_below) if np.isfinite(level) else np.nan


def _draw_flows(ax: "Axes", plan: Plan) -> None:
    rows = plan.rows()
    edges = np.array([*(period.start for period in plan.periods), plan.horizon])

    def rates(*columns: str) -> Floats:
        return np.array([sum(row[c] for c in columns) / row["duration"] for row in rows])

    ax.stairs(rates("demand"), edges, baseline=None, color=BLUE, lw=1.5, label="Demand")
    ax.stairs(rates("returns"), edges, baseline=None, color=GREEN, lw=1.5, ls="--", label="Returns")
    if (given_up := rates("disposed", "scrapped")).max() > 0.01 * rates("returns").max():
        ax.stairs(given_up, edges, fill=True, color=GREEN, alpha=0.25, label="Returns given up")
    ax.set(ylabel="Units per unit of time", xlim=(0, plan.horizon), ylim=(0, None))
    labelled = [period for period in plan.periods if period.label]
    if not labelled:
        ax.set_xlabel("Time")
        return
    labelled = labelled[:: -(-len(labelled) // _MOST_LABELS)]
    ticks = [period.start for period in labelled]
    ax.set_xticks(
        ticks, [period.label or "" for period in labelled], parse_math=False, fontsize="small"
    )
