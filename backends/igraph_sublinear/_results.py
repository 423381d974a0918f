"""The library's results as igraph's types. What igraph has no place for stays as attributes."""

from __future__ import annotations

from typing import Any

import igraph

from nx_sublinear import Clustering, Dendrogram


def vertex_dendrogram(g: Any, tree: Dendrogram) -> Any:
    merges = [(a, b) for a, b in tree.linkage[:, :2].astype(int).tolist()]
    result = igraph.VertexDendrogram(g, merges)
    result.linkage, result.cost, result.queries = tree.linkage, tree.cost, tree.queries
    return result


def vertex_clustering(g: Any, clusters: Clustering) -> Any:
    membership = [0] * g.vcount()
    for label, cluster in enumerate(clusters):
        for v in cluster:
            membership[v] = label
    result = igraph.VertexClustering(g, membership)
    result.cost, result.queries = clusters.cost, clusters.queries
    result.lower_bound, result.lp = clusters.lower_bound, clusters.lp
    return result
