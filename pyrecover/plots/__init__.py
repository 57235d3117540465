"""Pictures. Each `plot_` function draws on the given `ax`, or on a new one, and returns it."""

from pyrecover.plots.canvas import save
from pyrecover.plots.plan import plot_plan
from pyrecover.plots.policy import plot_policy, plot_value
from pyrecover.plots.sample_path import plot_replay, plot_sample_path
from pyrecover.plots.sweep import plot_curves, plot_profit, sweep_figure

__all__ = [
    "plot_curves",
    "plot_plan",
    "plot_policy",
    "plot_profit",
    "plot_replay",
    "plot_sample_path",
    "plot_value",
    "save",
    "sweep_figure",
]
