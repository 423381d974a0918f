"""The cores and the memory that this process may use.

In a container, the system reports the whole machine. The real limits are those of Linux's control
groups, of which there are two versions.
"""

from __future__ import annotations

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

if sys.platform != "win32":
    import resource

_ROOT = Path("/")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _core_quota()))


def usable_memory() -> float:
    """Return the bytes that this process may use, or infinity if the system does not tell."""
    machine = 0
    with suppress(AttributeError, OSError, ValueError):
        machine = _machine_memory()
    return min(machine if machine > 0 else math.inf, _memory_quota(), _resource_limit())


def _machine_memory() -> int:
    if sys.platform == "win32":
        # A MEMORYSTATUSEX is eight words. The first holds its size, and the second the memory.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]
    return os.sysconf("SC_PAGE_SIZE") * max(os.sysconf("SC_PHYS_PAGES"), 0)


def _resource_limit() -> float:
    """Return the lower of the limits that ``ulimit -d`` and ``ulimit -v`` set."""
    if sys.platform == "win32":
        return math.inf
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS))
    return min((x for x in limits if x != resource.RLIM_INFINITY), default=math.inf)


@cache
def _core_quota() -> float:
    quotas = []
    for group in _control_groups("cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [microseconds, period]:
                quotas.append(microseconds / period)
    return min(quotas, default=math.inf)


@cache
def _memory_quota() -> float:
    names = "memory.max", "memory.limit_in_bytes"
    files = [group / name for group in _control_groups("memory") for name in names]
    return min((limit for file in files for limit in _numbers(file)), default=math.inf)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and those above it, whose limits apply too.

    A container may see its own group as the topmost, and then the lower folders do not exist.
    """
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        # In version 2, the list of controllers is empty.
        if not controllers or controller in controllers.split(","):
            top, group = _ROOT / "sys/fs/cgroup" / (controllers and controller), Path(path[1:])
            yield from (top / folder for folder in (group, *group.parents))


def _numbers(file: Path) -> list[int]:
    """The positive numbers in a file. Where there is no limit, it holds "max" or -1."""
    return [int(word) for word in _text(file).split() if word.isdecimal() and int(word)]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
