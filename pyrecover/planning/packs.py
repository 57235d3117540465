"""From a plan's table of actions in packs to a policy in single units.

A switching curve in packs has two errors, and both would make a limit jump when the pack changes.

- It is known only to the nearest pack. Today's curve is placed between two packs,
  where the gain from the decision passes through zero.
- A pack moves all at once, so the flows are more variable than the real ones, and the lines hold
  too much safety stock. Let D(u) be the demand over the next time u, and A(u) the part of it that
  the lines cannot supply, which is negative if they have capacity to spare. A limit on making
  covers A(u) + z·√D(u) for every u, with some largest safety factor z. That factor is scaled by the
  ratio of the true standard deviation to the one in packs, and the limit is worked out again. So
  stock that is built ahead of a peak stays, and only the safety stock shrinks. No limit shrinks by
  more than that of steady rates, which is in proportion to the variance. The limit on rebuilding is
  safety stock where the fewest returns wait, and only that part of it shrinks.

With a supplier, safety stock is mostly for the random lead time, which packs do not change.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from pyrecover.model.decisions import MANUFACTURING, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.events import Stage
from pyrecover.model.packs import actions_between, actions_in_units
from pyrecover.model.problem import Actions, Floats, Problem
from pyrecover.planning.scenario import Scenario
from pyrecover.policies import ALL_DECISIONS, Policy, Stocks, Table

# The times u, as shares of the longest. That is the rest of the forecast, or 1/α if it continues.
_AHEAD = np.geomspace(1e-6, 1, 100)
# A smaller safety stock is cheaper to raise, so z scales with a little less than the square root of
# the variance. The figure comes from plans that could also be made in single units.
_POWER = 0.4


def policy_of_table(scenario: Scenario, time: float, table: Table) -> Policy:
    """A plan's table in units, which goes on past its box as it does at the border."""
    table = replace(table, settled=(ALL_DECISIONS, ALL_DECISIONS))
    return Policy(table, f"the plan's rule at time {time:g}", scenario.params.purchase_lot)


def policy_in_units(
    scenario: Scenario, time: float, actions: Actions, pack: int, values: Floats
) -> Policy:
    """`actions` at `time` are by [*stage, x1, x2]. `values` at time 0 are by [delivery, x1, x2]."""
    table = Table.of(actions)
    if pack == 1:
        return policy_of_table(scenario, time, table)
    problem, rows = scenario.problem(scenario.period_at(time)), table.x2
    x1, x2, _ = actions_in_units(problem, actions[:0], pack)
    curves, p = {}, problem.params
    # The variances are those of one unit that is demanded and supplied.
    scale = (2 * p.demand_batch / (max(2 * p.demand_batch - 1, pack) + pack)) ** _POWER
    for stage, decision in product(range(len(actions)), problem.decisions):
        if decision.line or (decision == ORDERING and not stage):
            whole = Policy(table).curve(decision, rows, Stage(stage)).clip(0, len(table.x1))
            exact = _between(problem, decision, whole, values, stage, pack) if not time else whole
            # A line can also work on less than a pack of returns.
            at = (x2 / pack).clip(decision == REMANUFACTURING)
            whole, curve = (pack * np.interp(at, rows, x) for x in (whole, exact))
            if decision == MANUFACTURING and not p.is_bought:
                curve = _less_safety(scenario, time, x2, curve, scale)
            elif not p.is_bought:
                curve -= (1 - scale**2) * curve.min()
            # Where the box has cut a curve off, nothing is known about its place.
            curves[stage, decision.bit] = np.where(whole < x1[-1], curve, whole).round().astype(int)
    x1 = np.unique(np.minimum(np.concatenate([x1, *curves.values()]), x1[-1]))
    actions = actions_between(problem, actions, pack, x1, x2)
    for (stage, bit), limits in curves.items():
        actions[stage] = actions[stage] & ~np.uint8(bit) | np.uint8(bit) * (x1[:, None] < limits)
    return policy_of_table(scenario, time, Table(x1, x2, actions))


def _between(
    problem: Problem, decision: Decision, curve: Floats, values: Floats, stage: int, pack: int
) -> Floats:
    """`curve`, moved to where the gain from the supply is zero."""
    event, before, rows = problem.events.of(decision), values[stage], np.arange(len(curve))
    first = curve.astype(int)
    assert event
    if event.started:
        # Values include the order wherever it is placed, so only higher levels show the gain.
        gains, lower = values[1] + event.started.reward - before, first
    else:
        after = (c * np.roll(before, np.negative(step), (0, 1)) for c, step, *_ in event.outcomes)
        gains, lower = sum(after) + pack * event.reward - before, first - 1
    here, above = (gains[np.clip(lower + n, 0, len(gains) - 1), rows] for n in (0, 1))
    zero = lower + np.divide(here, here - above, out=np.zeros(len(rows)), where=here > above)
    return np.where(curve, np.clip(zero, curve - 1, curve) + 0.5, 0)


def _less_safety(
    scenario: Scenario, time: float, x2: Stocks, curve: Floats, scale: float
) -> Floats:
    """The limits on making at these numbers of waiting returns, with z multiplied by `scale`."""
    p, products = scenario.period_at(time).params, (q.params for q in scenario.all_periods)
    names = "demand_rate", "return_rate", "manufacturing_rate", "remanufacturing_rate"
    rates = np.array([[getattr(q, name) for name in names] for q in products])
    longest = 1 / scenario.steady.alpha if scenario.steady else scenario.horizon - time
    totals = scenario.totals(rates, time + longest * np.append(0, _AHEAD))
    demand, returns, made, rebuilt = (totals[:, 1:] - totals[:, :1])[..., None]
    short = demand - made - p.remanufacturing_yield * np.minimum(x2 + returns, rebuilt)
    spread = np.sqrt(demand + 1e-9)
    factor = scale * ((curve - short) / spread).min(axis=0)
    limits: Floats = np.clip((short + factor * spread).max(axis=0), scale**2 * curve, curve)
    return limits
