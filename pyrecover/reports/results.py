"""The results of a run as plain data, of which the workbook and the HTML page are two views."""

import datetime
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

#: Which result columns each view shows, and how.
LAYOUT = tomllib.loads(Path(__file__).with_name("layout.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Entry:
    """One product.

    Attributes:
        name: The product's code, as the user typed it.
        figures: Its results by column name, with "status" and "message".
        description: A few words by which people know the product.
        rule: The sentences of its card.
        limits: The policy that those sentences state, as `Policy.to_dict` gives it.
        own: The user's own cells, by heading.
        inputs: The parameters that it was solved with, by field name.
        origins: Where each of those came from, such as "the sales log".
        periods: For a product with a forecast, the expected figures of each period.
        projection: The expected units on the shelf, as pairs of days from today and units.
        orders: The open orders, as pairs of a due date, which may be None, and units.
        notes: Further sentences for a planner, such as how the limits move through time.
    """

    name: str
    figures: Mapping[str, Any]
    description: str = ""
    rule: Sequence[str] = ()
    limits: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, float] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)
    periods: Sequence[Mapping[str, Any]] = ()
    projection: Sequence[Sequence[float]] = ()
    orders: Sequence[Sequence[Any]] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Results:
    """A whole run.

    Attributes:
        title: The heading.
        entries: The products, in the order in which they are shown.
        columns: The names of the run's result columns, in order.
        time_unit: The unit of time of all rates, if it is known.
        day: The day that a plan is for. It is None for steady rules.
        totals: The sums over all products, by column name.
        about: Sentences on how the run was made.
        warnings: Sentences on what is doubtful about all products.
    """

    title: str
    entries: Sequence[Entry]
    columns: Sequence[str] = ()
    time_unit: str | None = None
    day: datetime.date | None = None
    totals: Mapping[str, float] = field(default_factory=dict)
    about: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def kind(self) -> str:
        """The key under which layout.toml describes such a run."""
        return "plan" if self.day else "steady"


def headed(own: Iterable[str], added: Iterable[str]) -> list[str]:
    """The user's headings, and then ours. Where the user has one of our names, ours gives way."""
    header = list(own)
    taken = {name.casefold() for name in header}
    for name in added:
        while name in taken:
            name = f"result_{name}"
        header.append(name)
    return header
