"""Choosing the subtrees that communities grow from."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ...core import EdgeList, Tree, add_up, cluster_sizes, compact, max_above
from ...support.jit import compiled
from ._likelihood import block_likelihood


class Branches:
    """A tree with the cut and the volume of each cluster.

    The *gain* of a split is the modularity with its two sides apart, less that with them joined.
    """

    def __init__(self, merges: np.ndarray, edges: EdgeList) -> None:
        self.merges, self.n = merges, edges.n
        tree, strengths = Tree(merges), edges.strengths()
        volumes = cluster_sizes(merges, strengths)
        self._sizes, self._cuts = tree.sizes, tree.cuts(edges)
        self._volumes = volumes / math.sqrt(strengths.sum() or 1)
        self._expected = self._volumes[merges].prod(axis=1)

    def best_cut(self, resolution: float, cap: int) -> np.ndarray:
        """The partition into subtrees of at most ``cap`` leaves that has the highest modularity."""
        gains = np.where(self._sizes > cap, -np.inf, self._cuts - resolution * self._expected)
        whole = np.ones(2 * self.n - 1, bool)
        joined, best = np.zeros((2, len(whole)))
        compiled(_choose_whole)(self.merges, gains, joined, best, whole)
        # A cluster's number is higher than those below it, so the highest whole one wins.
        return compact(max_above(self.merges, whole * np.arange(len(whole)))[: self.n])

    def cores(self, k: int, resolution: float) -> np.ndarray:
        """Labels for k disjoint subtrees, and -1 for the leaves that are in none.

        Again and again, the split of most gain within any subtree takes that subtree's place.
        """
        n, gains = self.n, resolution * self._expected - self._cuts
        gains = np.append(np.full(n, -np.inf), gains)
        best = np.arange(2 * n - 1)
        compiled(_find_best)(self.merges, gains, best)
        waiting = [(-gains[best[-1]], 2 * n - 2)]
        while len(waiting) < k and best[waiting[0][1]] >= n:
            for child in self.merges[best[heapq.heappop(waiting)[1]] - n].tolist():
                heapq.heappush(waiting, (-gains[best[child]], child))
        labels = np.full(2 * n - 1, -1)
        labels[sorted(cluster for _, cluster in waiting)] = np.arange(len(waiting))
        return max_above(self.merges, labels)[:n]

    def split_by_likelihood(self, k: int) -> np.ndarray:
        """Label k clusters of any sizes, by the k - 1 splits that raise the likelihood most.

        At each of those splits, the side of lower volume becomes a cluster of its own.
        """
        n, merges = self.n, self.merges
        inside, sizes = np.append(np.zeros(n), self._cuts), np.append(np.ones(n), self._sizes)
        compiled(add_up)(merges, inside)
        own = block_likelihood(inside, np.square(self._volumes) / 2) + block_likelihood(sizes, n)
        gains = own[merges].sum(axis=1) + block_likelihood(self._cuts, self._expected) - own[n:]
        splits = merges[np.argsort(-gains, kind="stable")[: k - 1]]
        shed = splits[np.arange(k - 1), self._volumes[splits].argmin(axis=1)]
        labels, marks = np.zeros(2 * n - 1, np.int64), np.full(2 * n - 1, 2 - 2 * n)
        labels[shed], marks[shed] = np.arange(1, k), -shed
        # Of the split-off clusters above a leaf, the nearest has the lowest number. A leaf with
        # none above it gets label 0.
        return labels[-max_above(merges, marks)[:n]]


def _choose_whole(
    merges: np.ndarray, gains: np.ndarray, joined: np.ndarray, best: np.ndarray, whole: np.ndarray
) -> None:
    for i in range(len(merges)):
        own, a, b = len(merges) + 1 + i, merges[i, 0], merges[i, 1]
        joined[own] = joined[a] + joined[b] + gains[i]
        whole[own] = joined[own] > best[a] + best[b]
        best[own] = max(joined[own], best[a] + best[b])


def _find_best(merges: np.ndarray, gains: np.ndarray, best: np.ndarray) -> None:
    for i in range(len(merges)):
        own = len(merges) + 1 + i
        for child in merges[i]:
            if gains[best[child]] > gains[best[own]]:
                best[own] = best[child]
