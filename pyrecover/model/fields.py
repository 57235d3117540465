"""What is declared with each parameter: its kind, symbol, default and help.

The kind of a field says what it measures. That fixes its unit and its legal values, so the code
that converts units of time, or counts in packs, needs no list of fields.
"""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number, whole_number

#: The paper's model, or the extension that a field belongs to.
Feature: TypeAlias = Literal[
    "paper", "batches", "yield", "purchase", "stages", "lost sales", "limits", "scrapping"
]


class Unit(NamedTuple):
    """Powers of money, of units of product and of time. A holding cost is (1, −1, −1)."""

    money: int = 0
    items: int = 0
    time: int = 0


_UNIT_OF_KIND = {
    "rate": Unit(items=1, time=-1),
    "holding_cost": Unit(money=1, items=-1, time=-1),
    "unit_money": Unit(money=1, items=-1),
    "signed_unit_money": Unit(money=1, items=-1),
    "order_money": Unit(money=1),
    "discount_factor": Unit(),
    "interest_rate": Unit(time=-1),
    "batch": Unit(items=1),
    "share": Unit(),
    "lot": Unit(items=1),
    "duration": Unit(time=1),
    "stages": Unit(),
    "limit": Unit(items=1),
}

#: The kinds that are counts, each with its least value.
_LEAST_WHOLE_NUMBER = {"lot": 0, "stages": 1, "limit": 0}

# Within this range, no product or quotient that the solver forms can overflow or underflow.
_SMALLEST, _LARGEST = 1e-50, 1e50


@dataclass(frozen=True)
class Field:
    """The declaration of one parameter."""

    name: str
    help: str
    kind: str
    feature: Feature = "paper"
    #: The symbol in Kim (2007) as it is typed, such as "lambda1". None if the paper has none.
    symbol: str | None = None
    #: None if it has no value unless one is given.
    default: Any = None

    @property
    def unit(self) -> Unit:
        return _UNIT_OF_KIND[self.kind]

    @property
    def is_whole(self) -> bool:
        return self.kind in _LEAST_WHOLE_NUMBER

    def checked(self, value: object) -> float:
        """`value` as a float, or as an int for a count. Raises `InputError` if it is not legal."""
        number = finite_number(self.name, value)
        if self.is_whole:
            number = whole_number(self.name, number, _LEAST_WHOLE_NUMBER[self.kind])
        if remedy := _remedy(self.kind, number):
            option = ("criterion", "average") if "{option}" in remedy else None
            raise InputError(f"{self.name} is {number}{remedy}", option=option)
        return number


def paper(kind: str, symbol: str) -> Any:
    """A dataclass field of the paper's model."""
    return dataclasses.field(default=None, metadata={"kind": kind, "symbol": symbol})


def extension(kind: str, feature: Feature, default: Any = None) -> Any:
    """A dataclass field of an extension. Its default switches the extension off."""
    return dataclasses.field(default=default, metadata={"kind": kind, "feature": feature})


def declared_in(cls: type) -> dict[str, Field]:
    """The fields of a dataclass, each with its help from the Args section of the docstring."""
    entries = re.findall(r"^\s+(\w+): (.+?[^:])\n(?=\s+\w+:\s)", cls.__doc__ or "", re.M | re.S)
    helps = {name: " ".join(text.split()) for name, text in entries}
    return {
        f.name: Field(f.name, helps.get(f.name, ""), default=f.default, **f.metadata)
        for f in dataclasses.fields(cls)
    }


def _remedy(kind: str, number: float) -> str | None:
    """How the sentence that refuses `number` goes on, or None if the number is legal."""
    if kind == "discount_factor" and not 0 < number < 1:
        return ". Give a value strictly between 0 and 1. A steady solve needs none with {option}."
    if kind == "interest_rate" and number <= 0:
        return ". Give a positive rate, however small. A steady solve needs none with {option}."
    if kind == "share" and not 0 <= number <= 1:
        return ". Give a chance from 0 to 1, such as 0.9 for 90%."
    if kind == "batch" and number < 1:
        return ". Give the mean number of units in a batch, which is 1 or more."
    if kind == "duration" and number <= 0:
        return ". Give a positive time."
    if number < 0 and kind != "signed_unit_money":
        return ", which is negative. Give zero or more."
    if number and not _SMALLEST <= abs(number) <= _LARGEST:
        return f". Change the unit of money or time, to bring it within {_SMALLEST} to {_LARGEST}."
    return None
