"""What all plots share: the colours, new axes, titles, legends, and saving."""

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pyrecover.errors import InputError
from pyrecover.files.writers import replacing, require_outputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, YELLOW)

FORMATS = (".png", ".svg", ".pdf")

#: The options of a legend that stands to the right of its axes.
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}

_SIZE_INCHES = (7.0, 4.2)
_DOTS_PER_INCH = 150
_TITLE_CHARACTERS = 60
# A legend lies so many of its own lines below the axes, which leaves room for their label.
_LEGEND_DROP = 3.5


def require_result(argument: str, value: object, kind: type, function: str) -> None:
    """Refuse a `value` that is not of the `kind` that `function` returns."""
    if not isinstance(value, kind):
        raise InputError(f"{argument} is {value!r}. Give the result of {function}().")


def new_figure(size: tuple[float, float] = _SIZE_INCHES) -> "Figure":
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = _SIZE_INCHES) -> "Axes":
    """`ax`, or the only axes of a new figure."""
    return ax or new_figure(size).add_subplot()


def count_in_units(ax: "Axes", axis: Literal["x", "y", "both"] = "both") -> None:
    """Tick at whole numbers, written in full."""
    ax.locator_params(axis, integer=True, min_n_ticks=1)
    ax.ticklabel_format(axis=axis, style="plain", useOffset=False)


def set_title(ax: "Axes", title: str, name: str | None) -> None:
    """Set the title, after the product's name if it has one. A $ in a name starts no formula."""
    if name:
        title = f"{name}: {title[0].lower()}{title[1:]}"
    ax.set_title(textwrap.fill(title, _TITLE_CHARACTERS), parse_math=False)


def legend_below(ax: "Axes", columns: int = 2) -> None:
    """Put the legend where it hides nothing."""
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "borderaxespad": _LEGEND_DROP}
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", ncols=columns, frameon=False, **place)


def save(picture: "Axes | Figure", path: str | os.PathLike[str]) -> Path:
    """Write the whole figure to a file. An old file is replaced only by a complete new one.

    Args:
        picture: A figure, or any axes of it.
        path: A name that ends in .png, .svg or .pdf.

    Returns:
        The path.

    Raises:
        InputError: If the ending is another, or the file cannot be written.

    Example:
        >>> from pyrecover import plots
        >>> plots.save(plots.plot_policy(pr.solve(pr.Params.example())), "rule.svg").name
        'rule.svg'
    """
    require_outputs([path], suffixes=FORMATS)
    with replacing(path) as draft:
        picture.figure.figure.savefig(draft, dpi=_DOTS_PER_INCH)
    return Path(path)
