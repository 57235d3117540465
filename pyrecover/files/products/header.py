"""Which column gives which parameter."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.conversion import with_rivals
from pyrecover.files.figures import split_figure
from pyrecover.files.headings import (
    Heading,
    likely_headings,
    mapped_heading,
    parse_heading,
    simplified,
    split_off_unit,
)
from pyrecover.files.inputs import Reading, flag_of
from pyrecover.files.sheets.grid import Grid, Row, column_letters
from pyrecover.model.params import (
    DISCOUNT_FIELDS,
    FIELD_TABLE,
    PAPER_FIELDS,
    PURCHASE_FIELDS,
    REQUIRED_FIELDS,
    SYMBOLS,
)

LOT = "purchase_lot"
#: These count only beside a lot. Without one, a column of that name is the user's own.
PURCHASE_TERMS = tuple(field for field in PURCHASE_FIELDS if field != LOT)

_OTHERS_LISTED = 12


def header_fit(cells: Sequence[Any], mapped: Mapping[str, str]) -> int:
    """Two points for each parameter that `cells` names exactly or as mapped, one for a synonym."""
    points: dict[str, int] = {}
    for heading in filter(None, map(parse_heading, cells)):
        points[heading.field] = max(points.get(heading.field, 0), 1 + (heading.match != "synonym"))
    for field, text in mapped.items():
        if _columns_named(text, cells):
            points[field] = 2
    return sum(points.values())


class Header:
    """The choice of a column for each parameter: as mapped, or by name, or by a synonym."""

    def __init__(self, grid: Grid, row: Row, below: Sequence[Row], reading: Reading) -> None:
        self._grid, self._row, self._reading = grid, row, reading
        #: The parameters' headings, by column.
        self.headings: dict[int, Heading] = {}
        #: Columns with a parameter's name that stay the user's own, since there is no lot.
        self.unread_terms: list[str] = []
        self.notices: list[str] = []
        self.mapped = {field: self._mapped_column(field) for field in reading.columns}
        for field, index in self.mapped.items():
            if list(self.mapped.values()).count(index) > 1:
                raise InputError(f"--column names {self._place(index)} twice. Give each its own.")
            if field in FIELD_TABLE:
                self.headings[index] = mapped_heading(str(row.cells[index]), field)

        found = {
            index: heading
            for index, heading in enumerate(map(parse_heading, row.cells))
            if heading and index not in self.mapped.values() and heading.field not in self.mapped
        }
        found = {i: h for i, h in found.items() if not self._holds_only_codes(i, h, below)}
        has_lot = LOT in self._given() or any(h.field == LOT for h in found.values())
        if not has_lot and not reading.buying:
            terms = [i for i, heading in found.items() if heading.field in PURCHASE_TERMS]
            unread = [(index, found.pop(index)) for index in terms]
            self.unread_terms = [self._place(i) for i, x in unread if x.match != "synonym"]
        self._take_names(found)
        self._take_synonyms(found)
        self.headings = dict(sorted(self.headings.items()))
        self._require_all_parameters()
        self.notices += self._of_symbols()

    def _mapped_column(self, field: str) -> int:
        """The column that the user names for `field`, by its heading or its letter."""
        text, cells = self._reading.columns[field], self._row.cells
        letters = [index for index in range(len(cells)) if column_letters(index) == text]
        matches = _columns_named(text, cells) or letters
        if len(matches) > 1:
            places = " and ".join(map(self._place, matches))
            raise InputError(f"--column {field}={text} fits both {places}. Give its letter.")
        if not matches:
            raise unknown_name("column", text, (str(cell) for cell in cells if cell != ""))
        return matches[0]

    def _place(self, index: int) -> str:
        return f"{self._grid.place(index)} ({self._row.cells[index]})"

    def _given(self) -> set[str]:
        return with_rivals([*self._reading.shared, *(h.field for h in self.headings.values())])

    def _holds_only_codes(self, index: int, heading: Heading, below: Sequence[Row]) -> bool:
        """Whether a column such as "Return batch" holds the user's own codes, and no figures."""
        if FIELD_TABLE[heading.field].feature == "paper" or heading.field in PURCHASE_TERMS:
            return False
        cells = {cell for row in below for cell in row.cells[index : index + 1]} - {""}
        is_code = (isinstance(c, str) and c[0] != "#" and not _is_figure(c) for c in cells)
        if not cells or not all(is_code):
            return False
        self.notices.append(f"There is no number in {self._place(index)}, so it is not read.")
        return True

    def _take_names(self, found: Mapping[int, Heading]) -> None:
        for index, heading in found.items():
            if heading.match == "synonym":
                continue
            for earlier, rival in self.headings.items():
                if rival.field == heading.field:
                    raise InputError(
                        f"In row {self._row.number}, {self._place(earlier)} and "
                        f"{self._place(index)} both give {heading.field}. Remove or rename one, "
                        f"or choose with --column {heading.field}={column_letters(earlier)}."
                    )
            self.headings[index] = heading

    def _take_synonyms(self, found: Mapping[int, Heading]) -> None:
        supplied = self._reading.supplied.fields if self._reading.supplied else set()
        settled = self._given() | supplied
        if not self._reading.needs_interest:
            settled |= set(DISCOUNT_FIELDS)
        fields = [heading.field for heading in found.values()]
        for index, heading in found.items():
            # Of two synonyms neither is taken, and both are then offered as likely matches.
            if heading.field not in settled and fields.count(heading.field) == 1:
                self.headings[index] = heading

    def _require_all_parameters(self) -> None:
        reading = self._reading
        given = self._given() | (reading.supplied.fields if reading.supplied else set())
        taken = {*self.headings, *self.mapped.values()}
        others = [str(c) for i, c in enumerate(self._row.cells) if i not in taken and c != ""]
        missing = [f for f in REQUIRED_FIELDS if f not in given and f not in reading.defaults]
        if not missing:
            for field in (field for field in PAPER_FIELDS if field not in given):
                if field not in DISCOUNT_FIELDS or reading.needs_interest:
                    self.notices += (f"A column is not used. {x}" for x in _hint(field, others))
            return
        hints = [hint for field in missing for hint in _hint(field, others, loosely=True)]
        if len(hints) < len(missing):
            listed = ", ".join(map(repr, others[:_OTHERS_LISTED]))
            hints.append(
                (f"Its other columns are {listed}. " if others else "")
                + f'Name one with --column {missing[0]}="HEADING", add it, or give all rows one '
                f"value, as in {flag_of(missing[0])} 5."
            )
        start = f"The header in row {self._row.number} has no column for {', '.join(missing)}."
        raise InputError(" ".join([start, *hints]))

    def _of_symbols(self) -> Iterator[str]:
        """Among full names, H1 is more likely a half-year than the symbol h1."""
        symbols = {i: h for i, h in self.headings.items() if h.match == "symbol"}
        if 2 * len(symbols) >= len(self.headings):
            return
        for index, heading in symbols.items():
            name, symbol = split_off_unit(heading.text)[0], SYMBOLS[heading.field]
            if name != symbol and re.fullmatch(r"[A-Za-z]{1,2}\d?", name):
                yield (
                    f"{self._place(index)[0].upper()}{self._place(index)[1:]} is read as "
                    f"{heading.field}, whose symbol is {symbol}. If it is something else, name "
                    f'the right one with --column {heading.field}="HEADING".'
                )


def _is_figure(text: str) -> bool:
    return bool(split_figure(text)[0].readings) or not any(map(str.isalnum, text))


def _columns_named(text: str, cells: Sequence[Any]) -> list[int]:
    """The columns headed `text`: exactly, or else loosely, or else with a unit after it."""
    names = {index: str(cell) for index, cell in enumerate(cells) if cell != ""}
    for form in (str, simplified, lambda name: simplified(split_off_unit(name)[0])):
        typed = text if form is str else simplified(text)
        if typed and (matches := [index for index, name in names.items() if form(name) == typed]):
            return matches
    return []


def _hint(field: str, others: Sequence[str], *, loosely: bool = False) -> list[str]:
    synonyms = [text for text in others if (x := parse_heading(text)) and x.field == field]
    unknown = [text for text in others if not parse_heading(text)]
    likely = synonyms or likely_headings(field, unknown, loosely=loosely)
    if not likely:
        return []
    named = " or ".join(map(repr, likely[:2]))
    return [f'If the column {named} is {field}, give --column {field}="{likely[0]}".']
