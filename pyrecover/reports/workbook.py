"""The results of a run as an Excel workbook: what to act on first, and then the details.

The heading of each result column displays plain words, while its cell holds the column's name. So
a person and a program can both read every sheet.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyrecover.files.writers import Look, Sheet, Table, write_sheets
from pyrecover.reports.columns import COLUMNS, PERIOD_COLUMNS, Kind, heading
from pyrecover.reports.results import Results, headed
from pyrecover.reports.wording import as_day, day_in_words, in_unit, unit_sentence

#: The columns of the first sheet, after each product's code and description.
ACTION_COLUMNS = (
    *("runs_out_on", "margin_at_risk", "order_now", "make_now", "rebuild_now", "scrap_now"),
    *("clear_now", "reason", "expedite", "spend_today", "min", "max", "excess_units"),
    *("core_value", "message"),
)
POLICY_COLUMNS = (
    *("rule", "min", "max", "order_quantity", "profit_rate", "fill_rate", "replay_fill_rate"),
    *("status", "message"),
)

_YELLOW, _ORANGE, _RED = "#FFF2CC", "#FCE0C8", "#F8CFCF"
_STATUS_COLOURS = {"warning": _YELLOW, "not converged": _ORANGE, "failed": _RED}
_RISKS = ("runs_out_on", "margin_at_risk")
_COLOUR_MEANINGS = {
    "Yellow": "The row has an answer, but read its message before you act on it.",
    "Orange": "The solver stopped early, so the answer may not be the best.",
    "Red": "The product will run out. If the whole row is red, it has no answer.",
}

_NUMBER_FORMATS: dict[Kind, str] = {
    "date": "d mmm yyyy",
    "limit": "#,##0",
    "count": "#,##0",
    "to do": '#,##0;-#,##0;""',
    "money": '#,##0;-#,##0;""',
    "amount": "#,##0.00",
    "flow": "#,##0.00",
    "share": "0.0%",
}
# Widths in characters, at which the first sheet can be read when it is printed across one page.
_PROSE_WIDTHS, _USUAL_PROSE_WIDTH, _DESCRIPTION_WIDTH = {"reason": 48, "rule": 70}, 30, 20
_TWO_COLUMNS = {0: Look(width=30), 1: Look("#,##0", width=100, align="left")}


def write_workbook(
    path: Path, results: Results, more_sheets: Mapping[str, Table] | None = None
) -> None:
    """Write the workbook straight to `path`. Any `more_sheets` go before the legend."""
    sheets: dict[str, Sheet | Table] = {
        "Actions" if results.day else "Policies": _first_sheet(results),
        "Summary": _text_sheet(results.title, _summary(results)),
        "Details": _details(results),
    }
    if any(entry.periods for entry in results.entries):
        sheets["By period"] = _by_period(results)
    sheets |= more_sheets or {}
    tables = (sheet.table if isinstance(sheet, Sheet) else sheet for sheet in sheets.values())
    used = {name.removeprefix("result_") for table in tables for name in table.header}
    sheets["Legend"] = _text_sheet("Column", _legend(used, results.time_unit))
    write_sheets(path, sheets)


def _first_sheet(results: Results) -> Sheet:
    """The few columns that a planner acts on. Those that no product uses are hidden."""
    names = ACTION_COLUMNS if results.day else POLICY_COLUMNS
    header = ["sku", "description", *names]
    rows, statuses = [], {}
    for entry in results.entries:
        statuses[entry.name] = status = entry.figures["status"]
        # A remark on a sound row is only for the record, and stays on the sheet of details.
        figures = {**entry.figures, "message": None} if status == "ok" else entry.figures
        rows.append([entry.name, entry.description, *_cells(figures, names)])

    def colour(row: Sequence[Any], column: int) -> str | None:
        if header[column] in _RISKS and row[column]:
            return _RED
        return _STATUS_COLOURS.get(statuses[row[0]])

    looks = [Look(title="Product"), Look(width=_DESCRIPTION_WIDTH, title="Description")]
    looks += [_look(name, results.time_unit) for name in names]
    for column, look in enumerate(looks):
        looks[column] = look._replace(hidden=all(row[column] in (None, "", 0) for row in rows))
    totals = [f"{heading(name)}: {total:,.0f}." for name, total in results.totals.items()]
    caption = " ".join([f"{results.title}.", *totals])
    return Sheet(Table(header, rows), dict(enumerate(looks)), 2, colour, caption=caption)


def _details(results: Results) -> Sheet:
    """Every column: the user's own, and then the results."""
    own = list(dict.fromkeys(name for entry in results.entries for name in entry.own))
    names = list(dict.fromkeys(["status", "message", *results.columns]))
    rows = ([*map(entry.own.get, own), *_cells(entry.figures, names)] for entry in results.entries)
    # Prose is not wrapped here, so that each product takes one line.
    looks = [_look(name, results.time_unit)._replace(width=None, title=None) for name in names]
    return Sheet(Table(headed(own, names), rows), dict(enumerate(looks, len(own))), frozen=1)


def _by_period(results: Results) -> Sheet:
    rows = (
        [entry.name, *_cells(period, PERIOD_COLUMNS)]
        for entry in results.entries
        for period in entry.periods
    )
    looks = [Look(title="Product"), *(_look(name, results.time_unit) for name in PERIOD_COLUMNS)]
    return Sheet(Table(["sku", *PERIOD_COLUMNS], rows), dict(enumerate(looks)), frozen=2)


def _text_sheet(title: str, rows: Iterator[Sequence[Any]]) -> Sheet:
    return Sheet(Table([title, ""], rows), _TWO_COLUMNS, has_filter=False)


def _summary(results: Results) -> Iterator[Sequence[Any]]:
    if results.day:
        yield "Day", day_in_words(results.day)
    for name, total in results.totals.items():
        yield heading(name), total
    counts = Counter(entry.figures["status"] for entry in results.entries)
    yield "Products", ", ".join(f"{count:,} {status}" for status, count in counts.items())
    yield from (("Warning", text) for text in results.warnings)
    yield "Unit of time", unit_sentence(results.time_unit)
    yield from (("This run", text) for text in results.about)


def _legend(used: set[str], time_unit: str | None) -> Iterator[Sequence[Any]]:
    yield from _COLOUR_MEANINGS.items()
    for name, column in COLUMNS.items():
        if name in used:
            yield name, in_unit(column.meaning, time_unit)


def _cells(figures: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """The named figures, with days as dates, so that Excel can sort and filter by them."""
    cells = []
    for name in names:
        value = figures.get(name)
        cells.append(as_day(value) if value and COLUMNS[name].kind == "date" else value)
    return cells


def _look(name: str, time_unit: str | None) -> Look:
    kind, title = COLUMNS[name].kind, heading(name)
    if kind == "prose":
        return Look(width=_PROSE_WIDTHS.get(name, _USUAL_PROSE_WIDTH), align="left", title=title)
    if kind == "flow" and time_unit:
        title = f"{title} per {time_unit}"
    align = "left" if kind == "word" else "right"
    return Look(_NUMBER_FORMATS.get(kind, "General"), align=align, title=title)
