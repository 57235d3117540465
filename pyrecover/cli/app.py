"""The `pyrecover` command: its subcommands, its messages and its exit status."""

import io
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from cyclopts import App, CycloptsError, Group, Parameter

from pyrecover import __version__
from pyrecover.cli.output import BAD_INPUT, DONE, FELL_SHORT, INTERRUPTED, tell, write
from pyrecover.errors import (
    InputError,
    Message,
    MissingDependencyError,
    PyrecoverError,
    PyrecoverWarning,
    Severity,
)

#: Each command is the function of its name, in the module of its name. It loads only when it runs,
#: so `pyrecover --help` prints overview.txt, which groups the commands with an example of each.
_FOR_PLANNERS = ("plan", "backtest", "batch", "estimate", "replay")
COMMANDS = (*_FOR_PLANNERS, "solve", "compare", "simulate", "sweep", "paper")


def build_app() -> App:
    app = App(
        name="pyrecover",
        version=f"pyrecover {__version__}",
        default_parameter=Parameter(negative=()),
        group_parameters=Group("Usual options", sort_key=0),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for name in COMMANDS:
        app.command(f"pyrecover.cli.{name}:{name}", name=name)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status.

    The results are printed last, so that a reader who closes the pipe cannot stop the work.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()) as results:
        warnings.simplefilter("always", PyrecoverWarning)
        warnings.showwarning = lambda warning, *_, **__: tell(_message(warning, "warning"))
        status = _status_of(list(sys.argv[1:] if arguments is None else arguments))
    try:
        write(sys.stdout, results.getvalue())
    except BrokenPipeError:
        pass
    except OSError as error:
        tell(Message(f"Cannot print the results: {error.strerror}.", "error"))
        return status or BAD_INPUT
    return status


def _status_of(arguments: list[str]) -> int:
    """Run the command. Only a fault of ours, which needs its traceback, is raised."""
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except MemoryError:
        tell(Message("There is not enough memory. Close other programs, or ask for less.", "error"))
        return FELL_SHORT
    except (CycloptsError, PyrecoverError, OSError) as error:
        tell(_message(error, "error"))
        is_input = isinstance(error, CycloptsError | InputError | MissingDependencyError)
        return BAD_INPUT if is_input else FELL_SHORT


def _message(cause: object, severity: Severity) -> Message:
    if isinstance(cause, PyrecoverError | PyrecoverWarning):
        return cause.message
    return Message(str(cause), severity)


def _run(arguments: list[str]) -> int:
    app = build_app()
    if not arguments or arguments[0] in app.help_flags:
        print(Path(__file__).with_name("overview.txt").read_text("utf-8"), end="")
        return DONE
    command, given, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
    return int(command(*given.args, **given.kwargs) or DONE)
