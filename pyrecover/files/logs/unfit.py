"""The lines that cannot be read, are no entries, or are not wanted."""

from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.keys import is_place
from pyrecover.files.logs.headings import roles_of
from pyrecover.files.logs.ledger import Reason
from pyrecover.files.logs.lines import Lines, is_set
from pyrecover.files.logs.skus import is_spoilt
from pyrecover.files.logs.table import (
    Column,
    Mask,
    joint_key,
    listed,
)
from pyrecover.files.logs.timeline import strays
from pyrecover.files.logs.totals import find_totals

_CANCELLED = {"cancelled", "canceled", "voided", "void", "storniert"}


def leave_out_unfit(lines: Lines) -> None:
    leave_out, no_sku = lines.ledger.leave_out, lines.skus.is_blank
    no_date, no_quantity = np.isnan(lines.seconds), np.isnan(lines.quantities)
    _refuse_second_header(lines, no_date & no_quantity)
    heading = lines.table.found["sku"].heading if lines.has("sku") else None
    is_heading = lines.skus.each(lambda sku: sku == heading or not sku.strip("-=_*+ "))
    is_bare = no_quantity | (lines.quantities == 0)
    is_undated = (dates := lines.table.cells[lines.date_role]).is_blank
    leave_out(is_bare & (no_sku | (no_date & (is_undated | is_heading))), Reason.NO_ENTRY)
    is_units = no_date & no_quantity  # a row of units, which can only be the first
    is_units[1:] = False
    leave_out(is_units, Reason.NO_ENTRY)
    leave_out(lines.table.overfull, Reason.OVERFULL)
    if lines.quantity_role:
        leave_out(find_totals(lines.skus, lines.quantities, ~no_date & ~no_sku), Reason.TOTAL)
    unwanted = _unwanted(lines)
    for column in (column for column in unwanted if not is_place(column.heading)):
        leave_out(unwanted[column], Reason.UNWANTED)
    _suggest_filling(lines, {lines.date_role: no_date & is_undated, "sku": no_sku})
    leave_out(no_date, Reason.BAD_DATE, dates)
    leave_out(no_sku, Reason.NO_SKU)
    leave_out(lines.skus.each(is_spoilt), Reason.BAD_SKU, lines.skus)
    if not lines.reading.is_forecast:
        leave_out(strays(lines.seconds, lines.ledger.kept), Reason.STRAY_DATE, dates)
    for some in unwanted.values():
        lines.elsewhere |= some & lines.ledger.kept
    leave_out(lines.elsewhere, Reason.UNWANTED)
    if not lines.reading.is_forecast:  # there it is the fault of one product
        lines.leave_out_unfit_amounts(lines.quantities, lines.quantity_role)
    leave_out(_cancelled(lines), Reason.CANCELLED)
    leave_out(_repeats(lines), Reason.REPEATED)


def _unwanted(lines: Lines) -> dict[Column, Mask]:
    """By column, the lines that `keep` or `drop` leaves out."""
    kept, unwanted = lines.where("keep"), lines.where("drop")
    for column, wanted in kept.items():
        if len(wanted) and not wanted.any():
            values = lines.cells(column).ranked(lines.ledger.kept)
            lines.doubts.append(f"No line is kept, as {column} has only {listed(values)}.")
        unwanted[column] = ~wanted | unwanted.get(column, False)
    lines.settled.update(kept)
    return unwanted


def _repeats(lines: Lines) -> Mask:
    """The lines that `distinct_by` finds to repeat an earlier one."""
    found = np.zeros(len(lines.table), bool)
    if columns := lines.named(lines.reading.distinct_by):
        cells = [lines.cells(column) for column in columns]
        among = lines.ledger.kept & ~np.logical_and.reduce([own.is_blank for own in cells])
        parts = [lines.skus.codes, np.sign(lines.quantities), *(own.codes for own in cells)]
        own_lines = np.flatnonzero(among)
        key = joint_key(*(part[own_lines] for part in parts))
        found[np.delete(own_lines, np.unique(key, return_index=True)[1])] = True
    return found


def _suggest_filling(lines: Lines, blanks: dict[str, Mask]) -> None:
    """Reports name a group on its first line only. One empty cell is more likely a slip."""
    for role, is_blank in blanks.items():
        if np.count_nonzero(is_blank & lines.ledger.kept) > 1 and not is_blank[0]:
            column = lines.table.found[role]
            lines.doubts.append(
                f"If an empty cell in {column} means the same as above, give "
                f'fill_down="{column.heading}".'
            )


def _refuse_second_header(lines: Lines, unread: Mask) -> None:
    """Exports that were joined may have their columns in different orders."""
    roles = [
        role for role in (lines.date_role, "sku", lines.quantity_role) if role and lines.has(role)
    ]
    suspects = np.flatnonzero(unread)
    codes = np.array([lines.table.cells[role].codes[suspects] for role in roles])
    _, distinct = np.unique(codes, axis=1, return_index=True)
    for line in suspects[distinct].tolist():
        named = {role: roles_of(lines.table.cells[role].at(line)) for role in roles}
        moved = [r for r, its in named.items() if r not in its and its.keys() & set(roles)]
        if moved and sum(map(bool, named.values())) > 1:
            raise InputError(
                f"Line {lines.table.numbers[line]} is a second header, with other columns "
                "than the first. Give each table a file of its own."
            )


def _cancelled(lines: Lines) -> Mask:
    def says_so(cell: Any) -> bool:
        return simplified(str(cell)) in _CANCELLED

    found = np.zeros(len(lines.table), bool)
    for role, test in (("cancelled", is_set), ("status", says_so)):
        if lines.has(role) and (marked := lines.cells(lines.table.found[role]).each(test)).any():
            lines.take(role)
            found |= marked
    return found
