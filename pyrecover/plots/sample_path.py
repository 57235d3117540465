"""The two stocks over time, in one simulated run."""

from typing import TYPE_CHECKING

from pyrecover.plots.canvas import BLACK, BLUE, ORANGE, VERMILION, axes_or_new
from pyrecover.simulation.path import SamplePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_sample_path(path: SamplePath, ax: "Axes | None" = None) -> "Axes":
    """Draw both stocks, and mark each disposal and each lost sale."""
    from matplotlib.ticker import MaxNLocator

    ax = axes_or_new(ax, size=(8.0, 4.0))
    ax.step(path.time, path.x1, where="post", color=BLUE, lw=1.2, label="Serviceable stock")
    ax.step(path.time, path.x2, where="post", color=ORANGE, lw=1.2, label="Returned stock")
    for event, marker, color, label in (
        ("disposed", "x", BLACK, "Return disposed of"),
        ("lost", "v", VERMILION, "Sale lost"),
    ):
        if (at := path.event == event).any():
            ax.plot(path.time[at], path.x1[at], marker, color=color, ms=4, ls="none", label=label)
    ax.set(xlabel="Time", ylabel="Units", xlim=(0, path.time[-1]))
    ax.set_title(f"One run under {path.policy}", pad=24)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=4, frameon=False)
    return ax
