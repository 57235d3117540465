"""The limits of a product that is bought with a fixed lead time. See docs/purchasing.md."""

from pyrecover.solver.purchasing.formulas import limits_by_formula
from pyrecover.solver.purchasing.solve import solve_fixed_lead_time

__all__ = ["limits_by_formula", "solve_fixed_lead_time"]
