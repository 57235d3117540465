"""Validation of single values, with errors that name the field."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import TypeVar

from pyrecover.errors import InputError, unknown_name

Choice = TypeVar("Choice", bound=str)


def finite_number(name: str, value: object) -> float:
    """`value` as a float. Text, truth values, infinity and NaN are refused."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} is {value!r}, which is not a number. Give an int or a float.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} is {number}. Give a finite number.")
    return number + 0.0  # This turns -0.0 into 0.0.


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """`value` as an int, if it is whole and at least `minimum`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} is {value!r}. Give a whole number, {minimum} or more.")
    return int(value)


def one_of(name: str, value: object, choices: Sequence[Choice]) -> Choice:
    """`value`, if it is among `choices`. The error suggests the nearest one."""
    if isinstance(value, str) and value in choices:
        return choices[choices.index(value)]
    raise unknown_name(name, value, choices)


def checked_box(name: str, value: object, others: str = "") -> tuple[int, int]:
    """The largest x1 and x2 of a box. `others` says what else `name` may be."""
    is_pair = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    sides = list(islice(value, 3)) if is_pair else []  # type: ignore[call-overload]
    if len(sides) != 2:
        raise InputError(f"{name} is {value!r}. Give {others}the largest x1 and x2, as (40, 30).")
    return whole_number(f"{name}'s n1", sides[0]), whole_number(f"{name}'s n2", sides[1])
