"""Ctrl-C comes out when the step under way ends, and leaves nothing broken or running."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from nx_sublinear import GraphSketch
from nx_sublinear.support.jit import compiled
from nx_sublinear.support.process import on_new_thread, thread_map

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def press_ctrl_c():
    """A function for another thread. It returns once the main thread has raised."""
    raised = threading.Event()

    def handler(*_):
        if not raised.is_set():
            raised.set()
            raise KeyboardInterrupt

    def press():
        while not raised.wait(0.02):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    previous = signal.signal(signal.SIGUSR1, handler)
    yield press
    signal.signal(signal.SIGUSR1, previous)


def test_a_call_on_another_thread_ends_first(press_ctrl_c):
    finished, threads = [], threading.active_count()

    def work():
        press_ctrl_c()
        finished.append(sum(range(10**6)))

    with pytest.raises(KeyboardInterrupt):
        on_new_thread(work)
    assert finished
    assert threading.active_count() <= threads


def test_a_helper_is_told_to_hurry_while_the_caller_waits(press_ctrl_c, monkeypatch):
    monkeypatch.setattr("nx_sublinear.support.process._threads.thread_count", lambda: 2)
    both_began, told, finished = threading.Barrier(2), threading.Event(), []

    def work(_):
        both_began.wait(30)
        if threading.current_thread() is not threading.main_thread():
            press_ctrl_c()
            finished.append(told.wait(30))

    with pytest.raises(KeyboardInterrupt):
        thread_map(work, range(2), hurry=told.set)
    assert finished == [True]


@pytest.mark.slow
def test_during_the_first_imports_and_the_first_compilation(tmp_path):
    script = """
import signal, sys, threading, time
import networkx as nx, nx_sublinear as nxs

places = ["numba.core.dispatcher", "numba.cpython.listobj", "scipy.optimize._linprog"]

def interrupt(event, args):
    if event == "import" and args[0] in places:
        places.remove(args[0])
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.05)

def again_and_again(call):
    while True:
        try:
            return print(call())
        except KeyboardInterrupt:
            print("interrupted")

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
again_and_again(lambda: nxs.solve_cluster_lp(nx.cycle_graph(5), method="exact").value)
nxs.support.jit._rule._demands = 1
again_and_again(lambda: nxs.dasgupta_cost(nx.path_graph(2), [[0, 1, 1, 2]]))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["interrupted", "2.5", "interrupted", "interrupted", "2.0"]


def test_a_batch_goes_into_a_sketch_whole(press_ctrl_c, monkeypatch):
    edges, whole, interrupted = ([0, 1], [1, 2], [1.0, 100.0]), GraphSketch(3), GraphSketch(3)
    whole.add_edges(*edges)

    def pressing(kernel, **options):
        return lambda *arguments: (compiled(kernel, **options)(*arguments), press_ctrl_c())

    monkeypatch.setattr("nx_sublinear.hierarchy.sketch._tables.compiled", pressing)
    with pytest.raises(KeyboardInterrupt):
        interrupted.add_edges(*edges)
    assert interrupted == whole
