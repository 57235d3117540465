"""What a rule decides. Each decision has its bit, its words and its curve."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Line: TypeAlias = Literal["manufacturing", "remanufacturing"]

#: What a rule does in a state is a sum of these bits.
ACCEPT, MANUFACTURE, REMANUFACTURE, ORDER = 1, 2, 4, 8

#: The two stocks, as axes of an array that is indexed [x1, x2].
SERVICEABLE, RETURNS = 0, 1


class Phrases(NamedTuple):
    """A decision in a planner's words."""

    #: One word, which also starts the names of its columns.
    verb: str
    #: Goes before "while you have fewer than ...".
    act: str
    always: str
    never: str


@dataclass(frozen=True, kw_only=True)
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
    phrases: Phrases
    #: The name under which `control` lets it be decided. None if it needs no permission.
    line: Line | None = None


ACCEPTING = Decision(
    name="accept",
    bit=ACCEPT,
    subject="a return",
    yes="accept",
    no="dispose",
    curve="threshold",
    stock=RETURNS,
    phrases=Phrases("keep", "Keep a return", "Keep every return", "Dispose of every return"),
)
MANUFACTURING = Decision(
    name="manufacture",
    bit=MANUFACTURE,
    subject="the manufacturing line",
    yes="run",
    no="idle",
    curve="manufacture_below",
    stock=SERVICEABLE,
    phrases=Phrases("make", "Make new units", "Make new units without a stop", "Make no new units"),
    line="manufacturing",
)
REMANUFACTURING = Decision(
    name="remanufacture",
    bit=REMANUFACTURE,
    subject="the remanufacturing line",
    yes="run",
    no="idle",
    curve="remanufacture_below",
    stock=SERVICEABLE,
    phrases=Phrases(
        "rebuild", "Rebuild returns", "Rebuild every return that you keep", "Rebuild no returns"
    ),
    line="remanufacturing",
)
ORDERING = Decision(
    name="order",
    bit=ORDER,
    subject="an outside order",
    yes="order",
    no="wait",
    curve="order_below",
    stock=SERVICEABLE,
    phrases=Phrases(
        "order",
        "Order {lot:,} units",
        "Always have an order of {lot:,} units out",
        "Place no outside orders",
    ),
)

DECISIONS = (ACCEPTING, MANUFACTURING, REMANUFACTURING, ORDERING)
BY_CURVE = {decision.curve: decision for decision in DECISIONS}
LINES: tuple[Line, ...] = tuple(decision.line for decision in DECISIONS if decision.line)
