"""The shapes that the times of the processes may have. The rates always set their means."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number, one_of
from pyrecover.model.params import Params
from pyrecover.model.problem import Floats
from pyrecover.runtime.frames import is_frame, is_series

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
        raise InputError(
            f"distributions is {given!r}. Give a mapping from process to distribution, such as "
            '{"manufacturing": "gamma:0.5"}.'
        )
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
    times = [
        f"{name.replace('_', ' ')} {shape}" for name, shape in shapes.items() if shape != usual
    ]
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
        kind, *arguments = re.split(r"\s*[:(]\s*", value.strip().lower().removesuffix(")"))
        return _named(name, kind, [_number_or_text(word) for word in arguments])
    if is_frame(value) or is_series(value):
        return _observed(name, _column_of(name, value))
    if isinstance(value, Mapping | bytes) or not isinstance(value, Iterable):
        raise InputError(
            f'The {name} is {value!r}. Give "exponential", "deterministic", "gamma:CV", '
            '"lognormal:CV" or a list of observed times.'
        )
    items = _entries(value) if isinstance(value, np.ndarray) else list(value)
    if items and isinstance(items[0], str) and isinstance(_number_or_text(items[0]), str):
        return _named(name, items[0], items[1:])
    return _observed(name, items)


def _column_of(name: str, table: Any) -> list[Any]:
    """The values of a Series, or of a DataFrame's only column."""
    if is_frame(table) and table.shape[1] != 1:
        raise InputError(
            f"The {name} is a DataFrame with {table.shape[1]} columns, {list(table.columns)}. "
            "Give the one column that holds the times."
        )
    return _entries(table.to_numpy())


def _entries(array: NDArray[Any]) -> list[Any]:
    if array.dtype.kind == "m":  # durations, of which only the shape counts
        array = array / np.ones((), array.dtype)
    entries: list[Any] = np.atleast_1d(array.squeeze()).tolist()
    return entries


def _named(name: str, kind: str, arguments: list[Any]) -> Distribution:
    kind = one_of(name, kind, _NAMED)
    if kind not in _WITH_CV:
        if arguments:
            fixed = "parameters set the stages" if kind == "erlang" else "rate sets the mean"
            raise InputError(
                f'The {name} is {kind} with {arguments[0]!r}, but the {fixed}. Give "{kind}" alone.'
            )
        return Distribution(kind, float(kind == "exponential"))
    if len(arguments) != 1:
        raise InputError(
            f"The {name} is {kind} with {len(arguments)} numbers. Give one, the standard "
            f'deviation over the mean, as in "{kind}:0.5".'
        )
    cv = finite_number(f"The {name}'s cv", arguments[0])
    if not _LEAST_CV <= cv <= _MOST_CV:
        raise InputError(
            f"The {name}'s cv is {cv:g}. Give a standard deviation over the mean from "
            f'{_LEAST_CV:g} to {_MOST_CV:g}, or "deterministic" for none.'
        )
    return Distribution(kind, cv)


def _observed(name: str, items: list[Any]) -> Distribution:
    times = np.array(
        [finite_number(f"Observation {i} of the {name}", item) for i, item in enumerate(items, 1)]
    )
    if (times < 0).any():
        first = int((times < 0).argmax())
        raise InputError(
            f"Observation {first + 1} of the {name} is {times[first]:g}. Give zero or more."
        )
    if not times.any():
        raise InputError(f"The {name} has no observation above zero. Give at least one.")
    times /= times.max()  # so that the sum cannot overflow
    times /= times.mean()
    return Distribution("observed", float(times.std()), times)


def _number_or_text(word: str) -> float | str:
    try:
        return float(word.removeprefix("cv="))
    except ValueError:
        return word
