"""Which rows of a file belong to which product. This is the one matcher of codes.

A code matches a product of the table of costs if it is that product's code, or plainly stands for
it: it differs only in case, leading zeros or punctuation, or it is a display name such as
"[KTL-204] Kettle". A product without a match is absent from the file. But if an unmatched code
resembles its own, nothing is assumed, and the product fails.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pyrecover.files._rows import first_rows, joint
from pyrecover.files.readers.keys import SOLE_PRODUCT, finder, loose_code, product_key
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.table import Column, Table, some
from pyrecover.files.readers.vocabulary import WORDS, is_place, mentions, simplified

_DISPLAY_NAME = re.compile(r"\[(.+?)\].*|(.+?)(?::| [-–|]) .*|.* \((.+)\)|")


def keys_of(table: Table, costs: Costs | None, places: Sequence[Column] = ()) -> Any:
    """Each row's key, as a pandas Categorical. `table.failed` gains what is wrong with a product.

    The key is the product's in `costs`. Failing that, it is the code with the values of `places`.
    """
    if (sku := table.roles.get("sku")) and (is_nameless := table.kept & ~sku.each(bool)).any():
        table.leave_out(is_nameless, "lines with no product")
        text = f"rows with no product, such as {table.row_number(is_nameless.argmax())}, are left"
        table.tell(f"{text} out. If they repeat the row above, set fill_down = {sku}.")
    shared = _shared_places(table, costs) if costs else {}
    places = list(shared.values()) if costs else places
    table.settled.update(places)
    groups = joint(table.column("sku"), *places)
    rows, renamed = first_rows(groups, groups >= 0).tolist(), dict(table.settings.codes)
    codes = [renamed.get(x, x) for x in map(sku.text, rows)] if sku else [SOLE_PRODUCT] * len(rows)
    used = groups[first_rows(groups, table.kept)].tolist()
    skus = _match_codes({codes[x] for x in used}, table, costs) if costs and sku else {}
    keys = defaultdict(set)
    for product in costs.all_products if costs else ():
        where = (loose_code(str(product.cells[index])) for index in shared)
        keys[(product.sku if sku else SOLE_PRODUCT, *where)].add(product.key)
    names = []
    for code, row in zip(codes, rows, strict=True):
        own = [column.text(row) for column in places]
        found = sorted(keys.get((skus.get(code, code), *map(loose_code, own)), ()))
        names.append(found[0] if len(found) == 1 else product_key(code, own))
        if len(found) > 1:
            text = f"{table.name} does not tell apart {some(found)}. Give it their column too."
            table.failed |= dict.fromkeys(found, text)
    table.failed |= {names[groups[row]]: text for row, text in table.faults.items()}
    in_file = {names[group] for group in used}
    if costs and (others := sorted(in_file - {x.key for x in costs.all_products})):
        # A file that has none of the products may have their codes in another column.
        own = [x.heading for x in table.unread if not {y[0] for y in keys}.isdisjoint(x.texts)]
        is_needed = own or (table.kind == "stock" and len(others) > 1)
        if is_needed and len(others) == len(in_file) and not table.failed:
            text = f"{sku} has none of the products, but {some(others)}."
            raise table.stop(text, columns={"sku": next(iter(own), "its heading")})
        if table.kind != "sales":  # a log's other products are listed with the results
            table.tell(f"the costs lack {some(others)}.", severity="note")
    return pd.Categorical(names)[groups]


def _shared_places(table: Table, costs: Costs) -> dict[int, Column]:
    """The file's column for each column of the costs that names a site, or tells rows apart."""
    shared: dict[int, Column] = {}
    for index, heading in enumerate(costs.header):
        is_site = is_place(heading) and mentions(heading, WORDS["site"])
        if is_site or index in costs.key_columns[1:]:
            values = {loose_code(str(product.cells[index])) for product in costs.all_products}
            for column in (*table.named(heading), *(table.places if is_place(heading) else ())):
                if column not in shared.values() and values & set(map(loose_code, column.texts)):
                    shared.setdefault(index, column)
    return shared


def _match_codes(codes: set[str], table: Table, costs: Costs) -> dict[str, str]:
    """The SKU that each inexact code stands for. One that a code only resembles is at fault."""
    skus = {product.sku for product in costs.all_products if product.sku}
    find, matched = finder(skus, _without_punctuation), {}
    for code in codes - skus:
        inner = _DISPLAY_NAME.match(code)
        sku = next(filter(None, map(find, [code, *(inner.groups(code) if inner else ())])), None)
        # Where a log has a code in both cases, as 15056BL and 15056bl, they may be two products.
        if sku and not (table.kind == "sales" and sku in codes and code.lower() == sku.lower()):
            matched[code] = sku
    absent, strangers = skus - codes - {*matched.values()}, dict[tuple[str, str], str]()
    for code in sorted(codes - skus - matched.keys()) if absent else ():
        parts = [code, *re.split(r"[\s/|:;,]+", code), *re.split(r"[-_./]", code)]
        parts += [part for x in "-_." for part in (code.rpartition(x)[0], code.partition(x)[2])]
        strangers |= {_likeness(part): code for part in {*parts} - {""}}
    for product in (x for x in costs.all_products if x.sku in absent):
        for name in filter(None, (product.description, product.sku)):
            if code := strangers.get(_likeness(name), ""):
                text = f"{table.name} has {code!r}. If that is this product, set codes = "
                table.failed[product.key] = text + f'{{ "{code}" = "{product.sku}" }}.'
    return matched


def _without_punctuation(code: str) -> str:
    """SAW-310 and SAW310 are the same, but AB-1.5 and AB-15 are not."""
    return " ".join(re.findall(r"\d+|[^\W\d_]+|[+#*]", loose_code(code)))


def _likeness(code: str) -> tuple[str, str]:
    """What is left of a code after swapped letters, O for 0, or a lost accent or zero."""
    plain = simplified(code.encode("ascii", "ignore").decode()) or code
    plain = plain.translate(str.maketrans("oil", "011"))
    return "".join(sorted(re.sub(r"\d", "", plain))), re.sub(r"\D", "", plain).lstrip("0")
