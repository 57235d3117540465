"""Joining the entries of several files into one log."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs.entries import Entries
from pyrecover.files.logs.ledger import Reason
from pyrecover.files.logs.log import Log
from pyrecover.files.logs.movements import joint_key
from pyrecover.files.logs.skus import lookalikes, match_skus
from pyrecover.files.logs.table import Integers, joined
from pyrecover.files.logs.timeline import DAY, day_of, distinct
from pyrecover.model.problem import Floats

MAX_PRODUCTS = 500_000

# Two files overlap if this share of their entries over the days that both cover is the same.
_OVERLAP = 0.9
# Entries seem to be missing if a stretch without any is this long, and would usually hold this
# many. A closure over the holidays is shorter.
_HOLE_DAYS, _HOLE_ENTRIES = 21, 20
_WEEK = 7


def merge(files: Sequence[Entries]) -> Log:
    left_out: Counter[Reason] = sum((file.left_out for file in files), Counter())
    if not any(len(file.products) for file in files):
        counts = ", ".join(f"{reason} {count:,}" for reason, count in left_out.items())
        raise InputError(
            f"There is no order and no return in {' or '.join(file.name for file in files)}. "
            + (f"Left out: {counts}." if counts else "Export it again, with its lines.")
        )
    skus, by_file = _common_codes(files)
    products = joined(by_file)
    seconds = joined([file.seconds for file in files])
    quantities = joined([file.quantities for file in files])
    ordered, returned = distinct(seconds, quantities > 0), distinct(seconds, quantities < 0)
    moments = np.union1d(ordered, returned)
    doubts = [*_overlaps(files, by_file), *_holes(moments, ordered, returned)]
    products, seconds, quantities = _by_product_and_time(products, seconds, quantities)
    notes = _notes(skus, products, seconds, quantities, moments)
    return Log(
        since=day_of(moments[0]),
        until=day_of(moments[-1]),
        lines=sum(file.lines for file in files),
        left_out={str(reason): left_out[reason] for reason in Reason if left_out[reason]},
        columns={file.name: file.columns for file in files},
        warnings=(*(f"{file.name}: {text}" for file in files for text in file.doubts), *doubts),
        notes=(*(f"{file.name}: {text}" for file in files for text in file.notes), *notes),
        skus=skus,
        products=products,
        times=(seconds - moments[0] // DAY * DAY) / DAY,
        quantities=quantities,
    )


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
                f"{' and '.join(filled[i][0].name for i in pair)} have the same entries from "
                f"{day_of(start)} to {day_of(end)}, which count twice: {same:,}. Export periods "
                "that do not overlap."
            )


def _holes(moments: Floats, ordered: Floats, returned: Floats) -> Iterator[str]:
    """A missing file, or one for another period, lowers every rate."""
    for name, own in (("order", ordered), ("return", returned)):
        edges = np.concatenate([moments[:1], own, moments[-1:]])
        gaps = np.diff(edges)
        longest, rest = gaps.max(), gaps.sum() - gaps.max()
        days_with_entries = np.count_nonzero(np.diff(np.floor(own / DAY)))
        if longest > _HOLE_DAYS * DAY and days_with_entries * longest > _HOLE_ENTRIES * rest:
            start, end = (day_of(edge) for edge in edges[gaps.argmax() :][:2])
            yield (
                f"The log has no {name} at all between {start} and {end}, which lowers the rates. "
                'If lines are missing, add them, or choose the period, as in since="2025-03-31".'
            )


def _notes(
    skus: Sequence[str], products: Integers, seconds: Floats, quantities: Integers, moments: Floats
) -> Iterator[str]:
    """The entries are in the order of product and time. `moments` are their distinct times."""
    repeats = np.logical_and.reduce([x[1:] == x[:-1] for x in (seconds, products, quantities)])
    # Where there are only dates, equal orders on one day are to be expected.
    if count := np.count_nonzero(seconds[1:][repeats] % DAY):
        yield f"Lines that repeat the time, product and quantity of another are kept: {count:,}."
    if not np.any(quantities < 0):
        yield "The log has no returns, so every return rate is 0."
    if not np.any(quantities > 0):
        yield "The log has no orders, so every demand rate is 0."
    days = np.unique(moments // DAY)
    if len(days) > 2 and np.diff(days).min() >= _WEEK and len(seconds) >= 2 * len(days):
        yield (
            "Its dates are a week or more apart. If lines are totals for a period, the rates and "
            "the batches come out too high: export single orders."
        )
    if alike := lookalikes(skus):
        yield (
            "Codes that differ only in case or leading zeros are kept apart, such as "
            f"{' and '.join(map(repr, alike[0]))}: {len(alike):,} groups."
        )
