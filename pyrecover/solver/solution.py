"""`Solution`: what `solve` returns.

A solution never changes. It stores what the solver found, and derives its arrays, curves and words
from that when they are first read. For states beyond those that were solved, `decide`, `actions`
and `policy_for` make one further solve, and leave the solution as it was.
"""

import html
import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pyrecover.errors import InputError, PyrecoverWarning, TruncationWarning
from pyrecover.model import decisions
from pyrecover.model.checks import one_of, whole_number
from pyrecover.model.decisions import ACCEPT, BY_CURVE, DECISIONS, Control, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.marginals import Marginals
from pyrecover.model.packs import Occupancy, actions_in_units, values_in_units
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Criterion, Flags, Floats, Problem
from pyrecover.policies import LARGEST_STOCK, Policy, Stocks, Table
from pyrecover.policies.money import control_sentences, profit_sentence
from pyrecover.policies.sentences import describe, unused_terms
from pyrecover.runtime.machine import require_memory
from pyrecover.solver import further, pricing
from pyrecover.solver.engines.interface import Start
from pyrecover.solver.options import Options
from pyrecover.solver.search.goal import USUAL_WORK
from pyrecover.solver.switching import Curve, level_stretches, written
from pyrecover.solver.window import GivenPolicy, Window
from pyrecover.text import tables

# The arrays of a solution in packs are cut to this many states, over all stages.
_MOST_STATES = 2_000_000
# To fit that, the share of time that they leave out is doubled, starting from this.
_FIRST_SHARE_LEFT_OUT = 1e-6


def _array(decision: Decision) -> "cached_property[Flags]":
    def flags(self: "Solution") -> Flags:
        yes: Flags = self.action_bits & decision.bit != 0
        yes[:, 0] &= decision != decisions.REMANUFACTURING  # The line has nothing to work on.
        return yes

    flags.__doc__ = f'By [x1, x2], where the policy says "{decision.yes}" of {decision.subject}.'
    return cached_property(flags)


def _curve(decision: Decision) -> "cached_property[Curve]":
    def curve(self: "Solution") -> Curve:
        return self.curve(decision, np.arange(self.box[1 - decision.stock] + 1))

    along, by = ("x1", "x2") if decision.stock == 0 else ("x2", "x1")
    curve.__doc__ = f'By {by}, the first {along} that says "{decision.from_curve}".'
    return cached_property(curve)


def _needs_stages(what: str) -> InputError:
    text = f"A product with a fixed lead time has no {what}. With {{option}} it has."
    return InputError(text, option=("lead_time_stages", 1))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The most profitable policy, and what it earns. `solve` and `load` make one.

    Arrays are indexed [x1, x2], and count single units. A curve is an array of integers. It has
    floats instead if an entry is infinite, which means never, or NaN, which means beyond the
    solved states.

    Attributes:
        profit: J(0, 0), or the profit per unit of time. For a box of your own, that box's figure.
        profit_bounds: The lower and the upper bound on the best profit of the unbounded problem.
        certified: Whether the bounds hold `profit`, and are within the tolerance of each other.
        converged: Whether the iteration reached the tolerance.
        iterations: The number of iterations, or of steps of policy iteration.
        warnings: What fell short, if anything.
        stage: The stage that the arrays, the curves and `decide` show.

    Example:
        >>> solution = pr.solve(pr.Params.example())
        >>> solution.threshold[:4].tolist(), solution.decide(5, 7)
        ([12, 11, 10, 9], 'dispose')
    """

    problem: Problem
    options: Options
    profit: float
    profit_bounds: tuple[float, float] = (-math.inf, math.inf)
    certified: bool = False
    converged: bool = True
    iterations: int = 0
    warnings: tuple[PyrecoverWarning, ...] = ()
    stage: Stage = FIRST_STAGE
    #: The policy of the unbounded problem, as far as it was solved.
    known: Window | GivenPolicy
    #: The values by `[*stage, x1, x2]`, in packs. A fixed lead time has none.
    solved_values: Floats | None = None
    #: The actions beside them, if the user's choice of box, method or boundary was solved apart.
    own_actions: Actions | None = None
    #: What the solve of a similar product can start from. It is neither pickled nor saved.
    warm: Start | None = None

    accept, threshold = _array(decisions.ACCEPTING), _curve(decisions.ACCEPTING)
    manufacture = _array(decisions.MANUFACTURING)
    manufacture_below = _curve(decisions.MANUFACTURING)
    remanufacture = _array(decisions.REMANUFACTURING)
    remanufacture_below = _curve(decisions.REMANUFACTURING)
    order, order_below = _array(decisions.ORDERING), _curve(decisions.ORDERING)
    scrap, scrap_from = _array(decisions.SCRAPPING), _curve(decisions.SCRAPPING)
    clear, clear_from = _array(decisions.CLEARING), _curve(decisions.CLEARING)

    @property
    def params(self) -> Params:
        """The product."""
        return self.problem.params

    @property
    def criterion(self) -> Criterion:
        """What is maximised: "discounted" or "average" profit."""
        return self.problem.criterion

    @property
    def control(self) -> tuple[Control, ...]:
        """The lines that may idle, and "scrapping" if held stock may be given up."""
        return self.problem.control

    @property
    def pack(self) -> int:
        """The number of units that were solved for as one."""
        return self.known.pack

    @cached_property
    def box(self) -> Box:
        """The largest x1 and x2 in the arrays."""
        if self.solved_values is None:
            return self.known.operating_range
        n1, n2 = (size - 1 for size in self.solved_values.shape[-2:])
        if self.pack == 1:
            return n1, n2
        # In single units the arrays could be huge, so keep the part that holds most of the time.
        most, left_out = _MOST_STATES / math.prod(stage_counts(self.params)), _FIRST_SHARE_LEFT_OUT
        tails = [np.cumsum(self.occupancy.shares.sum(axis)[::-1]) for axis in (1, 0)]
        n1, n2 = self.problem.within_limits((n1 * self.pack, n2 * self.pack))
        while (n1 + 1) * (n2 + 1) > most and left_out < 1:
            end1, end2 = (self.pack * int((tail > left_out).sum()) for tail in tails)
            n1, n2, left_out = min(n1, end1), min(n2, end2), 2 * left_out
        shrink = min(math.sqrt(most / (n1 + 1) / (n2 + 1)), 1)
        return int(min(shrink * n1, most)), int(min(shrink * n2, most))

    @property
    def has_own_box(self) -> bool:
        """Whether the arrays solve a box that was asked for, and not the unbounded problem."""
        return self.options.truncation not in ("auto", "operating")

    @cached_property
    def value(self) -> Floats:
        """By [x1, x2], the discounted profit J, or under average profit the value over (0, 0)."""
        if self.solved_values is None:
            raise _needs_stages("value function")
        values: Floats = self.solved_values[self.stage[0] if self.pack > 1 else self.stage]
        return values if self.pack == 1 else values_in_units(values[0, 0], self.pack, self.box)

    @cached_property
    def action_bits(self) -> Actions:
        """`actions` on `box`."""
        if self.own_actions is not None and self.pack == 1:  # this saves a copy of a large box
            return np.asarray(self.own_actions[self.stage])
        return self.policy.actions(*self.box, self.stage)

    @property
    def unbounded_policy(self) -> Policy:
        """The policy of the unbounded problem. Past the solved states it repeats their border."""
        return self.known.policy

    @cached_property
    def policy(self) -> Policy:
        """The policy to follow: `unbounded_policy`, but a box of your own keeps its own actions."""
        return self._with_own_actions(self.unbounded_policy)

    @property
    def solved_box(self) -> Box:
        """The largest x1 and x2 for which the unbounded problem was solved."""
        policy = self.unbounded_policy
        return policy.table.solved_box if policy.table else policy.extent or self.box

    @property
    def always_accept_from(self) -> float:
        """The x2 from which a fee makes every return worth keeping. Infinite if there is none."""
        return Marginals(self.problem).always_accept_from()

    @property
    def occupancy(self) -> Occupancy:
        """Where stock spends its time, on levels that are a pack apart."""
        if not isinstance(self.known, Window):
            raise _needs_stages("exact shares of time")
        shares = self.known.time_and_range[0]
        x1, x2 = (self.pack * np.arange(size) for size in shares.shape)
        return Occupancy(x1, x2, shares)

    @property
    def operating_range(self) -> Box:
        """The largest x1 and x2 of the box that holds all but a tenth of `tol` of the time."""
        return self.known.operating_range

    @cached_property
    def time_shares(self) -> Floats:
        """By state of that range, the share of long-run time, or else of discounted time.

        If stock grows without limit the range can be millions long, and this is its first part.
        """
        return self.occupancy.on_units(self.box if self.pack > 1 else self.operating_range)

    @cached_property
    def is_threshold_policy(self) -> bool:
        """Whether returns are accepted below `threshold`, and nowhere else."""
        if self.policy.limits:
            return True
        accept = self.policy.at(*self.policy.levels(self.box), self.stage) & ACCEPT > 0
        if self.always_accept_from < math.inf:
            return bool(accept.all())
        return not (accept[:, 1:] > accept[:, :-1]).any()

    @cached_property
    def control_value(self) -> float | None:
        """The profit that `control` adds, from a solve without it. None if that is not certain."""
        if not self.control:
            return 0.0
        if not isinstance(self.known, Window) or self.pack > 1:
            return None
        low, high = self.profit_bounds
        without = further.profit_without_control(self.problem, self.options.tol)
        return None if without is None else max(min(max(self.profit, low), high) - without, 0.0)

    @cached_property
    def worded_rule(self) -> Policy:
        """The policy of limits that `rule` states, with the profit that it `gives_up`."""
        return self.policy if self.policy.limits else pricing.worded_rule(self)

    @cached_property
    def rule(self) -> str:
        """The rule in words. They are exact on the operating range, or say what they give up."""
        return str(describe(self))

    @property
    def summary(self) -> str:
        """The rule in words, the profit with its bounds, and what any control is worth."""
        lines = [str(describe(self, exact_table="steps()")), profit_sentence(self)]
        lines += control_sentences(self, self.control_value)
        return "\n".join([*lines, *unused_terms(self.params)])

    def at(
        self, delivery_stage: int = 0, manufacturing_stage: int = 0, remanufacturing_stage: int = 0
    ) -> Self:
        """The same solution, with the arrays, curves and `decide` of another stage.

        Args:
            delivery_stage: 0 with no order out, and 1 to `lead_time_stages` with one.
            manufacturing_stage: The steps that the new unit under way has taken.
            remanufacturing_stage: The same for the other line.

        Raises:
            InputError: If the product has no such stage.

        Example:
            >>> pr.solve(pr.Params.example()).at().stage.delivery_stage
            0
        """
        given = delivery_stage, manufacturing_stage, remanufacturing_stage
        stage = Stage(*map(whole_number, Stage._fields, given))
        for name, index, count in zip(Stage._fields, stage, stage_counts(self.params), strict=True):
            if index >= count:
                raise InputError(f"{name} is {index}, and this product's last is {count - 1}.")
        return self if stage == self.stage else replace(self, stage=stage)

    def policy_for(self, box: Box) -> Policy:
        """`policy`, with one further solve if it is not known on all of `box`.

        That solve is quick. If `box` is too large for that, the new states are solved in packs.
        """
        if not isinstance(self.known, Window) or self.policy.covers(box):
            return self.policy
        return self._with_own_actions(further.wider_policy(self.known, box, further.QUICK_WORK)[0])

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return, with x1 serviceable units and x2 returns in stock.

        A state beyond the solved ones is settled by bounds on a return's value, or else by a
        further solve.
        """
        x1, x2 = whole_number("x1", x1), whole_number("x2", x2)
        if not isinstance(self.known, Window):
            return self.policy.decide(min(x1, LARGEST_STOCK), min(x2, LARGEST_STOCK))
        return "accept" if further.accepts(self.known, x1, x2, self.stage) else "dispose"

    def actions(self, n1: int, n2: int) -> Actions:
        """The actions up to (n1, n2), as sums of the decisions' bits.

        Those are 1 (accept), 2 (make), 4 (remanufacture), 8 (order), 16 (scrap) and 32 (clear).
        States beyond the solved ones take a further solve. If that has to be in packs, it warns
        with a `TruncationWarning`.
        """
        box = n1, n2 = whole_number("n1", n1), whole_number("n2", n2)
        require_memory((n1 + 1) * (n2 + 1), f"A table of {n1:,} × {n2:,}", "Ask for a smaller one.")
        if not isinstance(self.known, Window) or self.policy.covers(box):
            return self.policy.actions(n1, n2, self.stage)
        policy, pack = further.wider_policy(self.known, box, USUAL_WORK)
        if pack > self.pack:
            text = f"Past {self.solved_box}, actions are estimated in packs of {pack:,} units."
            warnings.warn(TruncationWarning(text, topic="packs"), stacklevel=2)
        return self._with_own_actions(policy).actions(n1, n2, self.stage)

    def curve(self, decision: Decision, by: Stocks) -> Curve:
        """The switching curve of `decision` at the levels `by` of the other stock, from 0 up."""
        levels = self.policy.curve(decision, by, self.stage)
        if decision == decisions.REMANUFACTURING:
            levels = np.where(by, levels, 0)  # Without a return, the line has no work.
        if isinstance(self.known, Window):
            box, (low, high) = self.box if self.has_own_box else self.solved_box, self.profit_bounds
            # A box that has moved the profit has solved another problem, whose "never" is its own.
            never_turns = not low <= self.profit <= high or self.known.never_turns(decision, box)
            levels[levels > box[decision.stock]] = np.inf if never_turns else np.nan
        return levels.astype(np.int64) if np.isfinite(levels).all() else levels

    def steps(self, curve: str = "threshold") -> list[tuple[str, str]]:
        """The curve of that name as a table of text, with each level stretch on one line."""
        decision = BY_CURVE[one_of("curve", curve, tuple(BY_CURVE))]
        known_to = self.box if self.has_own_box else self.solved_box
        return level_stretches(getattr(self, curve), known_to[decision.stock])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the two-dimensional arrays, ready for JSON."""
        # If a line may idle, both lines' curves are given: one that may not idle is "never".
        problem = self.problem
        shown = [d for d in DECISIONS if d in problem.decisions or (d.line and problem.lines)]
        has_stages = max(stage_counts(self.params)) > 1
        if self.policy.limits:  # the limits say it all
            shown, has_stages = [], False
        return {
            "params": self.params.to_dict(),
            "criterion": self.criterion,
            "control": list(self.control),
            **{name: getattr(self.options, name) for name in ("method", "backend", "boundary")},
            "box": list(self.box),
            "operating_range": list(self.operating_range),
            **({"pack": self.pack} if self.pack > 1 else {}),
            **({"stage": self.stage._asdict()} if has_stages else {}),
            "profit": self.profit,
            "profit_bounds": [x if math.isfinite(x) else None for x in self.profit_bounds],
            "certified": self.certified,
            "converged": self.converged,
            "iterations": self.iterations,
            "rule": self.rule,
            "worded_rule": self.worded_rule.to_dict(),
            **{decision.curve: written(getattr(self, decision.curve)) for decision in shown},
            "is_threshold_policy": self.is_threshold_policy,
            "warnings": [str(warning) for warning in self.warnings],
            **({"control_value": self.control_value} if self.control else {}),
        }

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return (
            f"Solution(profit={self.profit:.10g}, certified={self.certified}, "
            f"criterion={self.criterion!r}, control={self.control}, box={self.box})"
        )

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines())
        rows = [("Serviceable stock", "Dispose from (returns)"), *self.steps("threshold")]
        table = tables.sideways_html(rows)
        return f"<div>{text}<div style='overflow-x:auto'>{table}</div></div>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"warm": None}

    def _with_own_actions(self, policy: Policy) -> Policy:
        if self.own_actions is None:
            return policy
        own = Table(*actions_in_units(self.problem, self.own_actions, self.pack))
        return further.overlaid(policy, own)
