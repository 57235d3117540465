"""From one table to its orders and returns, with every other line accounted for."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.logs import movements
from pyrecover.files.logs.ledger import FAULTS, Reason
from pyrecover.files.logs.lines import Lines
from pyrecover.files.logs.movements import Kind
from pyrecover.files.logs.options import Reading
from pyrecover.files.logs.quantities import read_prices
from pyrecover.files.logs.table import Integers, LogTable, joined
from pyrecover.files.logs.timeline import DAY, strays
from pyrecover.model.problem import Floats

# Under these headings a column may just as well hold the type of the product.
_VAGUE_TYPES = ("type", "kind")
_MOST_VAGUE_TYPES = 5


class Entries(NamedTuple):
    """The orders and returns of one file."""

    name: str
    skus: Sequence[str]
    #: For each entry, its position in `skus`, its moment, and its units: negative for a return.
    products: Integers
    seconds: Floats
    quantities: Integers
    lines: int
    left_out: Counter[Reason]
    columns: dict[str, str]
    notes: list[str]
    #: What may have made the figures wrong.
    doubts: list[str]


def read_entries(name: str, table: LogTable, reading: Reading, holds_returns: bool) -> Entries:
    lines = Lines(table, reading, holds_returns)
    ledger = lines.ledger
    beside = lines.returns_beside_orders()
    moved = lines.quantities != 0
    if beside:
        return_seconds, returned = beside
        lines.leave_out_unfit_amounts(returned)
        ledger.leave_out((returned > 0) & np.isnan(return_seconds), Reason.BAD_DATE)
        ledger.leave_out(strays(return_seconds, ledger.kept & (returned > 0)), Reason.STRAY_DATE)
        moved |= returned > 0
    ledger.leave_out(~moved, Reason.ZERO)
    _require_readable(lines)
    quantities = _signed(lines)

    sides = [(lines.seconds, quantities), *([(return_seconds, -returned)] if beside else [])]
    parts = [
        [column[ledger.kept & (its_units != 0)] for column in (lines.skus.codes, when, its_units)]
        for when, its_units in sides
    ]
    products, seconds, units = map(joined, zip(*parts, strict=True))
    return Entries(
        name,
        lines.skus.listed,
        products,
        seconds,
        units.astype(np.int64),
        len(table),
        ledger.counts,
        lines.taken,
        lines.notes,
        [*lines.doubts, *_faults(lines), *_mixed_units(lines)],
    )


def _signed(lines: Lines) -> Floats:
    """Each line's units: positive for an order, and negative for a return."""
    kinds, kept = _kinds(lines), lines.ledger.kept
    if kinds is not None:
        return _by_type(lines, kinds)
    if lines.holds_returns:
        lines.notes.append("Every line is taken as a return.")
        if len(np.unique(np.sign(lines.quantities[kept]))) > 1:
            lines.doubts.append("It has quantities of both signs, and all are taken as returns.")
        return -np.abs(lines.quantities)
    if lines.quantity_role == "out":
        if np.any(kept & (lines.quantities < 0)):
            lines.doubts.append(
                "No column gives the type of a movement, so what came in is left out, and all "
                "that went out is taken as sold. Name one with type_column."
            )
        lines.ledger.leave_out(lines.quantities < 0, Reason.OTHER_MOVEMENT)
        return lines.quantities
    return _by_sign(lines)


def _kinds(lines: Lines) -> Integers | None:
    """The kind of each line, if the log has a column of movement types."""
    reading, kept = lines.reading, lines.ledger.kept
    is_asked = bool(reading.sale_types or reading.return_types or reading.columns.get("type"))
    if not lines.has("type"):
        if (reading.sale_types or reading.return_types) and not lines.holds_returns:
            raise InputError("No column gives the type of a movement. Name one with type_column.")
        return None
    types, place = lines.table.cells["type"], lines.table.found["type"]
    kinds = movements.kinds_of(types, reading)
    if lines.holds_returns:
        # Words such as "Refund" and "Exchange" are all returns here. Only codes tell more.
        is_coded = types.each(lambda cell: str(cell).isdecimal())[kept].all()
        return kinds if is_coded and np.any(kinds[kept] == Kind.RETURN) else None
    is_vague = simplified(place.heading) in _VAGUE_TYPES and not is_asked
    has_sales, has_others = np.any(kinds[kept] == Kind.SALE), np.any(kinds[kept] == Kind.OTHER)
    if has_sales or (np.any(kinds[kept]) and (is_asked or not has_others or not is_vague)):
        return kinds
    if not kept.any() or types.is_blank[kept].all():
        return None
    found = movements.listed(types, kept)
    remedy = "Name those of sales with sale_types, and those of returns with return_types"
    if not is_vague or np.any(kinds[kept]):
        raise InputError(
            f"In {place}, no type is known to be a sale: {found}. {remedy}, or give "
            'type_column="none".'
        )
    count = len(np.unique(types.codes[kept]))
    if 1 < count <= _MOST_VAGUE_TYPES and not np.any(lines.quantities[kept] < 0):
        lines.doubts.append(f"All lines are taken as sales, though {place} has {found}. {remedy}.")
    return None


def _by_type(lines: Lines, kinds: Integers) -> Floats:
    ledger, types, sizes = lines.ledger, lines.take("type"), np.abs(lines.quantities)
    if (others := ledger.kept & (kinds == Kind.OTHER)).any():
        lines.notes.append(f"Neither sales nor returns: {movements.listed(types, others)}.")
    ledger.leave_out(others, Reason.OTHER_MOVEMENT)

    undoing = kinds < 0
    if lines.quantity_role == "out":
        sign = 1
    else:
        sales = lines.quantities[ledger.kept & (kinds == Kind.SALE)]
        sign = movements.sign_of_sales(sales, lines.reading, are_sales=True)
        # A return with the other sign than most takes one back.
        signs = np.where(ledger.kept & (kinds == Kind.RETURN), np.sign(lines.quantities), 0)
        undoing |= signs == (-1 if signs.sum() > 0 else 1)
    if (undoing := undoing & ledger.kept).any():
        key = movements.joint_key(lines.skus.codes, np.abs(kinds), sizes)
        pairs = movements.undone(key, lines.seconds, ledger.kept & ~undoing, undoing)
        is_paired = np.zeros(len(kinds), bool)
        is_paired[np.ravel(pairs).astype(np.int64)] = True
        ledger.leave_out(is_paired, Reason.REVERSED)
        ledger.leave_out(undoing, Reason.LONE_REVERSAL)
    # Goods that come in on a document of sale are a return.
    quantities = np.where(kinds == Kind.SALE, sign * lines.quantities, -sizes)
    # A line that is called a return is one, unless the clock shows that no goods can have moved.
    if np.any(lines.seconds[ledger.kept] % DAY):
        _leave_out_reversed(lines, quantities)
    return quantities


def _by_sign(lines: Lines) -> Floats:
    ledger, reading = lines.ledger, lines.reading
    sign = movements.sign_of_sales(lines.quantities[ledger.kept], reading, are_sales=False)
    quantities = sign * lines.quantities
    if lines.has("price"):
        prices = read_prices(lines.table.cells["price"])
        is_free, is_back = ledger.kept & (prices == 0), ledger.kept & (quantities < 0)
        if np.any(prices > 0) and np.any(is_free & is_back):
            lines.take("price")
            if np.all(is_free[is_back]):
                lines.doubts.append(
                    "Every negative line has a price of zero, and is taken as a write-off. "
                    'If they are returns, give price_column="none".'
                )
            ledger.leave_out(is_free & is_back, Reason.WRITE_OFF)
            # Where losses are booked at no price, so are the units that are found again.
            ledger.leave_out(is_free, Reason.CORRECTION)
        if np.any(is_credit := ledger.kept & (prices < 0) & (quantities > 0)):
            lines.take("price")
            ledger.leave_out(is_credit, Reason.CREDIT)
    _leave_out_reversed(lines, quantities)
    return quantities


def _leave_out_reversed(lines: Lines, quantities: Floats) -> None:
    owners = [lines.skus.codes, *([lines.take("customer").codes] if lines.has("customer") else [])]
    is_reversed = movements.reversed_at_once(
        owners, quantities, lines.seconds, lines.ledger.kept, lines.reading.reversal_minutes
    )
    lines.ledger.leave_out(is_reversed, Reason.REVERSED)


def _faults(lines: Lines) -> list[str]:
    ledger = lines.ledger
    roles = dict.fromkeys([Reason.BAD_DATE, Reason.STRAY_DATE], lines.date_role)
    roles |= dict.fromkeys([Reason.BAD_QUANTITY, Reason.FRACTION], lines.quantity_role or "")
    roles[Reason.BAD_SKU] = "sku"
    faults = []
    for reason in (reason for reason in FAULTS if ledger.counts[reason]):
        cells = lines.table.cells.get(roles.get(reason, ""))
        shown = f": {str(cells.at(ledger.first[reason]))[:60]!r}" if cells else ""
        faults.append(
            f"Left out as {reason}: {ledger.counts[reason]:,}. "
            f"The first is line {ledger.number(reason)}{shown}."
        )
    return faults


def _require_readable(lines: Lines) -> None:
    """Where most lines fail, a column is the wrong one, and the rest would mislead."""
    if sum(lines.ledger.counts[reason] for reason in FAULTS) > lines.ledger.kept.sum():
        taken = "; ".join(f"{role} from {place}" for role, place in lines.taken.items())
        raise InputError(
            f"Most of its lines cannot be read. {' '.join(_faults(lines))} It took {taken}. "
            "Mend the lines, or name other columns with date_column, sku_column and "
            "quantity_column."
        )


def _mixed_units(lines: Lines) -> list[str]:
    if not lines.has("unit"):
        return []
    units = lines.table.cells["unit"]
    stated = lines.ledger.kept & ~units.is_blank
    pairs = np.unique(lines.skus.codes[stated] * len(units.values) + units.codes[stated])
    products, counts = np.unique(pairs // len(units.values), return_counts=True)
    if not len(mixed := products[counts > 1]):
        return []
    its_units = movements.listed(units, stated & (lines.skus.codes == mixed[0]))
    return [
        f"Products that are counted in several units, which are added up as they stand: "
        f"{len(mixed):,}. The first is {lines.skus.values[int(mixed[0])]!r}, in {its_units}."
    ]
