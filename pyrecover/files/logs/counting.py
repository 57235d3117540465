"""Warnings about sales that may count twice, or in other units than single ones."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from pyrecover.files.headings import simplified
from pyrecover.files.keys import words_of
from pyrecover.files.logs import words
from pyrecover.files.logs.headings import roles_of
from pyrecover.files.logs.lines import Lines
from pyrecover.files.logs.quantities import is_single, refuse_multiples
from pyrecover.files.logs.table import Mask, listed
from pyrecover.model.problem import Floats

# An order may have two equal lines: 1% of a real wholesaler's lines are such.
_USUAL_REPEATS = 0.025
# Odd and large, so that lines that differ get different sums when these wrap around.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# One sale leaves a document at each of these steps.
_STEPS = [re.compile(step, re.I) for step in ("invoice|rechnung", "deliver|shipment", "order")]
_PACKS = re.compile(r"(?i)\b(cs|ca|case|box|bx|pack|pk|pac|carton|ctn|kar|pal|pallet|dz)(e?s)?\b")
_SINGLE = "single units"


def repeated_lines(lines: Lines, units: Floats, counted: Mask) -> Iterator[str]:
    """Exports that overlap, or that have a row for each fee or each part of a line."""
    if not lines.has("order") or lines.reading.distinct_by:
        return
    order = lines.table.found["order"]
    if simplified(order.heading) == "name" or order in lines.settled:  # it may be anybody's
        return
    numbers = [
        column
        for column in lines.table.columns
        if words_of(column.heading) - {"order", "no", "number", "id"} <= words.LINE_NUMBER
        and words_of(column.heading) & words.LINE_NUMBER
        and column not in lines.table.found.values()
    ][:1]
    cells = [lines.cells(column) for column in (order, *numbers)]
    among = counted & ~cells[0].is_blank
    key = np.zeros(np.count_nonzero(among), np.uint64)
    for part in (lines.keys.codes, lines.seconds, units, *(own.codes for own in cells)):
        key = (key + part[among].astype(np.int64).view(np.uint64)) * _MIXER
    key.sort()
    count = np.count_nonzero(key[1:] == key[:-1])
    if count > (0 if numbers else max(_USUAL_REPEATS * len(key), 1)):
        option = "distinct_by=" + json.dumps(
            [column.heading for column in (order, *numbers)], ensure_ascii=False
        )
        yield (
            f"Lines that repeat the date, product and quantity of another with the same {order} "
            f"are counted again: {count:,}. Count them once with {option}, or give "
            f'ignore="{order.heading}".'
        )


def documents_of_one_sale(lines: Lines, sales: Mask) -> Iterator[str]:
    """Not for a stock ledger, where only the document that moved the goods has a line."""
    if "type" not in lines.taken or lines.reading.sale_types or lines.quantity_role == "out":
        return
    types = lines.table.cells["type"].ranked(sales, lines.quantities)
    steps = [[name for name, _ in types if step.search(str(name))] for step in _STEPS]
    if len(found := list(filter(None, steps))) > 1 and types[0][1] > 0:
        yield (
            f"In {lines.table.found['type']}, all these count as sales, though one sale may have "
            f"several documents: {listed(types, ' units')}. Name those that count, as in "
            f'sale_types="{",".join(found[0])}".'
        )


def running_totals(lines: Lines) -> Iterator[str]:
    """Naming the column says that its figures are each line's own."""
    column = lines.table.found.get("quantity")
    is_named = "quantity" in lines.reading.columns
    if column and not is_named and words.RUNNING_TOTAL.search(column.heading):
        yield (
            f"The quantities are from {column}, which may hold running totals. Export the units "
            "of each period alone. If that is what they are, give "
            f'quantity_column="{column.heading}".'
        )


def units_by_product(lines: Lines, units: Floats, counted: Mask) -> dict[str, Counter[str]]:
    """How many each product has in each unit that a column states."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    if not lines.has("unit") or lines.has("pack") or lines.table.found["unit"] in lines.settled:
        return found
    if _is_other_quantity_named(lines):  # the units are those of the usual one
        return found
    sizes, cells = lines.reading.unit_sizes, lines.table.cells["unit"]
    stated = counted & ~cells.is_blank
    names = cells.mapped(
        lambda x: _SINGLE if is_single(x) or simplified(str(x)) in sizes else str(x)
    )
    for name, _ in names.ranked(stated):
        refuse_multiples(name, f"{_remedy(name)}, for {lines.table.found['unit']}.")
        own = stated & names.each(name.__eq__)
        for product, amount in lines.keys.ranked(own, np.abs(units)):
            found[product][name] += int(amount)
    return found


def _is_other_quantity_named(lines: Lines) -> bool:
    """Whether the user chose a column such as "Stock Qty" over one such as "Qty"."""
    ranks = {c: roles_of(c.heading).get("quantity", np.inf) for c in lines.table.columns}
    is_named = lines.has("quantity") and "quantity" in lines.reading.columns
    return is_named and ranks[lines.table.found["quantity"]] > min(ranks.values())


def other_units(files: Iterable[tuple[Lines, Mapping[str, Counter[str]]]]) -> Iterator[str]:
    """Products that are counted in several units, in one file or in all, or in packs."""
    merged: dict[str, Counter[str]] = defaultdict(Counter)
    columns = []
    for lines, by_product in files:
        columns += [lines.table.found["unit"]] if by_product else []
        for product, units in by_product.items():
            merged[product] += units
    odd = [sku for sku, units in merged.items() if len(units) > 1 or any(map(_PACKS.search, units))]
    if odd:
        units = merged[odd[0]]
        yield (
            f"Products that {columns[0]} counts in several units or in packs, each of which is "
            f"taken as one unit: {len(odd):,}. The first is {odd[0]!r}, in "
            f"{listed(units.most_common())}. {_remedy(next(x for x in units if x != _SINGLE))}, or "
            f'give ignore="{columns[0].heading}".'
        )


def _remedy(unit: str) -> str:
    return f'Give their size, as in unit_sizes="{unit}=12" or with pack_column'
