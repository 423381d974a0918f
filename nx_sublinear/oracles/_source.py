"""What a graph type has to provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..estimate import Queries
from ._weights import WeightRule


class GraphSource(ABC):
    """Raw access to one undirected graph, for the length of one call.

    An adapter subclasses this, sets ``nodes`` and writes ``row``. The library does the counting
    and checks the weights. Members that start with an underscore are not for adapters.

    Attributes
    ----------
    nodes : sequence
        The nodes in order, such as ``range(n)``.
    degree : callable or None
        ``degree(v)`` is the length of ``row(v)``. Set it only if it is cheaper than the row.
    """

    nodes: Sequence[Any]
    degree: Callable[[Any], int] | None = None

    #: Both directions of every edge are known to agree.
    _symmetric = False
    #: The exact routines of NetworkX are the natural ones for this graph.
    _prefers_networkx = False
    #: The length of all rows together, if that is known without reading them.
    _entries: int | None = None
    #: ``_entry(v, i)`` is ``row(v)`` cut down to its ``i``-th entry, if that can be had alone.
    _entry: Callable[[Any, int], tuple[Sequence[Any], Sequence[Any]]] | None = None
    #: A container of the nodes that answers ``in`` at once.
    _node_set: Container[Any] | None = None

    @abstractmethod
    def row(self, v: Any) -> tuple[Sequence[Any], Sequence[Any]]:
        """The neighbours of ``v`` and the weights of the edges to them.

        A neighbour that is listed twice has parallel edges.
        """

    def _fits(self, v: Any, allowance: float) -> bool | None:
        """Whether ``row(v)`` has at most ``allowance`` entries, for a source without degrees."""
        return None

    def _edges(self, rule: WeightRule) -> EdgeList | None:
        """All edges, if there is a faster way to them than row by row. Needs ``_entries``."""
        return None

    def _between(self, v: Any, others: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]] | None:
        """The part of ``row(v)`` that leads to ``others``, if that is cheaper than the row."""
        return None

    def _locate(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, int] | None:
        """For numbers below ``_entries``: their rows, their places there, and the reads spent."""
        return None

    def _like(self, edges: EdgeList, queries: Queries) -> Any:
        """A weighted graph of the user's type on these nodes, or None if there is no such type."""
        return None

    def _node_values(self, name: Any) -> Callable[[Any], Any]:
        """A function from a node to its attribute ``name``, or to None where it has none."""
        raise ValueError(f"this type of graph has no node attributes, so none named {name!r}")

    def _check_attribute(self) -> None:  # noqa: B027
        """Raise if no edge read so far had the weight attribute."""


class EdgeList(NamedTuple):
    """Every edge once, between positions ``u < v``. Parallel edges stay apart."""

    n: int
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray

    def where(self, keep: np.ndarray) -> EdgeList:
        return EdgeList(self.n, self.u[keep], self.v[keep], self.w[keep])

    def pairs(self) -> np.ndarray:
        """One integer for each pair of ends, in the order of (u, v)."""
        return self.u.astype(np.int64) * self.n + self.v

    def merged(self, combine: np.ufunc) -> EdgeList:
        """Sort by (u, v), and reduce each set of parallel edges to one with ``combine``."""
        pairs = self.pairs()
        if (pairs[1:] > pairs[:-1]).all():
            return self
        order = np.argsort(pairs, kind="stable")
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        kept = order[firsts]
        return EdgeList(self.n, self.u[kept], self.v[kept], combine.reduceat(self.w[order], firsts))

    def to_scipy(self) -> Any:
        """The symmetric CSR array, with parallel edges added up."""
        from scipy.sparse import csr_array

        index = np.int32 if max(self.n, 2 * len(self.w)) < 2**31 else np.int64
        # In this order, sorted edges give sorted rows.
        ends = [np.concatenate(x).astype(index) for x in ([self.v, self.u], [self.u, self.v])]
        return csr_array((np.tile(self.w, 2), tuple(ends)), (self.n, self.n))

    def adjacency(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arrays of ``to_scipy``, in the one set of types that kernels are compiled for."""
        matrix = self.to_scipy()
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data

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


class EdgeSummary(ABC):
    """Something that holds a sample of a graph's edges, and not the graph."""

    @abstractmethod
    def _sample(self) -> tuple[EdgeList, np.ndarray]:
        """The sampled edges with their true weights, and the inverse of each one's odds."""
