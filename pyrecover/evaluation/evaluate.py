"""Exact figures for one rule."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

from pyrecover.errors import SolverError, TooLargeError, TruncationWarning
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.evaluation.policies import Policy, PolicyLike, as_policy
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.text import formats, tables

#: The figures that exist only if stock stays finite.
LONG_RUN = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What a rule earns in the unbounded problem. A figure that does not exist is None."""

    policy: str
    #: Discounted, from empty stocks. None if the parameters give no interest.
    profit: float | None = None
    #: Long-run profit per unit of time.
    profit_rate: float | None = None
    #: The revenues and costs that make up `profit_rate`.
    breakdown: Breakdown | None = None
    #: The share of demand that is met.
    fill_rate: float | None = None
    #: The share of returns that is disposed of. Zero if there are none.
    disposal_fraction: float | None = None
    mean_serviceable: float | None = None
    mean_returns: float | None = None
    #: Why the long-run figures are None.
    reason: str | None = None
    #: Why a figure may not be exact. Empty if all are.
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"notes": list(self.notes)}

    def __str__(self) -> str:
        rows = []
        for name, label in formats.LABELS.items():
            if (value := getattr(self, name)) is not None:
                rows.append((label, formats.figure(name, value)))
            if name == "profit_rate" and self.breakdown:
                rows += [
                    (f"  {part.replace('_', ' ')}", formats.number(amount))
                    for part, amount in asdict(self.breakdown).items()
                ]
        remarks = [remark for remark in (self.reason, *self.notes) if remark]
        return "\n".join([f"Figures for {self.policy}", *tables.plain(rows), *remarks])


def evaluate(params: ParamsLike, policy: PolicyLike) -> Evaluation:
    """The exact profit, service and stocks of `policy`, with no limit on either stock.

    `policy` is a simple rule such as `TotalCap(12)`, a `Solution`, or a function of (x1, x2) that
    returns True to accept. A figure that could not be made exact comes with a note and a
    `TruncationWarning`.
    """
    params, rule = as_params(params), as_policy(policy)
    figures: dict[str, Any] = {}
    notes: list[str] = []

    if params.is_discounted:
        discounted = _discounted(params, rule)
        figures["profit"] = Breakdown.of(params, discounted.flows).profit / params.alpha
        notes += [f"For the discounted profit, {caveat}." for caveat in discounted.caveats]

    try:
        long_run = settle(params, rule, 0.0)
    except (TooLargeError, SolverError) as error:
        figures["reason"] = f"The long-run figures were not computed: {error}. Try simulate."
    else:
        if isinstance(long_run, Growth):
            figures["reason"] = f"No long-run figures exist: {long_run.reason}."
        else:
            figures |= _long_run_figures(params, long_run)
            notes += [f"For the long-run figures, {caveat}." for caveat in long_run.caveats]

    for note in notes:
        warnings.warn(note, TruncationWarning, stacklevel=2)
    return Evaluation(policy=repr(rule), notes=tuple(notes), **figures)


def _discounted(params: Params, rule: Policy) -> Settled:
    try:
        settled = settle(params, rule, params.alpha)
    except (TooLargeError, SolverError) as error:
        remedy = (
            "Use simulate, or count stock in larger units."
            if isinstance(error, TooLargeError)
            else "Bring the rates and the interest rate closer together."
        )
        raise type(error)(
            f"Cannot evaluate {rule!r} at an interest rate of {params.alpha:g}: {error}. {remedy}"
        ) from None
    assert isinstance(settled, Settled), "discounting bounds every figure"
    return settled


def _long_run_figures(params: Params, long_run: Settled) -> dict[str, Any]:
    flows = long_run.flows
    breakdown = Breakdown.of(params, flows)
    return {
        "profit_rate": breakdown.profit,
        "breakdown": breakdown,
        "fill_rate": min(1.0, flows.sold / params.demand_rate),
        "disposal_fraction": min(1.0, flows.disposed / (params.return_rate or 1)),
        "mean_serviceable": flows.serviceable,
        "mean_returns": flows.returns,
    }
