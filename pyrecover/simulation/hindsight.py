"""SHIM."""

from pyrecover.evaluation.hindsight import best_base_stock

__all__ = ["best_base_stock"]
