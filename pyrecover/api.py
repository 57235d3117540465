"""The public names. Each is also an attribute of `pyrecover`, which is how users reach it."""

from pyrecover.analysis.structure import Finding, Structure, check_structure
from pyrecover.analysis.sweep import Peak, Sweep, sweep
from pyrecover.errors import (
    ConvergenceWarning,
    InputError,
    MissingDependencyError,
    PyrecoverError,
    PyrecoverWarning,
    SolverError,
    TooLargeError,
    TruncationWarning,
)
from pyrecover.evaluation.compare import Comparison, Rival, compare
from pyrecover.evaluation.evaluate import Evaluation, evaluate
from pyrecover.evaluation.money import Breakdown
from pyrecover.evaluation.policies import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    Policy,
    ReorderPoint,
    ReturnCap,
    TotalCap,
)
from pyrecover.files.solution_file import load, save
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import Params
from pyrecover.simulation.path import SamplePath, sample_path
from pyrecover.simulation.simulate import Simulation, simulate
from pyrecover.solver.many import Solutions, solve_many
from pyrecover.solver.monitor import Progress
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = [
    "AcceptAll",
    "BaseStock",
    "Breakdown",
    "Comparison",
    "ConvergenceWarning",
    "DisposeAll",
    "Evaluation",
    "Finding",
    "InputError",
    "MissingDependencyError",
    "Params",
    "Peak",
    "Policy",
    "Progress",
    "PyrecoverError",
    "PyrecoverWarning",
    "ReorderPoint",
    "ReturnCap",
    "Rival",
    "SamplePath",
    "Simulation",
    "Solution",
    "Solutions",
    "SolverError",
    "Structure",
    "Sweep",
    "TooLargeError",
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
