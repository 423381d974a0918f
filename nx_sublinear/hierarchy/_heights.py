"""Heights for the merges of a tree, and its linkage matrix."""

from __future__ import annotations

import numpy as np

from ..core import cluster_sizes, max_above, stable_order
from ..support.jit import compiled


def sparsity(merges: np.ndarray, cuts: np.ndarray, leaf_sizes: np.ndarray) -> np.ndarray:
    """A height for each merge: the logarithm of the pairs that it joins over their weight."""
    joined, heights = cuts > 0, np.zeros(len(cuts))
    if joined.any():
        sizes = np.log(cluster_sizes(merges, leaf_sizes))
        logs = (sizes[merges[:, 0]] + sizes[merges[:, 1]])[joined] - np.log(cuts[joined])
        heights[joined] = 1 + logs - logs.min()
        del sizes, logs
    # Merges of whole components go on top. Any other merge without edges follows its children.
    n = len(leaf_sizes)
    below_edges = max_above(merges, np.append(np.zeros(n, bool), joined))
    heights[~below_edges[n:]] = 1.1 * heights.max(initial=1)
    return heights


def linkage_matrix(merges: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Raise each merge to the heights below it, and list the merges by height."""
    n = len(merges) + 1
    heights = np.append(np.zeros(n), heights)
    compiled(_pass_up)(merges, heights)
    order, linkage = stable_order(heights[n:]), np.empty((n - 1, 4))
    # Without ties, SciPy can cut the tree into any number of clusters.
    linkage[:, 2] = heights[n:][order] + np.linspace(0, 1e-3, n - 1)
    del heights
    linkage[:, 3] = cluster_sizes(merges, np.ones(n))[n:][order]
    names = np.arange(2 * n - 1)
    names[n:][order] = np.arange(n, 2 * n - 1)
    for side in range(2):
        linkage[:, side] = names[merges[order, side]]
    return linkage


def _pass_up(merges: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(merges)):
        own = len(merges) + 1 + i
        values[own] = max(values[own], values[merges[i, 0]], values[merges[i, 1]])
