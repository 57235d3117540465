"""One solution over the plane of the two stocks: its policy, or its value function."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import long_run
from pyrecover.model.checks import checked_box
from pyrecover.model.decisions import ACCEPT, ACCEPTING, RETURNS, Decision, Style
from pyrecover.model.events import FIRST_STAGE, STOCKS
from pyrecover.model.problem import Box, Flags
from pyrecover.plots.canvas import ORANGE, SKY, VERMILION, axes_or_new, count_in_units
from pyrecover.plots.labels import lacks_proof, titled
from pyrecover.plots.view import SHADED_SHARES, Cells, view_of
from pyrecover.policies.choices import choices
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.solution import Solution

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

SERVICEABLE_AXIS, RETURNED_AXIS = (f"{stock.label} (units)" for stock in STOCKS)

# For each stock, the side of a curve that has less of it, and the side that has more.
_SIDES = ("left of", "right of"), ("below", "above")
# A store's capacity is drawn as a wall along that side of the picture.
_WALL: dict[str, Any] = {"color": "#555555", "lw": 5, "solid_capstyle": "butt"}
_SIZE_INCHES = (6.4, 5.4)
# With more states a side than this, lines between them would hide them.
_MOST_RULED_SIDE = 45
# Each fill is a colour and an opacity. One is much lighter, so that they also differ in grey.
_ACCEPT_FILL, _DISPOSE_FILL = (SKY, 0.45), (ORANGE, 0.16)
# Each shade of time adds this much opacity of this colour.
_TIME_COLOUR, _TIME_OPACITY = "#1B2A41", 0.14
# The legend lies this far under the axes, which leaves room for the ticks and the label.
_LEGEND_DROP_POINTS = 34
# A border is drawn through points that lie this far from the middle of a cell.
_NEARLY_HALF = 0.499


def plot_policy(
    solution: Solution, ax: "Axes | None" = None, *, box: Box | None = None, name: str | None = None
) -> "Axes":
    """Draw the policy, shaded by where stock spends its time.

    With a fixed lead time it draws the limits as they apply when nothing is on order.

    Args:
        solution: What `solve` returned, or another stage of it from `at`.
        ax: The axes to draw on. New ones by default.
        box: The largest x1 and x2 to show. By default, the usual stocks and the curves near them.
        name: The product, for the title.

    Returns:
        The axes.

    Raises:
        InputError: If `solution` is no solution, or `box` is no pair of whole numbers.

    Example:
        >>> from pyrecover.plots import plot_policy
        >>> plot_policy(pr.solve(pr.Params.example())).get_title()
        'What to do with a return'
    """
    from matplotlib.colors import ListedColormap, to_rgba
    from matplotlib.patches import Patch

    params = _checked(solution).params
    # With a fixed lead time the state has more than two stocks, so time cannot be shaded.
    is_shaded = not params.has_fixed_lead_time and _settles(solution)
    shown = _box_in_view(solution, box, settles=is_shaded)
    policy = solution.policy_for(shown) if box else solution.policy
    cells = Cells.of(policy, shown, solution.stage)
    ax = axes_or_new(ax, _SIZE_INCHES)
    fills = [to_rgba(*_DISPOSE_FILL), to_rgba(*_ACCEPT_FILL)]
    accept = cells.actions & ACCEPT > 0
    _draw_cells(ax, cells, accept, cmap=ListedColormap(fills), vmin=0, vmax=1)
    if max(accept.shape) <= _MOST_RULED_SIDE:
        n1, n2 = accept.shape
        ax.vlines(np.arange(n1) + 0.5, -0.5, n2 - 0.5, colors="white", lw=0.6, zorder=1)
        ax.hlines(np.arange(n2) + 0.5, -0.5, n1 - 0.5, colors="white", lw=0.6, zorder=1)

    regions = (accept, fills[1], "Keep the return"), (~accept, fills[0], "Dispose of it")
    handles: list[Artist] = []
    if params.return_rate:
        handles += [Patch(fc=fill, label=text) for at, fill, text in regions if at.any()]
    handles += _draw_curves(ax, solution, cells) + _draw_limits(ax, solution, cells)
    if is_shaded:
        handles += _shade_time(ax, solution, cells)
    elif params.has_fixed_lead_time:
        ax.set_xlabel(f"{SERVICEABLE_AXIS}, with nothing on order")
    else:
        handles.append(Patch(fc="none", label="Stock does not settle"))
    subject = "What to do with a return" if len(solution.problem.decisions) == 1 else "What to do"
    _set_title(ax, subject, solution, name)
    _legend_below(ax, handles)
    return ax


def plot_value(
    solution: Solution, ax: "Axes | None" = None, *, box: Box | None = None, name: str | None = None
) -> "Axes":
    """Draw the profit from each starting state, with the border between keeping and disposing.

    Args:
        solution: What `solve` returned, or another stage of it from `at`.
        ax: The axes to draw on. New ones by default.
        box: The largest x1 and x2 to show. By default, the usual stocks and the curves near them.
        name: The product, for the title.

    Returns:
        The axes.

    Raises:
        InputError: If `solution` is no solution, has a fixed lead time, or has no values as far
            as `box`.

    Example:
        >>> from pyrecover.plots import plot_value
        >>> plot_value(pr.solve(pr.Params.example())).get_title()
        'What each starting stock is worth'
    """
    if _checked(solution).params.has_fixed_lead_time:
        raise InputError(
            "With a fixed lead time the policy is a set of limits, and has no value function to "
            "draw. Use plot_policy, or solve with {option}.",
            option=("lead_time_stages", 1),
        )
    shown = _box_in_view(solution, box)
    n1, n2 = map(min, shown, solution.box)
    if box is not None and (n1, n2) != shown:
        raise InputError(
            f"box is {box}, but the solution has values only up to {solution.box}. Give a "
            "smaller box, or solve with a larger truncation."
        )
    cells = Cells.of(solution.policy, (n1, n2), solution.stage)
    values = solution.value[np.ix_(cells.x1, cells.x2)]
    ax = axes_or_new(ax, _SIZE_INCHES)
    image = _draw_cells(ax, cells, values, cmap="cividis")
    is_discounted = solution.criterion == "discounted"
    label = "Discounted profit" if is_discounted else "Extra profit over starting empty"
    ax.figure.colorbar(image, ax=ax, label=label, format="{x:,.10g}")
    accept = cells.actions & ACCEPT > 0
    if border := _draw_border(ax, cells, accept, "Keep or dispose", Style(VERMILION, "solid")):
        _legend_below(ax, border)
    _set_title(ax, "What each starting stock is worth", solution, name)
    return ax


def _legend_below(ax: "Axes", handles: "list[Artist]") -> None:
    """A legend under the axis label, where it hides no state."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.figure.figure, y=-_LEGEND_DROP_POINTS, units="points")
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(handles=handles, loc="upper center", ncols=2, frameon=False, **place)


def _checked(solution: Solution) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give the result of solve(params).")
    return solution


def _settles(solution: Solution) -> bool:
    """Whether stock has a long-run distribution. In packs, evaluating that would take too long."""
    params = solution.params
    if solution.pack > 1:
        return "manufacturing" in solution.control or params.manufacturing_rate < params.demand_rate
    return not long_run(params, solution, rough=True).reason


def _box_in_view(solution: Solution, box: Box | None, *, settles: bool = True) -> Box:
    if box is None:
        return view_of(solution, settles=settles)
    return solution.problem.within_limits(checked_box("box", box))


def _draw_curves(ax: "Axes", solution: Solution, cells: Cells) -> "list[Artist]":
    """Draw each decision's curve, and return the entries of the legend."""
    from matplotlib.patches import Patch

    handles: list[Artist] = []
    for choice in choices(solution.problem, solution.stage):
        decision, yes = choice.decision, cells.says_yes(choice)
        if decision.stock == RETURNS and not solution.params.return_rate:
            continue
        if decision == ACCEPTING:  # the fills already say what either side means
            keeps_again = (yes[:, 1:] > yes[:, :-1]).any()
            label = "Border (not a threshold)" if keeps_again else "Disposal threshold"
            handles += _draw_border(ax, cells, yes, label, decision.style)
            continue
        label = _label(decision, yes).format(lot=solution.policy.usual_order)
        border = _draw_border(ax, cells, yes, label, decision.style)
        handles += border or [Patch(fc="none", label=label)]
    return handles


def _label(decision: Decision, yes: Flags) -> str:
    phrases = decision.phrases
    if yes.all():
        return phrases.always
    if not yes.any():
        return phrases.never if decision.yes_below else f"{phrases.never} at these stocks"
    if decision.style.hatch:
        return phrases.act
    return f"{phrases.act} {_SIDES[decision.stock][not decision.yes_below]} this"


def _draw_limits(ax: "Axes", solution: Solution, cells: Cells) -> "list[Artist]":
    """Mark each side of the picture that lies at a limit, and return the entries of the legend."""
    handles: list[Artist] = []
    lasts, ends = (cells.x1[-1], cells.x2[-1]), cells.extent[1::2]
    for axis, (stock, draw) in enumerate(zip(STOCKS, (ax.axvline, ax.axhline), strict=True)):
        limit = stock.limit(solution.params)
        if limit is not None and lasts[axis] + cells.steps[axis] > limit:
            label = f"{stock.limit_field.replace('_', ' ').capitalize()}: {limit:,}"
            handles.append(draw(ends[axis], label=label, clip_on=False, **_WALL))
    return handles


def _shade_time(ax: "Axes", solution: Solution, cells: Cells) -> "list[Artist]":
    """Darken the states in which stock spends its time, and return the entries of the legend."""
    from matplotlib.colors import ListedColormap, to_rgba
    from matplotlib.patches import Patch

    darkest = len(SHADED_SHARES)
    colours = [to_rgba(_TIME_COLOUR, level * _TIME_OPACITY) for level in range(darkest + 1)]
    levels = cells.shades(solution.occupancy)
    _draw_cells(ax, cells, levels, cmap=ListedColormap(colours), vmin=0, vmax=darkest)
    return [
        Patch(fc=colour, label=f"Stock is here {share:.0%} of the time")
        for colour, share in zip(colours[:0:-1], SHADED_SHARES[::-1], strict=True)
    ]


def _draw_cells(ax: "Axes", cells: Cells, numbers: Any, **style: Any) -> Any:
    ax.set(xlabel=SERVICEABLE_AXIS, ylabel=RETURNED_AXIS)
    count_in_units(ax)
    style |= {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    return ax.imshow(numbers.T, extent=cells.extent, **style)


def _draw_border(
    ax: "Axes", cells: Cells, region: Flags, label: str, style: Style
) -> "list[Artist]":
    """Outline a region of any shape along the edges of its cells. Returns its legend entry."""
    from matplotlib import rc_context
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if region.all() or not region.any():
        return []
    # With a point just inside each corner of a cell, a contour turns square and does not cut it.
    inside = [0.5 - _NEARLY_HALF, 0.5 + _NEARLY_HALF]
    x1, x2 = (
        (np.arange(count)[:, None] + inside).ravel() * step - 0.5
        for count, step in zip(region.shape, cells.steps, strict=True)
    )
    corners = region.T.repeat(2, axis=0).repeat(2, axis=1)
    colour, dashes, hatch = style
    outline = ax.contour(x1, x2, corners, [0.5], colors=colour, linestyles=dashes, linewidths=2)
    outline.set_gid(label)
    if not hatch:
        return [Line2D([], [], color=colour, ls=dashes, lw=2, label=label)]
    with rc_context({"hatch.color": colour}):
        ax.contourf(x1, x2, corners, [0.5, 1.5], colors="none", hatches=[hatch])
    return [Patch(fc="none", ec=colour, ls=dashes, hatch=2 * hatch, label=label)]


def _set_title(ax: "Axes", title: str, solution: Solution, name: str | None) -> None:
    remarks = {
        stage_name(solution.stage): solution.stage != FIRST_STAGE,
        "average profit": solution.criterion == "average",
        f"in packs of {solution.pack:,}": solution.pack > 1,
        "not certified": lacks_proof(solution),
    }
    second_line = ", ".join(words for words, applies in remarks.items() if applies)
    title = titled(title, name)
    ax.set_title(f"{title}\n({second_line})" if second_line else title, parse_math=False)
