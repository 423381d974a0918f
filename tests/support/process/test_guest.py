"""Every public function leaves the process as it found it."""

import ctypes
import gc
import inspect
import multiprocessing.util
import os
import random
import signal
import subprocess
import sys
import threading
import warnings

import dask
import dask.dataframe as dd
import distributed  # noqa: F401 (Importing it adds its defaults to Dask's settings.)
import networkx as nx
import numba
import numba.core.event
import numpy as np
import pandas as pd
import pytest
import scipy.cluster  # Importing parts of SciPy adds warning filters, which is SciPy's doing.
import scipy.optimize  # noqa: F401
import threadpoolctl
from scipy import sparse

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

A, CODES = graphs.planted(240, k=3)
A, EDGES, SEEDS = sparse.csr_array(A), graphs.edge_list(A), graphs.seeds_of(CODES, 30)
TABLE = pd.DataFrame(EDGES, columns=graphs.COLUMNS)
TREE = nxs.single_linkage(A).linkage
COMPLETE = [(u, v, abs(u - v)) for u in range(12) for v in range(u)]
#: The arguments after the graph, for the functions that need any.
ARGUMENTS = {
    "approx_contracted_graph": [CODES],
    "approx_dasgupta_cost": [CODES],
    "audit": [CODES, lambda pairs: [True] * len(pairs)],
    "review": [lambda pairs: [u % 2 == v % 2 for u, v in pairs]],
    "clustering_oracle": [SEEDS],
    "correlation_clustering_cost": [CODES],
    "dasgupta_cost": [TREE],
    "local_community": [[0]],
    "local_correlation_clustering": [[0]],
}
FORBIDDEN = {
    gc: "collect disable enable freeze set_threshold unfreeze",
    signal: "signal setitimer set_wakeup_fd pthread_sigmask",
    os: "fork posix_spawn system",
    subprocess: "Popen",
    multiprocessing.util: "spawnv_passfds",
    multiprocessing: "Lock RLock",  # Each fixes the start method, and may start a tracker process.
    ctypes.pythonapi: "PyThreadState_SetAsyncExc",
    threadpoolctl: "threadpool_limits",
    numba: "set_num_threads",
}


def public_call(package, name):
    function = getattr(package, name)
    if name == "precompile":
        return function
    n, edges = (12, COMPLETE) if name.endswith("_metric") else (240, EDGES)
    if package is dask_sublinear:
        G = dd.from_pandas(TABLE, npartitions=2)
    else:
        G = (graphs.as_igraph if package is igraph_sublinear else graphs.as_networkx)(n, edges)
    if name == "cross_check":
        return lambda: function(package.approx_slc_cost, G)
    shown = {"progress": True} if "progress" in inspect.signature(function).parameters else {}
    return lambda: function(G, *ARGUMENTS.get(name, []), **shown)


def from_batches():
    def fetch(nodes):
        rows = A[np.array(nodes)].tocoo()
        return np.array(nodes)[rows.row], rows.col, 1.0 + (np.array(nodes)[rows.row] + rows.col)

    return nxs.approx_mst_weight(nxs.GraphOracle.from_batches(240, fetch), method="sample", seed=0)


def sketch():
    found = nxs.GraphSketch(240)
    found.add_edges(TABLE["source"], TABLE["target"])
    return found.sparsifier()


def methods_of_results():
    tree, found = nxs.hierarchical_clustering(A), nxs.cluster_lp_correlation_clustering(A)
    return tree.cut(3), tree.communities(), tree.levels([2, 3]), found.to_frame(), found.lp.round()


CALLS = {
    f"{package.__name__}.{name}": public_call(package, name)
    for package in (nxs, igraph_sublinear, dask_sublinear)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
} | {
    "HiGHS": lambda: nxs.cluster_lp_correlation_clustering(nx.cycle_graph(17), method="exact"),
    "certify": lambda: nxs.cluster_lp_correlation_clustering(A, certify=True),
    "a store": lambda: nxs.GraphOracle.from_edges(TABLE, path="store").validate(),
    "from_batches": from_batches,
    "a sketch": sketch,
    "methods of results": methods_of_results,
    "Louvain": lambda: nx.community.louvain_communities(nxs.as_oracle(A), seed=0),
    "a forest": lambda: nx.minimum_spanning_tree(nxs.as_oracle(A)),
}


def state_of_the_process():
    return {
        "collector": (gc.isenabled(), gc.get_threshold(), list(gc.callbacks)),
        "signals": list(map(signal.getsignal, signal.valid_signals())),
        "threads": set(threading.enumerate()),
        "interpreter": (sys.getrecursionlimit(), sys.getswitchinterval(), os.getcwd()),
        "environment": dict(os.environ),
        "warnings": list(warnings.filters),
        "random": (random.getstate(), np.random.get_state()[1].tobytes()),  # noqa: NPY002
        "NumPy": (np.geterr(), np.get_printoptions()),
        "BLAS": {pool["filepath"]: pool["num_threads"] for pool in POOLS.info()},
        "NetworkX": repr(nx.config),
        "Numba": {key: x for key, x in vars(numba.config).items() if key.isupper()},
        "Numba's listeners": sum(map(len, numba.core.event._registered.values())),
        "Dask": repr(dask.config.config),
    }


POOLS = threadpoolctl.ThreadpoolController()


@pytest.fixture
def forbidden_calls(monkeypatch):
    made = []
    for owner, names in FORBIDDEN.items():
        for name in filter(lambda name: hasattr(owner, name), names.split()):
            monkeypatch.setattr(owner, name, lambda *_, name=name, **__: made.append(name))
    yield made
    monkeypatch.undo()


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_the_process_is_left_as_it_was_found(name, tmp_path, monkeypatch, forbidden_calls):
    monkeypatch.chdir(tmp_path)
    with dask.config.set(scheduler="synchronous"):  # Its pool of threads would stay.
        before = state_of_the_process()
        CALLS[name]()
        after = state_of_the_process()
    assert forbidden_calls == []
    assert after.pop("threads") <= before.pop("threads")
    assert after == before


@pytest.mark.slow
@pytest.mark.parametrize("name", [x for x in CALLS if "dask" not in x and "precompile" not in x])
def test_no_array_waits_for_the_garbage_collector(name, tmp_path, monkeypatch):
    """What lies in a cycle of references may outlast many rounds of a user's loop."""
    monkeypatch.chdir(tmp_path)
    CALLS[name]()  # The compiler leaves cycles of its own.
    gc.freeze()  # Only what the next call makes is searched.
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        CALLS[name]()
        gc.collect()
        owners = [x for x in gc.garbage if any(map(is_array, gc.get_referents(x)))]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.unfreeze()
    assert [type(x) for x in owners] == []


def is_array(value):
    return isinstance(value, np.ndarray) and value.size > 10
