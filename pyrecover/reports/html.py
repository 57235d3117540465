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
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.resources import files
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

from pyrecover.model.decisions import DECISIONS
from pyrecover.model.params import FIELD_TABLE
from pyrecover.reports.columns import COLUMNS, PERIOD_COLUMNS, heading
from pyrecover.reports.results import Entry, Results
from pyrecover.reports.templating import environment
from pyrecover.reports.wording import as_day, day_in_words, figure_in_words, in_unit, unit_sentence

PAGE_SUFFIXES = (".html", ".htm")

_SCRIPTS = ("rule.js", "chart.js", "report.js")
# The pages of so many products are compressed together, which takes little room and little time.
_PAGES_PER_BUNDLE = 50

#: The figures in the list of products. Those that no product has are left out.
_PLAN_LIST = ("runs_out_on", "margin_at_risk", "spend_today", "on_hand", "on_order", "min", "max")
_STEADY_LIST = ("min", "max", "profit_rate", "fill_rate", "replay_fill_rate")
#: The tables of figures on a product's page.
_PLAN_TABLES = {
    "What is at risk": ("runs_out_on", "margin_at_risk", "backorders", "excess_units"),
    "Money": (
        *("spend_today", "stock_value", "excess_value", "core_value", "rebuilding_earns"),
        *("scrap_gain", "scrap_gain_if_demand_up", "target_costs", "gain_over_current"),
    ),
    "Service": ("fill_rate", "target_fill_rate", "current_fill_rate", "replay_fill_rate"),
}
_STEADY_TABLES = {
    "In the long run": (
        *("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns"),
        *("units_bought", "units_failed", "idling_adds"),
    ),
    "On your own sales": (
        *("replay_profit_rate", "replay_fill_rate", "replay_disposal_fraction"),
        *("replay_mean_serviceable", "replay_mean_returns"),
    ),
}
#: The buttons that narrow the list, each with the figures of which a product must have one.
_FILTERS = {
    "Run out": ("runs_out_on",),
    "Act today": ("order_now", "make_now", "rebuild_now", "scrap_now", "clear_now", "expedite"),
    "In excess": ("excess_units",),
}


def write_page(path: Path, results: Results) -> None:
    """Write the page straight to `path`."""
    entries, unit, folder = results.entries, results.time_unit, files(__package__) / "templates"
    templates = environment()
    templates.globals |= {
        "results": results,
        "day": day_in_words(results.day or datetime.date.today()),
        "heading": heading,
        "is_shown": _is_shown,
        "meaning": lambda name: in_unit(COLUMNS[name].meaning, unit),
        "written": partial(figure_in_words, time_unit=unit),
    }
    product = templates.get_template("product.html")
    pages = (product.render(_product(entry, results)) for entry in entries)
    groups = [_groups(entry) for entry in entries]
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    listed = _PLAN_LIST if results.day else _STEADY_LIST
    text = templates.get_template("report.html").render(
        listed=[name for name in listed if any(_is_shown(name, x.figures) for x in entries)],
        groups=groups,
        counts={name: sum(name in own for own in groups) for name in (*_FILTERS, "To check")},
        bundles=list(_bundled(pages)),
        bundle_size=_PAGES_PER_BUNDLE,
        unit=unit_sentence(unit),
        style=(folder / "report.css").read_text("utf-8"),
        script=script,
        # The page's security policy lets this one script run, and loads nothing at all.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def _is_shown(name: str, figures: Mapping[str, Any]) -> bool:
    """Whether a figure says something. A zero does so only as a share, a min, a max or a shelf."""
    if figures.get(name) == 0:
        return COLUMNS[name].kind == "share" or name in ("min", "max", "on_hand")
    return figures.get(name) is not None


def _groups(entry: Entry) -> list[str]:
    """The names of the buttons under which the list shows this product."""
    groups = [name for name, needs in _FILTERS.items() if any(map(entry.figures.get, needs))]
    return groups if entry.figures["status"] == "ok" else [*groups, "To check"]


def _bundled(pages: Iterator[str]) -> Iterator[str]:
    for _, bundle in groupby(enumerate(pages), lambda pair: pair[0] // _PAGES_PER_BUNDLE):
        text = json.dumps([page for _, page in bundle])
        yield base64.b64encode(zlib.compress(text.encode())).decode()


def _product(entry: Entry, results: Results) -> dict[str, Any]:
    """What the template of a product's page needs."""
    figures, tables = entry.figures, {}
    for title, names in (_PLAN_TABLES if results.day else _STEADY_TABLES).items():
        tables[title] = [name for name in names if _is_shown(name, figures)]
    periods = [name for name in PERIOD_COLUMNS if name not in ("period", "duration")]
    return {
        "entry": entry,
        "figures": figures,
        "tables": tables,
        "boxes": _boxes(entry, bool(results.day)),
        "charts": list(_charts(entry, results.day)) if results.day else [],
        "period_columns": [n for n in periods if any(round(p[n] or 0) for p in entry.periods)],
        "inputs": [
            (name, f"{value:,.6g}", in_unit(_unit_of(name), results.time_unit))
            for name, value in entry.inputs.items()
        ],
    }


def _boxes(entry: Entry, is_plan: bool) -> dict[str, Any]:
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
        "today": today | {"keep": figures.get("next_return") == "keep"} if is_plan else {},
    }


def _unit_of(name: str) -> str:
    """What a parameter counts, as in "per unit per unit of time". Money has no name here."""
    unit = FIELD_TABLE[name].unit
    items = {1: "units", -1: "per unit"}.get(unit.items, "")
    time = {1: "units of time", -1: "per unit of time"}.get(unit.time, "")
    return f"{items} {time}"


def _charts(entry: Entry, today: datetime.date) -> Iterator[dict[str, Any]]:
    """The charts through time, as chart.js takes them: lines of points, and labelled places."""
    if entry.projection:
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
