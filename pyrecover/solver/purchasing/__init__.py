"""The limits of a product that is bought with a fixed lead time. See docs/purchasing.md."""

from pyrecover.solver.purchasing.formulas import limits_by_formula

__all__ = ["limits_by_formula"]
