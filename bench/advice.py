"""Whether the advice is stable and its profit true, on random products with piles and forecasts.

Run it as `python -m bench.advice [PRODUCTS [SEED]]`.
"""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pyrecover as pr
from bench.timing import report

TODAY = pd.Timestamp("2027-03-01")
FIGURES = ("scrap_now", "clear_now", "order_now", "make_now", "rebuild_now", "min")
MORE_DEMAND, MOST_MOVE, MOST_PROFIT_ERROR = 1.01, 0.1, 0.02
# A simulation whose interval is wider than this share, as a small product's is, gets more runs.
_MOST_NOISE = 0.015
#: The weeks in a period of a forecast.
WEEKS = 4

Row = dict[str, Any]


class Product(NamedTuple):
    """Its rates are per week."""

    params: dict[str, Any]
    stocks: tuple[int, int]
    on_order: int
    #: The demand rate of each period, if there is a forecast.
    rates: list[float]
    stops: bool


def draw(random: np.random.Generator, most_demand: float = 150) -> Product:
    """Half are bought, half have a forecast, and a third have a pile in one stock or both."""

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.4g}")

    demand, cost = between(0.5, most_demand), between(5, 400)
    returns = demand * between(0.03, 0.5)
    params = {
        "demand_rate": demand,
        "return_rate": returns,
        "demand_batch": between(1, 1 + demand**0.5),
        "price": cost * between(1.25, 2.5),
        "serviceable_holding_cost": cost * between(0.1, 0.4) / 52,
        "return_holding_cost": cost * between(0.03, 0.1) / 52,
        "salvage_value": cost * between(0.01, 0.1),
        "remanufacturing_rate": returns * between(1.3, 4),
        "remanufacturing_cost": cost * between(0.15, 0.5),
        "interest_rate": 0.1 / 52,
    }
    on_order = 0
    if random.random() < 0.5:
        lead_time = int(random.integers(1, 13))
        params |= {"purchase_cost": cost, "lead_time": lead_time}
        params["purchase_fixed_cost"] = between(10, 300)
        size = max(round(demand * between(1, 10)), 1)
        params["purchase_lot" if random.random() < 0.5 else "minimum_order"] = size
        on_order = round(demand * lead_time * random.random())
    else:
        params |= {"manufacturing_cost": cost, "manufacturing_rate": demand * between(1.2, 3)}
    shelf, waiting = (
        round(rate * (between(30, 600) if random.random() < 0.2 else random.uniform(0, 4)))
        for rate in (demand, returns)
    )
    rates, stops = [], False
    if random.random() < 0.5:
        stops = random.random() < 0.4
        months = np.arange(random.integers(5, 13))
        season = 1 + random.uniform(0.2, 0.7) * np.sin(months * np.pi / 6 + random.uniform(0, 6.3))
        rates = (demand * (random.uniform(0.7, 0.95) ** months if stops else season)).tolist()
    return Product(params, (shelf, waiting), on_order, rates, stops)


def advice(products: list[Product], factor: float = 1.0) -> list[Row]:
    """The results of `plan_catalogue`, with all demand multiplied by `factor`."""
    costs, stock, forecast = [], [], []
    for sku, product in enumerate(products):
        demand = factor * product.params["demand_rate"]
        costs.append({"sku": f"P{sku}", **product.params, "demand_rate": demand})
        starts = pd.date_range(TODAY, periods=len(product.rates) + 1, freq=f"{7 * WEEKS}D")
        stock.append(
            {
                "sku": f"P{sku}",
                "on_hand": product.stocks[0],
                "returns_on_hand": product.stocks[1],
                "on_order": product.on_order,
                "discontinue_on": starts[-1] - pd.Timedelta(days=1) if product.stops else None,
            }
        )
        forecast += (
            {"sku": f"P{sku}", "date": start, "demand": factor * rate * WEEKS}
            for start, rate in zip(starts, product.rates, strict=False)
        )
    return (
        pr.plan_catalogue(
            pd.DataFrame(costs),
            stock=pd.DataFrame(stock),
            forecast=pd.DataFrame(forecast) if forecast else None,
            today=TODAY.date(),
            time_unit="week",
        )
        .to_frame()
        .to_dict("records")
    )


def jumps(products: list[Product], rows: list[Row]) -> list[str]:
    """The figures that 1% more demand moves by more than 10% and by more than one order.

    That is the supplier's usual order, or for a line a customer's. A row that fails counts too.
    """
    found = []
    for before, after in zip(rows, advice(products, MORE_DEMAND), strict=True):
        if "failed" in (before["status"], after["status"]):
            found.append(f"{before['sku']} failed: {before['message']} {after['message']}")
            continue
        sizes = before["demand_batch"], before["order_quantity"], after["order_quantity"]
        order = np.ceil(np.nanmax(np.array(sizes, float)))
        for name in FIGURES:
            low, high = sorted((before[name], after[name]))
            if high - low > max(MOST_MOVE * high, order):
                found.append(f"{before['sku']}: {name} moves from {before[name]} to {after[name]}")
    return found


def profit_error(product: Product, row: Row) -> float:
    """How far the profit of `plan`, and that of the product's row, lie from their simulation.

    The row is left out if it is hedged or its last demand is capped, since it has another plan.
    """
    periods = [{"duration": WEEKS, "demand_rate": rate} for rate in product.rates]
    plan = pr.plan(
        product.params,
        periods or None,
        start=product.stocks,
        on_order=product.on_order,
        after="stop" if product.stops else "continue",
    )
    simulated = pr.simulate(plan.params, plan, seed=1).profit
    if simulated.margin > _MOST_NOISE * abs(simulated.mean):
        simulated = pr.simulate(plan.params, plan, seed=1, replications=10_000).profit
    later = sum(x["scrapped"] + x["cleared"] for x in plan.rows()) if periods else 0
    is_hedged = plan.today.scrap or plan.today.clear or (later >= 1 and not product.stops)
    last = plan.params_at(plan.horizon)
    is_capped = bool(periods) and not product.stops and last.demand_rate > last.most_supply
    profits = [plan.profit] if is_hedged or is_capped else [plan.profit, row["profit"]]
    return max(abs(profit / simulated.mean - 1) for profit in profits)


def run(count: int = 100, seed: int = 0) -> None:
    random = np.random.default_rng(seed)
    products = [draw(random) for _ in range(count)]
    with warnings.catch_warnings(action="ignore", category=pr.PyrecoverWarning):
        rows = advice(products)
        moved = jumps(products, rows)
        report(f"figures that jump, in {count} products", len(moved), "; ".join(moved), at_most=0)
        errors = list(map(profit_error, products, rows))
    wrong = (f"P{sku}: {x:.1%}" for sku, x in enumerate(errors) if x > MOST_PROFIT_ERROR)
    what = "the worst profit against its simulation, in %"
    report(what, 100 * max(errors), "; ".join(wrong), at_most=100 * MOST_PROFIT_ERROR)


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
