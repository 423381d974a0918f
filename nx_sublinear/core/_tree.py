"""Binary trees as lists of merges, and the size of the cluster in which two leaves meet.

As in SciPy, the leaves are 0 to n - 1 and merge i makes cluster n + i.
"""

from __future__ import annotations

import numpy as np

from ..support.jit import compiled
from ..support.process import thread_map
from ._edges import EdgeList

_PAIRS_PER_CALL = 2**18


class Tree:
    """A binary tree that finds the lowest common ancestors of its leaves.

    The leaves are laid out from left to right, as in a drawing. The ancestor of two leaves is then
    the latest merge among the gaps between them.
    """

    def __init__(self, merges: np.ndarray, leaf_sizes: np.ndarray | None = None) -> None:
        self.merges = merges = np.ascontiguousarray(merges, np.int64)
        n = len(merges) + 1
        leaves = cluster_sizes(merges, np.ones(n))
        sizes = leaves if leaf_sizes is None else cluster_sizes(merges, leaf_sizes)
        #: Where each cluster's leaves start in the drawing order.
        self.places, self._latest = np.zeros(2 * n - 1, np.int64), np.zeros(2 * n, np.int64)
        compiled(_lay_out)(merges, leaves.astype(np.int64), self.places, self._latest)
        #: The size of the cluster that each merge makes.
        self.sizes = sizes[n:]

    def meetings(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The merge at which each pair of distinct leaves meets."""
        found = np.zeros(len(u), np.int64)

        def work(start: int) -> None:
            part = slice(start, start + _PAIRS_PER_CALL)
            one, other = self.places[u[part]], self.places[v[part]]
            ends = np.minimum(one, other), np.maximum(one, other)
            compiled(_range_maxima)(self._latest, *ends, found[part])

        thread_map(work, range(0, len(u), _PAIRS_PER_CALL))
        return found

    def cuts(self, edges: EdgeList) -> np.ndarray:
        """Return, for each merge, the total weight of the edges between its two sides."""
        return np.bincount(self.meetings(edges.u, edges.v), edges.w, len(self.sizes)).astype(float)

    def cost(self, edges: EdgeList) -> float:
        return float((self.cuts(edges) * self.sizes).sum())


def _lay_out(
    merges: np.ndarray, leaves: np.ndarray, places: np.ndarray, latest: np.ndarray
) -> None:
    """Put the leaves in drawing order.

    ``latest`` becomes a segment tree of maxima over the gaps between neighbouring leaves.
    """
    n = len(merges) + 1
    for i in range(n - 2, -1, -1):
        places[merges[i, 0]] = places[n + i]
        places[merges[i, 1]] = places[n + i] + leaves[merges[i, 0]]
        latest[n + places[merges[i, 1]] - 1] = i
    for i in range(n - 1, 0, -1):
        latest[i] = latest[2 * i + (latest[2 * i] < latest[2 * i + 1])]


def _range_maxima(
    latest: np.ndarray, lows: np.ndarray, highs: np.ndarray, found: np.ndarray
) -> None:
    n = len(latest) // 2
    for i in range(len(found)):
        low, high, merge = n + lows[i], n + highs[i], 0
        while low < high:
            left, right = (
                latest[np.uint64(low)] * (low & 1),
                latest[np.uint64(high - 1)] * (high & 1),
            )
            merge = left if left > merge else merge
            merge = right if right > merge else merge
            low, high = (low + 1) >> 1, high >> 1
        found[i] = merge


def cluster_sizes(merges: np.ndarray, leaf_sizes: np.ndarray) -> np.ndarray:
    """Return, for each leaf and each cluster, the sum of ``leaf_sizes`` below it."""
    sizes = np.append(leaf_sizes, np.zeros(len(merges)))
    compiled(add_up)(merges, sizes)
    return sizes


def add_up(merges: np.ndarray, values: np.ndarray) -> None:
    """Add to each cluster's value those of all below it."""
    for i in range(len(merges)):
        values[len(merges) + 1 + i] += values[merges[i, 0]] + values[merges[i, 1]]


def max_above(merges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each leaf and cluster, the greatest of ``values`` on its path to the root."""
    maxima = values.astype(float)
    compiled(_pass_down)(merges, maxima)
    return maxima.astype(values.dtype)


def _pass_down(merges: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(merges) - 1, -1, -1):
        for side in range(2):
            if values[merges[i, side]] < values[len(merges) + 1 + i]:
                values[merges[i, side]] = values[len(merges) + 1 + i]


def roots_of(merges: np.ndarray, n: int) -> np.ndarray:
    """The highest cluster above each of ``n`` leaves, in a forest of these merges."""
    above = np.arange(n + len(merges))
    above[merges] = np.arange(n, len(above))[:, None]
    while not np.array_equal(higher := above[above], above):
        above = higher
    return above[:n]


def complete_tree(merges: np.ndarray, n: int) -> np.ndarray:
    """Complete a forest to a tree, by a balanced tree over its roots."""
    roots = np.setdiff1d(np.arange(n + len(merges)), merges, assume_unique=True)
    queue = np.append(roots, np.arange(n + len(merges), 2 * n - 2))
    return np.concatenate([merges, queue[: 2 * (len(roots) - 1)].reshape(-1, 2)])
