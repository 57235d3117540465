"""The report as one HTML file, which needs no network and no other file."""

import base64
import datetime
import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from pyrecover import __version__
from pyrecover.errors import TooLargeError
from pyrecover.model.decisions import DECISIONS
from pyrecover.plots.view import SHADED_SHARES
from pyrecover.reports.figures import day_in_words, in_unit, unit_sentence
from pyrecover.reports.page import Page
from pyrecover.reports.plan_page import through_time, todays_box
from pyrecover.reports.sections import footnotes, idling_sentence, questions, sections
from pyrecover.text import formats
from pyrecover.text.formats import label

#: A product takes 3 or 4 kB, so a report of so many is as large as a file to pass on can be.
MOST_PRODUCTS = 20_000

_SCRIPTS = ("common.js", "pictures.js", "charts.js", "product.js", "list.js")
#: What needs attention comes first.
_STATUS_ORDER = ("failed", "not converged", "warning", "ok")
_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Preface(NamedTuple):
    """What a report or a workbook says of the run as a whole."""

    title: str
    time_unit: str | None = None
    #: How it was made.
    about: Sequence[str] = ()
    #: What is doubtful about all products.
    warnings: Sequence[str] = ()
    #: The morning that a plan is for. None for steady rules, which bear the day of their writing.
    day: datetime.date | None = None


class Entry(NamedTuple):
    """One product of a report."""

    name: str
    #: What `product_page` or `plan_page` gave. None if the product has no answer.
    page: Page | None
    status: str = "ok"
    #: What needs attention, beside what its page has found.
    concerns: Sequence[str] = ()
    #: The user's own headings and cells. The first is shown beside the name.
    details: Sequence[tuple[str, str]] = ()
    #: Where each parameter came from.
    origins: Mapping[str, str] = _NOTHING
    #: Its row of a run's results, by column.
    figures: Mapping[str, Any] = _NOTHING


def require_reportable(products: int) -> None:
    """Refuse more products than a browser can take. Call this before any long work."""
    if products > MOST_PRODUCTS:
        raise TooLargeError(
            f"A report holds at most {MOST_PRODUCTS:,} products, and there are {products:,}. "
            "Split them up, or write a workbook."
        )


def write_report(path: Path, entries: Iterable[Entry], preface: Preface) -> None:
    """Write the report straight to `path`."""
    import jinja2

    time_unit, is_plan = preface.time_unit, preface.day is not None
    listed = _listed(is_plan, time_unit)
    products = [_product(entry, listed, time_unit) for entry in entries]
    require_reportable(len(products))
    if not any(product["figures"][-1] for product in products):
        listed.popitem()
    folder = files(__package__) / "templates" / "old"
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    text = environment.from_string((folder / "report.html").read_text("utf-8")).render(
        title=preface.title,
        attention=sum(product["status"] != "ok" for product in products),
        unit=unit_sentence(time_unit),
        about=preface.about,
        warnings=preface.warnings,
        version=__version__,
        headings=["Product", "Today" if is_plan else "Rule", "Status", *listed.values()],
        products=products,
        settings={
            "colours": {decision.name: decision.style.colour for decision in DECISIONS},
            "dashes": {decision.name: decision.style.dashes for decision in DECISIONS},
            "shares": SHADED_SHARES,
            "statuses": _STATUS_ORDER,
            "day": day_in_words(preface.day or datetime.date.today()),
        },
        style=(folder / "report.css").read_text("utf-8"),
        script=script,
        # The page's policy lets this one script run, and loads nothing at all.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def _listed(is_plan: bool, time_unit: str | None) -> dict[str, str]:
    """The figures in the table of products, with their headings. The last may be lacking."""
    if is_plan:
        listed = {"money_at_stake": "Money at stake", "min": "Min", "max": "Max"}
        return listed | {"fill_rate": label("fill_rate", time_unit)}
    steady = ("profit_rate", "fill_rate", "disposal_fraction")
    listed = {name: label(name, time_unit) for name in steady}
    return listed | {"replay_fill_rate": "Fill rate on the log"}


def _product(entry: Entry, listed: Iterable[str], time_unit: str | None) -> dict[str, Any]:
    """What the table of products needs, and the rest packed until the product is opened."""
    page = entry.page or {}
    on_log = page.get("replay", {}).get("figures", {}).get("fill_rate")
    figures = {**page.get("figures", {}), "replay_fill_rate": on_log, **entry.figures}
    concerns = [*entry.concerns, *page.get("gaps", [])]
    if (idling := page.get("idling")) and idling["is_large"]:
        concerns.append(f"{idling_sentence(page, time_unit)} If that is possible, solve again.")
    return {
        "name": entry.name,
        "details": [[heading, text] for heading, text in entry.details if text],
        "status": "warning" if concerns and entry.status == "ok" else entry.status,
        "messages": list(dict.fromkeys(concerns)),
        # Among products of one status, the most money comes first, or else the worst service.
        "weight": figures.get("money_at_stake") or (1 - on_log if concerns and on_log else 0),
        "rule": page.get("instructions", []),
        "today": todays_box(figures, time_unit),
        # Each is its value, to sort by, and its text.
        "figures": [_cell(name, figures.get(name)) for name in listed],
        "packed": _packed(page, time_unit, entry) if page else None,
    }


def _cell(name: str, value: float | None) -> tuple[float, str] | None:
    if value is None:
        return None
    is_whole = name in ("money_at_stake", "min", "max")
    return value, f"{value:,.0f}" if is_whole else formats.figure(
        name.removeprefix("replay_"), value
    )


def _packed(page: Page, time_unit: str | None, entry: Entry) -> str:
    shown = questions(page, time_unit) | {
        "idling": idling_sentence(page, time_unit),
        "caveats": [in_unit(text, time_unit) for text in page.get("caveats", ())],
        "tables": page.get("tables", []),
        "picture": page.get("picture"),
        "plan": page.get("plan") and through_time(page["plan"], time_unit),
        "sections": sections(page, time_unit, entry.origins),
        "log_notes": entry.figures.get("log_notes"),
        "footnotes": footnotes(page),
    }
    text = json.dumps(shown, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()
