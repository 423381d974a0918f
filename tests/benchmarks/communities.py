"""Clusters from hierarchies, and the speed of large trees, beside Paris and Leiden."""

import random

import igraph
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.neighbors import kneighbors_graph
from sknetwork.hierarchy import Paris, cut_straight

import common
import graphs
import nx_sublinear as nxs
from common import header, modularity, show, timed


def neighbour_graph(points, count=15):
    A = kneighbors_graph(points, count, n_jobs=-1)
    return sparse.csr_array(A.maximum(A.T))


def for_paris(A):
    return sparse.csr_matrix((A.data, A.indices.astype(np.int32), A.indptr.astype(np.int32)))


def labelled_graphs():
    """The largest component of each, with its classes."""
    found = {
        name: (A, np.array([labels[v] for v in range(len(labels))]))
        for name, (A, labels) in common.communities().items()
    }
    digits = np.loadtxt(common.lines("points/digits.csv.gz"), delimiter=",")
    found["Digits"] = neighbour_graph(digits[:, :64]), digits[:, 64].astype(int)
    for mixing in (0.2, 0.4, 0.6):
        found[f"LFR, mixing {mixing}"] = graphs.lfr(5000, mixing)
    for k, between in ((2, 0.4), (8, 0.3), (30, 0.4)):
        found[f"{k} Pareto blocks"] = graphs.pareto_blocks(5000, k, between=between)
    for name, (A, classes) in found.items():
        component = connected_components(A)[1]
        kept = component == np.bincount(component).argmax()
        yield name, A[kept][:, kept], np.unique(classes[kept], return_inverse=True)[1]


def purity(linkage, classes):
    """The mean share of their class in the smallest cluster that holds two nodes of one class."""
    counts, total = list(np.eye(classes.max() + 1)[classes]), 0.0
    for a, b in linkage[:, :2].astype(int):
        counts.append(both := counts[a] + counts[b])
        total += (counts[a] * counts[b] * both).sum() / both.sum()
    return total / (both * (both - 1) / 2).sum()


def quality():
    header("Graph", "AMI", "Paris", "Purity", "Paris", "Modularity / Leiden")
    rows = []
    for name, A, classes in labelled_graphs():
        k, paris = classes.max() + 1, Paris().fit_predict(for_paris(A))
        tree = nxs.hierarchical_clustering(A, node_weight="degree", seed=0)
        g = igraph.Graph(A.shape[0], np.transpose(sparse.triu(A).nonzero()))
        random.seed(0)
        leiden = g.community_leiden("modularity", n_iterations=-1).modularity
        ours = g.modularity(nxs.hierarchical_clustering(A, seed=0).communities().labels)
        agreements = [ami(classes, x) for x in (tree.communities(k).labels, cut_straight(paris, k))]
        rows.append(
            [*agreements, *(purity(x, classes) for x in (tree.linkage, paris)), ours / leiden]
        )
        show(name, *(f"{x:.3f}" for x in rows[-1]))
    show("Mean", *(f"{x:.3f}" for x in np.mean(rows, axis=0)))


def _loss_of_levels(tree, classes):
    k = classes.max() + 1
    ks = sorted({2, max(k // 2, 2), k, 2 * k, 4 * k})
    return min(
        ami(classes, level.labels) - ami(classes, tree.communities(count).labels)
        for count, level in zip(ks, tree.levels(ks))
    )


def choices():
    """The worst figure over the resolutions, and over the levels. DBLP has no classes here."""
    header("Graph", "At the best k", "Resolutions", "Levels: AMI less alone", "max_size=5: time")
    large = [("LFR, 125,000 nodes", *graphs.lfr(125_000, 0.3)), ("DBLP", common.dblp(), None)]
    for name, A, classes in [*labelled_graphs(), *large]:
        tree = nxs.hierarchical_clustering(A, seed=0)
        time, best = timed(lambda _, tree=tree: tree.communities(), 3)
        capped = timed(lambda _, tree=tree: tree.communities(max_size=5), 3)[0]
        at_best = modularity(A, tree.communities(len(best)).labels) / modularity(A, best.labels)
        g, shares = igraph.Graph(A.shape[0], np.transpose(sparse.triu(A).nonzero())), []
        for resolution in (0.1, 0.5, 2, 10):
            random.seed(0)
            peer = g.community_leiden("modularity", resolution=resolution, n_iterations=10)
            found = tree.communities(resolution=resolution).labels, np.array(peer.membership)
            ours, theirs = (modularity(A, labels, resolution) for labels in found)
            shares.append(1 + (ours - theirs) / abs(theirs))
        loss = "" if classes is None else f"{_loss_of_levels(tree, classes):+.3f}"
        figures = f"{at_best:.3f}", f"{min(shares):.3f}", loss
        show(name, *figures, f"{capped / time:.1f}")


def speed():
    header(
        "LFR graph, edges",
        "Time",
        "Peak memory",
        "communities()",
        "max_size=5",
        "Paris",
        "Cost / Paris",
    )
    nxs.hierarchical_clustering(graphs.lfr(20_000, 0.3)[0]).communities()
    for n in (125_000, 1_250_000):
        A, trees = graphs.lfr(n, 0.3)[0], []

        def build(A=A, trees=trees):
            trees.append(nxs.hierarchical_clustering(A, seed=0))

        time, peak = timed(lambda _, build=build: common.peak_memory(build))
        flat, peer = timed(lambda _, trees=trees: trees[0].communities())[0], ["", ""]
        capped = timed(lambda _, trees=trees: trees[0].communities(max_size=5))[0]
        if n < 10**6:
            theirs, merges = timed(lambda _, A=A: Paris(reorder=False).fit_predict(for_paris(A)))
            peer = f"{theirs:.0f} s", f"{trees[0].cost / nxs.dasgupta_cost(A, merges):.2f}"
        show(
            A.nnz // 2,
            f"{time:.1f} s",
            f"{peak / 1e6:,.0f} MB",
            f"{flat:.1f} s",
            f"{capped:.1f} s",
            *peer,
        )


def points():
    header("Points in 8 dimensions", "Neighbours", "Tree and communities", "Peak memory", "AMI")
    rng, found = np.random.default_rng(0), []
    classes = rng.integers(20, size=200_000)
    X = rng.normal(0, 3, (20, 8))[classes] + rng.normal(size=(len(classes), 8))
    nxs.hierarchical_clustering(neighbour_graph(X[:20_000])).communities(20)
    first, A = timed(lambda _: neighbour_graph(X))

    def cluster():
        found.append(nxs.hierarchical_clustering(A, node_weight="degree", seed=0).communities(20))

    time, peak = timed(lambda _: common.peak_memory(cluster))
    figures = f"{first:.0f} s", f"{time:.1f} s", f"{peak / 1e6:.0f} MB"
    show(len(X), *figures, f"{ami(classes, found[0].labels):.3f}")


if __name__ == "__main__":
    common.main(quality, choices, speed, points)
