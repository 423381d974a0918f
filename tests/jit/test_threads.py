"""One seed gives one result, however the code runs."""

import os
import runpy
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import graphs
import nx_sublinear as nxs
from nx_sublinear.jit import interruptible

GRID = graphs.road_grid(300)


def test_the_thread_count_changes_nothing(monkeypatch):
    results = []
    for threads in ("1", "8"):
        monkeypatch.setattr(os, "environ", {**os.environ, "NUMBA_NUM_THREADS": threads})
        run = nxs.approx_slc_cost(GRID, method="sample", epsilon=0.015, seed=0)
        results.append((run, run.interval, run.queries))
    assert results[0] == results[1]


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


def test_the_compiler_switched_off_changes_nothing():
    script = str(Path(__file__).with_name("every_kernel.py"))
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "NUMBA_NUM_THREADS": ""}
    printed = subprocess.check_output([sys.executable, script], env=environment, text=True)
    assert printed == f"{runpy.run_path(script)['results']()}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_is_heard_during_one_long_call():
    deaf, workers, finished = threading.Lock(), [], []

    @interruptible
    def work(values):
        workers.append(threading.current_thread())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGALRM)
        deaf.acquire()
        finished.extend(abs(x) for x in range(10**6))
        finished.append("all")

    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with deaf, pytest.raises(KeyboardInterrupt):
        work(("edges", np.broadcast_to(0, 2**25)))
    signal.signal(signal.SIGALRM, previous)
    workers[0].join()
    assert "all" not in finished


def test_a_long_call_on_its_thread_gives_its_result_or_its_error():
    large = np.broadcast_to(1, 2**25)
    assert interruptible(len)(large) == 2**25
    with pytest.raises(ValueError, match="ambiguous"):
        interruptible(bool)(large)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_while_the_compiler_loads_does_no_harm():
    script = """
import signal, sys, threading
import networkx as nx, nx_sublinear as nxs

def interrupt(event, args):
    if event == "import" and args[0] == "numba.core.dispatcher":
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
nxs.jit.Account.demands = 1
for _ in range(2):
    try:
        print(nxs.cluster_lp_correlation_clustering(nx.complete_graph(3)))
    except KeyboardInterrupt:
        print("interrupted")
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == ["interrupted", "[{0, 1, 2}]"]
