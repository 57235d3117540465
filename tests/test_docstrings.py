"""Every public name is explained in one style, and the examples in docstrings run."""

import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import pyrecover as pr
from pyrecover import plots

PACKAGE = Path(pr.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in PACKAGE.rglob("*.py")
    if ">>> " in file.read_text("utf-8")
)
EXPORTS = {name: getattr(module, name) for module in (pr, plots) for name in module.__all__}
PUBLIC = {name: item for name, item in EXPORTS.items() if not inspect.ismodule(item)}
REFERENCE = (Path(__file__).parents[1] / "docs/reference.md").read_text("utf-8")
PUBLIC |= {path: pkgutil.resolve_name(path) for path in re.findall(r"autoclass:: (.*)", REFERENCE)}


def section(text, title):
    found = re.search(rf"^{title}:\n((?: .*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def faults_of_function(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    explained = " ".join(re.findall(r"^    (\S[^:\n]*):", section(text, "Args"), re.MULTILINE))
    faults = [f"Args lacks {name}" for name in signature.parameters if name not in explained]
    if signature.return_annotation not in (None, "None") and not section(text, "Returns"):
        faults.append("no Returns")
    return faults + ([] if section(text, "Raises") or not signature.parameters else ["no Raises"])


def faults_of_class(kind):
    members = (
        name
        for name, member in inspect.getmembers(kind)
        if not name.startswith("_")
        and f"    {name}:" not in section(inspect.getdoc(kind), "Attributes")
        and getattr(getattr(member, "fget", member), "__module__", "").startswith("pyrecover")
        and (inspect.isroutine(member) or isinstance(member, property))
    )
    return [
        f"{name} has no docstring" for name in members if not inspect.getdoc(getattr(kind, name))
    ]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
@pytest.mark.usefixtures("scratch_folder")
def test_examples_print_what_they_show(module):
    result = doctest.testmod(importlib.import_module(module), extraglobs={"pr": pr, "np": np})
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_explained(name):
    item = PUBLIC[name]
    assert item.__doc__
    faults = faults_of_class(item) if inspect.isclass(item) else faults_of_function(item)
    if ">>> " not in section(inspect.getdoc(item), "Example"):
        faults.append("no Example")
    assert not faults
