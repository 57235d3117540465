"""The public names. Each is also an attribute of `pyrecover`, which is how users reach it."""

from pyrecover.analysis.structure import Finding, Structure, check_structure
from pyrecover.analysis.sweep import Peak, Sweep, sweep
from pyrecover.catalogue.backtest.result import Backtest
from pyrecover.catalogue.backtest.run import backtest
from pyrecover.catalogue.planner.run import plan_catalogue
from pyrecover.catalogue.solved import CatalogueResults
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
from pyrecover.estimation.estimate import estimate
from pyrecover.estimation.estimates import Estimate, Estimates
from pyrecover.evaluation.compare import Comparison, Rival, compare
from pyrecover.evaluation.evaluate import Evaluation, evaluate
from pyrecover.evaluation.fill_rate import best_for_fill_rate
from pyrecover.evaluation.flows import Breakdown
from pyrecover.evaluation.hindsight import best_base_stock
from pyrecover.evaluation.lots import best_lot
from pyrecover.evaluation.replay import Replay, replay
from pyrecover.files.readers.log import Log, read_log
from pyrecover.files.stored import load, save
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import Params
from pyrecover.planning.plan import plan
from pyrecover.planning.result import Plan
from pyrecover.policies import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    Policy,
    ReorderPoint,
    ReturnCap,
    TotalCap,
)
from pyrecover.reports.report import report
from pyrecover.simulation.history import History
from pyrecover.simulation.path import SamplePath, sample_history, sample_path
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.simulate import Simulation, simulate
from pyrecover.solver.many import Solutions, solve_many
from pyrecover.solver.monitor import Progress
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = [
    "AcceptAll",
    "Backtest",
    "BaseStock",
    "Breakdown",
    "CatalogueResults",
    "Comparison",
    "ConvergenceWarning",
    "DisposeAll",
    "Estimate",
    "Estimates",
    "Evaluation",
    "Finding",
    "History",
    "InputError",
    "Log",
    "MissingDependencyError",
    "Params",
    "Peak",
    "Plan",
    "Policy",
    "Progress",
    "PyrecoverError",
    "PyrecoverWarning",
    "ReorderPoint",
    "Replay",
    "ReturnCap",
    "Rival",
    "SampleMean",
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
    "backtest",
    "best_base_stock",
    "best_for_fill_rate",
    "best_lot",
    "check_structure",
    "compare",
    "estimate",
    "evaluate",
    "load",
    "plan",
    "plan_catalogue",
    "read_log",
    "replay",
    "report",
    "sample_history",
    "sample_path",
    "save",
    "simulate",
    "solve",
    "solve_many",
    "sweep",
    "truncation_bounds",
]
