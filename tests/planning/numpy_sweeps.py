"""A plan's backward sweeps in plain NumPy, as a check on the compiled ones.

It works from the events, and not from the chain's clocks, so that it checks them too. Arrays here
are indexed [*stage, x2, x1].
"""

import numpy as np

from pyrecover.model.decisions import RETURNS, SERVICEABLE
from pyrecover.model.events import NOTHING, Event, Outcome, Stage
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning.chain import Chain, worth_of_stocks


class NumpyChain(Chain):
    def sweep_back(
        self,
        values: Floats,
        rate: float,
        weights: Floats,
        prices: Floats,
        recorded: list[int],
        purchasing=None,
    ) -> tuple[Floats, Actions]:
        values = values.reshape(*self.stage_shape, *self.shape[1:]).copy()
        holding = worth_of_stocks(np.array(self.problem.holding_costs), self.box)
        idle = rate - self.problem.alpha - self.rate
        mixture, tables = np.zeros_like(values), {}
        for k, weight in enumerate(weights):
            actions = np.zeros(values.shape, np.uint8)
            if k:
                new = idle * values - holding
                for event in self.problem.events:
                    new += event.clock_rate * self._tick(event, values, prices[k - 1], actions)
                if purchasing:
                    new += purchasing.rewards.take(range(self.shape[1]), 0, mode="clip")
                values = new / rate
            self._act_at_once(values, actions, purchasing)
            mixture += weight * values
            if k in recorded:
                tables[k] = actions.reshape(self.shape)
        kept = np.array([tables[k] for k in recorded], np.uint8).reshape(-1, *self.shape)
        return mixture.reshape(self.shape), kept

    @property
    def is_limit(self):
        return [side == limit for side, limit in zip(self.box, self.problem.limits, strict=True)]

    def _trades(self, side):
        return self.is_relaxed and not self.is_limit[side]

    def _tick(self, event: Event, values: Floats, prices: Floats, actions: Actions) -> Floats:
        """The value just after the event's clock ticks."""
        if event.needs[SERVICEABLE]:
            return self._order_served(event, values, prices[SERVICEABLE])
        if not event.stage_name:
            return self._parcel_sorted(event, values, prices[RETURNS], actions)
        axis = Stage._fields.index(event.stage_name)
        stages, bits = np.moveaxis(values, axis, 0), np.moveaxis(actions, axis, 0)
        ticked = stages.copy()
        for level in range(1 if event.started else 0, len(stages)):
            is_last, here = level == len(stages) - 1, stages[level]
            outcomes, ahead = (event.outcomes, 0) if is_last else ((NOTHING,), level + 1)
            taken = sum(o.chance * self._after(o, stages[ahead], prices) for o in outcomes)
            taken = np.where(np.isnan(taken), here, taken)  # it does not fit
            is_optional = level == 0 and event.decision in self.problem.decisions
            rise = max(outcome.step[SERVICEABLE] for outcome in outcomes)
            if rise and event.rate and self.problem.limits[0] and self._trades(0):
                held_up = here[..., -rise:]
                taken[..., -rise:] = np.maximum(taken[..., -rise:], held_up)
            taken[..., : event.needs[RETURNS], :] = here[..., : event.needs[RETURNS], :]
            if is_optional:
                bits[0] |= np.uint8(event.bit) * (taken > here + self.tie) * bool(event.rate)
                taken = np.maximum(taken, here)
            elif not event.started:
                bits[level] |= np.uint8(event.bit)
            ticked[level] = taken
        return np.moveaxis(ticked, 0, axis)

    def _after(self, outcome: Outcome, values: Floats, prices: Floats) -> Floats:
        """The reward and the value after a step of a line or a delivery. NaN if blocked."""
        n1, (rise, fall) = self.box[0], outcome.step
        x1 = np.arange(n1 + 1) + rise
        spilled = np.where(x1 > n1, np.nan if self.is_limit[0] else prices[0] * (x1 - n1), 0)
        after: Floats = outcome.reward + values.take(x1, -1, mode="clip") + spilled
        if not fall:
            return after
        lower = np.roll(after, 1, -2)
        if self._trades(1):  # at the top, the firm may buy a return in place of the one used
            lower[..., -1, :] = np.maximum(lower[..., -1, :], after[..., -1, :] - prices[1])
        return lower

    def _order_served(self, event: Event, values: Floats, price: float) -> Floats:
        follows, served = event.follow_chance, np.empty_like(values)
        served[..., 0] = values[..., 0] + event.batch * event.declined.reward
        for x1 in range(1, self.box[0] + 1):
            left = (1 - follows) * values[..., x1 - 1] + follows * served[..., x1 - 1]
            served[..., x1] = event.reward + left
        if self._trades(0):  # at the right side, the firm may buy all that it sells
            bought = values[..., -1] + event.batch * (event.reward - price)
            served[..., -1] = np.maximum(served[..., -1], bought)
        return served

    def _parcel_sorted(
        self, event: Event, values: Floats, price: float, actions: Actions
    ) -> Floats:
        # Once one unit is disposed of, so is the rest of the parcel: the state has not changed.
        follows, best = event.follow_chance, values + event.batch * event.declined.reward
        kept = values[..., -1, :] + (event.batch * price if self._trades(1) else -np.inf)
        for x2 in range(self.box[1], -1, -1):
            actions[..., x2, :] |= np.uint8(event.bit) * (kept > best[..., x2, :] + self.tie)
            best[..., x2, :] = np.maximum(best[..., x2, :], kept)
            kept = (1 - follows) * values[..., x2, :] + follows * best[..., x2, :]
        return best

    def _act_at_once(self, values: Floats, actions: Actions, purchasing) -> None:
        delivery, waiting = self.problem.events.delivery, values[0].copy()
        if purchasing:
            for size in range(purchasing.smallest, purchasing.most + 1, purchasing.multiple):
                cost = purchasing.fixed_cost + size * purchasing.unit_cost
                ordering = values[0, ..., : purchasing.most + 1 - size]
                np.maximum(ordering, waiting[..., size : purchasing.most + 1] - cost, out=ordering)
        if delivery and delivery.started:
            values[0] = np.maximum(waiting, delivery.started.reward + values[1])
        places = [(s, stage) for s in self.problem.instants for stage in self.all_stages]
        # An order leads to a stage in which the same stock can be given up, so the sequence of
        # these steps makes no difference.
        for is_marking in False, True:
            for step, stage in places:
                own = step.decision.stock
                first = step.needs(self.problem.events, stage)[own]
                lines, bits = (np.moveaxis(a[stage], -1 - own, 0) for a in (values, actions))
                for x in range(first, len(lines)):
                    given_up = step.outcome.reward + lines[x - 1]
                    if is_marking:
                        bits[x] |= np.uint8(step.decision.bit) * (given_up + self.tie > lines[x])
                    else:
                        lines[x] = np.maximum(lines[x], given_up)
        if delivery and delivery.started:
            bar = np.maximum(waiting + self.tie, values[0] - self.tie)
            actions[0] |= np.uint8(delivery.bit) * (delivery.started.reward + values[1] > bar)
