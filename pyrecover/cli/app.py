"""The `pyrecover` command: its subcommands, and what surrounds each of them."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from inspect import BoundArguments
from typing import NamedTuple

from cyclopts import App, Parameter

from pyrecover import __version__
from pyrecover.cli.failures import diagnosis
from pyrecover.cli.output import BAD_INPUT, DONE, tell
from pyrecover.cli.streams import guarded_streams
from pyrecover.cli.wording import Vocabulary, speaking
from pyrecover.errors import PyrecoverWarning
from pyrecover.runtime.machine import require_room_for_libraries


class Command(NamedTuple):
    """What the overview says of a command. It stands here so that no command loads for it."""

    summary: str
    example: str


#: Each is the function of its name, in the module of its name.
COMMANDS = {
    "solve": Command("Find the most profitable rule for one product.", "examples/drill.toml"),
    "plan": Command(
        "Say what to scrap, order, make and rebuild today.",
        "examples/products.csv -o today.xlsx",
    ),
    "batch": Command(
        "Find the rule for every product in a spreadsheet.", "examples/products.csv -o plan.xlsx"
    ),
    "backtest": Command(
        "Set the solved rule beside weeks of cover and your own, on sales that none has seen.",
        "examples/costs.csv --history examples/sales.csv",
    ),
    "estimate": Command("Estimate demand and returns from a sales log.", "examples/sales.csv"),
    "replay": Command(
        "Run a rule through a product's real orders and returns.",
        "examples/costs.csv --history examples/sales.csv --sku 00123",
    ),
    "compare": Command("Set the best simple rules beside the optimum.", "--example --control both"),
    "simulate": Command(
        "Simulate a rule, with times that need not be exponential.",
        "--example --policy total-cap:12",
    ),
    "sweep": Command(
        "Vary one parameter, and see the rule and the profit move.",
        "--example --vary price --range 100 300",
    ),
    "paper": Command("Recompute the figures of Kim (2007), and judge its claims.", "study"),
}


def _version() -> str:
    from pyrecover.solver.native import native

    return f"pyrecover {__version__} (vector path: {native.vector_path()})"


def build_app() -> App:
    app = App(
        name="pyrecover",
        help="Remanufacture or dispose? Find the most profitable rule for returned products.",
        version=_version,
        default_parameter=Parameter(negative=()),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for name in COMMANDS:
        app.command(f"pyrecover.cli.{name}:{name}", name=name)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    with guarded_streams() as stdout, warnings.catch_warnings(), ExitStack() as wording:
        warnings.simplefilter("always", PyrecoverWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            status = _run(list(sys.argv[1:] if arguments is None else arguments), wording)
            stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            if (found := diagnosis(error)) is None:
                raise
            message, status = found
            tell(message)
        if stdout.failure:
            tell(f"error: Cannot print the results: {stdout.failure.strerror}.")
            return status or BAD_INPUT
    return status


def run() -> None:
    """Where commands that were installed with release 0.1.0 enter."""
    sys.exit(main())


def _run(arguments: list[str], wording: ExitStack) -> int:
    app = build_app()
    if not arguments or arguments[0] in app.help_flags:
        print(overview(app))
        return DONE
    require_room_for_libraries()
    if arguments[0] in COMMANDS:
        from pyrecover.cli.flags import with_control_joined

        arguments = with_control_joined(arguments)
    command, given, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
    if arguments[0] in COMMANDS:
        wording.enter_context(speaking(_vocabulary(app[arguments[0]], given, arguments)))
    return int(command(*given.args, **given.kwargs) or DONE)


def overview(app: App) -> str:
    width = max(map(len, COMMANDS))
    lines = [app.help, "", "Usage: pyrecover COMMAND [OPTIONS]", ""]
    for name, (summary, example) in COMMANDS.items():
        lines += [f"  {name:<{width}}  {summary}", f"  {'':<{width}}  $ pyrecover {name} {example}"]
    return "\n".join(
        [*lines, "", "pyrecover COMMAND --help lists its options. --version prints the version."]
    )


def _vocabulary(command: App, given: BoundArguments, arguments: Sequence[str]) -> Vocabulary:
    from pyrecover.cli.flags import DEFAULT_SOLVER
    from pyrecover.model.params import FIELDS

    flags = {name for argument in command.assemble_argument_collection() for name in argument.names}
    reads_parameters = any(given.arguments.get(name) for name in ("file", "table"))
    typed = {word.partition("=")[0] for word in arguments}
    return Vocabulary(flags, FIELDS if reads_parameters else (), typed, vars(DEFAULT_SOLVER))
