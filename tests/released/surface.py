"""What a program can rely on: names, arguments, flags, JSON keys and batch columns.

To pin a release, run `python tests/released/surface.py FOLDER` with that release installed.
"""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import pyrecover as pr
from pyrecover.cli.app import main

EXAMPLES = Path(__file__).parent.parent.parent / "examples"
COMMANDS = ("solve", "sweep", "compare", "simulate", "batch", "paper", "estimate", "replay")
BUYING = "--purchase-lot 3 --purchase-cost 90 --lead-time 2 --demand-batch 1.5"
JSON_RUNS = (
    "solve --example --control both --structure",
    "compare --example --control manufacturing",
    "simulate --example --policy total-cap:12 --against optimal --seed 1",
    "sweep --example --vary price --values 150 200",
    f"solve --example --control both {BUYING}",
    "estimate sales.csv --sku 00310",
    "replay costs.csv --history sales.csv --sku 00310 --control both --hindsight",
)
BOTH = ("manufacturing", "remanufacturing")
PLANT = {"purchase_lot": 3, "purchase_cost": 90, "lead_time": 2, "demand_batch": 1.5}
BEST_SELLER = {
    "demand_rate": 60,
    "return_rate": 5,
    "manufacturing_rate": 200,
    "remanufacturing_rate": 40,
    "demand_batch": 200,
    "return_batch": 20,
    "interest_rate": 0.002,
}
#: Changes to the paper's example, and the options of `solve`.
SAVED = {
    "example": ({}, {}),
    "controlled": ({"price": 120}, {"control": BOTH}),
    "average": ({"serviceable_holding_cost": 4}, {"criterion": "average"}),
    "small-box": ({}, {"truncation": (10, 10), "boundary": "linear"}),
    "plant": (PLANT | {"serviceable_holding_cost": 4, "return_holding_cost": 3}, {"control": BOTH}),
    "packs": (BEST_SELLER | {"return_holding_cost": 0.39}, {"control": BOTH}),
}
STATES = [(x1, x2) for x1 in (0, 3, 11, 40) for x2 in (0, 5, 12, 50, 100)]


def command(*arguments):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        assert main([str(argument) for argument in arguments]) == 0
    return out.getvalue()


def arguments_of(function):
    """By name: the position, if it can be given by position, and the default."""
    found = {}
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY):
            default = "required" if p.default is p.empty else repr(p.default)
            found[p.name] = [None if p.kind is p.KEYWORD_ONLY else position, default]
    return found


def functions():
    found = {}
    for module in ("pyrecover", "pyrecover.plots"):
        for name in importlib.import_module(module).__all__:
            item = getattr(importlib.import_module(module), name)
            if inspect.isclass(item) and issubclass(item, BaseException):
                found[f"{module}.{name}"] = {}
            elif item is not pr.Solution:  # which only `solve` and `load` make
                found[f"{module}.{name}"] = arguments_of(
                    item.__init__ if inspect.isclass(item) else item
                )
    study = importlib.import_module("pyrecover.analysis.paper.study")
    return found | {"pyrecover.analysis.paper.study.run_study": arguments_of(study.run_study)}


def attributes():
    params, rule = pr.Params.example(), pr.TotalCap(12)
    solution = pr.solve(params)
    log = pr.read_log(EXAMPLES / "sales.csv")
    estimates = pr.estimate(log)
    results = {
        "Params": params,
        "solve": solution,
        "TotalCap": rule,
        "BaseStock": pr.BaseStock(3),
        "evaluate": pr.evaluate(params, rule),
        "compare": pr.compare(params),
        "simulate": pr.simulate(params, rule, seed=1),
        "check_structure": pr.check_structure(solution),
        "sweep": pr.sweep(params, "price", [200]),
        "solve_many": pr.solve_many([params]),
        "ReorderPoint": pr.ReorderPoint(3),
        "sample_path": pr.sample_path(params, rule, seed=1),
        "read_log": log,
        "History": log["00310"],
        "Estimates": estimates,
        "Estimate": estimates["00310"],
        "replay": pr.replay(params, rule, log["00310"]),
    }
    found = {}
    for name, result in results.items():
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        names = {*dir(type(result)), *(field.name for field in fields)}
        found[name] = sorted(x for x in names if not x.startswith("_"))
    return found


def flags():
    return {
        name: sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", command(name, "--help"))))
        for name in COMMANDS
    }


def keys_in(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {
        key
        for name, item in value.items()
        for key in (prefix + name, *keys_in(item, f"{prefix}{name}."))
    }


def json_keys():
    with contextlib.chdir(EXAMPLES):
        printed = {run: command(*run.split(), "--json") for run in JSON_RUNS}
    return {run: sorted(keys_in(json.loads(text))) for run, text in printed.items()}


def batch():
    """The rows of every CSV file that a batch of the example catalogue writes."""
    with tempfile.TemporaryDirectory() as folder:
        command("batch", EXAMPLES / "products.csv", "-o", Path(folder, "out.csv"))
        return {
            file.name: list(csv.reader(file.read_text("utf-8-sig").splitlines()))
            for file in sorted(Path(folder).glob("*.csv"))
        }


def answers_of(solution):
    return {
        "pack": solution.pack,
        "profit": solution.profit,
        "profit_bounds": list(solution.profit_bounds),
        "certified": solution.certified,
        "params": solution.params.to_dict(),
        "box": list(solution.box),
        "value_sum": float(solution.value.sum()),
        "threshold": solution.to_dict()["threshold"],
        "warnings": [str(warning) for warning in solution.warnings],
        "decisions": "".join(solution.decide(*state)[0] for state in STATES),
    }


def record(folder):
    folder.mkdir(exist_ok=True)
    warnings.simplefilter("ignore")
    saved = {}
    for name, (changes, options) in SAVED.items():
        solution = pr.solve(pr.Params.example().replace(**changes), **options)
        pr.save(solution, folder / f"{name}.solution")
        saved[name] = answers_of(solution)
    parts = {part.__name__: part() for part in (functions, attributes, flags, json_keys, batch)}
    for name, part in (parts | {"saved": saved}).items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
