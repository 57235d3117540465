"""A backtest as one HTML file. Its pictures are drawn here, so it runs no script."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from pyrecover import __version__
from pyrecover.catalogue.backtest.rules import COVERS, CURRENT, SAFETY_STOCK, SOLVED
from pyrecover.catalogue.backtest.summary import Summary, amount
from pyrecover.catalogue.backtest.trial import RuleResult

# The frame of the picture of fill rate against stock, within its 560 × 360 units.
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 545, 14, 312
# The room that a point's label takes, in those units: for each letter, in height, and beside it.
_LETTER, _LINE, _GAP = 7, 14, 9
# The share of each axis that is left free beyond the outermost points.
_MARGIN = 0.08
_PARTS = ("Holding and interest", "Lost sales", "Orders", "Disposal")
_LABELS = {SOLVED: "solved", SAFETY_STOCK: "safety stock", CURRENT: "current"} | {
    name: f"{weeks} weeks" for name, weeks in COVERS.items()
}

Box = tuple[float, float, float, float]


def write_page(path: Path, summary: Summary, about: Sequence[str]) -> None:
    import jinja2

    folder = files("pyrecover.reports") / "templates"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    text = environment.from_string((folder / "backtest.html").read_text("utf-8")).render(
        summary=summary,
        groups=[(section, _scatter(totals), _bars(totals)) for section, totals in summary.totals],
        frame={"left": _LEFT, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM},
        about=about,
        version=__version__,
        style=(folder / "report.css").read_text("utf-8"),
    )
    path.write_text(text, "utf-8", errors="replace", newline="\n")


def _scatter(totals: Mapping[str, RuleResult]) -> dict[str, Any] | None:
    """Fill rate against stock at cost. None if nothing was ordered."""
    fills = {rule: own.fill_rate for rule, own in totals.items() if own.fill_rate is not None}
    if not fills:
        return None
    most_stock = max(own.stock_value for own in totals.values()) or 1
    across = _ticks(0, most_stock * (1 + _MARGIN))
    low, high = min(fills.values()), max(fills.values())
    room = _MARGIN * max(high - low, 0.01)
    up = _ticks(max(low - room, 0), min(high + room, 1))

    def x(stock: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * stock / across[-1], 1)

    def y(fill: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (fill - up[0]) / (up[-1] - up[0]), 1)

    places = {rule: (x(totals[rule].stock_value), y(fill)) for rule, fill in fills.items()}
    taken = [(px - 6, py - 6, px + 6, py + 6) for px, py in places.values()]
    points = []
    for rule in sorted(places, key=lambda rule: rule in COVERS):
        box = _free_box(*places[rule], _LETTER * len(_LABELS[rule]), taken, rule in COVERS)
        taken += [box] if box else []
        points.append(
            {
                "kind": "cover" if rule in COVERS else rule,
                "place": places[rule],
                "label": _LABELS[rule],
                "label_place": box and ((box[0] + box[2]) / 2, box[3] - 3),
                "tip": f"{fills[rule]:.2%} with stock of {amount(totals[rule].stock_value)}",
            }
        )
    return {
        "across": [(x(tick), f"{tick:,.10g}") for tick in across],
        "up": [(y(tick), f"{100 * tick:.4g}%") for tick in up],
        "covers": " ".join("{},{}".format(*places[rule]) for rule in COVERS if rule in places),
        "points": points[::-1],  # the solved rule is drawn last, on top
    }


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span the two."""
    from matplotlib.ticker import MaxNLocator

    return [float(tick) for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]


def _free_box(x: float, y: float, width: float, taken: Sequence[Box], below: bool) -> Box | None:
    """A place for a point's label, clear of all others. Those of covers go `below` their line."""
    right, left = x + _GAP, x - _GAP - width
    over, level, under = y - _GAP - _LINE, y - _LINE / 2, y + _GAP / 2
    corners = [(x - width / 2, over), (left, level), (left, over), (right, level), (right, over)]
    corners += [(left, under), (x - width / 2, y + _GAP), (right, under)]
    for x0, y0 in reversed(corners) if below else corners:
        x1, y1 = x0 + width, y0 + _LINE
        is_inside = x0 >= _LEFT and x1 <= _RIGHT + _GAP and y0 >= 0 and y1 <= _BOTTOM
        if is_inside and not any(x0 < c and a < x1 and y0 < d and b < y1 for a, b, c, d in taken):
            return x0, y0, x1, y1
    return None


def _bars(totals: Mapping[str, RuleResult]) -> dict[str, Any]:
    """Each rule's avoidable cost in its parts, as percentages of the largest."""
    largest = max(own.avoidable_cost for own in totals.values()) or 1
    return {
        "parts": [
            (number, name)
            for number, name in enumerate(_PARTS)
            if any(own.costs[number] for own in totals.values())
        ],
        "rules": [
            {
                "name": rule,
                "total": amount(own.avoidable_cost),
                "widths": [round(100 * part / largest, 2) for part in own.costs],
                "amounts": list(map(amount, own.costs)),
            }
            for rule, own in totals.items()
        ],
    }
