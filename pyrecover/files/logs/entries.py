"""From one table to its orders and returns, with every other line accounted for."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.logs import counting, movements, words
from pyrecover.files.logs.ledger import Reason
from pyrecover.files.logs.lines import Lines
from pyrecover.files.logs.movements import Kind
from pyrecover.files.logs.quantities import read_numbers
from pyrecover.files.logs.table import Integers, Mask, joined, joint_key, listed
from pyrecover.files.logs.timeline import DAY, distinct
from pyrecover.files.logs.unused import Unused
from pyrecover.model.problem import Floats

# Under these headings a column may just as well hold the type of the product.
_VAGUE_TYPES = ("type", "kind")
# Sales on fewer days than this do not show how long the log may be quiet.
_FEWEST_DAYS = 5


class Entries(NamedTuple):
    """The orders and returns of one file."""

    lines: Lines
    skus: Sequence[str]
    #: For each entry, its position in `skus`, its moment, and its units: negative for a return,
    #: and zero where a line says that nothing was sold.
    products: Integers
    seconds: Floats
    quantities: Integers
    #: The days since 1970 on which the file shows what was sold, ascending.
    listed_days: Integers
    units: dict[str, Counter[str]]


def read_entries(lines: Lines, are_totals: bool, period: tuple[float, float]) -> Entries:
    """Doubts are added to `lines`. They are about the lines of `period`, which is in seconds."""
    ledger, table = lines.ledger, lines.table
    return_seconds, returned = lines.returns_beside_orders() or (None, None)
    came_back = np.zeros(len(table), bool) if returned is None else returned > 0
    lines.require_readable()
    zeros = ledger.kept & (lines.quantities == 0) & (not lines.holds_returns)
    ledger.leave_out((lines.quantities == 0) & ~came_back, Reason.ZERO)

    # The lines that the user calls returns are so, whatever else they say.
    marked = ledger.kept & lines.marked("returns_where")
    ledger.kept = ledger.kept & ~marked
    quantities = _signed(lines, may_reverse=not are_totals)
    quantities[marked] = -np.abs(quantities[marked])
    ledger.kept = ledger.kept | marked

    counted = ledger.kept & (lines.seconds >= period[0]) & (lines.seconds < period[1])
    sales = counted & (quantities > 0)
    lines.doubts += [
        *ledger.faults(),
        *counting.repeated_lines(lines, quantities, counted),
        *counting.documents_of_one_sale(lines, sales),
        *counting.running_totals(lines),
        *Unused(lines, quantities, sales & ~came_back, counted & (~sales | came_back)).doubts(),
    ]
    days = _listed_days(lines, quantities, zeros)
    if table.is_wide:  # an empty cell does not say that the product was on sale
        zeros &= ~table.cells["quantity"].is_blank
    sides = [(zeros | (ledger.kept & (quantities != 0)), lines.seconds, quantities)]
    if return_seconds is not None and returned is not None:
        sides.append((ledger.kept & came_back, return_seconds, -returned))
    parts = [(lines.keys.codes[own], when[own], units[own]) for own, when, units in sides]
    products, seconds, units = map(joined, zip(*parts, strict=True))
    by_unit = counting.units_by_product(lines, quantities, counted)
    return Entries(
        lines, lines.keys.listed, products, seconds, units.astype(np.int64), days, by_unit
    )


def _listed_days(lines: Lines, quantities: Floats, zeros: Mask) -> Integers:
    def days_of(some: Mask) -> Integers:
        return np.unique(distinct(lines.seconds, some) // DAY).astype(np.int64)

    kept = lines.ledger.kept
    days = days_of(
        zeros | (kept & (quantities > 0)) | (lines.elsewhere & (not lines.holds_returns))
    )
    if not len(days):
        return days
    # A return just outside shows that the export goes on. One further off may be a straggler.
    returns = days_of(kept & (quantities < 0))
    reach = np.diff(days).max() if len(days) >= _FEWEST_DAYS else np.inf
    is_before, is_after = returns < days[0], returns > days[-1]
    is_near = (returns >= days[0] - reach) & (returns <= days[-1] + reach)
    return np.union1d(days, returns[is_near & (is_before | is_after)])


def _signed(lines: Lines, may_reverse: bool) -> Floats:
    """Each line's units: positive for an order, and negative for a return."""
    kinds, kept = _kinds(lines), lines.ledger.kept
    if kinds is not None:
        return _by_type(lines, kinds, may_reverse)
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
        return lines.quantities.copy()
    quantities = _by_sign(lines)
    if may_reverse:
        _leave_out_reversed(lines, quantities, lines.ledger.kept)
    return quantities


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
    if not is_vague or np.any(kinds[kept]):
        raise InputError(
            f"In {place}, no type is known to be a sale: {listed(types.ranked(kept))}. Name those "
            "of sales with sale_types, and those of returns with return_types, or give "
            'type_column="none".'
        )
    return None


def _of_other_movements(lines: Lines, others: Mask) -> Iterator[str]:
    """A type that is not known may be a sale or a return all the same."""
    reading, place = lines.reading, lines.table.found["type"]
    types = lines.table.cells["type"].ranked(others, np.abs(lines.quantities))
    for option, are_named in (
        ("return_types", reading.return_types),
        ("sale_types", reading.sale_types),
    ):
        unknown = [
            (name, units)
            for name, units in types
            if not words.NO_CUSTOMER.search(str(name))
            and bool(words.RETURNS.search(str(name))) == (option == "return_types")
        ]
        if unknown and not are_named and place not in lines.settled:
            kind = Kind.RETURN if option == "return_types" else Kind.SALE
            is_kind = movements.kinds_of(lines.table.cells["type"], reading) == kind
            names = [
                str(name) for name, _ in (*lines.table.cells["type"].ranked(is_kind), *unknown)
            ]
            yield (
                f"In {place}, types that are not known are left out: {listed(unknown, ' units')}. "
                f'If they are {kind.name.lower()}s, give {option}="{",".join(names)}", or else '
                f'ignore="{place.heading}".'
            )


def _by_type(lines: Lines, kinds: Integers, may_reverse: bool) -> Floats:
    ledger, types, sizes = lines.ledger, lines.take("type"), np.abs(lines.quantities)
    if (others := ledger.kept & (kinds == Kind.OTHER)).any():
        lines.notes.append(f"Neither sales nor returns: {listed(types.ranked(others))}.")
        lines.doubts += _of_other_movements(lines, others)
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
        key = joint_key(lines.keys.codes, np.abs(kinds), sizes)
        pairs = movements.undone(key, lines.seconds, ledger.kept & ~undoing, undoing)
        is_paired = np.zeros(len(kinds), bool)
        is_paired[np.ravel(pairs).astype(np.int64)] = True
        ledger.leave_out(is_paired, Reason.REVERSED)
        ledger.leave_out(undoing, Reason.LONE_REVERSAL)
    # Goods that come in on a document of sale are a return.
    quantities = np.where(kinds == Kind.SALE, sign * lines.quantities, -sizes)
    # A line that is called a return is one, unless the clock shows that no goods can have moved.
    has_clock = np.any(lines.seconds[ledger.kept] % DAY)
    if may_reverse:
        _leave_out_reversed(lines, quantities, ledger.kept & (has_clock | (kinds == Kind.SALE)))
    return quantities


def _by_sign(lines: Lines) -> Floats:
    ledger, reading = lines.ledger, lines.reading
    sign = movements.sign_of_sales(lines.quantities[ledger.kept], reading, are_sales=False)
    quantities = sign * lines.quantities
    if lines.has("price"):
        prices = read_numbers(lines.table.cells["price"])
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
            if not np.any(ledger.kept & (quantities < 0)):
                place = lines.table.found["price"]
                lines.doubts.append(
                    f"Lines with a negative price in {place} are left out: {is_credit.sum():,}. "
                    f'If they are returns, give returns_where="{place.heading}<0", or else '
                    f'drop="{place.heading}<0".'
                )
    return quantities


def _leave_out_reversed(lines: Lines, quantities: Floats, among: Mask) -> None:
    owners = [lines.keys.codes, *([lines.take("customer").codes] if lines.has("customer") else [])]
    is_reversed = movements.reversed_at_once(
        owners, quantities, lines.seconds, among, lines.reading.reversal_minutes
    )
    lines.ledger.leave_out(is_reversed, Reason.REVERSED)
