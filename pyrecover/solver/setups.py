"""The choice of an engine. It is made here, once, and nothing further on asks which it was."""

from pyrecover.model.problem import Problem
from pyrecover.solver.engines.layered.engine import LayeredEngine
from pyrecover.solver.engines.paper.engine import PaperEngine
from pyrecover.solver.search import tuning
from pyrecover.solver.search.by_formula import FormulaSizing
from pyrecover.solver.search.by_tails import TailSizing
from pyrecover.solver.search.search import Setup

PAPER = Setup(PaperEngine, FormulaSizing, tuning.PAPER)
LAYERED = Setup(LayeredEngine, TailSizing, tuning.LAYERED)


def setup_for(problem: Problem) -> Setup:
    """The paper's kernels are several times faster, but know only its four events."""
    return LAYERED if problem.features else PAPER
