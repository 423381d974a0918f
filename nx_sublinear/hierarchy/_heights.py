"""Heights for the merges of a tree, and its linkage matrix."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, Tree, max_above
from ..jit import compiled


def sparsity(tree: Tree, edges: EdgeList, leaf_sizes: np.ndarray) -> np.ndarray:
    """A height for each merge: the logarithm of the pairs that it joins over their weight."""
    sizes, cuts = np.append(leaf_sizes, tree.sizes), tree.cuts(edges)
    joined, heights = cuts > 0, np.zeros(len(cuts))
    if joined.any():
        logs = np.log(sizes[tree.merges[joined]]).sum(axis=1) - np.log(cuts[joined])
        heights[joined] = 1 + logs - logs.min()
    # Merges of whole components go on top. Any other merge without edges follows its children.
    below_edges = max_above(tree.merges, np.append(np.zeros(edges.n, bool), joined))
    heights[~below_edges[edges.n :]] = 1.1 * heights.max(initial=1)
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
