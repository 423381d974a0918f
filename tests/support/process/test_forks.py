"""A child that is forked while another thread is in a call can use the library."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs os.fork")

PRELUDE = """
import gc, os, signal, sys, threading, time
import networkx as nx, nx_sublinear as nxs
cluster = nxs.cluster_lp_correlation_clustering

def in_a_child(check):
    if (child := os.fork()) == 0:
        signal.alarm(60)
        os._exit(0 if check() and gc.isenabled() else 1)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

paused = threading.Event()

def pause():
    if not paused.is_set():
        paused.set()
        time.sleep(0.3)

def fork_at_the_pause(call):
    paused.clear()
    thread = threading.Thread(target=call)
    thread.start()
    assert paused.wait(60)
    in_a_child(call)
    thread.join()
"""


def exit_codes(script, **environment):
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + script]
    return subprocess.check_output(command, text=True, env=os.environ | environment).split()


@pytest.mark.slow
def test_during_an_import_or_a_compilation(tmp_path):
    script = """
def hook(event, args):
    if event == "import" and args[0] == pause_at:
        pause()

sys.addaudithook(hook)
pause_at = "scipy.sparse._csr"
fork_at_the_pause(lambda: nxs.GraphSketch(3).sparsifier().nnz == 0)
nxs.support.jit._rule._demands = 1
pause_at = "numba.core.dispatcher"
fork_at_the_pause(lambda: nxs.support.jit.can_compile())
pause_at = "numba.cpython.listobj"
fork_at_the_pause(lambda: nxs.dasgupta_cost(nx.path_graph(2), [[0, 1, 1, 2]]) == 2)
"""
    assert exit_codes(script, NUMBA_CACHE_DIR=str(tmp_path)) == ["0"] * 3


@pytest.mark.slow
def test_while_a_lock_or_a_lazy_attribute_is_in_use():
    script = """
def pausing(owner, name):
    function = getattr(owner, name)
    setattr(owner, name, lambda *args: (pause(), function(*args))[1])

pausing(nxs.inputs.sources._networkx_order, "is_hashable")
fork_at_the_pause(lambda: nxs.local_correlation_clustering(nx.Graph(["ab"]), ["a"]) == [{*"ab"}])

sketch = nxs.GraphSketch(3)
pausing(type(sketch._tables), "_make_room")
fork_at_the_pause(lambda: sketch.add_edges([0], [1]) or sketch.sparsifier().nnz == 2)

found = cluster(nx.path_graph(2))
pausing(type(found._costs), "margins")
fork_at_the_pause(lambda: found.margins.tolist() == [1, 1])
"""
    assert exit_codes(script) == ["0"] * 3


@pytest.mark.slow
def test_after_highs_has_started_its_workers():
    """It does so by itself on three cores or more. Here the user's own solve asks for them."""
    script = """
from scipy.optimize import milp
G = nx.gnp_random_graph(16, 0.5, 0)
cost = cluster(G, method="exact").cost
assert milp([-1], integrality=1, bounds=(0, 1), options={"threads": 4}).success
assert cluster(G, method="exact").cost == cost
in_a_child(lambda: cluster(G, method="exact").cost == cost)
in_a_child(lambda: nxs.solve_cluster_lp(nx.cycle_graph(5), method="exact").value == 2.5)
"""
    assert exit_codes(script) == ["0"] * 2
