"""What the report shows of a plan: today's actions, and the way through time."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from pyrecover.reports.action_columns import PERIOD_HEADINGS
from pyrecover.reports.page import ERROR_SHARE, Page
from pyrecover.text.formats import rough

_ALWAYS_SHOWN = ("period", "demand")


def todays_box(figures: Mapping[str, Any], time_unit: str | None) -> Page | None:
    """The top of a product's card, and the notes beside it. None if the run is no plan."""
    if "action" not in figures:
        return None
    return {
        "action": figures["action"],
        "reason": figures["reason"],
        "stocks": figures["start"],
        "has_order": figures["has_order"],
        "notes": worth_in_words(figures, time_unit),
    }


def worth_in_words(figures: Mapping[str, Any], time_unit: str | None) -> list[str]:
    """What scrapping gains, what a target costs, and the gain over today's rule."""
    per, said = f"per {time_unit or 'unit of time'}", []
    if (gain := figures.get("scrap_gain")) is not None:
        higher = figures["scrap_gain_if_demand_up"]
        then = f"still gains about {rough(higher)}" if higher > 0 else f"loses {rough(-higher)}"
        said.append(
            f"Giving up this stock gains about {rough(gain)} over keeping it. If demand is "
            f"{ERROR_SHARE:.0%} higher, it {then}."
        )
    if cost := figures.get("target_costs"):
        said.append(f"Meeting the target costs about {rough(cost)} {per}.")
    if (gain := figures.get("gain_over_current")) is not None:
        change = f"about {rough(abs(gain))} {per} {'more' if gain >= 0 else 'less'}"
        filled = figures.get("current_fill_rate")
        service = "" if filled is None else f", which fill {filled:.1%}"
        said.append(f"This earns {change} than your present min and max{service}.")
    return said


def through_time(plan: Page, time_unit: str | None) -> Page:
    """The words, the chart and the table of a plan with periods."""
    rows, durations = plan["rows"], [row["duration"] for row in plan["rows"]]
    ends = zip(plan["start"], ("end_serviceable", "end_returns"), strict=True)
    shown = [n for n in PERIOD_HEADINGS if n in _ALWAYS_SHOWN or any(_units(r[n]) for r in rows)]
    cells = ([row["period"], *(_cell(row[name]) for name in shown[1:])] for row in rows)
    return {
        "words": plan["words"],
        "chart": {
            "edges": [0, *accumulate(durations)],
            "labels": [row["period"] for row in rows],
            "stocks": [[start, *(row[name] for row in rows)] for start, name in ends],
            "mins": [row["min"] for row in rows],
            "rates": [
                [row[name] / row["duration"] for row in rows] for name in ("demand", "returns")
            ],
            "rate_name": f"Per {time_unit or 'unit of time'}",
        },
        "table": {
            "title": "What to expect, in units",
            "rows": [[PERIOD_HEADINGS[name] for name in shown], *cells],
            "notes": plan["notes"],
            "wide": True,
        },
    }


def _cell(value: float | None) -> str:
    """Only a min or a max is ever None, where supply should not stop."""
    return "no stop" if value is None else f"{_units(value):,}"


def _units(value: float | None) -> int:
    return round(value or 0)
