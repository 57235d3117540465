import datetime
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyrecover as pr
from pyrecover.cli.app import main

START, SINCE = pd.Timestamp("2024-01-01"), "2024-04-01"  # 13 weeks apart
COSTS = {
    "manufacturing_rate": 2.0,
    "remanufacturing_rate": 1.0,
    "serviceable_holding_cost": 0.02,
    "return_holding_cost": 0.01,
    "price": 20.0,
    "salvage_value": 1.0,
    "manufacturing_cost": 10.0,
    "remanufacturing_cost": 3.0,
    "interest_rate": 0.001,
}
BOUGHT = {"purchase_cost": 10, "lead_time": 7, "manufacturing_rate": 0}


def costs(skus="A", **changes):
    return pd.DataFrame({"sku": list(skus), **COSTS, **changes})


def lines(days, quantities, sku="A"):
    date = START + pd.to_timedelta(days, "D").round("s")
    return pd.DataFrame({"date": date, "sku": sku, "quantity": quantities})


def random_log(skus="ABC", days=175, seed=0):
    rng = np.random.default_rng(seed)
    times = [np.r_[0, np.sort(rng.uniform(0, days, days // 2)), days - 0.5] for _ in skus]
    return pd.concat(
        lines(own, np.where(rng.random(len(own)) < 0.15, -1, rng.geometric(0.7, len(own))), sku)
        for sku, own in zip(skus, times, strict=True)
    )


def run(table, log, **options):
    log = pr.read_log(log, reversal_minutes=0)
    with ThreadPoolExecutor(1) as pool:
        return pr.backtest(
            table, log, time_unit="day", **{"since": SINCE, "executor": pool} | options
        )


@pytest.fixture(scope="module")
def result():
    return run(costs("ABC", current_min=[0, 2, None], current_max=[1, 4, None]), random_log())


def test_a_cover_costs_what_can_be_worked_out_by_hand():
    # One unit each morning, so two weeks of cover are 14. The last order, of 20, finds 14.
    log = lines(np.arange(119) + 0.25, [1] * 118 + [20])
    own = run(costs(), log).products[0].outcomes["cover-2"]
    area = 14 * 28 - 27 * 0.5 - (14 * 0.5 + 13 * 0.25)
    assert own.levels == [14]
    assert (own.mean_stock, own.fill_rate) == pytest.approx((area / 28, 41 / 47))
    assert own.avoidable_cost == pytest.approx((0.02 + 0.001 * 10) * area + 6 * (20 - 10))
    assert own.profit == pytest.approx(41 * (20 - 10) - 0.02 * area)


def test_covers_follow_the_last_thirteen_weeks():
    days = np.arange(175)
    own = run(costs(manufacturing_rate=6), lines(days + 0.5, 1 + (days >= 91))).products[0].outcomes
    assert own["cover-13"].levels == [91, 91 + 28, 91 + 56]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"remanufacturing_yield": 0.6, "lost_sale_cost": 4},
        {"salvage_value": 8},
        {"purchase_lot": 6, "purchase_cost": 12, "purchase_fixed_cost": 5, "lead_time": 6},
        {"purchase_lot": 6, "purchase_cost": 9, "lead_time": 6, "manufacturing_rate": 0},
        BOUGHT | {"minimum_order": 9, "purchase_fixed_cost": 2},
        BOUGHT | {"purchase_lot": 12, "lead_time_stages": 2},
    ],
)
def test_what_a_rule_saves_in_avoidable_cost_it_gains_in_profit(changes):
    log = random_log("A", days=119)
    log = pd.concat([log, lines([110, 118.9], [40, -5])])
    table = costs(**changes, current_min=3, current_max=7)
    result = run(table, log)
    interest = 0.001 * 28
    sums = [x.avoidable_cost + x.profit - interest * x.stock_value for x in result.totals.values()]
    # A yield comes true only to the nearest unit, which is worth under 10.
    luck = 10 * ("remanufacturing_yield" in changes)
    assert sums == pytest.approx([sums[0]] * 9, abs=luck + 1e-6)
    assert len({own.avoidable_cost for own in result.totals.values()}) > 6


def test_changing_the_future_changes_no_earlier_decision():
    # Enough products for them to borrow from each other. The second review is on day 119.
    log, other = (random_log("ABCDEFGHIJKL", seed=seed) for seed in (0, 1))
    cut = START + pd.Timedelta(days=119)
    later = other[other.date >= cut].assign(quantity=lambda own: 2 * own.quantity)
    changed = pd.concat([log[log.date < cut], later, lines([130], [900], "NEW")])
    first, second = (run(costs(), own).products[0].outcomes for own in (log, changed))
    for rule in first:
        assert first[rule].levels[:2] == second[rule].levels[:2]
        assert first[rule].levels[2] != second[rule].levels[2]


@pytest.mark.parametrize("changes", [{"manufacturing_rate": 0.65}, BOUGHT | {"lead_time": 28}])
def test_the_solved_rule_is_what_plan_prints_on_that_day(changes):
    """The line is so slow that demand is capped. Over the lead time, the rate is uncertain."""
    table, log = costs("ABC", **changes, on_hand=0), random_log()
    result = run(table, log)
    for review, day in enumerate(result.reviews):
        known = log[log.date < pd.Timestamp(day)]
        known = pr.read_log(known, reversal_minutes=0, until=day - datetime.timedelta(1))
        with ThreadPoolExecutor(1) as pool:
            plan = pr.plan_catalogue(
                table, history=known, today=day, time_unit="day", executor=pool
            )
        levels = [product.outcomes["solved"].levels[review] for product in result.products]
        assert plan.to_frame().set_index("sku").loc[list("ABC"), "min"].tolist() == levels


def test_a_bought_cover_counts_the_lead_time_and_has_several_orders_out():
    # One unit each morning. The reorder point is 7 + 14, and seven single units are on order.
    own = run(costs(**BOUGHT), lines(np.arange(119) + 0.25, 1)).products[0].outcomes["cover-2"]
    area = 21 * 0.25 + sum(range(14, 21)) + 14 * 20.75
    assert (own.levels, own.fill_rate) == ([21], 1)
    assert own.avoidable_cost == pytest.approx(0.03 * area)


def test_a_product_that_is_not_rebuilt_takes_no_returns():
    table = costs(**BOUGHT).drop(columns=["remanufacturing_rate", "remanufacturing_cost"])
    for total in run(table, random_log("A")).totals.values():
        assert total.mean_returns == total.disposal_cost == 0


def test_a_first_return_is_kept_although_no_plan_expected_it():
    log = pd.concat([lines(np.arange(119) + 0.25, 1), lines([100.5], [-3])])
    own = run(costs(), log).totals["solved"]
    assert own.disposal_cost == 0 < own.mean_returns


def test_a_month_is_unknown_until_it_has_ended():
    months = pd.date_range("2024-01-01", periods=6, freq="MS")
    totals = pd.DataFrame({"month": months, "sku": "A", "quantity": [31, 29, 31, 90, 31, 30]})
    result = run(costs(manufacturing_rate=9), totals)
    assert [str(day) for day in result.reviews[:3]] == ["2024-04-01", "2024-04-29", "2024-05-27"]
    assert result.totals["cover-13"].levels[:3] == [91, 91, 1 + 29 + 31 + 90]


def test_the_unit_of_time_changes_nothing():
    timed = [name for name in COSTS if name.endswith(("_rate", "holding_cost"))]
    weekly = costs(**{name: 7 * COSTS[name] for name in timed})
    log = pr.read_log(random_log("A"))
    days, weeks = (
        pr.backtest(table, log, time_unit=unit).to_frame().avoidable_cost
        for table, unit in ((costs(), "day"), (weekly, "week"))
    )
    assert list(weeks) == pytest.approx(list(days))


def test_the_safety_stock_is_the_textbooks():
    log = random_log("A")
    past = pr.estimate(pr.read_log(log, reversal_minutes=0), until="2024-03-31")["A"].rates
    demand, dispersion = past["demand_rate"], 2 * past["demand_batch"] - 1
    z = stats.norm.ppf(10 / (10 + 0.03 * 20 / demand))
    own = run(costs(**BOUGHT, purchase_lot=20), log).totals["safety-stock"]
    assert own.levels[0] == round(7 * demand + z * math.sqrt(7 * demand * dispersion))


def test_the_interval_is_that_of_paired_differences(result):
    table = result.to_frame().set_index(["rule", "sku"]).avoidable_cost
    ours, theirs, saving = table["solved"], table["cover-2"], result.savings["cover-2"]
    expected = stats.ttest_rel(theirs, ours).confidence_interval()
    assert saving.interval == pytest.approx((3 * expected.low, 3 * expected.high))
    assert saving.share_gaining == np.mean(ours < theirs)


def test_the_current_rule_is_compared_on_its_own_products(result):
    table = result.to_frame().set_index(["rule", "sku"]).avoidable_cost
    assert list(table["current"].index) == ["A", "B"]
    assert result.savings["current"].ours == pytest.approx(table["solved"][["A", "B"]].sum())
    assert result.totals["solved"].avoidable_cost == pytest.approx(table["solved"].sum())
    assert "current (only 2 products)" in str(result)
    assert "The solved rule beats your current min and max" in str(result)


def test_it_says_so_if_the_users_rule_wins():
    # Orders grow tenfold on the first day of the test, and only the user knew.
    days = np.arange(0, 119, 2)
    log = lines(days + 0.9, np.where(days < 91, 1, 10))
    text = str(run(costs(manufacturing_rate=9, current_min=10, current_max=10), log))
    assert "Your current min and max wins" in text
    assert "Where the solved rule loses most to your current min and max" in text


@pytest.mark.parametrize(
    ("days", "since", "words"),
    [
        (100, None, "too short: its sales run for 100 days"),
        (175, "2024-02-01", "since a day from 2024-04-01 to 2024-05-27"),
        (175, "2030-01-01", "four more to test on"),
    ],
)
def test_a_log_that_is_too_short(days, since, words):
    with pytest.raises(pr.InputError, match=words):
        run(costs(), random_log(days=days), since=since)


def test_a_product_that_starts_later_begins_with_nothing():
    log = pd.concat([random_log("A"), lines(np.arange(100, 175, 2), 1, "B")])
    for outcome in run(costs("B"), log).products[0].outcomes.values():
        assert outcome.levels[0] == 0 < outcome.levels[2]


def test_an_executor_gives_the_same_and_a_bad_row_spoils_no_other(result):
    shares = []
    with ThreadPoolExecutor(2) as pool, pytest.warns(pr.PyrecoverWarning, match="Z is left out"):
        again = run(costs("CZ"), random_log(), executor=pool, progress=shares.append)
    assert again.totals == result.products[2].outcomes
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_every_format(result, tmp_path):
    result.write(*(tmp_path / f"out.{suffix}" for suffix in ("html", "xlsx", "csv", "jsonl")))
    assert len(pd.read_csv(tmp_path / "out.csv")) == 9 + 9 + 8
    assert len((tmp_path / "out.jsonl").read_text().splitlines()) == 9 + 9 + 8
    assert len(pd.read_excel(tmp_path / "out.xlsx", engine="openpyxl")) == 9 + 9 + 8
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "data:image/svg+xml" in page
    assert f"{result.totals['solved'].avoidable_cost:,.0f}" in page


def test_an_interrupted_run_replaces_no_file_and_resumes(result, tmp_path):
    paths = [tmp_path / "out.csv", tmp_path / "out.jsonl"]
    paths[1].write_text("old")
    table, shares = costs("ABC", current_min=[0, 2, None], current_max=[1, 4, None]), []

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(table, random_log(), output=paths, progress=interrupt)
    assert (paths[0].exists(), paths[1].read_text()) == (False, "old")
    resumed = run(table, random_log(), output=paths, resume=True, progress=shares.append)
    assert len(shares) == 2
    assert resumed.totals == result.totals
    assert sorted(tmp_path.iterdir()) == paths


def test_the_command(result, tmp_path, capsys):
    table, log, page = (tmp_path / name for name in ("costs.csv", "log.csv", "out.html"))
    costs(["C", "Z9"], description="<b>").to_csv(table, index=False)
    random_log().to_csv(log, index=False)
    command = ["backtest", str(table), "--history", str(log), "--time-unit", "day"]
    assert main([*command, "--since", SINCE, "--reversal-minutes", "0", "--json"]) == 1
    out, err = capsys.readouterr()
    expected = result.products[2].outcomes["solved"].avoidable_cost
    assert json.loads(out)["totals"]["solved"]["avoidable_cost"] == pytest.approx(expected)
    assert "row 3: failed" in err

    assert main([*command, "--sku", "C", "--price", "11", "-o", str(page)]) == 0
    assert capsys.readouterr().out.split("\n\n")[1].startswith("Totals\n")
    assert "<b>" not in page.read_text("utf-8")

    for more, words in [
        (["--since", "2024-01-09"], "Give --since a day"),
        (["--demand-rate", "3"], "from the log"),
        (["-o", "out.pdf"], "Cannot tell what to write"),
    ]:
        assert main([*command, *more]) == 2
        assert words in capsys.readouterr().err
