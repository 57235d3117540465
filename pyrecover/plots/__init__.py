"""Pictures. Each function draws on the `ax` that it is given, or on a new one, and returns it."""

from pyrecover.plots.canvas import save
from pyrecover.plots.policy import plot_policy, plot_value
from pyrecover.plots.sample_path import plot_sample_path

__all__ = ["plot_policy", "plot_sample_path", "plot_value", "save"]
