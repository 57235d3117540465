"""The cores and the memory that this process may use, container limits included."""

import math
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from pyrecover.errors import TooLargeError

_ROOT = Path("/")

# Smaller requests are granted unseen: reading the limits costs more than a small solve.
_ALWAYS_FITS = 64 * 2**20

# The address space that NumPy, SciPy and Matplotlib take on Linux, with one BLAS thread.
_LIBRARIES = 350e6

# For versions 2 and 1 of control groups: the files of the limits and of the usage, and the entries
# of memory.stat that count cached files. Above memory.high, a process is slowed almost to a halt.
_MEMORY_FILES = (
    (("memory.max", "memory.high"), "memory.current", ("inactive_file", "active_file")),
    (
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
)


def usable_cores(root: Path = _ROOT) -> int:
    """The number of cores that CPU affinity and control-group quotas allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return int(min(cores, _core_quota(root)))


@cache  # reading it costs more than a small solve
def _core_quota(root: Path) -> float:
    cores = math.inf
    for group in _control_groups("cpu", root):
        quota = _numbers(group / "cpu.max") or (
            _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        )
        if len(quota) == 2 and min(quota) > 0:
            cores = min(cores, max(1, quota[0] // quota[1]))
    return cores


def available_memory(root: Path = _ROOT) -> float:
    """The bytes that can be allocated without swapping, being throttled or meeting a limit."""
    available: float = 1024 * _entry(root / "proc/meminfo", "MemAvailable:") or _free_memory()
    return max(min([available, *_room_in_groups(root), *_room_under_ulimit(root)]), 0)


def _room_in_groups(root: Path) -> Iterator[int]:
    for group in _control_groups("memory", root):
        for limit_files, usage_file, cache_entries in _MEMORY_FILES:
            if limits := [limit for name in limit_files for limit in _numbers(group / name)]:
                # The kernel drops cached files to make room, whether or not they were read lately.
                cached = sum(_entry(group / "memory.stat", entry) for entry in cache_entries)
                yield min(limits) - max(sum(_numbers(group / usage_file)) - cached, 0)


def _room_under_ulimit(root: Path) -> Iterator[int]:
    limits = _text(root / "proc/self/limits")
    for name, usage_entry in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        if limit := re.search(rf"^{name} +(\d+)", limits, re.MULTILINE):
            yield int(limit[1]) - 1024 * _entry(root / "proc/self/status", usage_entry)


def fits_in_memory(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available_memory()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, before it is allocated, if `size` bytes are not available."""
    if not fits_in_memory(size):
        raise TooLargeError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and "
            f"{available_memory() / 1e9:,.1f} GB is available. {remedy}"
        )


def require_room_for_libraries() -> None:
    """Refuse a `ulimit` that leaves no room to load them: OpenBLAS would try for ever."""
    room = min(_room_under_ulimit(_ROOT), default=math.inf)
    if room < _LIBRARIES and "numpy" not in sys.modules:
        raise TooLargeError(
            f"pyrecover needs {_LIBRARIES / 1e6:.0f} MB of virtual memory to start, and this "
            f"process's limit leaves {max(room, 0) / 1e6:.0f} MB. Raise it: see `ulimit -v`."
        )


def _free_memory() -> float:
    """For systems without Linux's /proc."""
    import psutil

    return float(psutil.virtual_memory().available)


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """This process's control groups (versions 1 and 2) and their ancestors, which bind too."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(path.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """The integers in a file; none if it is absent or says "max"."""
    try:
        return [int(word) for word in _text(path).split()]
    except ValueError:
        return []


def _entry(path: Path, key: str) -> int:
    words = _text(path).split()
    return int(words[words.index(key) + 1]) if key in words else 0
