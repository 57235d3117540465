"""`check_structure`: which of the structural properties in Kim (2007) a product has.

The product is solved again on the unbounded state space, almost to rounding error. Each property
is an inequality between neighbouring values, and is tested in every state of a box. A violation
counts only if it exceeds the *resolution*, which bounds the numerical error of that inequality.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrecover.analysis.properties import Property, failures_far_out, properties
from pyrecover.errors import InputError, TruncationWarning
from pyrecover.model.checks import checked_box, one_of
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Box, Problem
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.solution import Solution
from pyrecover.solver.values import Values, values_of
from pyrecover.text import tables

# Concavity compares three neighbours, so a box reaches at least this far in each stock.
_LEAST_SIDE = 2
# An inequality compares two differences, and so four values. Each is rounded when it is stored,
# and again when it is subtracted.
_DIFFERENCES, _ROUNDINGS = 2, 8


@dataclass(frozen=True)
class Finding:
    """One property's verdict. Its truth value is `holds`.

    Attributes:
        name: Such as "submodularity".
        statement: The inequality or the implication.
        holds: None if the values are too uncertain to tell, or the states too few.
        violation: The worst violation among the states checked, in money. Else 0.
        state: Its (x1, x2). Else None.
        count: How many of the states checked violate it.
        note: Why it is undecided, or must fail outside the states checked.
        stage: The stage of the worst violation, if the product has stages or buys lots.

    Example:
        >>> finding = pr.check_structure(pr.solve(pr.Params.example()))["diagonal_dominance_x1"]
        >>> finding.verdict, finding.state
        ('fails', (7, 3))
    """

    name: str
    statement: str
    holds: bool | None
    violation: float = 0.0
    state: Box | None = None
    count: int = 0
    note: str | None = None
    stage: Stage | None = None

    def __bool__(self) -> bool:
        return bool(self.holds)

    @property
    def verdict(self) -> str:
        """`holds` as a word: "holds", "fails" or "undecided"."""
        return {True: "holds", False: "fails", None: "undecided"}[self.holds]

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, ready for JSON."""
        state, stage = self.state and list(self.state), self.stage and self.stage._asdict()
        return vars(self) | {"state": state, "stage": stage}


@dataclass(frozen=True)
class Structure:
    """Iterate over it for the findings, or index it by name: `structure["submodularity"]`.

    `all(structure)` tells whether every property holds.

    Attributes:
        findings: One for each property.
        box: The largest x1 and x2 whose values were used.
        resolution: A violation this small, in money, cannot be told from numerical error.
        notes: What fell short of the check that was asked for.
        features: Those of the product that go beyond the paper's model. With any, no failure
            outside `box` is looked for.

    Example:
        >>> structure = pr.check_structure(pr.solve(pr.Params.example()))
        >>> [finding.name for finding in structure if not finding.holds]
        ['diagonal_dominance_x1', 'diagonal_dominance_x2', 'concavity_x2']
    """

    findings: tuple[Finding, ...]
    box: Box
    resolution: float
    notes: tuple[str, ...] = ()
    features: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __getitem__(self, name: str) -> Finding:
        by_name = {finding.name: finding for finding in self}
        return by_name[one_of("property", name, list(by_name))]

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, with the findings by name, ready for JSON."""
        findings = {finding.name: finding.to_dict() for finding in self}
        lists = {name: list(getattr(self, name)) for name in ("box", "notes", "features")}
        return {**vars(self), **lists, "findings": findings}

    def __str__(self) -> str:
        # The first column is set left, so it holds both the name and the statement.
        width = max(len(finding.name) for finding in self)
        rows = [(f"{'Property':{width}}  Statement", "Verdict", "Worst", "At")]
        for one in self:
            worst, place = (f"{one.violation:.3g}", str(one.state)) if one.state else ("", "")
            if one.stage and one.stage != FIRST_STAGE:
                place += f" in {stage_name(one.stage)}"
            rows.append((f"{one.name:{width}}  {one.statement}", one.verdict, worst, place))
        checked = (
            f"Checked on the unbounded problem for x1 ≤ {self.box[0]:,} and x2 ≤ {self.box[1]:,}, "
            f"for violations above {self.resolution:.0e}."
        )
        notes = [f"{finding.name}: {finding.note}." for finding in self if finding.note]
        if self.features:
            notes.append(
                f"The paper claims none of this for a product with {' and '.join(self.features)}. "
                "Every stage was checked, and failures further out were not looked for."
            )
        return "\n".join([*tables.plain(rows), "", checked, *notes, *self.notes])


def check_structure(solution: Solution, *, box: Box | None = None) -> Structure:
    """Test the properties that Kim (2007) claims, on the product that `solution` solves.

    The product is solved again, to near rounding level and without an edge, so that the verdicts
    do not depend on the solution's method, tolerance or truncation.

    Args:
        solution: Any solution, under either criterion and any control.
        box: The largest x1 and x2 to check. By default 100 × 100, or more to hold the curves.
            With batches, yield, purchase or stages it is the operating range, in every stage.

    Returns:
        A finding for each property. Its `notes` are also warned of.

    Raises:
        InputError: If `box` is not legal or too large, or the product has a fixed lead time
            or was solved in packs.

    Example:
        >>> pr.check_structure(pr.solve(pr.Params.example()))["submodularity"].holds
        True
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give the result of solve(params).")
    require_exact_model(solution.params)
    if solution.pack > 1:
        raise InputError(
            f"The product was solved in packs of {solution.pack:,}, so the worth of one more unit "
            "is not known, and its structure cannot be checked. Count its stock in larger units."
        )
    if box is not None and min(box := checked_box("box", box)) < _LEAST_SIDE:
        raise InputError(f"box is {box!r}. Give {_LEAST_SIDE} or more for each stock.")
    structure = structure_of(solution.problem, box)
    for note in structure.notes:
        warnings.warn(note, TruncationWarning, stacklevel=2)
    return structure


def require_exact_model(params: Params) -> None:
    """Refuse a product with a fixed lead time, which has no exact value function."""
    if params.has_fixed_lead_time:
        raise InputError(
            "With a fixed lead time the policy is a set of limits, and has no exact value "
            "function. For the exact model, which has one order at a time, give {option}.",
            option=("lead_time_stages", 1),
        )


def structure_of(problem: Problem, box: Box | None = None) -> Structure:
    """`check_structure`, with its warnings only recorded as notes."""
    solved = values_of(problem, box)
    values = solved.values
    rounding = float(np.finfo(float).eps * np.abs(values).max())
    resolution = _DIFFERENCES * solved.error + _ROUNDINGS * rounding
    far_out = failures_far_out(problem, values, resolution)
    findings = tuple(
        _judge(one, resolution, solved, far_out.get(one.name))
        for one in properties(problem, values, solved.after_return, resolution)
    )
    checked = values.shape[-2] - 1, values.shape[-1] - 1
    is_complete = checked == box if box else solved.is_whole
    notes = []
    if not solved.is_exact:
        notes.append(
            "The boundary affects the values on every box that can be solved, so only violations "
            "larger than that effect are shown. Count the product in larger units."
        )
    elif not is_complete:
        notes.append(f"Only the part up to {checked} could be solved for and checked.")
    return Structure(findings, checked, resolution, tuple(notes), problem.features)


def _judge(one: Property, resolution: float, solved: Values, far_out: str | None) -> Finding:
    name, statement, excess = one
    if count := int((excess > resolution).sum()):
        # Among violations that are equal but for rounding, the first, so that it is repeatable.
        worst = float(np.nanmax(excess))
        first = (excess >= max(worst - resolution, (worst + resolution) / 2)).argmax()
        *stage, x1, x2 = map(int, np.unravel_index(first, excess.shape))
        stages = solved.values[..., 0, 0].size
        where = Stage(*stage) if stages > 1 else None
        return Finding(name, statement, False, worst, (x1, x2), count, stage=where)
    if far_out:
        return Finding(name, statement, False, note=f"fails further out, because {far_out}")
    if np.isnan(excess).all():
        return Finding(name, statement, None, note="too few states have a value")
    return Finding(name, statement, True if solved.is_exact else None)
