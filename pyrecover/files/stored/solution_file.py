"""Storing a solution, without pickle. docs/model.md describes the format.

| Version | What it adds |
|---|---|
| 1 | The paper's model. |
| 2 | Plants, stages and packs, and `truncation` and `tol` in the header. |
| 3 | Scrapping, limits on stock and the cost of lost sales. |
| 4 | A fixed lead time, whose policy is a set of limits. Before, a lead time had stages. |

A solution in packs is stored in packs.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyrecover.files.stored.archive import Archive, Contents, Format, written_warnings
from pyrecover.model.checks import checked_box, finite_number, one_of, whole_number
from pyrecover.model.events import FIRST_STAGE, stage_counts
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params
from pyrecover.model.problem import Problem
from pyrecover.policies import Policy
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.window import GivenPolicy, Window, policy_name

FORMAT, VERSION = "pyrecover solution", 4

_OPTIONS = (
    "criterion", "control", "method", "backend", "boundary", "truncation", "tol", "rate_error"
)  # fmt: skip
_FIGURES = "profit", "profit_bounds", "certified", "converged", "iterations", "pack", "stage"


def contents(solution: Solution) -> Contents:
    """The header and the arrays of a solution's file."""
    known, is_plant = solution.known, bool(solution.problem.features)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": solution.params.to_dict(),
        **{name: getattr(solution.options, name) for name in _OPTIONS},
        **{name: getattr(solution, name) for name in _FIGURES},
        "warnings": written_warnings(solution.warnings),
    }
    if isinstance(known, GivenPolicy):
        limits = {"policy": known.policy.to_dict()}
        return Contents(header | limits | {"operating_range": known.operating_range}, {})
    header |= {"holds_curves": known.holds_curves, "is_settled": list(map(bool, known.is_settled))}
    own = known.actions if solution.own_actions is None else solution.own_actions
    arrays: dict[str, Any] = {"value": solution.solved_values}
    arrays |= {"actions": own, "unbounded_actions": known.actions}
    if not is_plant:
        return Contents(header, {name: array[FIRST_STAGE] for name, array in arrays.items()})
    arrays["time_shares"], header["operating_range"] = known.time_and_range
    return Contents(header, arrays)


def read(stored: Archive) -> Solution:
    """The solution in a file of any version."""
    header = _migrated(stored)
    options = Options(**{name: header[name] for name in _OPTIONS})
    one_of("method", header["method"], (options.method,))  # `Options` would quietly mend it
    problem = Problem(Params.from_mapping(header["params"]), options.criterion, options.control)
    pack = whole_number("pack", header["pack"], 1)
    low, high = map(float, header["profit_bounds"])
    if problem.params.has_fixed_lead_time:
        policy = replace(Policy.from_dict(header["policy"]), name=policy_name(problem))
        box = checked_box("operating_range", header["operating_range"])
        solved: dict[str, Any] = {"known": GivenPolicy(policy, box)}
    else:
        solved = _tables(stored, header, problem, pack)
    solution = Solution(
        problem=problem,
        options=options,
        profit=finite_number("profit", header["profit"]),
        profit_bounds=(low, high),
        certified=header["certified"] is True,
        converged=header["converged"] is True,
        iterations=whole_number("iterations", header["iterations"]),
        warnings=stored.warnings(),
        **solved,
    )
    return solution.at(*header["stage"])


FORMATS = {FORMAT: Format(VERSION, read)}


def with_exponential_lead_time(params: dict[str, Any]) -> dict[str, Any]:
    """Parameters of release 0.3.0 or earlier, in which a lead time had one stage by default."""
    has_lead_time = params.get("lead_time") is not None
    return {"lead_time_stages": 1} | params if has_lead_time else params


def _migrated(stored: Archive) -> dict[str, Any]:
    """The header, as the newest version would have written it."""
    header = dict(stored.header)
    if header["version"] < 2:
        own, window = (stored.array(x, np.uint8).shape for x in ("actions", "unbounded_actions"))
        header["truncation"] = "auto" if own == window else [side - 1 for side in own]
        header |= {"tol": Options.tol, "pack": 1, "stage": FIRST_STAGE}
    if header["version"] < 4:
        header["params"] = with_exponential_lead_time(dict(header["params"]))
        header = {"rate_error": 0.0, "is_settled": (False, False)} | header
    return header


def _tables(stored: Archive, header: dict[str, Any], problem: Problem, pack: int) -> dict[str, Any]:
    """The fields of a solution whose policy is a table. Only a plant's arrays have stages."""
    measured = None
    stages: tuple[int, ...] = ()
    if problem.features:
        stages = tuple(stage_counts(in_packs(problem, pack).params))
        corner = checked_box("operating_range", header["operating_range"])
        measured = stored.array("time_shares", np.float64), corner
    elif pack > 1:
        raise ValueError("it has packs, but no feature that calls for them")
    names = {"value": np.float64, "actions": np.uint8, "unbounded_actions": np.uint8}
    arrays = (stored.array(name, kind, stages) for name, kind in names.items())
    values, own, actions = (array if stages else array[None, None, None] for array in arrays)
    if values.shape != own.shape:
        raise ValueError("its arrays differ in shape")
    along_x1, along_x2 = (flag is True for flag in header["is_settled"])
    holds_curves, tol = header.get("holds_curves") is True, float(header["tol"])
    window = Window(problem, pack, tol, actions, holds_curves, (along_x1, along_x2), measured)
    own_actions = None if np.array_equal(own, actions) else own
    return {"known": window, "solved_values": values, "own_actions": own_actions}
