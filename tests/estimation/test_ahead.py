import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pyrecover as pr
from pyrecover.cli.app import main
from pyrecover.estimation.allowances import with_allowances

pytestmark = pytest.mark.filterwarnings("ignore::pyrecover.PyrecoverWarning")
SUPPLIER = {"manufacturing_rate": 0, "purchase_lot": 50, "lead_time": 5, "purchase_cost": 1}
START = pd.Timestamp("2024-01-01")


def log_of(daily, batch=1.0, seed=0):
    """Order lines for rates by product and day, in geometric batches."""
    rng = np.random.default_rng(seed)
    daily = np.atleast_2d(daily)
    batch = np.broadcast_to(batch, len(daily))
    counts = rng.poisson(daily / batch[:, None])
    product, day = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(daily.shape))
    lines = {
        "date": START + pd.to_timedelta(day + rng.random(len(day)), "D").round("s"),
        "sku": [f"P{number:03}" for number in product],
        "quantity": rng.geometric(1 / batch[product]),
    }
    return pr.read_log(pd.DataFrame(lines))


def figures(log, name, **options):
    return np.array([found.rates[name] for found in pr.estimate(log, **options).values()])


def test_steady_demand_uses_the_whole_past_and_its_interval_holds_the_rate():
    log = log_of(np.full((80, 364), 3.0), batch=3)
    ahead = pr.estimate(log, ahead=True)
    rates = figures(log, "demand_rate", ahead=True)
    assert rates.std() < 1.15 * figures(log, "demand_rate").std()
    assert rates.mean() == pytest.approx(3, rel=0.03)
    low, high = np.array([found.intervals["demand_rate"] for found in ahead.values()]).T
    assert np.mean((low < 3) & (high > 3)) >= 0.9
    assert np.median(high / low) < 1.6


def test_drifting_demand_is_followed():
    walk = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.03, (40, 364)), axis=1))
    log = log_of(5 * walk)
    past, ahead = (
        np.abs(np.log(figures(log, "demand_rate", ahead=ahead) / (5 * walk[:, -1]))).mean()
        for ahead in (False, True)
    )
    assert ahead < 0.6 * past


def test_like_products_lend_each_other_their_batch():
    log = log_of(np.full((100, 91), 4.0), batch=6)
    past, ahead = (figures(log, "demand_batch", ahead=ahead) for ahead in (False, True))
    assert np.abs(ahead - 6).mean() < 0.7 * np.abs(past - 6).mean()


def test_unlike_products_keep_their_own_batch():
    batch = np.tile([1.0, 20.0], 15)
    found = figures(log_of(np.full((30, 364), 6.0), batch), "demand_batch", ahead=True)
    assert np.median(found[::2]) == 1
    assert np.median(found[1::2]) == pytest.approx(20, rel=0.25)


@pytest.mark.parametrize("later", [2.0, 5.0, 15.0])
def test_one_product_alone(later):
    daily = np.where(np.arange(364) < 280, 5.0, later)
    (found,) = pr.estimate(log_of(daily), ahead=True).values()
    assert found.rates["demand_rate"] == pytest.approx(later, rel=0.2)


def test_a_product_that_stopped_fades_among_steady_ones():
    daily = np.full((30, 364), 4.0)
    daily[0, 250:] = 0
    ahead = pr.estimate(log_of(daily), ahead=True)
    assert ahead["P000"].rates["demand_rate"] < 0.2
    assert "fade" in " ".join(ahead["P000"].notes)
    assert ahead["P001"].rates["demand_rate"] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("days", [1, 6, 20, 40, 70])
def test_short_logs_give_legal_figures(days):
    log = log_of(np.full((12, days), 8.0), batch=2)
    for found in pr.estimate(log, ahead=True).values():
        for name, value in found.rates.items():
            low, high = found.intervals[name]
            assert 0 <= low <= value <= high
        assert pr.Params.example().replace(**found.rates).return_rate == 0
    assert figures(log, "demand_rate", ahead=True).mean() == pytest.approx(8, rel=0.3)


def test_months_of_unequal_length_are_no_variation():
    months = pd.date_range("2023-01-01", periods=24, freq="MS")
    totals = pd.DataFrame({"month": months, "sku": "A", "quantity": 100 * months.days_in_month})
    rates = pr.estimate(totals, ahead=True)["A"].rates
    assert (rates["demand_rate"], rates["demand_batch"]) == pytest.approx((100, 1))


def test_the_flag(capsys):
    assert main(["estimate", "examples/sales.csv", "--ahead", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)["estimates"]["00123"]["rates"]
    assert printed == pr.estimate("examples/sales.csv", ahead=True)["00123"].rates
    assert printed != pr.estimate("examples/sales.csv")["00123"].rates


@pytest.mark.parametrize(
    ("low", "changes", "planned"),
    [
        (5, {}, 8),
        (9.5, {}, 9.5),
        (5, {"manufacturing_rate": 20}, 10),
        (5, {"manufacturing_rate": 0}, 10),
        (5, {"return_rate": 3, "remanufacturing_rate": 2, "remanufacturing_yield": 0.5}, 9),
        (5, SUPPLIER | {"lead_time_stages": 1}, 8),
        (5, SUPPLIER, 10),
    ],
)
def test_headroom_lowers_only_a_rate_that_is_in_doubt(low, changes, planned):
    found = SimpleNamespace(intervals={"demand_rate": (low, 20)}, rate_errors=())
    params = pr.Params.example().replace(demand_rate=10, return_rate=0, manufacturing_rate=10)
    assert with_allowances(params.replace(**changes), found)[0].demand_rate == planned


def test_the_error_over_a_lead_time_is_that_of_the_level_of_demand():
    """Each product's level is drawn afresh every 13 weeks, so its past says little about it."""
    levels = np.random.default_rng(0).gamma(1 / 0.4**2, 10 * 0.4**2, (20, 8))
    bought = pr.Params.example().replace(purchase_cost=1, lead_time=56)

    def errors(daily):
        estimates = pr.estimate(log_of(daily), ahead=True).values()
        return [with_allowances(bought, found)[1] for found in estimates]

    assert 0.15 <= np.median(errors(np.repeat(levels, 91, axis=1))) < 0.5
    assert np.median(errors(np.full((20, 728), 10.0))) <= 0.05


def test_the_last_year_and_the_last_sale():
    days = np.arange(800)
    lines = {"date": START + pd.to_timedelta(days, "D"), "quantity": np.where(days < 435, 9, 2)}
    new = {"date": START + pd.to_timedelta(days[700:790], "D"), "quantity": 5, "sku": "new"}
    log = pd.concat([pd.DataFrame(lines | {"sku": "old"}), pd.DataFrame(new)])
    found = pr.estimate(log, time_unit="week", ahead=True)
    assert (found["old"].year_rate, found["new"].year_rate) == pytest.approx((14, 7 * 4.5))
    assert found["new"].last_sale == (START + pd.Timedelta(days=789)).date()
