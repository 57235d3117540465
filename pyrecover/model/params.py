"""The parameters of one product. Flags, columns and their help are derived from this class."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from pyrecover.errors import InputError, unknown_name
from pyrecover.model.fields import Feature, declared_in, extension, paper
from pyrecover.runtime.frames import filled_cells, is_series


@dataclass(frozen=True, kw_only=True, repr=False)
class Params:
    """One product. Rates, holding costs, interest and the lead time share one unit of time.

    Demand, its price and the cost of holding a serviceable unit are always needed. Leave out what
    does not apply: the line of a product that is only bought, and the figures of returns and
    remanufacturing if nothing comes back. Such a field reads as 0.

    Args:
        demand_rate: Units demanded per unit of time. Unmet demand is lost.
        return_rate: Units returned per unit of time.
        manufacturing_rate: New units per unit of time, while the line runs.
        remanufacturing_rate: Returns worked on per unit of time, while the line runs.
        serviceable_holding_cost: Cost of holding one serviceable unit for one unit of time.
        return_holding_cost: Cost of holding one returned unit for one unit of time.
        price: Revenue from selling one unit.
        salvage_value: Revenue from one disposal. Negative for a fee.
        manufacturing_cost: Cost of making one new unit.
        remanufacturing_cost: Cost of remanufacturing one unit, whether or not that succeeds.
        discount_factor: Discount per transition. Give this or the interest rate; average profit
            needs neither.
        interest_rate: Interest per unit of time.
        demand_batch: Mean units in one customer's order.
        return_batch: Mean units in one parcel of returns.
        remanufacturing_yield: Chance that a remanufactured unit is good. A failed one fetches the
            salvage value.
        purchase_lot: Orders are multiples of this many units. With lead time stages, each order is
            exactly one lot, and 0 means that nothing is bought.
        purchase_cost: Cost of one bought unit, paid on delivery. Needed with a lead time.
        purchase_fixed_cost: Cost of placing one order with the supplier.
        lead_time: Time from an order to its delivery. Any number of orders may be outstanding.
        lead_time_stages: Allows only one order at a time, with a random lead time. 1 makes it
            exponential, and more stages make it steadier.
        minimum_order: The fewest units in an order.
        manufacturing_stages: Stages of the time to make one unit. More stages make it steadier.
        remanufacturing_stages: Stages of the time to remanufacture one unit.
        clearance_value: Revenue from selling off one serviceable unit. By default, the salvage
            value.
        lost_sale_cost: Cost of one unit of demand that is lost, beyond its price.
        shelf_limit: The most serviceable units that can be held.
        return_limit: The most returns that can be held.

    Raises:
        InputError: If a name is unknown, a value is missing or not legal, both ways to discount
            are given, or the smallest order does not fit on the shelf.

    Example:
        >>> Params.example().replace(demand_batch=3).features
        ('batches',)
    """

    demand_rate: float = paper("rate", "lambda1")
    return_rate: float = paper("rate", "lambda2")
    manufacturing_rate: float = paper("rate", "mu1")
    remanufacturing_rate: float = paper("rate", "mu2")
    serviceable_holding_cost: float = paper("holding_cost", "h1")
    return_holding_cost: float = paper("holding_cost", "h2")
    price: float = paper("unit_money", "R")
    salvage_value: float = paper("signed_unit_money", "S")
    manufacturing_cost: float = paper("unit_money", "cM")
    remanufacturing_cost: float = paper("unit_money", "cR")
    discount_factor: float | None = paper("discount_factor", "beta")
    interest_rate: float | None = paper("interest_rate", "alpha")
    demand_batch: float = extension("batch", "batches", 1.0)
    return_batch: float = extension("batch", "batches", 1.0)
    remanufacturing_yield: float = extension("share", "yield", 1.0)
    purchase_lot: int = extension("lot", "purchase", 0)
    purchase_cost: float | None = extension("unit_money", "purchase")
    purchase_fixed_cost: float = extension("order_money", "purchase", 0.0)
    lead_time: float | None = extension("duration", "purchase")
    lead_time_stages: int | None = extension("stages", "purchase")
    minimum_order: int = extension("lot", "purchase", 0)
    manufacturing_stages: int = extension("stages", "stages", 1)
    remanufacturing_stages: int = extension("stages", "stages", 1)
    clearance_value: float | None = extension("signed_unit_money", "scrapping")
    lost_sale_cost: float = extension("unit_money", "lost sales", 0.0)
    shelf_limit: int | None = extension("limit", "limits")
    return_limit: int | None = extension("limit", "limits")

    if not TYPE_CHECKING:

        def __new__(cls, **values):
            # The generated __init__ would raise a bare TypeError.
            for name in values.keys() - FIELDS:
                text = f"Params takes {field_name(name)!r}, not the symbol {name!r}."
                raise InputError(f"{text} For symbols, use Params.from_mapping.")
            return super().__new__(cls)

    def __post_init__(self) -> None:
        given = {
            name: field.checked(value)
            for name, field in FIELD_TABLE.items()
            if (value := getattr(self, name)) is not None and value is not field.default
        }
        if missing := missing_fields(given):
            raise InputError(f"Missing {', '.join(missing)}. Give a value for each.")
        # `_given` remembers what was left out, so that `replace` can ask for it once it applies.
        not_default = {name: x for name, x in given.items() if x != FIELD_TABLE[name].default}
        vars(self).update(_WHEN_LEFT_OUT | given, _given=not_default)
        if self.shelf_limit == 0:
            raise InputError("shelf_limit is 0, so nothing could be sold. Give 1 or more, or none.")
        if self.discount_factor is not None and self.interest_rate is not None:
            raise InputError("Both discount_factor and interest_rate are given. Give only one.")
        if self.is_bought:
            self._check_order_sizes()

    def _check_order_sizes(self) -> None:
        lot, minimum = self.purchase_lot, self.minimum_order
        if self.lead_time_stages and lot < minimum:
            raise InputError(
                f"purchase_lot ({lot}) is below minimum_order ({minimum}). With lead_time_stages, "
                "every order is exactly one lot, so give a larger lot or leave the stages out."
            )
        if self.shelf_limit and self.smallest_order > self.shelf_limit:
            terms = {"minimum_order": minimum, "purchase_lot": lot}
            named = " and ".join(f"{name} ({size})" for name, size in terms.items() if size)
            raise InputError(
                f"With {named}, the smallest order is larger than shelf_limit "
                f"({self.shelf_limit}), so it would never fit. Lower the one, or raise the other."
            )

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={x!r}' for name, x in self.to_dict().items())})"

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
        return cls(**by_field(values))

    def replace(self, **changes: float | None) -> Self:
        """A copy with `changes`. Giving one of the two ways to discount clears the other."""
        return type(self)(**override(self.to_dict(), changes))

    def to_dict(self) -> dict[str, float]:
        """The fields that were given, and are not at their defaults."""
        return dict(vars(self)["_given"])

    def without_purchase(self) -> Self:
        """The same product with no supplier."""
        no_terms = dict.fromkeys(PURCHASE_FIELDS)
        return self.replace(**no_terms, manufacturing_rate=self.manufacturing_rate)

    @property
    def has_fixed_lead_time(self) -> bool:
        """Whether each order takes exactly `lead_time`, and any number may be outstanding."""
        return self.lead_time is not None and self.lead_time_stages is None

    @property
    def is_bought(self) -> bool:
        """Whether there is a supplier. With `lead_time_stages`, that takes a `purchase_lot`."""
        return self.has_fixed_lead_time or self.purchase_lot > 0

    @property
    def order_multiple(self) -> int:
        """The number of units of which every order is a multiple."""
        return self.purchase_lot or 1

    @property
    def smallest_order(self) -> int:
        """The fewest units that the supplier accepts in one order."""
        return self.order_size(1)

    def order_size(self, units: float) -> int:
        """The smallest order that the supplier accepts, and that holds at least `units`."""
        lots = math.ceil(max(units, self.minimum_order, 1) / self.order_multiple)
        return lots * self.order_multiple

    def in_effect(self, name: str) -> float | None:
        """The value of a field. The clearance value is the salvage value unless it is given."""
        value: float | None = getattr(self, name)
        return self.salvage_value if value is None and name == "clearance_value" else value

    @property
    def features(self) -> tuple[Feature, ...]:
        """The extensions of the paper's model that are in use. Scrapping is up to `control`."""
        ignored = "paper", "scrapping", None if self.is_bought else "purchase"
        given = dict.fromkeys(FIELD_TABLE[name].feature for name in self.to_dict())
        return tuple(feature for feature in given if feature not in ignored)

    @property
    def unused(self) -> tuple[str, ...]:
        """The terms of purchase that are given, but have no effect since nothing is bought."""
        return () if self.is_bought else tuple(n for n in self.to_dict() if n in PURCHASE_FIELDS)

    @property
    def total_rate(self) -> float:
        """γ, the sum of the paper's four rates."""
        arrivals = self.demand_rate + self.return_rate
        return arrivals + self.manufacturing_rate + self.remanufacturing_rate

    @property
    def most_supply(self) -> float:
        """The most serviceable units per unit of time that all sources can keep up."""
        rebuilt = self.remanufacturing_yield * min(self.return_rate, self.remanufacturing_rate)
        if self.has_fixed_lead_time:
            return math.inf
        bought = self.purchase_lot / self.lead_time if self.lead_time else 0.0
        return self.manufacturing_rate + rebuilt + bought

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
            text = "Neither discount_factor nor interest_rate is given. Give one, or use {option}."
            raise InputError(text, option=("criterion", "average"))
        if self.total_rate == 0:
            raise InputError("With all four rates zero, give interest_rate, not discount_factor.")
        return self.total_rate * (1 - self.discount_factor) / self.discount_factor


#: Every field's declaration, by name.
FIELD_TABLE = declared_in(Params)
FIELDS = tuple(FIELD_TABLE)
PAPER_FIELDS = tuple(f.name for f in FIELD_TABLE.values() if f.feature == "paper")
PURCHASE_FIELDS = tuple(f.name for f in FIELD_TABLE.values() if f.feature == "purchase")
RATE_FIELDS = tuple(f.name for f in FIELD_TABLE.values() if f.kind == "rate")
DISCOUNT_FIELDS = ("discount_factor", "interest_rate")
SYMBOLS = {f.name: f.symbol for f in FIELD_TABLE.values() if f.symbol}

#: How the letters of the paper's symbols are typed.
GREEK = {"λ": "lambda", "μ": "mu", "β": "beta", "α": "alpha"}

_NEEDED_TO_BUY = ("purchase_cost", "lead_time")
_WHEN_LEFT_OUT = {name: field.default for name, field in FIELD_TABLE.items()} | {
    name: 0.0 for name in PAPER_FIELDS if name not in DISCOUNT_FIELDS
}
#: The fields that must be given once another one is positive.
_NEEDED_WITH = {
    "return_rate": ("remanufacturing_rate", "return_holding_cost", "salvage_value"),
    "manufacturing_rate": ("manufacturing_cost",),
    "remanufacturing_rate": ("remanufacturing_cost",),
    "purchase_lot": _NEEDED_TO_BUY,
    "minimum_order": _NEEDED_TO_BUY,
}
_FIELD_OF = {name: name for name in FIELDS} | {symbol: name for name, symbol in SYMBOLS.items()}

ParamsLike: TypeAlias = Params | Mapping[str, Any]


def field_name(name: str) -> str:
    """The field that `name`, a field name or a symbol, stands for."""
    try:
        return _FIELD_OF[name.translate(str.maketrans(GREEK))]
    except (KeyError, AttributeError):
        raise unknown_name("parameter", name, _FIELD_OF) from None


def by_field(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` keyed by field name. Refuses a parameter that is given under two names."""
    given_as: dict[str, str] = {}
    for name in values:
        field = field_name(name)
        if field in given_as:
            raise InputError(f"{field} is given twice, as {given_as[field]!r} and as {name!r}.")
        given_as[field] = name
    return {field: values[name] for field, name in given_as.items()}


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`. Giving one of discount_factor and interest_rate clears the other."""
    merged, changes = by_field(base), by_field(changes)
    if any(changes.get(field) is not None for field in DISCOUNT_FIELDS):
        merged |= dict.fromkeys(DISCOUNT_FIELDS)
    return merged | changes


def missing_fields(values: Mapping[str, Any]) -> list[str]:
    """The fields that a product with these values needs and lacks. None counts as lacking."""
    given = {name for name, value in values.items() if value is not None}
    needed = {"demand_rate", "serviceable_holding_cost", "price"}
    for name, others in _NEEDED_WITH.items():
        if values.get(name):
            needed.update(others)
    if "lead_time" in given:
        if "lead_time_stages" not in given:
            needed.add("purchase_cost")
    elif "manufacturing_rate" not in given:
        # New units must come from somewhere.
        is_bought = given.intersection(PURCHASE_FIELDS)
        needed.update(_NEEDED_TO_BUY if is_bought else ["manufacturing_rate"])
    return [name for name in FIELDS if name in needed - given]


def as_params(params: ParamsLike) -> Params:
    """A `Params` from one, from a mapping, or from a row of a DataFrame."""
    if isinstance(params, Params):
        return params
    if isinstance(params, Mapping):
        return Params.from_mapping(params)
    if is_series(params):
        return Params.from_mapping(filled_cells(params))
    raise InputError(f"params is {params!r}. Give a Params, or a mapping of names to numbers.")
