"""What a rule decides. Each decision has its bit, its words and its curve."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Line: TypeAlias = Literal["manufacturing", "remanufacturing"]

#: What a rule does in a state is a sum of these bits.
ACCEPT, MANUFACTURE, REMANUFACTURE, ORDER = 1, 2, 4, 8

#: The two stocks, as axes of an array that is indexed [x1, x2].
SERVICEABLE, RETURNS = 0, 1


@dataclass(frozen=True)
class Decision:
    #: Also the name of a solution's Boolean array.
    name: str
    bit: int
    #: What is decided on, and the words for doing it and for not doing it.
    subject: str
    yes: str
    no: str
    #: The name of a solution's curve: by the other stock, the first `stock` that says no.
    curve: str
    stock: int
    #: The name under which `control` lets it be decided. None if it needs no permission.
    line: Line | None = None


ACCEPTING = Decision("accept", ACCEPT, "a return", "accept", "dispose", "threshold", RETURNS)
MANUFACTURING = Decision(
    "manufacture",
    MANUFACTURE,
    "the manufacturing line",
    "run",
    "idle",
    "manufacture_below",
    SERVICEABLE,
    "manufacturing",
)
REMANUFACTURING = Decision(
    "remanufacture",
    REMANUFACTURE,
    "the remanufacturing line",
    "run",
    "idle",
    "remanufacture_below",
    SERVICEABLE,
    "remanufacturing",
)
ORDERING = Decision("order", ORDER, "an outside order", "order", "wait", "order_below", SERVICEABLE)

DECISIONS = (ACCEPTING, MANUFACTURING, REMANUFACTURING, ORDERING)
BY_CURVE = {decision.curve: decision for decision in DECISIONS}
LINES: tuple[Line, ...] = tuple(decision.line for decision in DECISIONS if decision.line)
