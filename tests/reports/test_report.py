"""What goes into the HTML report. test_browser.py checks what a browser makes of it."""

import base64
import json
import re
import zlib

import numpy as np
import pytest

import pyrecover as pr
from pyrecover.errors import SolverError
from pyrecover.reports import drawing, html, page
from pyrecover.reports.sections import footnotes
from pyrecover.solver.solve import solve_quietly
from tests.cases import BOTH


def products(path):
    data = re.search(r'type="application/json">(.*?)</script>', path.read_text("utf-8"), re.S)[1]
    return json.loads(data)["products"]


def unpacked(product):
    return json.loads(zlib.decompress(base64.b64decode(product["packed"])))


def section(product, title):
    [found] = (s for s in unpacked(product)["sections"] if s["title"].startswith(title))
    return found


def numbers(rows, column):
    return [float(row[column].split()[0].replace(",", "")) for row in rows[1:]]


@pytest.fixture(scope="module")
def paper(solutions, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "r.html"
    [product] = products(pr.report(solutions["paper"], path, time_unit="week"))
    return product


def test_the_other_rules_earn_what_evaluate_says(paper, example):
    rules = [pr.TotalCap(12), pr.AcceptAll(), pr.DisposeAll(), pr.TotalCap(12)]
    expected = [pr.evaluate(example, rule).profit for rule in rules]
    rows = section(paper, "Against other rules")["rows"]
    assert numbers(rows, 1) == pytest.approx(expected, abs=0.006)


def test_wrong_rates_cost_what_a_new_solve_shows(paper, example):
    rows = section(paper, "If demand or returns are 20% off")["rows"]
    [row] = (row for row in rows if row[0] == "Demand rate 20% higher")
    truth = example.replace(demand_rate=0.84, interest_rate=example.alpha)
    loss = pr.solve(truth).profit - pr.evaluate(truth, pr.TotalCap(12)).profit
    assert (len(rows), numbers([None, row], 2)) == (5, [pytest.approx(loss, rel=1e-3)])


def test_inputs_and_figures_name_their_units(paper):
    rows = section(paper, "Inputs")["rows"]
    assert ["Demand rate", "0.7", "units per week"] in rows
    assert ["Return holding cost", "0.2", "per unit per week"] in rows
    assert ["Profit per week", "86.39"] in section(paper, "What the rule earns")["rows"]


def test_zones_hold_the_arrays_in_every_stage(bought):
    for name, by_stage in drawing.rule_zones(bought.unbounded_rule).items():
        for stage, steps in zip(np.ndindex(bought.stage_actions.shape[:3]), by_stage, strict=True):
            if steps is None:
                assert stage[{"order": 0, "manufacture": 1}[name]] > 0
                continue
            drawn = np.full(bought.value.shape, -1)
            for yes, *ends in np.reshape(steps, (-1, 5)).cumsum(axis=0):
                drawn[ends[0] : ends[1] + 1 or None, ends[2] : ends[3] + 1 or None] = yes
            np.testing.assert_array_equal(drawn, getattr(bought.at(*stage), name))


def test_zones_reach_as_far_as_the_figures_have_had_the_rule_solved(example, monkeypatch):
    solution = pr.solve(example, control=BOTH, criterion="average", truncation="operating")
    before = drawing.rule_zones(solution.unbounded_rule)
    monkeypatch.setattr(page, "simulated_sentences", lambda s: [s.decide(0, 100)])
    assert page.product_page(solution)["zones"] == drawing.rule_zones(solution.unbounded_rule)
    assert before != drawing.rule_zones(solution.unbounded_rule)


def test_the_chart_loses_no_peak_and_no_lost_sale(solutions, example):
    result = pr.replay(example, solutions["paper"], pr.sample_history(example, horizon=3000))
    chart = drawing.replay_chart(result)
    assert tuple(map(max, chart["high"])) == result.highest
    assert sum(chart["lost"]) == result.totals["lost"] > 0


def test_a_thousand_products_are_small_and_ask_for_nothing(solutions, tmp_path):
    plain = json.loads(json.dumps(page.product_page(solutions["both"]), allow_nan=False))
    name = "</script><b>x</b>"
    entries = [html.Entry(name, plain)] * 1000
    html.write_report(tmp_path / "r.html", entries, html.Preface(name, None, [name], [name]))
    text = (tmp_path / "r.html").read_text("utf-8")
    assert len(text) < 5_000_000
    assert "<b>x" not in text
    assert products(tmp_path / "r.html")[999]["name"] == name
    assert set(re.findall(r"https?://[^\"]*", text)) == {"http://www.w3.org/2000/svg"}


def test_doubts_and_parts_that_fail_are_said(example, tmp_path, monkeypatch):
    def fail(*arguments):
        raise SolverError("It broke.")

    monkeypatch.setattr(page.WhatIf, "misestimates", fail)
    doubtful = solve_quietly(example.replace(lead_time=2), truncation=(10, 10))
    [product] = products(pr.report([doubtful], tmp_path / "r.html"))
    assert product["status"] == "warning"
    assert "edge of the box" in product["messages"][0]
    assert "Could not work out the cost of wrong rates: It broke." in product["messages"]
    assert "no effect: lead time" in section(product, "Inputs")["notes"][-1]


def test_bad_input_leaves_no_file(solutions, example, tmp_path, monkeypatch):
    solution, path = solutions["paper"], tmp_path / "r.html"
    log = pr.History([1], [1], 2, time_unit="day")
    monkeypatch.setattr(html, "MOST_PRODUCTS", 2)
    for given, where, more, cause in [
        (solution, tmp_path / "r.pdf", {}, "End the name in .html"),
        (solution, tmp_path / "no" / "r.html", {}, "does not exist"),
        ([], path, {}, "no solutions"),
        (example, path, {}, "is a Params, not a solution"),
        ([solution] * 3, path, {}, "at most 2 products"),
        ([solution] * 2, path, {"history": log}, "mapping by their names"),
        ({"A": solution}, path, {"history": {"B": log}}, "'A'"),
        (solution, path, {"history": log, "time_unit": "week"}, "day and week"),
    ]:
        with pytest.raises(pr.InputError, match=cause):
            pr.report(given, where, **more)
    assert not list(tmp_path.iterdir())


def test_lines_that_never_stop_say_what_idling_adds_and_get_no_shades(example, tmp_path):
    """The line outruns demand, so stock grows for ever."""
    params = example.replace(manufacturing_rate=0.9)
    solution = solve_quietly(params, truncation="operating")
    [product] = products(pr.report(solution, tmp_path / "r.html", time_unit="week"))
    free = pr.solve(params, control=BOTH, truncation="operating")
    shown = unpacked(product)
    start, gain = re.fullmatch(r"(.*) about (\S+) per week\.", shown["idling"]).groups()
    assert start == "The lines never stop. Letting them idle would add"
    assert float(gain) == pytest.approx(params.alpha * (free.profit - solution.profit), rel=5e-3)
    assert (product["status"], shown["picture"]["shades"]) == ("warning", [])


def test_a_shortfall_on_the_log_needs_attention_and_is_no_gain(solutions, tmp_path):
    """One order of 50 empties the opening stock of 4, which the line then barely replaces."""
    log = pr.History([9.9], [50], 10, time_unit="day")
    [product] = products(pr.report(solutions["both"], tmp_path / "r.html", history=log))
    assert product["status"] == "warning"
    assert "filled only 8% of demand" in product["messages"][0]
    [row] = (r for r in section(product, "On your own")["rows"] if r[0] == "Profit per day")
    assert float(row[1]) == pytest.approx((4 * (200 - 100) - 4 * 0.4 * 9.9) / 10, abs=0.006)


def test_packs_are_mentioned_once():
    notes = ["It is in packs of 3. It is close.", "Stock is counted in packs of 3."]
    assert footnotes({"footnotes": notes}) == ["It is in packs of 3.", "It is close."]
