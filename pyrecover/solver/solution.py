"""What `solve` returns."""

import dataclasses
import html
import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pyrecover.errors import InputError, PyrecoverWarning, TruncationWarning
from pyrecover.model.checks import one_of, whole_number
from pyrecover.model.decisions import (
    ACCEPTING,
    BY_CURVE,
    CLEARING,
    DECISIONS,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    SCRAPPING,
    Control,
    Decision,
)
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Criterion, Flags, Floats, Problem
from pyrecover.policies.money import control_sentences, profit_sentence
from pyrecover.policies.priced import words_for
from pyrecover.policies.sentences import describe, unused_terms
from pyrecover.policies.worded_rule import WordedRule
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.options import Backend, Boundary, Method, Truncation
from pyrecover.solver.rule import Rule
from pyrecover.solver.switching import Curve, curve_of, level_stretches, written
from pyrecover.text import tables


def _array(decision: Decision) -> "cached_property[Flags]":
    def flags(self: "Solution") -> Flags:
        yes: Flags = (self.action_bits & decision.bit) != 0
        if decision == REMANUFACTURING:
            yes[:, 0] = False  # it has nothing to work on
        return yes

    flags.__doc__ = f'Where the rule says "{decision.yes}" of {decision.subject}, by [x1, x2].'
    return cached_property(flags)


def _curve(decision: Decision) -> "cached_property[Curve]":
    def curve(self: "Solution") -> Curve:
        rule = self.unbounded_rule
        goes_on = self._is_another_problem or rule.goes_on(decision, self.box)
        found = curve_of(decision, getattr(self, decision.name), goes_on)
        if not self.has_own_box and (beyond := np.flatnonzero(np.isnan(found))).size:
            found[beyond] = rule.curve(decision, beyond, self.stage)
            found = found.astype(np.intp) if np.isfinite(found).all() else found
        return found

    along, by = ("x1", "x2") if decision.stock == 0 else ("x2", "x1")
    answer = decision.no if decision.yes_below else decision.yes
    curve.__doc__ = f'By {by}, the first {along} that says "{answer}" of {decision.subject}.'
    return cached_property(curve)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The most profitable rule, and what it earns. `solve` and `load` make one.

    Arrays are indexed [x1, x2]. A curve is an array of integers, or of floats if it has an entry
    that is infinite, which means never, or NaN, which means beyond the solved states.

    Example:
        >>> solution = pr.solve(pr.Params.example())
        >>> solution.threshold[:4].tolist(), solution.decide(5, 7)
        ([12, 11, 10, 9], 'dispose')
    """

    problem: Problem
    method: Method
    backend: Backend
    boundary: Boundary
    truncation: Truncation = "auto"
    #: J(0,0), or profit per unit of time. For a box of your own, that box's figure.
    profit: float
    #: (low, high) for the unbounded problem.
    profit_bounds: tuple[float, float]
    #: Whether the bounds are proved, hold `profit`, and are within the tolerance of each other.
    certified: bool
    converged: bool
    iterations: int
    #: J, or the values relative to (0, 0) under average profit.
    value: Floats
    #: What fell short, if anything.
    warnings: tuple[PyrecoverWarning, ...] = ()
    #: The arrays' own actions as bits, and the rule of the unbounded problem.
    action_bits: Actions
    unbounded_rule: Rule
    #: The units that were solved for as one. Arrays and curves always count single units.
    pack: int = 1
    #: The stage that the arrays, the curves and `decide` show.
    stage: Stage = FIRST_STAGE
    #: `value` and `action_bits` in every stage, indexed [*stage, x1, x2]. None with one stage.
    stage_values: Floats | None = None
    stage_actions: Actions | None = None

    accept, threshold = _array(ACCEPTING), _curve(ACCEPTING)
    manufacture, manufacture_below = _array(MANUFACTURING), _curve(MANUFACTURING)
    remanufacture, remanufacture_below = _array(REMANUFACTURING), _curve(REMANUFACTURING)
    order, order_below = _array(ORDERING), _curve(ORDERING)
    scrap, scrap_from = _array(SCRAPPING), _curve(SCRAPPING)
    clear, clear_from = _array(CLEARING), _curve(CLEARING)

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
    def box(self) -> Box:
        """The largest x1 and x2 in the arrays."""
        return self.value.shape[0] - 1, self.value.shape[1] - 1

    @property
    def has_own_box(self) -> bool:
        """Whether the arrays solve a box that was asked for, and not the unbounded problem."""
        return self.truncation not in ("auto", "operating")

    @property
    def operating_range(self) -> Box:
        """The largest x1 and x2 of the box that holds all but a tenth of `tol` of the time."""
        return self.unbounded_rule.operating_range

    @property
    def time_shares(self) -> Floats:
        """By state of that range, the share of long-run time, or else of discounted time.

        Where stock grows without end the range can be millions long, and this is its first part.
        """
        return self.unbounded_rule.time_shares

    @cached_property
    def is_threshold_policy(self) -> bool:
        """Whether returns are accepted below `threshold`, and nowhere else."""
        if self.unbounded_rule.always_accept_from < math.inf:
            return bool(self.accept.all())
        return not (self.accept[:, 1:] > self.accept[:, :-1]).any()

    @cached_property
    def control_value(self) -> float | None:
        """The profit that `control` adds. None if there is no certain profit without it."""
        if not self.control:
            return 0.0
        low, high = self.profit_bounds
        without = self.unbounded_rule.profit_without_control()
        return None if without is None else max(min(max(self.profit, low), high) - without, 0.0)

    @cached_property
    def worded_rule(self) -> WordedRule:
        """The policy that `rule` states, in every state, with what it `gives_up`."""
        return words_for(self.unbounded_rule, self.pack, self.stage)

    def worded_as(self, words: WordedRule) -> Self:
        """The same solution with `words` as its `worded_rule`, as when a plan has seen further."""
        other = dataclasses.replace(self)
        vars(other)["worded_rule"] = words
        return other

    @property
    def outline(self) -> WordedRule:
        """The older name of `worded_rule`."""
        return self.worded_rule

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
                has = f"only 0 to {count - 1}" if count > 1 else "no stage but 0 there"
                raise InputError(f"{name} is {index}, and this product has {has}.")
        if stage == self.stage or self.stage_values is None or self.stage_actions is None:
            return self
        arrays = self.stage_values[stage], self.stage_actions[stage]
        return dataclasses.replace(self, stage=stage, value=arrays[0], action_bits=arrays[1])

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return, with x1 serviceable units and x2 returns in stock.

        Raises:
            SolverError: If no bound settles the state, and it is too far out to solve for.
        """
        state = whole_number("x1", x1), whole_number("x2", x2)
        return "accept" if self.unbounded_rule.accepts(*state, self.stage) else "dispose"

    def actions(self, n1: int, n2: int) -> Actions:
        """The rule up to (n1, n2), as sums of the decisions' bits.

        Those are 1 (accept), 2 (make), 4 (remanufacture), 8 (order), 16 (scrap) and 32 (clear).
        It has the solution's own arrays where they reach, and the unbounded rule beyond them.
        It warns with a `TruncationWarning` if some states are too far out to solve for.
        """
        box = whole_number("n1", n1), whole_number("n2", n2)
        n1, n2 = box
        require_memory((n1 + 1) * (n2 + 1), f"A table of {n1:,} × {n2:,}", "Ask for a smaller one.")
        own = self.action_bits[: n1 + 1, : n2 + 1]
        if own.shape == (n1 + 1, n2 + 1):
            return own.copy()
        if (known := self.unbounded_rule.reach_fully(box)) != box:
            message = (
                f"The rule is known only up to x1 = {known[0]:,} and x2 = {known[1]:,}. The "
                "actions further out are estimates, which may not be best there."
            )
            warnings.warn(TruncationWarning(message), stacklevel=2)
        table = self.unbounded_rule.actions(box, self.stage)
        table[: own.shape[0], : own.shape[1]] = own
        return table

    def steps(self, curve: str = "threshold") -> list[tuple[str, str]]:
        """The curve of that name as a table of text, with each level stretch on one line."""
        decision = BY_CURVE[one_of("curve", curve, tuple(BY_CURVE))]
        known_to = self.box if self.has_own_box else self.unbounded_rule.solved_box
        return level_stretches(getattr(self, curve), known_to[decision.stock])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the two-dimensional arrays, ready for JSON."""
        # If a line may idle, both lines' curves are given: one that may not idle is "never".
        problem = self.problem
        shown = (d for d in DECISIONS if d in problem.decisions or (d.line and problem.lines))
        return {
            "params": self.params.to_dict(),
            "criterion": self.criterion,
            "control": list(self.control),
            "method": self.method,
            "backend": self.backend,
            "boundary": self.boundary,
            "box": list(self.box),
            "operating_range": list(self.operating_range),
            **({"pack": self.pack} if self.pack > 1 else {}),
            **({"stage": self.stage._asdict()} if self.stage_values is not None else {}),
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
        table = tables.html(rows, sideways=True)
        return f"<div>{text}<div style='overflow-x:auto'>{table}</div></div>"

    @property
    def _is_another_problem(self) -> bool:
        """Whether the edge of a box has moved the profit. Its "never" is then that box's own."""
        low, high = self.profit_bounds
        return not low <= self.profit <= high
