"""Remanufacture or dispose? The most profitable policy, with proved bounds.

Example:
    >>> import pyrecover as pr
    >>> round(pr.solve(pr.Params.example()).profit, 2)
    1991.37
"""

import lazy_loader

__version__ = "0.4.0"

# The public names are listed in __init__.pyi. Each loads when it is first used, so that a program
# that only solves does not wait for the readers and the reports.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
