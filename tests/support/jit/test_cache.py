"""Compiled code on disk never outlives the source that it came from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import nx_sublinear
from nx_sublinear.core import number_sets
from nx_sublinear.support.jit._cache import attach_cache

KERNEL = """
from ..support.jit import machine_code
from ._helper import answer

def kernel():
    return answer()

print(machine_code(kernel)(), sum(machine_code(kernel).stats.cache_hits.values()))
"""
HELPER = """
from ..support.jit import jitable

@jitable
def answer():
    return {}
"""
# Root may write anywhere, so permissions on the folder would not do.
READ_ONLY = """
import os, sys

def refuse_writes(event, args):
    if event == "os.mkdir" or (event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)):
        raise PermissionError

sys.addaudithook(refuse_writes)
"""


@pytest.fixture
def folder(tmp_path):
    """A copy of the package, with a kernel that calls a helper in another file."""
    ignore = shutil.ignore_patterns("*.nbc")
    shutil.copytree(Path(nx_sublinear.__file__).parent, tmp_path / "nx_sublinear", ignore=ignore)
    folder = tmp_path / "nx_sublinear" / "core"
    (folder / "_kernel.py").write_text(KERNEL)
    (folder / "_helper.py").write_text(HELPER.format(1))
    return folder


def answer_and_cache_hits(folder, prelude="", cache=""):
    command = [sys.executable, "-B", "-c", f"{prelude}\nimport nx_sublinear.core._kernel"]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": str(folder / "home")}
    return subprocess.check_output(
        command, cwd=folder.parents[1], env=environment, text=True
    ).strip()


@pytest.mark.slow
def test_an_upgrade_of_a_helper_compiles_afresh(folder):
    assert [answer_and_cache_hits(folder) for _ in range(2)] == ["1 0", "1 1"]
    (folder / "_helper.py").write_text(HELPER.format(2))
    assert answer_and_cache_hits(folder) == "2 0"
    (code,) = folder.parent.glob("__pycache__/*.nbc")
    code.write_bytes(code.read_bytes()[:40])
    assert answer_and_cache_hits(folder) == "2 0"


@pytest.mark.slow
@pytest.mark.parametrize("is_chosen", [False, True], ids=["beside the package", "NUMBA_CACHE_DIR"])
def test_a_cache_that_cannot_be_written_is_read(folder, is_chosen):
    cache = str(folder / "cache") * is_chosen
    assert answer_and_cache_hits(folder, cache=cache) == "1 0"
    os.utime(folder / "_kernel.py", (1e9, 1e9))  # An image's layers do not keep exact times.
    assert answer_and_cache_hits(folder, READ_ONLY, cache) == "1 1"
    assert all(file.stat().st_mode & 0o004 for file in folder.parent.rglob("*.nbc"))


@pytest.mark.slow
def test_it_works_where_no_cache_can_be_written(folder):
    assert answer_and_cache_hits(folder, READ_ONLY) == "1 0"


@pytest.mark.slow
def test_a_full_disk_under_the_cache(tmp_path):
    pytest.importorskip("resource")
    code = """
import resource, signal, networkx as nx, nx_sublinear as nxs
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
nxs.support.jit._rule._demands = 1
print(nxs.dasgupta_cost(nx.path_graph(2), [[0, 1, 1, 2]]))
"""
    environment = os.environ | dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path))
    command = [sys.executable, "-B", "-c", code]
    assert subprocess.check_output(command, env=environment, text=True) == "2.0\n"


def test_a_failed_write_leaves_no_code_for_the_wrong_types(tmp_path, monkeypatch):
    def numbered(dtype):
        dispatcher = numba.njit(number_sets)
        attach_cache(dispatcher, number_sets)
        return dispatcher(np.array([0, 0, 2], dtype)), len(dispatcher.stats.cache_hits)

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert numbered(np.int64) == (2, 0)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", full)
        assert numbered(np.int32) == (2, 0)
    assert len([file for file in tmp_path.rglob("*") if file.is_file()]) == 1
    assert [numbered(np.int32), numbered(np.int32), numbered(np.int64)] == [(2, 0), (2, 1), (2, 1)]
