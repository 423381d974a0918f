"""A problem of partitioning, in memory.

A node may stand for a group of nodes. A clustering is an array of labels below the number of nodes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..graphs import CSR, EdgeList, join, number_sets, singletons
from ..jit import compiled, prefetch
from ..primitives import stable_order
from ._limits import ClusterLimits

_NEGLIGIBLE = 1e-6
# No weight is more typical weights than this, so that no sum overflows.
_WIDEST = 1e280


class Instance(NamedTuple):
    """A weighted graph in CSR form, with a size for each node and limits on the clusters."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray
    limits: ClusterLimits = ClusterLimits()

    @classmethod
    def of(
        cls, edges: EdgeList, sizes: np.ndarray, limits: ClusterLimits | None = None
    ) -> Instance:
        """Build the instance of a graph whose edges are distinct."""
        return cls(*edges.adjacency(), sizes.astype(float), limits or ClusterLimits())

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def work(self) -> int:
        """What one sweep takes, in units of an entry."""
        return len(self.indices) + 8 * self.n + 1

    def edges(self) -> EdgeList:
        u = np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.indptr))
        return EdgeList(self.n, u, self.indices, self.weights).where(u < self.indices)

    def at_resolution(self, resolution: float) -> Instance:
        """Scale the sizes, so that the product of any two is multiplied by ``resolution``."""
        return self._replace(sizes=self.sizes * math.sqrt(resolution))

    def within(self, labels: np.ndarray) -> Instance:
        """Drop the edges between clusters, so that a search can only split them."""
        inside = labels.repeat(np.diff(self.indptr)) == labels[self.indices]
        indptr = np.append(0, inside.cumsum())[self.indptr]
        return self._replace(
            indptr=indptr, indices=self.indices[inside], weights=self.weights[inside]
        )

    def pieces(self, labels: np.ndarray) -> np.ndarray:
        """The connected parts of the clusters, numbered by their first nodes."""
        parents = singletons(self.n)
        compiled(_join_inside)(self, labels.astype(np.int32), parents)
        compiled(number_sets)(parents)
        return parents.astype(np.int64)

    def pair_gains(self) -> EdgeList:
        """What the ends of each edge gain by being together."""
        _, u, v, w = self.edges()
        return EdgeList(self.n, u, v, w - self.sizes[u] * self.sizes[v])

    def inside(self, labels: np.ndarray) -> np.ndarray:
        """For each node, the weight of its edges within its cluster."""
        found = np.zeros(self.n)
        compiled(_inside)(self, labels.astype(np.int32), found)
        return found

    def node_gains(self, labels: np.ndarray) -> np.ndarray:
        """Each node's half of the gain of its pairs. They add up to the gain."""
        others = np.bincount(labels, self.sizes)[labels] - self.sizes
        return (self.inside(labels) - self.sizes * others) / 2

    def gain(self, labels: np.ndarray) -> float:
        return float(self.node_gains(labels).sum())

    def max_gain(self) -> float:
        """Return the gain if every pair that gains were together, and no other pair."""
        return compiled(_positive_gains)(self) / 2

    def separate_clashes(self, labels: np.ndarray) -> np.ndarray:
        """Make a clustering obey the exclusion groups. The nodes that gain most stay."""
        if not len(self.limits.exclusion_groups):
            return labels
        return self.limits.separate_clashes(labels, self.node_gains(labels))

    def contract(self, labels: np.ndarray) -> Instance:
        """The instance with one node for each cluster. The labels must be ``compact``.

        This is ``EdgeList.contracted`` on rows. A search contracts at every level, and cannot
        afford to sort the edges each time.
        """
        sizes = np.bincount(labels, self.sizes).astype(float)
        indptr, slots = np.zeros(len(sizes) + 1, np.int64), np.full(len(sizes), -1)
        indices, weights = np.empty_like(self.indices), np.empty_like(self.weights)
        order, labels = stable_order(labels), labels.astype(np.int32)
        compiled(_contract)(self, labels, order, slots, CSR(indptr, indices, weights))
        limits = self.limits.contract(labels, len(sizes))
        return Instance(indptr, indices[: indptr[-1]], weights[: indptr[-1]], sizes, limits)


def _inside(graph: Instance, labels: np.ndarray, found: np.ndarray) -> None:
    indptr, indices, weights = graph[:3]
    for v in range(len(labels)):
        total = 0.0
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            total += weights[e] * (labels[np.uint32(indices[e])] == labels[v])
        found[v] = total


def _join_inside(graph: Instance, labels: np.ndarray, parents: np.ndarray) -> None:
    indptr, indices = graph[:2]
    for v in range(len(labels)):
        for u in indices[indptr[v] : indptr[v + 1]]:
            if u < v and labels[u] == labels[v]:
                join(parents, u, v)


def _positive_gains(graph: Instance) -> float:
    indptr, indices, weights, sizes, _ = graph
    total = 0.0
    for v in range(len(sizes)):
        for e in range(indptr[v], indptr[v + 1]):
            total += max(weights[e] - sizes[v] * sizes[indices[e]], 0.0)
    return total


def _contract(
    graph: Instance, labels: np.ndarray, order: np.ndarray, slots: np.ndarray, coarse: CSR
) -> None:
    indptr, indices, weights = graph[:3]
    new_indptr, new_indices, new_weights = coarse
    count = 0
    for turn, v in enumerate(order):
        if turn + 4 < len(order):
            prefetch(indptr, order[turn + 4])
            prefetch(indices, indptr[order[turn + 2]])
            prefetch(weights, indptr[order[turn + 2]])
        own = labels[v]
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            other = np.uint32(labels[np.uint32(indices[e])])
            if other != own:
                if slots[other] < new_indptr[own]:
                    slots[other], new_indices[count], new_weights[count] = count, other, 0.0
                    count += 1
                new_weights[slots[other]] += weights[e]
        new_indptr[own + 1] = count


def typical_weight(weights: np.ndarray) -> float:
    """Return the weight that searches take as 1. This is the mean, and no weight may be negative.

    If a few huge weights would turn all other gains into rounding, it is the median.
    """
    if not (largest := float(weights.max(initial=0))):
        return 1.0
    mean = largest * float((weights / largest).mean())
    if 2 * np.count_nonzero(weights > mean * _NEGLIGIBLE) > np.count_nonzero(weights):
        return mean
    return max(float(np.quantile(weights[weights > 0], 0.5, method="lower")), largest / _WIDEST)
