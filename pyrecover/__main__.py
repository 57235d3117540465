"""The process of the `pyrecover` command: how it starts, how it is stopped, and how it ends.

Only the standard library is imported up front, so that the rest loads under these guards.
"""

import _thread
import atexit
import os
import signal
import sys
import time

_INTERRUPTED = 130  # as in cli/output.py, which is not yet loaded when it may be needed

# How long a Ctrl-C that came at a moment when it could not be raised waits for its next try.
_SECONDS_TO_RETRY = 0.01


def run() -> None:
    """Run the command on the process's arguments, and exit with its status."""
    _on_ctrl_c(_leave_at_once)
    _fill_closed_streams()
    # Our matrices are too small for more. Each thread reserves memory as NumPy loads, and under
    # `ulimit -v` OpenBLAS ends the process if it cannot.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from pyrecover.cli.app import main
    except (ImportError, MemoryError, OSError, SystemError) as error:
        sys.exit(f"error: pyrecover cannot start. {str(error) or 'There is not enough memory.'}")

    terminations: list[int] = []

    def tidy_up_first(number: int, _: object) -> None:
        terminations.append(number)
        signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice
        raise KeyboardInterrupt

    sys.unraisablehook = _retry_lost_interrupt
    try:
        _on_ctrl_c(signal.default_int_handler)
        signal.signal(signal.SIGTERM, tidy_up_first)
        status = main()
        _on_ctrl_c(signal.SIG_IGN)  # the work is done and reported
    except KeyboardInterrupt:  # a second one, while the first was being reported
        _on_ctrl_c(signal.SIG_IGN)
        status = _INTERRUPTED
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if terminations or status == _INTERRUPTED:
        # Both ways out skip Python's own exit, in which libraries free what outlives a process.
        atexit._run_exitfuncs()
    if terminations:  # whoever sent it expects to see that it ended the process
        signal.raise_signal(signal.SIGTERM)
    if status == _INTERRUPTED:
        # Python's own exit would wait for a factorization on a thread, which cannot be stopped.
        # And if the Ctrl-C passed through `exec`, it would replace our status with the signal.
        os._exit(status)
    sys.exit(status)


def _on_ctrl_c(handler: "signal._HANDLER") -> None:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as it is for a background job
        signal.signal(signal.SIGINT, handler)


def _leave_at_once(*_: object) -> None:
    """Nothing needs tidying yet, and an exception could be lost in a library's start-up."""
    try:
        os.write(2, b"interrupted\n")
    finally:
        os._exit(_INTERRUPTED)


def _retry_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python prints and drops an exception that meets a finalizer, as imports have many of."""

    def retry() -> None:
        time.sleep(_SECONDS_TO_RETRY)
        _thread.interrupt_main()

    if lost.exc_type is KeyboardInterrupt:
        _thread.start_new_thread(retry, ())
    elif lost.exc_type is not MemoryError:  # the command reports that itself
        sys.__unraisablehook__(lost)


def _fill_closed_streams() -> None:
    """After `>&-`, the next file opened would become stdout, and workers would print into it."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            nowhere = open(os.devnull, "w" if number else "r")  # noqa: SIM115 (open to the end)
            os.set_inheritable(nowhere.fileno(), True)
            setattr(sys, name, nowhere)


if __name__ == "__main__":
    run()
