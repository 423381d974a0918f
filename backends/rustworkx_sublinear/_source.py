"""The adapter that lets the library read rustworkx graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import rustworkx

from nx_sublinear import GraphSource, Queries


class RustworkxSource(GraphSource):
    """A rustworkx graph as a source, whose nodes are the indices.

    An edge's payload may be a dict of attributes, a weight, or None.
    """

    def __init__(self, g: Any, weight: Any) -> None:
        self._graph, self._weight = g, weight
        self._nodes: Sequence[int] | None = None
        self.sort_nodes = sorted
        self.stable_names = lambda: map(_name, g.nodes())  # A new node may reuse a freed index.
        self.entry_count = 2 * g.num_edges()
        self.rows_mirror = not callable(weight)
        self._seen: dict[Any, Any] | None = None
        if isinstance(g, rustworkx.PyDiGraph):
            self.row_reversed = self._arcs_into
            self.degree = lambda v: g.in_degree(v) + g.out_degree(v)
        else:
            self.degree = g.degree

    @property
    def nodes(self) -> Sequence[int]:  # type: ignore[override]
        if self._nodes is None:
            self._nodes = self._list_nodes()
        return self._nodes

    def _list_nodes(self) -> Sequence[int]:
        indices, n = self._graph.node_indices(), self._graph.num_nodes()
        has_gaps = n and indices[n - 1] != n - 1
        return np.asarray(indices).astype(np.int64).data if has_gaps else range(n)

    def row(self, v: int) -> tuple[Sequence[int], Sequence[Any]]:
        ids, payloads = [], []
        for _, u, payload in self._graph.out_edges(v):  # `adj` would hide parallel edges.
            ids.append(u)
            payloads.append(payload)
        if self.row_reversed is None and v in ids:  # A loop adds 2 to the degree.
            payloads += [payload for u, payload in zip(ids, payloads) if u == v]
            ids += [v] * ids.count(v)
        return self._weighed(v, ids, payloads)

    def _arcs_into(self, v: int) -> tuple[Sequence[int], Sequence[Any]]:
        arcs = list(self._graph.in_edges(v))
        return self._weighed(v, [arc[0] for arc in arcs], [arc[2] for arc in arcs], reverse=True)

    def _weighed(
        self, v: int, ids: list[int], payloads: list[Any], reverse: bool = False
    ) -> tuple[Sequence[int], Sequence[Any]]:
        if callable(self._weight):
            return self.weigh_row(self._weight, v, ids, map(_attributes, payloads), reverse)
        return ids, self._weights(payloads)

    def _weights(self, payloads: list[Any]) -> list[Any]:
        name = self._weight
        if name is None:
            return [1.0] * len(payloads)
        if payloads and (self._seen is None or name not in self._seen):
            self._seen = self._seen or {}
            for payload in payloads:
                self._seen.update(_attributes(payload))
        if name == "weight" and set(map(type, payloads)) <= {float, int}:
            return payloads
        return [_attributes(payload).get(name, 1.0) for payload in payloads]

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        if callable(self._weight):  # It must be called from both ends, to check that they agree.
            return None
        ends = np.asarray(self._graph.edge_list(), np.int64).reshape(-1, 2)
        if not isinstance(self.nodes, range):
            ends = np.searchsorted(self.nodes, ends)
        return ends[:, 0], ends[:, 1], self._weights(self._graph.edges())

    def weight_batches(self) -> Iterable[Any]:
        if callable(self._weight):
            return (self.row(v)[1] for v in self.nodes)
        return [self._weights(self._graph.edges())]

    def contains_node(self, v: Any) -> bool:
        return isinstance(v, Integral) and 0 <= int(v) < 2**32 and self._graph.has_node(int(v))

    def node_attribute(self, name: Any) -> Callable[[Any], Any]:
        return lambda v: _attributes(self._graph[v]).get(name)

    def attributes_without_weight(self) -> dict[Any, Any] | None:
        return None if self._weight in (self._seen or ()) else self._seen

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        """Build a rustworkx graph.

        Under the default name, an edge's payload is its weight. Under any other name it is a dict
        that holds the weight.
        """
        graph, size = rustworkx.PyGraph(attrs={"queries": queries}), max(self.nodes, default=-1) + 1
        present = self._graph.has_node
        graph.add_nodes_from([self._graph[i] if present(i) else None for i in range(size)])
        graph.remove_nodes_from([i for i in range(size) if not present(i)])
        indices = np.asarray(self.nodes, np.int64)
        payloads = [w if name == "weight" else {name: w} for w in weights.tolist()]
        graph.add_edges_from(list(zip(indices[u].tolist(), indices[v].tolist(), payloads)))
        return graph


def _attributes(payload: Any) -> Mapping[Any, Any]:
    if isinstance(payload, Mapping):
        return payload
    return {} if payload is None else {"weight": payload}


def _name(payload: Any) -> Any:
    """Return a node's name: its payload if that is text, or else the "name" in its dict."""
    if isinstance(payload, Mapping):
        return payload.get("name")
    return payload if isinstance(payload, str) else None


def adapt(G: Any) -> Callable[[Any], GraphSource] | None:
    """The entry point: a function from ``weight`` to a source, if ``G`` is a rustworkx graph."""
    is_graph = isinstance(G, (rustworkx.PyGraph, rustworkx.PyDiGraph))
    return functools.partial(RustworkxSource, G) if is_graph else None
