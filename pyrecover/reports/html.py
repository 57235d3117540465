"""The report as one HTML file, which needs no network and no other file."""

import base64
import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from pyrecover import __version__
from pyrecover.errors import TooLargeError
from pyrecover.model.decisions import DECISIONS
from pyrecover.plots.view import SHADED_SHARES
from pyrecover.reports.figures import unit_sentence
from pyrecover.reports.page import Page
from pyrecover.reports.sections import questions, sections
from pyrecover.text import formats
from pyrecover.text.formats import label

#: A product takes 3 or 4 kB, so a report of so many is as large as a file to pass on can be.
MOST_PRODUCTS = 20_000

#: The figures in the table of products.
_LISTED = ("profit_rate", "fill_rate", "disposal_fraction")
_REPLAYED = "Fill rate on the log"
_SCRIPTS = ("common.js", "pictures.js", "product.js", "list.js")


class Entry(NamedTuple):
    """One product of a report."""

    name: str
    #: What `product_page` gave. None if the product has no answer.
    page: Page | None
    status: str = "ok"
    #: All warnings about the product, those of its page among them.
    message: str | None = None
    #: The user's own headings and cells. The first is shown beside the name.
    details: Sequence[tuple[str, str]] = ()
    #: Where each parameter came from.
    origins: Mapping[str, str] = MappingProxyType({})


def require_reportable(products: int) -> None:
    """Refuse more products than a browser can take. Call this before any long work."""
    if products > MOST_PRODUCTS:
        raise TooLargeError(
            f"A report holds at most {MOST_PRODUCTS:,} products, and there are {products:,}. "
            "Split them up, or write a workbook."
        )


def write_report(
    path: Path,
    entries: Iterable[Entry],
    *,
    title: str,
    time_unit: str | None,
    about: Sequence[str] = (),
) -> None:
    """Write the report straight to `path`. `about` says how the run was made."""
    import jinja2

    products = [_product(entry, time_unit) for entry in entries]
    require_reportable(len(products))
    headings = [label(name, time_unit) for name in _LISTED]
    headings += [_REPLAYED] * any(product["figures"][-1] for product in products)
    folder = files(__package__) / "templates"
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    text = environment.from_string((folder / "report.html").read_text("utf-8")).render(
        title=title,
        counts=Counter(product["status"] for product in products),
        unit=unit_sentence(time_unit),
        about=about,
        version=__version__,
        headings=headings,
        products=products,
        settings={
            "colours": {decision.name: decision.style.colour for decision in DECISIONS},
            "dashes": {decision.name: decision.style.dashes for decision in DECISIONS},
            "shares": SHADED_SHARES,
        },
        style=(folder / "report.css").read_text("utf-8"),
        script=script,
        # The page's policy lets this one script run, and loads nothing at all.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def _product(entry: Entry, time_unit: str | None) -> dict[str, Any]:
    """What the table of products needs, and the rest packed until the product is opened."""
    page = entry.page or {}
    values = [(name, page.get("figures", {}).get(name)) for name in _LISTED]
    values.append(("fill_rate", page.get("replay", {}).get("fill_rate")))
    gaps = page.get("gaps", [])
    return {
        "name": entry.name,
        "details": [[heading, text] for heading, text in entry.details if text],
        "status": "warning" if gaps and entry.status == "ok" else entry.status,
        "messages": [entry.message, *gaps] if entry.message else gaps,
        "rule": page.get("instructions", []),
        # Each is its value, to sort by, and its text.
        "figures": [None if x is None else [x, formats.figure(name, x)] for name, x in values],
        "packed": _packed(page, time_unit, entry.origins) if page else None,
    }


def _packed(page: Page, time_unit: str | None, origins: Mapping[str, str]) -> str:
    shown = {key: page[key] for key in ("caveats", "tables", "picture")}
    shown |= questions(page, time_unit) | {"sections": sections(page, time_unit, origins)}
    text = json.dumps(shown, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()
