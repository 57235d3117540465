"""A sweep: the profit against the parameter, and the family of curves."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyrecover.analysis.sweep import Sweep
from pyrecover.analysis.sweep_tables import curve_from_start, decisions_of
from pyrecover.analysis.wording import caveats, lacks_proof, with_unit
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import ACCEPTING, BY_CURVE, Decision
from pyrecover.plots import canvas
from pyrecover.plots.policy import RETURNED_AXIS, SERVICEABLE_AXIS
from pyrecover.plots.view import side_showing
from pyrecover.policies.money import profit_name
from pyrecover.solver.switching import Curve

# The legend names at most so many curves. The colours of the others lie between theirs.
_MOST_NAMED = 12
# Markers tell apart curves that coincide. They lie this share of the picture from each other.
_MARKERS, _MARKER_GAP = "osD^vPX*", 0.06
# The colour map is used up to here, since its light end is hard to see on white.
_LIGHTEST = 0.9
# Values get a logarithmic axis if they span this ratio, and half lie in this part of their range.
_LOG_RATIO, _CROWDED_PART = 30, 1 / 3
# Such an axis is ticked at about so many of the values.
_LOG_TICKS = 6
# A constant profit is shown with this share of itself above and below.
_FLAT_MARGIN = 0.01
# In inches, for a figure with two panels in each row.
_WIDTH, _ROW_HEIGHT = 11.0, 4.2


def plot_profit(
    sweep: Sweep, ax: Axes | None = None, *, time_unit: str | None = None, **style: Any
) -> Axes:
    """Draw the profit against the parameter, and mark its peak.

    Args:
        sweep: What `sweep` returns.
        ax: Where to draw. A new figure by default.
        time_unit: The parameters' unit of time, such as "week", for the axes.
        **style: Goes to `ax.plot`.

    Returns:
        The axes.

    Raises:
        InputError: If `sweep` is not a sweep.

    Example:
        >>> from pyrecover.plots import plot_profit
        >>> result = pr.sweep(pr.Params.example(), "return_rate", [0.2, 0.3])
        >>> plot_profit(result, time_unit="week").get_xlabel()
        'Return rate per week'
    """
    canvas.require_result("sweep", sweep, Sweep, "sweep")
    values, solutions = sweep.ascending()
    profits, ax = np.array([solution.profit for solution in solutions]), canvas.axes_or_new(ax)
    label = "Discount factor fixed (interest moves too)" if sweep.moves_interest else None
    ax.plot(values, profits, ".-", **{"label": label, "color": canvas.BLUE, **style})
    if doubtful := [index for index, solution in enumerate(solutions) if lacks_proof(solution)]:
        ax.plot(values[doubtful], profits[doubtful], "kx", label="Not certified")
    if peak := sweep.peak:
        ax.plot(*peak[:2], "k*", ms=11, label=f"Peak (best value tried: {peak.value:.6g})")
    if sweep.trend == "constant":
        # Without this room the axis would magnify rounding error.
        ax.update_datalim([(values[0], profits[0] * (1 + s * _FLAT_MARGIN)) for s in (-1, 1)])
    if 0 < _LOG_RATIO * values[0] <= values[-1] and np.median(values) < _CROWDED_PART * values[-1]:
        ticks = values[:: 1 + len(values) // _LOG_TICKS]
        ax.set(xscale="log", xticks=ticks, xticklabels=[f"{tick:.4g}" for tick in ticks])
        ax.minorticks_off()
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set(title="What the best rule earns", xlabel=_parameter_label(sweep, time_unit))
    ax.set_ylabel(profit_name(solutions[0].criterion, time_unit))
    canvas.legend_below(ax, columns=1)
    return ax


def plot_curves(
    sweep: Sweep, ax: Axes | None = None, *, curve: str = "threshold", time_unit: str | None = None
) -> Axes:
    """Draw one switching curve for each value of the parameter.

    Args:
        sweep: What `sweep` returns.
        ax: Where to draw. A new figure by default.
        curve: "threshold", "manufacture_below", "remanufacture_below" or "order_below".
        time_unit: The parameters' unit of time, such as "week", for the legend.

    Returns:
        The axes.

    Raises:
        InputError: If `sweep` is not a sweep, or its rules do not take that decision.

    Example:
        >>> from pyrecover.plots import plot_curves
        >>> ax = plot_curves(pr.sweep(pr.Params.example(), "price", [150, 200]))
        >>> [line.get_label() for line in ax.lines]
        ['150', '200']
    """
    canvas.require_result("sweep", sweep, Sweep, "sweep")
    decision = BY_CURVE[one_of("curve", curve, tuple(one.curve for one in decisions_of(sweep)))]
    drawn = [
        (value, caveats(solution), *curve_from_start(solution, decision))
        for value, solution in zip(*sweep.ascending(), strict=True)
        if decision in solution.problem.decisions
    ]
    last = max(_last_to_show(limits) for *_, limits in drawn)
    colours = colormaps["viridis"](np.linspace(0, _LIGHTEST, len(drawn)))
    named = np.linspace(0, len(drawn) - 1, _MOST_NAMED).round()
    ax, markers = canvas.axes_or_new(ax), cycle(_MARKERS)
    for index, (value, doubts, first, limits) in enumerate(drawn):
        shown = limits[: last + 1]
        stocks = first + np.arange(len(shown))
        [line] = ax.plot(stocks, shown, "--" if doubts else "-", color=colours[index])
        if index in named:
            remarks = ", ".join([*doubts, *_gaps(decision, shown)])
            line.set_label(f"{value:.6g} ({remarks})" if remarks else f"{value:.6g}")
            line.set(marker=next(markers), markersize=4, markevery=1 + int(last * _MARKER_GAP))
    ax.legend(title=_parameter_label(sweep, time_unit), fontsize="small", **canvas.BESIDE)
    _label_axes(ax, decision)
    return ax


def sweep_figure(sweep: Sweep, *, name: str | None = None, time_unit: str | None = None) -> Figure:
    """A new figure with the profit and every family of curves.

    Args:
        sweep: What `sweep` returns.
        name: The product, for the title.
        time_unit: The parameters' unit of time, such as "week", for the axes.

    Returns:
        The figure.

    Raises:
        InputError: If `sweep` is not a sweep.

    Example:
        >>> from pyrecover.plots import sweep_figure
        >>> figure = sweep_figure(pr.sweep(pr.Params.example(), "price", [150, 200]))
        >>> [ax.get_title() for ax in figure.axes]
        ['What the best rule earns', 'When to dispose']
    """
    canvas.require_result("sweep", sweep, Sweep, "sweep")
    decisions = decisions_of(sweep)
    rows = len(decisions) // 2 + 1
    figure = canvas.new_figure((_WIDTH, _ROW_HEIGHT * rows))
    plot_profit(sweep, figure.add_subplot(rows, 2, 1), time_unit=time_unit)
    for place, decision in enumerate(decisions, 2):
        ax = figure.add_subplot(rows, 2, place)
        plot_curves(sweep, ax, curve=decision.curve, time_unit=time_unit)
    figure.suptitle(name or "", parse_math=False)
    return figure


def _parameter_label(sweep: Sweep, time_unit: str | None) -> str:
    """The label of the parameter's axis, such as "Demand rate per week"."""
    return with_unit(sweep.name, time_unit).replace("_", " ").capitalize()


def _last_to_show(limits: Curve) -> int:
    """A little past the last place at which a curve changes."""
    known = np.nan_to_num(limits, nan=-1)
    return side_showing(np.flatnonzero(known[1:] != known[:-1]))


def _gaps(decision: Decision, limits: Curve) -> list[str]:
    """Why a curve, or a part of it, is not drawn."""
    reasons = (
        (np.isinf(limits), f"never {decision.from_curve}s"),
        (np.isnan(limits), "beyond the range"),
    )
    return [text if at.all() else f"{text} in the gap" for at, text in reasons if at.any()]


def _label_axes(ax: Axes, decision: Decision) -> None:
    verb = decision.no if decision == ACCEPTING else decision.phrases.verb
    ax.set_title(f"When to stop {decision.line}" if decision.line else f"When to {verb}")
    ax.set_xlabel((RETURNED_AXIS, SERVICEABLE_AXIS)[decision.stock])
    counted = ("serviceable units", "returns waiting")[decision.stock]
    ax.set_ylabel(f"{decision.from_curve.capitalize()} from ({counted})")
    canvas.count_in_units(ax)
