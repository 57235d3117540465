"""What is declared with each parameter: its symbol, kind, unit, default and help."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number, whole_number

#: What a field measures. The kind fixes its unit and its legal values.
Kind: TypeAlias = Literal[
    "rate",
    "holding_cost",
    "unit_money",
    "signed_unit_money",
    "order_money",
    "discount_factor",
    "interest_rate",
    "batch",
    "share",
    "lot",
    "duration",
    "stages",
    "limit",
]

#: The paper's model, or the extension that a field belongs to.
Feature: TypeAlias = Literal[
    "paper", "batches", "yield", "purchase", "stages", "lost sales", "limits", "scrapping"
]


class Unit(NamedTuple):
    """Powers of money, of units of product and of time. A holding cost is (1, −1, −1)."""

    money: int = 0
    items: int = 0
    time: int = 0


_UNITS: dict[Kind, Unit] = {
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

_LEAST_WHOLE_NUMBER: dict[Kind, int] = {"lot": 0, "stages": 1, "limit": 0}

# Within this range, no product or quotient that the solver forms can overflow or underflow.
_SMALLEST, _LARGEST = 1e-50, 1e50


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    help: str
    feature: Feature
    #: The symbol in Kim (2007) as it is typed, such as "lambda1". None if the paper has none.
    symbol: str | None
    #: `dataclasses.MISSING` if a value is required, and None if the field may stay unset.
    default: Any
    #: The field whose value holds while this one is unset.
    otherwise: str | None

    @property
    def unit(self) -> Unit:
        return _UNITS[self.kind]

    @property
    def is_required(self) -> bool:
        return self.default is dataclasses.MISSING

    @property
    def is_whole(self) -> bool:
        return self.kind in _LEAST_WHOLE_NUMBER

    def checked(self, value: object) -> float:
        """`value` as a float, or as an int for a count. Raises `InputError` if it is not legal."""
        number = finite_number(self.name, value)
        if self.is_whole:
            whole = int(number) if number.is_integer() else value
            number = whole_number(self.name, whole, _LEAST_WHOLE_NUMBER[self.kind])
        if fault := _fault(self.kind, number):
            raise InputError(f"{self.name} is {number}{fault}")
        return number


def declare(
    kind: Kind,
    help: str,
    *,
    symbol: str | None = None,
    default: Any = dataclasses.MISSING,
    feature: Feature = "paper",
    otherwise: str | None = None,
) -> Any:
    """A dataclass field that carries its declaration."""
    declared = {"kind": kind, "help": help, "feature": feature, "symbol": symbol}
    return dataclasses.field(default=default, metadata=declared | {"otherwise": otherwise})


def declared_in(cls: type) -> dict[str, Field]:
    return {
        field.name: Field(field.name, default=field.default, **field.metadata)
        for field in dataclasses.fields(cls)
    }


def _fault(kind: Kind, number: float) -> str | None:
    """How the sentence that refuses `number` goes on, if it is not legal."""
    if kind == "discount_factor" and not 0 < number < 1:
        return (
            ". Give a value between 0 and 1, both excluded; "
            'for no discounting, use criterion="average".'
        )
    if kind == "interest_rate" and number <= 0:
        return (
            '. Give a positive rate; for no discounting, leave it out and use criterion="average".'
        )
    if kind == "share" and not 0 <= number <= 1:
        return ". Give a chance from 0 to 1, such as 0.9 for 90%."
    if kind == "batch" and number < 1:
        return ". Give the mean number of units in a batch, which is 1 or more."
    if kind == "duration" and number <= 0:
        return ". Give a positive time."
    if number < 0 and kind != "signed_unit_money":
        return ", which is negative. Give zero or more."
    if number and not _SMALLEST <= abs(number) <= _LARGEST:
        return (
            f". Change the unit of money or time, so that its size is between {_SMALLEST} and "
            f"{_LARGEST}."
        )
    return None
