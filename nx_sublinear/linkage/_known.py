"""The exact results of a spanning forest that is at hand, wherever it was computed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..dendrograms import Dendrogram, Thresholds
from ..estimate import Estimate, Queries
from ..graphs import COST, EdgeList, Forest, Statistic, connected_components
from ..jit import Workload, compiled, interruptible
from ..sampling import exact_estimate
from ._count import threshold_key
from ._profile import Profile

# What a merge takes in Python.
_MERGE_SECONDS = 1.5e-6


class KnownForest(NamedTuple):
    """An exact spanning forest, from which any single-linkage result follows."""

    #: In merge order, with keys for weights.
    edges: EdgeList
    sign: float
    #: What it took to find.
    queries: Queries
    #: The type of the graph's weights.
    precision: Any = float

    def estimate(self, statistic: Statistic) -> Estimate:
        return exact_estimate(self.sign * statistic.exact(self.edges.w) + 0.0, self.queries)

    def profile(self) -> Profile:
        forest = Forest.of_sorted(self.edges.w)
        return Profile(self.estimate(COST), self.edges.n, self.sign, forest, None, self.precision)

    def components(self, threshold: float | None) -> Estimate:
        key = threshold_key(threshold, self.sign, self.precision)
        merges = np.searchsorted(self.edges.w, key, "right")
        return exact_estimate(self.edges.n - int(merges), self.queries)

    @interruptible
    def dendrogram(self, names: Sequence[Any], workload: Workload) -> Dendrogram:
        n, u, v, keys = self.edges
        if len(keys) + 1 < n:
            u, v = _join_components(self.edges, workload)
        merges, sizes = np.zeros((len(u), 2), np.int64), np.ones(n + len(u), np.int64)
        ends = u.astype(np.int64), v.astype(np.int64)
        arrays = *ends, np.arange(n + len(u)), merges.ravel(), sizes
        if workload.compiles(_MERGE_SECONDS * len(u)):
            compiled(_name_merges)(*arrays)
        else:
            _name_merges(*(array.data for array in arrays))  # Views give Python's own integers.
        heights = keys - keys[:1] if self.sign < 0 else keys
        heights = np.append(heights, np.full(len(merges) - len(keys), np.inf))
        linkage = np.column_stack([np.sort(merges), heights, sizes[n:]])
        thresholds = Thresholds(self.sign, keys.astype(self.precision, copy=False))
        return Dendrogram(linkage, names, self.estimate(COST), thresholds)


def _join_components(forest: EdgeList, workload: Workload) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the forest's edges, and of a balanced tree on its components."""
    lowest = np.unique(connected_components(*forest[:3], workload), return_index=True)[1]
    later = np.arange(1, len(lowest))
    strides = later & -later  # Component i joins the one that lies its lowest bit before it.
    order = np.argsort(strides, kind="stable")
    earlier, later = (later - strides)[order], later[order]
    return np.append(forest.u, lowest[earlier]), np.append(forest.v, lowest[later])


def _name_merges(u: Any, v: Any, above: Any, merges: Any, sizes: Any) -> None:
    """Write the two clusters that each edge joins. ``above`` leads from a cluster to its top."""
    n = len(above) - len(u)
    for i in range(2 * len(u)):
        cluster = v[i >> 1] if i & 1 else u[i >> 1]
        while above[cluster] != cluster:
            above[cluster] = top = above[above[cluster]]
            cluster = top
        merges[i], above[cluster] = cluster, n + (i >> 1)
        if i & 1:
            sizes[n + (i >> 1)] = sizes[merges[i - 1]] + sizes[cluster]
