"""Joining the entries of several files into one log."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs import counting, words
from pyrecover.files.logs.coverage import period_doubts
from pyrecover.files.logs.entries import Entries, read_entries
from pyrecover.files.logs.ledger import Reason
from pyrecover.files.logs.log import Log
from pyrecover.files.logs.opening import Opened, naming
from pyrecover.files.logs.periods import WEEK
from pyrecover.files.logs.skus import lookalikes, match_skus
from pyrecover.files.logs.span import StatedPeriod
from pyrecover.files.logs.table import Integers, joined, joint_key
from pyrecover.files.logs.timeline import DAY, day_of
from pyrecover.model.problem import Floats

MAX_PRODUCTS = 500_000

# Two files overlap if this share of their entries over the days that both cover is the same.
_OVERLAP = 0.9


def merge(opened: Opened, span: StatedPeriod) -> Log:
    files = []
    for lines in opened.files:
        with naming(lines.name):
            files.append(read_entries(lines, opened.periods is not None, span.seconds))
    left_out: Counter[Reason] = sum((lines.ledger.counts for lines in opened.files), Counter())
    doubts = [f"{lines.name}: {text}" for lines in opened.files for text in lines.doubts]
    if not any(file.quantities.any() for file in files):
        counts = ", ".join(f"{reason} {count:,}" for reason, count in left_out.items())
        raise InputError(
            f"There is no order and no return in {' or '.join(f.name for f in opened.files)}. "
            + " ".join([f"Left out: {counts}." if counts else "Export it with its lines.", *doubts])
        )
    skus, by_file = _common_codes(files)
    doubts += [*opened.doubts, *counting.other_units((file.lines, file.units) for file in files)]
    doubts += _overlaps(files, by_file)
    seconds = joined([file.seconds for file in files])
    listed = np.unique(np.concatenate([file.listed_days for file in files]))
    days = np.append(listed, np.array([seconds.min(), seconds.max()], np.int64) // DAY)
    first, end, edges = int(days.min()), int(days.max()) + 1, None
    selling = (listed[0], listed[-1] + 1) if len(listed) else (first, end)
    if opened.periods:
        edges = opened.periods.edges(first, end - 1)
        first, end = int(edges[0]), int(edges[-1])
        seconds = edges[np.searchsorted(edges, seconds // DAY, "right") - 1] * float(DAY)
        selling = tuple(opened.periods.edges(selling[0], selling[1] - 1)[[0, -1]])
        listed = np.unique(edges[np.searchsorted(edges, listed, "right") - 1])
        edges = edges - first

    quantities = joined([file.quantities for file in files])
    products, seconds, quantities = _by_product_and_time(joined(by_file), seconds, quantities)
    times = (seconds - first * DAY) / DAY
    zeros = _spans_of_zeros(products, times, quantities, len(skus), edges)
    if not quantities.all():
        products, times, seconds, quantities = (
            column[quantities != 0] for column in (products, times, seconds, quantities)
        )
    notes = [f"{lines.name}: {text}" for lines in opened.files for text in lines.notes]
    log = Log(
        since=day_of(first * DAY),
        until=day_of((end - 1) * DAY),
        lines=sum(len(lines.table) for lines in opened.files),
        left_out={str(reason): left_out[reason] for reason in Reason if left_out[reason]},
        columns={lines.name: lines.taken for lines in opened.files},
        warnings=(*doubts, *_of_the_whole(opened, quantities, listed)),
        notes=(*notes, *_notes(skus, products, seconds, quantities, doubts)),
        skus=skus,
        products=products,
        times=times,
        quantities=quantities,
        key_columns=opened.key_columns,
        period=opened.periods.name if opened.periods else None,
        edges=edges,
        selling=(int(selling[0]) - first, int(selling[1]) - first),
        zeros=zeros,
    )
    part = span.of_log(log)
    listed -= first + (part.since - log.since).days
    return replace(part, warnings=(*part.warnings, *period_doubts(part, listed)))


def _spans_of_zeros(
    products: Integers, times: Floats, quantities: Integers, count: int, edges: Integers | None
) -> Integers:
    """`Log.zeros`, from entries in the order of product and time."""
    spans = np.zeros((count, 2), np.int64)
    owners, days = products[quantities == 0], times[quantities == 0].astype(np.int64)
    present, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    lasts = days[firsts + counts - 1]
    ends = lasts + 1 if edges is None else edges[np.searchsorted(edges, lasts, "right")]
    spans[present] = np.column_stack([days[firsts], ends])
    return spans


def _by_product_and_time(
    products: Integers, seconds: Floats, quantities: Integers
) -> tuple[Integers, Floats, Integers]:
    """Small codes sort by radix, and each product's entries are usually in order already."""
    small = products.astype(np.min_scalar_type(products.max()))
    order = np.argsort(small, kind="stable")
    codes, moments = small[order], seconds[order]
    if np.any((moments[1:] < moments[:-1]) & (codes[1:] == codes[:-1])):
        order = np.argsort(seconds, kind="stable")
        order = order[np.argsort(small[order], kind="stable")]
        moments = seconds[order]
    return codes.astype(np.int64), moments, quantities[order]


def _common_codes(files: Sequence[Entries]) -> tuple[list[str], list[Integers]]:
    """All SKUs in order, and each file's entries as positions among them."""
    # For each code as it was first met, its fullest spelling: the one that kept its zeros.
    fullest: dict[str, str] = {}
    first_met = []
    for file in files:
        used = [file.skus[code] for code in np.flatnonzero(np.bincount(file.products)).tolist()]
        matches = match_skus(used, fullest) if fullest else {}
        first_met.append({sku: matches.get(sku, sku) for sku in used})
        for sku, known in first_met[-1].items():
            fullest[known] = max(fullest.get(known, sku), sku, key=len)
    if len(fullest) > MAX_PRODUCTS:
        raise InputError(
            f"The log has {len(fullest):,} products, and the limit is {MAX_PRODUCTS:,}. "
            "Check sku_column, or split the log."
        )
    skus = sorted(set(fullest.values()))
    position = {sku: index for index, sku in enumerate(skus)}
    return skus, [
        np.array([position[fullest[met[s]]] if s in met else -1 for s in file.skus], np.int64)[
            file.products
        ]
        for file, met in zip(files, first_met, strict=True)
    ]


def _overlaps(files: Sequence[Entries], products: Sequence[Integers]) -> Iterator[str]:
    filled = [(file, own) for file, own in zip(files, products, strict=True) if len(own)]
    spans = [(file.seconds.min(), file.seconds.max()) for file, _ in filled]
    for pair in combinations(range(len(filled)), 2):
        start, end = max(spans[i][0] for i in pair), min(spans[i][1] for i in pair)
        if start > end:
            continue
        sides = [
            np.array([own, file.seconds, file.quantities])[
                :, (file.seconds >= start) & (file.seconds <= end)
            ]
            for file, own in (filled[i] for i in pair)
        ]
        few, many = sorted(sides, key=lambda side: side.shape[1])
        key = joint_key(*np.hstack([few, many]))
        same = int(np.isin(key[: few.shape[1]], key[few.shape[1] :]).sum())
        if same and same >= _OVERLAP * few.shape[1]:
            yield (
                f"{' and '.join(filled[i][0].lines.name for i in pair)} have the same entries from "
                f"{day_of(start)} to {day_of(end)}, which count twice: {same:,}. Export periods "
                "that do not overlap."
            )


def _of_the_whole(opened: Opened, quantities: Integers, listed: Integers) -> Iterator[str]:
    sold, returned = quantities[quantities > 0].sum(), -quantities[quantities < 0].sum()
    if returned > sold > 0 and opened.files[0].reading.sales_sign == "negative":
        yield (
            f"More units came back than were sold: {returned:,} against {sold:,}. If deliveries "
            'from suppliers are among them, leave those out, as in drop="Reason=Receipt".'
        )
    is_sparse = len(listed) > 2 and np.diff(listed).min() >= WEEK
    is_open = not opened.periods and not opened.files[0].reading.totals
    if is_open and is_sparse and len(quantities) >= 2 * len(listed):
        yield (
            "The dates are a week or more apart, and each line is taken as one order. If lines "
            'are totals, name the period, as in totals="week", or else give totals="none".'
        )


def _notes(
    skus: Sequence[str],
    products: Integers,
    seconds: Floats,
    quantities: Integers,
    doubts: list[str],
) -> Iterator[str]:
    """The entries are in the order of product and time."""
    repeats = np.logical_and.reduce([x[1:] == x[:-1] for x in (seconds, products, quantities)])
    # Where there are only dates, equal orders on one day are to be expected.
    if count := np.count_nonzero(seconds[1:][repeats] % DAY):
        yield f"Lines that repeat the time, product and quantity of another are kept: {count:,}."
    if not np.any(quantities < 0):
        # Any column or sheet that a warning names may hold them.
        if any(words.RETURNS.search(doubt.partition(": ")[2]) for doubt in doubts):
            yield "No line is taken as a return, so every return rate is 0. See the warnings."
        else:
            yield "The log has no returns, so every return rate is 0."
    if not np.any(quantities > 0):
        yield "The log has no orders, so every demand rate is 0."
    if alike := lookalikes(skus):
        yield (
            "Codes that differ only in case or leading zeros are kept apart, such as "
            f"{' and '.join(map(repr, alike[0]))}: {len(alike):,} groups."
        )
