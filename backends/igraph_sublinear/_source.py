"""The adapter that lets the library read igraph graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

import igraph
import numpy as np

from nx_sublinear import GraphSource, Queries

# With more edges than this for each vertex, a list of edge ids for each vertex is quicker to get
# than a tuple for each edge.
_EDGES_PER_VERTEX = 3


class ByEdge:
    """Marks a sequence that holds one weight for each edge id."""

    def __init__(self, weights: Any) -> None:
        self.weights = weights


class IgraphSource(GraphSource):
    """An igraph graph as a source. Its nodes are the vertex ids, since names may repeat."""

    renumbers_nodes = True

    def __init__(self, g: Any, weight: Any) -> None:
        self.nodes = range(g.vcount())
        self.degree = g.degree
        self.entry_count = 2 * g.ecount()
        self.rows_mirror = not callable(weight)
        self._graph, self._es = g, g.es
        self._lacks_weight = False
        if "name" in g.vertex_attributes():
            self.stable_names = lambda: g.vs["name"]
        if g.is_directed():
            self.row_reversed = functools.partial(self.row, mode="in")
        if isinstance(weight, ByEdge):
            if len(weight.weights) != g.ecount():
                raise ValueError(f"got {len(weight.weights)} weights for {g.ecount()} edges")
        elif not (weight is None or callable(weight) or weight in g.edge_attributes()):
            self._lacks_weight = g.ecount() > 0
            weight = None
        self._weight = weight

    def row(self, v: int, mode: str = "out") -> tuple[Sequence[int], Sequence[Any]]:
        # igraph lists a vertex's neighbours and its edges in the same order.
        edges = [] if self._weight is None else self._graph.incident(v, mode)
        return self._weighed(v, self._graph.neighbors(v, mode), edges, mode == "in")

    def row_part(self, v: int, others: Sequence[int]) -> tuple[Sequence[int], Sequence[Any]] | None:
        edges = self._graph.get_eids([(v, u) for u in others], error=False)
        ids = [u for u, e in zip(others, edges) if e >= 0]
        return self._weighed(v, ids, [e for e in edges if e >= 0])

    def _weighed(
        self, v: int, ids: list[int], edges: list[int], reverse: bool = False
    ) -> tuple[list[int], Sequence[Any]]:
        weight = self._weight
        if weight is None:
            return ids, [1.0] * len(ids)
        if isinstance(weight, ByEdge):
            return ids, [weight.weights[e] for e in edges]
        if callable(weight):
            return self.weigh_row(
                weight, v, ids, [self._es[e].attributes() for e in edges], reverse
            )
        return ids, _filled(self._es[edges][weight] if edges else [])

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        vs = self._graph.vs
        return igraph.Graph(
            len(self.nodes),
            zip(u.tolist(), v.tolist()),
            graph_attrs={"queries": queries},
            vertex_attrs={key: vs[key] for key in vs.attribute_names()},
            edge_attrs={name: weights.tolist()},
        )

    def node_attribute(self, name: Any) -> Callable[[Any], Any]:
        vs = self._graph.vs
        return (lambda v: vs[v][name]) if name in vs.attribute_names() else lambda v: None

    def attributes_without_weight(self) -> dict[str, Any] | None:
        return self._es[0].attributes() if self._lacks_weight else None

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        if callable(self._weight):  # It must be called from both ends, to check that they agree.
            return None
        (u, v), weights = self._ends(), self.edge_weights()
        return u, v, np.ones(len(u)) if weights is None else weights

    def weight_batches(self) -> Iterable[Any]:
        if callable(self._weight):
            return (self.row(v)[1] for v in self.nodes)
        return [] if self._weight is None else [self.edge_weights()]

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the two ends of each edge, by its id."""
        g, n, m = self._graph, len(self.nodes), self._graph.ecount()
        if m <= _EDGES_PER_VERTEX * n:
            ends = np.fromiter(chain.from_iterable(g.get_edgelist()), np.int32, 2 * m)
            return ends[::2], ends[1::2]
        edges = np.fromiter(chain.from_iterable(map(g.incident, self.nodes)), np.intp)
        rows = np.arange(n, dtype=np.int32).repeat(g.degree())
        u, v = np.full(m, n, np.int32), np.zeros(m, np.int32)
        np.minimum.at(u, edges, rows)
        np.maximum.at(v, edges, rows)
        return u, v

    def edge_weights(self) -> Any:
        """A weight for each edge id, or None for an unweighted graph."""
        weight = self._weight
        if weight is None:
            return None
        if callable(weight):
            return [
                None if e.source == e.target else weight(*e.tuple, e.attributes()) for e in self._es
            ]
        if isinstance(weight, ByEdge):
            return weight.weights
        values = self._es[weight]
        are_floats = set(map(type, values)) == {float}
        return np.fromiter(values, float, len(values)) if are_floats else _filled(values)


def _filled(values: list[Any]) -> list[Any]:
    """Replace None, which igraph stores on an edge that lacks the attribute, by the default."""
    return [1.0 if value is None else value for value in values]


def adapt(G: Any) -> Callable[[Any], GraphSource] | None:
    """The entry point: a function from ``weight`` to a source, if ``G`` is an igraph graph."""
    if not isinstance(G, igraph.Graph):
        return None
    return functools.partial(IgraphSource, G)
