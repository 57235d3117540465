"""The pictures of one solution show its rule, state by state."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from pyrecover import InputError, sample_path, solve
from pyrecover.model.decisions import CONTROLS, LINES
from pyrecover.plots import plot_policy, plot_sample_path, plot_value, save
from pyrecover.solver.solve import solve_quietly


def cells(ax):
    return np.asarray(ax.images[0].get_array()).T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def crossings(ax, label, *, x1=None, x2=None):
    """Where a border cuts one column or one row of states."""
    [border] = (artist for artist in ax.collections if artist.get_gid() == label)
    points = border.get_paths()[0].vertices
    along, across = points.T if x2 is None else points.T[::-1]
    near = np.isclose(np.abs(along - (x2 if x1 is None else x1)), 0.499, rtol=0, atol=1e-6)
    return sorted(set(across[near].round(1).tolist()))


def test_the_example_is_a_triangle_under_its_threshold(example):
    ax = plot_policy(solve(example))
    x1, x2 = np.indices(cells(ax).shape)
    assert np.array_equal(cells(ax), x1 + x2 < 12)
    assert 12 < min(cells(ax).shape) <= max(cells(ax).shape) < 30
    assert crossings(ax, "Disposal threshold", x1=5) == [6.5]
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Serviceable stock (units)",
        "Returns waiting (units)",
    )


def test_a_band_of_disposal_has_two_borders(example):
    solution = solve(example.replace(salvage_value=-8))
    ax = plot_policy(solution, box=(20, 100))
    assert crossings(ax, "Border (not a threshold)", x1=0) == [19.5, 92.5]
    assert crossings(plot_policy(solution), "Disposal threshold", x1=0) == [19.5]


def test_control_adds_a_curve_for_each_line(example):
    solution = solve(example, control=LINES)
    ax = plot_policy(solution, box=(40, 40))
    assert crossings(ax, "Disposal threshold", x1=0) == [32.5]
    assert crossings(ax, "Make new units left of this", x2=3) == [1.5]
    limit = solution.remanufacture_below[9]
    assert crossings(ax, "Rebuild returns left of this", x2=9) == [limit - 0.5]


def test_a_curve_that_stock_never_meets_is_out_of_view(example):
    ax = plot_policy(solve(example, control=LINES))
    assert cells(ax).all()
    assert "Dispose of it" not in legend(ax)


def test_each_shade_is_the_fewest_states_that_hold_its_share_of_the_time(example):
    solution = solve(example)
    levels = np.asarray(plot_policy(solution, box=solution.operating_range).images[1].get_array()).T
    for level, share in enumerate([0.99, 0.9, 0.5], 1):
        inside, outside = (solution.time_shares[(levels >= level) == side] for side in (1, 0))
        assert inside.sum() - inside.min() < share <= inside.sum()
        assert inside.min() > outside.max()


def test_scrapping_clearing_and_limits_are_drawn(example):
    dear = example.replace(h1=6, h2=9, clearance_value=70, return_limit=14)
    solution = solve(dear, control=CONTROLS)
    ax = plot_policy(solution, box=(25, 40))
    assert crossings(ax, "Scrap returns", x1=1) == [solution.scrap_from[1] - 0.5]
    assert crossings(ax, "Clear units", x2=1) == [solution.clear_from[1] - 0.5]
    assert (ax.get_ylim()[1], "Return limit: 14" in legend(ax)) == (14.5, True)


def test_packs_are_drawn_in_units_with_the_time_where_it_is_spent(example):
    volume = {"lambda1": 70, "mu1": 105, "demand_batch": 300, "return_batch": 40, "alpha": 3e-4}
    solution = solve_quietly(example.replace(**volume, h1=0.05, h2=0.02), control=LINES, tol=1e-3)
    ax, level = plot_policy(solution), solution.manufacture_below[0]
    shades = np.asarray(ax.images[1].get_array())[0]
    fullest = ax.get_xlim()[1] * np.flatnonzero(shades == 3)[-1] / len(shades)
    assert solution.pack > 1
    assert fullest == pytest.approx(level, rel=0.05)
    assert level < ax.get_xlim()[1] < 2 * level


def test_stock_that_grows_for_ever_is_not_shaded(example):
    ax = plot_policy(solve(example.replace(manufacturing_rate=1, demand_batch=2)))
    assert (len(ax.images), legend(ax)[-1]) == (1, "Stock does not settle")


def test_the_title_names_the_product_and_takes_no_formula_from_it(example, tmp_path):
    solution, name = solve(example), r"Drill $\frac$ 5"
    path = sample_path(example, solution)
    for ax in (plot_policy(solution, name=name), plot_sample_path(path, name=name)):
        assert ax.get_title().startswith(name)
        save(ax, tmp_path / "a.svg")  # a formula would not parse


def test_a_failed_plot_leaves_the_old_file(tmp_path):
    (tmp_path / "a.pdf").write_text("old")
    figure = Figure()
    figure.suptitle(r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        save(figure, tmp_path / "a.pdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_line_that_never_runs_is_named_though_it_has_no_curve(example):
    ax = plot_policy(solve(example.replace(manufacturing_cost=500), control="manufacturing"))
    assert "Make no new units" in legend(ax)


def test_a_large_box_is_cut_to_the_curve_unless_one_is_asked_for(example):
    solution = solve(example, truncation=(300, 300))
    assert max(cells(plot_policy(solution)).shape) < 30
    assert cells(plot_policy(solve(example), box=(80, 60))).shape == (81, 61)


def test_an_answer_that_may_be_wrong_says_so(example):
    assert "not certified" in plot_policy(solve_quietly(example, truncation=(5, 5))).get_title()
    assert "certified" not in plot_policy(solve(example)).get_title()


def test_the_value_picture_holds_the_values(example):
    assert cells(plot_value(solve(example)))[5, 7] == pytest.approx(2671.372015983)
    assert cells(plot_value(solve(example), box=(500, 500))).shape == solve(example).value.shape
    ax = plot_value(solve(example, criterion="average"))
    assert cells(ax)[0, 0] == 0
    assert ax.images[0].colorbar.ax.get_ylabel() == "Extra profit over starting empty"


@pytest.mark.parametrize("plot", [plot_policy, plot_value])
@pytest.mark.parametrize(
    ("changes", "options", "accepts"),
    [
        ({"salvage_value": -30}, {}, True),
        ({"salvage_value": 250}, {"control": LINES}, False),
        ({"remanufacturing_rate": 0}, {"criterion": "average", "control": LINES}, False),
        ({}, {"truncation": (0, 0), "boundary": "block"}, False),
    ],
)
def test_rules_without_a_curve_draw_on_the_given_axes(example, plot, changes, options, accepts):
    solution, ax = solve_quietly(example.replace(**changes), **options), Figure().add_subplot()
    assert plot(solution, ax) is ax
    assert (solution.accept == accepts).all()
    assert not any("ispos" in (artist.get_gid() or "") for artist in ax.collections)


def test_a_pdf_is_written(example, tmp_path):
    """The tests of the commands cover PNG and SVG."""
    assert save(plot_policy(solve(example)), tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_no_display_is_needed():
    code = (
        "import sys, pyrecover as pr, pyrecover.plots as plots\n"
        "assert 'matplotlib' not in sys.modules\n"
        "plots.plot_policy(pr.solve(pr.Params.example()))\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_fixed_lead_time_shows_its_limits_and_has_no_values(example):
    terms = {"purchase_cost": 90, "purchase_fixed_cost": 100, "lead_time": 4, "mu1": 0}
    solution = solve(example.replace(demand_rate=8, interest_rate=0.002, **terms), control=LINES)
    ax, policy = plot_policy(solution), solution.policy
    label = f"Order {policy.usual_order} units left of this"
    assert crossings(ax, label, x2=1) == [policy.min_max_with(1)[0] - 0.5]
    with pytest.raises(InputError, match="lead_time_stages=1"):
        plot_value(solution)


def test_bad_input(example):
    with pytest.raises(InputError, match="result of solve"):
        plot_policy(example)
    with pytest.raises(InputError, match="box is 5"):
        plot_policy(solve(example), box=5)
