"""Print the requirements of the named extras. With --lowest, pin them, and the package's own."""

import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text())
project = settings["project"]
#: The tools that build the package count as one more extra.
groups = project["optional-dependencies"] | {"build": settings["build-system"]["requires"]}


def requirements_of(extras: Iterable[str]) -> Iterator[str]:
    for line in (line for name in extras for line in groups[name]):
        # An extra that includes others is spelt out, or pip would look for pyrecover in an index.
        included = re.fullmatch(r"pyrecover\[(.*)\]", line)
        yield from requirements_of(included[1].split(",")) if included else [line]


requirements = list(requirements_of(name for name in sys.argv[1:] if name != "--lowest"))
if "--lowest" in sys.argv:
    requirements = [line.replace(">=", "==") for line in project["dependencies"] + requirements]
print("\n".join(requirements))
