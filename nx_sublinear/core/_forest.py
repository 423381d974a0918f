"""Exact spanning forests and components."""

from __future__ import annotations

import networkx as nx
import numpy as np

from ..support.jit import compiled
from ._edges import EdgeList
from ._kruskal import kruskal
from ._union_find import join_all, number_sets, singletons

# One compiled call takes at most this many edges, so that Ctrl-C takes effect soon.
_EDGES_PER_CALL = 2**18


def minimum_forest(edges: EdgeList, may_shuffle: bool = False) -> EdgeList:
    """Return the minimum spanning forest's edges by rising weight, with ties by (u, v).

    If it ``may_shuffle`` the edges, it needs no copy of them.
    """
    return kruskal(_for_kernels(edges.merged(np.minimum), not may_shuffle), with_ends=True)


def forest_keys(edges: EdgeList) -> np.ndarray:
    """Return the minimum forest's weights, sorted. To save memory, this may shuffle ``edges``."""
    return kruskal(_for_kernels(edges, False), with_ends=False).w


def _for_kernels(edges: EdgeList, copy: bool) -> EdgeList:
    typed = zip(edges[1:], (np.int32, np.int32, float))
    arrays = (x.astype(dtype) if copy else np.require(x, dtype, ["C", "W"]) for x, dtype in typed)
    return EdgeList(edges.n, *arrays)


def forest_places(edges: EdgeList, order: np.ndarray) -> np.ndarray:
    """Return the indices of the edges that Kruskal's algorithm takes, given them in ``order``."""
    turns = EdgeList(edges.n, edges.u[order], edges.v[order], np.arange(1.0, len(order) + 1))
    return order[forest_keys(turns.where(turns.u != turns.v)).astype(np.int64) - 1]


def forest_by_networkx(edges: EdgeList) -> EdgeList:
    """``minimum_forest``, by NetworkX's own algorithm."""
    graph = edges.merged(np.minimum).to_networkx()
    found = list(nx.minimum_spanning_edges(graph, backend="networkx"))
    u, v = np.array([edge[:2] for edge in found], np.int64).reshape(-1, 2).T
    return EdgeList(edges.n, u, v, np.array([data["weight"] for *_, data in found], float))


def connected_components(n: int, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The component of each of ``n`` nodes, numbered in the order of their lowest nodes."""
    u, v = (np.require(ends, np.int32, ["C", "W"]) for ends in (u, v))
    parents = singletons(n)
    for start in range(0, len(u), _EDGES_PER_CALL):
        part = slice(start, start + _EDGES_PER_CALL)
        compiled(join_all)(parents, u[part], v[part])
    compiled(number_sets)(parents)
    return parents.view(np.int32)
