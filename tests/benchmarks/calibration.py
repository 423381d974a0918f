"""Coverage of every estimator and method, on inputs of many shapes.

Each row of the table has several cells. Every factor takes its levels in turn, in an order of its
own, so a row meets all levels of all factors in ever new combinations. NXS_DESIGN seeds the orders.
A cell fails if, among runs that claimed `converged` and did not warn, too many intervals miss.
"""

import math
import multiprocessing
import os
import sys
import time
import warnings
import zlib

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from scipy.stats import binom

import common
import graphs
import nx_sublinear as nxs
import points

RUNS, SLOW_RUNS = 100, 20
# A cell ends early if this many runs in a row all ended in the right exact value.
EXACT_RUNS = 15
# The papers' methods get no further run after this long.
SLOW_SECONDS = 8
# Of a few hundred honest cells, hardly any falls below this p-value.
SIGNIFICANCE = 0.001
WEIGHT_LAWS = {
    "equal": lambda rng, m: np.ones(m),
    "three values": lambda rng, m: rng.choice([1.0, 2, 30], m, p=[0.6, 0.38, 0.02]),
    "uniform": lambda rng, m: rng.uniform(0, 1, m),
    "log-normal 1": lambda rng, m: rng.lognormal(0, 1, m),
    "log-normal 2": lambda rng, m: rng.lognormal(0, 2, m),
    "Zipf 2.5": lambda rng, m: rng.zipf(2.5, m).astype(float),
    "Pareto 1.3": lambda rng, m: 1 + rng.pareto(1.3, m),
}
DEGREE_LAWS = {
    "even": lambda rng, n: np.ones(n),
    "log-normal": lambda rng, n: rng.lognormal(0, 0.7, n),
    "Pareto": lambda rng, n: 1 + rng.pareto(2, n),
}
IN_PYTHON = {
    "networkx": lambda n, edges: graphs.as_networkx(n, edges, nx.MultiGraph),
    "igraph": graphs.as_igraph,
    "callable": graphs.as_callable,
}
FACTORS = {
    "nodes": (5000, 15_000, 60_000),
    "clusters": (2, 5, 12, 40, 100),
    "noise": (0.001, 0.03, 0.1, 0.25),
    "degrees": tuple(DEGREE_LAWS),
    "weights": tuple(WEIGHT_LAWS),
    "bridges": (1, 1, 20),
    "parallel": (False, False, True),
    "host": ("scipy", "scipy", "scipy", "scipy", *IN_PYTHON),
    "kind": ("distance", "similarity"),
    "points": tuple(points.FAMILIES),
    "form": ("euclidean", "cityblock", "cosine", "precomputed"),
    "epsilon": (0.01, 0.03, 0.05, 0.1, 0.2, 0.3),
    "confidence": (0.8, 0.9, 0.95, 0.99),
}


def clustered(shape, degree, combine):
    """A graph on its host, the same as a matrix with parallel edges combined, and the clusters."""
    rng, n, k = np.random.default_rng(shape["seed"]), shape["nodes"], shape["clusters"]
    codes = np.sort(np.append(np.arange(k), rng.integers(k, size=n - k)))
    running = np.append(0, DEGREE_LAWS[shape["degrees"]](rng, n).cumsum())
    limits = running[np.searchsorted(codes, np.arange(k + 1))]
    m = n * degree // 2
    u = np.searchsorted(running, rng.uniform(0, running[-1], m)) - 1
    home = np.where(rng.random(m) < shape["noise"], rng.integers(k, size=m), codes[u])
    v = np.searchsorted(running, rng.uniform(limits[home], limits[home + 1])) - 1
    weights = WEIGHT_LAWS[shape["weights"]](rng, m)
    A = graphs.simple(n, u, v, weights * np.where(home == codes[u], 1, shape["bridges"]))
    if shape["host"] == "scipy":
        return graphs.stored_twice(A) if shape["parallel"] else A, A, codes
    edges = graphs.edge_list(A)
    if shape["parallel"]:
        edges += [(a, b, 2 * w) for a, b, w in edges[::3]]
    return (
        IN_PYTHON[shape["host"]](n, edges),
        graphs.simple(n, *np.transpose(edges), combine),
        codes,
    )


def linkage(function, statistic, bounded=False):
    def prepare(shape):
        kind = shape["kind"]
        G, A, _ = clustered(shape, 6, np.minimum if kind == "distance" else np.maximum)
        keywords = {"weight_range": (0, 2 * A.max())} if bounded else {}
        truth = statistic(graphs.forest_weights(A, kind))
        return lambda **k: (function(G, kind=kind, **keywords, **k), truth)

    return prepare


def components(shape):
    G, A, _ = clustered(shape, 3, np.minimum)
    threshold = np.median(A.data)
    truth = A.shape[0] - (graphs.forest_weights(A) <= threshold).sum()
    return lambda **k: (nxs.approx_number_connected_components(G, threshold=threshold, **k), truth)


def metric(function, statistic, with_kind):
    def prepare(shape):
        X = points.FAMILIES[shape["points"]](1000 + shape["nodes"] // 50, seed=shape["seed"])
        name, kind = shape["form"], shape["kind"] if with_kind else "distance"
        distances = pdist(X + 1, "euclidean" if name == "precomputed" else name)
        X = squareform(distances) if name == "precomputed" else X + 1
        truth = statistic(points.tree_weights(distances, kind))
        keywords = {"kind": kind} if with_kind else {}
        return lambda **k: (function(X, name, **keywords, **k), truth)

    return prepare


def dasgupta(given, of_cut=False):
    def function(G, **keywords):
        if of_cut:
            return nxs.approx_contracted_graph(G, **keywords).graph["cut"]
        return nxs.approx_dasgupta_cost(G, **keywords)

    def prepare(shape):
        G, A, codes = clustered(shape, 20, np.add)
        if given == "seeds":
            labels = graphs.seeds_of(codes, 20 * shape["clusters"], shape["seed"])
        arguments = {"labels": labels if given == "seeds" else codes}
        with warnings.catch_warnings(action="ignore"):
            truth = float(function(A, method="exact", **arguments))
        if given == "tree":
            arguments = {"tree": nxs.hierarchical_clustering(A, codes)}
        return lambda **k: (function(G, **arguments, **k), truth)

    return prepare


def blocks(shape, n):
    k = min(shape["clusters"], 8)
    A = graphs.block_model([n // k] * k, 0.95 - shape["noise"], shape["noise"] / k, shape["seed"])[
        0
    ]
    return graphs.stored_twice(A) if shape["parallel"] else A


def own_tree(shape):
    A = blocks(shape, 300)

    def run(**keywords):
        tree = nxs.hierarchical_clustering(A, num_edges=1500, **keywords)
        return tree.cost, nxs.dasgupta_cost(A, tree)

    return run


def sketched_tree(shape):
    law, rng = WEIGHT_LAWS[shape["weights"]], np.random.default_rng(shape["seed"])
    A = graphs.reweighted(
        blocks({**shape, "parallel": False, "clusters": 2}, 300), lambda m: law(rng, m)
    )
    upper = sparse.triu(A, format="coo")

    def run(**keywords):
        sketch = nxs.GraphSketch(A.shape[0], epsilon=0.5, seed=keywords["seed"])
        sketch.add_edges(upper.row, upper.col, upper.data)
        tree = nxs.hierarchical_clustering(sketch, num_edges=1000, **keywords)
        return tree.cost, nxs.dasgupta_cost(A, tree)

    return run


def correlation(shape):
    A = blocks(shape, 600)

    def run(**keywords):
        found = nxs.cluster_lp_correlation_clustering(A, **keywords)
        return found.cost, nxs.correlation_clustering_cost(A, found)

    return run


def profile_total(G, **keywords):
    return nxs.approx_slc_profile(G, **keywords).total


COUNT, SEEDS = ("auto", "sample", "binary_search"), ("auto", "sample", "spectral")
LINKAGE = (*COUNT, "scan")
METRIC = ("auto", "sample", "clique_tree")
#: name: (how to prepare a cell, methods, cells for each)
ESTIMATORS = {
    "cost": (linkage(nxs.approx_slc_cost, graphs.linkage_cost), LINKAGE, 7),
    "weight": (linkage(nxs.approx_mst_weight, np.sum), LINKAGE, 7),
    "profile": (linkage(profile_total, graphs.linkage_cost), LINKAGE, 7),
    "weight_range": (linkage(nxs.approx_mst_weight, np.sum, True), ("sample",), 4),
    "components": (components, COUNT, 7),
    "metric_weight": (metric(nxs.approx_mst_weight_metric, np.sum, False), METRIC, 6),
    "metric_cost": (metric(nxs.approx_slc_cost_metric, graphs.linkage_cost, True), METRIC, 6),
    "given_tree": (dasgupta("tree"), ("auto", "sample"), 7),
    "labels": (dasgupta("labels"), ("auto", "sample"), 7),
    "labels_cut": (dasgupta("labels", True), ("auto", "sample"), 7),
    "seeds": (dasgupta("seeds"), SEEDS, 5),
    "seeds_cut": (dasgupta("seeds", True), SEEDS, 5),
    "own_tree": (own_tree, ("sample",), 4),
    "sketch": (sketched_tree, ("auto",), 7),
    "correlation": (correlation, ("sample",), 5),
}
SLOW = {"binary_search", "clique_tree", "spectral"}


def shapes(name, method, count):
    design = os.environ.get("NXS_DESIGN", "")
    rng = np.random.default_rng(zlib.crc32(f"{name} {method} {design}".encode()))
    orders = {factor: rng.permutation(len(levels)) for factor, levels in FACTORS.items()}
    for i in range(count):
        shape = {f: levels[orders[f][i % len(levels)]] for f, levels in FACTORS.items()}
        shape["seed"] = int(rng.integers(2**31))
        # These would take hours at a small epsilon.
        if shape["host"] != "scipy":
            shape.update(nodes=min(shape["nodes"], 6000), epsilon=max(shape["epsilon"], 0.2))
        if method in SLOW:
            shape.update(
                host="scipy", nodes=min(shape["nodes"], 15_000), epsilon=max(shape["epsilon"], 0.2)
            )
        yield shape


def cell(task):
    """How many runs there were; claimed to converge unwarned; missed among those; and missed."""
    name, method, shape = task
    start, call = time.perf_counter(), ESTIMATORS[name][0](shape)
    accuracy = {"epsilon": shape["epsilon"], "confidence": shape["confidence"]}
    outcomes, always_exact = [], True
    for seed in range(SLOW_RUNS if method in SLOW else RUNS):
        with warnings.catch_warnings(record=True, action="always") as warned:
            estimate, truth = call(method=method, seed=seed, **accuracy)
        held = graphs.holds(estimate, truth) or math.isclose(estimate, truth, rel_tol=1e-6)
        outcomes.append((estimate.converged and not warned, not held and not warned))
        if method in SLOW and time.perf_counter() - start > SLOW_SECONDS:
            break
        always_exact &= estimate.exact and held
        if always_exact and seed + 1 >= (EXACT_RUNS if estimate.samples else 2):
            break
    claimed, missed = np.array(outcomes).T
    counts = len(outcomes), claimed.sum(), (claimed & missed).sum(), missed.sum()
    return *counts, time.perf_counter() - start


def too_many(misses, runs, shape):
    return binom.sf(misses - 1, runs, 1 - shape["confidence"]) < SIGNIFICANCE


def table(names):
    os.environ["NUMBA_NUM_THREADS"] = "1"
    rows = {
        (name, method): list(shapes(name, method, ESTIMATORS[name][2]))
        for name in names
        for method in ESTIMATORS[name][1]
    }
    tasks = [(*row, shape) for row, cells in rows.items() for shape in cells]
    common.header("Estimator", "Method", "Cells", "Failed", "Converged", "Misses / allowed", "Time")
    with multiprocessing.Pool() as pool:
        results = pool.imap(cell, tasks)
        for row, cells in rows.items():
            counts = np.array([next(results) for _ in cells])
            failed = 0
            for shape, (runs, claimed, lied, missed, _) in zip(cells, counts):
                failed += too_many(lied, claimed, shape)
                if too_many(lied, claimed, shape) or too_many(missed, runs, shape):
                    print(f"{missed:.0f} of {runs:.0f} miss, {lied:.0f} converged:", shape)
            runs, claimed, _, missed, seconds = counts.T
            allowed = runs @ [1 - shape["confidence"] for shape in cells]
            figures = f"{claimed.sum() / runs.sum():.0%}", f"{missed.sum() / allowed:.2f}"
            common.show(*row, len(cells), int(failed), *figures, f"{seconds.sum():.0f} s")


if __name__ == "__main__":
    table(sys.argv[1:] or ESTIMATORS)
