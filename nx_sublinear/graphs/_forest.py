"""Exact spanning forests and components."""

from __future__ import annotations

import networkx as nx
import numpy as np

from ._edges import EdgeList


def forest_keys(edges: EdgeList, use_networkx: bool) -> np.ndarray:
    """The weights of a minimum spanning forest, in no order."""
    edges = edges.merged(np.minimum)
    if len(edges.w) == 0:
        return edges.w
    if use_networkx:
        forest = nx.minimum_spanning_edges(edges.to_networkx(), backend="networkx")
        return np.array([data["weight"] for _, _, data in forest])
    return minimum_forest(edges).w


def minimum_forest(edges: EdgeList) -> EdgeList:
    """By SciPy. The edges must be distinct and sorted."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    # SciPy drops edges of weight zero. The smallest float takes the same place in the order.
    tiny = np.nextafter(0, 1)
    weights = np.where(edges.w == 0, tiny, edges.w)
    indptr = np.concatenate([[0], np.bincount(edges.u, minlength=edges.n).cumsum()])
    matrix = csr_array(
        (weights, edges.v.astype(np.int32), indptr.astype(np.int32)), (edges.n, edges.n)
    )
    tree = minimum_spanning_tree(matrix, overwrite=True).tocoo()
    return EdgeList(edges.n, tree.row, tree.col, np.where(tree.data == tiny, 0.0, tree.data))


def regions(n: int, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The component of each of ``n`` nodes, under the edges (u, v)."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    ends = u.astype(np.int32), v.astype(np.int32)
    return connected_components(csr_array((np.ones(len(u)), ends), (n, n)), directed=False)[1]
