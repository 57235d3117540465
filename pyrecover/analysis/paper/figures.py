"""Counterparts of the eleven figures in Kim (2007)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyrecover.analysis.paper.experiments import FAMILY_FIGURES, PROFIT_FIGURES, Experiments
from pyrecover.plots.canvas import BLUE, VERMILION
from pyrecover.plots.policy import plot_policy
from pyrecover.plots.sweep import in_words, plot_curves, plot_profit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def paper_figures(experiments: Experiments) -> "Iterator[tuple[int, Axes]]":
    """Each figure's number, and its axes on a new figure."""
    yield 1, plot_policy(experiments.reference.solution)
    for number, name in FAMILY_FIGURES.items():
        ax = plot_curves(experiments.families[name])
        ax.set_title(f"Disposal threshold by {in_words(name).lower()}")
        yield number, ax
    for number, name in PROFIT_FIGURES.items():
        fixed_beta, fixed_alpha = experiments.profits[name]
        ax = plot_profit(fixed_beta, color=BLUE)
        plot_profit(fixed_alpha, ax, color=VERMILION, marker="s", ls="--", label="Interest fixed")
        ax.set_title(f"Profit from empty stock by {in_words(name).lower()}")
        yield number, ax
