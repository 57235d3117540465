"""A batch's results as a workbook: the answer first, then the lookup table and a legend."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from pyrecover.files.excel_writer import Look, Sheet, write_sheets
from pyrecover.files.table_cells import Table
from pyrecover.reports.columns import HEADLINES, LOOKUP_MEANINGS, MEANINGS, Kind
from pyrecover.reports.figures import in_unit, unit_sentence
from pyrecover.text.formats import PLANT_LABELS

#: The colour of a row by its status, with the name that the legend gives it.
_MARKS = {
    "warning": ("#FFF2CC", "Yellow"),
    "not converged": ("#FCE0C8", "Orange"),
    "failed": ("#F8CFCF", "Red"),
}
_MARK_MEANINGS = {
    "warning": "The row has an answer, but read its message before you act on it.",
    "not converged": "The solver stopped early, so the answer may not be the best.",
    "failed": "The row has no answer. Its message says why.",
}

# In characters. The printed columns then fit across a page at a size that can be read.
_PROSE_WIDTHS = {"rule": 64, "message": 34, "simple_rule": 62, "log_notes": 90}
_LABEL_WIDTH, _LEGEND_WIDTHS = 20, (34, 100)
_FORMATS: dict[Kind, tuple[str, str]] = {
    "word": ("General", "center"),
    "limit": ("#,##0", "center"),
    "count": ("#,##0", "right"),
    "amount": ("#,##0.00", "right"),
    "flow": ("#,##0.00", "right"),
    "share": ("0.0%", "right"),
}
_OUR_PREFIX = "result_"


def write_plan_workbook(
    path: Path,
    policies: Table,
    lookup: Table,
    *,
    own_columns: int,
    key_columns: Sequence[int],
    time_unit: str | None,
    about: Sequence[str] = (),
    more: Mapping[str, Table] | None = None,
) -> None:
    """Write the sheets Policies and Lookup, any `more`, and Legend.

    The first `own_columns` of `policies` are the user's, and `key_columns` of those name a product.
    `about` is said at the top of the legend.
    """
    ours = {
        _plain_name(heading): column
        for column, heading in enumerate(policies.header)
        if column >= own_columns
    }
    sheets = {
        "Policies": _policy_sheet(policies, ours, own_columns, key_columns, time_unit),
        "Lookup": Sheet(lookup, frozen=len(key_columns), caption="What to do, by your two stocks"),
        **{name: Sheet(table) for name, table in (more or {}).items()},
        "Legend": Sheet(
            Table(["Item", "Meaning"], _legend(policies.header, ours, time_unit, about)),
            looks={column: Look(width=width) for column, width in enumerate(_LEGEND_WIDTHS)},
            has_filter=False,
        ),
    }
    write_sheets(path, sheets)


def _policy_sheet(
    table: Table, ours: dict[str, int], own_columns: int, keys: Sequence[int], time_unit: str | None
) -> Sheet:
    rows = iter(table.rows)
    first = next(rows, None)
    # A product is easier to know by its description, which is taken to be the first other text.
    texts = (c for c in range(own_columns) if first and isinstance(first[c], str) and first[c])
    label = [column for column in texts if column not in keys][:1]
    names = list(keys) or [ours["row"]]
    printed = [*names, *label, *(ours[name] for name in HEADLINES if name in ours)]
    explained = (ours[name] for name in MEANINGS if name in ours)
    order = list(dict.fromkeys([*printed, *explained, *ours.values(), *range(own_columns)]))

    looks = {order.index(column): Look(align="center") for column in range(own_columns)}
    looks |= {order.index(column): Look(width=_LABEL_WIDTH) for column in label}
    looks |= {order.index(column): Look(align="left") for column in keys}
    for name, column in ours.items():
        if name in MEANINGS:
            looks[order.index(column)] = _look(name, MEANINGS[name].kind, time_unit)
    status = order.index(ours["status"])
    return Sheet(
        Table(
            [table.header[column] for column in order],
            ([row[column] for column in order] for row in chain([first] if first else [], rows)),
        ),
        looks=looks,
        frozen=len(names),
        printed=len(printed),
        mark=lambda row: _MARKS[row[status]][0] if row[status] in _MARKS else None,
        caption=f"The rule for each product. {unit_sentence(time_unit)}",
    )


def _look(name: str, kind: Kind, time_unit: str | None) -> Look:
    says_nothing = (None, 0) if name in PLANT_LABELS else (None,)
    if kind == "prose":
        return Look(width=_PROSE_WIDTHS[name], hidden_if_only=says_nothing)
    number_format, align = _FORMATS[kind]
    if kind == "flow" and time_unit:
        number_format += f'" / {time_unit}"'
    return Look(number_format, align=align, hidden_if_only=says_nothing)


def _legend(
    header: Sequence[str], ours: dict[str, int], time_unit: str | None, about: Sequence[str]
) -> Iterator[list[Any]]:
    yield ["Unit of time", unit_sentence(time_unit)]
    yield from (["This run", line] for line in about)
    yield [
        "Sheet Policies",
        "One row a product: the answer, and then your own columns. A column of results that is "
        "empty for every product is hidden. Only the first columns are printed.",
    ]
    for status, (_, colour) in _MARKS.items():
        yield [f"{colour} row: {status}", _MARK_MEANINGS[status]]
    for name, meaning in MEANINGS.items():
        if name in ours:
            yield [header[ours[name]], in_unit(meaning.text, time_unit)]
    yield ["Sheet Lookup", "The exact rule. Filter it by product."]
    yield from map(list, LOOKUP_MEANINGS.items())


def _plain_name(heading: str) -> str:
    """Our name for a column, which gets a prefix where the user has one of that name."""
    while heading.startswith(_OUR_PREFIX):
        heading = heading.removeprefix(_OUR_PREFIX)
    return heading
