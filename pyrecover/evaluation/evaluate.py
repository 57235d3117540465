"""What one policy earns."""

import json
import warnings
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pyrecover.errors import SolverError, TooLargeError, TruncationWarning
from pyrecover.evaluation.flows import Breakdown, Flows
from pyrecover.evaluation.unbounded import EXACT, ROUGH, THOROUGH, Effort, outcome_of
from pyrecover.model.events import BOUGHT, CLEARED, LOST, ORDERS
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.problem import Box
from pyrecover.policies import PolicyLike, as_policy
from pyrecover.simulation.simulate import PolicyFigures, simulate
from pyrecover.text import formats, tables

_SIMULATED = "A figure with a ± is simulated, and the ± gives its 95% confidence interval."
# These are printed only if they are not zero.
_PLANT_ACCOUNTS = tuple(flow.account for flow in (BOUGHT, ORDERS, LOST, CLEARED))


@dataclass(frozen=True, kw_only=True)
class Evaluation(PolicyFigures[float]):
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
        intervals: For figures that are simulated, the 95% confidence interval of each, by name.
        reason: Why the long-run figures are None.
        notes: Why a figure may not be exact. Empty if all are.
        remarks: What else a reader should know, such as that the rule never orders.

    Example:
        >>> result = pr.evaluate(pr.Params.example(), pr.AcceptAll())
        >>> result.profit_rate, result.reason[:52]
        (None, 'No long-run figures exist: stock grows without limit')
    """

    breakdown: Breakdown | None = None
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    reason: str | None = None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Every figure, ready for JSON."""
        return dict(json.loads(json.dumps(asdict(self))))

    def rows(self, time_unit: str | None = None) -> dict[str, tuple[str, str, str]]:
        """By name, each figure that is worth printing: its label, its value and any margin."""
        rows = {}
        for name in formats.ALL_LABELS:
            value = getattr(self, name)
            if value is not None and (value or name in formats.LABELS):
                low, high = self.intervals.get(name, (0, 0))
                margin = f"± {formats.figure(name, (high - low) / 2)}" if high > low else ""
                rows[name] = formats.label(name, time_unit), formats.figure(name, value), margin
        return rows

    def __str__(self) -> str:
        rows = []
        for name, row in self.rows().items():
            rows.append(row)
            if name == "profit_rate" and self.breakdown:
                rows += [
                    (f"  {account.replace('_', ' ')}", formats.number(amount), "")
                    for account, amount in vars(self.breakdown).items()
                    if amount or account not in _PLANT_ACCOUNTS
                ]
        remarks = filter(None, (self.reason, *self.notes, *self.remarks))
        return "\n".join([f"Figures for {self.policy}", *tables.plain(rows), *remarks])


def evaluate(params: ParamsLike, policy: PolicyLike, *, thorough: bool = False) -> Evaluation:
    """The exact profit, service and stocks of a rule, with no limit on either stock.

    With a fixed lead time there is no exact answer, so the figures are simulated, and have
    `intervals`. So are those of a rule that needs too many states. These, and any others that
    could not be made exact, come with a note and a `TruncationWarning`.

    Args:
        params: The product. It may differ from the one that a solution was found for.
        policy: A simple rule such as `TotalCap(12)`, a `Solution`, or a function of (x1, x2) that
            returns True to accept, or (accept, manufacture, remanufacture). With a
            supplier, a function must add whether to order, as a fourth item.
        thorough: Whether to spend about eight times the work before a large product is
            simulated instead.

    Returns:
        The discounted profit if `params` has interest, and the long-run figures if they exist.

    Raises:
        InputError: If `policy` is not a rule, or orders where there is no supplier.
        TooLargeError: If the discounted profit can be neither computed nor simulated.
        SolverError: If it cannot be computed in floating point.

    Example:
        >>> result = pr.evaluate(pr.Params.example(), pr.TotalCap(12))
        >>> round(result.profit, 2), round(result.fill_rate, 4)
        (1991.37, 0.9294)
    """
    params = as_params(params)
    effort = THOROUGH if thorough else EXACT
    result, box = _long_run(params, policy, effort)
    if params.is_discounted and not params.has_fixed_lead_time:
        result = _with_discounted_profit(result, params, policy, effort, box)
    for note in result.notes:
        warnings.warn(TruncationWarning(note), stacklevel=2)
    return result


def long_run(params: Params, policy: PolicyLike, *, rough: bool = False) -> Evaluation:
    """`evaluate` without the discounted profit, and with its notes but no warnings.

    `rough` figures aim for four digits, and turn to simulation sooner.
    """
    return _long_run(params, policy, ROUGH if rough else EXACT)[0]


def _long_run(params: Params, policy: PolicyLike, effort: Effort) -> tuple[Evaluation, Box | None]:
    """The long-run figures, and a box that holds the stocks, if there is one."""
    if params.has_fixed_lead_time:
        return _simulated(params, policy), None
    rule = as_policy(policy, params)
    blank = Evaluation(policy=repr(rule), remarks=rule.remarks(params))
    try:
        outcome = outcome_of(params, policy, 0.0, effort)
    except TooLargeError as error:
        return _simulated(params, policy, f"The long-run figures are simulated: {error}."), None
    except SolverError as error:
        return replace(blank, reason=f"The long-run figures were not computed: {error}."), None
    if outcome.gain is None:
        reason = f"No long-run figures exist: {'; '.join(outcome.caveats)}."
        return replace(blank, reason=reason), None
    notes = tuple(f"For the long-run figures, {caveat}." for caveat in outcome.caveats)
    return replace(blank, **_figures(params, outcome.flows), notes=notes), outcome.box


def _with_discounted_profit(
    result: Evaluation, params: Params, policy: PolicyLike, effort: Effort, box: Box | None
) -> Evaluation:
    intervals = {name: ends for name, ends in result.intervals.items() if name != "profit"}
    if result.intervals:  # The long run had too many states, so little is spent on trying again.
        effort = effort._replace(work=effort.work / 10)
    try:
        outcome = outcome_of(params, policy, params.alpha, effort, box)
    except TooLargeError as error:
        run = result if result.intervals else _simulated(params, policy)
        if run.profit is None:
            raise TooLargeError(f"Cannot evaluate {result.policy}: {error}.") from None
        profit, notes = run.profit, [f"The discounted profit is simulated: {error}."]
        intervals["profit"] = run.intervals["profit"]
    except SolverError as error:
        raise SolverError(f"Cannot evaluate {result.policy}: {error}.") from None
    else:
        profit = (outcome.gain or 0.0) / params.alpha
        notes = [f"For the discounted profit, {caveat}." for caveat in outcome.caveats]
    return replace(result, profit=profit, intervals=intervals, notes=(*notes, *result.notes))


def _figures(params: Params, flows: Flows) -> dict[str, Any]:
    breakdown = Breakdown.of(params, flows)
    return {
        "profit_rate": breakdown.profit,
        "breakdown": breakdown,
        "fill_rate": min(1.0, flows["sold"] / params.demand_rate),
        "disposal_fraction": min(1.0, flows["disposed"] / (params.return_rate or 1)),
        **{f"mean_{name}": flows[name] for name in ("serviceable", "returns")},
        **{f"units_{name}": flows[name] for name in ("bought", "failed", "scrapped", "cleared")},
    }


def _simulated(params: Params, policy: PolicyLike, *notes: str) -> Evaluation:
    with warnings.catch_warnings(action="ignore"):  # The notes repeat them.
        run = simulate(params, policy)
    figures: dict[str, Any] = {}
    if run.mean_serviceable and run.mean_returns:
        rates = {name: estimate.mean for name, estimate in run.flows.items()}
        rates |= {
            "orders": rates["ordered"],
            "remanufactured": rates["remanufactured"] + rates["failed"],
            "serviceable": run.mean_serviceable.mean,
            "returns": run.mean_returns.mean,
        }
        figures = _figures(params, rates)
    estimates = run.estimates()
    figures |= {name: estimate.mean for name, estimate in estimates.items()}
    return Evaluation(
        policy=run.policy,
        **figures,
        intervals={name: estimate.interval for name, estimate in estimates.items()},
        reason=run.reason,
        notes=notes,
        remarks=(_SIMULATED, *map(str, run.notes)),
    )
