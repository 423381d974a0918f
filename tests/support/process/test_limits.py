"""In a container, threads and memory follow the control group and not the machine."""

import ctypes
import math
import os
from types import SimpleNamespace

import pytest

import nx_sublinear as nxs
from nx_sublinear.support.process import _limits, thread_count, usable_memory

GB = 2**30
UNLIMITED = 2**63 - 4096
#: The process's lines in /proc/self/cgroup, the files under /sys/fs/cgroup, and what they allow.
CONTAINERS = {
    "version 2": ("0::/", {"cpu.max": "200000 100000", "memory.max": 2 * GB}, 2, 2 * GB),
    "a part of a core": ("0::/", {"cpu.max": "10000 100000", "memory.max": "max"}, 1, None),
    "a limit further up": (
        "0::/pods/one",
        {
            "pods/cpu.max": "250000 100000",
            "pods/memory.max": GB,
            "pods/one/cpu.max": "max 100000",
            "pods/one/memory.max": 2 * GB,
        },
        3,
        GB,
    ),
    "version 1, seen from inside": (
        "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/docker/abc",
        {
            "cpu/cpu.cfs_quota_us": 200000,
            "cpu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 2 * GB,
        },
        2,
        2 * GB,
    ),
    "version 1, unlimited": (
        "5:memory:/\n3:cpu,cpuacct:/",
        {
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": UNLIMITED,
        },
        64,
        None,
    ),
    "files that make no sense": ("?", {"cpu.max": "1 0", "memory.max": ""}, 64, None),
    "no control groups": (None, {}, 64, None),
}


@pytest.fixture
def container(request, tmp_path, monkeypatch):
    """On a machine of 64 cores and 512 GB. It gives the cores and the memory that are allowed."""
    groups, files, cores, memory = CONTAINERS[request.param]
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    machine = {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 2**27}
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", machine.get, raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(_limits, "_ROOT", tmp_path)
    for cached in ("_core_quota", "_memory_quota"):
        monkeypatch.setattr(_limits, cached, getattr(_limits, cached).__wrapped__)
    return cores, memory or 512 * GB


@pytest.mark.parametrize("container", CONTAINERS, indirect=True)
def test_the_limits_are_those_of_the_control_group(container):
    assert (thread_count(), usable_memory()) == container


@pytest.mark.parametrize("container", ["version 2"], indirect=True)
def test_a_sketch_beyond_the_limit_is_refused(container):
    with pytest.raises(MemoryError, match="more memory than this process may use"):
        nxs.GraphSketch(10**6)


@pytest.mark.parametrize("container", ["no control groups"], indirect=True)
def test_windows_is_asked_for_its_memory(container, monkeypatch):
    def fill(status):
        length, total = ctypes.c_uint32.from_buffer(status), ctypes.c_uint64.from_buffer(status, 8)
        total.value = 16 * GB if length.value == ctypes.sizeof(status) == 64 else 0

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(_limits, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert usable_memory() == 16 * GB


@pytest.mark.parametrize("container", ["no control groups"], indirect=True)
def test_a_system_that_does_not_tell_its_memory(container, monkeypatch):
    monkeypatch.setattr(os, "sysconf", lambda name: -1)
    assert usable_memory() == math.inf
    monkeypatch.delattr(os, "sysconf")
    assert usable_memory() == math.inf
