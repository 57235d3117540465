"""A sweep: the profit against the parameter, and the family of curves."""

from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import ACCEPTING, BY_CURVE, REMANUFACTURING, Decision
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Floats
from pyrecover.plots.canvas import BLACK, PALETTE, axes_or_new, count_in_units, new_figure
from pyrecover.plots.labels import caveats, in_words, lacks_proof, titled
from pyrecover.plots.policy import RETURNED_AXIS, SERVICEABLE_AXIS
from pyrecover.plots.view import side_showing
from pyrecover.policies.money import profit_name
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vPX*"
# With more markers than these, on the profit or on one curve, they would run into each other.
_MOST_MARKED_PROFITS, _MOST_MARKS_ON_A_CURVE = 40, 30
# Two ratios of the last value to the first. From the first, a logarithmic axis is considered.
# From the second, that axis has enough powers of ten to need no ticks between them.
_LOG_SPREAD, _WIDE_SPREAD = 30, 1000
# A constant profit is shown with this share of itself above and below.
_FLAT_MARGIN = 0.01
# In inches, for a figure with two panels in each row.
_WIDTH, _ROW_HEIGHT = 11.0, 4.2


@runtime_checkable
class SweepLike(Protocol):
    """The members of a `Sweep` that its pictures and tables use."""

    @property
    def name(self) -> str: ...
    @property
    def values(self) -> tuple[float, ...]: ...
    @property
    def solutions(self) -> tuple[Solution, ...]: ...
    @property
    def decisions(self) -> tuple[Decision, ...]: ...
    @property
    def moves_interest(self) -> bool: ...
    @property
    def trend(self) -> str: ...
    def ascending(self) -> tuple[Floats, list[Solution]]: ...


def curve_from_start(solution: Solution, decision: Decision) -> tuple[int, Curve]:
    """The first level of the other stock at which a curve has a meaning, and the curve from there.

    That level is 0, except that remanufacturing needs one return to work on.
    """
    first = int(decision == REMANUFACTURING)
    return first, getattr(solution, decision.curve)[first:]


def plot_profit(
    sweep: SweepLike,
    ax: "Axes | None" = None,
    *,
    name: str | None = None,
    time_unit: str | None = None,
    **style: Any,
) -> "Axes":
    """Draw the profit against the parameter, and mark its peak.

    Args:
        sweep: What `sweep` returns.
        ax: Where to draw. A new figure by default.
        name: The product, for the title.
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
    from matplotlib.ticker import LogLocator

    values, solutions = _checked(sweep).ascending()
    profits = np.array([solution.profit for solution in solutions])
    ax = axes_or_new(ax)
    usual: dict[str, Any] = {"marker": "o" if len(values) <= _MOST_MARKED_PROFITS else "", "ms": 4}
    if sweep.moves_interest:
        usual["label"] = "Discount factor fixed (interest moves too)"
    ax.plot(values, profits, **usual | style)
    doubtful = np.array([lacks_proof(solution) for solution in solutions])
    if doubtful.any():
        ax.plot(values[doubtful], profits[doubtful], "x", color=BLACK, label="Not certified")
    if sweep.trend == "peaks":
        best = values[profits.argmax()]
        words = f"Peak (best value tried: {best:.6g})"
        ax.plot(best, profits.max(), "*", color=BLACK, ms=11, label=words)
    if _is_geometric(values):
        ax.set_xscale("log")
        if values[-1] < _WIDE_SPREAD * values[0]:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
    elif FIELD_TABLE[sweep.name].is_whole:
        count_in_units(ax, axes="x")
    if sweep.trend == "constant":
        # Without this room the axis would magnify rounding error.
        ax.update_datalim([(values[0], profits[0] * (1 + s * _FLAT_MARGIN)) for s in (-1, 1)])
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set(
        xlabel=in_words(sweep.name, time_unit),
        ylabel=profit_name(solutions[0].criterion, time_unit),
    )
    ax.set_title(titled("What the best rule earns", name), parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def plot_curves(
    sweep: SweepLike,
    ax: "Axes | None" = None,
    *,
    curve: str = "threshold",
    name: str | None = None,
    time_unit: str | None = None,
) -> "Axes":
    """Draw one switching curve for each value of the parameter.

    Args:
        sweep: What `sweep` returns.
        ax: Where to draw. A new figure by default.
        curve: "threshold", "manufacture_below", "remanufacture_below" or "order_below".
        name: The product, for the title.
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
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    decision = _decision_of(curve, _checked(sweep))
    swept = in_words(sweep.name, time_unit)
    drawn = [
        (value, caveats(solution), *curve_from_start(solution, decision))
        for value, solution in zip(*sweep.ascending(), strict=True)
        if decision in solution.problem.decisions
    ]
    values = np.array([value for value, *_ in drawn])
    ax = axes_or_new(ax)
    scale = (LogNorm if _is_geometric(values) else Normalize)(values[0], values[-1])
    shades, is_few = ScalarMappable(scale, "viridis"), len(values) < len(PALETTE)
    last = max(side_showing(_changes(limits)) for *_, limits in drawn)
    for index, (value, doubts, first, limits) in enumerate(drawn):
        shown = limits[: last + 1]
        remarks = ", ".join([*doubts, *_gaps(decision, shown)])
        style: dict[str, Any] = {"color": PALETTE[index] if is_few else shades.to_rgba(value)}
        if is_few:
            every = 1 + last // _MOST_MARKS_ON_A_CURVE
            style |= {"marker": _MARKERS[index], "ms": 4, "markevery": every}
        ax.plot(
            first + np.arange(len(shown)),
            np.where(np.isinf(shown), np.nan, shown),
            ls="dashed" if doubts else "solid",
            lw=1.4,
            label=f"{value:.6g}" + (f" ({remarks})" if remarks else ""),
            **style,
        )
    if is_few:
        ax.legend(title=swept, frameon=False)
    else:
        ax.figure.colorbar(shades, ax=ax, label=swept)
        # Of so many curves, a legend names only the first and the last that need a remark.
        remarked = [line for line in ax.lines if "(" in str(line.get_label())]
        if remarked:
            ends = list(dict.fromkeys([remarked[0], remarked[-1]]))
            ax.legend(handles=ends, frameon=False, fontsize="small", loc="upper right")
            ax.margins(y=0.2)
    _label(ax, decision, name)
    if not any(np.isfinite(limits).any() for *_, limits in drawn):  # the legend says why
        ax.set(xticks=[], yticks=[])
    return ax


def sweep_figure(
    sweep: SweepLike, *, name: str | None = None, time_unit: str | None = None
) -> "Figure":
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
    decisions = _checked(sweep).decisions
    rows = len(decisions) // 2 + 1
    figure = new_figure((_WIDTH, _ROW_HEIGHT * rows))
    panels = [figure.add_subplot(rows, 2, place + 1) for place in range(len(decisions) + 1)]
    plot_profit(sweep, panels[0], time_unit=time_unit, color=PALETTE[0])
    for decision, panel in zip(decisions, panels[1:], strict=True):
        plot_curves(sweep, panel, curve=decision.curve, time_unit=time_unit)
    if name:
        figure.suptitle(titled(f"By {in_words(sweep.name).lower()}", name), parse_math=False)
    return figure


def _checked(sweep: SweepLike) -> SweepLike:
    if not isinstance(sweep, SweepLike):
        raise InputError(f"sweep is {sweep!r}. Give the result of sweep(params, name, values).")
    return sweep


def _decision_of(curve: str, sweep: SweepLike) -> Decision:
    decision = BY_CURVE[one_of("curve", curve, tuple(BY_CURVE))]
    if decision in sweep.decisions:
        return decision
    lacking = f"curve is {curve!r}, but the policies of this sweep do not take that decision."
    raise InputError(lacking, option=("control", decision.control) if decision.control else None)


def _changes(limits: Curve) -> np.ndarray[Any, np.dtype[np.intp]]:
    is_unknown = np.isnan(limits)
    return np.flatnonzero((limits[1:] != limits[:-1]) & ~(is_unknown[1:] & is_unknown[:-1]))


def _gaps(decision: Decision, limits: Curve) -> list[str]:
    """Why a curve, or a part of it, is not drawn."""
    reasons = (
        (np.isinf(limits), f"never {decision.from_curve}s"),
        (np.isnan(limits), "beyond the range"),
    )
    return [text if at.all() else f"{text} in the gap" for at, text in reasons if at.any()]


def _label(ax: "Axes", decision: Decision, name: str | None) -> None:
    verb = decision.no if decision == ACCEPTING else decision.phrases.verb
    title = f"When to stop {decision.line}" if decision.line else f"When to {verb}"
    across = (RETURNED_AXIS, SERVICEABLE_AXIS)[decision.stock]
    up = ("serviceable units", "returns waiting")[decision.stock]
    ylabel = f"{decision.from_curve.capitalize()} from ({up})"
    ax.set(xlabel=across, ylabel=ylabel)
    ax.set_title(titled(title, name), parse_math=False)
    count_in_units(ax)


def _is_geometric(values: Floats) -> bool:
    """Whether the values span a wide range, and lie more evenly on a logarithmic axis."""
    if not 0 < _LOG_SPREAD * values[0] <= values[-1]:
        return False
    # Evenly spaced, their median is about half the last. At equal ratios, it is the geometric mean.
    even, geometric = values[-1] / 2, np.sqrt(values[0] * values[-1])
    return bool(np.median(values) < (even + geometric) / 2)
