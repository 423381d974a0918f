"""The time from a new process to a first answer, and what compiling costs."""

import compileall
import os
import sys
import tempfile
from pathlib import Path
from subprocess import TimeoutExpired, check_output, run

import numpy as np
from scipy import sparse

import common
import graphs
import nx_sublinear
from common import header, show, timed

IMPORTS = "import networkx as nx, numpy as np, scipy.sparse"
SMALL = f"""{IMPORTS}, nx_sublinear as nxs
G, X = nx.planted_partition_graph(2, 25, 0.4, 0.05, 0), np.random.default_rng(0).random((50, 3))
nx.set_edge_attributes(G, {{e: 1 + i % 7 for i, e in enumerate(G.edges)}}, "weight")
A, seeds = nx.to_scipy_sparse_array(G), {{v: v // 25 for v in range(0, 50, 5)}}
"""
ON_A_GRAPH = """approx_slc_cost approx_slc_profile approx_mst_weight single_linkage cut_sparsifier
approx_number_connected_components approx_dasgupta_cost dasgupta_lower_bound solve_cluster_lp
cluster_lp_correlation_clustering"""
CALLS = [
    *(f"nxs.{name}(A)" for name in ON_A_GRAPH.split()),
    *(f"nxs.{name}(X)" for name in nx_sublinear.__all__ if name.endswith("_metric")),
    "nxs.hierarchical_clustering(G).communities()",
    "nxs.cluster_lp_correlation_clustering(G, threshold=3.5, certify=True)",
    "nxs.local_correlation_clustering(G, [0])",
    "nxs.clustering_oracle(G, seeds).labels(G)",
    "nxs.approx_contracted_graph(G, seeds)",
    "nxs.cross_check(nxs.approx_slc_cost, G)",
    "nx.community.louvain_communities(G, backend='sublinear')",
    "s = nxs.GraphSketch(50); s.add_edges(*A.nonzero()); s.sparsifier()",
]
LOOPS = {
    "approx_slc_cost(A)": 20_000,
    "hierarchical_clustering(A)": 1000,
    "cluster_lp_correlation_clustering(A)": 500,
}


def small_inputs():
    header("On 50 nodes", "Time over the imports'")
    for call in CALLS:
        show(f"`{call}`", f"{over_imports(SMALL + call):.1f}")
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(f"{folder}/A.npz", graphs.road_grid(142), compressed=False)
        script = f"""{IMPORTS}, nx_sublinear as nxs
A = scipy.sparse.load_npz("{folder}/A.npz")
nxs.approx_slc_cost(A), nxs.approx_mst_weight(A), nxs.approx_slc_profile(A)"""
        show("Three estimates on 20,000 nodes", f"{over_imports(script):.1f}")


def over_imports(script):
    imports, ours = np.median([[*map(whole_process, (IMPORTS, script))] for _ in range(3)], axis=0)
    return ours / imports


def loops():
    header("Call", "Times", "Default", "Compiled at once", "Never", "Over the better")
    for call, most in LOOPS.items():
        for count in (most // 20, most):
            loop = f"for _ in range({count}): nxs.{call}"
            default = whole_process(SMALL + loop)
            at_once = whole_process(f"{SMALL}nxs.support.jit.Account.demands = 1\n{loop}")
            never = whole_process(
                f"{SMALL}nxs.support.jit.Account.pays = lambda *_: False\n{loop}", limit=2 * at_once
            )
            times = (f"{t:.1f} s" if t < np.inf else "longer" for t in (default, at_once, never))
            show(f"`{call}`", count, *times, f"{default / min(at_once, never):.1f}")


def one_call():
    header("500,000 nodes", "Script with SciPy", "With approx_mst_weight", "Ratio")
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
            start = f"{IMPORTS} as sparse; A = sparse.load_npz('{folder}/A.npz'); "
            scripts = (
                start + "sparse.csgraph.minimum_spanning_tree(sparse.triu(A, format='csr'))",
                start + f"import nx_sublinear as nxs; nxs.approx_mst_weight(A, kind={kind!r})",
            )
            times = [[whole_process(script) for script in scripts] for _ in range(5)]
        theirs, ours = np.median(times, axis=0)
        show(name, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}")


def whole_process(script, cache=None, limit=None):
    """With an empty cache, unless one is given."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache or empty}
        command = [sys.executable, "-W", "ignore", "-c", script]
        try:
            return timed(lambda _: run(command, env=environment, timeout=limit, check=True))[0]
        except TimeoutExpired:
            return np.inf


def first_clustering():
    """The wait is the time of the first call less that of the second. Try it on other releases."""
    header("Scored pairs", "Largest component", "The wait for the compiler")
    for strays in (0, 0.05, 0.5):
        A = graphs.scored_records(600_000, strays=strays)[0]
        with tempfile.TemporaryDirectory() as folder:
            sparse.save_npz(f"{folder}/A.npz", A, compressed=False)
            script = f"""{IMPORTS}, nx_sublinear as nxs, timeit
A = scipy.sparse.load_npz("{folder}/A.npz")
call = lambda: nxs.cluster_lp_correlation_clustering(A, missing=0, seed=0)
print(-np.diff(timeit.repeat(call, number=1, repeat=2))[0])"""
            environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
            wait = float(check_output([sys.executable, "-c", script], env=environment))
        largest = np.bincount(sparse.csgraph.connected_components(A > 0)[1]).max()
        show(A.nnz // 2, int(largest), f"{wait:.1f} s")


def compilation():
    header("precompile(), with an empty cache", "Again")
    with tempfile.TemporaryDirectory() as cache:
        script = "import nx_sublinear as nxs; nxs.precompile()"
        show(*(f"{whole_process(script, cache):.0f} s" for _ in range(2)))


if __name__ == "__main__":
    compileall.compile_dir(Path(nx_sublinear.__file__).parent, quiet=1)  # As pip does.
    common.main(small_inputs, loops, one_call, first_clustering, compilation)
