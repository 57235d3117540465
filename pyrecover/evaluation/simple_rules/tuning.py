"""The best member of each family of simple rules."""

import math

from pyrecover.evaluation.exact.occupancy import ROUGH
from pyrecover.evaluation.simple_rules import effort
from pyrecover.evaluation.simple_rules.families import RuleFamily
from pyrecover.evaluation.simple_rules.search import RuleSearch
from pyrecover.evaluation.simple_rules.starts import Starts
from pyrecover.evaluation.simple_rules.trials import EXACTLY, Earned, Precision, Trials
from pyrecover.policies.convert import Policy
from pyrecover.solver.pricing import coarser_pack
from pyrecover.solver.solution import Solution


class Tuner:
    """Searches the families. The solution only suggests where to begin."""

    def __init__(self, solution: Solution) -> None:
        problem, pack = solution.problem, solution.pack
        self._trials = trials = Trials(problem)
        self.starts = Starts(solution)
        self.resolution = effort.LEAST_GAIN * trials.turnover
        #: The largest step, in units, that a winner's limits are multiples of.
        self.step = 1
        #: A final profit is counted as that of the optimum is, so that the two can be compared.
        self._final = EXACTLY if pack == 1 else Precision(pack, ROUGH)

        self._layers = trials.pricer(1).shape((0, 0))[0]
        self._states = math.prod(self.starts.box) * self._layers
        # A larger pack than this would make demand more erratic, and so the limits too high.
        largest = 2 * problem.params.demand_batch - 1
        self._pack = coarser_pack(
            problem, self.starts.box, pack, effort.STATES_TO_SEARCH_IN_UNITS, largest
        )

    def earned(self, policy: Policy, won: RuleSearch | None = None) -> Earned:
        """The final figures. A rule that has `won` a search may take more work."""
        like, most = (won.box, effort.MOST_STATES_FOR_A_WINNER) if won and won.box else (None, None)
        earned = self._trials.earned(policy, self._final, like, most_states=most)
        # A comparison that is approximate says so once, and not for every rule.
        return earned._replace(note=None) if self._final.pack and earned.settled else earned

    def best(self, family: RuleFamily) -> Earned:
        """The family's best rule."""
        pack, starts = self._pack, self.starts
        is_costly = len(family.limits) > 1 or self._layers > 1
        is_rough = is_costly and self._states > effort.STATES_TO_SEARCH_EXACTLY
        in_units = Precision(1, effort.ROUGH_ACCURACY) if is_rough else EXACTLY
        precision = Precision(pack, effort.ACCURACY_IN_PACKS) if pack > 1 else in_units
        search = RuleSearch(self._trials, family, precision, starts.largest_total)
        search.run(search.best_start(starts.of(family, pack), starts.box))
        best = self.earned(search.best.policy, search)
        if pack > 1 and best.settled:
            if best.settled.pack == 1 and best.settled.work <= effort.STATES_TO_REFINE:
                start = tuple(limit and limit * pack for limit in search.limits)
                search = RuleSearch(self._trials, family, in_units, starts.largest_total)
                search.run(start, restarts=False)
                best = self.earned(search.best.policy, search)
            else:
                self.step = pack
        return best._replace(note=search.cut_short or best.note)
