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
_SHARES = ("fill_rate", "disposal_fraction")


def number(value: float) -> str:
    """Two decimals, or as many as four significant digits take."""
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3e}"
    decimals = max(2, 3 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def figure(name: str, value: float) -> str:
    return f"{value:.2%}" if name in _SHARES else number(value)
