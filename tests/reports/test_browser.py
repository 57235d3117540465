"""The report in headless Chromium. Run with `pytest -m browser`."""

import base64
import dataclasses
import itertools
import re
from pathlib import Path

import pytest

import pyrecover as pr
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.reports.html import write_page
from tests.reports.samples import BUYING, HOSTILE, morning

pytestmark = pytest.mark.browser

# Types into the boxes as the keyboard would, for many sets of stocks in one call.
TYPE_ALL = """
const form = document.querySelector("form");
return arguments[0].map((stocks) => {
  for (const [name, count] of Object.entries(stocks)) form.elements[name].value = count;
  form.dispatchEvent(new Event("input"));
  return Object.fromEntries([...form.querySelectorAll("output")].map((o) => [o.name, o.value]));
});
"""
# What the card's limits alone say at today's stocks, and what the plan says.
LIMITS_AND_ACTIONS = """
const form = document.querySelector("form");
const rule = JSON.parse(form.dataset.rule);
const names = ["on_hand", "on_order", "returns_on_hand"];
const stocks = names.map((n) => +(form.elements[n]?.value ?? 0));
return [actionsAt(rule, ...stocks), rule.today];
"""


def one(browser, selector):
    return browser.find_element("css selector", selector)


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((x) => x.textContent)"
    return browser.execute_script(script, selector)


def wait_for(browser, selector):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 60, 0.02).until(lambda _: texts(browser, selector))


def visit(browser, path, showing):
    browser.get(path.as_uri() + ("" if showing == "list" else f"#{showing}"))
    wait_for(browser, f'body[data-showing="{showing}"]')


def printed_sheets(browser):
    return len(re.findall(rb"/Type /Page\b", base64.b64decode(browser.print_page())))


def units(text):
    return 0 if text == "None" else int(text.replace(",", ""))


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "plan.html"
    write_page(path, morning())
    return path


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    results, path = morning(), tmp_path_factory.mktemp("many") / "many.html"
    made = results.entries[1]
    entries = [
        dataclasses.replace(
            made, name=f"K-{n}", figures={**made.figures, "spend_today": 1 + n * 38 % 999}
        )
        for n in range(999)
    ]
    write_page(path, dataclasses.replace(results, entries=[*entries, results.entries[0]]))
    return path


def test_the_boxes_follow_a_solution_s_limits(browser, solutions, tmp_path):
    visit(browser, pr.report(solutions["both"], tmp_path / "r.html"), 1)
    rule = solutions["both"].worded_rule
    states = list(itertools.product(range(7), [*range(7), 32, 33, 10**9]))
    typed = [{"on_hand": x1, "returns_on_hand": x2} for x1, x2 in states]
    for (x1, x2), shown in zip(states, browser.execute_script(TYPE_ALL, typed), strict=True):
        assert (shown["keep"] == "Keep") == bool(rule.action(x1, x2) & ACCEPT)
        rebuilt, made = units(shown["rebuild"]), units(shown["make"])
        # Each line works until the first state in which the rule stops it.
        runs = [bool(rule.action(x1 + n, x2 - n) & REMANUFACTURE) for n in range(rebuilt + 1)]
        assert runs[:-1] == [True] * rebuilt
        assert rebuilt == x2 or not runs[-1]
        after = [rule.action(x1 + rebuilt + n, x2 - rebuilt) for n in range(made + 1)]
        assert [bool(action & MANUFACTURE) for action in after] == [True] * made + [False]


def test_the_boxes_size_an_order_as_the_policy_does(browser, plan):
    visit(browser, plan, 1)
    states = list(itertools.product([0, 47, 119, 120, 399, 400], [0, 1, 300], [0, 5, 290, 900]))
    names = "on_hand", "on_order", "returns_on_hand"
    answers = browser.execute_script(TYPE_ALL, [dict(zip(names, s, strict=True)) for s in states])
    for (shelf, coming, returns), shown in zip(states, answers, strict=True):
        assert units(shown["order"]) == BUYING.order_quantity(shelf + coming, returns)
        keeps = BUYING.action(shelf, returns, on_order=coming) & ACCEPT
        assert (shown["keep"] == "Keep") == bool(keeps)


def test_the_keyboard_gets_an_answer_or_a_refusal(browser, plan):
    def answer(text):
        one(browser, "[name=on_hand]").clear()
        one(browser, "[name=on_hand]").send_keys(text)
        return texts(browser, "output")

    visit(browser, plan, 2)
    assert texts(browser, "output") == ["8", "Keep"]
    assert answer("0") == ["14", "Keep"]
    assert answer("1000000") == ["None", "Keep"]
    for wrong in ("-1", "2.5", "1e3", "many"):
        assert answer(wrong) == ["–", "–"]


def test_a_thousand_products_are_searched_sorted_and_narrowed(browser, thousand):
    visit(browser, thousand, "list")
    assert len(texts(browser, "#products a")) == 200
    one(browser, "#more").click()
    assert len(texts(browser, "#products a")) == 400
    for first in (["1", "2"], ["2,900", "999"]):
        one(browser, "#products th:nth-child(5) button").click()
        assert [text.strip() for text in texts(browser, ".spend_today")[:2]] == first
    one(browser, "[data-group='Run out']").click()
    assert texts(browser, "#products a") == ["00123"]
    one(browser, "[data-group='']").click()
    one(browser, "#search").send_keys("CAFE 001")
    assert texts(browser, "#products a") == ["00123"]
    one(browser, "#products a").click()
    wait_for(browser, ".card")
    assert browser.switch_to.active_element.text == "00123 Café table"
    browser.back()
    wait_for(browser, 'body[data-showing="list"]')
    assert browser.switch_to.active_element.text == "00123"


def test_users_text_stays_text(browser, plan):
    visit(browser, plan, "list")
    assert texts(browser, "#products a")[2] == f"={HOSTILE}"
    visit(browser, plan, 3)
    assert texts(browser, "#product .message") == [HOSTILE]
    assert texts(browser, "img") == []


def test_the_charts_show_the_stock_out_and_the_periods(browser, plan):
    visit(browser, plan, 1)
    assert {"Runs out", "+300", "5 Jan"} <= set(texts(browser, "figure text"))
    visit(browser, plan, 2)
    assert {"Jan 2026", "Feb 2026"} <= set(texts(browser, "figure text"))


@pytest.mark.parametrize("showing", ["list", 1, 2, 3])
def test_nothing_sticks_out_of_a_phone(browser, plan, showing):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        visit(browser, plan, showing)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_each_card_prints_on_one_sheet(browser, plan):
    visit(browser, plan, "list")
    assert printed_sheets(browser) == 1
    browser.execute_script("window.print = () => {}")  # there is no dialogue to answer
    one(browser, "#print-cards").click()
    wait_for(browser, "#cards .card")
    assert printed_sheets(browser) == 3


def test_on_a_real_morning_each_card_s_limits_give_its_actions(browser, run, scratch_folder):
    files = "--stock", "examples/morning/stock.csv", "--forecast", "examples/morning/forecast.csv"
    inputs = "examples/morning/costs.csv", "--history", "examples/sales.csv", *files
    assert run("plan", *inputs, "--today", "2026-01-05", "-o", "today.html")[0] == 0
    page = Path("today.html").resolve()
    visit(browser, page, "list")
    products = len(texts(browser, "#products a"))
    assert products >= 5
    for number in range(1, products + 1):
        visit(browser, page, number)
        by_limits, actions = browser.execute_script(LIMITS_AND_ACTIONS)
        assert {name: by_limits[name] for name in actions} == actions
        assert not re.search(r"--|packs|iscounted", one(browser, "#product").text)
