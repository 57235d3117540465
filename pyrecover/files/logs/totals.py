"""Finding the lines that only add up others."""

import re

import numpy as np

from pyrecover.files.logs.table import DistinctCells, Mask
from pyrecover.files.products.totals import is_total_label
from pyrecover.model.problem import Floats

# A code that is the sum of the lines above it this often is a label, whatever its language.
_TIMES_TO_BE_SURE = 2
_DIGIT = re.compile(r"\d")


def find_totals(skus: DistinctCells, quantities: Floats, is_complete: Mask) -> Mask:
    """`is_complete` marks the lines that have a date and a product.

    A line is a total if it adds up the lines above it, and either is not complete or has a label
    for a product.
    """
    amounts = np.where(np.isfinite(quantities), quantities, 0)
    is_labelled = skus.each(lambda sku: not sku.isdecimal() and is_total_label(sku))
    suspects = (~is_complete | is_labelled) & ~np.isnan(quantities)
    found = np.zeros(len(amounts), bool)
    if suspects.any():
        found[_adding_up(np.flatnonzero(suspects), np.where(suspects, 0, amounts), amounts)] = True
    amounts[found] = 0
    return found | _under_unknown_labels(skus, amounts)


def _adding_up(suspects: np.ndarray, parts: Floats, amounts: Floats) -> np.ndarray:
    """The suspects that equal the sum since the suspect before, or since an earlier one."""
    running = np.cumsum(parts)[suspects].tolist()
    earlier, totals = {0.0}, []
    for line, so_far, amount in zip(suspects, running, amounts[suspects].tolist(), strict=True):
        if so_far - amount in earlier:
            totals.append(line)
        earlier.add(so_far)
    return np.array(totals, np.int64)


def _under_unknown_labels(skus: DistinctCells, amounts: Floats) -> Mask:
    """The lines of a code without digits, if each is the sum of those since the last of them."""
    found = np.zeros(len(amounts), bool)
    lines = np.flatnonzero(skus.each(lambda sku: bool(sku) and not _DIGIT.search(sku)))
    lines = lines[np.argsort(skus.codes[lines], kind="stable")]
    running = np.zeros(len(amounts) + 1)
    np.cumsum(amounts, out=running[1:])
    for own in np.split(lines, np.flatnonzero(np.diff(skus.codes[lines])) + 1):
        starts = np.concatenate([[0], own + 1])[:-1]
        sums = running[own] - running[starts]
        # One line that equals the one before it shows nothing.
        if (own - starts > 1).sum() >= _TIMES_TO_BE_SURE and (sums == amounts[own]).all():
            found[own] = True
    return found
