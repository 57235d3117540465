"""The shapes that the times of the processes may have. The rates always set their means."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.params import Params
from pyrecover.model.problem import Floats

ARRIVALS = ("demand", "returns")
PROCESSES = (*ARRIVALS, "manufacturing", "remanufacturing", "lead_time")
#: "erlang" is the time that the model assumes: one exponential for each stage.
KINDS = ("exponential", "deterministic", "gamma", "lognormal", "observed", "erlang")
_NAMED = tuple(kind for kind in KINDS if kind != "observed")
_WITH_CV = ("gamma", "lognormal")

# Outside this range the times are all equal, or their mean rests on draws too rare to see.
_LEAST_CV, _MOST_CV = 1e-6, 10.0


@dataclass(frozen=True, eq=False)
class Distribution:
    kind: str = "exponential"
    #: The standard deviation over the mean.
    cv: float = 1.0
    #: For the kind "observed", the times to resample, scaled to a mean of one.
    observations: Floats = field(default_factory=lambda: np.ones(1))
    #: How many stages of the time the rule can tell apart.
    stages: int = 1

    def __str__(self) -> str:
        if self.kind == "observed":
            return f"{len(self.observations):,} observations (cv {self.cv:.3g})"
        if self.kind == "erlang":
            return f"erlang ({self.stages} stages)"
        return f"{self.kind}:{self.cv:g}" if self.kind in _WITH_CV else self.kind


#: "deterministic", "gamma:0.5", ("lognormal", 2.0), or observed times.
DistributionLike: TypeAlias = str | tuple[str, float] | Iterable[float] | Distribution
Distributions: TypeAlias = Mapping[str, DistributionLike]


def as_distributions(
    params: Params, given: Distributions | None, is_replay: bool = False
) -> dict[str, Distribution]:
    """A distribution for each process that `params` has.

    One that is not given is the model's own. In a replay it is deterministic, and the log takes
    the place of the arrivals.
    """
    if given is not None and not isinstance(given, Mapping):
        raise InputError('Give a mapping as distributions, such as {"demand": "gamma:0.5"}.')
    stages: dict[str, int | None] = {} if is_replay else dict.fromkeys(ARRIVALS, 1)
    stages["manufacturing"] = params.manufacturing_stages if params.manufacturing_rate else 1
    stages["remanufacturing"] = params.remanufacturing_stages if params.remanufacturing_rate else 1
    if params.is_bought:
        stages["lead_time"] = params.lead_time_stages
    for name in given or ():
        if one_of("process", name, PROCESSES) not in stages:
            cause = "a replay takes it from the log" if name in ARRIVALS else "nothing is bought"
            raise InputError(f"There is a distribution for {name}, but {cause}. Leave it out.")
    chosen = {**dict.fromkeys(stages, "deterministic" if is_replay else "erlang"), **(given or {})}
    return {
        process: _in_stages(_as_distribution(f"{process} distribution", chosen[process]), count)
        for process, count in stages.items()
    }


def unusual_times(shapes: Mapping[str, str], usual: str) -> list[str]:
    """A sentence on the distributions that are not of the `usual` kind, if there are any."""
    times = [f"{name.replace('_', ' ')} {x}" for name, x in shapes.items() if x != usual]
    return [f"Times: {', '.join(times)}."] if times else []


def _in_stages(times: Distribution, stages: int | None) -> Distribution:
    """`stages` is None for a fixed lead time."""
    if times.kind != "erlang":
        return replace(times, stages=stages or 1)
    if stages is None:
        return Distribution("deterministic", 0.0)
    return Distribution("erlang" if stages > 1 else "exponential", stages**-0.5, stages=stages)


def _as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if isinstance(value, str):
        return _named(name, *value.strip().lower().split(":", 1))
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], str):
        return _named(name, *value)
    return _observed(name, value)


def _named(name: str, kind: str, cv: str | float | None = None) -> Distribution:
    if one_of(name, kind, _NAMED) not in _WITH_CV:
        if cv is not None:
            raise InputError(f'The parameters set the {name}. Give "{kind}" without a number.')
        return Distribution(kind, float(kind == "exponential"))
    with suppress(TypeError, ValueError):
        if cv is not None and _LEAST_CV <= float(cv) <= _MOST_CV:
            return Distribution(kind, float(cv))
    raise InputError(
        f"The {name}'s cv is {cv}. Give the standard deviation over the mean, from {_LEAST_CV:g} "
        f'to {_MOST_CV:g}, as in "{kind}:0.5".'
    )


def _observed(name: str, values: Any) -> Distribution:
    """Only the shape of the times counts, so they may be in any unit, or durations."""
    times: Floats = np.empty((0, 0))
    if isinstance(values, Iterable) and not isinstance(values, Mapping | bytes):
        with suppress(TypeError, ValueError):
            array = np.asarray(values if hasattr(values, "shape") else list(values))
            in_numbers = array / np.ones((), array.dtype) if array.dtype.kind == "m" else array
            times = in_numbers.astype(float).reshape(len(array))
    if times.ndim != 1:
        raise InputError(
            f'The {name} must be "exponential", "deterministic", "gamma:CV", "lognormal:CV" or '
            "one column of observed times."
        )
    for i in np.flatnonzero(~np.isfinite(times) | (times < 0)):
        raise InputError(f"Observation {i + 1} of the {name} is {times[i]:g}. Give zero or more.")
    if not times.any():
        raise InputError(f"The {name} has no observation above zero. Give at least one.")
    times /= times.max()  # The sum could otherwise overflow.
    times /= times.mean()
    return Distribution("observed", float(times.std()), times)
