"""The cores and the memory that this process may use."""

from functools import cache
from pathlib import Path

from pyrecover.errors import TooLargeError

# Smaller requests are granted unchecked, because the check would take longer than a small solve.
_ALWAYS_FITS = 64 * 2**20

# Where a container states its limit on memory, in versions 2 and 1 of Linux's control groups.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def usable_cores() -> int:
    """The number of cores that CPU affinity and a container's quota allow."""
    from loky import cpu_count

    return int(cpu_count())


def available_memory() -> float:
    """The bytes that can be allocated without swapping, or passing a container's limit."""
    import psutil

    stated = [path.read_text().strip() for path in map(Path, _CONTAINER_LIMITS) if path.exists()]
    used = psutil.Process().memory_info().rss
    room = [max(int(limit) - used, 0) for limit in stated if limit != "max"]
    return float(min([psutil.virtual_memory().available, *room]))


def fits_in_memory(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available_memory()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, before it is allocated, if `size` bytes are not available."""
    if not fits_in_memory(size):
        raise TooLargeError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and "
            f"{available_memory() / 1e9:,.1f} GB is available. {remedy}"
        )
