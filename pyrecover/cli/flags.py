"""The flags that say what to decide, and how to solve it."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from cyclopts import Group, Parameter, Token

from pyrecover.errors import InputError
from pyrecover.model.problem import as_control, lines_in

_USUAL = "Usual options"
_SOLVER = Group("Solver (the defaults suit almost every product)", sort_key=9)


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
    criterion: Annotated[str, Parameter(group=_USUAL)] = "discounted"
    """What to maximise: discounted or average profit."""
    control: Annotated[tuple[str, ...], Parameter(group=_USUAL, show_default=False)] = ()
    """The lines that may idle: manufacturing, remanufacturing, both or none. With scrapping, held
    stock may be given up. all is the three together. Separate several by commas."""

    def options(self) -> dict[str, Any]:
        """The flags as keyword arguments of `solve`."""
        options = {name: v for name, v in dataclasses.asdict(self).items() if v is not None}
        return options | {"control": self.controls}

    @property
    def controls(self) -> tuple[str, ...]:
        """`control`, as `solve` takes it."""
        return as_control(" ".join(self.control).replace(",", " ").split())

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


#: Stand-ins for flags that were left out.
DEFAULT_PROBLEM, DEFAULT_SOLVER = ProblemFlags(), SolveFlags()
