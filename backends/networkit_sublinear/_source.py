"""The adapter that lets the library read NetworKit graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import networkit
import numpy as np

from nx_sublinear import GraphSource, Queries


class NetworKitSource(GraphSource):
    """A NetworKit graph as a source, whose nodes are the indices.

    The edges of a weighted graph have one attribute, "weight".
    """

    def __init__(self, g: Any, weight: Any) -> None:
        self._graph, self._weight = g, weight
        self._nodes: Sequence[int] | None = None
        self.sort_nodes = sorted
        self.entry_count = 2 * g.numberOfEdges() - g.numberOfSelfLoops()
        self.rows_mirror = not callable(weight)
        self._reads_weights = g.isWeighted() and weight is not None
        self.degree = g.degree
        if g.isDirected():
            self.row_reversed = functools.partial(self.row, reverse=True)
            self.degree = lambda v: g.degreeIn(v) + g.degreeOut(v)

    @property
    def nodes(self) -> Sequence[int]:  # type: ignore[override]
        if self._nodes is None:
            self._nodes = self._list_nodes()
        return self._nodes

    def _list_nodes(self) -> Sequence[int]:
        g, n = self._graph, self._graph.numberOfNodes()
        has_gaps = n != g.upperNodeIdBound()
        return np.fromiter(g.iterNodes(), np.int64, n).data if has_gaps else range(n)

    def row(self, v: int, reverse: bool = False) -> tuple[Sequence[int], Sequence[Any]]:
        g = self._graph
        if self._reads_weights:
            entries = list(g.iterInNeighborsWeights(v) if reverse else g.iterNeighborsWeights(v))
            ids, weights = zip(*entries) if entries else ((), ())
        else:
            ids = tuple(g.iterInNeighbors(v) if reverse else g.iterNeighbors(v))
            weights = (1.0,) * len(ids)
        if callable(self._weight):
            return self.weigh_row(self._weight, v, ids, [{"weight": w} for w in weights], reverse)
        return ids, weights

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        if callable(self._weight):  # It must be called from both ends, to check that they agree.
            return None
        numbers = chain.from_iterable(self._graph.iterEdgesWeights())
        edges = np.fromiter(numbers, float).reshape(-1, 3)
        ends = edges[:, :2].astype(np.int64)
        if not isinstance(self.nodes, range):
            ends = np.searchsorted(self.nodes, ends)
        return ends[:, 0], ends[:, 1], edges[:, 2] if self._reads_weights else np.ones(len(edges))

    def weight_batches(self) -> Iterable[Any] | None:
        if callable(self._weight):
            return (self.row(v)[1] for v in self.nodes)
        return super().weight_batches() if self._reads_weights else []

    def contains_node(self, v: Any) -> bool:
        return isinstance(v, Integral) and 0 <= int(v) < 2**63 and self._graph.hasNode(int(v))

    def attributes_without_weight(self) -> dict[str, float] | None:
        if self._weight in (None, "weight") or callable(self._weight) or not self.entry_count:
            return None
        return {"weight": 1.0} if self._graph.isWeighted() else {}

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        graph = networkit.Graph(self._graph.upperNodeIdBound(), weighted=True)
        for gap in set(range(graph.numberOfNodes())).difference(self.nodes):
            graph.removeNode(gap)
        for a, b, weight in zip(u.tolist(), v.tolist(), weights.tolist()):
            graph.addEdge(self.nodes[a], self.nodes[b], weight)
        return graph


def adapt(G: Any) -> Callable[[Any], GraphSource] | None:
    """The entry point: a function from ``weight`` to a source, if ``G`` is a NetworKit graph."""
    return functools.partial(NetworKitSource, G) if isinstance(G, networkit.Graph) else None
