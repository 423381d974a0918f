"""Single linkage on sparse graphs: coverage, speed, queries and memory."""

import gc
import tempfile
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import common
import graphs
import nx_sublinear as nxs
from common import header, honesty, median_queries, show, timed

RUNS = 200
STATISTICS = {
    "cost": (nxs.approx_slc_cost, graphs.linkage_cost),
    "weight": (nxs.approx_mst_weight, np.sum),
}


def _coverage_rows(name, A, kind, statistics=STATISTICS, **keywords):
    weights = graphs.forest_weights(A, kind)
    for statistic in statistics:
        function, exact = STATISTICS[statistic]
        runs = [function(A, kind=kind, seed=seed, **keywords) for seed in range(RUNS)]
        whole = f"{np.mean([run.exact for run in runs]):.0%}"
        read = f"{median_queries(runs) / A.nnz:.1%}"
        show(name, statistic, *honesty(runs, exact(weights)), read, whole)


def coverage():
    header("Graph", "Of", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    bremen = common.bremen()
    _coverage_rows("New York", common.new_york(), "distance", method="sample")
    _coverage_rows("US highways", common.highways(), "distance", method="sample")
    _coverage_rows("astro-ph", common.astro_ph(), "similarity", method="sample")
    _coverage_rows("Power law, Zipf 2.5", graphs.power_law(10**6), "similarity", method="sample")
    _coverage_rows("Bremen", bremen, "distance", method="sample")
    _coverage_rows("Bremen, auto", bremen, "distance")


def bounded():
    header("Path", "Of", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    for kind, heavy, share in (("distance", 101, 0.1), ("similarity", 21, 0.05)):
        for tilt in (1.05, 0.95):
            A = graphs.lower_bound_path(2_000_000, heavy, share * tilt)
            name = f"{kind}, {share * tilt:.2%} weigh {heavy}"
            _coverage_rows(name, A, kind, ["cost"], method="sample", weight_range=(1, heavy))


def profile():
    A = common.new_york()
    k = np.arange(1, A.shape[0] + 1)
    truth = np.append(np.cumsum(graphs.forest_weights(A))[::-1], 0)
    runs = [nxs.approx_slc_profile(A, seed=seed) for seed in range(RUNS)]
    errors = [np.abs(run(k) - truth).sum() / truth.sum() for run in runs]
    bands = np.array([run.interval(k[::2643]) for run in runs])
    held = (bands[:, 0] <= truth[::2643]) & (truth[::2643] <= bands[:, 1])
    header("Mean error", "95th percentile", "Worst", "Band holds, worst k", "Queries / entries")
    summary = (f"{x:.3f}" for x in (np.mean(errors), np.quantile(errors, 0.95), max(errors)))
    show(*summary, f"{held.mean(axis=0).min():.1%}", f"{median_queries(runs) / A.nnz:.1%}")


def _race(name, G, n, peer):
    gc.collect()
    nxs.approx_slc_cost(G, seed=0)
    ours, result = timed(lambda seed: nxs.approx_slc_cost(G, seed=seed), 21)
    theirs, _ = timed(peer, 3)
    times = f"{ours * 1e3:.1f} ms", f"{theirs * 1e3:,.0f} ms", f"{theirs / ours:,.0f}x"
    show(name, n, *times, result.queries.total)


def speed():
    header("Peer", "Nodes", "Ours", "Peer", "Speed-up", "Queries")
    for side in (1500, 4900):
        A = graphs.road_grid(side)
        upper = sparse.triu(A, format="csr")
        _race("SciPy", A, side**2, lambda _, upper=upper: minimum_spanning_tree(upper))
    del A, upper
    g = graphs.as_igraph(1500**2, graphs.edge_list(graphs.road_grid(1500)))
    _race("igraph", g, 1500**2, lambda _: g.spanning_tree("weight", return_tree=False))
    G = graphs.as_networkx(1000**2, graphs.edge_list(graphs.road_grid(1000)))
    _race("NetworkX", G, 1000**2, lambda _: list(nx.minimum_spanning_edges(G)))


def queries():
    header("Nodes", "Method", "Queries", "Root-mean-square error", "Interval holds")
    for side in (475, 1500, 4750):
        A = graphs.road_grid(side)
        truth = graphs.linkage_cost(graphs.forest_weights(A))
        settings = [("sample", 0.05)]
        if side == 1500:
            settings += [("binary_search", 0.2), ("binary_search", 0.3)]
        for method, epsilon in settings:
            runs = [
                nxs.approx_slc_cost(A, method=method, epsilon=epsilon, seed=s) for s in range(40)
            ]
            error = f"{np.sqrt(np.mean(np.square(np.array(runs) / truth - 1))):.2%}"
            name = f"{method}, epsilon {epsilon}"
            show(side**2, name, median_queries(runs), error, honesty(runs, truth)[0])


def memory():
    header("Graph", "Size on disk", "Peak allocation", "Queries")
    n = 10**12
    ring = nxs.GraphOracle.from_callable(
        n, lambda v: ([(v - 1) % n, (v + 1) % n], [1 + (v - 1) % n % 10, 1 + v % 10])
    )
    A = graphs.road_grid(3000)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{i}.npy") for i in range(3)]
        for file, array in zip(files, (A.indptr, A.indices, A.data), strict=True):
            np.save(file, array)
        mapped = nxs.GraphOracle.from_csr(*(np.load(file, mmap_mode="r") for file in files))
        size = f"{sum(file.stat().st_size for file in files) / 1e6:.0f} MB"
        for name, G, on_disk in (
            ("Ring, 10^12 nodes", ring, "none"),
            ("Mapped grid", mapped, size),
        ):
            nxs.approx_slc_cost(G, seed=0)
            tracemalloc.start()
            result = nxs.approx_slc_cost(G, seed=1)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            show(name, on_disk, f"{peak / 1e6:.1f} MB", result.queries.total)


if __name__ == "__main__":
    common.main(coverage, bounded, profile, speed, queries, memory)
