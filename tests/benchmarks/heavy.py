"""Rare heavy edges: whether the default interval holds, and what its pass costs."""

import gc
import tempfile

import numpy as np
from scipy import sparse

import common
import door_jobs
import graphs
import nx_sublinear as nxs
from common import header, show, timed

STATISTICS = (nxs.approx_slc_cost, graphs.linkage_cost), (nxs.approx_mst_weight, np.sum)


def cases(n):
    yield "4,096 on every 4,096th edge", graphs.path(np.where(np.arange(n) % 4096, 1.0, 4096))
    yield "Lower-bound path, W = 101", graphs.lower_bound_path(n, 101, 0.1)
    yield "Lower-bound path, W = 1,000", graphs.lower_bound_path(n, 1000, 0.001)
    yield "One heavy edge", graphs.one_heavy_edge(n)
    yield "Roads with 20 ferries", graphs.roads_with_ferries(round(n**0.5))
    yield "Roads with 400 ferries", graphs.roads_with_ferries(round(n**0.5), 400)


def table_of(A):
    upper = sparse.triu(A, format="coo")
    return {"source": upper.row, "target": upper.col, "weight": upper.data}


def _held(G, A, runs, **keywords):
    """The lowest coverage among the cost and the weight, of distances and of similarities."""
    shares = []
    for kind in ("distance", "similarity"):
        weights = graphs.forest_weights(A, kind)
        for function, exact in STATISTICS:
            found, truth = [], exact(weights)
            while len(found) < runs and not (len(found) == 2 and found[0].exact and found[1].exact):
                found.append(function(G, kind=kind, seed=len(found), **keywords))
            shares.append(np.mean([graphs.holds(x, truth) or np.isclose(x, truth) for x in found]))
    return f"{min(shares):.0%}"


def coverage():
    header("Graph", "SciPy", "A table", '"sample"')
    for name, A in cases(10**6):
        table = nxs.GraphOracle.from_edges(table_of(A), nodes=range(A.shape[0]))
        show(name, _held(A, A, 100), _held(table, A, 40), _held(A, A, 10, method="sample"))


def hosts():
    header("Graph", "NetworkX", "igraph")
    for name, A in cases(200_000):
        show(name, *(_held(door_jobs.HOSTS[x](A), A, 100) for x in ("networkx", "igraph")))


def _row(name, G, theirs):
    gc.collect()
    cells = []
    for method in ("auto", "sample"):
        nxs.approx_slc_cost(G, method=method)
        ours, _ = timed(lambda seed, m=method: nxs.approx_slc_cost(G, method=m, seed=seed), 9)
        cells.append(f"{1000 * ours:.1f} ms, {theirs / ours:,.0f}x")
    show(name, f"{theirs:.2f} s", *cells)


def speed():
    import networkx as nx

    header("Host", "Its spanning tree", "The default", '"sample"')
    for side in (1500, 4900):
        upper = sparse.triu(A := graphs.road_grid(side), format="csr")
        theirs = timed(lambda _, upper=upper: sparse.csgraph.minimum_spanning_tree(upper))[0]
        _row(f"SciPy, {side**2:,} nodes", A, theirs)
        if side == 1500:
            with tempfile.TemporaryDirectory() as folder:
                _row("A store", nxs.GraphOracle.from_edges(table_of(A), path=f"{folder}/s"), theirs)
            g = door_jobs.to_igraph(A)
            _row("igraph", g, timed(lambda _, g=g: g.spanning_tree("weight", False))[0])
    del A, upper, g
    G = door_jobs.to_networkx(graphs.road_grid(1000))
    _row("NetworkX, 1,000,000 nodes", G, timed(lambda _: list(nx.minimum_spanning_edges(G)))[0])


if __name__ == "__main__":
    common.main(coverage, hosts, speed)
