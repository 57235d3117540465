"""What importing the package does, and which way its imports run."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pyrecover

PACKAGE = Path(pyrecover.__file__).parent
LAYER = {"model": 0, "solver": 1, "analysis": 2, "files": 3, "plots": 3, "cli": 4}


def python(code, folder=None):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_import_loads_no_library_but_numpy():
    code = (
        "import sys, numpy.random; before = set(sys.modules); import pyrecover\n"
        "new = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "print(*sorted(name for name in new - sys.stdlib_module_names if name[0] != '_'))"
    )
    assert set(python(code).stdout.split()) - {"numpy"} == {"pyrecover"}


def test_imports_run_one_way():
    upward = set()
    for file in PACKAGE.glob("*/**/*.py"):
        own = file.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pyrecover."):
                other = node.module.split(".")[1]
                if LAYER.get(other, 0) > LAYER[own]:
                    upward.add((file.relative_to(PACKAGE).as_posix(), other))
    assert upward == {("analysis/sweep.py", "files"), ("analysis/sweep.py", "plots")}


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pyrecover", ignore=shutil.ignore_patterns("*.so"))
    # An editable install would otherwise supply the missing extension from the real checkout.
    code = (
        "import sys; sys.meta_path = [f for f in sys.meta_path if 'editable' not in f.__module__]\n"
        "import pyrecover"
    )
    assert "run `make build`" in python(code, tmp_path).stderr
