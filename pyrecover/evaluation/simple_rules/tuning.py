"""The best member of each family of simple rules."""

import math

from pyrecover.evaluation.exact.moves import walk_of
from pyrecover.evaluation.exact.occupancy import ROUGH
from pyrecover.evaluation.policies import Policy
from pyrecover.evaluation.simple_rules.families import Family
from pyrecover.evaluation.simple_rules.search import WORTH_A_UNIT, Search
from pyrecover.evaluation.simple_rules.starts import Starts
from pyrecover.evaluation.simple_rules.trials import EXACTLY, Earned, Precision, Trials
from pyrecover.model.problem import Box
from pyrecover.solver.solution import Solution

# If the operating range has more states than this, rules with several limits are screened to that
# accuracy, and only the winner is evaluated exactly.
_STATES_TO_SCREEN, _SCREENING = 1_000, 1e-5
# A plant whose operating range has more states than this is searched in packs, to that accuracy,
# as long as its serviceable stock ranges over so many packs.
_STATES_TO_SEARCH, _IN_PACKS, _FEWEST_PACKS = 3_000, 1e-3, 20
# Its limits are then moved to single units if one rule takes no more than this many states.
_STATES_TO_POLISH = 20_000
# Packs may change another family's profit by this many times as much as a winner's so far.
_DOUBT_OF_PACKS = 2


class Tuner:
    """Searches the families. The solution only suggests where to begin."""

    def __init__(self, solution: Solution) -> None:
        self.problem = problem = solution.problem
        self.trials = Trials(problem)
        self.starts = Starts(solution)
        self.resolution = WORTH_A_UNIT * self.trials.turnover
        #: How a rule's final profit is found: in the packs of the optimum that it is set beside.
        self.final = EXACTLY if solution.pack == 1 else Precision(solution.pack, ROUGH)
        #: By family, the pack that its limits are multiples of, if that is not 1.
        self.packs: dict[str, int] = {}

        n1, n2 = solution.operating_range
        if solution.pack == 1:  # stock that grows without end adds to the range, not to the work
            n1, n2 = (length - 1 for length in solution.time_shares.shape)
        self._states = (n1 + 1) * (n2 + 1) * walk_of(problem.params).layers
        wanted = math.sqrt(self._states / _STATES_TO_SEARCH)
        # A larger pack than this would make demand more erratic, and so the limits too high.
        allowed = min(n1 // _FEWEST_PACKS, 2 * problem.params.demand_batch - 1)
        multiple = min(math.ceil(wanted / solution.pack), int(allowed // solution.pack))
        self._pack = solution.pack * max(multiple, 1)
        #: The most that the search's packs have changed a winner's profit.
        self._pack_error = 0.0

    def earned(self, policy: Policy, like: Box | None = None) -> Earned:
        """The final figures. `like` is the box of a search that the rule has won."""
        earned = self.trials.earned(policy, self.final, like, has_won=like is not None)
        # A comparison in packs says so once, and not for every rule.
        return earned._replace(note=None) if self.final.pack and earned.settled else earned

    def best(self, family: Family, to_beat: float = -math.inf) -> Earned:
        """The family's best rule. If that earns less than `to_beat`, it is found only roughly."""
        pack = self._pack
        is_costly = len(family.limits) > 1 or walk_of(self.problem.params).layers > 1
        in_units = (
            Precision(1, _SCREENING) if is_costly and self._states > _STATES_TO_SCREEN else EXACTLY
        )
        precision = Precision(pack, _IN_PACKS) if pack > 1 else in_units
        in_reach = to_beat - _DOUBT_OF_PACKS * self._pack_error
        search = Search(self.trials, family, precision, in_reach, self.starts.largest_total)
        search.run(search.likeliest(self.starts.of(family, pack), self.starts.box))
        if search.is_hopeless:
            return search.best

        best = self.earned(search.best.policy, search.box)
        if pack > 1 and best.settled:
            self._pack_error = max(self._pack_error, abs(best.height - search.best.height))
            if best.settled.pack == 1 and best.settled.work <= _STATES_TO_POLISH:
                start = tuple(limit and limit * pack for limit in search.limits)
                search = Search(self.trials, family, in_units, to_beat, self.starts.largest_total)
                search.run(start, is_close=True)
                best = self.earned(search.best.policy, search.box)
            else:
                self.packs[family.name] = pack
        return best._replace(note=search.cut_short or best.note)
