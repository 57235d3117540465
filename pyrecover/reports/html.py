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
from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

from pyrecover.model.decisions import DECISIONS
from pyrecover.model.params import FIELD_TABLE
from pyrecover.reports.columns import COLUMNS, PERIOD_COLUMNS, heading
from pyrecover.reports.results import LAYOUT, Results
from pyrecover.reports.templating import environment
from pyrecover.reports.wording import as_day, day_in_words, in_unit, unit_sentence
from pyrecover.text import formats

PAGE_SUFFIXES = (".html", ".htm")

_SCRIPTS = ("rule.js", "chart.js", "report.js")
# The pages of so many products are compressed together, which takes little room and little time.
_PAGES_PER_BUNDLE = 50


def write_page(path: Path, results: Results) -> None:
    """Write the page straight to `path`."""
    entries, unit, folder = results.entries, results.time_unit, files(__package__) / "templates"
    templates = environment()
    templates.tests |= {"shown": _is_shown, "containing": list.__contains__}
    templates.globals |= {
        "results": results,
        "layout": LAYOUT["page"],
        "day": day_in_words(results.day or datetime.date.today()),
        "fields": FIELD_TABLE,
        "decisions": DECISIONS,
        "period_columns": PERIOD_COLUMNS,
        "heading": heading,
        "in_unit": partial(in_unit, time_unit=unit),
        "columns": COLUMNS,
        "as_day": as_day,
        "number": formats.number,
    }
    product = templates.get_template("product.html")
    pages = (product.render(entry=entry) for entry in entries)
    bundles = ([first, *islice(pages, _PAGES_PER_BUNDLE - 1)] for first in pages)
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    text = templates.get_template("report.html").render(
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


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
