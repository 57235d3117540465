"""The parameters of one product."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from pyrecover.errors import InputError, unknown_name
from pyrecover.model.checks import finite_number

#: Each field's symbol in Kim (2007), in the order of the fields.
SYMBOLS = {
    "demand_rate": "lambda1",
    "return_rate": "lambda2",
    "manufacturing_rate": "mu1",
    "remanufacturing_rate": "mu2",
    "serviceable_holding_cost": "h1",
    "return_holding_cost": "h2",
    "price": "R",
    "salvage_value": "S",
    "manufacturing_cost": "cM",
    "remanufacturing_cost": "cR",
    "discount_factor": "beta",
    "interest_rate": "alpha",
}
FIELDS = tuple(SYMBOLS)
RATE_FIELDS = FIELDS[:4]
REQUIRED_FIELDS = FIELDS[:-2]
DISCOUNT_FIELDS = FIELDS[-2:]

_GREEK = {"λ1": "lambda1", "λ2": "lambda2", "μ1": "mu1", "μ2": "mu2", "β": "beta", "α": "alpha"}
_FIELD_OF = {name: name for name in FIELDS} | {symbol: name for name, symbol in SYMBOLS.items()}

# Within this range, no product or quotient that the solver forms can overflow or underflow.
_SMALLEST, _LARGEST = 1e-50, 1e50


def field_name(name: str) -> str:
    """The field that `name`, a field name or a symbol, stands for."""
    try:
        return _FIELD_OF[_GREEK.get(name, name)]
    except (KeyError, TypeError):
        raise unknown_name("parameter", name, _FIELD_OF) from None


def by_field(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` keyed by field name. Refuses a parameter that is given under two names."""
    given_as: dict[str, str] = {}
    for name in values:
        field = field_name(name)
        if field in given_as:
            raise InputError(
                f"{field} is given twice, as {given_as[field]!r} and as {name!r}. Remove one."
            )
        given_as[field] = name
    return {field: values[name] for field, name in given_as.items()}


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`. Giving one of discount_factor and interest_rate clears the other."""
    merged, changes = by_field(base), by_field(changes)
    if any(changes.get(field) is not None for field in DISCOUNT_FIELDS):
        merged |= dict.fromkeys(DISCOUNT_FIELDS)
    return merged | changes


def checked_value(field: str, value: object) -> float:
    """`value` as a float, if it is legal for `field`."""
    number = finite_number(field, value)
    if field == "discount_factor" and not 0 < number < 1:
        raise InputError(
            f"discount_factor is {number}. Give a value between 0 and 1, both excluded; "
            'for no discounting, use criterion="average".'
        )
    if field == "interest_rate" and number <= 0:
        raise InputError(
            f"interest_rate is {number}. Give a positive rate; "
            'for no discounting, leave it out and use criterion="average".'
        )
    if number < 0 and field != "salvage_value":
        raise InputError(f"{field} is {number}, which is negative. Give zero or more.")
    if number and not _SMALLEST <= abs(number) <= _LARGEST:
        raise InputError(
            f"{field} is {number}. Change the unit of money or time, so that its size is "
            f"between {_SMALLEST} and {_LARGEST}."
        )
    return number


@dataclass(frozen=True, kw_only=True)
class Params:
    """One product. All rates, holding costs and the interest rate share one unit of time.

    A negative `salvage_value` is a disposal fee. Give `discount_factor` (per transition) or
    `interest_rate` (per unit of time), not both; average profit needs neither.
    """

    demand_rate: float
    return_rate: float
    manufacturing_rate: float
    remanufacturing_rate: float
    serviceable_holding_cost: float
    return_holding_cost: float
    price: float
    salvage_value: float
    manufacturing_cost: float
    remanufacturing_cost: float
    discount_factor: float | None = None
    interest_rate: float | None = None

    if not TYPE_CHECKING:
        # Checks the names first: the generated __init__ would raise a bare TypeError.
        def __new__(cls, **values):
            if values:  # pickle and copy call this with none
                _check_names(values)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in FIELDS:
            value = getattr(self, field)
            if value is not None or field in REQUIRED_FIELDS:
                object.__setattr__(self, field, checked_value(field, value))
        if self.discount_factor is not None and self.interest_rate is not None:
            raise InputError(
                f"Both discount_factor ({self.discount_factor}) and interest_rate "
                f"({self.interest_rate}) are given. Give only one."
            )

    @classmethod
    def example(cls) -> Self:
        """The numerical example of Kim (2007)."""
        return cls(
            demand_rate=0.7,
            return_rate=0.3,
            manufacturing_rate=0.4,
            remanufacturing_rate=2.0,
            serviceable_holding_cost=0.4,
            return_holding_cost=0.2,
            price=200.0,
            salvage_value=5.0,
            manufacturing_cost=100.0,
            remanufacturing_cost=5.0,
            discount_factor=0.99,
        )

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Parameters from a mapping keyed by field name or symbol."""
        fields = by_field(values)
        _check_names(fields)
        return cls(**fields)

    def replace(self, **changes: float | None) -> Self:
        """A copy with `changes`. Giving one of the two ways to discount clears the other."""
        return type(self)(**override(self.to_dict(), changes))

    def to_dict(self) -> dict[str, float]:
        """The fields that are set."""
        return {
            name: value for name, value in dataclasses.asdict(self).items() if value is not None
        }

    @property
    def total_rate(self) -> float:
        """γ, the sum of the four rates."""
        return (
            self.demand_rate
            + self.return_rate
            + self.manufacturing_rate
            + self.remanufacturing_rate
        )

    @property
    def is_discounted(self) -> bool:
        """Whether a discount factor or an interest rate is given."""
        return self.discount_factor is not None or self.interest_rate is not None

    @property
    def alpha(self) -> float:
        """α, the interest rate: as given, or as the discount factor implies."""
        if self.interest_rate is not None:
            return self.interest_rate
        if self.discount_factor is None:
            raise InputError(
                "Neither discount_factor nor interest_rate is given. "
                'Give one, or use criterion="average".'
            )
        if self.total_rate == 0:
            raise InputError(
                f"discount_factor ({self.discount_factor}) applies per transition, and with all "
                "four rates zero there is none. Give interest_rate instead."
            )
        return self.total_rate * (1 - self.discount_factor) / self.discount_factor


ParamsLike: TypeAlias = Params | Mapping[str, Any]


def as_params(params: ParamsLike) -> Params:
    if isinstance(params, Params):
        return params
    if isinstance(params, Mapping):
        return Params.from_mapping(params)
    raise InputError(
        f"params is {params!r}. Give a Params, such as Params.example(), or a mapping of "
        "parameter names to numbers."
    )


def _check_names(values: Mapping[str, Any]) -> None:
    for name in values:
        if name not in FIELDS:
            raise InputError(
                f"Params takes {field_name(name)!r}, not the symbol {name!r}. "
                "For symbols, use Params.from_mapping."
            )
    if missing := [field for field in REQUIRED_FIELDS if field not in values]:
        raise InputError(f"Missing {', '.join(missing)}. Give a value for each.")
