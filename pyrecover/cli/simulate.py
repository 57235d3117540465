"""`pyrecover simulate`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.cli.flags import DEFAULT_PROBLEM, NUMBER, ProblemFlags
from pyrecover.cli.input_flags import NO_PARAMS, Inputs, ParamFlags
from pyrecover.cli.output import DONE, print_json, progress_bar, tell
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.errors import InputError
from pyrecover.files.readers.figures import read_figure
from pyrecover.files.writers import require_outputs
from pyrecover.plots.canvas import FORMATS, save
from pyrecover.plots.sample_path import plot_sample_path
from pyrecover.simulation.distributions import PROCESSES, DistributionLike
from pyrecover.simulation.path import sample_path
from pyrecover.simulation.simulate import simulate as simulate_rule
from pyrecover.simulation.simulate import table_of_means

_TIMES = Group(
    "Times",
    help="Each is exponential, deterministic, gamma:CV, lognormal:CV or a file of observed times, "
    "one a line. CV is the standard deviation over the mean. The parameters always set the mean. "
    "By default a time is as the model has it.",
    sort_key=3,
)


@Parameter(name="*", group=_TIMES)
@dataclass(kw_only=True)
class TimeFlags:
    demand_times: str | None = None
    """Times between customers' orders."""
    return_times: str | None = None
    """Times between returns, or parcels of them."""
    manufacturing_times: str | None = None
    """Times to make one unit."""
    remanufacturing_times: str | None = None
    """Times to remanufacture one unit."""
    lead_times: str | None = None
    """Times from an outside order to its delivery."""

    def distributions(self) -> dict[str, DistributionLike]:
        given = zip(PROCESSES, vars(self).values(), strict=True)
        return {process: _distribution(text) for process, text in given if text is not None}


@Parameter(name="*", group=Group("Runs", sort_key=4), allow_leading_hyphen=True)
@dataclass(kw_only=True)
class SimulationFlags:
    horizon: str | None = None
    """The length of each run, as in 500 or "10 years". By default, enough for precise figures."""
    warmup: str | None = None
    """The time at the start of each run that the long-run figures leave out."""
    replications: Annotated[int | None, NUMBER] = None
    """The number of runs. By default 200, or fewer if each is long."""
    seed: Annotated[int, NUMBER] = 0
    """One seed gives one result, and the same random times to every rule."""
    start: str = "0,0"
    """The serviceable and the returned stock at time 0."""
    confidence: Annotated[float, NUMBER] = 0.95
    """The level of the intervals."""
    threads: Annotated[int | None, NUMBER] = None
    """Threads to use. All usable cores by default."""

    def options(self, inputs: Inputs) -> dict[str, Any]:
        options: dict[str, Any] = vars(self) | {"start": parse_start(self.start)}
        for name in "horizon", "warmup":
            if options[name] is not None:
                options[name] = _length_of_time(name, options[name], inputs)
        return options


_AS_MODELLED, _DEFAULT_RUNS = TimeFlags(), SimulationFlags()


def simulate(
    file: Path | None = None,
    /,
    *,
    policy: str = "optimal",
    against: str | None = None,
    product: ParamFlags = NO_PARAMS,
    problem: ProblemFlags = DEFAULT_PROBLEM,
    times: TimeFlags = _AS_MODELLED,
    runs: SimulationFlags = _DEFAULT_RUNS,
    plot: Path | None = None,
    json: bool = False,
) -> int:
    """Simulate a rule, with times that need not be exponential.

    Example: pyrecover simulate --example --policy total-cap:12 --manufacturing-times gamma:0.5

    Parameters
    ----------
    file
        A TOML or JSON file of parameters, or a table with --sku.
    policy
        optimal, accept-all, dispose-all, return-cap:K, total-cap:K, base-stock:LEVEL,CAP or
        reorder-point:POINT,CAP.
    against
        A second rule, to run on the same random times and subtract.
    plot
        Draw the beginning of the first run, to a PNG, SVG or PDF file.
    json
        Print one JSON object.
    """
    require_outputs([plot], [file, *vars(times).values()], FORMATS)
    inputs = product.inputs(file, problem)
    params, unit = inputs.params, inputs.time_unit
    options = runs.options(inputs)
    options["distributions"] = times.distributions()
    rule = parse_policy(policy, params, problem)
    rival = parse_policy(against, params, problem) if against else None

    with progress_bar("Simulating") as progress:
        first = simulate_rule(params, rule, progress=progress, **options)
        texts, data = [first.summary(unit)], first.to_dict()
        if rival is not None:
            options |= {"horizon": first.horizon, "replications": first.replications}
            second = simulate_rule(params, rival, progress=progress, **options)
            theirs = second.estimates()
            gains = {
                name: x - theirs[name] for name, x in first.estimates().items() if name in theirs
            }
            table = table_of_means(gains, first.confidence, unit)
            texts += (
                second.summary(unit),
                "\n".join(["The first less the second, run by run", *table]),
            )
            data["against"] = second.to_dict()
            data["difference"] = {name: gain.to_dict() for name, gain in gains.items()}
    if plot:
        shared = {name: options[name] for name in ("seed", "distributions", "start")}
        path = sample_path(params, rule, **shared)
        tell(f"Saved {save(plot_sample_path(path, name=inputs.name, time_unit=unit), plot)}")
    if json:
        print_json(data | {"time_unit": unit} if unit else data)
    else:
        print("\n".join(filter(None, [inputs.name, "\n\n".join(texts)])))
    return DONE


def parse_start(text: str) -> tuple[int, int]:
    stocks = re.fullmatch(r"\(?\s*(-?\d{1,30})\s*[, ]\s*(-?\d{1,30})\s*\)?", text)
    if not stocks:
        raise InputError(f"start is {text!r}. Give two whole numbers, as in 5,0.")
    return int(stocks[1]), int(stocks[2])


def _distribution(text: str) -> DistributionLike:
    """A word, with or without a number, names a distribution unless a file is so named."""
    if re.fullmatch(r"[A-Za-z]+|[A-Za-z]{2,}:[^/\\]*", text.strip()) and not Path(text).is_file():
        return text
    from pyrecover.files.readers.times import read_times

    return read_times(text)[0]


def _length_of_time(name: str, text: str, inputs: Inputs) -> float:
    """It is read as a lead time is, and converted to the product's unit."""
    try:
        return read_figure("lead_time", text).in_unit(
            "lead_time", inputs.time_unit, inputs.calendar
        )
    except InputError as error:
        message = error.message
        raise InputError(message.text.replace("lead_time", name), option=message.option) from None
