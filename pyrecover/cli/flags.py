"""The flags that several commands share."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from cyclopts import Group, Parameter, Token

from pyrecover.cli.output import tell
from pyrecover.errors import InputError, unknown_name
from pyrecover.files.catalogue import Catalogue, Product, read_catalogue, shared_keys
from pyrecover.files.headings import parse_mapping
from pyrecover.files.inputs import Inputs, Reading, Supplied, warn_of
from pyrecover.files.keys import SharedKeys
from pyrecover.files.numerals import Mark
from pyrecover.files.product import is_table, read_product, rows_of_sku
from pyrecover.model import units
from pyrecover.model.decisions import CONTROLS, LINES
from pyrecover.model.params import FIELD_TABLE, FIELDS, Params
from pyrecover.model.plausibility import doubts
from pyrecover.model.problem import as_control, lines_in

_PRODUCT = Group(
    "Product",
    help='A figure may have its unit, as in "12 per week", "10% per year" or "3 days".',
    sort_key=1,
)
_PLANT = Group("Plant: batches, yield, outside purchase, steadier times and limits", sort_key=1.1)
_READING = Group("Units and tables", sort_key=1.2)
_PROBLEM = Group("What to decide", sort_key=0.5)
_SOLVER = Group("Solver (the defaults suit almost every product)", sort_key=9)

#: What each word after --control stands for.
_CONTROL_WORDS: dict[str, tuple[str, ...]] = {name: (name,) for name in CONTROLS}
_CONTROL_WORDS |= {"both": LINES, "all": CONTROLS}
_Flags = TypeVar("_Flags", bound=type)


def _number(kind: type, tokens: Sequence[Token]) -> float:
    """A flag's number. Left to cyclopts, 1.5 threads would become 2."""
    flag, text = tokens[0].keyword, tokens[0].value
    is_whole = int in (kind, *get_args(kind))
    try:
        if is_whole:
            return int(text)
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        wanted = "a whole number" if is_whole else "a number, such as 0.98 or 98%"
        raise InputError(f"{flag} is {text}. Give {wanted}.") from None


#: Reads "98%" as well as 0.98.
NUMBER = Parameter(converter=_number)


@Parameter(name="*")
@dataclass(kw_only=True)
class ProblemFlags:
    criterion: Annotated[str, Parameter(group=_PROBLEM)] = "discounted"
    """What to maximise: discounted or average profit."""
    control: Annotated[tuple[str, ...], Parameter(group=_PROBLEM, show_default=False)] = ()
    """The lines that may idle: manufacturing, remanufacturing or both. With scrapping, held stock
    may be given up. all is the three together."""

    def options(self) -> dict[str, Any]:
        """The flags as keyword arguments of `solve`."""
        options = {name: v for name, v in dataclasses.asdict(self).items() if v is not None}
        return options | {"control": self.controls}

    @property
    def controls(self) -> tuple[str, ...]:
        """`control`, as `solve` takes it."""
        words = " ".join(self.control).replace(",", " ").split()
        if unknown := [word for word in words if word not in _CONTROL_WORDS]:
            raise unknown_name("control", unknown[0], _CONTROL_WORDS)
        return as_control(name for word in words for name in _CONTROL_WORDS[word])

    @property
    def lines(self) -> tuple[str, ...]:
        """The lines that may idle."""
        return lines_in(self.controls)


@Parameter(name="*", group=_SOLVER)
@dataclass(kw_only=True)
class SolveFlags(ProblemFlags):
    method: str = "auto"
    """auto, value_iteration, gauss_seidel, red_black, line_gauss_seidel or policy_iteration."""
    backend: str = "native"
    """native, or numpy for the value-iteration baseline."""
    truncation: str = "auto"
    """auto; operating, for only the stocks that occur; theorem; or the largest x1 and x2: 40x30."""
    boundary: str = "auto"
    """The rule at the edge of the box: auto, linear or block."""
    tol: Annotated[float, NUMBER] = 1e-8
    """Relative accuracy of the profit."""
    thorough: bool = False
    """Prove a large plant in single units, for up to half a minute, before turning to packs."""
    max_iterations: Annotated[int | None, NUMBER] = None
    """Stop after this many iterations. No limit by default."""
    threads: Annotated[int | None, NUMBER] = None
    """Threads to use. All usable cores by default."""

    def options(self) -> dict[str, Any]:
        options = super().options() | {"method": self.method.replace("-", "_")}
        if box := re.fullmatch(r"\(?\s*(-?\d+)\s*[x×, ]\s*(-?\d+)\s*\)?", self.truncation):
            options["truncation"] = (int(box[1]), int(box[2]))
        return options


def _with_a_flag_for_each_field(cls: _Flags) -> _Flags:
    """Their values stay text, to be read as a file's are. A fee starts with a hyphen."""
    for name, field in FIELD_TABLE.items():
        group = _PRODUCT if field.feature == "paper" else _PLANT
        flag = Parameter(help=field.help, group=group, allow_leading_hyphen=True)
        cls.__annotations__[name] = Annotated[str | None, flag]
        setattr(cls, name, None)
    return cls


@Parameter(name="*")
@dataclass(kw_only=True)
@_with_a_flag_for_each_field
class ParamFlags:
    example: Annotated[bool, Parameter(group=_PRODUCT)] = False
    """Start from the example in Kim (2007)."""
    sku: Annotated[str | None, Parameter(group=_PRODUCT)] = None
    """Take this product's row of a table."""
    time_unit: Annotated[str | None, Parameter(group=_READING)] = None
    """The unit of figures that name none, and of the results: day, week, month, year..."""
    days_per_year: Annotated[float, NUMBER, Parameter(group=_READING)] = units.DAYS_PER_YEAR
    """For converting units. A month is a twelfth of a year."""
    days_per_week: Annotated[float, NUMBER, Parameter(group=_READING)] = units.DAYS_PER_WEEK
    """For converting units, if a day means a working day."""
    column: Annotated[tuple[str, ...], Parameter(group=_READING, show_default=False)] = ()
    """The heading of a parameter's column, or the SKU's, as in --column price="Net EUR"."""
    sheet: Annotated[str | None, Parameter(group=_READING)] = None
    """The sheet to read, if a workbook has several with products."""
    decimal: Annotated[Mark | None, Parameter(group=_READING)] = None
    """The decimal mark, if the file does not show it."""
    encoding: Annotated[str | None, Parameter(group=_READING)] = None
    """The code page of a text file that is not Unicode, such as cp1252."""

    def given(self) -> dict[str, float | str]:
        """The parameters that flags state, as typed."""
        return {name: value for name in FIELDS if (value := getattr(self, name)) is not None}

    @property
    def calendar(self) -> units.Calendar:
        return units.Calendar(self.days_per_year, self.days_per_week)

    def inputs(
        self,
        file: Path | None,
        problem: ProblemFlags | None,
        *,
        supplied: Supplied | None = None,
        buying: bool = False,
    ) -> Inputs:
        """The product of `file` or the example, with the flags laid over it.

        Warns of its notices, and tells what came from a table's columns or was converted.
        With `buying`, the terms of purchase count although no lot is given.
        """
        has_table = file is not None and is_table(file, self.sku)
        if file is not None and self.example and not has_table:
            raise InputError(f"Both {file} and --example are given. Give only one.")
        if file is None and not self.example and not self.given():
            raise InputError(
                "No parameters are given. Name a TOML or JSON file or a table, or use --example "
                "or flags such as --demand-rate."
            )
        inputs = read_product(file, self._reading(problem, supplied, buying), self.sku)
        inputs = _judged(inputs, problem, buying)
        for line in inputs.provenance:
            tell(line)
        warn_of(inputs.notices)
        return inputs

    def catalogue(
        self,
        table: Path,
        problem: ProblemFlags | None,
        *,
        supplied: Supplied | None = None,
        buying: bool = False,
    ) -> Catalogue:
        """The products of `table`, or those of --sku. Warns of notices that concern all rows."""
        catalogue = read_catalogue(table, self._reading(problem, supplied, buying))
        rows = rows_of_sku(catalogue.products, self.sku) if self.sku else catalogue.products

        def judged(row: Product) -> Product:
            inputs = row.inputs and _judged(row.inputs, problem, buying)
            return row if inputs is row.inputs else dataclasses.replace(row, inputs=inputs)

        return dataclasses.replace(catalogue, products=list(map(judged, rows)))

    def shared_keys(self, table: Path) -> SharedKeys:
        """The plants or the like in `table`, by which a log is to be keyed."""
        return shared_keys(table, self._reading(None, None, buying=False))

    def _reading(
        self, problem: ProblemFlags | None, supplied: Supplied | None, buying: bool
    ) -> Reading:
        return Reading(
            shared=self.given(),
            supplied=supplied,
            defaults=Params.example().to_dict() if self.example else {},
            time_unit=None if self.time_unit is None else units.time_unit(self.time_unit),
            calendar=self.calendar,
            columns=parse_mapping(self.column),
            buying=buying,
            needs_interest=problem is None or problem.criterion == "discounted",
            sheet=self.sheet,
            decimal=self.decimal,
            encoding=self.encoding,
        )


def _judged(inputs: Inputs, problem: ProblemFlags | None, buying: bool) -> Inputs:
    """`inputs` with a notice for whatever is legal, but surely not meant."""
    found = doubts(
        inputs.params,
        criterion=problem.criterion if problem else "discounted",
        control=problem.controls if problem else LINES,
        time_unit=inputs.time_unit,
        calendar=inputs.calendar,
        buying=buying,
    )
    return dataclasses.replace(inputs, notices=(*inputs.notices, *found)) if found else inputs


#: Stand-ins for flags that were left out.
NO_PARAMS, DEFAULT_PROBLEM, DEFAULT_SOLVER = ParamFlags(), ProblemFlags(), SolveFlags()
