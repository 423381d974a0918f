"""A hierarchy as users get it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..checks import check_count, check_number, require, stored_attributes
from ..estimate import Estimate, Queries
from ._partition import Partition, in_order_of_meeting
from ._tree import roots_of

_FORMAT = 1
_LEAVES_PLOTTED = 60


class Thresholds(NamedTuple):
    """Merge i of a single-linkage tree is by an edge of weight ``sign * keys[i]``."""

    sign: float
    keys: np.ndarray


class Dendrogram:
    """A binary hierarchy of a graph's nodes. :func:`hierarchical_clustering` and
    :func:`single_linkage` build it.

    SciPy's ``fcluster`` and ``dendrogram`` take it in place of a linkage matrix.

    Attributes
    ----------
    linkage : ndarray of shape (n - 1, 4)
        SciPy's format. The sparser the cut, or the worse the edge, the higher the merge.
    nodes : sequence
        Leaf ``i`` is ``nodes[i]``.
    cost : Estimate
        The tree's Dasgupta cost on the graph, or its single-linkage cost.
    """

    __module__ = "nx_sublinear"

    def __init__(
        self,
        linkage: np.ndarray,
        nodes: Sequence[Any],
        cost: Estimate,
        thresholds: Thresholds | None = None,
    ) -> None:
        self.linkage = linkage
        self.nodes = nodes
        self.cost = cost
        self._thresholds = thresholds

    @property
    def queries(self) -> Queries:
        """What the call read, for the tree and for its cost."""
        return self.cost.queries

    def cut(self, k: int | None = None, *, threshold: float | None = None) -> Partition:
        """Undo the highest k - 1 merges, and return the k clusters as sets of nodes.

        A tree from :func:`single_linkage` also takes a ``threshold``, and keeps the merges by
        distances of at most that, or by similarities of at least that.
        """
        n = len(self.nodes)
        if (k is None) == (threshold is None):
            raise ValueError("pass either k or threshold")
        if k is None:
            k = n - self._merges_within(threshold)
        elif check_count("k", k, least=min(n, 1)) > n:
            raise ValueError(f"k must be at most the number of nodes, {n}, not {k}")
        merges = self.linkage[: n - int(k), :2].astype(np.int64)
        return Partition.of(in_order_of_meeting(roots_of(merges, n)), self.nodes)

    def _merges_within(self, threshold: Any) -> int:
        if self._thresholds is None:
            raise ValueError(
                "only a tree from single_linkage has the graph's weights for heights: pass k"
            )
        sign, keys = self._thresholds
        return int(np.searchsorted(keys, sign * check_number("threshold", threshold), "right"))

    def plot(self, ax: Any = None, **keywords: Any) -> Any:
        """Draw the top of the tree by SciPy's ``dendrogram``, and return the Matplotlib axes."""
        from scipy.cluster.hierarchy import dendrogram

        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if len(self.linkage):
            defaults = {"truncate_mode": "lastp", "p": _LEAVES_PLOTTED, "leaf_rotation": 90}
            labels = [str(v) for v in self.nodes]
            drawn = self.linkage.copy()
            heights = drawn[:, 2]
            heights -= min(heights.min(), 0)  # SciPy draws no height that is negative or infinite.
            heights[np.isinf(heights)] = 1.1 * heights[np.isfinite(heights)].max(initial=0) or 1
            dendrogram(drawn, ax=ax, **{"labels": labels, **defaults, **keywords})
        ax.set(ylabel="height")
        return ax

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.linkage.astype(dtype or float, copy=bool(copy))

    def __getstate__(self) -> dict[str, Any]:
        thresholds = self._thresholds and tuple(self._thresholds)
        return {"format": _FORMAT, **vars(self), "_thresholds": thresholds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "dendrogram"))
        stored = state.get("_thresholds")
        self._thresholds = stored and Thresholds(*stored)

    def __repr__(self) -> str:
        return f"Dendrogram({len(self.nodes):,} leaves, cost={self.cost!r})"
