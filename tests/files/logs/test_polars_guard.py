import inspect
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from polars import _cpu_check

from pyrecover.errors import MissingDependencyError
from pyrecover.files.logs.read import read_log
from pyrecover.runtime import polars_guard

FORKED = """
import os, polars, pyrecover as pr
polars.read_csv("examples/sales.csv", skip_rows=1).sort("sku")
if not os.fork():
    print(pr.read_log("examples/sales.csv")["00310"].units_ordered, flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reads_a_log_after_its_parent_has_used_polars():
    done = subprocess.run([sys.executable, "-c", FORKED], capture_output=True, timeout=90)
    assert done.stdout == b"95\n"


def test_an_old_processor_gets_the_remedy(monkeypatch):
    """Importing Polars runs its own check again, on a processor without AVX2."""
    # Older releases keep the flags that they need in the module, and take no argument.
    flags = ["+avx2"] * len(inspect.signature(_cpu_check.check_cpu_flags).parameters)
    importer = SimpleNamespace(find_spec=lambda *_: _cpu_check.check_cpu_flags(*flags))
    found = _cpu_check._read_cpu_flags()
    polars_guard._works_here.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(_cpu_check, "_read_cpu_flags", lambda: dict.fromkeys(found, False))
        patch.delitem(sys.modules, "polars")
        patch.setattr(sys, "meta_path", [importer])
        with pytest.raises(MissingDependencyError, match=r"polars\[rtcompat\]"):
            read_log("examples/sales.csv")
