"""The paper's model on a blocked box, in the subset of Python that DynaPlex compiles."""

from dataclasses import dataclass

from dynaplex.modelling import (
    AliasSampler,
    DiscreteDist,
    HorizonType,
    StateCategory,
    TrajectoryContext,
    Validity,
    const_dataclass,
)
from dynaplex.validation import mdp


@dataclass(slots=True)
class State:
    x1: int
    x2: int
    #: 1 if a return is to be accepted, should that be the next event.
    accepts: int
    category: StateCategory


@mdp
@const_dataclass(init=False, slots=True)
class Recovery:
    """A period is one transition, and its cost is the profit with the sign turned."""

    n1: int
    n2: int
    holding1: float
    holding2: float
    price: float
    salvage: float
    making: float
    rebuilding: float
    #: Draws a demand, a new unit, a rebuilt one or a return, as 0 to 3.
    events: AliasSampler
    num_actions: int
    horizon_type: HorizonType

    def __init__(self, p, box):
        self.n1, self.n2 = box
        self.holding1 = p.serviceable_holding_cost / p.total_rate
        self.holding2 = p.return_holding_cost / p.total_rate
        self.price, self.salvage = p.price, p.salvage_value
        self.making, self.rebuilding = p.manufacturing_cost, p.remanufacturing_cost
        rates = p.demand_rate, p.manufacturing_rate, p.remanufacturing_rate, p.return_rate
        self.events = DiscreteDist.custom([rate / p.total_rate for rate in rates]).alias_sampler()
        self.num_actions = 2
        self.horizon_type = HorizonType.INFINITE

    def get_initial_state(self, context: TrajectoryContext) -> State:
        return State(x1=0, x2=0, accepts=0, category=StateCategory.AWAIT_ACTION)

    def modify_state_with_action(
        self, state: State, context: TrajectoryContext, action: int
    ) -> None:
        state.accepts = action
        state.category = StateCategory.AWAIT_EVENT

    def modify_state_with_event(self, state: State, context: TrajectoryContext) -> None:
        context.cumulative_cost += self.holding1 * state.x1 + self.holding2 * state.x2
        event = self.events.sample(context.rng)
        if event == 0 and state.x1 > 0:
            state.x1 -= 1
            context.cumulative_cost -= self.price
        elif event == 1 and state.x1 < self.n1:
            state.x1 += 1
            context.cumulative_cost += self.making
        elif event == 2 and state.x1 < self.n1 and state.x2 > 0:
            state.x1 += 1
            state.x2 -= 1
            context.cumulative_cost += self.rebuilding
        elif event == 3 and state.accepts == 1:
            state.x2 += 1
        elif event == 3:
            context.cumulative_cost -= self.salvage
        state.accepts = 0
        state.category = StateCategory.AWAIT_ACTION
        context.time_elapsed += 1

    def write_action_validity(self, state: State, valid: Validity) -> None:
        valid.set(0, True)
        valid.set(1, state.x2 < self.n2)
