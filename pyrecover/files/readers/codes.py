"""Which rows of a file belong to which product. This is the one matcher of codes.

A code matches a product of the table of costs if it is that product's code, or plainly stands for
it: it differs only in case, leading zeros or punctuation, or it is a display name such as
"[KTL-204] Kettle". A product without a match is absent from the file. But if an unmatched code
resembles its own, nothing is assumed, and the product fails.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.errors import Message
from pyrecover.files.readers.log import SOLE_PRODUCT, product_key
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.table import Column, Integers, Table, first_rows, joint
from pyrecover.files.readers.vocabulary import WORDS, is_place, loose_code, simplified

_DISPLAY_NAME = re.compile(r"\[(.+?)\].*|(.+?)(?::| [-–|]) .*|.* \((.+)\)")
_CONFUSED = str.maketrans("oil", "011")
# A spreadsheet has turned such a code into a number, and lost its digits, or into an error.
_SPOILT = re.compile(r"\d[.,]\d+E\+\d+|#[A-Z/0]+[!?]?")


class Keys(NamedTuple):
    """The products of a file's rows."""

    #: A product's key in the table of costs, or else its code and place in the file.
    names: list[str]
    #: For each row, a position in `names`.
    codes: Integers
    #: What is wrong with a product, by its key.
    faults: dict[str, str]


def keys_of(table: Table, costs: Costs | None, places: Sequence[Column] = ()) -> Keys:
    """The keys of the rows. Without `costs`, a key is the code and the values of `places`."""
    sku = table.roles.get("sku")
    if sku:
        _leave_out_nameless(table, sku)
    shared = _shared_places(table, costs) if costs else {}
    places = list(shared.values()) if costs else places
    groups = joint(table.products, *(column.groups for column in places))
    rows = first_rows(groups, np.ones_like(table.kept))
    renamed = dict(table.settings.codes)
    codes = [renamed.get(sku.text(row), sku.text(row)) if sku else SOLE_PRODUCT for row in rows]
    where = [tuple(column.text(row) for column in places) for row in rows]
    names, faults = [product_key(*pair) for pair in zip(codes, where, strict=True)], {}
    if costs:
        in_use = {codes[group] for group in np.unique(groups[table.kept])} if sku else set()
        skus, faults = _match_codes(in_use, table, costs)
        keys = defaultdict(set)
        for product in costs.products:
            place = tuple(loose_code(str(product.cells[index])) for index in shared)
            keys[product.sku if sku else None, place].add(product.key)
        for group, (code, place) in enumerate(zip(codes, where, strict=True)):
            found = keys[skus.get(code, code) if sku else None, tuple(map(loose_code, place))]
            names[group] = next(iter(found)) if len(found) == 1 else names[group]
            if len(found) > 1:
                text = f"{table.name} does not tell apart {' and '.join(sorted(found)[:2])}."
                faults |= dict.fromkeys(
                    found, f"{text} Give it their column, with the same values."
                )
    for row, text in sorted(table.faults.items()):
        faults.setdefault(names[groups[row]], text)
    positions = {name: position for position, name in enumerate(dict.fromkeys(names))}
    return Keys(list(positions), np.array([positions[x] for x in names], np.int64)[groups], faults)


def _leave_out_nameless(table: Table, sku: Column) -> None:
    if spoilt := [code for code in sku.seen(table.kept) if _SPOILT.fullmatch(code)]:
        text = f"the code {spoilt[0]!r} has been spoilt by a spreadsheet. Export the codes as text."
        raise table.stop(text, {"drop": {sku.heading: spoilt[:6]}})
    is_nameless = sku.each(lambda code: not code)
    if rows := np.flatnonzero(table.kept & is_nameless).tolist():
        table.leave_out(is_nameless, "lines with no product")
        text = f"{table.name}: left out {len(rows):,} lines without a product, from row "
        text += f"{table.row_numbers[rows[0]]} on. If they repeat the one above, use {{option}}."
        table.messages.append(Message(text, option=("fill_down", sku.heading)))


def _shared_places(table: Table, costs: Costs) -> dict[int, Column]:
    """The file's column for each column of the costs that names a site, or tells rows apart."""
    shared: dict[int, Column] = {}
    for index in costs.own_columns:
        heading = costs.header[index]
        is_site = is_place(heading) and WORDS["site"].occur_in(heading)
        if index not in costs.key_columns[1:] and not is_site:
            continue
        values = {loose_code(str(product.cells[index])) for product in costs.products}
        for column in table.columns:
            is_alike = simplified(column.heading) == simplified(heading)
            is_alike |= is_place(heading) and is_place(column.heading)
            if (
                is_alike
                and column not in shared.values()
                and values & set(map(loose_code, column.texts))
            ):
                shared.setdefault(index, column)
    table.settled |= set(shared.values())
    return shared


def _match_codes(
    codes: Collection[str], table: Table, costs: Costs
) -> tuple[dict[str, str], dict[str, str]]:
    """The SKU that each inexact code stands for, and the faults of products by their keys."""
    skus = {product.sku for product in costs.products if product.sku}
    unknown = sorted(set(codes) - skus)
    described = {simplified(x.description): x.sku for x in costs.products if x.description}
    matched: dict[str, str] = {}
    for form in (loose_code, _without_punctuation):
        index = _unique_index(skus, form)
        for code in unknown:
            inner = _DISPLAY_NAME.fullmatch(code)
            spellings = [code, *(filter(None, inner.groups()) if inner else ())]
            sku = next((index[form(x)] for x in spellings if form(x) in index), None)
            # In a log, a code that differs in its letters from another there is kept apart.
            is_apart = table.schema.name == "sales" and sku in codes and not code.isdecimal()
            if sku and not is_apart:
                matched.setdefault(code, sku)
    absent = skus - set(codes) - set(matched.values())
    alike = {_likeness(sku): sku for sku in absent}
    faults = {}
    for code in (code for code in unknown if code not in matched):
        parts = [code, *re.split(r"[\s/|:;,]+", code), *re.split(r"[-_./]", code)]
        parts += [code.rpartition(mark)[0] for mark in "-_."] + [
            code.partition(x)[2] for x in "-_."
        ]
        candidates = [
            described.get(simplified(code)),
            *(alike.get(_likeness(x)) for x in parts if x),
        ]
        for sku in absent.intersection(candidates):
            faults[sku] = (
                f"{table.name} lacks {sku!r}, but has {code!r}. If that is the same product, add "
                f'codes = {{ "{code}" = "{sku}" }} to the settings. If not, drop it there.'
            )
    return matched, {x.key: faults[x.sku] for x in costs.products if x.sku in faults}


def _unique_index(skus: Iterable[str], form: Callable[[str], str]) -> dict[str, str]:
    found = defaultdict(list)
    for sku in skus:
        found[form(sku)].append(sku)
    return {key: same[0] for key, same in found.items() if len(same) == 1}


def _without_punctuation(code: str) -> str:
    """SAW-310 and SAW310 are the same, but AB-1.5 and AB-15 are not."""
    return " ".join(re.findall(r"\d+|[^\W\d_]+|[+#*]", loose_code(code)))


def _likeness(code: str) -> tuple[str, str]:
    """What is left of a code after swapped letters, O for 0, or a lost accent or zero."""
    plain = simplified(code.encode("ascii", "ignore").decode() or code).translate(_CONFUSED) or code
    return "".join(sorted(re.sub(r"\d", "", plain))), re.sub(r"\D", "", plain).lstrip("0")
