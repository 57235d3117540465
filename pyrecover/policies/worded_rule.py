"""Old import paths, until nothing uses them."""

from pyrecover.policies.limits import PLACES, Limits, count
from pyrecover.policies.policy import Policy as WordedRule

__all__ = ["PLACES", "Limits", "WordedRule", "count"]
