"""From the lines of a forecast to each product's periods."""

from collections import defaultdict
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.figures import Figure, FigureReader, marks_shown_by
from pyrecover.files.headings import parse_heading
from pyrecover.files.logs.forecast_periods import DatedPeriod, Forecast
from pyrecover.files.logs.lines import Lines
from pyrecover.files.logs.opening import naming, open_files
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.periods import Periods
from pyrecover.files.logs.table import DistinctCells, Integers
from pyrecover.files.logs.timeline import DAY, day_of
from pyrecover.files.logs.unused import Unused
from pyrecover.files.numerals import Notation


def forecast_of(source: Any, reading: LogOptions) -> Forecast:
    opened = open_files([source], None, reading)
    if len(opened.files) > 1:
        raise InputError("A forecast is one table. Give one file and one sheet.")
    [lines] = opened.files
    with naming(lines.name):
        figures = _figures(lines)
        by_key = _by_key(lines, opened.periods, figures)
        units = {field: _time_unit(field, cells) for field, cells in figures.items()}
    first = min(periods[0].start for periods in by_key.values())
    last = max(periods[-1].start for periods in by_key.values())
    taken = "; ".join(f"{role} from {place}" for role, place in lines.taken.items())
    doubts = [f"{lines.name}: {doubt}" for doubt in (*lines.doubts, *lines.ledger.faults())]
    return Forecast(
        by_key=by_key,
        key_columns=opened.key_columns,
        time_units={field: unit for field, unit in units.items() if unit},
        faults=_faults(lines),
        warnings=(*doubts, *opened.doubts),
        notes=(
            f"{lines.name}: {taken}.",
            f"Products with a forecast: {len(by_key):,}. Its periods start from {first} to {last}.",
        ),
    )


def _faults(lines: Lines) -> dict[str, str]:
    if not lines.quantity_role:
        return {}
    cells, units = lines.table.cells[lines.quantity_role], lines.quantities
    is_sound = np.isfinite(units) & ((units >= 0) | lines.marked("returns_where"))
    return {
        lines.keys.at(line): f"The forecast from {day_of(lines.seconds[line])} is "
        f"{'below zero' if units[line] < 0 else 'no number'}: {str(cells.at(line))[:60]!r}."
        for line in np.flatnonzero(lines.ledger.kept & ~is_sound & ~cells.is_blank)[::-1].tolist()
    }


def _figures(lines: Lines) -> dict[str, DistinctCells]:
    """For each parameter that has a column, each line's `Figure`, or "" if it has none."""
    found = {}
    for column in lines.table.columns:
        heading = parse_heading(column.heading)
        if not heading or column in lines.settled or column in lines.table.found.values():
            continue
        cells = lines.cells(column).of_lines(lines.ledger.kept)
        values = [value for value, _ in cells.ranked(~cells.is_blank)]
        notation = Notation(marks_shown_by(values), lines.reading.decimal, point_is_usual=True)
        reader = FigureReader(heading, str(column), notation)
        try:
            read = {value: reader.read(value) for value in values}
        except InputError as error:
            raise InputError(f"In {column}, {error}") from None
        found[heading.field] = lines.cells(column).mapped(lambda x, read=read: read.get(x) or "")  # type: ignore[misc]
        lines.doubts += reader.notices
        lines.taken[heading.field] = str(column)
        lines.settled.add(column)
    return found


def _time_unit(field: str, figures: DistinctCells) -> str | None:
    units = {figure.time_unit for figure in figures.listed if figure}
    if len(units) > 1:
        raise InputError(f"It gives {field} in several units of time. Write all in one.")
    return next(iter(units), None)


def _by_key(
    lines: Lines, periods: Periods | None, figures: dict[str, DistinctCells]
) -> dict[str, tuple[DatedPeriod, ...]]:
    beside, is_return = lines.returns_beside_orders(), lines.marked("returns_where")
    lines.require_readable()
    kept = lines.ledger.kept
    has_returns = bool(beside) or is_return.any()
    if not (lines.quantity_role or has_returns or figures):
        raise InputError("No column is known to give the demand. Name it with quantity_column.")
    if periods is None or not kept.any():
        raise InputError(
            "Its dates do not show how long the periods are. Write them as in 2025-01 or "
            "2025-W02, or give at least two, evenly spaced."
        )
    units = np.where(np.isfinite(lines.quantities), lines.quantities, 0)
    has_demand = np.isfinite(lines.quantities) & ~is_return & bool(lines.quantity_role)
    if lines.quantity_role:
        has_demand &= ~lines.table.cells[lines.quantity_role].is_blank
    demand = np.where(has_demand, np.maximum(units, 0), 0)
    returns = np.where(is_return, np.abs(units), 0) + (beside[1] if beside else 0)
    lines.doubts += Unused(lines, units, kept & ~is_return, kept & is_return).doubts()

    days = (np.nan_to_num(lines.seconds) // DAY).astype(np.int64)
    edges = periods.edges(days[kept].min(), days[kept].max())
    dates = [day_of(edge * DAY) for edge in edges.tolist()]
    places: Integers = np.searchsorted(edges, days, "right") - 1
    if lines.table.is_wide:  # a row may be shorter than others
        kept = kept & ~lines.table.cells["quantity"].is_blank
    found: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for line in np.flatnonzero(kept).tolist():
        found[lines.keys.at(line)][int(places[line])].append(line)
    if not found:
        raise InputError("It has no figure for any period. Fill them in.")

    def period(place: int, own: list[int]) -> DatedPeriod:
        given: dict[str, Figure] = {f: x for f in figures for n in own if (x := figures[f].at(n))}
        return DatedPeriod(
            dates[place],
            dates[place + 1],
            float(demand[own].sum()) if has_demand[own].any() else None,
            float(returns[own].sum()) if has_returns else None,
            {field: figure.value for field, figure in given.items()},
        )

    sales = [[n for n in own if not is_return[n]] for x in found.values() for own in x.values()]
    if repeated := [own for own in sales if len(own) > 1]:
        lines.doubts.append(
            f"Lines for the same product and period are added up, such as lines "
            f"{' and '.join(map(str, lines.table.numbers[repeated[0][:2]]))}."
        )
    return {
        key: tuple(period(place, own[place]) for place in sorted(own))
        for key, own in sorted(found.items())
    }
