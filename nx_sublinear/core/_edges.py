"""A graph as arrays of its edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..support.jit import compiled, prefetch
from ..support.process import scipy
from ._repeats import means_of_runs
from ._sort import stable_order


class CSR(NamedTuple):
    """A graph's rows for kernels: node v has the entries ``indptr[v]`` to ``indptr[v + 1]``."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


class EdgeList(NamedTuple):
    """A graph as arrays: every edge once, between positions ``u < v``. Parallel ones stay apart."""

    n: int
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray

    @classmethod
    def between(cls, n: int, one: np.ndarray, other: np.ndarray, w: np.ndarray) -> EdgeList:
        """Build the list from ends that may come in either order."""
        return cls(n, np.minimum(one, other), np.maximum(one, other), w)

    def where(self, keep: np.ndarray | slice) -> EdgeList:
        return EdgeList(self.n, self.u[keep], self.v[keep], self.w[keep])

    def among(self, is_in: np.ndarray) -> EdgeList:
        """Return the subgraph of the nodes in ``is_in``, renumbered from 0."""
        places = is_in.cumsum(dtype=np.int32) - 1
        _, u, v, w = self.where(np.flatnonzero(is_in[self.u] & is_in[self.v]))
        return EdgeList(int(is_in.sum()), places[u], places[v], w)

    def joined(self, *others: EdgeList) -> EdgeList:
        """Concatenate this list with others on the same nodes."""
        return EdgeList(self.n, *map(np.concatenate, zip(*(x[1:] for x in (self, *others)))))

    def pairs(self) -> np.ndarray:
        """One integer for each pair of ends, in the order of (u, v)."""
        return self.u.astype(np.int64) * self.n + self.v

    def merged(self, combine: np.ufunc) -> EdgeList:
        """Sort by (u, v), and reduce each set of parallel edges to one with ``combine``."""
        return self._reduced(combine.reduceat)

    def averaged(self) -> EdgeList:
        """Sort by (u, v), and give each set of parallel edges its mean weight."""
        return self._reduced(means_of_runs)

    def _reduced(self, of_runs: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> EdgeList:
        u, v = self.u, self.v
        if (u[1:] >= u[:-1]).all() and ((u[1:] != u[:-1]) | (v[1:] > v[:-1])).all():
            return self
        order = stable_order(pairs := self.pairs())
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        kept = order[firsts]
        return EdgeList(self.n, self.u[kept], self.v[kept], of_runs(self.w[order], firsts))

    def simplified(self) -> EdgeList:
        """Drop the loops, and add up parallel edges."""
        is_edge = self.u != self.v
        return (self if is_edge.all() else self.where(is_edge)).merged(np.add)

    def contracted(self, labels: np.ndarray, count: int) -> EdgeList:
        """The graph with a node for each of ``count`` clusters, and the weights between those."""
        return EdgeList.between(count, labels[self.u], labels[self.v], self.w).simplified()

    def to_scipy(self) -> Any:
        """The symmetric CSR array, with parallel edges added up."""
        index = np.int32 if max(self.n, 2 * len(self.w)) < 2**31 else np.int64
        # In this order, sorted edges give sorted rows.
        ends = [np.concatenate(x).astype(index) for x in ([self.v, self.u], [self.u, self.v])]
        return scipy.sparse.csr_array((np.tile(self.w, 2), tuple(ends)), (self.n, self.n))

    def adjacency(self) -> CSR:
        """Symmetric CSR arrays, in the types that kernels are compiled for.

        Parallel edges stay apart, and sorted edges give sorted rows.
        """
        u, v = (np.require(ends, np.int32, ["C", "W"]) for ends in (self.u, self.v))
        w = np.require(self.w, float, ["C", "W"])
        indptr = np.zeros(self.n + 1, np.int64)
        np.cumsum(
            np.bincount(u, minlength=self.n) + np.bincount(v, minlength=self.n), out=indptr[1:]
        )
        rows = CSR(indptr, np.empty(2 * len(w), np.int32), np.empty(2 * len(w)))
        compiled(_fill_rows)(u, v, w, indptr.copy(), rows)
        return rows

    def strengths(self) -> np.ndarray:
        """The weighted degrees."""
        return np.bincount(self.u, self.w, self.n) + np.bincount(self.v, self.w, self.n) + 0.0

    def to_networkx(self, nodes: Sequence[Any] | None = None, weight: str = "weight") -> nx.Graph:
        """A graph on ``nodes``, or on the positions. Of parallel edges, the last stays."""
        graph = nx.Graph()
        graph.add_nodes_from(range(self.n) if nodes is None else nodes)
        ends = [x.tolist() for x in (self.u, self.v)]
        if nodes is not None:
            ends = [[nodes[i] for i in end] for end in ends]
        graph.add_weighted_edges_from(zip(*ends, self.w.tolist(), strict=True), weight)
        return graph


class EdgeSample(NamedTuple):
    """Some of a graph's edges with their true weights, and the inverse of each one's odds."""

    edges: EdgeList
    scales: np.ndarray
    #: Whether some edges are missing that no others stand for.
    has_gaps: bool = False


def row_sums(indptr: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add up the values of each row's entries."""
    sums, has_entries = np.zeros(len(indptr) - 1), indptr[1:] > indptr[:-1]
    sums[has_entries] = np.add.reduceat(values, indptr[:-1][has_entries], dtype=float)
    return sums


def check_sums(weights: np.ndarray) -> None:
    """Raise if adding up parallel edges has made a weight infinite."""
    if np.isinf(weights).any():
        raise ValueError("some parallel edges add up to more than a float holds: clip them")


def _fill_rows(u: np.ndarray, v: np.ndarray, w: np.ndarray, places: np.ndarray, rows: CSR) -> None:
    _, indices, weights = rows
    for e in range(len(w)):
        if e + 16 < len(w):
            prefetch(places, v[e + 16])
            prefetch(indices, places[v[e + 8]])
            prefetch(weights, places[v[e + 8]])
        a, b = u[e], v[e]
        indices[places[a]], weights[places[a]] = b, w[e]
        indices[places[b]], weights[places[b]] = a, w[e]
        places[a] += 1
        places[b] += 1
