"""Old import paths, until nothing uses them."""

from pyrecover.policies.core import Policy as WordedRule
from pyrecover.policies.limits import PLACES, Limits, count

__all__ = ["PLACES", "Limits", "WordedRule", "count"]
