"""Surviving a fork. A child inherits every lock as it stood, but not the threads that held them."""

import os
import sys
from collections.abc import Callable
from functools import cached_property
from threading import RLock


def around_fork(
    *, before: Callable[[], object], in_parent: Callable[[], object], in_child: Callable[[], object]
) -> None:
    if hasattr(os, "register_at_fork"):  # Windows has no fork
        os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


def _renew_property_locks() -> None:
    """Until Python 3.12, each `cached_property` computes under one lock for its whole class."""
    modules = [m for name, m in list(sys.modules.items()) if name.startswith("pyrecover.") and m]
    classes = {item for m in modules for item in vars(m).values() if isinstance(item, type)}
    for member in (member for kind in classes for member in vars(kind).values()):
        if isinstance(member, cached_property):
            vars(member)["lock"] = RLock()


if sys.version_info < (3, 12) and hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_property_locks)
