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
from nx_sublinear.jit._cache import attach_cache

KERNEL = """
from ..jit import machine_code
from ._helper import answer

def kernel():
    return answer()

print(machine_code(kernel)(), sum(machine_code(kernel).stats.cache_hits.values()))
"""
HELPER = """
from ..jit import jitable

@jitable
def answer():
    return {}
"""


@pytest.fixture
def folder(tmp_path):
    """A copy of the package, with a kernel that calls a helper in another file."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(nx_sublinear.__file__).parent, tmp_path / "nx_sublinear", ignore=ignore)
    folder = tmp_path / "nx_sublinear" / "graphs"
    (folder / "_kernel.py").write_text(KERNEL)
    (folder / "_helper.py").write_text(HELPER.format(1))
    return folder


def answer_and_cache_hits(folder):
    command = [sys.executable, "-B", "-c", "import nx_sublinear.graphs._kernel"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": ""}
    return subprocess.check_output(
        command, cwd=folder.parents[1], env=environment, text=True
    ).strip()


def test_an_upgrade_of_a_helper_compiles_afresh(folder):
    assert [answer_and_cache_hits(folder) for _ in range(2)] == ["1 0", "1 1"]
    (folder / "_helper.py").write_text(HELPER.format(2))
    assert answer_and_cache_hits(folder) == "2 0"
    (index,) = folder.glob("__pycache__/*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert answer_and_cache_hits(folder) == "2 0"


def test_it_works_where_no_cache_can_be_written():
    code = """
import numba.core.caching as caching, networkx as nx, nx_sublinear as nxs
caching.CacheImpl._locator_classes = []
nxs.jit.Account.demands = 1
print(nxs.dasgupta_cost(nx.path_graph(2), [[0, 1, 1, 2]]))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2.0\n"


def test_a_full_disk_under_the_cache(tmp_path):
    pytest.importorskip("resource")
    code = """
import resource, signal, networkx as nx, nx_sublinear as nxs
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
nxs.jit.Account.demands = 1
print(nxs.dasgupta_cost(nx.path_graph(2), [[0, 1, 1, 2]]))
"""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-B", "-c", code]
    assert subprocess.check_output(command, env=environment, text=True) == "2.0\n"


def test_an_index_that_names_the_code_of_other_types(tmp_path, monkeypatch):
    def fresh():
        dispatcher = numba.njit(doubled)
        attach_cache(dispatcher, doubled)
        return dispatcher

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    assert fresh()(np.ones(1)) == 2
    next(tmp_path.rglob("*.nbi")).unlink()
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
        assert fresh()(np.ones(1, np.int32)) == 2
    assert fresh()(np.ones(1, np.int32)) == 2


def doubled(values):
    return 2 * values[0]
