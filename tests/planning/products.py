"""Random ordinary products, per week, with stocks and forecasts."""

import math

import numpy as np

SHAPES = {
    "season": lambda n: 1 + 0.6 * math.sin((n - 2) * math.pi / 6),
    "fade": lambda n: 1 - n / 12.5,
    "launch": lambda n: min(0.2 + n / 5, 1.3),
}


def random_case(seed, most_demand=2000, is_bought=None, shape=None):
    """The arguments of `plan`."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    demand, price = between(1, most_demand), between(10, 500)
    cost, returns = price * between(0.45, 0.75), demand * between(0.15, 0.65)
    holding = cost * between(0.002, 0.006)
    params = {
        "demand_rate": demand,
        "return_rate": returns,
        "remanufacturing_rate": returns * between(1.2, 4),
        "price": price,
        "salvage_value": cost * between(0.01, 0.08),
        "remanufacturing_cost": cost * between(0.2, 0.45),
        "serviceable_holding_cost": holding,
        "return_holding_cost": holding * between(0.3, 0.7),
        "interest_rate": 0.002,
        "demand_batch": between(1, 2 + demand**0.4),
        "remanufacturing_yield": min(between(0.7, 1.15), 1),
    }
    drawn = random.random() < 0.5
    if drawn if is_bought is None else is_bought:
        params |= {
            "purchase_cost": cost,
            "purchase_fixed_cost": between(10, 400),
            "lead_time": between(1, 10),
            "minimum_order": math.ceil(demand * between(0.2, 4)),
        }
    else:
        params |= {"manufacturing_rate": demand * between(0.9, 2), "manufacturing_cost": cost}
    weeks = between(20, 200) if random.random() < 0.4 else between(0.1, 4)
    case = {"params": params, "start": (round(demand * between(0.1, 8)), round(returns * weeks))}
    shape = shape or random.choice([*SHAPES, "steady"])
    if shape == "steady":
        return case
    case["forecast"] = [
        {"duration": 4, "demand_rate": demand * SHAPES[shape](n)} for n in range(12)
    ]
    return case | {"after": "stop" if shape == "fade" or random.random() < 0.3 else "continue"}


def with_more_demand(case, factor):
    def scaled(values):
        return values | {"demand_rate": factor * values["demand_rate"]}

    periods = [scaled(period) for period in case.get("forecast") or ()]
    return case | {"params": scaled(case["params"]), "forecast": periods or None}
