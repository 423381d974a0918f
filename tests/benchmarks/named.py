"""Clusters by walks, clumps of points, dense graphs on every host, and local communities."""

import warnings

import networkit
import numpy as np

import common
import door_jobs
import graphs
import nx_sublinear as nxs
import points
from common import header, show, timed
from graphs import holds


def _span(values, digits=2):
    return f"{min(values):.{digits}f} to {max(values):.{digits}f}"


def no_seeds():
    header("Clusters", "Cost over the planted tree's", "Intervals hold it", "Most read", "Time")
    for k, shape in ((2, "line"), (4, "clique"), (8, "line"), (16, "line"), (16, "clique")):
        A, codes = graphs.planted(10**6, shape, k, seed=45)
        truth = nxs.approx_dasgupta_cost(A, codes, epsilon=0.005, seed=0)
        runs = [timed(lambda _, A=A, s=s: nxs.approx_dasgupta_cost(A, seed=s)) for s in range(8)]
        seconds, found = np.median([x for x, _ in runs]), [x for _, x in runs]
        held, read = sum(holds(x, truth) for x in found), max(x.queries.total for x in found)
        ratios = _span(np.divide(found, truth))
        show(f"{k}, {shape}", ratios, f"{held} of 8", f"{read / A.nnz:.1%}", f"{seconds:.2f} s")


def no_seeds_real():
    header("Graph", "The tree", "Read", '"sample"')
    for name, A in [*common.large_graphs(), ("New York", common.new_york())]:
        found = nxs.approx_dasgupta_cost(A, seed=0)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sampled = nxs.approx_dasgupta_cost(A, method="sample", seed=0)
        outcome = "warns" if caught else "reads it" if sampled.exact else "samples"
        show(name, found.subject or "a search's", f"{found.queries.total / A.nnz:.0%}", outcome)


def clumps():
    header("Points", "Copies", "Distances a point: weight / cost", "Intervals hold", "Time")
    cases = {
        "10, exact": (10, 0),
        "5, near": (5, 0.01),
        "5 to 50, loose": ((5, 50), 0.1),
        "5 to 50, and 1% outliers": ((5, 50), 0.01, "ball", 0.01),
        "Chains of 20, and outliers": (20, 0.02, "chain", 0.002),
    }
    for name, case in cases.items():
        X = points.clumps(15_000, *case, seed=45)
        _clump_row(X, name, np.sort(nxs.single_linkage_metric(X).linkage[:, 2]), 10)
    for size in (5, 50):
        _clump_row(points.clumps(500_000, size, 0.01, seed=45), f"{size}, near", None, 1)


def _clump_row(X, name, weights, runs):
    most, held = [], 0
    for function, exact in (
        (nxs.approx_mst_weight_metric, np.sum),
        (nxs.approx_slc_cost_metric, graphs.linkage_cost),
    ):
        seconds, found = timed(lambda _, f=function: [f(X, seed=seed) for seed in range(runs)])
        most.append(f"{max(x.queries.total for x in found) // len(X):,}")
        held += 0 if weights is None else sum(holds(x, exact(weights)) for x in found)
    coverage = "" if weights is None else f"{held} of {2 * runs}"
    show(len(X), name, " / ".join(most), coverage, f"{seconds / runs:.2f} s")


def dense():
    header("Nodes", "Degree", "Host", "Clusters: cost, read, speed-up", "A tree: the same", "Hold")
    for k, size in ((8, 220), (8, 455), (4, 910)):
        A, planted = graphs.near_cliques(k, size, seed=45)
        jobs = [
            (nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost, "labels"),
            (nxs.hierarchical_clustering, nxs.dasgupta_cost, "linkage"),
        ]
        best = jobs[0][1](A, planted), nxs.approx_dasgupta_cost(A, planted, method="exact")
        for host in ("networkx", "igraph", "scipy"):
            G, cells, held = door_jobs.HOSTS[host](A), [], 0
            for (function, price, field), least in zip(jobs, best):
                whole = timed(lambda _, f=function, G=G: f(G, method="scan", seed=0))[0]
                runs = [timed(lambda _, f=function, G=G, s=s: f(G, seed=s)) for s in range(3)]
                costs = [price(A, getattr(x, field)) for _, x in runs]
                held += sum(holds(x.cost, cost) for (_, x), cost in zip(runs, costs))
                read = max(x.queries.total for _, x in runs) / A.nnz
                gain = whole / np.median([seconds for seconds, _ in runs])
                cells.append(f"{max(costs) / least:.3f}, {read:.0%}, {gain:.1f}x")
            show(A.shape[0], A.nnz // A.shape[0], host, *cells, f"{held} of 6")


def _labelled():
    for mixing in (0.1, 0.3, 0.5):
        yield f"LFR, mixing {mixing}", *graphs.lfr(20_000, mixing, seed=45)
    for name, (A, labels) in common.communities().items():
        yield name, A, np.array([labels[v] for v in range(A.shape[0])])


def _f1_and_time(find, nodes, labels):
    seconds, sets = timed(lambda _: [list(find(v)) for v in nodes])
    shares = (
        2 * np.sum(labels[found] == labels[v]) / (len(found) + np.sum(labels == labels[v]))
        for found, v in zip(sets, nodes)
    )
    return np.mean(list(shares)), seconds / len(nodes)


def local_community():
    """PageRankNibble gets the one setting whose mean F1 over these graphs is the highest."""
    settings = [(a, e) for a in (0.01, 0.05, 0.1) for e in (3e-4, 1e-4, 3e-5) if a * e >= 1e-6]
    names, ours, theirs = [], [], []
    for name, A, labels in _labelled():
        g = door_jobs.to_networkit(A)
        nodes = np.random.default_rng(45).choice(np.flatnonzero(np.diff(A.indptr)), 60).tolist()
        nxs.local_community(A, nodes[0])
        names.append(name)
        ours.append(_f1_and_time(lambda v, A=A: nxs.local_community(A, v), nodes, labels))
        peers = (networkit.scd.PageRankNibble(g, *setting) for setting in settings)
        theirs.append([_f1_and_time(peer.expandOneCommunity, nodes, labels) for peer in peers])
    best = np.array(theirs)[:, :, 0].mean(axis=0).argmax()
    rows = np.c_[ours, np.array(theirs)[:, best]]
    header("Graph", "F1", f"PageRankNibble{settings[best]}", "Time", "Speed-up")
    for name, (f1, seconds, peer, slower) in [*zip(names, rows), ("Mean", rows.mean(axis=0))]:
        show(
            name, f"{f1:.2f}", f"{peer:.2f}", f"{1000 * seconds:.2f} ms", f"{slower / seconds:.1f}x"
        )
    header("LFR nodes", "Mean reads")
    for n in (20_000, 200_000):
        A = graphs.lfr(n, 0.3, seed=45)[0]
        show(n, int(np.mean([nxs.local_community(A, v).queries.total for v in range(100)])))


if __name__ == "__main__":
    common.main(no_seeds, no_seeds_real, clumps, dense, local_community)
