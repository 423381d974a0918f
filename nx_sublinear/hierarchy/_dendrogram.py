"""A hierarchy as users get it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._extras import require
from .._jit import compiled
from .._options import check_count
from ..estimate import Estimate, Queries
from ..oracles._source import EdgeList
from ._tree import Tree

_LEAVES_PLOTTED = 60


class Dendrogram:
    """A binary hierarchy of a graph's nodes. :func:`hierarchical_clustering` builds it.

    SciPy's ``fcluster`` and ``dendrogram`` take it in place of a linkage matrix.

    Attributes
    ----------
    linkage : ndarray of shape (n - 1, 4)
        SciPy's format. Heights rise strictly: the sparser the cut, the higher the merge.
    nodes : sequence
        Leaf ``i`` is ``nodes[i]``.
    cost : Estimate
        The tree's Dasgupta cost on the graph.
    """

    def __init__(self, linkage: np.ndarray, nodes: Sequence[Any], cost: Estimate) -> None:
        self.linkage = linkage
        self.nodes = nodes
        self.cost = cost

    @property
    def queries(self) -> Queries:
        """What the call read, for the tree and for its cost."""
        return self.cost.queries

    def cut(self, k: int) -> list[set[Any]]:
        """Undo the highest k - 1 merges, and return the k clusters as sets of nodes."""
        n = len(self.nodes)
        if check_count("k", k, least=min(n, 1)) > n:
            raise ValueError(f"k must be at most the number of nodes, {n}, not {k}")
        top = list(range(2 * n - int(k)))
        for i, (a, b) in reversed(list(enumerate(self.linkage[: n - int(k), :2].tolist(), n))):
            top[int(a)] = top[int(b)] = top[i]
        clusters: dict[int, set[Any]] = {}
        for v, cluster in zip(self.nodes, top):
            clusters.setdefault(cluster, set()).add(v)
        return list(clusters.values())

    def plot(self, ax: Any = None, **keywords: Any) -> Any:
        """Draw the top of the tree by SciPy's ``dendrogram``, and return the Matplotlib axes."""
        from scipy.cluster.hierarchy import dendrogram

        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots()[1]
        if len(self.linkage):
            defaults = {"truncate_mode": "lastp", "p": _LEAVES_PLOTTED, "leaf_rotation": 90}
            labels = [str(v) for v in self.nodes]
            dendrogram(self.linkage, ax=ax, **{"labels": labels, **defaults, **keywords})
        ax.set(ylabel="height")
        return ax

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.linkage.astype(dtype or float, copy=bool(copy))

    def __repr__(self) -> str:
        return f"Dendrogram({len(self.nodes):,} leaves, cost={self.cost!r})"


def sparsity(tree: Tree, edges: EdgeList, leaf_sizes: np.ndarray) -> np.ndarray:
    """A height for each merge: the logarithm of the pairs that it joins over their weight."""
    sizes, cuts = np.append(leaf_sizes, tree.sizes), tree.cuts(edges)
    joined, heights = cuts > 0, np.zeros(len(cuts))
    if joined.any():
        logs = np.log(sizes[tree.merges[joined]]).sum(axis=1) - np.log(cuts[joined])
        heights[joined] = 1 + logs - logs.min()
    # Merges of whole components go on top. Any other merge without edges follows its children.
    below_edges = np.append(np.zeros(edges.n), np.where(joined, 1.0, 0.0))
    compiled(_pass_down)(tree.merges, below_edges)
    heights[below_edges[edges.n :] == 0] = 1.1 * heights.max(initial=1)
    return heights


def linkage_matrix(tree: Tree, heights: np.ndarray) -> np.ndarray:
    """Raise each merge to the heights below it, and list the merges by height."""
    n = len(tree.merges) + 1
    heights = np.append(np.zeros(n), heights)
    compiled(_pass_up)(tree.merges, heights)
    order = np.argsort(heights[n:], kind="stable")
    names = np.arange(2 * n - 1)
    names[n + order] = np.arange(n, 2 * n - 1)
    # Without ties, SciPy can cut the tree into any number of clusters.
    heights = heights[n + order] + np.linspace(0, 1e-3, n - 1)
    return np.column_stack([names[tree.merges[order]], heights, tree.sizes[order]])


def _pass_up(merges: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(merges)):
        own = len(merges) + 1 + i
        values[own] = max(values[own], values[merges[i, 0]], values[merges[i, 1]])


def _pass_down(merges: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(merges) - 1, -1, -1):
        for child in merges[i]:
            values[child] = max(values[child], values[len(merges) + 1 + i])
