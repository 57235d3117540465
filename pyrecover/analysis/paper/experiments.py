"""The products that the study solves: the reference, its variants, and the sweeps."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrecover.analysis.structure import Structure, structure_of
from pyrecover.analysis.sweep import Sweep, sweep
from pyrecover.model.params import FIELD_TABLE, RATE_FIELDS, Params
from pyrecover.model.problem import Problem
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve, solve_quietly

#: The figures that show a family of thresholds, and the parameter that each varies.
FAMILY_FIGURES = {
    2: "demand_rate",
    3: "return_rate",
    4: "manufacturing_rate",
    5: "price",
    6: "salvage_value",
    7: "remanufacturing_cost",
    8: "serviceable_holding_cost",
    9: "return_holding_cost",
}
#: The figures that show the profit.
PROFIT_FIGURES = {10: "demand_rate", 11: "remanufacturing_rate"}

# The ends of a range are multiples of the reference value, so that they suit any product.
_RATE_MULTIPLES, _MONEY_MULTIPLES = (0.6, 1.4), (0.25, 4.0)
# For the paper's example, demand from 0.3 to 5 and remanufacturing from 0.1 to 8.
_WIDE_MULTIPLES = {"demand_rate": (3 / 7, 50 / 7), "remanufacturing_rate": (1 / 20, 4)}
_WIDE_POINTS = 25
# A range ends before the threshold is this long, or this many times the reference product's.
_LONGEST_CURVE, _MOST_LENGTHENING = 300, 1.5
# Until it does, its multiple is raised to this power, but brought no nearer to 1 than this.
_SHRINKING, _NARROWEST = 0.9, 0.02

# The patient variant has this many times less discounting, with a factor that stays below 1.
_PATIENCE, _HIGHEST_FACTOR = 100, 1 - 1e-15
# The fee of a variant, over the cost h2/α of keeping a return for ever. For the example it is 8,
# at which the rule disposes in a band and accepts again above it.
_FEE_OVER_KEEPING = 1.375
# The holding cost of a variant's returns, over the h1 + α·cR from which all properties hold.
_DEAR_STORAGE = 1.1


class Case(NamedTuple):
    """A product whose structure is checked."""

    #: How it differs from the reference, as "salvage_value = -8". Empty for the reference.
    change: str
    solution: Solution
    structure: Structure


class ProfitCurves(NamedTuple):
    """One range of a rate, under the two ways to hold discounting fixed."""

    fixed_beta: Sweep
    fixed_alpha: Sweep


@dataclass(frozen=True)
class Experiments:
    reference: Case
    variants: tuple[Case, ...]
    #: By the parameter that varies.
    families: Mapping[str, Sweep]
    profits: Mapping[str, ProfitCurves]

    @property
    def params(self) -> Params:
        return self.reference.solution.params


def run_experiments(
    params: Params, executor: Executor | None, progress: Callable[[float], object]
) -> Experiments:
    reference = _case("", solve(params))
    near = {name: _near_values(params, name) for name in FAMILY_FIGURES.values()}
    wide = {name: _wide_values(params, name) for name in PROFIT_FIGURES.values()}
    done, total = 0, sum(map(len, near.values())) + 2 * sum(map(len, wide.values()))

    def swept(base: Params, name: str, values: list[float]) -> Sweep:
        nonlocal done
        result = sweep(
            base,
            name,
            values,
            executor=executor,
            progress=lambda share: progress((done + share * len(values)) / total),
        )
        done += len(values)
        return result

    families = {name: swept(params, name, values) for name, values in near.items()}
    bases = _with_beta(params), params.replace(interest_rate=params.alpha)
    profits = {
        name: ProfitCurves(*(swept(base, name, values) for base in bases))
        for name, values in wide.items()
    }
    return Experiments(reference, tuple(_variants(params, profits)), families, profits)


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _case(change: str, solution: Solution) -> Case:
    return Case(change, solution, structure_of(solution.problem))


def _with_beta(params: Params) -> Params:
    beta = params.discount_factor or params.total_rate / (params.alpha + params.total_rate)
    return params.replace(discount_factor=beta)


def _typical(params: Params, name: str) -> float:
    """The reference value. In place of a zero, the paper's in this product's units."""
    example = Params.example()
    time = params.total_rate / example.total_rate or 1
    money = params.price / example.price or 1
    powers = FIELD_TABLE[name].unit
    unit = money**powers.money / time**powers.time
    return float(getattr(params, name) or getattr(example, name) * unit)


def _near_values(params: Params, name: str) -> list[float]:
    is_rate = name in RATE_FIELDS
    ends = [
        _affordable(params, name, m) for m in (_RATE_MULTIPLES if is_rate else _MONEY_MULTIPLES)
    ]
    others = ends + [(1 + end) / 2 if is_rate else math.sqrt(end) for end in ends]
    return sorted([getattr(params, name), *(rounded(m * _typical(params, name)) for m in others)])


def _wide_values(params: Params, name: str) -> list[float]:
    low, high = (_affordable(params, name, m) for m in _WIDE_MULTIPLES[name])
    return [rounded(m * _typical(params, name)) for m in np.geomspace(low, high, _WIDE_POINTS)]


def _affordable(params: Params, name: str, multiple: float) -> float:
    """`multiple`, drawn toward 1 until the threshold stays short enough to solve for quickly."""
    longest = max(_LONGEST_CURVE, _MOST_LENGTHENING * _curve_length(params))
    while abs(multiple - 1) > _NARROWEST:
        if _curve_length(params.replace(**{name: multiple * _typical(params, name)})) <= longest:
            break
        multiple **= _SHRINKING
    return multiple


def _curve_length(p: Params) -> float:
    """Roughly the stock from which no return is accepted, if demand outruns all supply.

    One more unit then pays off only once the shortfall has used up the stock before it.
    """
    shortfall = p.demand_rate - p.manufacturing_rate - p.return_rate
    kept_for_ever = p.serviceable_holding_cost / p.alpha
    gain = p.price + kept_for_ever
    outlay = max(p.salvage_value, 0) + p.remanufacturing_cost + kept_for_ever
    if shortfall <= 0 or gain <= outlay:
        return 0.0
    return shortfall / p.alpha * math.log(gain / outlay) if outlay else math.inf


def _variants(params: Params, profits: Mapping[str, ProfitCurves]) -> Iterator[Case]:
    """Products on which the paper's properties are under most strain, and one where under least."""
    alpha, h2 = params.alpha, _typical(params, "return_holding_cost")
    early_cost = Problem(params).early_cost
    patient = (
        {"interest_rate": alpha / _PATIENCE}
        if params.discount_factor is None
        else {"discount_factor": min(1 - (1 - params.discount_factor) / _PATIENCE, _HIGHEST_FACTOR)}
    )
    fee = {"salvage_value": -rounded(_FEE_OVER_KEEPING * h2 / alpha, 2)}
    dear = {"return_holding_cost": rounded(_DEAR_STORAGE * early_cost, 2)}
    for change in (patient, fee, dear):
        ((name, value),) = change.items()
        yield _case(f"{name} = {value:.12g}", solve_quietly(params.replace(**change)))
    demands = profits["demand_rate"].fixed_beta
    for value, solution in zip(demands.values, demands, strict=True):
        if solution.certified and not solution.is_threshold_policy:
            yield _case(f"demand_rate = {value:g} and β fixed", solution)
            break
