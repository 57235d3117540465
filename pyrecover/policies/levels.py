"""Rules that supply up to a level: by running a line, or by placing an outside order."""

from dataclasses import KW_ONLY, dataclass

from pyrecover.errors import InputError
from pyrecover.model.decisions import Line
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Flags, lines_in
from pyrecover.policies.caps import TotalCap
from pyrecover.policies.policy import (
    Policy,
    Stocks,
    as_actions,
    below,
    check_limits,
    in_stage,
)


@dataclass(frozen=True, repr=False)
class BaseStock(Policy):
    """Produce up to a level, and accept a return while x1 + x2 < `cap`.

    Args:
        level: Manufacturing runs while x1 + x2 < `level`. The returns count, since they will be
            serviceable soon.
        cap: The total stock from which returns are disposed of. None is no cap.
        control: The lines that idle. The others never stop.
        floor: Manufacturing also runs while x1 < `floor`, however many returns wait.
        remanufacturing_level: Remanufacturing runs while x1 is below this. None means `level`.

    Raises:
        InputError: If a limit is not a whole number, zero or more, or belongs to a line that is
            not in `control`.

    Example:
        >>> both = ("manufacturing", "remanufacturing")
        >>> rule = pr.BaseStock(30, control=both, floor=11, remanufacturing_level=14)
        >>> print(rule.describe().replace("; ", "\\n"))
        make new units while you have fewer than 30 in all or fewer than 11 on the shelf
        rebuild returns while you have fewer than 14 on the shelf
        keep every return
    """

    level: int
    cap: int | None = None
    _: KW_ONLY
    control: tuple[Line, ...] = ("manufacturing",)
    floor: int = 0
    remanufacturing_level: int | None = None

    def __post_init__(self) -> None:
        check_limits(self, "level", "floor")
        check_limits(self, "cap", "remanufacturing_level", optional=True)
        object.__setattr__(self, "control", lines_in(self.control))
        if not self.control:
            raise InputError("BaseStock's control is empty. Name a line to idle, or use TotalCap.")
        for name, line, is_given in (
            ("floor", "manufacturing", self.floor > 0),
            ("remanufacturing_level", "remanufacturing", self.remanufacturing_level is not None),
        ):
            if is_given and line not in self.control:
                raise InputError(
                    f"BaseStock's {name} is {getattr(self, name)}, but {line} is not in its "
                    f"control, so that line never idles. Add {line!r} to control."
                )

    def __repr__(self) -> str:
        return f"BaseStock({self.level}, {self.cap}{_keywords(self, _BASE_STOCK_KEYWORDS)})"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return in_stage(as_actions(below(x1 + x2, self.cap), *self._running(x1, x2)), stage)

    @property
    def extent(self) -> Box:
        total = max(self.level, self.cap or 0)
        return max(total, self.floor, self._remanufacture_below), total

    def describe(self) -> str:
        return "; ".join([*self._lines_in_words(), TotalCap(self.cap).describe()])

    @property
    def _remanufacture_below(self) -> int:
        return self.level if self.remanufacturing_level is None else self.remanufacturing_level

    def _running(self, x1: Stocks, x2: Stocks) -> tuple[Flags | bool, Flags | bool]:
        return (
            "manufacturing" not in self.control or _is_short(x1, x2, self.level, self.floor),
            "remanufacturing" not in self.control or x1 < self._remanufacture_below,
        )

    def _lines_in_words(self) -> list[str]:
        words = {
            "manufacturing": _shortage_in_words("make new units", "while", self.level, self.floor),
            "remanufacturing": _shortage_in_words(
                "rebuild returns", "while", 0, self._remanufacture_below
            ),
        }
        return [words[line] for line in self.control]


@dataclass(frozen=True, repr=False)
class ReorderPoint(Policy):
    """Order a lot when x1 + x2 < `point` and none is out. Accept a return while x1 + x2 < `cap`.

    Args:
        point: The total stock below which to order.
        cap: The total stock from which returns are disposed of. None is no cap.
        floor: Also order when x1 < `floor`, however many returns wait. With a `point` of 0, only
            serviceable stock counts.
        lines: A `BaseStock` without a cap, which says when the lines idle. By default none does.

    Raises:
        InputError: If a limit is not a whole number, zero or more, or `lines` is not such a rule.

    Example:
        >>> print(pr.ReorderPoint(28, lines=pr.BaseStock(40)).describe().replace("; ", "\\n"))
        order a lot when you have fewer than 28 in all
        make new units while you have fewer than 40 in all
        keep every return
    """

    point: int
    cap: int | None = None
    _: KW_ONLY
    floor: int = 0
    lines: BaseStock | None = None

    def __post_init__(self) -> None:
        check_limits(self, "point", "floor")
        check_limits(self, "cap", optional=True)
        lines = self.lines
        if lines is not None and (not isinstance(lines, BaseStock) or lines.cap is not None):
            raise InputError(
                f"ReorderPoint's lines is {lines!r}. Give a BaseStock without a cap, as in "
                "ReorderPoint(28, 60, lines=BaseStock(40)), where 60 is the cap."
            )

    def __repr__(self) -> str:
        return f"ReorderPoint({self.point}, {self.cap}{_keywords(self, ('floor', 'lines'))})"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        running = self.lines._running(x1, x2) if self.lines else (True, True)
        order = _is_short(x1, x2, self.point, self.floor)
        return in_stage(as_actions(below(x1 + x2, self.cap), *running, order), stage)

    @property
    def extent(self) -> Box:
        n1, n2 = self.lines.extent if self.lines else (0, 0)
        total = max(self.point, self.cap or 0)
        return max(n1, total, self.floor), max(n2, total)

    @property
    def decides_orders(self) -> bool:
        return True

    def describe(self) -> str:
        ordering = _shortage_in_words("order a lot", "when", self.point, self.floor)
        lines = self.lines._lines_in_words() if self.lines else []
        return "; ".join([ordering, *lines, TotalCap(self.cap).describe()])


_BASE_STOCK_KEYWORDS = ("floor", "remanufacturing_level", "control")


def _is_short(x1: Stocks, x2: Stocks, level: int, floor: int) -> Flags:
    return (x1 + x2 < level) | (x1 < floor)


def _shortage_in_words(verb: str, conjunction: str, level: int, floor: int) -> str:
    # A floor at or above the level leaves the level nothing to decide.
    conditions = [f"fewer than {level:,} in all"] * (level > floor)
    conditions += [f"fewer than {floor:,} on the shelf"] * (floor > 0)
    if not conditions:
        return f"never {verb}"
    return f"{verb} {conjunction} you have {' or '.join(conditions)}"


def _keywords(rule: Policy, names: tuple[str, ...]) -> str:
    """The keyword arguments that differ from their defaults, each after a comma."""
    given = (name for name in names if getattr(rule, name) != getattr(type(rule), name))
    return "".join(f", {name}={getattr(rule, name)!r}" for name in given)
