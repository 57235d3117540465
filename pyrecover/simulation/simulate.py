"""A policy's figures by simulation, with confidence intervals."""

import warnings
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pyrecover.errors import ConvergenceWarning, InputError
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.params import ParamsLike
from pyrecover.runtime.machine import usable_cores
from pyrecover.simulation.distributions import Distributions, unusual_times
from pyrecover.simulation.experiment import Experiment
from pyrecover.simulation.figures import discounted_profit, doubts_about, growth, long_run_figures
from pyrecover.simulation.history import periods
from pyrecover.simulation.replicate import Progress
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.schedule import Followable, HasSchedule, on_forecast
from pyrecover.simulation.system import OnOrder, System
from pyrecover.simulation.terms import EVENTS
from pyrecover.text import formats, tables
from pyrecover.text.formats import ALL_LABELS, label

_Figure = TypeVar("_Figure")


@dataclass(frozen=True, kw_only=True)
class PolicyFigures(Generic[_Figure]):
    """The figures that both `evaluate` and `simulate` give. Their results describe them."""

    policy: str
    profit: _Figure | None = None
    profit_rate: _Figure | None = None
    fill_rate: _Figure | None = None
    disposal_fraction: _Figure | None = None
    mean_serviceable: _Figure | None = None
    mean_returns: _Figure | None = None
    units_bought: _Figure | None = None
    units_failed: _Figure | None = None
    units_scrapped: _Figure | None = None
    units_cleared: _Figure | None = None


@dataclass(frozen=True, kw_only=True)
class Simulation(PolicyFigures[SampleMean]):
    """The figures of `evaluate`, each as a `SampleMean`. One that does not exist is None.

    Attributes:
        policy: The rule's name.
        profit: Discounted, from `start`.
        profit_rate: Long-run profit per unit of time.
        fill_rate: The share of the units demanded that are sold.
        disposal_fraction: The share of the returned units that are disposed of on arrival.
        mean_serviceable: The long-run mean of x1.
        mean_returns: The long-run mean of x2.
        units_bought: Per unit of time. None if the product has no supplier.
        units_failed: In remanufacturing, per unit of time. None with a yield of 1.
        units_scrapped: Waiting returns given up, per unit of time. None if no run gives up stock.
        units_cleared: The same for serviceable units.
        flows: The units of each kind of event per unit of time, by the names in `SamplePath`.
        reason: Why the long-run figures are None.
        notes: Why a figure is missing or may be off, and what was given but had no effect.
        distributions: The shape of each time, in words.
        events: The number of events in all runs together.
        pack: The most units that one event moved, apart from a batch. It is 1 but at a high volume.

    The others are the arguments of `simulate`, with its defaults filled in.

    Example:
        >>> run = pr.simulate(pr.Params.example(), pr.DisposeAll(), horizon=1000, replications=5)
        >>> run.disposal_fraction.mean, run.units_bought
        (1.0, None)
    """

    flows: dict[str, SampleMean]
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
    pack: int

    def estimates(self) -> dict[str, SampleMean]:
        """The figures that exist, by name."""
        return {name: value for name in ALL_LABELS if (value := getattr(self, name))}

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, ready for JSON."""
        figures = {name: mean.to_dict() for name, mean in self.estimates().items()}
        figures["flows"] = {name: mean.to_dict() for name, mean in self.flows.items()}
        return vars(self) | figures | {"notes": list(self.notes), "start": list(self.start)}

    def summary(self, time_unit: str | None = None) -> str:
        """The table and the notes. `time_unit` names the parameters' unit, such as "week"."""
        horizon, warmup = (f"{float(f'{x:.6g}'):,.12g}" for x in (self.horizon, self.warmup))
        length = f"of {horizon} {periods(time_unit)}" if time_unit else f"to time {horizon}"
        lines = [
            f"Simulation of {self.policy}",
            *table_of_means(self.estimates(), self.confidence, time_unit),
            f"{self.replications:,} runs {length}, with a warm-up of {warmup} and "
            f"seed {self.seed}.",
            *unusual_times(self.distributions, usual="exponential"),
        ]
        return "\n".join(filter(None, [*lines, self.reason, *self.notes]))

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
    start: tuple[int, int] | None = None,
    on_order: OnOrder | None = None,
    forecast: HasSchedule | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Run `policy` in continuous time, `replications` times from the stocks `start`.

    Args:
        params: The product, with any batches, yield, purchase and stages.
        policy: A simple rule, a `Solution`, a function of (x1, x2), or a `Plan`. For a plan,
            the figures other than `profit` are means over its forecast.
        horizon: The end of the long-run figures. By default the runs are lengthened until those
            figures are precise, within about ten million events. The discounted profit also
            counts what comes later.
        replications: The number of runs. By default 200, or fewer if each is long.
        seed: One seed gives one result, and the same random numbers to every rule. None draws one.
        distributions: Maps "demand", "returns", "manufacturing", "remanufacturing" or "lead_time"
            to "exponential", "deterministic", "gamma:CV", "lognormal:CV" or observed times, where
            CV is the standard deviation over the mean. `params` always sets the mean. A time that
            is left out is as the model has it: an exponential for each stage, or a fixed lead time.
        warmup: The time at the start of each run that the long-run figures leave out. By default,
            a fifth of the run.
        start: The serviceable and the returned stock at time 0. By default none, or a plan's own.
        on_order: The open orders at time 0, as a list of (due time, units), or as units that are
            due after half a lead time. By default none, or a plan's own.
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
    followed = policy if forecast is None else on_forecast(policy, forecast)
    system = System(params, followed, distributions, start, on_order, seed)
    confidence = finite_number("confidence", confidence)
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}. Give a share between 0 and 1, like 0.95.")
    threads = usable_cores() if threads is None else whole_number("threads", threads, minimum=1)
    reason = None if system.schedule.changes else growth(system.params, system.policies[0])
    experiment = Experiment(system, horizon, warmup, replications)
    runs = experiment.run(threads, progress, has_long_run=reason is None)

    profit, notes = discounted_profit(system, runs, confidence)
    figures, flows, doubts = {}, {}, []
    if reason is None:
        figures, rates = long_run_figures(system.busiest, runs, confidence), runs.rates(0, 2)
        for name in "mean_serviceable", "mean_returns":  # Each may be wrong by up to two packs.
            figures[name] = figures[name].widened(2 * (system.pack - 1))
        flows = {name: SampleMean.of(rates[name], confidence) for name in EVENTS}
        doubts = [] if system.schedule.horizon else doubts_about(system.products[-1], runs)
    for doubt in doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return Simulation(
        policy=system.name,
        profit=profit,
        **figures,
        flows=flows,
        reason=reason,
        notes=(*notes, *doubts, *system.remarks(runs.reached)),
        horizon=experiment.horizon,
        warmup=experiment.warmup,
        replications=experiment.replications,
        seed=system.seed,
        start=system.start,
        confidence=confidence,
        distributions={name: str(times) for name, times in system.distributions.items()},
        events=runs.events,
        pack=system.pack,
    )
