"""An old import path, until nothing uses it."""

from pyrecover.policies.rules import min_max_rule

__all__ = ["min_max_rule"]
