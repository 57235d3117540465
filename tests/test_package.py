"""The package as a whole: what importing it does, how it is built, and where costs are named."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyrecover
from pyrecover import errors
from pyrecover.model.params import FIELDS

PACKAGE, ROOT = Path(pyrecover.__file__).parent, Path(__file__).parent.parent


def python(code, folder=None):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_solving_needs_no_library_but_numpy():
    code = (
        "import sys, numpy.random; before = set(sys.modules); from pyrecover import plan, solve\n"
        "new = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "print(*sorted(name for name in new - sys.stdlib_module_names if name[0] != '_'))"
    )
    assert set(python(code).stdout.split()) - {"numpy"} == {"pyrecover", "lazy_loader"}


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pyrecover", ignore=shutil.ignore_patterns("*.so"))
    # An editable install would otherwise supply the missing extension from the real checkout.
    code = (
        "import sys; sys.meta_path = [f for f in sys.meta_path if 'editable' not in f.__module__]\n"
        "from pyrecover import solve"
    )
    assert "run `make build`" in python(code, tmp_path).stderr


def test_modules_and_names_are_there_after_a_bare_import():
    code = (
        "import pyrecover as pr; print(pr.errors.InputError is pr.InputError, 'solve' in dir(pr))"
    )
    assert python(code).stdout == "True True\n"
    assert not hasattr(pyrecover, "slove")


def test_every_error_and_warning_is_exported():
    kinds = {name for name, item in vars(errors).items() if isinstance(item, type)}
    assert {name for name in kinds if name.endswith(("Error", "Warning"))} <= set(pyrecover.__all__)


@pytest.mark.parametrize("cost", [name for name in FIELDS if name.endswith("_cost")])
def test_every_cost_reaches_the_solver_and_the_evaluation_alike(example, cost):
    supplier = {"purchase_lot": 2, "purchase_cost": 60, "purchase_fixed_cost": 5, "lead_time": 2}
    supplier["lead_time_stages"] = 1
    cheap = example.replace(**supplier, shelf_limit=5, return_limit=3, lost_sale_cost=9)
    dear = cheap.replace(**{cost: 2 * getattr(cheap, cost)})
    solution = pyrecover.solve(dear)
    assert solution.profit < pyrecover.solve(cheap).profit
    assert pyrecover.evaluate(dear, solution).profit == pytest.approx(solution.profit, rel=1e-8)


@pytest.mark.parametrize(
    ("compiler", "rounding", "foreign"),
    [("msvc", "/fp:precise", "-"), ("unix", "-ffp-contract=off", "/")],
)
def test_flags_follow_the_compiler(compiler, rounding, foreign):
    build = runpy.run_path(str(ROOT / "setup.py"))
    for extension in (build["solver"], build["events"]):
        extension.extra_compile_args = []  # pybind11 chooses its own, by platform
        build["add_flags"](extension, compiler)
        flags = extension.extra_compile_args + extension.extra_link_args
        assert rounding in flags
        assert not [flag for flag in flags if flag.startswith(foreign)]
    assert ("m" in build["events"].libraries) == (compiler == "unix")


def test_the_citation_names_this_version():
    assert f"\nversion: {pyrecover.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
