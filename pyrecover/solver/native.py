"""The C++ extension, or a message that says how to build it."""

from pyrecover.errors import MissingDependencyError

try:
    import pyrecover.solver._native as native
except ModuleNotFoundError as error:
    raise MissingDependencyError(
        "pyrecover's C++ extension is not built. In the checkout, run `make build` or "
        "`pip install -e .`. To use an installed copy, start Python in another folder."
    ) from error

__all__ = ["native"]
