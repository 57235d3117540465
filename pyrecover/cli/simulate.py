"""`pyrecover simulate`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.cli.flags import DEFAULT_PROBLEM, NO_PARAMS, ParamFlags, ProblemFlags
from pyrecover.cli.output import DONE, print_json, progress_bar, tell
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.errors import InputError
from pyrecover.files.observations import read_observations
from pyrecover.plots.canvas import picture_path, save
from pyrecover.plots.sample_path import plot_sample_path
from pyrecover.simulation.distributions import PROCESSES, DistributionLike
from pyrecover.simulation.path import sample_path
from pyrecover.simulation.simulate import Simulation, table_of_means
from pyrecover.simulation.simulate import simulate as simulate_rule

_TIMES = Group(
    "Times",
    help="Each is exponential, deterministic, gamma:CV, lognormal:CV or a file of observed times, "
    "one a line. CV is the standard deviation over the mean. The rate always sets the mean.",
    sort_key=3,
)


@Parameter(name="*", group=_TIMES)
@dataclass(kw_only=True)
class TimeFlags:
    demand_times: str = "exponential"
    """Times between demands."""
    return_times: str = "exponential"
    """Times between returns."""
    manufacturing_times: str = "exponential"
    """Times to make one unit."""
    remanufacturing_times: str = "exponential"
    """Times to remanufacture one unit."""

    def distributions(self) -> dict[str, DistributionLike]:
        return dict(
            zip(PROCESSES[:4], map(_name_or_observations, vars(self).values()), strict=True)
        )


@Parameter(name="*", group=Group("Runs", sort_key=4))
@dataclass(kw_only=True)
class RunFlags:
    horizon: float | None = None
    """The length of each run. By default, long enough for the stocks to settle many times."""
    warmup: float | None = None
    """The time at the start of each run that the long-run figures leave out."""
    replications: int | None = None
    """The number of runs. 20 to 200 by default."""
    seed: int = 0
    """One seed gives one result, and the same random times to every rule."""
    start: Annotated[str, Parameter(allow_leading_hyphen=True)] = "0,0"
    """The serviceable and the returned stock at time 0."""
    confidence: float = 0.95
    """The level of the intervals."""
    threads: int | None = None
    """Threads to use. All usable cores by default."""

    def options(self) -> dict[str, Any]:
        stocks = re.fullmatch(r"\(?\s*(-?\d{1,30})\s*[, ]\s*(-?\d{1,30})\s*\)?", self.start)
        if not stocks:
            raise InputError(f"start is {self.start!r}. Give two whole numbers, as in 5,0.")
        return vars(self) | {"start": (int(stocks[1]), int(stocks[2]))}


_EXPONENTIAL, _DEFAULT_RUNS = TimeFlags(), RunFlags()


def simulate(
    file: Path | None = None,
    /,
    *,
    policy: str = "optimal",
    against: str | None = None,
    product: ParamFlags = NO_PARAMS,
    problem: ProblemFlags = DEFAULT_PROBLEM,
    times: TimeFlags = _EXPONENTIAL,
    runs: RunFlags = _DEFAULT_RUNS,
    plot: Path | None = None,
    json: bool = False,
) -> int:
    """Simulate a rule, with times that need not be exponential.

    Parameters
    ----------
    file
        A TOML or JSON file of parameters.
    policy
        optimal, accept-all, dispose-all, return-cap:K, total-cap:K or base-stock:LEVEL,CAP.
    against
        A second rule, to run on the same random times and subtract.
    plot
        Draw the beginning of the first run, to a PNG, SVG or PDF file.
    json
        Print one JSON object.
    """
    picture = picture_path(plot) if plot else None
    params = product.params(file)
    options = runs.options()
    options["distributions"] = times.distributions()
    rule = parse_policy(policy, params, problem)
    rival = parse_policy(against, params, problem) if against else None

    with progress_bar("Simulating") as progress:
        result = simulate_rule(params, rule, progress=progress, **options)
    text, data = str(result), result.to_dict()
    if rival is not None:
        options.update(horizon=result.horizon, warmup=result.warmup)
        with progress_bar("Simulating the second rule") as progress:
            other = simulate_rule(params, rival, progress=progress, **options)
        text, data = _with_difference(result, other)

    if picture:
        shared = {name: options[name] for name in ("seed", "distributions", "start")}
        save(plot_sample_path(sample_path(params, rule, **shared)), picture)
        tell(f"Saved {picture}")
    if json:
        print_json(data)
    else:
        print(text)
    return DONE


def _with_difference(first: Simulation, second: Simulation) -> tuple[str, dict[str, Any]]:
    theirs = second.estimates()
    gains = {name: x - theirs[name] for name, x in first.estimates().items() if name in theirs}
    table = ["The first less the second, run by run", *table_of_means(gains, first.confidence)]
    difference = {name: gain.to_dict() for name, gain in gains.items()}
    return (
        "\n\n".join([str(first), str(second), "\n".join(table)]),
        first.to_dict() | {"against": second.to_dict(), "difference": difference},
    )


def _name_or_observations(text: str) -> DistributionLike:
    """A word, with or without a number, names a distribution unless a file is so named."""
    is_name = re.fullmatch(r"[A-Za-z]+|[A-Za-z]{2,}[:(][^/\\]*", text.strip())
    return text if is_name and not Path(text).is_file() else read_observations(text)
