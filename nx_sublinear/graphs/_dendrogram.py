"""A hierarchy as users get it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import check_count, require, stored_attributes
from ..estimate import Estimate, Queries

_FORMAT = 1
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

    __module__ = "nx_sublinear"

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

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "dendrogram"))

    def __repr__(self) -> str:
        return f"Dendrogram({len(self.nodes):,} leaves, cost={self.cost!r})"
