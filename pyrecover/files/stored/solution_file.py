"""Storing a solution without pickle. docs/api.md describes the format."""

import math
from typing import Any

import numpy as np

from pyrecover.files.stored.archive import Archive, Contents, Format, written_warnings
from pyrecover.model.checks import checked_box, finite_number, one_of, whole_number
from pyrecover.model.events import FIRST_STAGE, stage_counts
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params
from pyrecover.model.problem import Problem
from pyrecover.solver.options import Options
from pyrecover.solver.packs.adapter import in_units
from pyrecover.solver.packs.rule import PackedRule
from pyrecover.solver.search.rule import WindowRule
from pyrecover.solver.setups import setup_for
from pyrecover.solver.solution import Solution
from pyrecover.solver.stages import arrays_of

FORMAT, VERSION = "pyrecover solution", 3

_OPTIONS = ("criterion", "control", "method", "backend", "boundary", "truncation")
_TYPES = {
    "value": np.float64,
    "actions": np.uint8,
    "unbounded_actions": np.uint8,
    "time_shares": np.float64,
}


def contents(solution: Solution) -> Contents:
    about_rule, arrays = _contents(solution, bool(solution.problem.features))
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": solution.params.to_dict(),
        **{name: getattr(solution, name) for name in _OPTIONS},
        "profit": solution.profit,
        "profit_bounds": solution.profit_bounds,
        "certified": solution.certified,
        "converged": solution.converged,
        "iterations": solution.iterations,
        "pack": solution.pack,
        "stage": solution.stage,
        "warnings": written_warnings(solution.warnings),
        **about_rule,
    }
    return Contents(header, arrays)


def _contents(solution: Solution, has_stages: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header's entries on the rule, and the arrays. Packs are stored as they were solved."""
    rule = solution.unbounded_rule
    if isinstance(rule, PackedRule):
        return _contents(rule.solved, has_stages)
    assert isinstance(rule, WindowRule)
    about: dict[str, Any] = {"holds_curves": rule.holds_curves, "tol": rule.tol}
    arrays = *arrays_of(solution), rule.window
    if not has_stages:
        return about, dict(zip(_TYPES, (array[FIRST_STAGE] for array in arrays), strict=False))
    about |= {"operating_range": rule.operating_range, "is_settled": rule.is_settled}
    return about, dict(zip(_TYPES, (*arrays, rule.time_shares), strict=True))


def read(stored: Archive) -> Solution:
    header = stored.header
    return _solution(header if header["version"] > 1 else _upgraded(header, stored), stored)


FORMATS = {FORMAT: Format(VERSION, read)}


def _upgraded(header: dict[str, Any], archive: Archive) -> dict[str, Any]:
    """A header of version 1, which knew only the paper's model, as a later one."""
    own, window = (_array(archive, name, ()).shape for name in ("actions", "unbounded_actions"))
    truncation = "auto" if own == window else [side - 1 for side in own]
    return header | {"truncation": truncation, "tol": Options.tol, "pack": 1, "stage": FIRST_STAGE}


def with_exponential_lead_time(params: dict[str, Any]) -> dict[str, Any]:
    """Up to release 0.3.0, a lead time without a number of stages had one stage."""
    return {"lead_time_stages": 1} | params if params.get("purchase_lot") else params


def _array(archive: Archive, name: str, stages: tuple[int, ...]) -> Any:
    return archive.array(name, _TYPES[name], stages)


def _solution(header: dict[str, Any], archive: Archive) -> Solution:
    options = Options(**{name: header[name] for name in (*_OPTIONS, "tol")})
    one_of("method", header["method"], (options.method,))  # `Options` would quietly mend it
    params = dict(header["params"])
    if header["version"] < 4:
        params = with_exponential_lead_time(params)
    problem = Problem(Params.from_mapping(params), options.criterion, options.control)
    pack = whole_number("pack", header["pack"], 1)
    solved = in_packs(problem, pack) if pack > 1 else problem
    is_plant = bool(problem.features)
    if pack > 1 and not is_plant:
        raise ValueError("it has packs, but no feature that calls for them")
    stages = tuple(stage_counts(solved.params)) if is_plant else ()
    value, actions, window = (_array(archive, name, stages) for name in list(_TYPES)[:3])
    if value.shape != actions.shape:
        raise ValueError("its arrays differ in shape")

    holds_curves = header.get("holds_curves") is True
    window = window if is_plant else window[None, None, None]
    rule = WindowRule(solved, setup_for(problem), window, holds_curves, options.tol)
    if is_plant:
        corner = checked_box("operating_range", header["operating_range"])
        along_x1, along_x2 = (flag is True for flag in header["is_settled"])
        rule.measured, rule.is_settled = (
            (_array(archive, "time_shares", ()), corner),
            (along_x1, along_x2),
        )
    low, high = map(float, header["profit_bounds"])
    has_stages = math.prod(stages) > 1
    solution = Solution(
        problem=solved,
        method=options.method,
        backend=options.backend,
        boundary=options.boundary,
        truncation=options.truncation,
        profit=finite_number("profit", header["profit"]),
        profit_bounds=(low, high),
        certified=header["certified"] is True,
        converged=header["converged"] is True,
        iterations=whole_number("iterations", header["iterations"]),
        value=value[FIRST_STAGE[: len(stages)]],
        action_bits=actions[FIRST_STAGE[: len(stages)]],
        stage_values=value if has_stages else None,
        stage_actions=actions if has_stages else None,
        unbounded_rule=rule,
        warnings=archive.warnings(),
    )
    return (in_units(solution, problem, pack) if pack > 1 else solution).at(*header["stage"])
