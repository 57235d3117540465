"""Exact figures for one rule."""

import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

from pyrecover.errors import SolverError, TooLargeError, TruncationWarning
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import MOST_STATES, Settled, settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.model.events import BOUGHT, CLEARED, LOST, ORDERS
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.policies.convert import Policy, PolicyLike, as_policy
from pyrecover.text import formats, tables

#: The figures that exist only if stock stays finite.
LONG_RUN = ("profit_rate", "fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")
# These are printed only if they are not zero.
_PLANT_ACCOUNTS = tuple(flow.account for flow in (BOUGHT, ORDERS, LOST, CLEARED))


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What a rule earns in the unbounded problem. A figure that does not exist is None.

    Attributes:
        policy: The rule's name.
        profit: Discounted, from empty stocks. None if the parameters give no interest.
        profit_rate: Long-run profit per unit of time.
        breakdown: The revenues and costs that make up `profit_rate`.
        fill_rate: The share of the units demanded that is sold.
        disposal_fraction: The share of returns that is disposed of on arrival, or 0 if none come.
        mean_serviceable: The long-run mean of x1.
        mean_returns: The long-run mean of x2.
        units_bought: Units delivered from outside, per unit of time.
        units_failed: Units that fail in remanufacturing, per unit of time.
        units_scrapped: Waiting returns that are given up, per unit of time.
        units_cleared: Serviceable units that are given up, per unit of time.
        reason: Why the long-run figures are None.
        notes: Why a figure may not be exact. Empty if all are.
        remarks: What else a reader should know, such as that the rule never orders.

    Example:
        >>> result = pr.evaluate(pr.Params.example(), pr.AcceptAll())
        >>> result.profit_rate, result.reason[:52]
        (None, 'No long-run figures exist: stock grows without limit')
    """

    policy: str
    profit: float | None = None
    profit_rate: float | None = None
    breakdown: Breakdown | None = None
    fill_rate: float | None = None
    disposal_fraction: float | None = None
    mean_serviceable: float | None = None
    mean_returns: float | None = None
    units_bought: float | None = None
    units_failed: float | None = None
    units_scrapped: float | None = None
    units_cleared: float | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Every figure, ready for JSON."""
        return asdict(self) | {"notes": list(self.notes), "remarks": list(self.remarks)}

    def __str__(self) -> str:
        rows = []
        for name, label in formats.ALL_LABELS.items():
            value = getattr(self, name)
            if value is not None and (value or name not in formats.PLANT_LABELS):
                rows.append((label, formats.figure(name, value)))
            if name == "profit_rate" and self.breakdown:
                rows += [
                    (f"  {account.replace('_', ' ')}", formats.number(amount))
                    for account, amount in vars(self.breakdown).items()
                    if amount or account not in _PLANT_ACCOUNTS
                ]
        remarks = [remark for remark in (self.reason, *self.notes, *self.remarks) if remark]
        return "\n".join([f"Figures for {self.policy}", *tables.plain(rows), *remarks])


def evaluate(params: ParamsLike, policy: PolicyLike, *, thorough: bool = False) -> Evaluation:
    """The exact profit, service and stocks of a rule, with no limit on either stock.

    A figure that could not be made exact comes with a note and a `TruncationWarning`.

    Args:
        params: The product. It may differ from the one that a solution was found for.
        policy: A simple rule such as `TotalCap(12)`, a `Solution`, or a function of (x1, x2) that
            returns True to accept, or (accept, manufacture, remanufacture). With a
            `purchase_lot`, a function must add whether to order, as a fourth item.
        thorough: Whether to spend up to a minute and 3 GB before counting a large plant in packs.
            By default that is done after about two seconds.

    Returns:
        The discounted profit if `params` has interest, and the long-run figures if they exist.

    Raises:
        InputError: If `policy` is not a rule, or orders where there is no lot.
        TooLargeError: If the discounted profit needs too many states.
        SolverError: If it cannot be computed in floating point.

    Example:
        >>> result = pr.evaluate(pr.Params.example(), pr.TotalCap(12))
        >>> round(result.profit, 2), round(result.fill_rate, 4)
        (1991.37, 0.9294)
    """
    params = as_params(params)
    rule = as_policy(policy, params)
    most_states = MOST_STATES if thorough else None
    discounted = _discounted(params, rule, most_states) if params.is_discounted else None
    result = _long_run(params, rule, most_states)
    if discounted:
        notes = _notes("the discounted profit", params, discounted)
        profit = Breakdown.of(params, discounted.flows).profit / params.alpha
        result = replace(result, profit=profit, notes=(*notes, *result.notes))
    for note in result.notes:
        warnings.warn(note, TruncationWarning, stacklevel=2)
    return result


def long_run(params: Params, policy: PolicyLike) -> Evaluation:
    """`evaluate` without the discounted profit, and with its notes but no warnings."""
    return _long_run(params, as_policy(policy, params))


def _discounted(params: Params, rule: Policy, most_states: int | None) -> Settled:
    try:
        settled = settle(params, rule, params.alpha, most_states)
    except (TooLargeError, SolverError) as error:
        kind, remedy = (
            (TooLargeError, "Use simulate, or count stock in larger units.")
            if isinstance(error, TooLargeError)
            else (SolverError, "Bring the rates and the interest rate closer together.")
        )
        raise kind(
            f"Cannot evaluate {rule!r} at an interest rate of {params.alpha:g}: {error}. {remedy}"
        ) from None
    assert isinstance(settled, Settled), "discounting bounds every figure"
    return settled


def _long_run(params: Params, rule: Policy, most_states: int | None = None) -> Evaluation:
    blank = Evaluation(policy=repr(rule), remarks=rule.remarks(params))
    try:
        settled = settle(params, rule, 0.0, most_states)
    except (TooLargeError, SolverError) as error:
        reason = f"The long-run figures were not computed: {error}. Try simulate."
        return replace(blank, reason=reason)
    if isinstance(settled, Growth):
        return replace(blank, reason=f"No long-run figures exist: {settled.reason}.")

    flows = settled.flows
    breakdown = Breakdown.of(params, flows)
    return replace(
        blank,
        profit_rate=breakdown.profit,
        breakdown=breakdown,
        fill_rate=min(1.0, flows.sold / params.demand_rate),
        disposal_fraction=min(1.0, flows.disposed / (params.return_rate or 1)),
        mean_serviceable=flows.serviceable,
        mean_returns=flows.returns,
        units_bought=flows.bought,
        units_failed=flows.failed,
        units_scrapped=flows.scrapped,
        units_cleared=flows.cleared,
        notes=_notes("the long-run figures", params, settled),
    )


def _notes(subject: str, params: Params, settled: Settled) -> tuple[str, ...]:
    notes = [f"For {subject}, {caveat}." for caveat in settled.caveats]
    if settled.in_packs:
        new, old = (Breakdown.of(params, x).profit for x in (settled.flows, settled.in_packs))
        share = formats.rough(100 * abs(new - old) / (max(abs(new), abs(old)) or 1))
        place = next(i for i, note in enumerate(notes) if "in packs" in note)
        notes[place] += f" Allowing for their size moved the profit by {share}%."
    return tuple(notes)
