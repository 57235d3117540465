"""Products that the tests of the reports share, and a headless browser for those marked so."""

import json
import shutil

import pytest

import pyrecover as pr
from tests.cases import BOTH

PAPER = pr.Params.example()
BOUGHT = PAPER.replace(
    purchase_lot=6,
    manufacturing_rate=0.15,
    purchase_cost=90,
    purchase_fixed_cost=10,
    lead_time=4,
    lead_time_stages=2,
    manufacturing_stages=2,
    remanufacturing_yield=0.9,
)


@pytest.fixture(scope="session")
def solutions():
    return {
        "paper": pr.solve(PAPER, threads=1),
        "both": pr.solve(PAPER, control=BOTH, truncation="operating", threads=1),
        "fee": pr.solve(PAPER.replace(salvage_value=-8), threads=1),
    }


@pytest.fixture(scope="session")
def bought():
    return pr.solve(BOUGHT, control=BOTH, truncation="operating", threads=1)


@pytest.fixture(scope="session")
def supplied():
    """A product that is bought with a fixed lead time."""
    terms = {"purchase_cost": 90, "purchase_fixed_cost": 100, "lead_time": 4, "minimum_order": 10}
    params = PAPER.replace(demand_rate=8, manufacturing_rate=0, interest_rate=0.002, **terms)
    return pr.solve(params, control=BOTH)


@pytest.fixture(scope="session")
def chromium():
    from selenium import webdriver

    # Both programs are named, since Selenium would download what it is not given.
    options = webdriver.ChromeOptions()
    options.binary_location, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert driver, "Install the packages chromium and chromium-driver."
    # Its sandbox does not start for root, or in most containers. It loads only our own files.
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-gpu"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    """Fails the test if the page writes to the console, or asks for anything but itself."""
    chromium.get("about:blank")
    chromium.set_window_size(1280, 900)
    chromium.get_log("performance")
    yield chromium
    assert chromium.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = {
        event["params"]["request"]["url"].partition("#")[0]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    }
    [own] = asked - {"data:,"}
    assert own.startswith("file:")
