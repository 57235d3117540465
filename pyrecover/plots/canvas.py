"""What all plots share: the colours, a fresh axes, and saving."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pyrecover.files.writers import replacing, require_suffix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, YELLOW)

FORMATS = (".png", ".svg", ".pdf")

_SIZE_INCHES = (7.0, 4.2)
_DOTS_PER_INCH = 150


def new_figure(size: tuple[float, float] = _SIZE_INCHES) -> "Figure":
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = _SIZE_INCHES) -> "Axes":
    """`ax`, or the only axes of a new figure."""
    if ax is None:
        ax = new_figure(size).add_subplot()
        ax.set_prop_cycle(color=PALETTE)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def count_in_units(ax: "Axes", *, axes: str = "xy") -> None:
    """Tick the named axes at whole numbers, written in full."""
    from matplotlib.ticker import MaxNLocator

    for name in axes:
        axis = getattr(ax, f"{name}axis")
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
        axis.set_major_formatter("{x:,.0f}")


def picture_path(path: str | os.PathLike[str]) -> Path:
    """`path`, if it ends like the name of a picture. Call this before long work, to fail early."""
    require_suffix(path, FORMATS)
    return Path(path)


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
    from matplotlib.figure import Figure

    file = picture_path(path)
    figure = picture if isinstance(picture, Figure) else picture.figure.figure
    with replacing(file) as draft:
        figure.savefig(draft, dpi=_DOTS_PER_INCH)
    return file
