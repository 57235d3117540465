"""What all plots share: the colours, a fresh axes, and saving."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pyrecover.errors import InputError
from pyrecover.files.writers.atomic import replacing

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
# As much of a product's name as leaves room for the rest of a title.
_NAME_CHARACTERS = 40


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


def picture_path(path: str | os.PathLike[str]) -> Path:
    """`path`, if a picture can go there. Call this before long work, to fail early."""
    file = Path(path)
    if file.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot save a plot as {file}. End the name in {', '.join(FORMATS)}.")
    if not file.parent.is_dir():
        raise InputError(f"Cannot save {file}: there is no folder {file.parent}. Create it first.")
    return file


def titled(title: str, name: str | None) -> str:
    """`title`, after the product's name. Set it with parse_math=False: a name may hold a $."""
    if not name:
        return title
    name = " ".join(name.split())
    if len(name) > _NAME_CHARACTERS:
        name = f"{name[: _NAME_CHARACTERS - 1]}…"
    return f"{name}: {title[0].lower()}{title[1:]}"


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
    with replacing(file) as temporary:
        figure.savefig(temporary, dpi=_DOTS_PER_INCH)
    return file
