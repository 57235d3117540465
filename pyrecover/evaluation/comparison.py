"""What `compare` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyrecover.model.checks import one_of
from pyrecover.model.decisions import Control
from pyrecover.model.problem import Criterion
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
        gives_up: The optimal profit less this rule's. It can be negative if both are simulated.
        gives_up_percent: The same, as a percentage of the size of the optimal profit, unless
            that is zero.
        is_optimal: Whether its profit reaches the proved bounds on the optimum.
        note: Why it has no profit, or why it or its profit may not be the best or exact.
        gives_up_interval: If the profits are simulated, the 95% confidence interval of `gives_up`.

    Example:
        >>> rival = pr.compare(pr.Params.example())["TotalCap"]
        >>> rival.policy.k, rival.is_optimal
        (12, True)
    """

    policy: Policy
    profit: float | None = None
    gives_up: float | None = None
    gives_up_percent: float | None = None
    is_optimal: bool = False
    note: str | None = None
    gives_up_interval: tuple[float, float] | None = None

    @property
    def family(self) -> str:
        """The name of the simple rule, such as "BaseStock"."""
        return self.policy.family

    def to_dict(self) -> dict[str, Any]:
        """The figures, the limits and the rule in words, ready for JSON."""
        return vars(self) | {
            "policy": repr(self.policy),
            "family": self.family,
            "limits": self.policy.to_dict()["limits"],
            "order_up_to": self.policy.order_size and self.policy.order_size.up_to,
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
        notes: What a reader should know, such as why what the rules give up may be off.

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

    def __iter__(self) -> Iterator[Rival]:
        return iter(self.rules)

    def __getitem__(self, family: str) -> Rival:
        by_family = {rule.family: rule for rule in self.rules}
        return by_family[one_of("family", family, list(by_family))]

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return vars(self) | {
            "control": list(self.control),
            "rules": [rule.to_dict() for rule in self.rules],
            "best": self.best and self.best.to_dict(),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return self.summary()

    def summary(self, time_unit: str | None = None) -> str:
        """The table, and the best rule in words. `time_unit` names the unit of a profit rate."""
        rows = [("Rule", profit_name(self.criterion, time_unit), "Gives up", "Share")]
        rows.append(("Optimal", formats.number(self.optimal_profit), "", ""))
        for rule in self.rules:
            profit = "none" if rule.profit is None else formats.number(rule.profit)
            rows.append((repr(rule.policy), profit, _loss(rule), _percent(rule.gives_up_percent)))
        notes = [f"{rule.policy!r}: {rule.note}." for rule in self.rules if rule.note]
        return "\n".join([*tables.plain(rows), "", _verdict(self.best), *notes, *self.notes])


def _verdict(best: Rival | None) -> str:
    if best is None:
        return "No simple rule has a profit to compare."
    words, share = best.policy.describe(), _percent(best.gives_up_percent)
    if best.is_optimal:
        return f"{best.policy!r} is optimal here: {words}."
    loss = f"{_loss(best)}, or {share}" if share else _loss(best)
    return f"The best simple rule is {best.policy!r}: {words}.\nIt gives up {loss}."


def _loss(rule: Rival) -> str:
    if rule.gives_up is None:
        return ""
    low, high = rule.gives_up_interval or (0, 0)
    return formats.number(rule.gives_up) + (f" ± {(high - low) / 2:,.2f}" if high > low else "")


def _percent(percent: float | None) -> str:
    if percent is None:
        return ""
    return f"<{_LEAST_PERCENT}%" if 0 < percent < _LEAST_PERCENT else f"{percent:.3f}%"
