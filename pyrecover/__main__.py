"""The process of the `pyrecover` command."""

import os
import signal
import sys


def run() -> None:
    """Run the command on the process's arguments, and exit with its status."""
    # Our matrices are too small to gain from more threads, and each thread reserves memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # An exit unwinds the stack, which stops the workers and removes half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        from pyrecover.cli.app import main
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    sys.exit(main())


if __name__ == "__main__":
    run()
