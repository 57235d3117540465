"""What goes into the HTML page. test_browser.py checks what a browser makes of it."""

import base64
import dataclasses
import json
import re
import zlib

import pytest

import pyrecover as pr
from pyrecover.estimation.trial import replay_cells, replay_from_usual_stock
from pyrecover.reports.html import write_page
from pyrecover.reports.results import Entry, Results
from pyrecover.solver.solve import solve_quietly
from tests.reports.samples import morning


def pages(path):
    """The text of each product's own page."""
    data = re.search(r'type="application/json">(.*?)</script>', path.read_text("utf-8"), re.S)[1]
    bundles = (zlib.decompress(base64.b64decode(text)) for text in json.loads(data)["bundles"])
    return [as_text(page) for bundle in bundles for page in json.loads(bundle)]


def as_text(html):
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def test_a_solution_s_page_has_its_rule_its_figures_and_its_inputs(solutions, tmp_path):
    paper, both, _ = pages(pr.report(solutions, tmp_path / "r.html", time_unit="week"))
    for words in ("fewer than 12 in all", "86.39 per week", "92.9%", "0.2 per unit per week"):
        assert words in paper
    assert ("line never stops" in paper, "line never stops" in both) == (True, False)


def test_a_fixed_lead_time_gets_its_limits_and_simulated_figures(supplied, tmp_path):
    path = pr.report(supplied, tmp_path / "r.html")
    [page], (low, high) = pages(path), supplied.policy.min_max
    assert f"Min {low} Max {high} Order quantity {supplied.policy.usual_order}" in page
    assert "simulated" in page
    assert "To check" not in path.read_text("utf-8")


def page_with_replay(solution, log, path):
    cells = replay_cells(replay_from_usual_stock(solution.params, solution, log))
    write_page(path, Results("Rules", [Entry("A", {"status": "ok", **cells})], time_unit="day"))
    return pages(path)[0]


def test_a_replay_values_the_opening_stock_at_cost(solutions, tmp_path):
    """One order of 50 empties the opening stock of 4, which the line has no time to replace."""
    log = pr.History([9.9], [50], 10, time_unit="day")
    page = page_with_replay(solutions["both"], log, tmp_path / "r.html")
    on_the_log = page.partition("On your own sales")[2]
    assert f"{(4 * (200 - 100) - 4 * 0.4 * 9.9) / 10:.2f} per day" in on_the_log
    assert "8.0%" in on_the_log


def test_a_log_without_orders_has_no_fill_rate(solutions, tmp_path):
    log = pr.History([1.0], [-1], 10)
    page = page_with_replay(solutions["both"], log, tmp_path / "r.html")
    assert "nan" not in page


def test_a_doubtful_solution_is_marked(example, tmp_path):
    path = pr.report(solve_quietly(example, truncation=(10, 10)), tmp_path / "r.html")
    assert 'class="message warning"' in path.read_text("utf-8")


def test_the_list_can_be_read_without_scripts(tmp_path):
    write_page(tmp_path / "r.html", morning())
    text = as_text((tmp_path / "r.html").read_text("utf-8"))
    assert "To spend today 3,700 Margin at risk 1,250" in text
    assert "00123 Café table Order 300 and rebuild 5." in text
    assert "12 Jan 2026 1,250 2,900 40 300 395 645" in text


def test_returns_to_scrap_are_listed_as_excess_though_no_unit_is(tmp_path):
    entry = Entry("A", {"status": "ok", "excess_units": 0, "excess_value": 500})
    write_page(tmp_path / "r.html", dataclasses.replace(morning(), entries=[entry]))
    assert "In excess 1" in as_text((tmp_path / "r.html").read_text("utf-8"))


def test_a_thousand_products_are_small_and_ask_for_nothing(tmp_path):
    results = morning()
    write_page(tmp_path / "r.html", dataclasses.replace(results, entries=results.entries * 334))
    text = (tmp_path / "r.html").read_text("utf-8")
    assert len(text) < 1_000_000
    assert len(pages(tmp_path / "r.html")) == 1002
    assert "<img" not in text
    assert set(re.findall(r"https?://[^\"]*", text)) == {"http://www.w3.org/2000/svg"}


def test_bad_input_leaves_no_file(solutions, example, tmp_path):
    solution, path = solutions["paper"], tmp_path / "r.html"
    for given, where, cause in [
        (solution, tmp_path / "r.pdf", r"\.html"),
        (solution, tmp_path / "no" / "r.html", "does not exist"),
        ({}, path, "no solutions"),
        ([solution], path, "a dict of those by name"),
        (example, path, "is a Params, not a solution"),
    ]:
        with pytest.raises(pr.InputError, match=cause):
            pr.report(given, where)
    assert not list(tmp_path.iterdir())
