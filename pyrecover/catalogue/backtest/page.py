"""A backtest as one HTML file, which needs no network and no other file."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyrecover import __version__
from pyrecover.catalogue.backtest.outcomes import RuleResult
from pyrecover.catalogue.backtest.rivals import COVERS
from pyrecover.plots.canvas import PALETTE, new_figure


def write_page(path: Path, totals: Mapping[str, RuleResult], **text: Any) -> None:
    """`totals` are drawn, and `text` holds the other variables of the template."""
    import jinja2

    loader = jinja2.PackageLoader("pyrecover.reports")
    environment = jinja2.Environment(loader=loader, autoescape=True)
    template = environment.get_template("backtest.html")
    page = template.render(text, picture=_picture(totals), version=__version__)
    path.write_text(page, "utf-8", errors="replace", newline="\n")


def _picture(totals: Mapping[str, RuleResult]) -> str:
    """Each rule's fill rate against its stock, as SVG in base 64."""
    figure = new_figure((9, 4))
    axes = figure.add_subplot()
    places = {rule: (own.stock_value, 100 * (own.fill_rate or 0)) for rule, own in totals.items()}
    covers = np.array([places.pop(rule) for rule in COVERS])
    axes.plot(*covers.T, "o-", color="#8a96a3", markersize=4, label="weeks of cover")
    for weeks, place in zip(COVERS.values(), covers, strict=True):
        axes.annotate(str(weeks), place, xytext=(4, -11), textcoords="offset points")
    for (rule, place), color, marker in zip(places.items(), PALETTE, "osD", strict=False):
        axes.plot(*place, marker, color=color, markersize=9, label=rule)
    axes.set(xlabel="Mean stock, at cost", ylabel="Fill rate (%)")
    axes.set_title("Fill rate against stock: up and to the left is better")
    axes.legend(loc="lower right")

    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()
