"""A solution, its lookup table and its words, each simulated in units. `bench` uses this too."""

import warnings
from typing import NamedTuple

import numpy as np

import pyrecover as pr
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.lookup import lookup
from pyrecover.model.events import all_stages, stage_counts
from pyrecover.policies import ALL_DECISIONS, Policy, Table
from pyrecover.policies.sentences import stage_name

#: What the lookup table calls a yes and a no, and the bit of that decision.
ANSWERS = {
    ("accept", "dispose"): 1,
    ("run manufacturing", "idle manufacturing"): 2,
    ("run remanufacturing", "idle remanufacturing"): 4,
    ("order", "wait"): 8,
    ("scrap a waiting return", "hold a waiting return"): 16,
    ("clear a unit on the shelf", "hold a unit on the shelf"): 32,
}
WEEKS_A_YEAR = 52


def ordinary_plant(seed, demand=None):
    """Per week. Even seeds make new units, and odd ones buy them."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    demand = demand or 5000 ** draw()
    price = 10 * 100 ** draw()
    cost, returns = price * draw(0.4, 0.7), demand * draw(0.1, 0.8)
    holding = cost * draw(0.2, 0.35) / WEEKS_A_YEAR
    supply = {"manufacturing_rate": (demand - 0.6 * returns) * draw(1.05, 1.8)}
    if seed % 2:
        lead_time = draw(1, 4)
        supply = {
            "manufacturing_rate": 0,
            "purchase_cost": cost,
            "purchase_fixed_cost": draw(50, 400),
            "purchase_lot": max(round(demand * lead_time * draw(1, 2)), 1),
            "lead_time": lead_time,
            "lead_time_stages": int(random.integers(1, 7)),
        }
    return pr.Params(
        demand_rate=demand,
        return_rate=returns,
        remanufacturing_rate=returns * draw(1.1, 3),
        price=price,
        salvage_value=price * draw(0, 0.06),
        manufacturing_cost=cost,
        remanufacturing_cost=cost * draw(0.2, 0.5),
        serviceable_holding_cost=holding,
        return_holding_cost=holding * draw(0.25, 0.6),
        interest_rate=0.0018,
        demand_batch=25 ** draw(),
        remanufacturing_yield=draw(0.6, 1),
        **supply,
    )


def looked_up(solution):
    """Reads the lookup table as a warehouse would, and follows the words where it ends."""
    words, zones = solution.worded_rule, lookup(solution).zones
    firsts = ({zone[at] for zone in zones} for at in (1, 3))
    pasts = ({zone[at] + 1 for zone in zones if zone[at] is not None} for at in (2, 4))
    levels = [np.array(sorted(a | b)) for a, b in zip(firsts, pasts, strict=True)]
    stages = list(all_stages(solution.params))
    tables = {stage_name(stage): words.at(*levels, stage) for stage in stages}
    for action, *ends in zones:
        answer, _, stage = action.removesuffix(")").partition(" (")
        bit, is_yes = next((b, answer == a[0]) for a, b in ANSWERS.items() if answer in a)
        cells = tuple(
            slice(*axis.searchsorted([first, np.inf if last is None else last + 1]))
            for axis, first, last in zip(levels, ends[::2], ends[1::2], strict=True)
        )
        tables[stage][cells] = tables[stage][cells] & (0xFF ^ bit) | bit * is_yes
    actions = np.reshape(list(tables.values()), (*stage_counts(solution.params), *map(len, levels)))
    return Policy(Table(*levels, actions, settled=(ALL_DECISIONS, ALL_DECISIONS)))


class Followed(NamedTuple):
    """Shares of the promised profit per week. A `noise` is half of a 95% interval."""

    solution: float
    noise: float
    #: What the table and the words earn less than the solution, on the same random numbers.
    table_loses: float
    words_lose: float
    words_noise: float
    words_say: float
    #: In the first year, from a year of returns waiting: the words' profit over the solution's.
    from_a_pile: float


def follow(solution, units):
    """Each rule meets about so many `units` of demand."""
    params, words = solution.params.replace(interest_rate=None), solution.worded_rule
    promise = long_run(params, solution, rough=True)
    weeks = units / params.demand_rate
    usual = round(promise.mean_serviceable), round(promise.mean_returns)
    pile = 0, round(WEEKS_A_YEAR * params.return_rate)
    years = min(max(round(weeks / WEEKS_A_YEAR / 3), 2), 200)

    def earned(rule, **options):
        with warnings.catch_warnings(action="ignore", category=pr.PyrecoverWarning):
            return pr.simulate(params, rule, threads=1, **options).profit_rate

    best, table, worded = (
        earned(rule, horizon=weeks / 6, replications=6, start=usual)
        for rule in (solution, looked_up(solution), words)
    )
    best_from_pile, words_from_pile = (
        earned(rule, horizon=WEEKS_A_YEAR, warmup=0, replications=years, start=pile)
        for rule in (solution, words)
    )
    loss = best - worded
    amounts = best.mean, best.margin, best.mean - table.mean, loss.mean, loss.margin
    return Followed(
        *(amount / promise.profit_rate for amount in amounts),
        words.gives_up / solution.profit,
        words_from_pile.mean / best_from_pile.mean,
    )
