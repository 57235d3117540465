"""Turning the cells of a table's parameter columns into figures."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.conversion import DEMAND, with_rivals
from pyrecover.files.figures import Figure, FigureReader, marks_shown_by, split_figure
from pyrecover.files.headings import simplified
from pyrecover.files.inputs import Reading
from pyrecover.files.numerals import Notation
from pyrecover.files.products.header import LOT, PURCHASE_TERMS
from pyrecover.files.products.layout import Layout
from pyrecover.files.sheets.grid import Formatted, Row, plain
from pyrecover.files.stated_units import StatedUnit, parse_unit
from pyrecover.files.writers.table_writer import TypedNumber
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.units import has_time, time_unit


class Columns:
    """The columns that are read: those of parameters that no flag overrules."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._layout = layout
        self._is_buying = reading.buying or LOT in reading.shared
        self.notices: list[str] = []
        shared = with_rivals(reading.shared)
        if overruled := {heading.field for heading in layout.headings.values()} & shared:
            self.notices.append(
                f"The flags win over the table's own {', '.join(sorted(overruled))}."
            )
        used = {i: x for i, x in layout.headings.items() if x.field not in shared}
        aligned = [row for row in layout.rows if row.number not in layout.misaligned]
        shown = {index: marks_shown_by(row.cells[index] for row in aligned) for index in used}
        of_file = {mark: text for marks in shown.values() for mark, text in marks.items()}
        point_is_usual = layout.grid.delimiter == ","
        # A column goes by the decimal mark that it shows, or else by the one that the others show.
        # The lot comes first, since it decides whether a row's terms of purchase are read.
        self._readers = {
            index: FigureReader(
                heading,
                layout.place(index),
                Notation(shown[index] or of_file, reading.decimal, point_is_usual),
            )
            for index, heading in sorted(used.items(), key=lambda item: item[1].field != LOT)
        }
        self._known: dict[int, dict[str, Figure | str | None]] = {index: {} for index in used}
        self._units = self._units_by_row(aligned)
        if not self._units:
            self.notices += _of_unit_columns(layout)

    @property
    def readers(self) -> list[FigureReader]:
        return list(self._readers.values())

    @property
    def are_rates(self) -> list[bool]:
        """For each column of `amounts`, whether it is a rate."""
        return [FIELD_TABLE[reader.heading.field].kind == "rate" for reader in self.readers]

    def places(self, among: Collection[int]) -> list[str]:
        return [reader.place for index, reader in self._readers.items() if index in among]

    def amounts(self, rows: Sequence[Row]) -> list[list[float | None]]:
        """For each column, the number in each row, legal or not. None where there is none."""
        return [[self._amount(index, row.cells[index]) for row in rows] for index in self._readers]

    def _amount(self, index: int, cell: Any) -> float | None:
        if not isinstance(cell, str):
            return cell if type(cell) is not bool and isinstance(cell, int | float) else None
        if isinstance(figure := self._figure(index, cell), Figure):
            return figure.value
        try:  # a total of yields, say, which is no legal yield
            reader = self._readers[index]
            return reader.notation.value(split_figure(cell, reader.heading.unit.in_percent)[0])
        except InputError:
            return None

    def file_units(self, rows: Sequence[Row]) -> set[str | None]:
        """The table's `time_unit`, or else the units of its demand. None is for a bare figure."""
        stated = [self._units.get(row.number) for row in rows]
        if len(set(stated)) == 1 and stated[0]:
            return set(stated)
        for index, heading in self._layout.headings.items():
            if heading.field == DEMAND and index in self._readers:
                figures = zip(
                    (self._figure(index, r.cells[index]) for r in rows), stated, strict=True
                )
                return {x.time_unit or unit for x, unit in figures if isinstance(x, Figure)}
            if heading.field == DEMAND and heading.unit.time:
                return {heading.unit.time}
        return set(stated) - {None}

    def read(self, row: Row, skip: Collection[str] = ()) -> tuple[dict[str, Figure], list[str]]:
        """The row's figures and faults. A typed cell is given the number that it was read as."""
        figures: dict[str, Figure] = {}
        faults = []
        unit = self._units.get(row.number)
        for index, reader in self._readers.items():
            field, cell = reader.heading.field, row.cells[index]
            if field in skip or (field in PURCHASE_TERMS and not self._buys(figures)):
                continue
            figure = self._figure(index, cell)
            if isinstance(figure, str):
                faults.append(f"In {reader.place}, {figure}")
            elif figure:
                is_bare = unit and not figure.time_unit and has_time(field)
                figures[field] = figure._replace(time_unit=unit) if is_bare else figure
                row.cells[index] = _for_the_results(cell, figure, reader.unit)
        return figures, faults

    def _buys(self, figures: dict[str, Figure]) -> bool:
        return self._is_buying or (LOT in figures and figures[LOT].value > 0)

    def _figure(self, index: int, cell: Any) -> Figure | str | None:
        """The cell's figure, or its fault. A column repeats its texts, so each is read once."""
        known = self._known[index]
        if isinstance(cell, str) and cell in known:
            return known[cell]
        figure: Figure | str | None
        try:
            figure = self._readers[index].read(cell)
        except InputError as error:
            figure = str(error)
        if isinstance(cell, str):
            known[cell] = figure
        return figure

    def _units_by_row(self, rows: Sequence[Row]) -> dict[int, str]:
        """What a column `time_unit` says of each row's bare figures."""
        names = self._layout.header.cells
        for index in (i for i in self._layout.own if simplified(str(names[i])) == "timeunit"):
            texts = {row.number: str(row.cells[index]) for row in rows if row.cells[index] != ""}
            try:
                unit_of = {text: time_unit(text) for text in set(texts.values())}
            except InputError as error:
                self.notices.append(f"Nothing is converted by {self._layout.place(index)}. {error}")
            else:
                return {number: unit_of[text] for number, text in texts.items()}
        return {}


def _for_the_results(cell: Any, figure: Figure, of_heading: StatedUnit) -> Any:
    """`cell` as it must be written to mean the same under its heading, once its format is gone."""
    if figure.time_unit != of_heading.time:  # text keeps the cell's own unit
        is_percentage = isinstance(cell, Formatted) and cell.is_percentage
        number = f"{100 * cell:.15g}%" if is_percentage else plain(cell)
        return f"{number} {cell.unit_text}" if isinstance(cell, Formatted) else cell
    value = float(f"{100 * figure.value:.15g}") if of_heading.in_percent else figure.value
    if isinstance(cell, str):
        return TypedNumber(cell, value)
    return value if of_heading.in_percent else cell


def _of_unit_columns(layout: Layout) -> Iterator[str]:
    """A column that says "per week" in its rows does not say which figures it is about."""
    for index in layout.own:
        cells = (cell for row in layout.rows if (cell := row.cells[index]) != "")
        if (first := next(cells, None)) and all(map(_is_rate_unit, chain([first], cells))):
            yield (
                f"Nothing is converted by {layout.place(index)}, which says {first!r}. Put a unit "
                "in its figure's cell or heading, or name the column time_unit."
            )


def _is_rate_unit(cell: Any) -> bool:
    unit = parse_unit(cell) if isinstance(cell, str) else None
    return bool(unit and unit.is_per_time and not unit.unknown)
