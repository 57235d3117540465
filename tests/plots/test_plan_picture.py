import pytest

import pyrecover as pr
from pyrecover.plots import plot_plan, save


def test_it_draws_the_limits_the_stocks_and_the_flows(tmp_path):
    rates = {"May": 1.2, "June": 0.6, "$July$": 0.1}
    forecast = [{"duration": 20, "demand_rate": x, "label": name} for name, x in rates.items()]
    plan = pr.plan(pr.Params.example(), forecast, start=(0, 12), after="stop")
    figure = plot_plan(plan)
    shelf, store, flows = figure.axes
    (making,) = (line for line in shelf.lines if line.get_label() == "Make below")
    assert making.get_ydata()[-1] == 0
    assert {"Keep below", "Scrap above"} <= {line.get_label() for line in store.lines}
    assert flows.patches[0].get_data().values.tolist() == pytest.approx(list(rates.values()))
    assert [label.get_text() for label in flows.get_xticklabels()] == list(rates)
    assert save(figure, tmp_path / "plan.png").stat().st_size


def test_it_needs_a_forecast():
    with pytest.raises(pr.InputError, match="plot_policy"):
        plot_plan(pr.plan(pr.Params.example()))
