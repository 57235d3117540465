"""`pyrecover simulate`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Group, Parameter

from pyrecover.cli.flags import DEFAULT_PROBLEM, NO_PARAMS, ParamFlags, ProblemFlags
from pyrecover.cli.output import DONE, print_json, progress_bar, tell
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.errors import InputError
from pyrecover.files.figures import split_figure
from pyrecover.files.inputs import Inputs, flag_of
from pyrecover.files.numerals import Notation
from pyrecover.files.observations import read_observations
from pyrecover.files.stated_units import StatedUnit
from pyrecover.files.writers.atomic import require_outputs
from pyrecover.plots.canvas import picture_path, save
from pyrecover.plots.sample_path import plot_sample_path
from pyrecover.simulation.distributions import PROCESSES, DistributionLike
from pyrecover.simulation.path import sample_path
from pyrecover.simulation.simulate import Simulation, table_of_means
from pyrecover.simulation.simulate import simulate as simulate_rule

_TIMES = Group(
    "Times",
    help="Each is exponential, deterministic, gamma:CV, lognormal:CV or a file of observed times, "
    "one a line. CV is the standard deviation over the mean. The parameters always set the mean. "
    "By default a time is as the model has it: exponential, or erlang if it has stages.",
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
        return {
            process: text if _is_name(text) else read_observations(text)
            for process, text in zip(PROCESSES, vars(self).values(), strict=True)
            if text is not None
        }

    def files(self) -> list[str]:
        return [text for text in vars(self).values() if text is not None and not _is_name(text)]


@Parameter(name="*", group=Group("Runs", sort_key=4), allow_leading_hyphen=True)
@dataclass(kw_only=True)
class SimulationFlags:
    horizon: str | None = None
    """The length of each run, as in 500 or "10 years". By default the stocks settle many times."""
    warmup: str | None = None
    """The time at the start of each run that the long-run figures leave out."""
    replications: str | None = None
    """The number of runs. 20 to 200 by default."""
    seed: str = "0"
    """One seed gives one result, and the same random times to every rule."""
    start: str = "0,0"
    """The serviceable and the returned stock at time 0."""
    confidence: str = "0.95"
    """The level of the intervals."""
    threads: str | None = None
    """Threads to use. All usable cores by default."""

    def options(self, inputs: Inputs) -> dict[str, Any]:
        typed = {name: text for name, text in vars(self).items() if text is not None}
        numbers = {n: parse_number(n, text, inputs) for n, text in typed.items() if n != "start"}
        return numbers | {"start": parse_start(self.start)}


_AS_MODELLED, _DEFAULT_RUNS = TimeFlags(), SimulationFlags()
_LENGTHS_OF_TIME = ("horizon", "warmup")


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
    picture = picture_path(plot) if plot else None
    require_outputs([picture], [file, *times.files()])
    inputs = product.inputs(file, problem)
    params, unit = inputs.params, inputs.time_unit
    options = runs.options(inputs)
    options["distributions"] = times.distributions()
    rule = parse_policy(policy, params, problem)
    rival = parse_policy(against, params, problem) if against else None

    with progress_bar("Simulating") as progress:
        result = simulate_rule(params, rule, progress=progress, **options)
    text, data = result.summary(unit), result.to_dict()
    if rival is not None:
        options.update(horizon=result.horizon, warmup=result.warmup)
        with progress_bar("Simulating the second rule") as progress:
            other = simulate_rule(params, rival, progress=progress, **options)
        text, data = _with_difference(result, other, unit)

    if picture:
        shared = {name: options[name] for name in ("seed", "distributions", "start")}
        path = sample_path(params, rule, **shared)
        save(plot_sample_path(path, name=inputs.name, time_unit=unit), picture)
        tell(f"Saved {picture}")
    if json:
        print_json(data | {"time_unit": unit} if unit else data)
    else:
        print(f"{inputs.name}\n{text}" if inputs.name else text)
    return DONE


def _with_difference(
    first: Simulation, second: Simulation, time_unit: str | None
) -> tuple[str, dict[str, Any]]:
    theirs = second.estimates()
    gains = {name: x - theirs[name] for name, x in first.estimates().items() if name in theirs}
    table = table_of_means(gains, first.confidence, time_unit)
    paired = "\n".join(["The first less the second, run by run", *table])
    difference = {name: gain.to_dict() for name, gain in gains.items()}
    return (
        "\n\n".join([first.summary(time_unit), second.summary(time_unit), paired]),
        first.to_dict() | {"against": second.to_dict(), "difference": difference},
    )


def _is_name(text: str) -> bool:
    """A word, with or without a number, names a distribution unless a file is so named."""
    is_word = re.fullmatch(r"[A-Za-z]+|[A-Za-z]{2,}[:(][^/\\]*", text.strip())
    return bool(is_word) and not Path(text).is_file()


def parse_start(text: str) -> tuple[int, int]:
    stocks = re.fullmatch(r"\(?\s*(-?\d{1,30})\s*[, ]\s*(-?\d{1,30})\s*\)?", text)
    if not stocks:
        raise InputError(f"start is {text!r}. Give two whole numbers, as in 5,0.")
    return int(stocks[1]), int(stocks[2])


def parse_number(name: str, text: str, inputs: Inputs) -> float:
    """A flag's figure, read as a file's is. A length of time is converted to the product's unit."""
    if re.fullmatch(r"-?[0-9]{1,100}", text):
        return int(text)  # a long seed would lose digits as a float
    numeral, unit = split_figure(text.strip())
    try:
        number = Notation({}, point_is_usual=True).value(numeral)
    except InputError as error:
        raise InputError(f"{flag_of(name)}: {error}") from None
    if unit == StatedUnit():
        return number
    is_length = len(unit.times) == 1 and unit == StatedUnit(times=unit.times)
    if name not in _LENGTHS_OF_TIME or not is_length:
        raise InputError(f"{flag_of(name)} is {text!r}, and does not take that unit. Leave it out.")
    if inputs.time_unit is None:
        raise InputError(
            f"{flag_of(name)} is {text!r}, but the parameters name no unit of time. "
            "Give --time-unit too."
        )
    return number * inputs.calendar.days(unit.times[0]) / inputs.calendar.days(inputs.time_unit)
