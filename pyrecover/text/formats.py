"""The names of figures, and how their numbers are written."""

import math

#: The figures that both `evaluate` and `simulate` give.
LABELS = {
    "profit": "Discounted profit",
    "profit_rate": "Profit per unit of time",
    "fill_rate": "Fill rate",
    "disposal_fraction": "Returns disposed of",
    "mean_serviceable": "Mean serviceable stock",
    "mean_returns": "Mean returned stock",
}
#: These are zero in the paper's model, and are printed only if they are not.
PLANT_LABELS = {
    "units_bought": "Units bought per unit of time",
    "units_failed": "Units failed per unit of time",
    "units_scrapped": "Returns scrapped per unit of time",
    "units_cleared": "Units cleared per unit of time",
}
ALL_LABELS = LABELS | PLANT_LABELS
_SHARES = ("fill_rate", "disposal_fraction")


def label(name: str, time_unit: str | None) -> str:
    return ALL_LABELS[name].replace("unit of time", time_unit or "unit of time")


def number(value: float) -> str:
    """Two decimals, or as many as four significant digits take."""
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3e}"
    decimals = max(2, 3 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def figure(name: str, value: float) -> str:
    return f"{value:.2%}" if name in _SHARES else number(value)


def rough(value: float) -> str:
    """Three significant digits, with no exponent."""
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"
