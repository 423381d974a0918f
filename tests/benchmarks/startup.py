"""The time from a new process to a first answer, and each function's one-time compilation."""

import os
import subprocess
import sys
import tempfile

import numpy as np

import common
from common import header, show

PROGRAM = """
import time
start = time.perf_counter()
import numpy as np, networkx as nx, nx_sublinear as nxs
{imports}
paused = time.perf_counter()
{graph}
start += time.perf_counter() - paused
{call}
print(time.perf_counter() - start)
"""
SCIPY = "from scipy import sparse"
RING = "G = sparse.eye_array(10**5, k=1) + sparse.eye_array(10**5, k=-1); G = G.tocsr()"
SMALL = "G = nx.to_scipy_sparse_array(nx.gnp_random_graph(60, 0.2, 0))"
CLUSTERS = (
    f"import sys; sys.path.insert(0, {str(common.TESTS)!r}); import graphs; "
    "G, codes = graphs.planted(20_000, k=2)"
)
CALLS = {
    "approx_slc_cost and its kin": (RING, "nxs.approx_slc_cost(G)"),
    "the same, binary_search": (
        RING,
        "nxs.approx_slc_cost(G, method='binary_search', epsilon=0.5)",
    ),
    "the metric functions": ("G = np.random.rand(3000, 3)", "nxs.approx_mst_weight_metric(G)"),
    "dasgupta_cost": ("G = nx.path_graph(2)", "nxs.dasgupta_cost(G, [[0, 1, 1, 2]])"),
    "approx_dasgupta_cost, seeds": (
        CLUSTERS,
        "nxs.approx_dasgupta_cost(G, graphs.seeds_of(codes, 100), method='sample')",
    ),
    "hierarchical_clustering": (SMALL, "nxs.hierarchical_clustering(G)"),
    "cluster_lp_correlation_clustering": (SMALL, "nxs.cluster_lp_correlation_clustering(G)"),
    "GraphSketch": ("", "s = nxs.GraphSketch(9); s.add_edges([0], [1]); s.sparsifier()"),
}


def seconds(cache, imports, graph, call):
    program = PROGRAM.format(imports=imports, graph=graph, call=call)
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", program], env=environment))


def first_answer():
    header("Graph", "Import and first sampled answer")
    for name, setup in (("NetworkX", ("", "G = nx.path_graph(10**5)")), ("SciPy", (SCIPY, RING))):
        with tempfile.TemporaryDirectory() as cache:
            times = [seconds(cache, *setup, "nxs.approx_slc_cost(G)") for _ in range(4)]
        show(name, f"{np.median(times[1:]):.2f} s")


def compilation():
    header("Function", "One-time compilation")
    for name, program in CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (seconds(cache, SCIPY, *program) for _ in range(2))
        show(name, f"{cold - warm:.0f} s")


if __name__ == "__main__":
    common.main(first_answer, compilation)
