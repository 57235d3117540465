"""A run's results as a workbook: the answer first, then the details and a legend."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from pyrecover.files.writers.excel_writer import Look, Sheet, write_sheets
from pyrecover.files.writers.table_cells import Table
from pyrecover.reports.action_columns import ACTION_HEADLINES, ACTION_MEANINGS, PERIOD_MEANINGS
from pyrecover.reports.columns import HEADLINES, LOOKUP_MEANINGS, MEANINGS, Kind, Meaning
from pyrecover.reports.figures import day_in_words, in_unit, unit_sentence
from pyrecover.reports.old_html import Preface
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
_PROSE_WIDTHS |= {"reason": 52, "action": 34}
_LABEL_WIDTH, _LEGEND_WIDTHS = 20, (34, 100)
_FORMATS: dict[Kind, tuple[str, str]] = {
    "word": ("General", "center"),
    "limit": ("#,##0", "center"),
    "count": ("#,##0", "right"),
    "to do": ('#,##0;-#,##0;""', "center"),
    "amount": ("#,##0.00", "right"),
    "flow": ("#,##0.00", "right"),
    "share": ("0.0%", "right"),
}
_OUR_PREFIX = "result_"


class FrontSheets(NamedTuple):
    """What the first two sheets of a workbook are."""

    name: str
    caption: str
    #: The columns of results in the sheet's order, and those of them that are printed.
    meanings: Mapping[str, Meaning]
    headlines: Collection[str]
    #: The second sheet, which has several rows a product: its name, what it is, and its columns.
    second: str
    second_caption: str
    second_meanings: Mapping[str, str]
    #: The figure by which the rows are sorted. By default they are in the user's order.
    largest_first: str | None = None


POLICIES = FrontSheets(
    "Policies",
    "The rule for each product",
    MEANINGS,
    HEADLINES,
    "Lookup",
    "The exact rule: what to do, by your two stocks",
    LOOKUP_MEANINGS,
)
ACTIONS = FrontSheets(
    "Actions",
    "What to do, with the most money at stake first",
    ACTION_MEANINGS,
    ACTION_HEADLINES,
    "By period",
    "What to expect of the products that have a forecast or an end",
    PERIOD_MEANINGS,
    largest_first="money_at_stake",
)


def write_plan_workbook(
    path: Path,
    products: Table,
    second: Table,
    *,
    own_columns: int,
    key_columns: Sequence[int],
    preface: Preface,
    layout: FrontSheets = POLICIES,
    more: Mapping[str, Table] | None = None,
) -> None:
    """Write the sheet of products, any warnings, the second sheet, any `more`, and the legend.

    The first `own_columns` of `products` are the user's, and `key_columns` of those name a product.
    """
    ours = {
        _plain_name(heading): column
        for column, heading in enumerate(products.header)
        if column >= own_columns
    }
    sheets = {layout.name: _main_sheet(products, ours, own_columns, key_columns, preface, layout)}
    sheets[layout.second] = Sheet(second, frozen=len(key_columns), caption=layout.second_caption)
    if preface.warnings:
        warnings = Table(["About all products"], ([text] for text in preface.warnings))
        sheets["Warnings"] = Sheet(
            warnings,
            looks={0: Look(width=sum(_LEGEND_WIDTHS))},
            mark=lambda _: _MARKS["warning"][0],
            has_filter=False,
        )
    sheets |= {name: Sheet(table) for name, table in (more or {}).items()}
    sheets["Legend"] = Sheet(
        Table(["Item", "Meaning"], _legend(products.header, ours, preface, layout)),
        looks={column: Look(width=width) for column, width in enumerate(_LEGEND_WIDTHS)},
        has_filter=False,
    )
    write_sheets(path, sheets)


def _main_sheet(
    table: Table,
    ours: dict[str, int],
    own_columns: int,
    keys: Sequence[int],
    preface: Preface,
    layout: FrontSheets,
) -> Sheet:
    rows = iter(table.rows)
    first = next(rows, [])
    # A product is easier to know by its description, which is taken to be the first other text.
    texts = (c for c in range(own_columns) if first and isinstance(first[c], str) and first[c])
    label = [c for c in texts if c not in keys and any(map(str.isalpha, first[c]))][:1]
    names = list(keys) or [ours["row"]]
    printed = [*names, *label, *(ours[name] for name in layout.headlines if name in ours)]
    explained = (ours[name] for name in layout.meanings if name in ours)
    order = list(dict.fromkeys([*printed, *explained, *ours.values(), *range(own_columns)]))

    looks = {order.index(column): Look(align="center") for column in range(own_columns)}
    looks |= {order.index(column): Look(width=_LABEL_WIDTH) for column in label}
    looks |= {order.index(column): Look(align="left") for column in keys}
    for name, column in ours.items():
        if name in layout.meanings:
            looks[order.index(column)] = _look(name, layout.meanings[name].kind, preface.time_unit)
    status = order.index(ours["status"])
    dated = f"{day_in_words(preface.day)}. " if preface.day else ""
    return Sheet(
        Table(
            [table.header[column] for column in order],
            ([row[column] for column in order] for row in chain([first] if first else [], rows)),
        ),
        looks=looks,
        frozen=len(names),
        printed=len(printed),
        mark=lambda row: _MARKS[row[status]][0] if row[status] in _MARKS else None,
        caption=f"{dated}{layout.caption}. {unit_sentence(preface.time_unit)}",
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
    header: Sequence[str], ours: dict[str, int], preface: Preface, layout: FrontSheets
) -> Iterator[list[Any]]:
    yield ["Unit of time", unit_sentence(preface.time_unit)]
    yield from (["This run", line] for line in preface.about)
    yield from (["Warning", line] for line in preface.warnings)
    yield [
        f"Sheet {layout.name}",
        f"{layout.caption}, and then your own columns. A column of results that is empty for "
        "every product is hidden. Only the first columns are printed.",
    ]
    for status, (_, colour) in _MARKS.items():
        yield [f"{colour} row: {status}", _MARK_MEANINGS[status]]
    for name, meaning in layout.meanings.items():
        if name in ours:
            yield [header[ours[name]], in_unit(meaning.text, preface.time_unit)]
    yield [f"Sheet {layout.second}", f"{layout.second_caption}. Filter it by product."]
    yield from map(list, layout.second_meanings.items())


def _plain_name(heading: str) -> str:
    """Our name for a column, which gets a prefix where the user has one of that name."""
    while heading.startswith(_OUR_PREFIX):
        heading = heading.removeprefix(_OUR_PREFIX)
    return heading
