"""Validation of single values, with errors that name the field."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import TypeVar

from pyrecover.errors import InputError, unknown_name

Choice = TypeVar("Choice", bound=str)


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} is {value!r}, which is not a number. Give an int or a float.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} is {number}. Give a finite number.")
    return number + 0.0  # turns -0.0 into 0.0


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} is {value!r}. Give a whole number, {minimum} or more.")
    return int(value)


def one_of(name: str, value: object, choices: Sequence[Choice]) -> Choice:
    if isinstance(value, str):
        for choice in choices:
            if value == choice:
                return choice
    raise unknown_name(name, value, choices)
