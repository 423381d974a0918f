"""NetworkX's own functions on the backend, beside NetworkX."""

import gc

import networkx as nx
import numpy as np

import common
import graphs
from common import header, modularity, show, timed


def large_graphs():
    yield "astro-ph", common.coauthors("astro-ph")
    yield "cond-mat", common.coauthors("cond-mat-2005")
    yield "DBLP", common.dblp()
    yield "LFR", graphs.lfr(125_000, 0.3)[0]


def labels_of(sets, n):
    labels = np.empty(n, np.int64)
    for label, nodes in enumerate(sets):
        labels[list(nodes)] = label
    return labels


def side_by_side(function, G, repeats):
    """The speed-up over NetworkX, and both results."""
    times, found = [], []
    for backend in ("sublinear", "networkx"):
        gc.collect()
        time, result = timed(lambda _, backend=backend: function(G, backend), repeats)
        times.append(time)
        found.append(result)
    return f"{times[1] / times[0]:.1f}x", *found


def louvain():
    header("Graph", "Speed-up", "Modularity", "NetworkX's")
    nx.community.louvain_communities(nx.karate_club_graph(), backend="sublinear")
    for name, A in large_graphs():
        ratio, *found = side_by_side(
            lambda G, backend: nx.community.louvain_communities(G, seed=0, backend=backend),
            graphs.as_networkx(A.shape[0], graphs.edge_list(A)),
            repeats=1,
        )
        show(name, ratio, *(f"{modularity(A, labels_of(x, A.shape[0])):.4f}" for x in found))


def forests():
    header("Graph", "minimum_spanning_edges", "minimum_spanning_tree", "The same result")
    for name, A in [("New York", common.new_york()), *large_graphs()]:
        G = graphs.as_networkx(A.shape[0], graphs.edge_list(A))
        repeats = 3 if A.nnz < 10**6 else 1
        if name == "New York":
            nx.minimum_spanning_tree(G, backend="sublinear")
        edges, ours, theirs = side_by_side(
            lambda G, backend: list(nx.minimum_spanning_edges(G, backend=backend)), G, repeats
        )
        trees, *found = side_by_side(
            lambda G, backend: nx.minimum_spanning_tree(G, backend=backend), G, repeats
        )
        show(
            name, edges, trees, "yes" if ours == theirs and nx.utils.graphs_equal(*found) else "no"
        )


if __name__ == "__main__":
    common.main(louvain, forests)
