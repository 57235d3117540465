"""SHIM."""

from pyrecover.simulation.system import require_history

__all__ = ["require_history"]
