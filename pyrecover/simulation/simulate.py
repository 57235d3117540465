"""A rule's figures by simulation, for times that need not be exponential."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyrecover.errors import ConvergenceWarning, InputError, TruncationWarning
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.planning.result import Plan
from pyrecover.runtime.machine import usable_cores
from pyrecover.simulation.distributions import Distributions
from pyrecover.simulation.history import periods
from pyrecover.simulation.lengths import Lengths, choose_lengths
from pyrecover.simulation.replicate import Runs, replicate
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.schedule import Followable, on_forecast
from pyrecover.simulation.system import OWN_START, System, require_progress
from pyrecover.text import formats, tables
from pyrecover.text.formats import ALL_LABELS, label

# A stock counts as unsettled if it moves by this share between the halves of a run, this surely.
_TREND_SHARE, _TREND_CONFIDENCE = 0.1, 0.99999
# With fewer orders or parcels than this in all runs, the means are too far from normal.
_FEWEST_ARRIVALS = 100
_MOST_THREADS = 256


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The figures of `evaluate`, each as a `SampleMean`. One that does not exist is None.

    Attributes:
        policy: The rule's name.
        profit: Discounted, from `start`.
        profit_rate: Long-run profit per unit of time.
        fill_rate: The share of the units demanded that are sold.
        disposal_fraction: The share of the returned units that are disposed of on arrival.
        mean_serviceable: The long-run mean of x1.
        mean_returns: The long-run mean of x2.
        units_bought: Per unit of time. None without a `purchase_lot`.
        units_failed: In remanufacturing, per unit of time. None with a yield of 1.
        units_scrapped: Waiting returns given up, per unit of time. None if no run gives up stock.
        units_cleared: The same for serviceable units.
        reason: Why the long-run figures are None.
        notes: Why a figure is missing or may be off, and what was given but had no effect.
        distributions: The shape of each time, in words.
        events: The number of events in all runs together.

    The others are the arguments of `simulate`, with its defaults filled in.

    Example:
        >>> run = pr.simulate(pr.Params.example(), pr.DisposeAll(), horizon=1000, replications=5)
        >>> run.disposal_fraction.mean, run.units_bought
        (1.0, None)
    """

    policy: str
    profit: SampleMean | None = None
    profit_rate: SampleMean | None = None
    fill_rate: SampleMean | None = None
    disposal_fraction: SampleMean | None = None
    mean_serviceable: SampleMean | None = None
    mean_returns: SampleMean | None = None
    units_bought: SampleMean | None = None
    units_failed: SampleMean | None = None
    units_scrapped: SampleMean | None = None
    units_cleared: SampleMean | None = None
    reason: str | None
    notes: tuple[str, ...]
    horizon: float
    warmup: float
    replications: int
    seed: int
    start: tuple[int, int]
    confidence: float
    distributions: dict[str, str]
    events: int

    def estimates(self) -> dict[str, SampleMean]:
        """The figures that exist, by name."""
        return {name: value for name in ALL_LABELS if (value := getattr(self, name))}

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, ready for JSON."""
        figures = {name: mean.to_dict() for name, mean in self.estimates().items()}
        return vars(self) | figures | {"notes": list(self.notes), "start": list(self.start)}

    def summary(self, time_unit: str | None = None) -> str:
        """The table and the notes. `time_unit` names the parameters' unit, such as "week"."""
        times = [
            f"{process.replace('_', ' ')} {shape}"
            for process, shape in self.distributions.items()
            if shape != "exponential"
        ]
        horizon, warmup = (f"{float(f'{x:.6g}'):,.12g}" for x in (self.horizon, self.warmup))
        length = f"of {horizon} {periods(time_unit)}" if time_unit else f"to time {horizon}"
        return "\n".join(
            [
                f"Simulation of {self.policy}",
                *table_of_means(self.estimates(), self.confidence, time_unit),
                f"{self.replications:,} runs {length}, with a warm-up of {warmup} and "
                f"seed {self.seed}.",
                *([f"Times: {', '.join(times)}."] if times else []),
                *(remark for remark in (self.reason, *self.notes) if remark),
            ]
        )

    def __str__(self) -> str:
        return self.summary()


def table_of_means(
    means: dict[str, SampleMean], confidence: float, time_unit: str | None = None
) -> list[str]:
    rows = [
        (label(name, time_unit), *(formats.figure(name, x) for x in (m.mean, m.margin)))
        for name, m in means.items()
    ]
    return tables.plain([("", "Mean", f"± ({100 * confidence:g}%)"), *rows]) if rows else []


def simulate(
    params: ParamsLike,
    policy: Followable,
    *,
    horizon: float | None = None,
    replications: int | None = None,
    seed: int | None = 0,
    distributions: Distributions | None = None,
    warmup: float | None = None,
    start: tuple[int, int] = OWN_START,
    forecast: Plan | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Simulation:
    """Run `policy` in continuous time, `replications` times from the stocks `start`.

    Args:
        params: The product, with any batches, yield, purchase and stages.
        policy: A simple rule, a `Solution`, a function of (x1, x2), or a `Plan`. For a plan,
            the figures other than `profit` are means over its forecast.
        horizon: The end of each run. By default, long enough for the stocks to settle many times.
            The discounted profit is summed until discounting leaves nothing, also past this.
        replications: The number of runs. 20 to 200 by default.
        seed: One seed gives one result, and the same random numbers to every rule. None draws one.
        distributions: Maps "demand", "returns", "manufacturing", "remanufacturing" or "lead_time"
            to "exponential", "deterministic", "gamma:CV", "lognormal:CV" or observed times, where
            CV is the standard deviation over the mean. `params` always sets the mean. A time that
            is left out is "erlang", as the model assumes: one exponential for each stage.
        warmup: The time at the start of each run that the long-run figures leave out.
        start: The serviceable and the returned stock at time 0. By default none, or a plan's own.
        forecast: A plan, whose stocks, periods and ending the rule then meets. With one seed, it
            meets the same orders as that plan does.
        confidence: The level of the intervals.
        threads: All usable cores by default. They change no result.
        progress: Called with the share that is done.

    Returns:
        Each figure with its interval. Doubts about them are in `notes`, and are also warned of.

    Raises:
        InputError: If an argument is not legal, or the runs would take more than 1e11 events.

    Example:
        >>> steady = {"manufacturing": "deterministic"}
        >>> run = pr.simulate(pr.Params.example(), pr.TotalCap(12), distributions=steady)
        >>> round(run.fill_rate.mean, 2)
        0.95
    """
    if forecast is not None:
        policy = on_forecast(policy, as_params(params), forecast)
    system = System(params, policy, distributions, start, seed)
    confidence = finite_number("confidence", confidence)
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}. Give a share between 0 and 1, like 0.95.")
    threads = usable_cores() if threads is None else whole_number("threads", threads, minimum=1)
    require_progress(progress)
    lengths = choose_lengths(system, horizon, warmup, replications)
    runs = replicate(system, lengths, min(threads, _MOST_THREADS), progress)

    figures: dict[str, Any] = {}
    doubts = []
    if lengths.discount_until:
        figures["profit"] = SampleMean.of(runs.discounted_profit, confidence)
    if lengths.reason is None:
        figures |= _long_run(system.busiest, lengths, runs, confidence)
        doubts = [] if system.schedule.horizon else _doubts(system.products[-1], runs)
    for doubt in doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    guesses = system.guesses(runs.furthest)
    for guess in guesses:
        warnings.warn(guess, TruncationWarning, stacklevel=2)
    return Simulation(
        policy=system.schedule.name,
        **figures,
        reason=lengths.reason,
        notes=(*lengths.notes, *doubts, *guesses, *system.remarks()),
        horizon=lengths.horizon,
        warmup=lengths.warmup,
        replications=lengths.replications,
        seed=system.seed,
        start=system.start,
        confidence=confidence,
        distributions={name: str(times) for name, times in system.distributions.items()},
        events=runs.events,
    )


def _long_run(p: Params, lengths: Lengths, runs: Runs, confidence: float) -> dict[str, SampleMean]:
    rate = {
        name: x.sum(axis=0) / (lengths.horizon - lengths.warmup) for name, x in runs.halves.items()
    }
    figures = {
        "profit_rate": SampleMean.of(rate["profit"], confidence),
        "mean_serviceable": SampleMean.of(rate["serviceable"], confidence),
        "mean_returns": SampleMean.of(rate["returns"], confidence),
    }
    if p.purchase_lot:
        figures["units_bought"] = SampleMean.of(rate["bought"], confidence)
    if p.remanufacturing_yield < 1:
        figures["units_failed"] = SampleMean.of(rate["failed"], confidence)
    if rate["scrapped"].any() or rate["cleared"].any():
        figures["units_scrapped"] = SampleMean.of(rate["scrapped"], confidence)
        figures["units_cleared"] = SampleMean.of(rate["cleared"], confidence)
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
    for single, batched, rate, batch, events in (
        ("demands", "orders", params.demand_rate, params.demand_batch, ("sold", "lost")),
        ("returns", "parcels", params.return_rate, params.return_batch, ("accepted", "disposed")),
    ):
        seen = sum(runs.halves[event].sum() for event in events) / batch
        if rate and seen < _FEWEST_ARRIVALS:
            arrivals = f"{seen:.0f} {single}" if batch == 1 else f"about {seen:.0f} {batched}"
            doubts.append(
                f"The runs met only {arrivals}, too few to trust the intervals. "
                "Give a longer horizon."
            )
    return doubts
