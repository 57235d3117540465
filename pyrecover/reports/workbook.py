"""The results of a run as an Excel workbook: what to act on first, and then the details.

The heading of each result column displays plain words, while its cell holds the column's name. So
a person and a program can both read every sheet.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyrecover.files.writers import Table
from pyrecover.files.writers.excel import Look, Sheet, write_sheets
from pyrecover.reports.columns import COLUMNS, PERIOD_COLUMNS, heading
from pyrecover.reports.results import LAYOUT, Results, headed
from pyrecover.reports.wording import as_day, day_in_words, in_unit, unit_sentence

_BOOK = LAYOUT["workbook"]
_RISKS = ("runs_out_on", "margin_at_risk")
_PRODUCT, _DESCRIPTION = Look(title="Product"), Look(width=20, title="Description")
_TWO_COLUMNS = {0: Look(width=30), 1: Look("#,##0", width=100, align="left")}


def write_workbook(path: Path, results: Results, more_sheets: Mapping[str, Table]) -> None:
    """Write the workbook straight to `path`. Any `more_sheets` go before the legend."""
    sheets = {
        "Actions" if results.day else "Policies": _first_sheet(results),
        "Summary": _text_sheet(results.title, _summary(results)),
        "Details": _details(results),
    }
    if any(entry.periods for entry in results.entries):
        sheets["By period"] = _by_period(results)
    sheets |= {name: Sheet(table) for name, table in more_sheets.items()}
    used = {name.removeprefix("result_") for one in sheets.values() for name in one.table.header}
    sheets["Legend"] = _text_sheet("Column", _legend(used, results.time_unit))
    write_sheets(path, sheets)


def _first_sheet(results: Results) -> Sheet:
    """The few columns that a planner acts on. Those that no product uses are hidden."""
    names = _BOOK["first_sheet"][results.kind]
    header = ["sku", "description", *names]
    colours: dict[str, str] = _BOOK["colours"]
    rows, statuses = [], {}
    for entry in results.entries:
        statuses[entry.name] = status = entry.figures["status"]
        # A remark on a sound row is only for the record, and stays on the sheet of details.
        figures = {**entry.figures, "message": None} if status == "ok" else entry.figures
        rows.append([entry.name, entry.description, *_cells(figures, names)])

    def colour(row: Sequence[Any], column: int) -> str | None:
        is_at_risk = header[column] in _RISKS and row[column]
        return colours.get("failed" if is_at_risk else statuses[row[0]])

    looks = [_PRODUCT, _DESCRIPTION, *(_look(name, results.time_unit) for name in names)]
    for column, look in enumerate(looks):
        looks[column] = look._replace(hidden=all(row[column] in (None, "", 0) for row in rows))
    totals = [f"{heading(name)}: {total:,.0f}." for name, total in results.totals.items()]
    caption = f"{results.title}\n{'   '.join(totals)}"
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
    looks = [_PRODUCT, *(_look(name, results.time_unit) for name in PERIOD_COLUMNS)]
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
    yield from _BOOK["colour_meanings"].items()
    for name, column in COLUMNS.items():
        if name in used:
            yield name, in_unit(column.meaning, time_unit)


def _cells(figures: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """The named figures, with days as dates, so that Excel can sort and filter by them."""
    pairs = ((COLUMNS[name].kind, figures.get(name)) for name in names)
    return [as_day(value) if value and kind == "date" else value for kind, value in pairs]


def _look(name: str, time_unit: str | None) -> Look:
    kind, title = COLUMNS[name].kind, heading(name)
    if kind == "flow" and time_unit:
        title = f"{title} per {time_unit}"
    return Look(title=title, **_BOOK["kinds"][kind] | _BOOK["columns"].get(name, {}))
