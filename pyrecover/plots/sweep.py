"""A sweep: the profit against the parameter, and the family of curves."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import LINES, Line
from pyrecover.model.problem import Floats
from pyrecover.plots.canvas import BLACK, PALETTE, axes_or_new, new_figure
from pyrecover.plots.policy import RETURNED_AXIS, SERVICEABLE_AXIS, count_in_units, side_showing
from pyrecover.solver.family import Family, caveats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Curve(NamedTuple):
    title: str
    xlabel: str
    ylabel: str
    #: What an infinite entry means.
    endless: str
    line: Line | None = None
    first: int = 0


_CURVES = {
    "threshold": _Curve(
        "When to dispose", SERVICEABLE_AXIS, "Dispose from (returns waiting)", "never disposes"
    ),
    **{
        name: _Curve(
            f"When to stop {line}",
            RETURNED_AXIS,
            "Idle from (serviceable units)",
            "never idles",
            line,
            first,
        )
        for name, line, first in (
            ("manufacture_below", LINES[0], 0),
            ("remanufacture_below", LINES[1], 1),
        )
    },
}
CURVES = tuple(_CURVES)

_MARKERS = "osD^vPX*"
_MOST_MARKED_POINTS = 40
_LOG_SPREAD = 30


def plot_profit(sweep: Family, ax: "Axes | None" = None, **style: Any) -> "Axes":
    """Draw the profit against the parameter, and mark its peak. `style` goes to `ax.plot`."""
    from matplotlib.ticker import LogLocator, StrMethodFormatter

    values, solutions = _checked(sweep).ascending()
    profits = np.array([solution.profit for solution in solutions])
    ax = axes_or_new(ax)
    usual: dict[str, Any] = {"marker": "o" if len(values) <= _MOST_MARKED_POINTS else "", "ms": 4}
    if sweep.moves_interest:
        usual["label"] = "Discount factor fixed (interest moves too)"
    ax.plot(values, profits, **usual | style)
    if (doubtful := np.array([not solution.certified for solution in solutions])).any():
        ax.plot(values[doubtful], profits[doubtful], "x", color=BLACK, label="Not certified")
    if peak := sweep.peak:
        label = f"Peak (best value tried: {peak.value:.6g})"
        ax.plot(peak.value, peak.profit, "*", color=BLACK, ms=11, label=label)
    if _is_geometric(values):
        ax.set_xscale("log")
        if values[-1] < 1000 * values[0]:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    if sweep.trend == "constant":
        # Or the axis would magnify rounding error.
        ax.update_datalim([(values[0], 0.99 * profits[0]), (values[0], 1.01 * profits[0])])
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.set(xlabel=in_words(sweep.name), ylabel=sweep.profit_label, title="What the best rule earns")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def plot_curves(sweep: Family, ax: "Axes | None" = None, *, curve: str = "threshold") -> "Axes":
    """Draw one curve for each value: "threshold", "manufacture_below" or "remanufacture_below"."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    values, solutions = _checked(sweep).ascending()
    kind = _CURVES[one_of("curve", curve, CURVES)]
    if kind.line and kind.line not in sweep[0].control:
        raise InputError(
            f"curve is {curve!r}, but that line never idles in this sweep. "
            f'Sweep with control=("{kind.line}",).'
        )
    ax = axes_or_new(ax)
    scale = (LogNorm if _is_geometric(values) else Normalize)(values[0], values[-1])
    shades, is_few = ScalarMappable(scale, "viridis"), len(values) < len(PALETTE)
    limits = [getattr(solution, curve)[kind.first :] for solution in solutions]
    last = max(side_showing(np.flatnonzero(one[1:] != one[:-1])) for one in limits)
    for index, (value, solution, limit) in enumerate(zip(values, solutions, limits, strict=True)):
        shown = limit[: last + 1]
        remarks = caveats(solution)
        if np.isinf(shown).any():
            remarks.append(kind.endless if np.isinf(shown).all() else f"{kind.endless} in the gap")
        style: dict[str, Any] = {"color": PALETTE[index] if is_few else shades.to_rgba(value)}
        if is_few:
            style |= {"marker": _MARKERS[index], "ms": 4, "markevery": 1 + last // 30}
        ax.plot(
            kind.first + np.arange(len(shown)),
            np.where(np.isinf(shown), np.nan, shown),
            ls="dashed" if caveats(solution) else "solid",
            lw=1.4,
            label=f"{value:.6g}" + (f" ({', '.join(remarks)})" if remarks else ""),
            **style,
        )
    if is_few:
        ax.legend(title=in_words(sweep.name), frameon=False)
    else:
        ax.figure.colorbar(shades, ax=ax, label=in_words(sweep.name))
        if remarks := sorted({remark for one in solutions for remark in caveats(one)}):
            key = ax.plot([], [], color=BLACK, ls="dashed", label=" or ".join(remarks).capitalize())
            ax.legend(handles=key, frameon=False)
    ax.set(xlabel=kind.xlabel, ylabel=kind.ylabel, title=kind.title)
    count_in_units(ax)
    return ax


def sweep_figure(sweep: Family) -> "Figure":
    """A new figure with the profit and every family of curves."""
    control = _checked(sweep)[0].control
    curves = [name for name, kind in _CURVES.items() if kind.line in (None, *control)]
    rows = len(curves) // 2 + 1
    figure = new_figure((11.0, 4.2 * rows))
    panels = [figure.add_subplot(rows, 2, place + 1) for place in range(len(curves) + 1)]
    plot_profit(sweep, panels[0], color=PALETTE[0])
    for curve, panel in zip(curves, panels[1:], strict=True):
        plot_curves(sweep, panel, curve=curve)
    return figure


def in_words(field: str) -> str:
    return field.replace("_", " ").capitalize()


def _checked(sweep: Family) -> Family:
    if not isinstance(sweep, Family):
        raise InputError(f"sweep is {sweep!r}. Give the result of sweep(params, name, values).")
    return sweep


def _is_geometric(values: Floats) -> bool:
    """Whether the values span a wide range, and lie more evenly on a logarithmic axis."""
    if not 0 < _LOG_SPREAD * values[0] <= values[-1]:
        return False
    return bool(np.median(values) < (np.sqrt(values[0] * values[-1]) + values[-1] / 2) / 2)
