"""A problem of partitioning, in memory.

A node may stand for a group of nodes. A clustering is an array of labels below the number of nodes.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ...core import EdgeList, join, number_sets, singletons
from ...support.jit import compiled, prefetch
from ...support.process import thread_count, thread_map
from ._limits import ClusterLimits

#: In a sweep, each node takes as long as this many adjacency entries.
NODE_WORK = 8
# Each thread needs at least this many adjacency entries to be worth starting.
_ENTRIES_PER_THREAD = 2**17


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
    def within(self, labels: np.ndarray) -> Searchable: ...
    def reweighed(self, sizes: np.ndarray, limits: ClusterLimits) -> Searchable: ...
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
        labels = labels.astype(np.int32, copy=False)
        inside = np.flatnonzero(labels.repeat(self.lengths) == labels.take(self.indices))
        indptr, rows = np.searchsorted(inside, self.indptr), (self.indices, self.weights)
        return Instance(indptr, rows[0].take(inside), rows[1].take(inside), *self[3:])

    def reweighed(self, sizes: np.ndarray, limits: ClusterLimits) -> Instance:
        """Return the same graph with other sizes and limits."""
        return self._replace(sizes=sizes, limits=limits)

    def pieces(self, labels: np.ndarray) -> np.ndarray:
        """The parts of the clusters that positive edges connect, numbered by their first nodes."""
        parents, labels = singletons(self.n), labels.astype(np.int32)
        anchors = np.full(labels.max(initial=0) + 1, -1, np.int32)
        for is_first in (True, False):
            compiled(_join_inside)(*self[:3], labels, parents, anchors, is_first)
        compiled(number_sets)(parents)
        return parents.astype(np.int64)

    def spans(self, starts: np.ndarray) -> list[tuple[int, int]]:
        """Divide items among threads, as ranges. Item i has the work from ``starts[i]`` on."""
        count, most = len(starts) - 1, len(self.indices) // _ENTRIES_PER_THREAD
        if most < 2:
            return [(0, count)]
        shares = np.linspace(0, starts[-1], min(thread_count(), most), endpoint=False)
        return list(pairwise([*np.searchsorted(starts, shares.astype(int)).tolist(), count]))

    def pair_gains(self) -> EdgeList:
        """What the ends of each edge gain by being together."""
        _, u, v, w = self.edges()
        return EdgeList(self.n, u, v, w - self.sizes[u] * self.sizes[v])

    def inside(self, labels: np.ndarray) -> np.ndarray:
        """For each node, the weight of its edges within its cluster."""
        found, labels = np.empty(self.n), labels.astype(np.int32)
        spans = self.spans(self.indptr)
        thread_map(lambda span: compiled(_inside)(*self[:3], labels, found, *span), spans)
        return found

    def node_gains(self: Searchable, labels: np.ndarray) -> np.ndarray:
        """Return each node's share of the gain: half that of each of its pairs in its cluster."""
        others = np.bincount(labels, self.sizes)[labels] - self.sizes
        return (self.inside(labels) - self.sizes * others) / 2

    def gain(self: Searchable, labels: np.ndarray) -> float:
        return float(self.node_gains(labels).sum())

    def max_gain(self) -> float:
        """Return the gain if every pair that gains were together, and no other pair."""
        return compiled(_positive_gains)(*self[:4]) / 2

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
        labels = labels.astype(np.int32, copy=False)
        starts, order = np.append(0, np.bincount(labels).cumsum()), np.empty(self.n, np.uint32)
        count, room = len(starts) - 1, len(self.indices) + 1
        indptr, sizes = np.zeros(count + 1, np.int64), np.zeros(count)

        def add_up(span: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
            indices, weights = np.empty(room, np.int32), np.empty(room)
            scratch = order, starts.copy(), np.zeros(count, np.int64)
            used = compiled(_contract)(
                *self[:4], labels, *scratch, indptr, indices, weights, sizes, *span
            )
            return indices[:used], weights[:used]

        parts = thread_map(add_up, self.spans(starts))
        indices, weights = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))
        limits = self.limits.contract(labels, count)
        return Instance(indptr.cumsum(out=indptr), indices, weights, sizes, limits)


def _inside(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    found: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for v in range(first, stop):
        total = 0.0
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            total += weights[e] * (labels[np.uint32(indices[e])] == labels[v])
        found[v] = total


def _join_inside(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    parents: np.ndarray,
    anchors: np.ndarray,
    is_first: bool,
) -> None:
    """Join the nodes of each cluster by their positive inner edges, in two turns.

    In the first, two edges of each node join most of a cluster to its *anchor*, which is its first
    node. In the second, only the other nodes need all their edges.
    """
    for v in range(len(labels)):
        own, left = labels[v], 2 if is_first else len(indices)
        if not is_first:
            parents[v] = parents[parents[v]]
            if anchors[own] < 0:
                anchors[own] = v
            elif parents[v] == parents[anchors[own]]:
                continue
        e, end = indptr[v], indptr[v + 1]
        while left and e < end:
            u = np.uint32(indices[np.uint64(e)])
            if labels[u] == own and weights[np.uint64(e)] > 0:
                join(parents, u, v)
                left -= 1
            e += 1


def _positive_gains(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, sizes: np.ndarray
) -> float:
    total = 0.0
    for v in range(len(sizes)):
        for e in range(indptr[v], indptr[v + 1]):
            total += max(weights[e] - sizes[v] * sizes[indices[e]], 0.0)
    return total


def _contract(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    places: np.ndarray,
    ends: np.ndarray,
    new_lengths: np.ndarray,
    new_indices: np.ndarray,
    new_weights: np.ndarray,
    new_sizes: np.ndarray,
    first: int,
    stop: int,
) -> int:
    """Add up the rows of each cluster from ``first`` to ``stop``. Return the number of entries.

    The nodes of cluster c are sorted into ``order`` from ``places[c]`` on. The length of its row
    goes to ``new_lengths[c + 1]``. ``ends[c]`` is one past the latest entry that points to it.
    """
    begin, last, count = places[first], places[stop] - 1, 0
    for v in range(len(labels)):
        if first <= labels[v] < stop:
            order[places[labels[v]]] = v
            places[labels[v]] += 1
    for own in range(first, stop):
        row = count
        ends[own] = len(new_indices)  # The edges inside go to a spare entry, to save a branch.
        for turn in range(begin, places[own]):
            if turn + 12 < last:
                prefetch(indptr, order[turn + 12])
                prefetch(indices, indptr[order[turn + 6]])
                prefetch(weights, indptr[order[turn + 6]])
            v = order[turn]
            new_sizes[own] += sizes[v]
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                other = np.uint32(labels[np.uint32(indices[e])])
                new_indices[np.uint64(count)], new_weights[np.uint64(count)] = other, 0.0
                is_new = ends[other] <= row
                count += is_new
                ends[other] = end = count if is_new else ends[other]
                new_weights[np.uint64(end - 1)] += weights[e]
        begin, ends[own], new_lengths[own + 1] = places[own], 0, count - row
    return count
