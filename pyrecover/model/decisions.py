"""What a policy decides. Each decision has a bit, its words, a switching curve and a style.

The table of the six decisions is decisions.toml, beside this file.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, get_args

Line: TypeAlias = Literal["manufacturing", "remanufacturing"]
#: What `control` may leave to the policy: letting a line idle, and giving up stock that is held.
Control: TypeAlias = Literal[Line, "scrapping"]
LINES: tuple[Line, ...] = get_args(Line)
CONTROLS: tuple[Control, ...] = get_args(Control)
#: What each word that `control` accepts stands for.
CONTROL_WORDS: dict[str, tuple[Control, ...]] = {
    **{name: (name,) for name in CONTROLS},
    "both": LINES,
    "all": CONTROLS,
    "none": (),
}

#: What a policy does in a state is a sum of these bits.
ACCEPT, MANUFACTURE, REMANUFACTURE, ORDER, SCRAP, CLEAR = 1, 2, 4, 8, 16, 32

#: The two stocks, as axes of an array that is indexed [x1, x2].
SERVICEABLE, RETURNS = 0, 1


class Phrases(NamedTuple):
    """A decision in a planner's words."""

    #: One word, which also starts the names of its columns.
    verb: str
    #: Goes before "while you have fewer than ...", or "more than" if it says yes from its curve.
    act: str
    always: str
    never: str


class Style(NamedTuple):
    """How a switching curve is drawn."""

    colour: str
    #: Matplotlib's name for the line, so that curves also differ in grey.
    dashes: str
    #: If set, the side that says yes is hatched with this pattern.
    hatch: str | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One yes-or-no choice that a policy makes in every state."""

    #: Also the name of a solution's Boolean array.
    name: str
    bit: int
    #: What is decided on, and the words for doing it and for not doing it.
    subject: str
    yes: str
    no: str
    #: The name of a solution's curve: by the other stock, the `stock` at which the answer turns.
    curve: str
    stock: int
    #: Whether it says yes below its curve, or from the curve on. A tie goes the way of less
    #: stock, so it is a no for the first kind and a yes for the second.
    yes_below: bool = True
    phrases: Phrases
    style: Style
    #: The name under which `control` lets it be decided. None if it needs no permission.
    control: Control | None = None

    @property
    def from_curve(self) -> str:
        """What it says from its curve on."""
        return self.no if self.yes_below else self.yes

    @property
    def line(self) -> Line | None:
        """The line that it starts and stops, if any."""
        return next((line for line in LINES if line == self.control), None)


_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _decision(name: str, bit: int) -> Decision:
    entry = _TABLE[name]
    parts = {"phrases": Phrases(**entry["phrases"]), "style": Style(**entry["style"])}
    return Decision(name=name, bit=bit, **entry | parts)


ACCEPTING = _decision("accept", ACCEPT)
MANUFACTURING = _decision("manufacture", MANUFACTURE)
REMANUFACTURING = _decision("remanufacture", REMANUFACTURE)
ORDERING = _decision("order", ORDER)
SCRAPPING = _decision("scrap", SCRAP)
CLEARING = _decision("clear", CLEAR)

DECISIONS = (ACCEPTING, MANUFACTURING, REMANUFACTURING, ORDERING, SCRAPPING, CLEARING)
BY_CURVE = {decision.curve: decision for decision in DECISIONS}
