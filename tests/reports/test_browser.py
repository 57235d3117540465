"""The report in headless Chromium. Run with `pytest -m browser`."""

import base64
import itertools
import re
from pathlib import Path

import pytest

import pyrecover as pr
from pyrecover.model.events import all_stages
from pyrecover.reports.html import Entry, Preface, write_report
from pyrecover.reports.page import product_page

pytestmark = pytest.mark.browser

HOSTILE = "</script><img src=x onerror=alert(1)> <!-- & {{ 7*7 }} Žluťoučký"
YES = {"accept": "Keep", "manufacture": "Run", "remanufacture": "Run", "order": "Order"}

# Types into both boxes as the keyboard would, for many states in one call.
TYPE_ALL = """
return arguments[0].map((stocks) => {
  const boxes = ["x1", "x2"].map((id) => document.getElementById(id));
  boxes.forEach((box, axis) => (box.value = stocks[axis]));
  boxes[1].dispatchEvent(new Event("input", { bubbles: true }));
  return Object.fromEntries([...document.querySelectorAll("output")].map((o) => [o.id, o.value]));
});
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


@pytest.fixture(scope="module")
def plan(solutions, tmp_path_factory):
    return pr.report(solutions, tmp_path_factory.mktemp("plan") / "plan.html", time_unit="week")


@pytest.fixture(scope="module")
def thousand(solutions, tmp_path_factory):
    page, path = product_page(solutions["both"]), tmp_path_factory.mktemp("many") / "many.html"
    entries = [
        Entry(
            f"K-{n}", page | {"figures": {"profit_rate": n * 37 % 1000 - 500}}, details=[("a", "")]
        )
        for n in range(999)
    ]
    entries[7] = entries[7]._replace(details=[("description", "Café table")])
    entries.insert(0, Entry(HOSTILE, None, "failed", [HOSTILE], [(HOSTILE, HOSTILE)] * 2))
    write_report(path, entries, Preface(HOSTILE, "week", [HOSTILE], [HOSTILE]))
    return path


@pytest.mark.parametrize(("number", "name"), [(1, "paper"), (2, "both"), (3, "fee")])
def test_typed_stocks_give_the_answer_of_decide(browser, plan, solutions, number, name):
    solution = solutions[name]
    visit(browser, plan, number)
    states = list(itertools.product([*range(18), 40, 90], [*range(22), 32, 33, 92, 93, 120]))
    n1, n2 = solution.unbounded_rule.solved_box
    for (x1, x2), shown in zip(states, browser.execute_script(TYPE_ALL, states), strict=True):
        rules = [solution] if x1 <= n1 and x2 <= n2 else [solution.worded_rule, solution]
        said = {"Keep": "accept", "Dispose": "dispose"}[shown["accept"]]
        assert any(said == rule.decide(x1, x2) for rule in rules)


def test_every_decision_is_answered_in_every_stage(browser, bought, tmp_path):
    from selenium.webdriver.support.select import Select

    visit(browser, pr.report(bought, tmp_path / "r.html", time_unit="week"), 1)
    states = list(itertools.product(range(9), range(7)))
    for stage in all_stages(bought.params):
        Select(one(browser, "#delivery_stage")).select_by_index(stage.delivery_stage)
        Select(one(browser, "#manufacturing_stage")).select_by_index(stage.manufacturing_stage)
        answers = browser.execute_script(TYPE_ALL, states)
        for decision in bought.problem.decisions:
            yes = getattr(bought.at(*stage), decision.name)
            goes = (YES[decision.name], "Finish the unit")
            assert [shown[decision.name] in goes for shown in answers] == [yes[s] for s in states]
    assert texts(browser, "#delivery_stage option")[1] == "Ordered 0 to 2 weeks ago"


def test_the_keyboard_gets_an_answer_for_any_stock_or_a_refusal(browser, plan):
    def answer(x1, x2):
        for box, text in (("#x1", x1), ("#x2", x2)):
            one(browser, box).clear()
            one(browser, box).send_keys(text)
        return texts(browser, "output")

    visit(browser, plan, 2)
    assert answer("0", "1") == ["Keep", "Run", "Run"]
    assert one(browser, "#picture > svg .today").is_displayed()
    assert answer("5", "0") == ["Keep", "Idle", "Idle"]
    for wrong in ("-1", "2.5", "1e3", "many"):
        assert answer(wrong, "0") == ["–"] * 3
    assert answer("1", "1000000") == ["Dispose", "Idle", "Run"]
    assert "the card's limits" in one(browser, "#hint").text


def test_the_picture_has_the_rule_in_each_cell(browser, plan):
    visit(browser, plan, 1)
    script = """
      return arguments[0].map((stocks) => {
        const boxes = ["x1", "x2"].map((id) => document.getElementById(id));
        boxes.forEach((box, axis) => (box.value = stocks[axis]));
        boxes[0].dispatchEvent(new Event("input", { bubbles: true }));
        const mark = document.querySelector("#picture .today");
        const keep = document.querySelector("#picture .keep");
        return keep.isPointInFill(new DOMPoint(mark.cx.baseVal.value, mark.cy.baseVal.value));
      });
    """
    states = list(itertools.product(range(14), range(14)))
    assert browser.execute_script(script, states) == [x1 + x2 < 12 for x1, x2 in states]


def test_a_thousand_products_are_searched_and_sorted(browser, thousand):
    visit(browser, thousand, "list")
    assert len(texts(browser, "#products tbody tr")) == 100
    one(browser, "#more").click()
    assert len(texts(browser, "#products tbody tr")) == 200
    for first in (["-500.00", "-499.00"], ["499.00", "498.00"]):
        one(browser, "#products th:nth-child(4) button").click()
        assert texts(browser, "#products td:nth-child(4)")[:2] == first
    one(browser, "#search").send_keys("CAFE k-")
    assert (texts(browser, "#products a"), one(browser, "#count").text) == (["K-7"], "1 of 1,000")
    one(browser, "#products a").click()
    wait_for(browser, ".card")
    assert browser.switch_to.active_element.text == "K-7 Café table"
    browser.back()
    wait_for(browser, 'body[data-showing="list"]')
    assert texts(browser, "#products a") == ["K-7"]
    assert browser.switch_to.active_element.text == "K-7"


def test_users_text_stays_text(browser, thousand):
    visit(browser, thousand, "list")
    assert browser.title == texts(browser, "h1")[0] == texts(browser, "#products a")[0] == HOSTILE
    visit(browser, thousand, 1)
    assert texts(browser, "#product .message") == [HOSTILE]
    assert texts(browser, "img") == []


def test_the_replay_is_drawn(browser, solutions, tmp_path):
    log = pr.sample_history(pr.Params.example(), horizon=300)
    visit(browser, pr.report(solutions["both"], tmp_path / "r.html", history=log), 1)
    assert "On your own sales" in texts(browser, "h3")
    assert len(texts(browser, "polygon.stock")) == 2


@pytest.mark.parametrize("showing", ["list", 1, 2])
def test_nothing_sticks_out_of_a_phone(browser, plan, showing):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        visit(browser, plan, showing)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_each_card_prints_on_one_sheet(browser, plan):
    visit(browser, plan, 2)
    assert printed_sheets(browser) <= 2
    visit(browser, plan, "list")
    browser.execute_script("window.print = () => {}")  # there is no dialogue to answer
    one(browser, "#print-cards").click()
    wait_for(browser, "#cards .card")
    assert printed_sheets(browser) == 3


def test_a_morning_is_shown_with_its_actions_and_its_plan(browser, run, scratch_folder):
    files = "--stock", "examples/morning/stock.csv", "--forecast", "examples/morning/forecast.csv"
    inputs = "examples/morning/costs.csv", "--history", "examples/sales.csv", *files
    assert run("plan", *inputs, "-o", "today.html")[0] == 0
    page = Path("today.html").resolve()
    visit(browser, page, "list")
    assert one(browser, "header .message").text.startswith("The plan starts on 2026-01-01")
    assert texts(browser, "#products a")[0] == "00502 Bench saw"

    visit(browser, page, 5)
    scrapped = re.match(r"Scrap \d+", one(browser, ".card .action").text)[0]
    assert one(browser, "#scrap").text == scrapped
    kept = 400 - int(scrapped.split()[1])
    [huge] = browser.execute_script(TYPE_ALL, [[2, 10**12]])
    assert abs(10**12 - int(re.sub(r"\D", "", huge["scrap"])) - kept) <= 2
    assert not re.search("--|pack|Scrap no", one(browser, ".card").text)

    visit(browser, page, 3)
    assert "built ahead" in one(browser, ".card").text
    assert len(texts(browser, "#picture > svg")) == 2
