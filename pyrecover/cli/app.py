"""The `pyrecover` command: its subcommands, and how errors become exit statuses."""

import os
import sys
import threading
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from pyrecover import __version__
from pyrecover.cli.output import BAD_INPUT, DONE, FELL_SHORT, INTERRUPTED, tell
from pyrecover.errors import InputError, MissingDependencyError, PyrecoverError, PyrecoverWarning
from pyrecover.solver.native import core

COMMANDS = ("solve", "sweep", "compare", "simulate", "batch", "paper")


def _version() -> str:
    return f"pyrecover {__version__} (vector path: {core.vector_path()})"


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
    with warnings.catch_warnings():
        warnings.simplefilter("always", PyrecoverWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            status = build_app()(arguments, exit_on_error=False, print_error=False)
            sys.stdout.flush()
        except (CycloptsError, InputError, MissingDependencyError) as error:
            tell(f"error: {error}")
            return BAD_INPUT
        except PyrecoverError as error:
            tell(f"error: {error}")
            return FELL_SHORT
        except KeyboardInterrupt:
            tell("interrupted")
            return INTERRUPTED
        except BrokenPipeError:
            # The reader, such as `head`, has gone. Keep Python from failing on its last flush.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return DONE
    return DONE if status is None else int(status)


def run() -> None:
    """The entry point of the process."""
    status = main()
    if status == INTERRUPTED and threading.active_count() > 1:
        # Python would wait for a factorization that runs on a thread and cannot be stopped.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
