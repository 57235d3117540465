"""The two stocks over time, in one simulated run or in a replay."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.evaluation.replay import Replay
from pyrecover.plots import canvas
from pyrecover.plots.canvas import BLACK, BLUE, GREEN, ORANGE, PURPLE, VERMILION
from pyrecover.simulation.history import periods
from pyrecover.simulation.path import SamplePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = (
    ("disposed", "x", BLACK, "Return disposed of"),
    ("lost", "v", VERMILION, "Sale lost"),
    ("ordered", "^", GREEN, "Order placed"),
    ("failed", "+", PURPLE, "Unit failed"),
)
# More marks of one kind than this would hide each other, so some are skipped evenly.
_MOST_MARKS = 2000
# The units of time that have one length in every calendar, and so can be drawn as dates.
_SECONDS = {"day": 86_400, "week": 7 * 86_400}


def plot_sample_path(
    path: SamplePath,
    ax: "Axes | None" = None,
    *,
    name: str | None = None,
    time_unit: str | None = None,
) -> "Axes":
    """Draw both stocks, and mark disposals, lost sales, outside orders and failed units.

    Args:
        path: What `sample_path` returns.
        ax: Where to draw. A new figure by default.
        name: The product, for the title.
        time_unit: The parameters' unit of time, such as "week", for the axis.

    Returns:
        The axes.

    Raises:
        InputError: If `path` is not a `SamplePath`.

    Example:
        >>> from pyrecover.plots import plot_sample_path
        >>> path = pr.sample_path(pr.Params.example(), pr.TotalCap(12))
        >>> plot_sample_path(path, time_unit="week").get_xlabel()
        'Time (weeks)'
    """
    canvas.require_result("path", path, SamplePath, "sample_path")
    ax = _draw(path, path.time, ax, time_unit)
    canvas.set_title(ax, f"One run under {path.policy}", name)
    return ax


def plot_replay(replay: Replay, ax: "Axes | None" = None, *, name: str | None = None) -> "Axes":
    """Draw both stocks through a replay, against dates if the log has them.

    Args:
        replay: What `replay` returns.
        ax: Where to draw. A new figure by default.
        name: The product, for the title. The log's SKU by default.

    Returns:
        The axes.

    Raises:
        InputError: If `replay` is not a `Replay`, or has more than ten million events.

    Example:
        >>> from pyrecover.plots import plot_replay
        >>> log = pr.History([6, 7, 9], [2, -1, 3], 10, sku="D-18")
        >>> print(plot_replay(pr.replay(pr.Params.example(), pr.TotalCap(12), log)).get_title())
        D-18: replay of TotalCap(12)
    """
    from matplotlib.dates import ConciseDateFormatter

    canvas.require_result("replay", replay, Replay, "replay")
    path, history = replay.path, replay.history
    if history.origin and history.time_unit in _SECONDS:
        elapsed = (path.time * _SECONDS[history.time_unit]).astype("timedelta64[s]")
        # Without its zone, so that the dates are those of the log.
        origin = np.datetime64(history.origin.strftime("%Y-%m-%dT%H:%M:%S"))
        ax = _draw(path, origin + elapsed, ax, None)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    else:
        ax = _draw(path, path.time, ax, history.time_unit)
    canvas.set_title(ax, f"Replay of {path.policy}", name or history.sku)
    return ax


def _draw(path: SamplePath, time: NDArray[Any], ax: "Axes | None", unit: str | None) -> "Axes":
    ax = canvas.axes_or_new(ax, size=(8.0, 4.4))
    ax.step(time, path.x1, where="post", color=BLUE, lw=1.2, label="Serviceable stock")
    ax.step(time, path.x2, where="post", color=ORANGE, lw=1.2, label="Returned stock")
    for event, marker, color, label in _MARKS:
        if len(at := np.flatnonzero(path.event == event)):
            at = at[:: 1 + len(at) // _MOST_MARKS]
            ax.plot(time[at], path.x1[at], marker, color=color, ms=4, ls="none", label=label)
    ax.set(xlabel=f"Time ({periods(unit)})" if unit else "Time", ylabel="Units", xmargin=0)
    canvas.count_in_units(ax, "y")
    canvas.legend_below(ax, columns=4)
    return ax
