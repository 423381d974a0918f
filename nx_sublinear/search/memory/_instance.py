"""A problem of partitioning, in memory.

A node may stand for a group of nodes. A clustering is an array of labels below the number of nodes.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...core import CSR, EdgeList, join, number_sets, singletons
from ...support.jit import compiled, inlined, prefetch
from ...support.process import thread_map
from ._limits import ClusterLimits
from ._members import Members, members_of

#: In a sweep, each node takes as long as this many adjacency entries.
NODE_WORK = 8


class Searchable(Protocol):
    """What the searches in levels need of a problem. ``Instance`` says what each member means.

    Another type also extends ``move_in_place``, ``refine`` and ``merge_greedily``.
    """

    @property
    def sizes(self) -> np.ndarray: ...
    @property
    def limits(self) -> ClusterLimits: ...
    @property
    def n(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def lengths(self) -> np.ndarray: ...
    def pieces(self, labels: np.ndarray) -> np.ndarray: ...
    def inside(self, labels: np.ndarray) -> np.ndarray: ...
    def node_gains(self, labels: np.ndarray) -> np.ndarray: ...
    def gain(self, labels: np.ndarray) -> float: ...
    def max_gain(self) -> float: ...
    def without_limits(self) -> Searchable: ...
    def separate_clashes(self, labels: np.ndarray) -> np.ndarray: ...
    def contract(self, labels: np.ndarray) -> Searchable: ...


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
        """The time that one sweep takes, where one adjacency entry counts as 1."""
        return len(self.indices) + NODE_WORK * len(self.sizes) + 1

    @property
    def lengths(self) -> np.ndarray:
        """The number of entries in each row."""
        return np.diff(self.indptr)

    def edges(self) -> EdgeList:
        u = np.repeat(np.arange(self.n, dtype=np.int32), self.lengths)
        return EdgeList(self.n, u, self.indices, self.weights).where(u < self.indices)

    def at_resolution(self, resolution: float) -> Instance:
        """Scale the sizes, so that the product of any two is multiplied by ``resolution``."""
        return self._replace(sizes=self.sizes * math.sqrt(resolution))

    def within(self, labels: np.ndarray) -> Instance:
        """Drop the edges between clusters, so that a search can only split them."""
        inside = labels.repeat(self.lengths) == labels[self.indices]
        indptr = np.append(0, inside.cumsum())[self.indptr]
        return self._replace(
            indptr=indptr, indices=self.indices[inside], weights=self.weights[inside]
        )

    def pieces(self, labels: np.ndarray) -> np.ndarray:
        """The parts of the clusters that positive edges connect, numbered by their first nodes."""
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

    def node_gains(self: Searchable, labels: np.ndarray) -> np.ndarray:
        """Return each node's share of the gain: half that of each of its pairs in its cluster."""
        others = np.bincount(labels, self.sizes)[labels] - self.sizes
        return (self.inside(labels) - self.sizes * others) / 2

    def gain(self: Searchable, labels: np.ndarray) -> float:
        return float(self.node_gains(labels).sum())

    def max_gain(self) -> float:
        """Return the gain if every pair that gains were together, and no other pair."""
        return compiled(_positive_gains)(self) / 2

    def without_limits(self) -> Instance:
        return self._replace(limits=ClusterLimits())

    def separate_clashes(self: Searchable, labels: np.ndarray) -> np.ndarray:
        """Make a clustering obey the exclusion groups. The nodes that gain most stay."""
        if not len(self.limits.exclusion_groups):
            return labels
        return self.limits.separate_clashes(labels, self.node_gains(labels))

    def contract(self, labels: np.ndarray) -> Instance:
        """The instance with one node for each cluster. The labels must be ``compact``.

        This is ``EdgeList.contracted`` on rows. A search contracts at every level, and cannot
        afford to sort the edges each time.
        """
        labels, count = labels.astype(np.int32), int(labels.max(initial=-1)) + 1
        members = members_of(labels, count, np.arange(self.n, dtype=np.uint32))
        sizes = np.zeros(count)
        rows = _all_rows(self, labels, members, sizes)
        return Instance(*rows, sizes, self.limits.contract(labels, count))


def _all_rows(graph: Instance, labels: np.ndarray, members: Members, sizes: np.ndarray) -> CSR:
    spans = members.spans(len(graph.indices))
    parts = thread_map(lambda span: _rows(graph, labels, members, sizes, *span), spans)
    if len(parts) == 1:
        return parts[0]
    lengths = np.concatenate([np.diff(part.indptr) for part in parts])
    _, indices, weights = zip(*parts)
    return CSR(np.append(0, lengths.cumsum()), np.concatenate(indices), np.concatenate(weights))


def _rows(
    graph: Instance, labels: np.ndarray, members: Members, sizes: np.ndarray, first: int, stop: int
) -> CSR:
    """Return the rows of these clusters in the contracted graph, and fill in their sizes."""
    indptr, room = np.zeros(stop - first + 1, np.int64), len(graph.indices) + 1
    rows = CSR(indptr, np.empty(room, np.int32), np.empty(room))
    compiled(_contract)(graph, labels, members, sizes, first, np.zeros(len(sizes), np.int64), rows)
    return CSR(indptr, rows.indices[: indptr[-1]], rows.weights[: indptr[-1]])


def _inside(graph: Instance, labels: np.ndarray, found: np.ndarray) -> None:
    indptr, indices, weights = graph[:3]
    for v in range(len(labels)):
        total = 0.0
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            total += weights[e] * (labels[np.uint32(indices[e])] == labels[v])
        found[v] = total


def _join_inside(graph: Instance, labels: np.ndarray, parents: np.ndarray) -> None:
    indptr, indices, weights = graph[:3]
    for v in range(len(labels)):
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            u = np.uint32(indices[e])
            if u < v and labels[u] == labels[v] and weights[e] > 0:
                join(parents, u, v)


def _positive_gains(graph: Instance) -> float:
    indptr, indices, weights, sizes, _ = graph
    total = 0.0
    for v in range(len(sizes)):
        for e in range(indptr[v], indptr[v + 1]):
            total += max(weights[e] - sizes[v] * sizes[indices[e]], 0.0)
    return total


def _contract(
    graph: Instance,
    labels: np.ndarray,
    members: Members,
    sizes: np.ndarray,
    first: int,
    ends: np.ndarray,
    coarse: CSR,
) -> None:
    """Add up the rows of each cluster's nodes into one row of ``coarse``.

    ``ends[c]`` is one past the index of the latest entry that points to cluster c.
    """
    indptr, indices, weights = graph.indptr, graph.indices, graph.weights
    (order, _, starts), (new_indptr, new_indices, new_weights), count = members, coarse, 0
    for own in range(first, first + len(new_indptr) - 1):
        row = count
        ends[own] = len(new_indices)  # The edges inside go to a spare entry, to save a branch.
        for turn in range(starts[own], starts[own + 1]):
            prefetch_rows(graph, order, turn)
            v = order[turn]
            sizes[own] += graph.sizes[v]
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                other = np.uint32(labels[np.uint32(indices[e])])
                new_indices[np.uint64(count)], new_weights[np.uint64(count)] = other, 0.0
                is_new = ends[other] <= row
                count += is_new
                ends[other] = end = count if is_new else ends[other]
                new_weights[np.uint64(end - 1)] += weights[e]
        ends[own], new_indptr[own - first + 1] = 0, count


@inlined
def prefetch_rows(graph: Instance, order: np.ndarray, turn: int) -> None:
    """Prefetch the rows of the nodes that come a few places after ``turn`` in ``order``."""
    if turn + 12 < len(order):
        prefetch(graph.indptr, order[turn + 12])
        prefetch(graph.sizes, order[turn + 12])
        prefetch(graph.indices, graph.indptr[order[turn + 6]])
        prefetch(graph.weights, graph.indptr[order[turn + 6]])
        prefetch(graph.weights, graph.indptr[order[turn + 6] + 1] - 1)
