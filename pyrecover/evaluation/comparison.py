"""What `compare` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyrecover.errors import unknown_name
from pyrecover.model.decisions import LINES, Control
from pyrecover.model.problem import Criterion, lines_in
from pyrecover.policies import Policy
from pyrecover.policies.money import profit_name
from pyrecover.text import formats, tables

# The smallest share that three decimals can show.
_LEAST_PERCENT = 0.001


@dataclass(frozen=True)
class Rival:
    """The best rule of one family. Its figures are None if it has no profit.

    Attributes:
        policy: The rule.
        profit: What it earns, by the comparison's criterion.
        gives_up: The optimal profit less this rule's.
        gives_up_percent: The same, as a percentage of the size of the optimal profit, unless
            that is zero.
        is_optimal: Whether its profit reaches the proved bounds on the optimum.
        note: Why it has no profit, or why it or its profit may not be the best or exact.
        gives_up_interval: If the profits are simulated, the 95% confidence interval of `gives_up`.

    Example:
        >>> rival = pr.compare(pr.Params.example())["TotalCap"]
        >>> rival.settings, rival.is_optimal
        ({'k': 12}, True)
    """

    policy: Policy
    profit: float | None
    gives_up: float | None
    gives_up_percent: float | None
    is_optimal: bool
    note: str | None
    gives_up_interval: tuple[float, float] | None = None

    @property
    def family(self) -> str:
        """The name of the simple rule, such as "BaseStock"."""
        return self.policy.family

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of the simple rule by name, ready for JSON."""
        return _settings_of(self.policy)

    def to_dict(self) -> dict[str, Any]:
        """The figures, the settings and the rule in words, ready for JSON."""
        return vars(self) | {
            "policy": repr(self.policy),
            "family": self.family,
            "settings": self.settings,
            "rule": self.policy.describe(),
            "gives_up_interval": self.gives_up_interval and list(self.gives_up_interval),
        }


@dataclass(frozen=True)
class Comparison:
    """The simple rules beside the optimum. Iterate over it, or index it by family.

    Attributes:
        criterion: What is maximised.
        control: The lines that the optimum may idle.
        optimal_profit: What the optimum earns.
        rules: From the simplest family to the richest.
        best: The rule that earns most, and the simplest among equals. None if none has a profit.
        notes: Why what the rules give up may be off.
        remarks: What else a reader should know.

    Example:
        >>> [rule.family for rule in pr.compare(pr.Params.example())]
        ['DisposeAll', 'AcceptAll', 'ReturnCap', 'TotalCap']
    """

    criterion: Criterion
    control: tuple[Control, ...]
    optimal_profit: float
    rules: tuple[Rival, ...]
    best: Rival | None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Rival]:
        return iter(self.rules)

    def __getitem__(self, family: str) -> Rival:
        by_family = {rule.family: rule for rule in self.rules}
        if family not in by_family:
            raise unknown_name("family", family, by_family)
        return by_family[family]

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return vars(self) | {
            "control": list(self.control),
            "rules": [rule.to_dict() for rule in self.rules],
            "best": self.best and self.best.to_dict(),
            "notes": list(self.notes),
            "remarks": list(self.remarks),
        }

    def __str__(self) -> str:
        return self.summary()

    def summary(self, time_unit: str | None = None) -> str:
        """The table, and the best rule in words. `time_unit` names the unit of a profit rate."""
        rows = [("Rule", profit_name(self.criterion, time_unit), "Gives up", "Share")]
        rows.append(("Optimal", formats.number(self.optimal_profit), "", ""))
        notes = []
        for rule in self.rules:
            profit = "none" if rule.profit is None else formats.number(rule.profit)
            rows.append((self._label(rule), profit, _loss(rule), _percent(rule.gives_up_percent)))
            if rule.note:
                notes.append(f"{self._label(rule)}: {rule.note}.")
        remarks = [*self._verdict(), *notes, *self.notes, *self.remarks]
        return "\n".join([*tables.plain(rows), "", *remarks])

    def _label(self, rule: Rival) -> str:
        """The rule's name. It says which lines idle only if they are not the controlled ones."""
        name, lines = repr(rule.policy), lines_in(self.control)
        if lines == LINES and "BaseStock(" in name and "control=" not in name:
            return name.replace(")", f", control={LINES[:1]})", 1)
        return name.replace(f", control={lines}", "")

    def _verdict(self) -> list[str]:
        if self.best is None or self.best.gives_up is None:
            return ["No simple rule has a profit to compare."]
        label, words = self._label(self.best), self.best.policy.describe()
        share = _percent(self.best.gives_up_percent)
        if self.best.is_optimal:
            return [f"{label} is optimal here: {words}."]
        return [
            f"The best simple rule is {label}: {words}.",
            f"It gives up {_loss(self.best)}{f', or {share}' if share else ''}.",
        ]


def _settings_of(rule: Policy) -> dict[str, Any]:
    settings = dict(rule.settings)
    if "control" in settings:
        settings["control"] = list(settings["control"])
    if settings.get("lines"):
        settings["lines"] = _settings_of(settings["lines"])
    return settings


def _loss(rule: Rival) -> str:
    if rule.gives_up is None:
        return ""
    low, high = rule.gives_up_interval or (0, 0)
    margin = f" ± {(high - low) / 2:,.2f}" if rule.gives_up_interval else ""
    return formats.number(rule.gives_up) + margin


def _percent(percent: float | None) -> str:
    if percent is None:
        return ""
    return f"<{_LEAST_PERCENT}%" if 0 < percent < _LEAST_PERCENT else f"{percent:.3f}%"
