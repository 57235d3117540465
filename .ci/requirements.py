"""Print the requirements of the named extras. With --lowest, pin the package's own too."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [name for name in sys.argv[1:] if name != "--lowest"]
requirements = [line for name in extras for line in project["optional-dependencies"][name]]
if "--lowest" in sys.argv:
    requirements = [line.replace(">=", "==") for line in project["dependencies"] + requirements]
print("\n".join(requirements))
