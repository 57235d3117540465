"""Solves can be interrupted, run side by side, and survive a fork."""

import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyrecover as pr

PRELUDE = "import os, pyrecover as pr; p = pr.Params.example()\n"


def test_concurrent_calls_agree_with_serial_ones(example):
    jobs = [
        {"truncation": (700, 700), "control": "manufacturing"},
        {"truncation": (300, 150), "method": "value_iteration", "tol": 1e-2},
        {"criterion": "average", "control": "manufacturing"},
        {},
    ]

    def values(options):
        return pr.solve(example, threads=2, **options).value

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(values, 2 * jobs))
    for found, expected in zip(together, 2 * list(map(values, jobs)), strict=True):
        np.testing.assert_array_equal(found, expected)


def test_a_solve_leaves_tiny_numbers_alive(example):
    pr.solve(example, truncation=(700, 700), threads=2)
    assert np.float64(1e-300) * np.float64(1e-10) > 0


def test_a_forked_child_can_use_threads_too():
    script = """
        options = {"truncation": (400, 200), "method": "value_iteration", "tol": 1e-2, "threads": 2}
        first = pr.solve(p, **options).profit
        if (child := os.fork()) == 0:
            os._exit(0 if pr.solve(p, **options).profit == first else 1)
        raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    """
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + textwrap.dedent(script)]
    assert subprocess.run(command, timeout=60, check=False).returncode == 0


@pytest.mark.parametrize(
    "call",
    [
        # One native call that would take days, so only a poll inside it can end it.
        "native.jacobi(model, np.zeros((500, 500)), 0.0, 10**9, 2)",
        "native.line_gauss_seidel(model, np.zeros((500, 500)), 0.0, 10**9, 2)",
        "pr.solve(p.replace(beta=1 - 1e-9), method='red_black', truncation='theorem')",
        "pr.solve(p.replace(S=-30), method='policy_iteration', truncation=(1500, 1500))",
    ],
)
def test_ctrl_c_ends_a_long_solve(call):
    script = f"""
        import signal, numpy as np
        from pyrecover.model.problem import Problem
        from pyrecover.solver.engines.paper.truncated import Truncated
        from pyrecover.solver.native import native
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = Truncated(Problem(p), "block", "block").compiled
        try:
            print(flush=True)
            {call}
        except KeyboardInterrupt:
            os._exit(42)
    """
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=20) == 42
        finally:
            child.kill()


@pytest.mark.parametrize("changes", ["", "demand_batch=2"])
def test_python_exits_cleanly_while_threads_still_solve(changes):
    script = f"""
        import threading, time
        def solve_for_ever():
            while True:
                pr.solve(p.replace({changes}), truncation=(150, 150), threads=1)
        for _ in range(3):
            threading.Thread(target=solve_for_ever, daemon=True).start()
        time.sleep(0.2)
    """
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    assert subprocess.run(command, timeout=60, check=False).returncode == 0
