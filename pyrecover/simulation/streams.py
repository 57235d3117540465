"""The random numbers of one run. Each purpose has a stream of its own.

So every rule meets the same orders, returns and work times, and a feature that is added leaves
the other streams as they were.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from pyrecover.model.params import Params
from pyrecover.model.problem import Floats
from pyrecover.simulation.distributions import KINDS, PROCESSES, Distribution

_EXPONENTIAL = Distribution()
_DETERMINISTIC = KINDS.index("deterministic")


class RandomStream(NamedTuple):
    #: A position in KINDS.
    kind: int
    cv: float
    #: Never empty.
    observations: Floats
    stages: int


def means_of(p: Params, distributions: Mapping[str, Distribution]) -> list[float]:
    """By stream: the times of PROCESSES, the sizes of orders and of parcels, and the inspection.

    A process without a distribution never happens.
    """
    means = {
        "demand": _time_between(p.demand_rate, p.demand_batch),
        "returns": _time_between(p.return_rate, p.return_batch),
        "manufacturing": _time_between(p.manufacturing_rate),
        "remanufacturing": _time_between(p.remanufacturing_rate),
        "lead_time": p.lead_time or math.inf,
    }
    times = [means[name] if name in distributions else math.inf for name in PROCESSES]
    # The loop turns an exponential draw into a chance. For each whole 1 in the draw, one more unit
    # joins a batch. A remanufactured unit fails if the draw is 1 or more.
    chances = 1 - 1 / p.demand_batch, 1 - 1 / p.return_batch, 1 - p.remanufacturing_yield
    return [*times, *map(_mean_that_reaches_one, chances)]


def streams_of(
    distributions: Mapping[str, Distribution], means: Sequence[Sequence[float]]
) -> list[RandomStream]:
    """`means` has those of each span of time. A stream that none of them uses draws nothing."""
    streams = []
    for name, own in zip_longest(PROCESSES, zip(*means, strict=True)):
        shape = distributions.get(name, _EXPONENTIAL)
        is_used = any(0 < mean < math.inf for mean in own)
        kind = KINDS.index(shape.kind) if is_used else _DETERMINISTIC
        streams.append(RandomStream(kind, shape.cv, shape.observations, shape.stages))
    return streams


def generators_for(
    streams: Sequence[RandomStream], seed: int, replication: int
) -> list[np.random.BitGenerator | None]:
    """One for each stream, or None where nothing random is drawn."""
    return [
        None
        if stream.kind == _DETERMINISTIC
        else np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(replication, index)))
        for index, stream in enumerate(streams)
    ]


def _time_between(rate: float, batch: float = 1.0) -> float:
    return batch / rate if rate else math.inf


def _mean_that_reaches_one(chance: float) -> float:
    """The mean of an exponential number that is 1 or more with this chance."""
    if chance == 1:
        return math.inf
    return -1 / math.log(chance) if chance else 0.0
