"""The results of a run as one HTML file, which needs no network and no other file.

Nothing is solved here: the page shows the same figures as the workbook. The list of products is
plain HTML, so that it can be read in a viewer that runs no scripts. Each product's own page is
rendered too, but is stored compressed until the reader opens it.
"""

import base64
import datetime
import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.resources import files
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import Any

from pyrecover.model.decisions import DECISIONS
from pyrecover.model.params import FIELD_TABLE
from pyrecover.reports.columns import COLUMNS, PERIOD_COLUMNS, heading
from pyrecover.reports.results import LAYOUT, Entry, Results
from pyrecover.reports.templating import environment
from pyrecover.reports.wording import as_day, day_in_words, figure_in_words, in_unit, unit_sentence

PAGE_SUFFIXES = (".html", ".htm")

_SCRIPTS = ("rule.js", "chart.js", "report.js")
# The pages of so many products are compressed together, which takes little room and little time.
_PAGES_PER_BUNDLE = 50

_PAGE = LAYOUT["page"]


def write_page(path: Path, results: Results) -> None:
    """Write the page straight to `path`."""
    entries, unit, folder = results.entries, results.time_unit, files(__package__) / "templates"
    templates = environment()
    templates.tests["shown"] = _is_shown
    templates.globals |= {
        "results": results,
        "layout": _PAGE,
        "day": day_in_words(results.day or datetime.date.today()),
        "fields": FIELD_TABLE,
        "heading": heading,
        "in_unit": partial(in_unit, time_unit=unit),
        "meaning": lambda name: in_unit(COLUMNS[name].meaning, unit),
        "written": partial(figure_in_words, time_unit=unit),
    }
    product = templates.get_template("product.html")
    pages = (product.render(_product(entry, results)) for entry in entries)
    bundles = ([first, *islice(pages, _PAGES_PER_BUNDLE - 1)] for first in pages)
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    listed, groups = _PAGE["list"][results.kind], [_groups(entry) for entry in entries]
    text = templates.get_template("report.html").render(
        listed=[name for name in listed if any(_is_shown(name, x.figures) for x in entries)],
        groups=groups,
        counts=Counter(chain(*groups)),
        bundles=[_base64(zlib.compress(json.dumps(bundle).encode())) for bundle in bundles],
        bundle_size=_PAGES_PER_BUNDLE,
        unit=unit_sentence(unit),
        script=script,
        # The page's security policy lets this one script run, and loads nothing at all.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def _is_shown(name: str, figures: Mapping[str, Any]) -> bool:
    """Whether a figure says something. A zero does so only as a share, a min, a max or a shelf."""
    if figures.get(name) == 0:
        return COLUMNS[name].kind == "share" or name in ("min", "max", "on_hand")
    return figures.get(name) is not None


def _groups(entry: Entry) -> list[str]:
    """The names of the buttons under which the list shows this product."""
    filters = _PAGE["filters"].items()
    groups = [name for name, columns in filters if any(map(entry.figures.get, columns))]
    return groups if entry.figures["status"] == "ok" else [*groups, "To check"]


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _product(entry: Entry, results: Results) -> dict[str, Any]:
    """What the template of a product's page needs."""
    counts = [name for name in PERIOD_COLUMNS if name not in ("period", "duration")]
    return {
        "entry": entry,
        "boxes": _boxes(entry, results),
        "charts": list(_charts(entry, results)),
        "period_columns": [n for n in counts if any(round(p[n] or 0) for p in entry.periods)],
    }


def _boxes(entry: Entry, results: Results) -> dict[str, Any]:
    """What rule.js needs: the limits by the verb of each decision, and today's own actions."""
    figures, stated = entry.figures, entry.limits.get("limits", {})
    limits = {d.phrases.verb: stated[d.name] for d in DECISIONS if d.name in stated}
    if not entry.inputs.get("manufacturing_rate"):
        limits.pop("make", None)
    today = {verb: figures.get(f"{verb}_now") or 0 for verb in limits}
    return {
        "limits": limits,
        "size": entry.limits.get("order_size"),
        "inputs": entry.inputs,
        "backorders": figures.get("backorders") or 0,
        "today": today | {"keep": figures.get("next_return") == "keep"} if results.day else {},
    }


def _charts(entry: Entry, results: Results) -> Iterator[dict[str, Any]]:
    """The charts through time, as chart.js takes them: lines of points, and labelled places."""
    if entry.projection and (today := results.day):
        last = round(entry.projection[-1][0])
        days = (today + datetime.timedelta(days) for days in range(0, last + 1, 7))
        marks = [(due, "delivery", f"+{units:,}") for due, units in entry.orders if due]
        if entry.figures.get("runs_out_on"):
            marks.append((entry.figures["runs_out_on"], "runs-out", "Runs out"))
        yield {
            "title": "Expected on the shelf",
            "lines": [("shelf", "", [(round(x, 1), round(y, 1)) for x, y in entry.projection])],
            "ticks": [((day - today).days, f"{day.day} {day:%b}") for day in days],
            "marks": [(max((as_day(day) - today).days, 0), *rest) for day, *rest in marks],
        }
    if periods := entry.periods:
        ends = [round(end, 2) for end in accumulate(period["duration"] for period in periods)]
        spans = list(zip([0, *ends], ends, periods, strict=False))

        def steps(name: str) -> list[tuple[float, int]]:
            return [(x, round(p[name])) for *both, p in spans if p[name] is not None for x in both]

        shelf = [(end, round(period["end_serviceable"])) for _, end, period in spans]
        yield {
            "title": "The plan by period",
            "lines": [
                ("demand", "Demand in the period", steps("demand")),
                ("min", "Min", steps("min")),
                ("shelf", "Expected on the shelf", [(0, entry.figures["on_hand"]), *shelf]),
            ],
            "ticks": [((start + end) / 2, period["period"]) for start, end, period in spans],
            "marks": [],
        }
