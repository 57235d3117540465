"""The C++ extension. Arrays are C-contiguous and indexed [x2, x1]. A span is (low, high)."""

from pyrecover.model.events import Event
from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.solver.engines.layered.layers import Layer

def vector_path() -> str: ...
def vector_paths() -> list[str]: ...
def use_vector_path(name: str) -> None: ...

class Model:
    def __init__(
        self,
        events: tuple[Event, ...],
        holding_costs: tuple[float, float],
        alpha: float,
        control: int,
        right: float | str,
        top: float | str,
        tie: float,
    ) -> None: ...
    def with_slopes(self, right: float, top: float) -> Model: ...

# Each iterates on `values` in place, and returns the span and the gain to continue from.
def jacobi(
    model: Model, values: Floats, gain: float, count: int, threads: int
) -> tuple[float, float, float]: ...

red_black = jacobi
lexicographic = jacobi
line_gauss_seidel = jacobi

# Writes the best actions and the residuals less `gain`, and returns the span.
def improve(
    model: Model,
    values: Floats,
    gain: float,
    actions: Actions,
    residuals: Floats | None,
    threads: int,
) -> tuple[float, float]: ...

# Solves the rows above `strip`. Returns the span, and the rows that accepted returns couple.
def ascend(
    model: Model,
    strip: Floats,
    gain: float,
    offset: float,
    values: Floats,
    actions: Actions,
    threads: int,
) -> tuple[float, float, int]: ...

# How many columns and rows need a sparse factorization.
def coupled_size(actions: Actions) -> tuple[int, int]: ...

# The largest size of a value, and of the difference of two neighbours along x1 and along x2.
def magnitudes(values: Floats) -> list[float]: ...

# Fills `out` with `values`, cut off or continued in straight lines.
def continue_straight(values: Floats, out: Floats) -> None: ...

# The corner of the largest undisturbed rectangle that holds one of `wanted`, or else (−1, 0).
def largest_rectangle(undisturbed: Flags, wanted: list[Box]) -> Box: ...

# The largest size of an item up to `corner`. Infinite if there is a NaN.
def largest_within(items: Floats, corner: Box) -> float: ...

# Writes the money that each state earns per unit of time under `actions`.
def incomes(model: Model, actions: Actions, out: Floats) -> None: ...

# Writes the expected time in each state from empty stocks, discounted at the rate `leak`.
def occupancy(model: Model, actions: Actions, leak: float, times: Floats, threads: int) -> None: ...

class PolicySystem:
    def __init__(self, model: Model) -> None: ...
    @property
    def work(self) -> float: ...
    @property
    def leak(self) -> float: ...
    def factorize(self, actions: Actions, threads: int) -> None: ...
    def solve(self, vector: Floats) -> None: ...

# A plant's arrays are indexed [layer, x2, x1]. Slopes are (right, top), or None if edges block.
class Plant:
    def __init__(
        self,
        layers: list[Layer],
        holding_costs: list[float],
        limits: tuple[int | None, int | None],
        alpha: float,
        tie: float,
        instant_kinds: int,
    ) -> None: ...

# Updates `actions` and writes their residuals. Returns bounds on the gain, and the states changed.
def improve_plant(
    plant: Plant,
    slopes: tuple[float, float] | None,
    values: Floats,
    gain: float,
    choosing: str,
    actions: Actions,
    residuals: Floats,
    leads: Floats | None = None,
) -> tuple[float, float, int]: ...
def smooth_plant(
    plant: Plant, slopes: tuple[float, float] | None, values: Floats, gain: float, pairs: int
) -> None: ...
def tally_plant(plant: Plant, actions: Actions, shares: Floats) -> list[float]: ...

class RuleSystem:
    steps: int
    def __init__(self, plant: Plant, alpha: float, by_rows: bool = False) -> None: ...
    def factorize(
        self, actions: Actions, slopes: tuple[float, float] | None, threads: int
    ) -> None: ...
    def solve(self, vector: Floats, accuracy: float) -> float: ...
    def time_shares(
        self, shares: Floats, alpha: float, accuracy: float, with_instants: bool = False
    ) -> float: ...

def poisson_chances(mean: float, tail: float) -> Floats: ...
def span_weights(rate: float, alpha: float, duration: float, tail: float) -> Floats: ...

# A plan's sweeps. Their arrays are indexed [stage, x2, x1].
class PeriodChain:
    def __init__(
        self,
        stages: object,
        box: tuple[int, int],
        is_limit: tuple[bool, bool],
        is_relaxed: bool,
        may_hold_up: bool,
        holding_cost: tuple[float, float],
        alpha: float,
        can_scrap: bool,
        tie: float,
    ) -> None: ...

def sweep_back(
    chain: PeriodChain,
    values: Floats,
    rate: float,
    weights: Floats,
    prices: Floats,
    recorded: list[int],
    actions: Actions,
    threads: int,
    purchasing: tuple[Floats, float, float, int, int, int] | None,
) -> None: ...

class Tally:
    taken: list[float]
    declined: list[float]
    scrapped: float
    cleared: float
    orders: float
    overflow: float
    held: list[float]

class Distribution:
    def __init__(self, mass: Floats) -> None: ...
    def follow(
        self, chain: PeriodChain, rule: Actions, rate: float, weights: Floats, occupancy: Floats
    ) -> list[Tally]: ...
    def mass(self) -> Floats: ...
