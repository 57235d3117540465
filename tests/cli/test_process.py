"""The command as a process: closed and full streams, old terminals, little memory and Ctrl-C."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pyrecover.cli.app import COMMANDS, main

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's devices and limits"),
    pytest.mark.usefixtures("scratch_folder"),
]

PYRECOVER = [sys.executable, "-m", "pyrecover"]
BATCH = ["batch", "in.csv", "--example", "-o", "out.csv", "--resume"]


def finished(command, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, text=True, timeout=120, check=False, **streams)


def with_prelude(code, *arguments):
    """The command, in a process that runs `code` first."""
    program = f"{code}\nfrom pyrecover.__main__ import run; run()"
    return finished([sys.executable, "-c", program, *arguments])


@pytest.mark.parametrize(("cells", "status"), [("200", 0), ("200\nlots", 1)])
def test_a_closed_pipe_neither_stops_the_work_nor_hides_a_failure(cells, status):
    Path("in.csv").write_text(f"price\n{cells}")
    Path("out.csv").write_text("old")
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        assert finished([*PYRECOVER, *BATCH], stdout=pipe, stderr=pipe).returncode == status
    assert "1991.365" in Path("out.csv").read_text()


def test_streams_that_were_never_open():
    Path("in.csv").write_text("price\n200")
    assert finished(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *PYRECOVER, *BATCH]).returncode == 0
    assert "1991.365" in Path("out.csv").read_text()


def test_a_full_disk_on_stdout_is_an_error_and_files_are_still_written():
    with open("/dev/full", "w") as full:
        done = finished([*PYRECOVER, "solve", "--example", "--save", "kept"], stdout=full)
    assert done.stderr.endswith("error: Cannot print the results: No space left on device.\n")
    assert "Traceback" not in done.stderr
    assert done.returncode == 2
    assert Path("kept").exists()


def test_a_terminal_that_lacks_our_signs_or_a_files_letters(monkeypatch):
    Path("in.csv").write_text("price\n200")
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["solve", "--example", "--structure"]) == 0
    assert main([*BATCH[:4], "řez.jsonl"]) == 0
    shown = terminal.buffer.getvalue().decode()
    assert "1,991.365" in shown
    assert "řez.jsonl" in shown


def test_too_little_memory_is_one_line():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, [1 << 30] * 2)"
    done = with_prelude(limit, "solve", "--example", "--truncation", "15000x15000")
    assert done.returncode in (1, 2)
    assert "memory" in done.stderr
    assert "Traceback" not in done.stderr


def test_ctrl_c_while_the_command_is_loading_is_quiet():
    interrupt = (
        "import signal, sys\n"
        "def hook(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'cyclopts':\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(hook)"
    )
    done = with_prelude(interrupt, "solve", "--example")
    assert (done.returncode, done.stderr) == (130, "")


def test_the_overview_shows_every_command_without_loading_any():
    report = "import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules))"
    *lines, loaded_numpy = with_prelude(report, "--help").stdout.splitlines()
    assert loaded_numpy == "False"
    planners, researchers = "\n".join(lines).split("For researchers")
    assert "pyrecover plan" in planners
    assert "pyrecover solve" in researchers
    assert all(f"$ pyrecover {name} " in planners + researchers for name in COMMANDS)


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ("solve --example --criterion average --manufacturing-rate 2", "--control manufacturing"),
        ("solve --example --truncation 10x10 --boundary linear", "--truncation "),
        ("solve --example --interest-rate 0", "--criterion average"),
        ("solve --example --discount-factor 1", "--criterion average"),
    ],
)
def test_a_remedy_names_a_flag_and_not_an_argument(run, arguments, flag):
    _, _, err = run(*arguments.split())
    assert flag in err
    assert '="' not in err
