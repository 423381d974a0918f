"""A correlation clustering problem in memory.

A clustering's cost is the number of "+" pairs less its *gain*: the "+" pairs inside clusters less
the "-" pairs inside them. A node may stand for a group of nodes, and an edge for many "+" pairs.
A clustering is an array of labels below the number of nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graphs import EdgeList
from ..jit import compiled, prefetch


class Instance(NamedTuple):
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, edges: EdgeList, sizes: np.ndarray | None = None) -> Instance:
        return cls(*edges.adjacency(), np.ones(edges.n) if sizes is None else sizes.astype(float))

    @property
    def n(self) -> int:
        return len(self.sizes)

    def inside(self, labels: np.ndarray) -> np.ndarray:
        """For each node, the weight of its edges within its cluster."""
        found = np.zeros(self.n)
        compiled(_inside)(self, labels.astype(np.int32), found)
        return found

    def shares(self, labels: np.ndarray) -> np.ndarray:
        """Each node's half of the gain of its pairs. They add up to the gain."""
        others = np.bincount(labels, self.sizes)[labels] - self.sizes
        return self.inside(labels) - self.sizes * others / 2

    def gain(self, labels: np.ndarray) -> float:
        return float(self.shares(labels).sum())

    def contracted(self, labels: np.ndarray) -> Instance:
        """One node for each cluster. The labels must be ``compact``."""
        sizes = np.bincount(labels, self.sizes).astype(float)
        indptr = np.zeros(len(sizes) + 1, np.int64)
        indices, weights = np.empty_like(self.indices), np.empty_like(self.weights)
        order, slots = np.argsort(labels, kind="stable"), np.full(len(sizes), -1)
        compiled(_contract)(self, labels, order, slots, indptr, indices, weights)
        return Instance(indptr, indices[: indptr[-1]], weights[: indptr[-1]], sizes)


def plus_edges(edges: EdgeList) -> EdgeList:
    """Each pair that has an edge of positive weight, once and with weight 1."""
    edges = edges.where(edges.w > 0).merged(np.maximum)
    return edges._replace(w=np.ones(len(edges.w)))


def disagreements(plus: EdgeList, labels: np.ndarray) -> int:
    sizes = np.bincount(labels)
    inside = np.count_nonzero(labels[plus.u] == labels[plus.v])
    return int(len(plus.u) + (sizes * (sizes - 1) // 2).sum() - 2 * inside)


def _inside(graph: Instance, labels: np.ndarray, found: np.ndarray) -> None:
    indptr, indices, weights, _ = graph
    for v in range(len(labels)):
        total = 0.0
        for e in range(indptr[v], indptr[v + 1]):
            total += weights[e] * (labels[indices[e]] == labels[v])
        found[v] = total


def _contract(
    graph: Instance,
    labels: np.ndarray,
    order: np.ndarray,
    slots: np.ndarray,
    new_indptr: np.ndarray,
    new_indices: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    indptr, indices, weights, _ = graph
    count = 0
    for turn, v in enumerate(order):
        if turn + 4 < len(order):
            prefetch(indptr, order[turn + 4])
            prefetch(indices, indptr[order[turn + 2]])
            prefetch(weights, indptr[order[turn + 2]])
        own = labels[v]
        for e in range(indptr[v], indptr[v + 1]):
            other = labels[indices[e]]
            if other != own:
                if slots[other] < new_indptr[own]:
                    slots[other], new_indices[count], new_weights[count] = count, other, 0.0
                    count += 1
                new_weights[slots[other]] += weights[e]
        new_indptr[own + 1] = count
