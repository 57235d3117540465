"""`pyrecover simulate`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter, Token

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

_SHAPES = "exponential, deterministic, gamma:CV, lognormal:CV or a file of observed times"
_TIMES = Group("Times", help=f"Each is {_SHAPES}. The parameters set the mean.", sort_key=3)


def _stocks(_: type, tokens: Sequence[Token]) -> tuple[int, int]:
    if not (stocks := re.fullmatch(r"(-?\d{1,30}) *, *(-?\d{1,30})", tokens[0].value)):
        raise InputError(f"--start is {tokens[0].value!r}. Give two whole numbers, as in 5,0.")
    return int(stocks[1]), int(stocks[2])


#: A flag for the serviceable and the returned stock.
Start = Annotated[tuple[int, int] | None, Parameter(converter=_stocks, n_tokens=1)]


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
    start: Start = None
    """The serviceable and the returned stock at time 0, as in 5,0. By default none."""
    confidence: Annotated[float, NUMBER] = 0.95
    """The level of the intervals."""
    threads: Annotated[int | None, NUMBER] = None
    """Threads to use. All usable cores by default."""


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
    lengths = {name: _length(name, getattr(runs, name), inputs) for name in ("horizon", "warmup")}
    shared: dict[str, Any] = {
        "seed": runs.seed,
        "distributions": times.distributions(),
        "start": runs.start,
    }
    options: dict[str, Any] = vars(runs) | lengths | shared
    rule = parse_policy(policy, params, problem)

    with progress_bar("Simulating") as progress:
        first = simulate_rule(params, rule, progress=progress, **options)
    texts, data = [first.summary(unit)], first.to_dict()
    if against:
        # Equal runs pair up best, but a horizon that is given would turn off packs.
        options |= {"horizon": first.horizon if first.pack == 1 else None}
        options |= {"replications": first.replications}
        second = simulate_rule(params, parse_policy(against, params, problem), **options)
        ours, theirs = first.estimates(), second.estimates()
        gains = {name: ours[name] - theirs[name] for name in ours if name in theirs}
        table = table_of_means(gains, first.confidence, unit)
        texts += second.summary(unit), "\n".join(["The first less the second, run by run", *table])
        data |= {
            "against": second.to_dict(),
            "difference": {n: x.to_dict() for n, x in gains.items()},
        }
    if plot:
        path = sample_path(params, rule, **shared)
        tell(f"Saved {save(plot_sample_path(path, name=inputs.name, time_unit=unit), plot)}")
    if json:
        print_json(data | {"time_unit": unit} if unit else data)
    else:
        print("\n".join(filter(None, [inputs.name, "\n\n".join(texts)])))
    return DONE


def _distribution(text: str) -> DistributionLike:
    """A word, with or without a number, names a distribution unless a file is so named."""
    if re.fullmatch(r"[A-Za-z]+|[A-Za-z]{2,}:[^/\\]*", text.strip()) and not Path(text).is_file():
        return text
    from pyrecover.files.readers.times import read_times

    return read_times(text)[0]


def _length(name: str, text: str | None, inputs: Inputs) -> float | None:
    """A length of time is read as a lead time is, and converted to the product's unit."""
    unit = inputs.time_unit, inputs.calendar
    try:
        return None if text is None else read_figure("lead_time", text).in_unit("lead_time", *unit)
    except InputError as error:
        text, option = error.message.text.replace("lead_time", name), error.message.option
        raise InputError(text, option=option) from None
