"""The best member of each family of simple rules."""

import math

from pyrecover.evaluation.exact.moves import walk_of
from pyrecover.evaluation.exact.unbounded import POWER_OF_THE_PACK, largest_pack
from pyrecover.evaluation.policies import Policy
from pyrecover.evaluation.simple_rules.families import Family
from pyrecover.evaluation.simple_rules.search import MOST_WORK, SMALL, WORTH_A_UNIT, Search
from pyrecover.evaluation.simple_rules.starts import Starts
from pyrecover.evaluation.simple_rules.trials import EXACTLY, Earned, Precision, Trials
from pyrecover.solver.solution import Solution

# Large rules with several limits are screened to this accuracy, and the winner is then checked.
_SCREENING = 1e-5
# A plant whose operating range has more states than this is searched in packs, to that accuracy,
# as long as its serviceable stock ranges over so many packs.
_STATES_TO_SEARCH, _IN_PACKS, _FEWEST_PACKS = 6_000, 1e-4, 25
# About how many rules it takes to move limits from whole packs to single units.
_TRIALS_TO_POLISH = 40


class Tuner:
    """Searches the families. The solution only suggests where to begin."""

    def __init__(self, solution: Solution) -> None:
        self.problem = problem = solution.problem
        self.trials = Trials(problem)
        self.starts = Starts(solution)
        self.resolution = WORTH_A_UNIT * self.trials.turnover
        #: How a rule's final profit is found: in the packs of the optimum that it is set beside.
        self.final = EXACTLY if solution.pack == 1 else Precision(solution.pack, _IN_PACKS)
        #: By family, the pack that its limits are multiples of, if that is not 1.
        self.packs: dict[str, int] = {}

        n1, n2 = (length - 1 for length in solution.time_shares.shape)
        self._states = (n1 + 1) * (n2 + 1) * walk_of(problem.params).layers
        wanted = math.ceil((self._states / _STATES_TO_SEARCH) ** (1 / POWER_OF_THE_PACK))
        allowed = min(n1 // _FEWEST_PACKS, largest_pack(problem.params))
        self._pack = solution.pack * max(1, int(min(wanted, allowed)) // solution.pack)

    def earned(self, policy: Policy) -> Earned:
        return self.trials.earned(policy, self.final)

    def best(self, family: Family, to_beat: float = -math.inf) -> Earned:
        """The family's best rule. If that earns less than `to_beat`, it is found only roughly."""
        pack = self._pack
        is_costly = len(family.limits) > 1 or walk_of(self.problem.params).layers > 1
        in_units = Precision(1, _SCREENING) if is_costly and self._states > SMALL else EXACTLY
        precision = Precision(pack, _IN_PACKS) if pack > 1 else in_units
        search = Search(self.trials, family, precision, to_beat, self.starts.largest_total)
        search.run(self.starts.of(family, pack))
        if search.is_hopeless:
            return search.best

        best = self.trials.earned(search.best.policy, self.final, search.box)
        if pack > 1 and best.settled:
            if best.settled.pack == 1 and best.settled.work * _TRIALS_TO_POLISH < MOST_WORK:
                start = tuple(limit and limit * pack for limit in search.limits)
                search = Search(self.trials, family, in_units, to_beat, self.starts.largest_total)
                search.run(start, is_close=True)
                best = self.trials.earned(search.best.policy, self.final, search.box)
            else:
                self.packs[family.name] = pack
        return best._replace(note=search.cut_short or best.note)
