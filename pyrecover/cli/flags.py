"""The flags that several commands share."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.errors import InputError
from pyrecover.files.param_file import read_param_file
from pyrecover.model.params import PAPER_FIELDS, Params, override

_PRODUCT = Group("Product (rates, holding costs and interest share one unit of time)", sort_key=1)
_SOLVER = Group("Solver", sort_key=2)


@Parameter(name="*", group=_PRODUCT)
@dataclass(kw_only=True)
class ParamFlags:
    example: bool = False
    """Start from the example in Kim (2007)."""
    demand_rate: float | None = None
    """Demands per unit of time. Unmet demand is lost."""
    return_rate: float | None = None
    """Returns per unit of time."""
    manufacturing_rate: float | None = None
    """New units per unit of time, while the line runs."""
    remanufacturing_rate: float | None = None
    """Remanufactured units per unit of time, while the line runs."""
    serviceable_holding_cost: float | None = None
    """Cost of holding one serviceable unit for one unit of time."""
    return_holding_cost: float | None = None
    """Cost of holding one returned unit for one unit of time."""
    price: float | None = None
    """Revenue from one sale."""
    salvage_value: float | None = None
    """Revenue from one disposal. Negative for a fee."""
    manufacturing_cost: float | None = None
    """Cost of one new unit."""
    remanufacturing_cost: float | None = None
    """Cost of remanufacturing one unit."""
    discount_factor: float | None = None
    """Discount per transition. Give this or the interest rate."""
    interest_rate: float | None = None
    """Interest per unit of time."""

    def given(self) -> dict[str, float]:
        """The parameters that flags state, without the example's."""
        return {name: value for name in PAPER_FIELDS if (value := getattr(self, name)) is not None}

    def params(self, file: Path | None) -> Params:
        """The parameters of `file` or the example, with the flags laid over them."""
        if file is not None and self.example:
            raise InputError(f"Both {file} and --example are given. Give only one.")
        if file is not None:
            base = read_param_file(file)
        elif self.example:
            base = Params.example().to_dict()
        elif self.given():
            base = {}
        else:
            raise InputError(
                "No parameters are given. Name a TOML or JSON file, or use --example or flags "
                "such as --demand-rate."
            )
        return Params.from_mapping(override(base, self.given()))


@Parameter(name="*", group=_SOLVER)
@dataclass(kw_only=True)
class ProblemFlags:
    criterion: str = "discounted"
    """What to maximise: discounted or average profit."""
    control: Annotated[tuple[str, ...], Parameter(consume_multiple=True, show_default=False)] = ()
    """The lines that may idle: manufacturing, remanufacturing or both."""

    def options(self) -> dict[str, Any]:
        """The flags as keyword arguments of `solve`."""
        options = {name: v for name, v in dataclasses.asdict(self).items() if v is not None}
        lines = ",".join(self.control).replace("both", "manufacturing,remanufacturing")
        return options | {"control": tuple(line for line in lines.split(",") if line)}


@Parameter(name="*", group=_SOLVER)
@dataclass(kw_only=True)
class SolveFlags(ProblemFlags):
    method: str = "auto"
    """auto, value_iteration, gauss_seidel, red_black, line_gauss_seidel or policy_iteration."""
    backend: str = "native"
    """native, or numpy for the value-iteration baseline."""
    truncation: str = "auto"
    """auto, theorem, or the largest x1 and x2, as in 40x30."""
    boundary: str = "auto"
    """The rule at the edge of the box: auto, linear or block."""
    tol: float = 1e-8
    """Relative accuracy of the profit."""
    max_iterations: int | None = None
    """Stop after this many iterations. No limit by default."""
    threads: int | None = None
    """Threads to use. All usable cores by default."""

    def options(self) -> dict[str, Any]:
        options = super().options() | {"method": self.method.replace("-", "_")}
        if box := re.fullmatch(r"\(?\s*(-?\d+)\s*[x×, ]\s*(-?\d+)\s*\)?", self.truncation):
            options["truncation"] = (int(box[1]), int(box[2]))
        return options


#: Stand-ins for flags that were left out.
NO_PARAMS, DEFAULT_PROBLEM, DEFAULT_SOLVER = ParamFlags(), ProblemFlags(), SolveFlags()
