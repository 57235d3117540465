"""The shapes that the times of the four processes may have. The rates always set their means."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number, one_of
from pyrecover.model.problem import Floats

#: In the order of the rates in `Params`.
PROCESSES = ("demand", "returns", "manufacturing", "remanufacturing")
KINDS = ("exponential", "deterministic", "gamma", "lognormal", "observed")
_NAMED, _WITH_CV = KINDS[:4], KINDS[2:4]

# Outside this range the times are all equal, or their mean rests on draws too rare to see.
_LEAST_CV, _MOST_CV = 1e-6, 10.0

#: "deterministic", "gamma:0.5", ("lognormal", 2.0), or observed times.
DistributionLike: TypeAlias = str | tuple[str, float] | Iterable[float]
Distributions: TypeAlias = Mapping[str, DistributionLike]


@dataclass(frozen=True, eq=False)
class Distribution:
    kind: str = "exponential"
    #: The standard deviation over the mean.
    cv: float = 1.0
    #: For the kind "observed", the times to resample, scaled to a mean of one.
    observations: Floats = field(default_factory=lambda: np.ones(1))

    def __str__(self) -> str:
        if self.kind == "observed":
            return f"{len(self.observations):,} observations (cv {self.cv:.3g})"
        return f"{self.kind}:{self.cv:g}" if self.kind in _WITH_CV else self.kind


def as_distributions(given: Distributions | None) -> dict[str, Distribution]:
    """A distribution for each process. Those that are not given are exponential."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"distributions is {given!r}. Give a mapping from process to distribution, such as "
            '{"manufacturing": "gamma:0.5"}.'
        )
    chosen = dict.fromkeys(PROCESSES, Distribution())
    for name, value in (given or {}).items():
        process = one_of("process", name, PROCESSES)
        chosen[process] = _as_distribution(f"{process} distribution", value)
    return chosen


def _as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, str):
        kind, *arguments = re.split(r"\s*[:(]\s*", value.strip().lower().removesuffix(")"))
        return _named(name, kind, [_number_or_text(word) for word in arguments])
    if isinstance(value, Mapping | bytes) or not isinstance(value, Iterable):
        raise InputError(
            f'The {name} is {value!r}. Give "exponential", "deterministic", "gamma:CV", '
            '"lognormal:CV" or a list of observed times.'
        )
    items = np.atleast_1d(value).tolist() if isinstance(value, np.ndarray) else list(value)
    if items and isinstance(items[0], str) and isinstance(_number_or_text(items[0]), str):
        return _named(name, items[0], items[1:])
    return _observed(name, items)


def _named(name: str, kind: str, arguments: list[Any]) -> Distribution:
    kind = one_of(name, kind, _NAMED)
    if kind not in _WITH_CV:
        if arguments:
            raise InputError(
                f"The {name} is {kind} with {arguments[0]!r}, but the rate sets the mean. "
                f'Give "{kind}" alone.'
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
