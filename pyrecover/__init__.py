"""Remanufacture or dispose? The most profitable rule, with proved bounds."""

__version__ = "0.1.0"

from pyrecover.analysis.structure import check_structure
from pyrecover.analysis.sweep import sweep
from pyrecover.errors import ConvergenceWarning, InputError, PyrecoverError, TruncationWarning
from pyrecover.evaluation.compare import compare
from pyrecover.evaluation.evaluate import evaluate
from pyrecover.evaluation.policies import AcceptAll, BaseStock, DisposeAll, ReturnCap, TotalCap
from pyrecover.files.solution_file import load, save
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import Params
from pyrecover.simulation.path import sample_path
from pyrecover.simulation.simulate import simulate
from pyrecover.solver.many import solve_many
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = [
    "AcceptAll",
    "BaseStock",
    "ConvergenceWarning",
    "DisposeAll",
    "InputError",
    "Params",
    "PyrecoverError",
    "ReturnCap",
    "Solution",
    "TotalCap",
    "TruncationWarning",
    "check_structure",
    "compare",
    "evaluate",
    "load",
    "sample_path",
    "save",
    "simulate",
    "solve",
    "solve_many",
    "sweep",
    "truncation_bounds",
]
