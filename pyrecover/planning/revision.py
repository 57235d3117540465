"""A plan's rule at one time."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of, whole_number
from pyrecover.model.decisions import (
    ACCEPTING,
    BY_CURVE,
    CLEARING,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    SCRAPPING,
    Decision,
)
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Flags, Problem
from pyrecover.planning.scenario import Period
from pyrecover.policies.fitting import fit
from pyrecover.policies.sample import sample_of
from pyrecover.policies.sentences import stage_name
from pyrecover.policies.worded_rule import WordedRule
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.rule import Rule
from pyrecover.solver.switching import Curve, level_stretches


def _array(decision: Decision) -> "cached_property[Flags]":
    def flags(self: "Revision") -> Flags:
        yes: Flags = self.action_bits & decision.bit != 0
        if decision == REMANUFACTURING:
            yes[:, 0] = False  # it has nothing to work on
        return yes

    flags.__doc__ = f'Where the rule says "{decision.yes}" of {decision.subject}, by [x1, x2].'
    return cached_property(flags)


def _curve(decision: Decision) -> "cached_property[Curve]":
    def curve(self: "Revision") -> Curve:
        by = np.arange(self.box[1 - decision.stock] + 1)
        return self.unbounded_rule.curve(decision, by, self.stage)

    curve.__doc__ = f"As `Solution.{decision.curve}`."
    return cached_property(curve)


@dataclass(frozen=True, eq=False, repr=False)
class Revision:
    """The rule that a plan follows from `start` to `end`, with a solution's curves and words.

    It has an answer in every state, but is proved good only for the stocks that the plan expects.
    If yours have strayed from those, plan again from where you are.

    Example:
        >>> plan = pr.plan(pr.Params.example(), [{"duration": 30}], after="stop")
        >>> plan.at(0).decide(0, 0), plan.at(29.9).decide(5, 0)
        ('accept', 'dispose')
    """

    start: float
    end: float
    period: Period
    unbounded_rule: Rule
    #: How many values each field of `stage` can take.
    stage_shape: Stage
    #: The stage that the arrays, the curves and `decide` show.
    stage: Stage = FIRST_STAGE

    accept, threshold = _array(ACCEPTING), _curve(ACCEPTING)
    manufacture, manufacture_below = _array(MANUFACTURING), _curve(MANUFACTURING)
    remanufacture, remanufacture_below = _array(REMANUFACTURING), _curve(REMANUFACTURING)
    order, order_below = _array(ORDERING), _curve(ORDERING)
    scrap, scrap_from = _array(SCRAPPING), _curve(SCRAPPING)
    clear, clear_from = _array(CLEARING), _curve(CLEARING)

    @property
    def params(self) -> Params:
        """The product, with the values of this time."""
        return self.period.params

    @property
    def problem(self) -> Problem:
        """Those values as a steady problem, with the plan's control."""
        return self.unbounded_rule.problem

    @property
    def box(self) -> Box:
        """The largest x1 and x2 in the arrays."""
        return self.unbounded_rule.known

    @property
    def operating_range(self) -> Box:
        """The largest x1 and x2 that stock is expected to reach in this period."""
        return self.unbounded_rule.operating_range

    @cached_property
    def action_bits(self) -> Actions:
        """`actions` on `box`."""
        return self.actions(*self.box)

    @cached_property
    def worded_rule(self) -> WordedRule:
        """The one or two limits that come closest to each decision, as a policy."""
        return fit(self.problem, sample_of(self.unbounded_rule, self.stage), self.stage)

    @property
    def rule(self) -> str:
        """The rule in words."""
        text = " ".join(self.worded_rule.sentences())
        if self.stage != FIRST_STAGE:
            text = f"In {stage_name(self.stage)}: {text}"
        return text if self.worded_rule.is_exact else f"{text} These limits approximate the rule."

    def at(
        self, delivery_stage: int = 0, manufacturing_stage: int = 0, remanufacturing_stage: int = 0
    ) -> Self:
        """The same rule, with the arrays, curves and `decide` of another stage."""
        given = delivery_stage, manufacturing_stage, remanufacturing_stage
        stage = Stage(*map(whole_number, Stage._fields, given))
        for name, index, count in zip(Stage._fields, stage, self.stage_shape, strict=True):
            if index >= count:
                has = f"only 0 to {count - 1}" if count > 1 else "no stage but 0 there"
                raise InputError(f"{name} is {index}, and this product has {has}.")
        return self if stage == self.stage else dataclasses.replace(self, stage=stage)

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return, with x1 serviceable units and x2 returns in stock."""
        state = whole_number("x1", x1), whole_number("x2", x2)
        return "accept" if self.unbounded_rule.accepts(*state, self.stage) else "dispose"

    def actions(self, n1: int, n2: int) -> Actions:
        """The rule up to (n1, n2), in the bits of `Solution.actions`."""
        n1, n2 = whole_number("n1", n1), whole_number("n2", n2)
        require_memory((n1 + 1) * (n2 + 1), f"A table of {n1:,} × {n2:,}", "Ask for a smaller one.")
        return self.unbounded_rule.actions((n1, n2), self.stage)

    def steps(self, curve: str = "threshold") -> list[tuple[str, str]]:
        """The curve of that name as a table of text, with each level stretch on one line."""
        decision = BY_CURVE[one_of("curve", curve, tuple(BY_CURVE))]
        known_to = self.unbounded_rule.solved_box[decision.stock]
        return level_stretches(getattr(self, curve), known_to)

    def __str__(self) -> str:
        return self.rule

    def __repr__(self) -> str:
        return f"Revision(start={self.start:g}, end={self.end:g})"
