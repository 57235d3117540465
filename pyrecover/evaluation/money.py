"""An old import path, until nothing uses it."""

from pyrecover.evaluation.flows import Breakdown

__all__ = ["Breakdown"]
