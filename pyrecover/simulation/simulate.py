"""A rule's figures by simulation, for times that need not be exponential."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyrecover.errors import ConvergenceWarning, InputError
from pyrecover.evaluation.policies import PolicyLike
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import Params, ParamsLike
from pyrecover.runtime.machine import usable_cores
from pyrecover.simulation.distributions import Distributions
from pyrecover.simulation.plan import Plan, make_plan
from pyrecover.simulation.replicate import Runs, replicate
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.system import System
from pyrecover.text import formats, tables

# A stock counts as unsettled if it moves by this share between the halves of a run, this surely.
_TREND_SHARE, _TREND_CONFIDENCE = 0.1, 0.99999
_MOST_THREADS = 256


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The figures of `evaluate`, as estimates. One that does not exist is None."""

    policy: str
    #: Discounted, from `start`.
    profit: SampleMean | None = None
    profit_rate: SampleMean | None = None
    fill_rate: SampleMean | None = None
    disposal_fraction: SampleMean | None = None
    mean_serviceable: SampleMean | None = None
    mean_returns: SampleMean | None = None
    #: Why the long-run figures are None.
    reason: str | None
    #: Why a figure is missing or may be off.
    notes: tuple[str, ...]
    horizon: float
    warmup: float
    replications: int
    seed: int
    start: tuple[int, int]
    confidence: float
    distributions: dict[str, str]
    #: The number of events in all runs together.
    events: int

    def estimates(self) -> dict[str, SampleMean]:
        """The figures that exist, by name."""
        return {name: value for name in formats.LABELS if (value := getattr(self, name))}

    def to_dict(self) -> dict[str, Any]:
        figures = {name: estimate.to_dict() for name, estimate in self.estimates().items()}
        return vars(self) | figures | {"notes": list(self.notes), "start": list(self.start)}

    def __str__(self) -> str:
        times = [f"{name} {d}" for name, d in self.distributions.items() if d != "exponential"]
        return "\n".join(
            [
                f"Simulation of {self.policy}",
                *estimate_table(self.estimates(), self.confidence),
                f"{self.replications:,} runs to time {self.horizon:,.12g}, with a warm-up of "
                f"{self.warmup:,.12g} and seed {self.seed}.",
                *([f"Times: {', '.join(times)}."] if times else []),
                *(remark for remark in (self.reason, *self.notes) if remark),
            ]
        )


def estimate_table(estimates: dict[str, SampleMean], confidence: float) -> list[str]:
    rows = [
        (formats.LABELS[name], formats.figure(name, e.mean), formats.figure(name, e.margin))
        for name, e in estimates.items()
    ]
    return tables.plain([("", "Mean", f"± ({100 * confidence:g}%)"), *rows]) if rows else []


def simulate(
    params: ParamsLike,
    policy: PolicyLike,
    *,
    horizon: float | None = None,
    replications: int | None = None,
    seed: int | None = 0,
    distributions: Distributions | None = None,
    warmup: float | None = None,
    start: tuple[int, int] = (0, 0),
    confidence: float = 0.95,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Simulation:
    """Run `policy` in continuous time, `replications` times from the stocks `start`.

    The long-run figures are measured from `warmup` to `horizon`. The discounted profit is summed
    from time 0 until discounting leaves nothing, also if that is past the horizon.

    `distributions` maps "demand", "returns", "manufacturing" or "remanufacturing" to
    "exponential", "deterministic", "gamma:CV", "lognormal:CV" or a list of observed times, where
    CV is the standard deviation over the mean. The rate in `params` always sets the mean.

    One `seed` gives one result for any number of `threads`, and the same random times to every
    policy. None draws a new seed. `progress` is called with the share that is done.
    """
    system = System(params, policy, distributions, start, seed)
    confidence = finite_number("confidence", confidence)
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}. Give a share between 0 and 1, like 0.95.")
    threads = usable_cores() if threads is None else whole_number("threads", threads, minimum=1)
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function of the share that is done.")
    plan = make_plan(system, horizon, warmup, replications)
    runs = replicate(system, plan, min(threads, _MOST_THREADS), progress)

    figures: dict[str, Any] = {}
    doubts = []
    if plan.discount_until:
        figures["profit"] = SampleMean.of(runs.discounted_profit, confidence)
    if plan.reason is None:
        figures |= _long_run(system.params, plan, runs, confidence)
        doubts = _doubts(system.params, runs)
    for doubt in doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return Simulation(
        policy=repr(system.policy),
        **figures,
        reason=plan.reason,
        notes=(*plan.notes, *doubts),
        horizon=plan.horizon,
        warmup=plan.warmup,
        replications=plan.replications,
        seed=system.seed,
        start=system.start,
        confidence=confidence,
        distributions={name: str(times) for name, times in system.distributions.items()},
        events=runs.events,
    )


def _long_run(p: Params, plan: Plan, runs: Runs, confidence: float) -> dict[str, SampleMean]:
    rate = {name: x.sum(axis=0) / (plan.horizon - plan.warmup) for name, x in runs.halves.items()}
    profit = (
        p.price * rate["sold"]
        + p.salvage_value * rate["disposed"]
        - p.manufacturing_cost * rate["manufactured"]
        - p.remanufacturing_cost * rate["remanufactured"]
        - p.serviceable_holding_cost * rate["serviceable"]
        - p.return_holding_cost * rate["returns"]
    )
    figures = {
        "profit_rate": SampleMean.of(profit, confidence),
        "mean_serviceable": SampleMean.of(rate["serviceable"], confidence),
        "mean_returns": SampleMean.of(rate["returns"], confidence),
    }
    demands, returns = rate["sold"] + rate["lost"], rate["accepted"] + rate["disposed"]
    if demands.any():
        figures["fill_rate"] = SampleMean.of_ratio(rate["sold"], demands, confidence)
    if returns.any():
        figures["disposal_fraction"] = SampleMean.of_ratio(rate["disposed"], returns, confidence)
    elif p.return_rate == 0:
        figures["disposal_fraction"] = SampleMean.of(returns, confidence)
    return figures


def _doubts(params: Params, runs: Runs) -> list[str]:
    """What the runs themselves show of a horizon that is too short."""
    doubts = []
    for name, stock in (("serviceable", "Serviceable"), ("returns", "Returned")):
        early, late = runs.halves[name]
        trend = SampleMean.of(late - early, _TREND_CONFIDENCE)
        if abs(trend.mean) > max(trend.margin, _TREND_SHARE * (early + late).mean() / 2):
            doubts.append(
                f"{stock} stock was still {'rising' if trend.mean > 0 else 'falling'}, so the "
                "long-run figures depend on the horizon. Give a longer horizon and warm-up."
            )
    for arrivals, rate, events in (
        ("demands", params.demand_rate, ("sold", "lost")),
        ("returns", params.return_rate, ("accepted", "disposed")),
    ):
        seen = sum(runs.halves[event].sum() for event in events)
        if rate and seen < 100:
            doubts.append(
                f"The runs met only {seen:.0f} {arrivals}, too few to trust the intervals. "
                "Give a longer horizon."
            )
    return doubts
