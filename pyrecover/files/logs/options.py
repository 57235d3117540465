"""What a user can say about a log that the log does not show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.numerals import Mark
from pyrecover.model.checks import finite_number

DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]
Sign: TypeAlias = Literal["positive", "negative"]
#: One heading or movement type, or several.
Names: TypeAlias = str | Sequence[str]

#: An order that is taken back within this time was a mistake, and no goods moved.
REVERSAL_MINUTES = 60.0


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `read_log`, checked."""

    #: The headings that the user named, by role.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    date_order: DateOrder | None = None
    sales_sign: Sign | None = None
    sale_types: tuple[str, ...] = ()
    return_types: tuple[str, ...] = ()
    reversal_minutes: float = REVERSAL_MINUTES
    decimal: Mark | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("date_order", DateOrder), ("sales_sign", Sign), ("decimal", Mark)):
            if (value := getattr(self, name)) not in (None, *get_args(kind)):
                raise unknown_name(name, value, get_args(kind))
        if finite_number("reversal_minutes", self.reversal_minutes) < 0:
            raise InputError(f"reversal_minutes is {self.reversal_minutes}. Give zero or more.")
        if both := set(self.sale_types) & set(self.return_types):
            raise InputError(f"{min(both)!r} is in sale_types and in return_types. Remove one.")


def as_names(given: Names | None) -> tuple[str, ...]:
    if given is None:
        return ()
    is_several = isinstance(given, Sequence) and not isinstance(given, str)
    return tuple(map(str, given)) if is_several else (str(given),)
