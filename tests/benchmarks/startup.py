"""The time from a new process to a first answer, and each function's one-time compilation."""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import common
import graphs
import nx_sublinear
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
    "approx_slc_cost and its kin": (RING, "for _ in range(2): nxs.approx_slc_cost(G)"),
    "the scan": (RING, "for _ in range(2): nxs.approx_slc_cost(G, method='scan')"),
    "the exact forest": (RING, "for _ in range(2): nxs.approx_slc_cost(G, method='exact')"),
    "the same, binary_search": (
        RING,
        "for _ in range(2): nxs.approx_slc_cost(G, method='binary_search', epsilon=0.5)",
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


def one_call():
    header("500,000 nodes", "Script with SciPy", "With approx_mst_weight", "Ratio")
    compileall.compile_dir(Path(nx_sublinear.__file__).parent, quiet=1)  # As pip does.
    shape = graphs.power_law(500_000)
    cases = {
        "Lattice": (graphs.road_grid(708), "distance"),
        "Pareto distances": (graphs.with_heavy_tail(shape, "Pareto"), "distance"),
        "Zipf distances": (graphs.with_heavy_tail(shape, "Zipf"), "distance"),
        "Zipf similarities": (graphs.with_heavy_tail(shape, "Zipf"), "similarity"),
    }
    for name, (A, kind) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            sparse.save_npz(f"{folder}/A.npz", A, compressed=False)
            start = f"import networkx; {SCIPY}; A = sparse.load_npz('{folder}/A.npz'); "
            scripts = (
                start + "sparse.csgraph.minimum_spanning_tree(sparse.triu(A, format='csr'))",
                start + f"import nx_sublinear as nxs; nxs.approx_mst_weight(A, kind={kind!r})",
            )
            times = [[whole_process(script) for script in scripts] for _ in range(5)]
        theirs, ours = np.median(times, axis=0)
        show(name, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}")


def whole_process(script):
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", script]
        return common.timed(lambda _: subprocess.check_call(command, env=environment))[0]


def compilation():
    header("Function", "One-time compilation")
    for name, program in CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (seconds(cache, SCIPY, *program) for _ in range(2))
        show(name, f"{cold - warm:.0f} s")


if __name__ == "__main__":
    common.main(one_call, compilation)
