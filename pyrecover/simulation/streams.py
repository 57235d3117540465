"""The random numbers of one run.

Each purpose has a stream of its own. So every policy meets the same orders, returns and work
times (common random numbers), and adding a feature leaves the other streams as they were.

At a high volume, one event may move a pack of k units. The time between two such events is a gamma
variable with the mean and the variance of the time that k single units take. Counts over any longer
period then keep their mean and their variance, and stocks are wrong by less than a pack.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyrecover.model.params import Params
from pyrecover.model.problem import Floats
from pyrecover.simulation.distributions import KINDS, PROCESSES, Distribution

_GAMMA, _DETERMINISTIC = KINDS.index("gamma"), KINDS.index("deterministic")
_UNUSED = Distribution("deterministic", 0.0)


class RandomStream(NamedTuple):
    #: A position in KINDS.
    kind: int
    cv: float
    #: Never empty.
    observations: Floats
    stages: int
    #: The units that one event moves, before any random batch is added.
    pack: int = 1


def streams_of(p: Params, shapes: Mapping[str, Distribution], pack: int) -> list[RandomStream]:
    """The times of PROCESSES, then the sizes of orders and of parcels, and then the inspection.

    `pack` is that of demand. A slower process has a smaller one, to have as many events.
    """
    streams = []
    for name, (rate, batch) in zip(PROCESSES, _rates_and_batches(p), strict=True):
        shape = shapes.get(name, _UNUSED) if rate else _UNUSED
        stream = RandomStream(KINDS.index(shape.kind), shape.cv, shape.observations, shape.stages)
        units = round(pack * min(rate / p.demand_rate, 1)) if pack > 1 else 1
        if units >= 2 * batch and name != "lead_time":
            cv = math.sqrt((batch - 1 + batch * shape.cv**2) / units)
            stream = stream._replace(kind=_GAMMA if cv else _DETERMINISTIC, cv=cv, pack=units)
        streams.append(stream)
    for is_used in p.demand_batch > 1, p.return_batch > 1, p.remanufacturing_yield < 1:
        kind = KINDS.index("exponential") if is_used else _DETERMINISTIC
        streams.append(RandomStream(kind, 1.0, _UNUSED.observations, 1))
    return streams


def means_of(p: Params, streams: Sequence[RandomStream], is_replay: bool) -> list[float]:
    """The mean of each stream's draws. It is infinite for a process that never happens."""
    times, chances = [], []
    for (rate, batch), stream in zip(_rates_and_batches(p), streams, strict=False):
        times.append((stream.pack if stream.pack > 1 else batch) / rate if rate else math.inf)
        chances.append(0.0 if stream.pack > 1 else 1 - 1 / batch)
    if is_replay:  # The log sets the clocks of demand and returns.
        times[:2] = math.inf, math.inf
    times[-1] = p.lead_time or math.inf  # 1 / (1 / L) need not be exactly L.
    # The loop turns an exponential draw into a chance. For each whole 1 in the draw, one more unit
    # joins a batch. A remanufactured unit fails if the draw is 1 or more.
    return [*times, *map(_mean_that_reaches_one, [*chances[:2], 1 - p.remanufacturing_yield])]


def generators_for(
    streams: Sequence[RandomStream], seed: int, replication: int
) -> list[np.random.BitGenerator | None]:
    """One for each stream, or None where nothing random is drawn."""
    return [
        None if stream.kind == _DETERMINISTIC else np.random.SFC64(_seed(seed, replication, index))
        for index, stream in enumerate(streams)
    ]


@lru_cache(maxsize=4096)
def _seed(seed: int, replication: int, index: int) -> np.random.SeedSequence:
    """Making one takes as long as a short run, and all products of a catalogue use the same."""
    return np.random.SeedSequence(seed, spawn_key=(replication, index))


def _rates_and_batches(p: Params) -> list[tuple[float, float]]:
    return [
        (p.demand_rate, p.demand_batch),
        (p.return_rate, p.return_batch),
        (p.manufacturing_rate, 1.0),
        (p.remanufacturing_rate, 1.0),
        (1 / p.lead_time if p.lead_time else 0.0, 1.0),
    ]


def _mean_that_reaches_one(chance: float) -> float:
    """The mean of an exponential number that is 1 or more with this chance."""
    if chance == 1:
        return math.inf
    return -1 / math.log(chance) if chance else 0.0
