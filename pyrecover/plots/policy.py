"""One solution over the plane of the two stocks: its rule, or its value."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Actions, Box, Flags
from pyrecover.plots.canvas import BLACK, BLUE, ORANGE, SKY, VERMILION, axes_or_new
from pyrecover.solver.solution import Solution

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

SERVICEABLE_AXIS, RETURNED_AXIS = "Serviceable stock (units)", "Returns waiting (units)"

_SIZE = (6.4, 5.0)
_LEAST_SIDE, _MOST_RULED_SIDE = 8, 45
# One is much lighter than the other, so that they also differ in grey.
_ACCEPT_FILL, _DISPOSE_FILL = (SKY, 0.6), (ORANGE, 0.16)


def plot_policy(solution: Solution, ax: "Axes | None" = None, *, box: Box | None = None) -> "Axes":
    """Draw where returns are accepted, and where each controlled line stops. A cell is a state.

    `box` is the largest x1 and x2 to show. By default the picture ends just past the curves.
    """
    from matplotlib.colors import ListedColormap, to_rgba
    from matplotlib.patches import Patch

    actions = _actions_in_view(solution, box)
    ax = axes_or_new(ax, _SIZE)
    fills = [to_rgba(*_DISPOSE_FILL), to_rgba(*_ACCEPT_FILL)]
    accept = actions & ACCEPT > 0
    _draw_cells(ax, accept, cmap=ListedColormap(fills), vmin=0, vmax=1)
    if max(accept.shape) <= _MOST_RULED_SIDE:
        n1, n2 = accept.shape
        ax.vlines(np.arange(n1) + 0.5, -0.5, n2 - 0.5, colors="white", lw=0.6, zorder=1)
        ax.hlines(np.arange(n2) + 0.5, -0.5, n1 - 0.5, colors="white", lw=0.6, zorder=1)

    handles: list[Artist] = [
        Patch(facecolor=fills[1], label="Accept the return"),
        Patch(facecolor=fills[0], label="Dispose of it"),
    ]
    name = "Disposal threshold" if solution.is_threshold_policy else "Border (not a threshold)"
    handles += _draw_border(ax, accept, name, BLACK, "solid")
    for line, runs, colour, dashes in (
        ("manufacturing", actions & MANUFACTURE > 0, VERMILION, "dashed"),
        ("remanufacturing", _remanufactures(actions), BLUE, "dotted"),
    ):
        if line in solution.control:
            label = f"{line.capitalize()} runs left of this"
            handles += _draw_border(ax, runs, label, colour, dashes) or [
                Patch(fc="none", label=f"{line.capitalize()} {'runs' if runs.any() else 'idles'}")
            ]
    ax.set_title(_title("What to do with a return", solution))
    legend_below(ax, handles, columns=2 if solution.control else 3)
    return ax


def plot_value(solution: Solution, ax: "Axes | None" = None, *, box: Box | None = None) -> "Axes":
    """Draw the profit from each starting state, with the border between accepting and disposing.

    `box` is the largest x1 and x2 to show. By default the picture ends just past the curves.
    """
    actions = _actions_in_view(solution, box)
    n1, n2 = actions.shape
    values = solution.value[:n1, :n2]
    if values.shape != actions.shape:
        raise InputError(
            f"box is {box}, but the solution has values only up to {solution.box}. Give a "
            "smaller box, or solve with a larger truncation."
        )
    ax = axes_or_new(ax, _SIZE)
    image = _draw_cells(ax, values, cmap="cividis")
    is_discounted = solution.criterion == "discounted"
    label = "Discounted profit" if is_discounted else "Extra profit over starting empty"
    bar = ax.figure.colorbar(image, ax=ax, label=label, format="{x:,.10g}")
    if min(n1, n2) > 1 and values.min() < values.max():
        bar.add_lines(ax.contour(values.T, colors=BLACK, linewidths=0.4, linestyles="solid"))
    if border := _draw_border(ax, actions & ACCEPT > 0, "Accept or dispose", VERMILION, "solid"):
        legend_below(ax, border, columns=1)
    ax.set_title(_title("What each starting stock is worth", solution))
    return ax


def legend_below(ax: "Axes", handles: "list[Artist]", columns: int) -> None:
    """A legend under the axis label, where it hides no state."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.figure.figure, y=-34, units="points")
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
    )


def count_in_units(ax: "Axes") -> None:
    """Tick both axes at whole numbers."""
    from matplotlib.ticker import MaxNLocator

    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _actions_in_view(solution: Solution, box: Box | None) -> Actions:
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give the result of solve(params).")
    if box is not None:
        if np.shape(box) != (2,):
            raise InputError(f"box is {box!r}. Give the largest x1 and x2 to show, as (40, 30).")
        return solution.actions(*box)
    # A large box of the user's adds nothing to the picture but its own edge.
    rows, columns = solution.unbounded_rule.window.shape
    actions = solution.action_bits[:columns, :rows]
    layers = np.stack([actions & ACCEPT > 0, actions & MANUFACTURE > 0, _remanufactures(actions)])
    n1, n2 = (side_showing(np.diff(layers, axis=axis).nonzero()[axis]) for axis in (1, 2))
    return actions[: n1 + 1, : n2 + 1]


def side_showing(changes: NDArray[np.intp]) -> int:
    """A little more than the last of the stocks at which a rule changes."""
    last = int(changes.max(initial=0))
    return max(last + 3 + last // 8, _LEAST_SIDE)


def _remanufactures(actions: Actions) -> Flags:
    """Row 0, where there is nothing to decide, copies row 1 so that it draws no border."""
    runs: Flags = actions & REMANUFACTURE > 0
    runs[:, 0] = runs[:, min(1, runs.shape[1] - 1)]
    return runs


def _draw_cells(ax: "Axes", cells: Any, **style: Any) -> Any:
    ax.set(xlabel=SERVICEABLE_AXIS, ylabel=RETURNED_AXIS)
    count_in_units(ax)
    return ax.imshow(cells.T, origin="lower", aspect="auto", interpolation="nearest", **style)


def _draw_border(ax: "Axes", region: Flags, label: str, colour: str, dashes: str) -> "list[Artist]":
    """Outline a region of any shape along the edges of its cells. Returns its legend entry."""
    from matplotlib.lines import Line2D

    if region.all() or not region.any():
        return []
    # With a point just inside each corner of a cell, a contour turns square and does not cut it.
    x1, x2 = ((np.arange(n)[:, None] + [-0.499, 0.499]).ravel() for n in region.shape)
    corners = region.T.repeat(2, axis=0).repeat(2, axis=1)
    outline = ax.contour(x1, x2, corners, [0.5], colors=colour, linestyles=dashes, linewidths=2)
    outline.set_gid(label)
    return [Line2D([], [], color=colour, ls=dashes, lw=2, label=label)]


def _title(title: str, solution: Solution) -> str:
    remarks = ["average profit"] * (solution.criterion == "average")
    remarks += ["not certified"] * (not solution.certified)
    return f"{title} ({', '.join(remarks)})" if remarks else title
