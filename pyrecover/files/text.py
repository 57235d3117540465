"""The type of a path."""

import os
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
