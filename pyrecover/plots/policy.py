"""One solution over the plane of the two stocks: its policy, or its value function.

Images and contours have no entry in a legend. An empty line or patch of the same look stands in.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba

from pyrecover.analysis.structure import require_exact_model
from pyrecover.analysis.wording import caveats
from pyrecover.evaluation.evaluate import long_run
from pyrecover.model.checks import checked_box
from pyrecover.model.decisions import ACCEPT, ACCEPTING, RETURNS, Decision, Style
from pyrecover.model.events import FIRST_STAGE, STOCKS
from pyrecover.model.problem import Box, Flags
from pyrecover.plots import canvas
from pyrecover.plots.view import SHADED_SHARES, Cells, view_of
from pyrecover.policies.choices import choices
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.solution import Solution

SERVICEABLE_AXIS, RETURNED_AXIS = (f"{stock.label} (units)" for stock in STOCKS)

# For each stock, the side of a curve that has less of it, and the side that has more.
_SIDES = ("left of", "right of"), ("below", "above")
_SIZE_INCHES = (6.4, 5.4)
# Each fill is a colour and an opacity. One is much lighter, so that they also differ in grey.
_ACCEPT_FILL, _DISPOSE_FILL = to_rgba(canvas.SKY, 0.45), to_rgba(canvas.ORANGE, 0.16)
# Each shade of time adds this much opacity of this colour.
_TIME_COLOUR, _TIME_OPACITY = "#1B2A41", 0.14
# A border is drawn through points that lie this far from the middle of a cell.
_NEARLY_HALF = 0.499


def plot_policy(
    solution: Solution, ax: Axes | None = None, *, box: Box | None = None, name: str | None = None
) -> Axes:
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
    canvas.require_result("solution", solution, Solution, "solve")
    params, ax = solution.params, canvas.axes_or_new(ax, _SIZE_INCHES)
    # With a fixed lead time the state has more than two stocks, so time cannot be shaded.
    is_shaded = not params.has_fixed_lead_time and _settles(solution)
    shown = _box_in_view(solution, box, settles=is_shaded)
    cells = Cells.of(solution.policy_for(shown) if box else solution.policy, shown, solution.stage)
    accept = cells.actions & ACCEPT > 0
    _draw_cells(ax, cells, accept, cmap=ListedColormap([_DISPOSE_FILL, _ACCEPT_FILL]), clim=(0, 1))
    if params.return_rate and accept.any():
        ax.fill([], [], fc=_ACCEPT_FILL, label="Keep the return")
    if params.return_rate and not accept.all():
        ax.fill([], [], fc=_DISPOSE_FILL, label="Dispose of it")
    _draw_curves(ax, solution, cells)
    _draw_full_stores(ax, solution, cells)
    if is_shaded:
        _shade_time(ax, solution, cells)
    elif params.has_fixed_lead_time:
        ax.set_xlabel(f"{SERVICEABLE_AXIS}, with nothing on order")
    else:
        ax.fill([], [], fc="none", label="Stock does not settle")
    subject = "What to do with a return" if len(solution.problem.decisions) == 1 else "What to do"
    _explain(ax, subject, solution, name)
    return ax


def plot_value(solution: Solution, ax: Axes | None = None, *, box: Box | None = None) -> Axes:
    """Draw the profit from each starting state, with the border between keeping and disposing.

    Args:
        solution: What `solve` returned, or another stage of it from `at`.
        ax: The axes to draw on. New ones by default.
        box: The largest x1 and x2 to show. By default, the usual stocks and the curves near them.
            The picture ends where the solution's values end.

    Returns:
        The axes.

    Raises:
        InputError: If `solution` is no solution, or has a fixed lead time.

    Example:
        >>> from pyrecover.plots import plot_value
        >>> plot_value(pr.solve(pr.Params.example())).get_title()
        'What each starting stock is worth'
    """
    canvas.require_result("solution", solution, Solution, "solve")
    require_exact_model(solution.params)
    n1, n2 = map(min, _box_in_view(solution, box), solution.box)
    cells = Cells.of(solution.policy, (n1, n2), solution.stage)
    values = solution.value[np.ix_(cells.x1, cells.x2)]
    ax = canvas.axes_or_new(ax, _SIZE_INCHES)
    image = _draw_cells(ax, cells, values, cmap="cividis")
    is_discounted = solution.criterion == "discounted"
    label = "Discounted profit" if is_discounted else "Extra profit over starting empty"
    ax.figure.colorbar(image, ax=ax, label=label, format="{x:,.10g}")
    accept = cells.actions & ACCEPT > 0
    _draw_border(ax, cells, accept, "Keep or dispose", Style(canvas.VERMILION, "solid"))
    _explain(ax, "What each starting stock is worth", solution, None)
    return ax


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


def _draw_curves(ax: Axes, solution: Solution, cells: Cells) -> None:
    for choice in choices(solution.problem, solution.stage):
        decision, yes = choice.decision, cells.says_yes(choice)
        if decision.stock == RETURNS and not solution.params.return_rate:
            continue
        label = _label(decision, yes).format(lot=solution.policy.usual_order)
        _draw_border(ax, cells, yes, label, decision.style)
        if decision != ACCEPTING and (yes.all() or not yes.any()):
            ax.fill([], [], fc="none", label=label)  # there is no curve, and the legend says why


def _label(decision: Decision, yes: Flags) -> str:
    phrases = decision.phrases
    if decision == ACCEPTING:  # the fills already say what either side means
        keeps_again = (yes[:, 1:] > yes[:, :-1]).any()
        return "Border (not a threshold)" if keeps_again else "Disposal threshold"
    if yes.all():
        return phrases.always
    if not yes.any():
        return phrases.never if decision.yes_below else f"{phrases.never} at these stocks"
    if decision.style.hatch:
        return phrases.act
    return f"{phrases.act} {_SIDES[decision.stock][not decision.yes_below]} this"


def _draw_full_stores(ax: Axes, solution: Solution, cells: Cells) -> None:
    """Thicken each side of the picture at which a store is full."""
    lasts, ends = (cells.x1[-1], cells.x2[-1]), cells.extent[1::2]
    for axis, (stock, draw) in enumerate(zip(STOCKS, (ax.axvline, ax.axhline), strict=True)):
        limit = stock.limit(solution.params)
        if limit is not None and lasts[axis] + cells.steps[axis] > limit:
            label = f"{stock.limit_field.replace('_', ' ').capitalize()}: {limit:,}"
            draw(ends[axis], label=label, color="dimgrey", lw=8)


def _shade_time(ax: Axes, solution: Solution, cells: Cells) -> None:
    """Darken the states in which stock spends its time."""
    darkest = len(SHADED_SHARES)
    colours = [to_rgba(_TIME_COLOUR, level * _TIME_OPACITY) for level in range(darkest + 1)]
    levels = cells.shades(solution.occupancy)
    _draw_cells(ax, cells, levels, cmap=ListedColormap(colours), clim=(0, darkest))
    for colour, share in zip(colours[1:], SHADED_SHARES, strict=True):
        ax.fill([], [], fc=colour, label=f"Stock is here {share:.0%} of the time")


def _draw_cells(ax: Axes, cells: Cells, numbers: Any, **style: Any) -> Any:
    ax.set(xlabel=SERVICEABLE_AXIS, ylabel=RETURNED_AXIS)
    canvas.count_in_units(ax)
    style |= {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    return ax.imshow(numbers.T, extent=cells.extent, **style)


def _draw_border(ax: Axes, cells: Cells, region: Flags, label: str, style: Style) -> None:
    """Outline a region of any shape along the edges of its cells, if it has a border."""
    if region.all() or not region.any():
        return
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
    if hatch:
        hatched = ax.contourf(x1, x2, corners, [0.5, 1.5], colors="none", hatches=[hatch])
        hatched.set(edgecolor=colour, linewidth=0)
        ax.fill([], [], fc="none", ec=colour, ls=dashes, hatch=2 * hatch, label=label)
    else:
        ax.plot([], [], color=colour, ls=dashes, lw=2, label=label)


def _explain(ax: Axes, title: str, solution: Solution, name: str | None) -> None:
    """Add the legend, and a title that says what is special about this solution."""
    special = [stage_name(solution.stage)] if solution.stage != FIRST_STAGE else []
    special += ["average profit"] if solution.criterion == "average" else []
    remarks = ", ".join([*special, *caveats(solution)])
    canvas.set_title(ax, f"{title} ({remarks})" if remarks else title, name)
    canvas.legend_below(ax)
