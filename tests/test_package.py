"""What importing the package does."""

import shutil
import subprocess
import sys
from pathlib import Path

import pyrecover

PACKAGE = Path(pyrecover.__file__).parent


def python(code, folder=None):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_import_loads_no_library_but_numpy():
    code = (
        "import sys, numpy.random; before = set(sys.modules); from pyrecover import *\n"
        "new = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "print(*sorted(name for name in new - sys.stdlib_module_names if name[0] != '_'))"
    )
    assert set(python(code).stdout.split()) - {"numpy"} == {"pyrecover"}


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pyrecover", ignore=shutil.ignore_patterns("*.so"))
    # An editable install would otherwise supply the missing extension from the real checkout.
    code = (
        "import sys; sys.meta_path = [f for f in sys.meta_path if 'editable' not in f.__module__]\n"
        "from pyrecover import solve"
    )
    assert "run `make build`" in python(code, tmp_path).stderr
