"""The options of `solve`, checked."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.model.checks import checked_box, finite_number, one_of, whole_number
from pyrecover.model.decisions import Control
from pyrecover.model.problem import CRITERIA, Box, Criterion, as_control
from pyrecover.solver.monitor import Progress

_RELAXATIONS = "value_iteration", "gauss_seidel", "red_black", "line_gauss_seidel"
METHODS = "auto", *_RELAXATIONS, "policy_iteration"
_ONLY_FOR_THE_PAPER = *_RELAXATIONS, "linear", "theorem"
_CHOICES = {
    "criterion": CRITERIA,
    "method": METHODS,
    "backend": ("native", "numpy"),
    "boundary": ("auto", "linear", "block"),
}
_MOST_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `solve`, which describes them."""

    criterion: Criterion = "discounted"
    control: tuple[Control, ...] = ()
    method: str = "auto"
    backend: str = "native"
    truncation: str | Box = "auto"
    boundary: str = "auto"
    tol: float = 1e-8
    thorough: bool = False
    max_iterations: int | None = None
    threads: int | None = None
    rate_error: float = 0.0
    initial: Any = None
    progress: Callable[[Progress], object] | None = None

    if not TYPE_CHECKING:
        # Checks the names first: the generated __init__ would raise a bare TypeError.
        def __new__(cls, **values):
            for name in values.keys() - _NAMES:
                raise unknown_name("option", name, _NAMES)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"control": as_control(self.control)}
        for name, choices in _CHOICES.items():
            one_of(name, getattr(self, name), choices)
        if isinstance(self.truncation, str):
            one_of("truncation", self.truncation, ("auto", "operating", "theorem"))
        else:
            others = '"auto", "operating", "theorem", or '
            checked["truncation"] = checked_box("truncation", self.truncation, others)
        if self.backend == "numpy":
            if self.method not in ("auto", "value_iteration"):
                text = f"The method is {self.method!r}, but NumPy has value iteration only."
                raise InputError(text, option=("backend", "native"))
            checked["method"] = "value_iteration"
        for name in "tol", "rate_error":
            checked[name] = finite_number(name, getattr(self, name))
        if checked["rate_error"] < 0:
            raise InputError(f"rate_error is {self.rate_error}. Give zero or more.")
        if not 0 < checked["tol"] < 1:
            raise InputError(f"tol is {self.tol}. Give a relative error between 0 and 1, as 1e-8.")
        if self.max_iterations is not None:
            checked["max_iterations"] = whole_number("max_iterations", self.max_iterations, 1)
        if self.threads is not None:
            checked["threads"] = min(whole_number("threads", self.threads, 1), _MOST_THREADS)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress is {self.progress!r}. Give a function of one argument.")
        self.__dict__.update(checked)

    @property
    def is_automatic(self) -> bool:
        """Whether the box, the method and the boundary are all left to the solver."""
        return self.truncation in ("auto", "operating") and self.method == self.boundary == "auto"

    def require_fit_for_plant(self, features: tuple[str, ...]) -> None:
        """Refuse, before any work, a choice that only the paper's engine has."""
        is_numpy = self.backend == "numpy"  # its value iteration also takes a plant
        for name in "boundary", "truncation", *([] if is_numpy else ["method"]):
            if (choice := getattr(self, name)) in _ONLY_FOR_THE_PAPER:
                text = f'The {name} "{choice}" is only for the paper\'s model, and this product has'
                raise InputError(f"{text} {', '.join(features)}.", option=(name, "auto"))

    def recorded(self) -> "Options":
        """The options as a `Solution` keeps them, without the warm start and the callback."""
        if self.initial is None and self.progress is None:
            return self
        return dataclasses.replace(self, initial=None, progress=None)


_NAMES = tuple(field.name for field in dataclasses.fields(Options))
