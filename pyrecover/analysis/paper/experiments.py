"""The products that the study solves: the reference, its variants, and the sweeps."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pyrecover.analysis.structure import Structure, structure_of
from pyrecover.analysis.sweep import Sweep, sweep
from pyrecover.model.params import FIELD_TABLE, RATE_FIELDS, Params
from pyrecover.model.problem import Problem
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve, solve_quietly

#: Figures 2 to 9 each show a family of thresholds, as one of these parameters varies.
FAMILY_FIELDS = (
    *("demand_rate", "return_rate", "manufacturing_rate", "price", "salvage_value"),
    *("remanufacturing_cost", "serviceable_holding_cost", "return_holding_cost"),
)
#: Figures 10 and 11 show the profit as these vary, between these multiples of the reference value.
#: For the paper's example that is demand from 0.3 to 5, and remanufacturing from 0.1 to 8.
PROFIT_FIELDS = {"demand_rate": (3 / 7, 50 / 7), "remanufacturing_rate": (1 / 20, 4)}

# The ends of a range are multiples of the reference value, so that they suit any product.
_RATE_MULTIPLES, _MONEY_MULTIPLES = (0.6, 1.4), (0.25, 4.0)
_WIDE_POINTS = 25
# A range ends before the threshold is this long, or this many times the reference product's.
_LONGEST_CURVE, _MOST_LENGTHENING = 300, 1.5
# To shorten a range, its end's multiple is raised to this power, until it is this close to 1.
_SHRINKING, _NARROWEST = 0.9, 0.02

# One variant has this many times less discounting. Its discount factor must stay below 1.
_PATIENCE, _HIGHEST_FACTOR = 100, 1 - 1e-15
# One variant's disposal fee, as a multiple of the cost h2/α of keeping a return for ever. For the
# example the fee is then 8, at which the policy disposes in a band and accepts again above it.
_FEE_OVER_KEEPING = 1.375
# One variant's h2, as a multiple of h1 + α·cR, which is the least h2 at which all properties hold.
_DEAR_STORAGE = 1.1


class Case(NamedTuple):
    """A product whose structure is checked."""

    #: How it differs from the reference, as "salvage_value = -8". Empty for the reference.
    change: str
    solution: Solution
    structure: Structure


@dataclass(frozen=True)
class Experiments:
    """Everything that the study solves.

    Attributes:
        reference: The product itself.
        variants: Products that differ from it in one parameter.
        families: The sweeps behind Figures 2 to 9, by the parameter that varies.
        profits: The sweeps behind Figures 10 and 11, as pairs. The first of a pair holds the
            discount factor fixed, and the second the interest rate.
    """

    reference: Case
    variants: tuple[Case, ...]
    families: Mapping[str, Sweep]
    profits: Mapping[str, tuple[Sweep, Sweep]]

    @property
    def cases(self) -> tuple[Case, ...]:
        return self.reference, *self.variants


def run_experiments(params: Params, executor: Executor | None) -> Experiments:
    reference = _case("", solve(params))
    swept = partial(sweep, executor=executor)
    families = {name: swept(params, name, _near_values(params, name)) for name in FAMILY_FIELDS}
    beta = params.discount_factor or params.total_rate / (params.alpha + params.total_rate)
    with_beta, with_alpha = params.replace(beta=beta), params.replace(alpha=params.alpha)
    profits = {}
    for name in PROFIT_FIELDS:
        values = _wide_values(params, name)
        profits[name] = swept(with_beta, name, values), swept(with_alpha, name, values)
    variants = _variants(params, demands=profits["demand_rate"][0])
    return Experiments(reference, tuple(variants), families, profits)


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _case(change: str, solution: Solution) -> Case:
    return Case(change, solution, structure_of(solution.problem))


def _typical(params: Params, name: str) -> float:
    """The reference value or, if that is zero, the paper's value scaled to this product."""
    example = Params.example()
    time = params.total_rate / example.total_rate or 1
    money = params.price / example.price or 1
    powers = FIELD_TABLE[name].unit
    unit = money**powers.money / time**powers.time
    return float(getattr(params, name) or getattr(example, name) * unit)


def _near_values(params: Params, name: str) -> list[float]:
    is_rate = name in RATE_FIELDS
    multiples = _RATE_MULTIPLES if is_rate else _MONEY_MULTIPLES
    ends = [_affordable(params, name, multiple) for multiple in multiples]
    others = ends + [(1 + end) / 2 if is_rate else math.sqrt(end) for end in ends]
    return sorted([getattr(params, name), *(rounded(m * _typical(params, name)) for m in others)])


def _wide_values(params: Params, name: str) -> list[float]:
    low, high = (_affordable(params, name, m) for m in PROFIT_FIELDS[name])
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


def _variants(params: Params, demands: Sweep) -> Iterator[Case]:
    """Products on which the paper's properties are likely to fail, and one on which they hold.

    The first has almost no discounting, and the second a disposal fee. In the third, returns are
    dear to hold. The last is the first of `demands`, if any, whose policy is no threshold.
    """
    alpha, h2 = params.alpha, _typical(params, "return_holding_cost")
    patient: tuple[str, float] = "interest_rate", alpha / _PATIENCE
    if beta := params.discount_factor:
        patient = "discount_factor", min(1 - (1 - beta) / _PATIENCE, _HIGHEST_FACTOR)
    fee = "salvage_value", -rounded(_FEE_OVER_KEEPING * h2 / alpha, 2)
    dear = "return_holding_cost", rounded(_DEAR_STORAGE * Problem(params).early_cost, 2)
    for name, value in (patient, fee, dear):
        yield _case(f"{name} = {value:.12g}", solve_quietly(params.replace(**{name: value})))
    for value, solution in zip(demands.values, demands, strict=True):
        if solution.certified and not solution.is_threshold_policy:
            yield _case(f"demand_rate = {value:g} and β fixed", solution)
            break
