import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pyrecover import Params
from pyrecover.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A run in the background starts with Ctrl-C ignored, and its children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def example():
    return Params.example()


@pytest.fixture
def run(capsys):
    """Runs the command line in this process, and returns (status, stdout, stderr)."""

    def run_command(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run_command


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    """The working folder, empty but for a copy of examples/."""
    shutil.copytree(Path(__file__).parent.parent / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path
