"""The two engines that solve one box of states.

`paper` has kernels for the paper's four events alone, and is several times faster on them.
`layered` takes any table of events. Both have the same methods, which make the solvers for the
boxes of one problem and tell what those cost. `interface` has what they take and give.
"""

from typing import TypeAlias

from pyrecover.model.problem import Problem
from pyrecover.solver.engines.layered.engine import LayeredEngine
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.paper.engine import PaperEngine
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration

Engine: TypeAlias = PaperEngine | LayeredEngine
#: Policy iteration on one box. The search and the proof use the members that both classes have.
BoxSolver: TypeAlias = PolicyIteration | Iteration


def engine_for(problem: Problem) -> Engine:
    """The faster of the engines that can solve `problem`."""
    return LayeredEngine(problem) if problem.features else PaperEngine(problem)
