"""Remanufacture or dispose? The most profitable rule, with proved bounds."""

from importlib import import_module
from typing import Any

from pyrecover.errors import (
    ConvergenceWarning,
    InputError,
    PyrecoverError,
    TruncationWarning,
)
from pyrecover.model.params import Params

__version__ = "0.1.0"

_HOME = {
    "save": "files.solution_file",
    "load": "files.solution_file",
    "solve": "solver.solve",
    "Solution": "solver.solution",
    "truncation_bounds": "model.marginals",
    "check_structure": "analysis.structure",
    "sweep": "analysis.sweep",
    "solve_many": "analysis.many",
    "evaluate": "analysis.evaluate",
    "compare": "analysis.compare",
    "simulate": "analysis.simulate",
    "sample_path": "analysis.simulation.path",
    **dict.fromkeys(
        ["AcceptAll", "DisposeAll", "ReturnCap", "TotalCap", "BaseStock"], "analysis.policies"
    ),
}
__all__ = ["ConvergenceWarning", "InputError", "Params", "PyrecoverError", "TruncationWarning"]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(name)
    return getattr(import_module(f"pyrecover.{_HOME[name]}"), name)
