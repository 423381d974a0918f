"""Exact spanning forests and components.

Each is compiled if that pays, and else left to SciPy, with the same result.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from ..support.jit import Account, compiled
from ..support.process import scipy
from ._edges import EdgeList
from ._kruskal import KRUSKAL, kruskal
from ._union_find import join_all, number_sets, singletons

# The seconds that SciPy takes for each edge.
_FOREST_SECONDS, _COMPONENTS_SECONDS = 4e-7, 1e-7
# The seconds that one call of SciPy takes, even on a tiny graph.
_CALL_SECONDS = 3e-4
# One compiled call takes at most this many edges, so that Ctrl-C takes effect soon.
_EDGES_PER_CALL = 2**18
_COMPONENTS = Account(join_all, number_sets)


def minimum_forest(edges: EdgeList) -> EdgeList:
    """Return the minimum spanning forest's edges by rising weight, with ties by (u, v)."""
    edges = edges.merged(np.minimum)
    if not _compiles_forest(edges):
        forest = _forest_by_scipy(edges)
        return forest.where(np.argsort(forest.w, kind="stable"))
    copies = edges.u.astype(np.int32), edges.v.astype(np.int32), edges.w.astype(float)
    return kruskal(EdgeList(edges.n, *copies), with_ends=True)


def forest_keys(edges: EdgeList) -> np.ndarray:
    """Return the minimum forest's weights, sorted. To save memory, this may shuffle ``edges``."""
    if not _compiles_forest(edges):
        return np.sort(_forest_by_scipy(edges.merged(np.minimum)).w)
    u, v = (np.require(x, np.int32, ["C", "W"]) for x in (edges.u, edges.v))
    return kruskal(EdgeList(edges.n, u, v, np.require(edges.w, float, ["C", "W"])), False).w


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
    if not _COMPONENTS.compiles(_CALL_SECONDS + _COMPONENTS_SECONDS * len(u)):
        return _components_by_scipy(n, u, v)
    parents = singletons(n)
    for start in range(0, len(u), _EDGES_PER_CALL):
        part = slice(start, start + _EDGES_PER_CALL)
        compiled(join_all)(parents, u[part], v[part])
    compiled(number_sets)(parents)
    return parents.view(np.int32)


def _compiles_forest(edges: EdgeList) -> bool:
    return len(edges.w) > 0 and KRUSKAL.compiles(_CALL_SECONDS + _FOREST_SECONDS * len(edges.w))


def _forest_by_scipy(edges: EdgeList) -> EdgeList:
    """Find the minimum forest with SciPy. The edges must be distinct and sorted."""
    if len(edges.w) == 0:
        return edges
    # SciPy drops edges of weight zero. The smallest float takes the same place in the order.
    tiny = np.nextafter(0, 1)
    weights = np.where(edges.w == 0, tiny, edges.w)
    indptr = np.concatenate([[0], np.bincount(edges.u, minlength=edges.n).cumsum()])
    matrix = scipy.sparse.csr_array(
        (weights, edges.v.astype(np.int32), indptr.astype(np.int32)), (edges.n, edges.n)
    )
    tree = scipy.csgraph.minimum_spanning_tree(matrix, overwrite=True).tocoo()
    return EdgeList(edges.n, tree.row, tree.col, np.where(tree.data == tiny, 0.0, tree.data))


def _components_by_scipy(n: int, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    def of(n: int, u: np.ndarray, v: np.ndarray) -> tuple[int, np.ndarray]:
        edges = scipy.sparse.coo_array((np.ones(len(u)), (u, v)), (n, n))
        edges.has_canonical_format = True  # Repeats do no harm, and sorting takes time.
        return scipy.csgraph.connected_components(edges.tocsr(), directed=False)

    if (step := len(u) // max(n, 1)) < 2:
        return of(n, u, v)[1]
    # A subset with about one edge for each node joins most nodes. The second pass then needs only
    # the few edges between different components.
    count, labels = of(n, u[::step], v[::step])
    a, b = labels.take(u), labels.take(v)
    apart = np.flatnonzero(a != b)
    return of(count, a[apart], b[apart])[1][labels]
