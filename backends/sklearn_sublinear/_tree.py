"""A tree on the rows of X, from a tree on the graph of its points."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

import nx_sublinear as nxs
from nx_sublinear.core import EdgeList, connected_components, linkage_of

from ._graphs import bridges, similarities
from ._points import Points

# In the graph on all rows, a copy hangs on its first row by an edge of this weight, which is too
# light to change which communities are best.
_COPY_WEIGHT = 1e-3


def build_tree(points: Points, seed: int) -> nxs.Dendrogram:
    """Return a tree with a leaf for each row."""
    G = similarities(points)
    is_placed = (np.diff(G.indptr) > 0) | (points.counts > 1)
    is_placed[0] |= not is_placed.any()
    inner = G if is_placed.all() else G[is_placed][:, is_placed]
    inner = inner + sparse.eye_array(inner.shape[0], dtype=G.dtype)  # These are no distances.
    tree = nxs.hierarchical_clustering(inner, node_weight="degree", seed=seed)
    upper = sparse.triu(G, format="coo")
    edges = EdgeList(points.n, upper.row, upper.col, upper.data.astype(float))
    parts = connected_components(*edges[:3])
    if points.n == len(points.of_row) and not parts.any():
        return tree
    return RowDendrogram(tree, points, is_placed, edges, parts)


class RowDendrogram(nxs.Dendrogram):
    """A tree on all rows, around a tree on the *placed* points: those with neighbours or copies.

    Copies merge first, at height 0. The components of the graph merge by the distances of their
    points. The points that are not placed, the *strays*, merge last.

    Pickles name this class and its attributes, so these must keep their names.
    """

    def __init__(
        self,
        tree: nxs.Dendrogram,
        points: Points,
        is_placed: np.ndarray,
        edges: EdgeList,
        parts: np.ndarray,
    ) -> None:
        self._tree, self._of_row, self._is_placed = tree, points.of_row, is_placed
        self._components = len(np.unique(parts[is_placed]))
        rows, firsts = len(points.of_row), points.first_rows
        copies = np.flatnonzero(firsts[points.of_row] != np.arange(rows))
        stars = EdgeList(rows, firsts[points.of_row[copies]], copies, np.zeros(len(copies)))
        forest, edges = (
            EdgeList(rows, firsts[x.u], firsts[x.v], x.w)
            for x in (self._merges_as_edges(points, parts), edges)
        )
        linkage = linkage_of(stars.joined(forest))
        _, u, v, w = edges.joined(stars._replace(w=stars.w + _COPY_WEIGHT)).merged(np.add)
        edges = EdgeList(rows, u.astype(np.int32), v.astype(np.int32), w)
        super().__init__(linkage, range(rows), tree.cost, edges=edges)

    def _merges_as_edges(self, points: Points, parts: np.ndarray) -> EdgeList:
        """Return an edge between two points for each merge, in order, with its height."""
        placed, strays = np.flatnonzero(self._is_placed), np.flatnonzero(~self._is_placed)
        merges, heights = self._tree.linkage[:, :2].astype(np.int64), self._tree.linkage[:, 2]
        leaves = np.append(np.arange(len(placed)), merges[:, 0])
        while not np.array_equal(lower := leaves[leaves], leaves):
            leaves = lower
        u, v = placed[leaves[merges[: len(placed) - self._components]]].T
        across = bridges(points, parts, placed)
        u, v = np.append(u, across.u), np.append(v, across.v)
        order = np.append(placed, strays)  # What no distance joins is joined in this order.
        firsts = np.unique(connected_components(points.n, u, v)[order], return_index=True)[1]
        rest = order[np.sort(firsts)]
        top = heights.max(initial=0) + 1 + np.linspace(0, 1e-3, len(strays))
        return EdgeList(points.n, *map(np.append, (u, v, heights), (rest[:-1], rest[1:], top)))

    def communities(
        self, k: int | None = None, *, max_size: int | None = None, resolution: float | None = None
    ) -> nxs.Partition:
        """Find the communities of the points, as :meth:`nx_sublinear.Dendrogram.communities` does.

        Only a ``max_size``, or a ``k`` above the number of points, may part copies.
        """
        if max_size is not None or (k is not None and resolution is not None):
            return super().communities(k, max_size=max_size, resolution=resolution)
        if k is None:
            return self._on_rows(self._tree.communities(resolution=resolution).labels, None)
        if self._checked_k(k) > len(self._tree.nodes):
            return self._partition(self.cut(k).labels)
        if k >= self._components:
            return self._on_rows(self._tree.communities(k).labels, k)
        labels = np.empty(len(self._is_placed), np.int64)
        labels[self._of_row] = self.cut(k + int(np.count_nonzero(~self._is_placed))).labels
        return self._on_rows(labels[self._is_placed], k)

    def levels(self, ks: Iterable[int]) -> list[nxs.Partition]:
        """Find nested communities of the points, as :meth:`nx_sublinear.Dendrogram.levels` does."""
        return [self._on_rows(level.labels, len(level)) for level in self._tree.levels(ks)]

    def _on_rows(self, found: np.ndarray, k: int | None) -> nxs.Partition:
        """Spread the labels of the placed points over the rows.

        Each stray is a cluster, unless it would use up one of k. Then it joins the largest.
        """
        labels = found.max() + 1 + np.arange(len(self._is_placed))
        if k is not None:
            labels[:] = np.bincount(found).argmax()
        labels[self._is_placed] = found
        return self._partition(labels[self._of_row])
