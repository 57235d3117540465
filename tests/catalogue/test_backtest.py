import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import pyrecover as pr
from pyrecover.catalogue.backtest import rules
from pyrecover.catalogue.backtest.comparison import Saving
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
    return pr.backtest(table, log, time_unit="day", **{"since": SINCE} | options)


@pytest.fixture(scope="module")
def result():
    return run(costs("ABC", current_min=[0, 2, None], current_max=[0, 4, None]), random_log())


def test_a_cover_costs_what_can_be_worked_out_by_hand():
    # One unit each morning, so two weeks of cover are 14. The last order, of 20, finds 14.
    log = lines(np.arange(119) + 0.25, [1] * 118 + [20])
    own = run(costs(), log).products[0].outcomes["cover-2"]
    area = 14 * 28 - 27 * 0.5 - (14 * 0.5 + 13 * 0.25)
    assert own.levels == (14,)
    assert (own.mean_stock, own.fill_rate) == pytest.approx((area / 28, 41 / 47))
    assert own.avoidable_cost == pytest.approx((0.02 + 0.001 * 10) * area + 6 * (20 - 10))
    assert own.profit == pytest.approx(41 * (20 - 10) - 0.02 * area)


def test_covers_follow_the_last_thirteen_weeks():
    days = np.arange(175)
    own = run(costs(manufacturing_rate=6), lines(days + 0.5, 1 + (days >= 91))).products[0].outcomes
    assert own["cover-13"].levels == (91, 91 + 28, 91 + 56)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"remanufacturing_yield": 0.6, "lost_sale_cost": 4},
        {"salvage_value": 8},
        {"purchase_lot": 6, "purchase_cost": 12, "purchase_fixed_cost": 5, "lead_time": 6},
        {"purchase_lot": 6, "purchase_cost": 9, "lead_time": 6, "manufacturing_rate": 0},
    ],
)
def test_what_a_rule_saves_in_avoidable_cost_it_gains_in_profit(changes):
    log = random_log("A", days=119)
    log = pd.concat([log, lines([110, 118.9], [40, -5])])
    table = costs(**changes, current_min=3, current_max=7).drop(columns="interest_rate")
    result = run(table, log)
    sums = [own.avoidable_cost + own.profit for own in result.totals.values()]
    # A yield comes true only to the nearest unit, which is worth under 10.
    luck = 10 * ("remanufacturing_yield" in changes)
    assert sums == pytest.approx([sums[0]] * 9, abs=luck + 1e-6)
    assert len({own.avoidable_cost for own in result.totals.values()}) > 6
    assert "No interest" in str(result)


def test_changing_the_future_changes_no_earlier_decision(monkeypatch):
    solved_for, solve_for = [], rules.solve_for
    monkeypatch.setattr(rules, "solve_for", lambda p: solved_for.append(p) or solve_for(p))
    # Enough products for them to borrow from each other. The second review is on day 119.
    log, other = (random_log("ABCDEFGHIJKL", seed=seed) for seed in (0, 1))
    cut = START + pd.Timedelta(days=119)
    later = other[other.date >= cut].assign(quantity=lambda own: 2 * own.quantity)
    changed = pd.concat([log[log.date < cut], later, lines([130], [900], "NEW")])
    first, second = (run(costs(), own).products[0].outcomes for own in (log, changed))
    assert solved_for[:2] == solved_for[3:5]
    assert solved_for[2] != solved_for[5]
    for rule in first:
        assert first[rule].levels[:2] == second[rule].levels[:2]
        assert first[rule].levels[2] != second[rule].levels[2]


def test_a_month_is_unknown_until_it_has_ended():
    months = pd.date_range("2024-01-01", periods=6, freq="MS")
    totals = pd.DataFrame({"month": months, "sku": "A", "quantity": [31, 29, 31, 90, 31, 30]})
    result = run(costs(manufacturing_rate=9), totals)
    assert [str(day) for day in result.reviews[:3]] == ["2024-04-01", "2024-04-29", "2024-05-27"]
    assert result.totals["cover-13"].levels[:3] == (91, 91, 1 + 29 + 31 + 90)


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
    bought = {"purchase_lot": 100, "purchase_cost": 10, "lead_time": 9, "manufacturing_rate": 0}
    params = pr.Params(**COSTS | bought, demand_rate=4, return_rate=0, demand_batch=5)
    z = stats.norm.ppf(10 / (10 + 0.03 * 25))
    assert rules.safety_stock(params, 91) == round(36 + z * math.sqrt(36 * 9))


@pytest.mark.parametrize("level", [0, 1, 2, 37, 1024, 123_457])
def test_the_level_of_a_rule_is_found(level):
    made = pr.Params.example()
    bought = made.replace(manufacturing_rate=0, purchase_lot=5, purchase_cost=1, lead_time=1)
    for params in made, bought, made.replace(manufacturing_rate=0):
        assert rules.level_of(params, rules.up_to(params, level)) == level


def test_the_interval_is_that_of_paired_differences():
    ours, theirs = np.random.default_rng(0).gamma(2, 50, (2, 30))
    saving = Saving.of("cover-2", list(zip(ours, theirs, strict=True)))
    expected = stats.ttest_rel(theirs, ours).confidence_interval()
    assert saving.interval == pytest.approx((30 * expected.low, 30 * expected.high))
    assert saving.share_gaining == np.mean(ours < theirs)


def test_the_current_rule_is_compared_on_its_own_products(result):
    table = result.to_frame().set_index(["rule", "sku"]).avoidable_cost
    assert list(table["current"].index) == ["A", "B"]
    assert result.savings["current"].ours == pytest.approx(table["solved"][["A", "B"]].sum())
    assert result.totals["solved"].avoidable_cost == pytest.approx(table["solved"].sum())
    assert "Totals of the 2 products with a min and a max" in str(result)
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
        (175, "2024-02-01", "too short before that.*from 2024-04-01 to 2024-05-27"),
        (175, "2030-01-01", "too short after that"),
    ],
)
def test_a_log_that_is_too_short(days, since, words):
    with pytest.raises(pr.InputError, match=words):
        run(costs(), random_log(days=days), since=since)


def test_a_product_that_starts_later_begins_with_nothing():
    log = pd.concat([random_log("A"), lines(np.arange(100, 175, 2), 1, "B")])
    for outcome in run(costs("B").drop(columns="interest_rate"), log).products[0].outcomes.values():
        assert outcome.levels[0] == 0 < outcome.levels[2]


def test_a_refit_that_fails_keeps_the_last_rule_and_says_so(monkeypatch):
    solutions = [rules.solve_for(pr.Params(**COSTS, demand_rate=1, return_rate=0.1))]

    def solve_once(params):
        if not solutions:
            raise pr.SolverError("No luck.")
        return solutions.pop()

    monkeypatch.setattr(rules, "solve_for", solve_once)
    (product,) = run(costs(), random_log("A")).products
    assert len(set(product.outcomes["solved"].levels)) == 1
    assert product.status == "warning"
    assert "On 2024-04-29 it kept its last rule" in product.message


def test_an_executor_gives_the_same_and_a_bad_row_spoils_no_other(result):
    shares = []
    with ThreadPoolExecutor(2) as pool, pytest.warns(pr.PyrecoverWarning, match="Z is left out"):
        again = run(costs("CZ"), random_log(), executor=pool, progress=shares.append)
    assert again.totals == result.products[2].outcomes
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_every_format(result, tmp_path):
    for suffix in "html", "xlsx", "csv", "jsonl":
        result.write(tmp_path / f"out.{suffix}")
    assert len(pd.read_csv(tmp_path / "out.csv")) == 9 + 9 + 8
    assert len((tmp_path / "out.jsonl").read_text().splitlines()) == 9 + 9 + 8
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames[0] == "Totals"
    page = (tmp_path / "out.html").read_text("utf-8")
    assert page.count("<circle") == 8 + 9
    assert f"{result.totals['solved'].avoidable_cost:,.0f}" in page


def test_the_command(result, tmp_path, capsys):
    table, log, page = (tmp_path / name for name in ("costs.csv", "log.csv", "out.html"))
    costs("CZ", description="<b>").to_csv(table, index=False)
    random_log().to_csv(log, index=False)
    command = ["backtest", str(table), "--history", str(log), "--time-unit", "day"]
    assert main([*command, "--since", SINCE, "--reversal-minutes", "0", "--json"]) == 1
    out, err = capsys.readouterr()
    expected = result.products[2].outcomes["solved"].avoidable_cost
    assert json.loads(out)["totals"]["solved"]["avoidable_cost"] == pytest.approx(expected)
    assert "failed: There is no SKU 'Z'" in err

    assert main([*command, "--sku", "C", "--price", "11", "-o", str(page)]) == 0
    assert capsys.readouterr().out.split("\n\n")[1].startswith("Totals\n")
    assert "<b>" not in page.read_text("utf-8")

    for more, words in [
        (["--since", "2024-01-09"], "--since is 2024-01-09"),
        (["--demand-rate", "3"], "from the log"),
        (["-o", "out.pdf"], "Cannot tell what to write"),
    ]:
        assert main([*command, *more]) == 2
        assert words in capsys.readouterr().err
