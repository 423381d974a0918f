"""NetworkX graphs and views."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

from ..estimate import Queries
from ..graphs import EdgeList
from ._source import GraphSource, RawRow
from ._weights import DEFAULT_WEIGHT, Weight


def check_undirected(G: nx.Graph) -> None:
    if G.is_directed():
        raise nx.NetworkXNotImplemented(
            "not implemented for directed graphs: pass G.to_undirected(as_view=True)"
        )


class NetworkXSource(GraphSource):
    """Reads ``G._adj``: ``G.adj`` is slower, and its first use changes the graph's pickle."""

    def __init__(self, G: nx.Graph, weight: Weight) -> None:
        check_undirected(G)
        self.nodes = list(iter(G))  # list(G) would first count a view's nodes, one by one.
        self._adjacency = adjacency = G._adj
        self._node_data = G._node
        self._weight = weight
        self._multigraph = G.is_multigraph()
        self.rows_mirror = not callable(weight)
        self._plain = type(adjacency) is dict and not self._multigraph
        self._has_arcs = _views_a_directed_graph(G)
        if self._plain:
            self.degree = lambda v: len(adjacency[v])
        self._unconfirmed = not (weight is None or callable(weight) or weight == DEFAULT_WEIGHT)
        self._attributes: dict[Any, Any] | None = None

    def row(self, v: Any) -> RawRow:
        if self._plain:
            neighbors = self._adjacency[v]
            ids, data = list(neighbors), neighbors.values()
        else:
            entries = list(self._row_entries(v))
            ids, data = [u for u, _ in entries], [d for _, d in entries]
        return self._weighed(v, ids, data)

    def row_part(self, v: Any, others: Sequence[Any]) -> RawRow | None:
        if not self._plain:
            return None
        neighbors = self._adjacency[v]
        ids = [u for u in others if u in neighbors]
        return self._weighed(v, ids, [neighbors[u] for u in ids])

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> nx.Graph:
        graph = EdgeList(len(self.nodes), u, v, weights).to_networkx(self.nodes, name)
        graph.add_nodes_from(self._node_data.items())
        graph.graph["queries"] = queries
        return graph

    def contains_node(self, v: Any) -> bool:
        return v in self._node_data

    def node_attribute(self, name: Any) -> Callable[[Any], Any]:
        return lambda v: self._node_data[v].get(name)

    def _weighed(self, v: Any, ids: list[Any], data: Any) -> RawRow:
        weight = self._weight
        if weight is None:
            return ids, [1.0] * len(ids)
        if callable(weight):
            return self.weigh_row(weight, v, ids, data)
        if self._unconfirmed and ids:
            self._attributes = self._attributes or {}
            for attributes in data:
                self._attributes.update(attributes)
            self._unconfirmed = weight not in self._attributes
        return ids, [d.get(weight, 1.0) for d in data]

    def _row_entries(self, v: Any) -> Iterator[tuple[Any, dict[Any, Any]]]:
        for u, between in self._adjacency[v].items():
            edges = between if self._multigraph else {0: between}
            for data in edges.values():
                yield u, data
            if self._has_arcs:
                # The view shows each end its own arc. Arcs that differ are parallel edges.
                back = self._adjacency[u][v]
                for key, data in back.items() if self._multigraph else [(0, back)]:
                    if key not in edges or self._differ(data, edges[key], u, v):
                        yield u, data

    def _differ(self, one: dict[Any, Any], other: dict[Any, Any], u: Any, v: Any) -> bool:
        weight = self._weight
        if one is other or weight is None:
            return False
        if callable(weight):
            return bool(weight(u, v, one) != weight(u, v, other))
        return bool(one.get(weight, 1.0) != other.get(weight, 1.0))

    def row_fits(self, v: Any, allowance: float) -> bool:
        return next(islice(self._row_entries(v), int(allowance), None), None) is None

    def attributes_without_weight(self) -> dict[Any, Any] | None:
        return self._attributes if self._unconfirmed else None


def _views_a_directed_graph(G: nx.Graph | None) -> bool:
    while (G := getattr(G, "_graph", None)) is not None:
        if G.is_directed():
            return True
    return False
