"""Counterparts of the eleven figures in Kim (2007)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyrecover.analysis.paper.experiments import FAMILY_FIGURES, PROFIT_FIGURES, Experiments
from pyrecover.plots.canvas import BLUE, VERMILION, titled
from pyrecover.plots.policy import plot_policy
from pyrecover.plots.sweep import in_words, plot_curves, plot_profit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def paper_figures(
    experiments: Experiments, name: str | None = None, time_unit: str | None = None
) -> "Iterator[tuple[int, Axes]]":
    """Each figure's number, and its axes on a new figure. `name` is the product's."""
    yield 1, plot_policy(experiments.reference.solution, name=name)
    for number, field in FAMILY_FIGURES.items():
        ax = plot_curves(experiments.families[field], time_unit=time_unit)
        ax.set_title(titled(f"Disposal threshold by {in_words(field).lower()}", name))
        yield number, ax
    for number, field in PROFIT_FIGURES.items():
        fixed_beta, fixed_alpha = experiments.profits[field]
        ax = plot_profit(fixed_beta, color=BLUE)
        other = {"color": VERMILION, "marker": "s", "ls": "--", "label": "Interest fixed"}
        plot_profit(fixed_alpha, ax, name=name, time_unit=time_unit, **other)
        ax.set_title(titled(f"Profit from empty stock by {in_words(field).lower()}", name))
        yield number, ax
