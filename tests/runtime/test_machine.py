"""Cores and memory follow the limits of a container, read here from a made-up file system."""

import os
from types import SimpleNamespace

import pytest

from pyrecover.runtime.machine import available_memory, usable_cores

GB = 10**9
MEMINFO = {"proc/meminfo": "MemTotal: 64000000 kB\nMemAvailable: 50000000 kB\n"}


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(8)), raising=False)

    def with_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))
        return tmp_path

    return with_files


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {}, 8),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "1600000 100000"}, 8),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/pod/app", {"pod/cpu.max": "350000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 8),
    ],
)
def test_cores(system, groups, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert usable_cores(system({"proc/self/cgroup": groups, **files})) == cores


@pytest.mark.parametrize(
    ("groups", "files", "available"),
    [
        ("0::/", {"memory.max": "max"}, 50_000_000 * 1024),
        ("0::/", {"memory.max": 4 * GB, "memory.current": GB}, 3 * GB),
        (
            "0::/app",
            {"memory.max": 4 * GB, "memory.current": 3 * GB, "memory.stat": f"inactive_file {GB}"},
            2 * GB,
        ),
        ("0::/", {"memory.max": "max", "memory.high": 2 * GB, "memory.current": GB}, GB),
        ("0::/", {"memory.max": 4 * GB, "memory.high": GB, "memory.current": 2 * GB}, 0),
        (
            "0::/",
            {
                "memory.max": 4 * GB,
                "memory.current": 4 * GB,
                "memory.stat": f"shmem {GB}\ninactive_file {GB}\nactive_file {2 * GB}",
            },
            3 * GB,
        ),
        (
            "5:memory:/",
            {"memory/memory.limit_in_bytes": 2 * GB, "memory/memory.usage_in_bytes": GB},
            GB,
        ),
    ],
)
def test_memory(system, groups, files, available):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert available_memory(system({"proc/self/cgroup": groups, **MEMINFO, **files})) == available


def test_memory_under_ulimit(system):
    limits = f"Max data size   unlimited   unlimited   bytes\nMax address space   {2 * GB}   {GB}"
    files = {"proc/self/limits": limits, "proc/self/status": "VmSize:  1000 kB\nVmData:  10 kB"}
    assert available_memory(system(MEMINFO | files)) == 2 * GB - 1024 * 1000


def test_memory_on_a_system_without_proc(system, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=3 * GB))
    assert available_memory(system({})) == 3 * GB
