"""Which long-run figures a product has, and how they are named in its unit of time."""

import datetime
import math

from pyrecover.evaluation.evaluate import Evaluation
from pyrecover.model.params import Params
from pyrecover.text import formats
from pyrecover.text.formats import label

_ANY_UNIT = "unit of time"

#: Figures that are zero unless the product has this feature.
_FEATURE_NEEDED = {"units_bought": "purchase", "units_failed": "yield"}


def in_unit(text: str, time_unit: str | None) -> str:
    """`text` with the name of the unit of time, if that is known."""
    return text.replace(_ANY_UNIT, time_unit) if time_unit else text


def unit_sentence(time_unit: str | None) -> str:
    if time_unit:
        return f"Rates and figures are per {time_unit}."
    return "Rates and figures are per unit of time, as in the input."


def day_in_words(day: datetime.date) -> str:
    """As in "5 January 2026", which no country misreads."""
    return f"{day.day} {day:%B %Y}"


def long_run_figures(evaluation: Evaluation, params: Params) -> dict[str, float]:
    """The figures that exist, and say something of this product."""
    names = [name for name in formats.LABELS if name != "profit" and name not in _FEATURE_NEEDED]
    names += [name for name, feature in _FEATURE_NEEDED.items() if feature in params.features]
    values = {name: finite_or_none(getattr(evaluation, name)) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def figure_rows(figures: dict[str, float], time_unit: str | None) -> list[tuple[str, str]]:
    return [
        (label(name, time_unit), formats.figure(name, value)) for name, value in figures.items()
    ]


def finite_or_none(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
