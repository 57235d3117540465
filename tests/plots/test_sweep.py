"""The pictures of a sweep show its figures, in ascending order of the parameter."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from pyrecover import InputError, TruncationWarning, sweep
from pyrecover.model.decisions import LINES
from pyrecover.plots import plot_curves, plot_profit, sweep_figure


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_the_profit_is_drawn_in_order_with_its_peak(example):
    result, ax = sweep(example, "lambda1", [1.5, 0.7, 1]), Figure().add_subplot()
    assert plot_profit(result, ax) is ax
    curve = lines(ax)["Discount factor fixed (interest moves too)"]
    assert curve.get_xdata().tolist() == [0.7, 1, 1.5]
    assert curve.get_ydata()[0] == pytest.approx(1991.365250285)
    assert lines(ax)["Peak (best value tried: 1)"].get_xydata().tolist() == [[1, result[2].profit]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Demand rate", "Discounted profit")


def test_a_range_of_ratios_gets_a_logarithmic_axis(example):
    assert plot_profit(sweep(example, "h1", [0.1, 1, 10])).get_xscale() == "log"
    assert plot_profit(sweep(example, "h1", [0.1, 5, 10])).get_xscale() == "linear"


def test_a_constant_profit_is_not_magnified(example):
    low, high = plot_profit(sweep(example, "S", [-40, -30])).get_ylim()
    assert high - low > 10


def test_uncertified_points_are_marked(example):
    with pytest.warns(TruncationWarning):
        result = sweep(example, "lambda1", [0.1, 0.7], truncation=(60, 8), boundary="auto")
    assert lines(plot_profit(result))["Not certified"].get_xdata().tolist() == [0.7]


def test_few_curves_differ_in_marker_and_name_their_caveats(example):
    drawn = lines(plot_curves(sweep(example, "S", [5, -8, -30])))
    assert list(drawn) == ["-30 (never disposes)", "-8 (not a threshold rule)", "5"]
    assert np.isinf(drawn["-30 (never disposes)"].get_ydata()).all()
    x1, threshold = drawn["5"].get_data()
    assert np.array_equal(threshold, np.maximum(12 - x1, 0))
    assert len({line.get_marker() for line in drawn.values()}) == 3


def test_of_many_curves_the_legend_names_some_from_the_first_to_the_last(example):
    ax = plot_curves(sweep(example, "price", range(100, 300, 10)))
    named = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len({tuple(line.get_color()) for line in ax.lines}) == 20
    assert (named[0], named[-1], len(named)) == ("100", "290", 12)


def test_control_adds_a_panel_for_each_line(example):
    profit, threshold, making, remaking = sweep_figure(
        sweep(example, "cM", [100, 50], control=LINES)
    ).axes
    assert profit.lines[0].get_ydata()[1] == pytest.approx(2123.54689444)
    assert lines(threshold)["100"].get_ydata()[0] == 33
    assert lines(making)["100"].get_ydata()[:4].tolist() == [4, 3, 3, 2]
    assert lines(remaking)["100"].get_xdata()[0] == 1


def test_bad_input(example):
    result = sweep(example, "price", [200])
    with pytest.raises(InputError, match="result of sweep"):
        plot_profit(result[0])
    with pytest.raises(InputError, match="Did you mean 'threshold'"):
        plot_curves(result, curve="thresholds")
    with pytest.raises(InputError, match="threshold"):
        plot_curves(result, curve="manufacture_below")
