"""Choosing lines by a column's values, as in Status=Draft,Cancelled* or Amount<0."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import translate
from typing import Any, NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.files.logs.quantities import read_numbers
from pyrecover.files.logs.table import DistinctCells, Mask

#: Texts such as "Status=Draft,Quotation", or a mapping from a heading to one value or several.
Conditions: TypeAlias = str | Sequence[str] | Mapping[str, Any]

_COMPARISONS: dict[str, Callable[[Any, float], Mask]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_FORM = re.compile(r"(.+?)\s*(<=|>=|!=|==?|<|>)\s*(.*)", re.DOTALL)


class Condition(NamedTuple):
    heading: str
    relation: str
    #: Patterns in which * and ? stand for any text and any letter. A comparison has one number.
    values: tuple[str, ...]

    def holds(self, cells: DistinctCells) -> Mask:
        if compare := _COMPARISONS.get(self.relation):
            return compare(read_numbers(cells), float(self.values[0]))
        patterns = (translate(value.strip().replace("[", "[[]")) for value in self.values)
        pattern = re.compile("|".join(patterns), re.IGNORECASE)
        matches = cells.each(lambda cell: bool(pattern.match(str(cell))))
        return ~matches if self.relation == "!=" else matches


def parse_conditions(option: str, given: Conditions | None) -> tuple[Condition, ...]:
    if isinstance(given, Mapping):
        return tuple(Condition(str(name), "=", _texts(values)) for name, values in given.items())
    return tuple(_parsed(option, text) for text in _texts(given)) if given else ()


def written(heading: str, values: Sequence[Any]) -> str:
    """The condition that picks `values`, in letters that any shell passes on."""
    return f"{heading}=" + ",".join(re.sub(r"""[,"$`!\\\n]""", "?", str(x)) for x in values)


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values if isinstance(values, list | tuple | set) else [values]))


def _parsed(option: str, text: str) -> Condition:
    form = _FORM.fullmatch(text.strip())
    if form and form[2] not in _COMPARISONS:
        # A value may hold a comma itself.
        return Condition(form[1], form[2], (*form[3].split(","), form[3]))
    if form and re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+", form[3]):
        return Condition(form[1], form[2], (form[3],))
    raise InputError(
        f"{option} is {text!r}. Give a heading and values, as in Status=Draft,Quotation, or a "
        "heading and a number, as in Amount<0."
    )
