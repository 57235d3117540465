"""The best rule of each family of simple rules.

Each family is searched with `best_limits`, from the limits that put the optimal policy into words.
That search keeps the form of a rule, so other forms are tried afterwards: with and without a cap,
a floor, or a limit on rebuilding.
"""

import math
from collections.abc import Callable, Collection, Iterator
from functools import cache

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.flows import DRIFT
from pyrecover.evaluation.unbounded import ROUGH, outcome_of
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.packs import choose_pack
from pyrecover.model.problem import Box
from pyrecover.policies import Limits, Policy, best_limits, rules
from pyrecover.simulation.pricing import SimulatedCosts
from pyrecover.solver.pricing import Chain
from pyrecover.solver.solution import Solution

# The best cap on the returns alone is seldom far from this many parcels.
_FIRST_RETURN_CAP = 2
# A search that ends near the edge of its box goes on in a larger one, at most this often.
_MOST_BOXES = 4
# The work that one search may take, though it may always make the second number of trials.
_WORK_OF_A_SEARCH, _FEWEST_TRIALS = 3e5, 20
# A move must gain the first share of the profit, and a further limit the second.
_LEAST_GAIN, _WORTH_A_LIMIT = 1e-9, 1e-6
# A search has a box this much larger than the range of its first rule, found to this accuracy.
_ROOM, _ACCURACY = 1.2, 1e-7
# Packs aim for this much work in a trial, and leave at least this many levels of the shelf.
_WORK_OF_A_TRIAL, _FEWEST_PACKS = 2e4, 30
# Without interest, a unit that spills over an edge is held while this many boxes are sold.
_BOXES_HELD = 20
# Simulated profits cannot tell apart limits that differ by less than one part in this many.
_STEPS_IN_A_LEVEL = 100


class FamilySearch:
    """Finds the best rule of each family that applies to a solution's problem."""

    def __init__(self, solution: Solution) -> None:
        self._problem, self._params = solution.problem, solution.params
        self._words, self._usual = solution.worded_rule, solution.operating_range
        self._optimum = solution.profit * (self._problem.alpha or 1)
        self._scale = self._problem.gain_scale(self._optimum)
        #: The units in which limits move. Stock is counted in packs of this size.
        self.step = 1 if self._params.has_fixed_lead_time else self._pack(solution.pack)

    def best_rules(self) -> list[Policy]:
        """One rule for each family, from the simplest family to the richest."""
        p, found, cap = self._params, [], None
        lines = [self._with_a_number(item) for item in self._words.limits if item.decision.line]
        if not p.has_fixed_lead_time:
            queue = self._best(Limits(ACCEPTING, own=round(_FIRST_RETURN_CAP * p.return_batch)))
            # Where the optimum idles a line, a rule without that choice must dispose instead.
            levels = [max(limits.numbers, default=0) for limits in (self._cap(), *lines)]
            first_cap = min(filter(None, [*levels, sum(self._usual) + 1]))
            cap = self._best(Limits(ACCEPTING, total=first_cap)).limits[0].total
            found += [rules.DisposeAll(), rules.AcceptAll()]
            found += [rules.ReturnCap(queue.limits[0].own), rules.TotalCap(cap)]
        if self._problem.lines and (p.manufacturing_rate or not p.has_fixed_lead_time):
            best = self._best(self._cap(), *lines) if lines else rules.TotalCap(cap)
            cap = best.limits[0].total
            found.append(_base_stock(best, cap) or self._never_idle(cap))
        if ordering := self._words.limits_of(ORDERING):
            best = self._best(self._cap(), self._with_a_number(ordering), *lines)
            (point, floor), cap = _level_and_floor(best, ORDERING), best.limits[0].total
            up_to = max(point, floor) + best.order_margin if best.order_margin else None
            idling = _base_stock(best, None)
            found.append(rules.ReorderPoint(point, cap, floor=floor, lines=idling, up_to=up_to))
        return found

    def _pack(self, least: int) -> int:
        """A pack that makes the search quick, but adds nothing to the variance of demand."""
        p, box = self._params, self._usual
        largest = int(min(2 * p.demand_batch - 1, box[0] / _FEWEST_PACKS))
        return choose_pack(
            lambda n: Chain(p, self._problem.alpha, n).work(box),
            _WORK_OF_A_TRIAL,
            least=least,
            largest=largest,
        )

    def _cap(self) -> Limits:
        """The words' limit on keeping, as a cap on the total, if the usual stocks meet it."""
        _, total, own = self._words.limits_of(ACCEPTING) or Limits(ACCEPTING)
        if total is None and own is not None:
            total = own and own + self._usual[0] // 2
        return Limits(ACCEPTING, total if total is None or total <= sum(self._usual) else None)

    def _with_a_number(self, limits: Limits) -> Limits:
        """A simple rule has no way to say "always make" or "always order"."""
        if limits.numbers or limits.decision == REMANUFACTURING:
            return limits
        return limits._replace(total=sum(self._usual) + 1)

    def _in_whole_steps(self, limits: Limits) -> Limits:
        """Rounds up, as counting in packs does."""
        total, own = (n and self.step * math.ceil(n / self.step) for n in limits[1:])
        return Limits(limits.decision, total, own)

    def _best(self, *limits: Limits) -> Policy:
        """The best policy near these limits. The first of them are those of keeping returns."""
        if self._params.has_fixed_lead_time:
            return self._best_by_simulation(Policy(limits, order_size=self._words.order_size))
        stable = best = Policy(tuple(map(self._in_whole_steps, limits)))
        box, effort = (0, 0), ROUGH._replace(accuracy=_ACCURACY, pack=self.step)
        solved = None  # Similar rules need similar boxes, so each starts from the last one's.
        for _ in range(_MOST_BOXES):
            try:
                outcome = outcome_of(self._params, best, self._problem.alpha, effort, solved)
            except (TooLargeError, SolverError):
                return stable
            if outcome.gain is None and best != stable:
                return stable
            solved, (n1, n2) = outcome.box, outcome.in_use
            if n1 < box[0] and n2 < box[1]:
                break
            box = math.ceil(_ROOM * n1) + 2 * self.step, math.ceil(_ROOM * n2) + 2 * self.step
            drifts = outcome.gain is None or max(outcome.spills) > DRIFT
            stable, best = best, self._best_on_box(best, box, drifts)
            if best == stable:
                break
        return best

    def _best_by_simulation(self, start: Policy) -> Policy:
        """It keeps the form of `start`, since a short run seldom shows what a floor is for."""
        costs, (level, _) = SimulatedCosts(self._params), self._words.min_max or (0, 0)
        step = max(level // _STEPS_IN_A_LEVEL, 1)
        best, _ = best_limits(start, lambda x: -costs(x), self._params, step=step, first_move=0)
        return best

    def _best_on_box(self, start: Policy, box: Box, drifts: bool) -> Policy:
        alpha = self._problem.alpha
        never_buys = self._params.is_bought and not start.decides_orders
        params = self._params.without_purchase() if never_buys else self._params
        chain, held = Chain(params, alpha, self.step), 0.0
        if drifts:  # The units that spill over the edge are then never sold.
            held = 1 / alpha if alpha else _BOXES_HELD * sum(box) / self._params.demand_rate
        trials = max(int(_WORK_OF_A_SEARCH / chain.work(box)), _FEWEST_TRIALS)
        return self._search(start, lambda rule: chain.gain(rule, box, held), trials)

    def _search(self, start: Policy, price: Callable[[Policy], float], trials: int) -> Policy:
        """The best limits, in the form of `start` or in a similar form."""
        price = cache(price)

        def climb(rule: Policy, first_move: float, fixed: Collection[Decision] = ()) -> Policy:
            return best_limits(
                rule,
                price,
                self._params,
                step=self.step,
                first_move=first_move,
                most_trials=trials - price.cache_info().currsize,
                least_gain=_LEAST_GAIN * self._scale,
                enough=self._optimum - _LEAST_GAIN * self._scale,
                fixed=fixed,
            )[0]

        best = climb(start, 1 / 4 if len(start.limits) == 1 else 1 / 20)
        if len(start.limits) == 1:
            return best
        worth_a_limit, before = _WORTH_A_LIMIT * self._scale, None
        while best != before:
            before = best
            for changed in self._other_forms(before):
                other = best.with_limits(self._in_whole_steps(changed))
                # A form is worth a search if it has an effect, and starts near the optimum.
                effect, loss = abs(price(other) - price(best)), self._optimum - price(best)
                if worth_a_limit < effect < 3 * loss:
                    unchanged = [d for d, *_ in best.limits if d != changed.decision]
                    other = climb(other, 1 / 4, unchanged)
                extra_limits = _count_numbers(other) - _count_numbers(best)
                if price(other) - price(best) > worth_a_limit * (extra_limits or 1):
                    best = climb(other, 0.0)
        return best

    def _other_forms(self, rule: Policy) -> Iterator[Limits]:
        """For each decision, the limits that differ from the rule's by one limit more or less."""
        for decision, total, own in rule.limits:
            forms: list[tuple[int | None, int | None]]
            if decision == ACCEPTING:
                forms = [(None if total else sum(self._usual) // 2 + 1, None), (0, None)]
            elif decision == REMANUFACTURING:
                forms = [(None, None if own else max(rule.min_max or (1,)))]
            elif total and own:
                forms = [(total, None), (None, own)]
            elif total:
                forms = [(total, total // 2 or None), (None, total - 1), (None, total)]
            else:
                forms = [((own or 0) + 1, own or None), (own or 1, None)]
            yield from (Limits(decision, *form) for form in forms if form != (total, own))

    def _never_idle(self, cap: int | None) -> Policy:
        """A `BaseStock` whose lines do not idle in practice."""
        if "manufacturing" in self._problem.lines:  # That line then has no rate.
            return rules.BaseStock(0, cap)
        return rules.BaseStock(10 * (sum(self._usual) + 1), cap, control="remanufacturing")


def _base_stock(rule: Policy, cap: int | None) -> Policy | None:
    """The lines' limits as a `BaseStock` with as few arguments as it takes. None if none idles."""
    level, floor = _level_and_floor(rule, MANUFACTURING)
    _, _, rebuild_below = rule.limits_of(REMANUFACTURING) or Limits(REMANUFACTURING)
    if rebuild_below is None:
        return rules.BaseStock(level, cap, floor=floor) if rule.limits_of(MANUFACTURING) else None
    if rule.limits_of(MANUFACTURING) is None:
        return rules.BaseStock(rebuild_below, cap, control="remanufacturing")
    own_level = None if rebuild_below == level else rebuild_below
    return rules.BaseStock(level, cap, control="both", floor=floor, remanufacturing_level=own_level)


def _level_and_floor(rule: Policy, decision: Decision) -> tuple[int, int]:
    _, total, own = rule.limits_of(decision) or Limits(decision)
    return total or 0, own or 0


def _count_numbers(rule: Policy) -> int:
    return sum(len(limits.numbers) for limits in rule.limits)
