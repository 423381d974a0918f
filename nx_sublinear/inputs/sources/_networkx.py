"""NetworkX graphs and views."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

from ...core import EdgeList, GraphAttributes, Queries, counted_arcs
from ...support.process import cached_property
from ._directed import ArcSource, directed_error
from ._networkx_edges import NetworkXEdges, values_of_all
from ._networkx_order import in_graph_order
from ._networkx_private import adjacency_of, node_data_of, viewed_graph
from ._source import RawRow
from ._weights import Weight

# So many rows of a sparse graph stay in the processor's cache.
_ROWS_PER_BATCH = 1024


def check_undirected(G: nx.Graph) -> None:
    if G.is_directed():
        raise directed_error(" or G.to_undirected(as_view=True)")


class NetworkXSource(ArcSource):
    """An undirected NetworkX graph, which may be a view of a directed one."""

    def __init__(self, G: nx.Graph, weight: Weight) -> None:
        check_undirected(G)
        self._graph, self.sort_nodes = G, partial(in_graph_order, G)
        self._adjacency = adjacency = adjacency_of(G)
        self._node_data = node_data_of(G)
        self._weight = weight
        self._multigraph = G.is_multigraph()
        self.rows_mirror = not callable(weight)
        self._plain = type(adjacency) is dict and not self._multigraph
        viewed = viewed_graph(G)
        self._may_have_arcs = viewed is None or viewed.is_directed()
        self._arcs = None if viewed is None else adjacency_of(viewed)
        if self._plain:
            self.degree = lambda v: len(adjacency[v])
        self._unconfirmed = not (weight is None or callable(weight))
        self._attributes: dict[Any, Any] | None = None

    @cached_property
    def nodes(self) -> Sequence[Any]:  # type: ignore[override]
        return list(iter(self._graph))  # list(G) would first count a view's nodes, one by one.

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

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        # A function must be called from both ends, and a view may have arcs to pair up.
        if callable(self._weight) or type(self._adjacency) is not dict or self._may_have_arcs:
            return None
        edges = NetworkXEdges(list(self.nodes), self._adjacency, self._multigraph)
        if self._unconfirmed and len(edges.u):
            self._look_for_weight(edges.attributes())
        is_weighted = self._weight is not None and not self._unconfirmed
        weights = edges.weights(self._weight) if is_weighted else np.ones(len(edges.u))
        return edges.u, edges.v, weights

    def weight_batches(self) -> Iterator[Any]:
        if callable(weight := self._weight) or not self._plain or self._may_have_arcs:
            yield from (self.row(v)[1] for v in self.nodes)
            return
        rows = iter(self._adjacency.values())
        while batch := list(islice(rows, _ROWS_PER_BATCH)):
            if self._unconfirmed:
                self._look_for_weight(values_of_all(batch))
            if self._unconfirmed:
                yield np.ones(sum(map(len, batch)))
            else:
                yield [data.get(weight, 1) for data in values_of_all(batch)]

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> nx.Graph:
        graph = EdgeList(len(self.nodes), u, v, weights).to_networkx(self.nodes, name)
        graph.add_nodes_from((v, self._node_data[v]) for v in self.nodes)
        graph.graph = GraphAttributes(queries=queries)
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
            self._look_for_weight(data)
        return ids, [d.get(weight, 1.0) for d in data]

    def _look_for_weight(self, data: Iterable[dict[Any, Any]]) -> None:
        """Note the attributes of these edges, up to the first that has the weight."""
        self._attributes = seen = self._attributes or {}
        for attributes in filter(None, data):
            seen.update(attributes)
            if self._weight in seen:
                self._unconfirmed = False
                return

    def _row_entries(self, v: Any) -> Iterator[tuple[Any, dict[Any, Any]]]:
        for u, between in self._adjacency[v].items():
            edges = self._listed(between)
            if self._may_have_arcs and u != v:
                edges = self._merged_arcs(v, u)
            for data in edges:
                yield u, data

    def _listed(self, between: Any) -> Iterable[dict[Any, Any]]:
        if between is None:
            return []
        return between.values() if self._multigraph else [between]

    def _merged_arcs(self, v: Any, u: Any) -> list[dict[Any, Any]]:
        """Return the weights of the edges between two nodes of an undirected view.

        The view matches opposite arcs by key, and we match them by weight.
        """
        here, there = (
            {id(data): data for data in self._listed(self._adjacency[a][b])}
            for a, b in ((v, u), (u, v))
        )
        if self._arcs is None:
            forth, back = list(here.values()), [there[key] for key in there if key not in here]
        else:
            shown = here.keys() | there.keys()
            forth, back = (
                [data for data in self._listed(self._arcs[a].get(b)) if id(data) in shown]
                for a, b in ((v, u), (u, v))
            )
        if not (forth and back):
            return forth or back
        one, other = ([self._weight_of(v, u, data) for data in arcs] for arcs in (forth, back))
        return list(map((forth + back).__getitem__, counted_arcs(one, other, self.repeats)))

    def _weight_of(self, v: Any, u: Any, data: dict[Any, Any]) -> Any:
        if callable(self._weight):
            return self._weight(v, u, data)
        return 1.0 if self._weight is None else data.get(self._weight, 1.0)

    def row_fits(self, v: Any, allowance: float) -> bool:
        return next(islice(self._row_entries(v), int(allowance), None), None) is None

    def attributes_without_weight(self) -> dict[Any, Any] | None:
        return self._attributes if self._unconfirmed else None
