"""`check_structure`: which of the paper's properties a product has."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrecover.analysis.properties import Property, failures_far_out, properties
from pyrecover.errors import InputError, TruncationWarning, unknown_name
from pyrecover.model.checks import whole_number
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.box.truncated import EPSILON
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.solution import Solution
from pyrecover.solver.unbounded.search import LEAST_WINDOW, Unbounded, solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach
from pyrecover.text import tables

_USUAL_BOX = (100, 100)
_TOL = 1e-11


@dataclass(frozen=True)
class Finding:
    """One property's verdict. Its truth value is `holds`."""

    name: str
    statement: str
    #: None if the values are too uncertain to tell, or the states too few.
    holds: bool | None
    #: The worst violation among the states checked, in money, and its (x1, x2). Else 0 and None.
    violation: float = 0.0
    state: Box | None = None
    #: How many of the states checked violate it.
    count: int = 0
    note: str | None = None

    def __bool__(self) -> bool:
        return bool(self.holds)

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "fails", None: "undecided"}[self.holds]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"state": self.state and list(self.state)}


@dataclass(frozen=True)
class Structure:
    """Iterate over it for the findings, or index it by name: `structure["submodularity"]`."""

    findings: tuple[Finding, ...]
    #: The largest x1 and x2 whose values were used.
    box: Box
    #: A violation this small, in money, cannot be told from numerical error.
    resolution: float
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __getitem__(self, name: str) -> Finding:
        by_name = {finding.name: finding for finding in self}
        if name not in by_name:
            raise unknown_name("property", name, by_name)
        return by_name[name]

    @property
    def all_hold(self) -> bool:
        return all(self.findings)

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self if finding.holds is False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "findings": {finding.name: finding.to_dict() for finding in self},
            "all_hold": self.all_hold,
            "box": list(self.box),
            "resolution": self.resolution,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        width = max(len(finding.name) for finding in self) + 2
        rows = [(f"{'Property':{width}}Statement", "Verdict", "Worst", "At")]
        rows += [
            (
                f"{finding.name:{width}}{finding.statement}",
                finding.verdict,
                *((f"{finding.violation:.3g}", str(finding.state)) if finding.state else ("", "")),
            )
            for finding in self
        ]
        checked = (
            f"Checked on the unbounded problem for x1 ≤ {self.box[0]:,} and x2 ≤ {self.box[1]:,}, "
            f"for violations above {self.resolution:.0e}."
        )
        notes = [f"{finding.name}: {finding.note}." for finding in self if finding.note]
        return "\n".join([*tables.plain(rows), "", checked, *notes, *self.notes])


def check_structure(solution: Solution, *, box: Box | None = None) -> Structure:
    """Test the properties that Kim (2007) claims, on the product that `solution` solves.

    The product is solved again, to rounding level and without an edge, so that the verdicts do
    not depend on the solution's method, tolerance or truncation.

    Args:
        solution: Any solution, under either criterion and any control.
        box: The largest x1 and x2 to check. By default 100 × 100, or more to hold the curves.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give the result of solve(params).")
    structure = structure_of(solution.problem, None if box is None else _checked_box(box))
    for note in structure.notes:
        warnings.warn(note, TruncationWarning, stacklevel=2)
    return structure


def structure_of(problem: Problem, box: Box | None = None) -> Structure:
    """`check_structure`, with its warnings only recorded as notes."""
    answer, (n1, n2) = _solve_covering(problem, box)
    values = answer.values[: n2 + 1, : n1 + 1].T
    # An inequality compares two differences, each of two rounded values.
    resolution = 2 * answer.value_error + 8 * EPSILON * float(np.abs(values).max())
    disposes = (np.diff(values, axis=1) < problem.params.salvage_value - resolution).any()
    far_out = failures_far_out(problem, bool(disposes))
    findings = tuple(
        _judge(one, resolution, answer.is_exact, far_out.get(one.name))
        for one in properties(problem, values)
    )
    checked = values.shape[0] - 1, values.shape[1] - 1
    return Structure(findings, checked, resolution, tuple(_shortfalls(answer, checked, box)))


def _checked_box(box: object) -> Box:
    sides = list(box) if isinstance(box, Iterable) and not isinstance(box, str) else []
    if len(sides) != 2:
        raise InputError(f"box is {box!r}. Give the largest x1 and x2 to check, as (40, 30).")
    n1, n2 = whole_number("box's n1", sides[0], 2), whole_number("box's n2", sides[1], 2)
    if not is_within_reach((n1, n2)):
        raise InputError(f"box is {box!r}, which is too many states to check. Give a smaller one.")
    return n1, n2


def _solve_covering(problem: Problem, box: Box | None) -> tuple[Unbounded, Box]:
    """The unbounded problem's values, and the corner of the states to check."""
    cover = box or _USUAL_BOX
    answer = solve_unbounded(problem, Monitor(_TOL), cover)
    if box is not None:
        return answer, box
    if not answer.is_exact:
        # A few states that are certain tell more than many that are not.
        answer = solve_unbounded(problem, Monitor(1e-8), LEAST_WINDOW)
    return answer, (max(cover[0], answer.curve_corner[0]), max(cover[1], answer.curve_corner[1]))


def _judge(one: Property, resolution: float, is_exact: bool, far_out: str | None) -> Finding:
    name, statement, excess = one
    if count := int((excess > resolution).sum()):
        # Among violations that are equal but for rounding, the first, so that it is repeatable.
        worst = float(excess.max())
        first = (excess >= max(worst - resolution, (worst + resolution) / 2)).argmax()
        x1, x2 = np.unravel_index(first, excess.shape)
        return Finding(name, statement, False, worst, (int(x1), int(x2)), count)
    if far_out:
        return Finding(name, statement, False, note=f"fails further out, because {far_out}")
    if excess.size == 0:
        return Finding(name, statement, None, note="too few states have a value")
    return Finding(name, statement, True if is_exact else None)


def _shortfalls(answer: Unbounded, checked: Box, asked: Box | None) -> Iterator[str]:
    if not answer.is_exact:
        yield (
            "No box within reach frees the values from its edge, so only violations larger than "
            "the edge's influence are shown. Count the product in lots."
        )
    elif asked is None and not answer.holds_curves:
        yield "The curves reach too far to solve for, so part of them lies outside the check."
    elif asked is not None and checked != asked:
        yield f"Of the box {asked}, only the part up to {checked} could be solved for and checked."
