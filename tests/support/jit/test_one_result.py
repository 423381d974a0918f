"""One seed gives one result, however the code runs."""

import ast
import inspect
import os
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import graphs
import nx_sublinear as nxs
from nx_sublinear.support.jit import _bodies, _compile

GRID = graphs.road_grid(300)


def test_the_thread_count_changes_nothing(monkeypatch):
    results = []
    for threads in ("1", "8"):
        monkeypatch.setattr(os, "environ", {**os.environ, "NUMBA_NUM_THREADS": threads})
        run = nxs.approx_slc_cost(GRID, method="sample", epsilon=0.015, seed=0)
        results.append((run, run.interval, run.queries))
    assert results[0] == results[1]


@pytest.mark.slow
def test_the_hash_seed_changes_nothing_and_networkx_needs_no_compiler():
    code = """
import sys, networkx as nx
assert "nx_sublinear" not in sys.modules and "numpy" not in sys.modules
import nx_sublinear as nxs
G = nx.Graph((str(i), str(i * k % 20011), {"weight": i % 7}) for i in range(20011) for k in (2, 3))
cost = nxs.approx_slc_cost(G, method="sample", seed=0)
print(float(cost), cost.queries, "numba" in sys.modules)
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], env={**os.environ, "PYTHONHASHSEED": seed}, text=True
        )
        for seed in ("1", "2")
    }
    assert len(outputs) == 1
    assert outputs.pop().endswith("False\n")


@pytest.mark.slow
def test_the_compiler_switched_off_changes_nothing():
    script = str(Path(__file__).with_name("every_kernel.py"))
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "NUMBA_NUM_THREADS": ""}
    printed = subprocess.check_output([sys.executable, script], env=environment, text=True)
    assert printed == f"{runpy.run_path(script)['results']()}\n"


@pytest.mark.slow
def test_no_kernel_takes_a_power():
    """Python rounds ``x ** 2`` by the C library, and compiled code by a product."""
    nxs.precompile()
    functions = {*_compile._dispatchers, *(body for _, body, _ in _bodies.bodies)}
    sources = [inspect.getsource(f) for f in functions if f.__name__ != "<lambda>"]
    assert len(sources) > 100
    for source in sources:
        for node in ast.walk(ast.parse(textwrap.dedent(source))):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
                assert ast.unparse(node.left) in ("2", "2.0"), source
