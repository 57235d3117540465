"""Remanufacture or dispose? The most profitable policy, with proved bounds.

Example:
    >>> import pyrecover as pr
    >>> round(pr.solve(pr.Params.example()).profit, 2)
    1991.37
"""

import sys

__version__ = "0.4.0"

# The public names stand in api.py, and all load when the first is used. So the command can start,
# and guard against Ctrl-C and a lack of memory, before NumPy loads.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from pyrecover.api import *  # noqa: F403
else:

    def __getattr__(name):
        from importlib import import_module
        from importlib.util import find_spec

        if name.isidentifier() and name[0] != "_" and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        if name[0:1] != "_" or name == "__all__":
            api = import_module(f"{__name__}.api")
            globals().update({key: getattr(api, key) for key in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return [*sys.modules[__name__].__all__, "__version__"]
