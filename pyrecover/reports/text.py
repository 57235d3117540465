"""What `pyrecover solve` prints: the rule in words, its tables, and what it earns."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from pyrecover.evaluation.evaluate import Evaluation
from pyrecover.model.events import FIRST_STAGE, all_stages, stage_counts
from pyrecover.policies import PLACES
from pyrecover.policies.money import control_sentences, profit_sentence
from pyrecover.policies.sentences import describe, stage_name
from pyrecover.reports.curve_tables import CurveTable, curve_tables, usual_box
from pyrecover.solver.solution import Solution
from pyrecover.text import tables

_LINE_WIDTH = 80
# A longer table is thinned out, unless the whole rule is asked for. So many fill a few lines.
_MOST_STRETCHES = 24
# So that single digits do not run together.
_LEAST_CELL_WIDTH = 2
_WHOLE_RULE = "--whole-rule"


def solution_text(
    solution: Solution,
    evaluation: Evaluation,
    name: str | None = None,
    time_unit: str | None = None,
    *,
    whole_rule: bool = False,
    remarks: Sequence[str] = (),
) -> str:
    """The answer for a terminal. Its tables cover the operating range, or the `whole_rule`."""
    curves = curve_tables(solution, whole=whole_rule)
    is_thinned = any(len(table.stretches) > _MOST_STRETCHES for table in curves)
    has_stages = max(stage_counts(solution.params)) > 1
    is_partial = not whole_rule and (is_thinned or has_stages)
    wording = describe(solution, _WHOLE_RULE if is_partial else "below", time_unit)
    money = [profit_sentence(solution, time_unit)]
    money += control_sentences(solution, solution.control_value)
    sections = [
        _lines(name or "", *wording.instructions, " ".join(wording.caveats)),
        _lines(*money, *remarks),
    ]
    if whole_rule:
        sections += _whole_rule(solution, curves)
    elif curves:
        n1, n2 = usual_box(solution)
        scope = f"For the usual stocks, up to {n1:,} {PLACES[0]} and {n2:,} {PLACES[1]}"
        if has_stages:
            scope += ", with no order out and no unit under way"
        if is_thinned:
            scope += f", at some of the levels ({_WHOLE_RULE} has all)"
        blocks = (_wrapped(table._replace(stretches=_thinned(table.stretches))) for table in curves)
        sections.append(_lines(f"{scope}:") + "\n" + "\n\n".join(blocks))
    return "\n\n".join([*sections, _long_run(evaluation, time_unit)])


def _whole_rule(solution: Solution, curves: list[CurveTable]) -> Iterator[str]:
    """Every table. A later stage shows only those that differ from the first stage's."""
    yield from map(_wrapped, curves)
    for stage in all_stages(solution.params):
        if stage != FIRST_STAGE:
            later = curve_tables(solution.at(*stage), whole=True)
            if changed := [_wrapped(table) for table in later if table not in curves]:
                yield f"In {stage_name(stage)}:\n" + "\n\n".join(changed)


def _long_run(evaluation: Evaluation, time_unit: str | None) -> str:
    """The long-run figures, with their intervals if they are simulated."""
    rows = [row for name, row in evaluation.rows(time_unit).items() if name != "profit"]
    table = ["In the long run", *tables.plain(rows)] if rows else []
    remarks = _lines(evaluation.reason or "", *evaluation.notes, *evaluation.remarks)
    return "\n".join([*table, remarks]).rstrip()


def _lines(*paragraphs: str) -> str:
    wrapped = (textwrap.fill(text, _LINE_WIDTH, break_on_hyphens=False) for text in paragraphs)
    return "\n".join(text for text in wrapped if text)


def _thinned(stretches: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """A long table at some of its levels: the first stock of evenly spaced stretches."""
    if len(stretches) <= _MOST_STRETCHES:
        return stretches
    places = np.linspace(0, len(stretches) - 1, _MOST_STRETCHES).round().astype(int)
    return [(stretches[place][0].partition("-")[0], stretches[place][1]) for place in places]


def _wrapped(table: CurveTable) -> str:
    """A table of two long rows, cut to the width of a terminal."""
    width = max(map(len, table.headings))
    names = [name.ljust(width) for name in table.headings]
    blocks = [names]
    for pair in table.stretches:
        width = 1 + max(_LEAST_CELL_WIDTH, *map(len, pair))
        if len(blocks[-1][0]) + width > _LINE_WIDTH:
            blocks.append(names)
        blocks[-1] = [line + cell.rjust(width) for line, cell in zip(blocks[-1], pair, strict=True)]
    return "\n\n".join("\n".join(block) for block in blocks)
