"""The command as a process: closed and full streams, old terminals, little memory and Ctrl-C."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pyrecover.cli.app import COMMANDS, main
from pyrecover.cli.failures import diagnosis

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's devices and limits"),
    pytest.mark.usefixtures("scratch_folder"),
]

PYRECOVER = [sys.executable, "-m", "pyrecover"]
BATCH = ["batch", "in.csv", "--example", "--no-simple-rule", "-o", "out.csv", "--resume"]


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


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_terminal_that_lacks_our_signs_or_a_files_letters(monkeypatch, encoding):
    Path("in.csv").write_text("price\n200")
    terminal = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["solve", "--example", "--structure"]) == 0
    assert main([*BATCH[:5], "řez\udcff.jsonl"]) == 0
    shown = terminal.buffer.getvalue().decode(encoding)
    assert "1,991.365" in shown
    assert shown.endswith("Wrote \\u0159ez\\udcff.jsonl: 1 ok.\n")
    assert shown.count("\\") == 2, "one of our own signs has no spelling"


@pytest.mark.parametrize("megabytes", [170, 450])
def test_too_little_memory_is_one_line(megabytes):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_AS, [{megabytes} << 20] * 2)"
    done = with_prelude(limit, "solve", "--example", "--truncation", "9000x9000")
    assert done.returncode in (1, 2)
    assert "memory" in done.stderr.lower()
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("module", "how"),
    [
        ("cyclopts", "interrupt()"),
        ("numpy", "interrupt()"),
        ("datetime", "interrupt()"),  # NumPy's compiled part imports it, and rewords its errors
        ("pyrecover.solver._native", "Finalizer()"),
    ],
)
def test_ctrl_c_during_start_up(module, how):
    prelude = (
        "import os, signal, sys, time\n"
        "def interrupt(*_): os.kill(os.getpid(), signal.SIGINT); time.sleep(5)\n"
        "class Finalizer: __del__ = interrupt\n"
        "def hook(event, args):\n"
        f"    if event == 'import' and args[0] == {module!r} and not done:\n"
        f"        done.append(1); {how}; time.sleep(5)\n"
        "done = []; sys.addaudithook(hook)"
    )
    done = with_prelude(prelude, "solve", "--example")
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        ImportError("libopenblas.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
)
def test_memory_that_runs_out_on_the_way_is_one_line(run, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("pyrecover.cli.flags.ParamFlags.inputs", fail)
    status, out, err = run("solve", "--example")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert "not enough memory" in err


def test_a_fault_of_ours_keeps_its_traceback():
    assert diagnosis(ZeroDivisionError()) is None


def test_the_overview_shows_every_command_without_loading_any():
    report = "import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules))"
    *lines, loaded_numpy = with_prelude(report, "--help").stdout.splitlines()
    assert loaded_numpy == "False"
    for name, command in COMMANDS.items():
        [place] = [n for n, line in enumerate(lines) if line.split()[:1] == [name] and n > 2][:1]
        assert lines[place].endswith(command.summary)
        assert lines[place + 1].strip() == f"$ pyrecover {name} {command.example}"
