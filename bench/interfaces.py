"""Every public function and every command, on ordinary products drawn afresh from a seed.

Each call has a budget, in peer runs or in solves of the same product. The calls are printed by
their time over that budget, so the worst gap comes first.
"""

import inspect
import json
import math
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir

import numpy as np
import pandas as pd

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import best_times, duration, report, timed
from pyrecover.cli.app import COMMANDS

#: Sales a week.
VOLUMES = {"small": (2, 8), "large": (500, 2000)}
#: Calls whose budget is counted in solves of the same product. The others have one peer run.
SOLVES = {"best_for_fill_rate": 3, "best_lot": 3, "solve_many": 3, "sweep": 3}
#: A command also starts Python and loads its libraries.
PEER_RUNS_FOR_A_COMMAND = 3
WEEKS_OF_LOG = 40

Calls = dict[str, Callable[[], object]]


def ordinary_product(draw: np.random.Generator, volume: str, is_bought: bool) -> pr.Params:
    """A product with its rates per week."""
    between = draw.uniform
    demand, cost = between(*VOLUMES[volume]), between(10, 300)
    returns, holding = demand * between(0.1, 0.5), cost * between(0.15, 0.25) / 52
    supplier = {
        "purchase_cost": cost,
        "purchase_fixed_cost": between(50, 300),
        "lead_time": between(1, 8),
        "minimum_order": math.ceil(demand * between(0.5, 3)),
    }
    line = {"manufacturing_rate": demand * between(1, 1.5), "manufacturing_cost": cost}
    return pr.Params(
        demand_rate=demand,
        return_rate=returns,
        remanufacturing_rate=returns * between(1.5, 3),
        serviceable_holding_cost=holding,
        return_holding_cost=holding / 2,
        price=cost * between(1.4, 2),
        salvage_value=cost * between(0, 0.08),
        remanufacturing_cost=cost * between(0.2, 0.45),
        remanufacturing_yield=between(0.75, 1),
        demand_batch=1 + math.sqrt(demand) * between(0.1, 0.6),
        interest_rate=0.1 / 52,
        **(supplier if is_bought else line),
    )


def write_inputs(draw: np.random.Generator, params: pr.Params) -> None:
    """The product as a parameter file and as a table of costs, and a log of its sales."""
    with open("product.json", "w") as file:
        json.dump(params.to_dict(), file)
    costs = pd.DataFrame([{"sku": "A", "time_unit": "week", **params.to_dict()}])
    costs.drop(columns=["demand_rate", "return_rate", "demand_batch"]).to_csv(
        "costs.csv", index=False
    )
    days = pd.date_range("2025-01-06", periods=7 * WEEKS_OF_LOG).strftime("%Y-%m-%d")
    streams = (
        (1, params.demand_rate, params.demand_batch),
        (-1, params.return_rate, params.demand_batch),
    )
    lines = []
    for sign, rate, batch in streams:
        count = draw.poisson(rate / batch * WEEKS_OF_LOG)
        quantities = sign * draw.geometric(1 / batch, count)
        lines.append(
            pd.DataFrame({"date": draw.choice(days, count), "sku": "A", "quantity": quantities})
        )
    pd.concat(lines).sort_values("date").to_csv("sales.csv", index=False)


def functions(params: pr.Params) -> Calls:
    both = {"control": "both"}
    solution = pr.solve(params, **both)
    history = pr.sample_history(params, horizon=104, seed=0)
    log = pr.read_log("sales.csv")
    levels = 1 + 0.4 * np.sin(np.linspace(0, 2 * np.pi, 52))
    forecast = [{"duration": 1, "demand_rate": params.demand_rate * level} for level in levels]
    prices = [params.price * factor for factor in (0.9, 1, 1.1)]
    calls: Calls = {
        "solve": lambda: pr.solve(params, **both),
        "solve, printed": lambda: str(pr.solve(params, **both)),
        "decide, two years of stock": lambda: solution.decide(round(104 * params.demand_rate), 0),
        "solve_many": lambda: pr.solve_many([params.replace(price=p) for p in prices], **both),
        "sweep": lambda: pr.sweep(params, "price", prices, **both),
        "plan, 52 weeks, printed": lambda: str(pr.plan(params, forecast)),
        "best_for_fill_rate": lambda: pr.best_for_fill_rate(params, 0.9995, **both),
        "evaluate": lambda: pr.evaluate(params, solution),
        "compare": lambda: pr.compare(params, **both),
        "simulate": lambda: pr.simulate(params, solution),
        "sample_path": lambda: pr.sample_path(params, solution, horizon=52),
        "sample_history": lambda: pr.sample_history(params, horizon=104),
        "replay": lambda: pr.replay(params, solution, history),
        "best_base_stock": lambda: pr.best_base_stock(params, history),
        "check_structure": lambda: pr.check_structure(solution),
        "truncation_bounds": lambda: pr.truncation_bounds(params),
        "save": lambda: pr.save(solution, "saved.solution"),
        "load": lambda: pr.load("saved.solution"),
        "report": lambda: pr.report(solution, "report.html"),
        "read_log": lambda: pr.read_log("sales.csv"),
        "estimate": lambda: pr.estimate(log),
        "backtest": lambda: pr.backtest("costs.csv", log),
        "plan_catalogue": lambda: pr.plan_catalogue(
            "costs.csv", history="sales.csv", today="2025-10-13"
        ),
    }
    if params.is_bought:
        staged = params.replace(
            lead_time_stages=3, minimum_order=0, purchase_lot=params.minimum_order
        )
        calls["solve, with lead time stages"] = lambda: pr.solve(staged, **both)
        calls["best_lot"] = lambda: pr.best_lot(staged, **both)
    return calls


def commands() -> Calls:
    product, table = "product.json --control both", "costs.csv --history sales.csv"
    arguments = {
        "solve": product,
        "compare": product,
        "simulate": product,
        "sweep": f"{product} --vary interest-rate --values 0.001 0.002 0.003",
        "plan": f"{table} --today 2025-10-13 -o out.xlsx -o out.html",
        "batch": f"{table} -o out.xlsx",
        "backtest": table,
        "estimate": "sales.csv",
        "replay": f"{table} --sku A --control both",
        "paper": "study",
    }
    assert arguments.keys() == set(COMMANDS)

    def call(name: str) -> None:
        command = [sys.executable, "-m", "pyrecover", name, *arguments[name].split()]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise pr.PyrecoverError(done.stderr.strip().splitlines()[-1])

    return {f"pyrecover {name}": lambda name=name: call(name) for name in arguments}


def gaps(seed: int, only: str) -> Iterator[tuple[float, str, str]]:
    """For each call: its time over its budget, its name, and the two times."""
    draw, peer, seen = np.random.default_rng(seed), peer_run(), set()
    for volume in VOLUMES:
        for source in ("made", "bought"):
            params = ordinary_product(draw, volume, source == "bought")
            write_inputs(draw, params)
            calls, times = functions(params) | commands(), {}
            if seen:
                del calls["pyrecover paper"]  # It studies the paper's example, so once is enough.
            seen |= {name.split(",")[0] for name in calls}
            for name, call in calls.items():
                if only not in name and not name.startswith("solve"):
                    continue
                what = f"{name} ({volume}, {source})"
                try:
                    seconds = timed(call)[0]
                except pr.PyrecoverError as error:
                    yield 0, what, f"refused: {error}"
                    continue
                # A short first call is mostly the loading of libraries.
                seconds = times[name] = (
                    min(seconds, *best_times(call, seconds=0.1)) if seconds < 1 else seconds
                )
                budget = peer * (PEER_RUNS_FOR_A_COMMAND if name.startswith("pyrecover") else 1)
                if name in SOLVES:
                    budget = (
                        SOLVES[name]
                        * times["solve, with lead time stages" if name == "best_lot" else "solve"]
                    )
                yield seconds / budget, what, f"{duration(seconds)} / {duration(budget)}"
    public = {
        name for name in pr.__all__ if name.islower() and inspect.isfunction(getattr(pr, name))
    }
    assert public <= seen, f"These functions are not timed: {public - seen}"


def run(seed: int, only: str = "") -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        found = sorted(gaps(seed, only), reverse=True)
    print(f"Seed {seed}. Each figure is a call's time over its budget.")
    for gap, what, detail in found:
        report(what, gap, detail, at_most=1)
