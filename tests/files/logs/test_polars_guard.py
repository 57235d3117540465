import os
import subprocess
import sys

import pytest

FORKED = """
import os, polars, pyrecover as pr
polars.read_csv("examples/sales.csv", skip_rows=1).sort("sku")
if not os.fork():
    print(pr.read_log("examples/sales.csv")["00310"].units_ordered, flush=True)
    os._exit(0)
os.wait()
"""
# The message is that of the Polars which is installed, on a processor that has no features.
OLD_PROCESSOR = """
import sys, pyrecover as pr
from polars import _cpu_check as check
check._read_cpu_flags = lambda: {"avx2": False}
class OldProcessor:
    def find_spec(self, name, *_):
        if name == "polars":
            check.check_cpu_flags("+avx2")
del sys.modules["polars"]
sys.meta_path.insert(0, OldProcessor())
pr.read_log("examples/sales.csv")
"""


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=90)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reads_a_log_after_its_parent_has_used_polars():
    assert python(FORKED).stdout == "95\n"


def test_an_old_processor_gets_the_remedy():
    last_line = python(OLD_PROCESSOR).stderr.splitlines()[-1]
    assert "MissingDependencyError" in last_line
    assert "polars[rtcompat]" in last_line
