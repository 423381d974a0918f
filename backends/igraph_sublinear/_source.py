"""The adapter that lets the library read igraph graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from nx_sublinear import GraphSource, Queries
from nx_sublinear._extras import require
from nx_sublinear.oracles._source import EdgeList
from nx_sublinear.oracles._weights import (
    DEFAULT_WEIGHT,
    WeightRule,
    attribute_name,
    unknown_attribute_error,
    weigh_by,
)

igraph = require("igraph", "igraph")


class ByEdge:
    """Marks a sequence that holds one weight for each edge id."""

    def __init__(self, weights: Any) -> None:
        # A pandas Series would look edge ids up among its labels.
        self.weights = weights.to_numpy() if hasattr(weights, "to_numpy") else weights


class IgraphSource(GraphSource):
    """Nodes are vertex ids, since names may repeat."""

    def __init__(self, g: Any, weight: Any) -> None:
        _check_undirected(g)
        self.nodes = range(g.vcount())
        self.degree = g.degree
        self._entries = 2 * g.ecount()
        self._symmetric = not callable(weight)
        self._graph, self._es = g, g.es
        if isinstance(weight, ByEdge):
            if len(weight.weights) != g.ecount():
                raise ValueError(f"got {len(weight.weights)} weights for {g.ecount()} edges")
        elif not (weight is None or callable(weight) or weight in g.edge_attributes()):
            if weight != DEFAULT_WEIGHT and g.ecount():
                raise unknown_attribute_error(weight, g.edge_attributes())
            weight = None
        self._weight = weight

    def row(self, v: int) -> tuple[Sequence[int], Sequence[Any]]:
        # igraph lists a vertex's neighbours and its edges in the same order.
        edges = [] if self._weight is None else self._graph.incident(v)
        return self._weighed(v, self._graph.neighbors(v), edges)

    def _between(self, v: int, others: Sequence[int]) -> tuple[Sequence[int], Sequence[Any]] | None:
        if not self._is_simple:
            return None
        edges = self._graph.get_eids([(v, u) for u in others], error=False)
        ids = [u for u, e in zip(others, edges) if e >= 0]
        return self._weighed(v, ids, [e for e in edges if e >= 0])

    @functools.cached_property
    def _is_simple(self) -> bool:
        """Asked only of complete graphs, for which the edge count tells."""
        return self._entries == len(self.nodes) * (len(self.nodes) - 1)

    def _weighed(self, v: int, ids: list[int], edges: list[int]) -> tuple[list[int], Sequence[Any]]:
        weight = self._weight
        if weight is None:
            return ids, [1.0] * len(ids)
        if isinstance(weight, ByEdge):
            return ids, [weight.weights[e] for e in edges]
        if callable(weight):
            return weigh_by(weight, v, ids, [self._es[e].attributes() for e in edges])
        return ids, _filled(self._es[edges][weight] if edges else [])

    def _like(self, edges: EdgeList, queries: Queries) -> Any:
        vs = self._graph.vs
        return igraph.Graph(
            edges.n,
            np.c_[edges.u, edges.v].tolist(),
            graph_attrs={"queries": queries},
            vertex_attrs={name: vs[name] for name in vs.attribute_names()},
            edge_attrs={attribute_name(self._weight): edges.w.tolist()},
        )

    def _node_values(self, name: Any) -> Callable[[Any], Any]:
        vs = self._graph.vs
        return (lambda v: vs[v][name]) if name in vs.attribute_names() else lambda v: None

    def _edges(self, rule: WeightRule) -> EdgeList | None:
        g, weight = self._graph, self._weight
        if callable(weight):
            return None
        ends = np.fromiter(chain.from_iterable(g.get_edgelist()), np.int64).reshape(-1, 2)
        values: Any = np.ones(len(ends))
        if weight is not None:
            values = weight.weights if isinstance(weight, ByEdge) else _filled(self._es[weight])
        weights = rule.clean_all(values, lambda e: tuple(ends[e]))
        edges = EdgeList(g.vcount(), np.minimum(*ends.T), np.maximum(*ends.T), weights)
        return edges.where((edges.u != edges.v) & (weights != np.inf))


def _filled(values: list[Any]) -> list[Any]:
    """igraph stores None on an edge that lacks the attribute."""
    return [1.0 if value is None else value for value in values]


def _check_undirected(g: Any) -> None:
    if g.is_directed():
        raise nx.NetworkXNotImplemented(
            'not implemented for directed graphs: pass g.as_undirected(mode="each"), which is '
            "igraph's counterpart of G.to_undirected(as_view=True)"
        )


def adapt(G: Any) -> Callable[[Any], GraphSource] | None:
    """The entry point: a function from ``weight`` to a source, if ``G`` is an igraph graph."""
    if not isinstance(G, igraph.Graph):
        return None
    _check_undirected(G)
    return functools.partial(IgraphSource, G)
