"""Graphs that go back to the user."""

from __future__ import annotations

from typing import Any

from ..graphs import EdgeList
from ._inputs import as_oracle
from ._oracle import GraphOracle, NetworkXOracle
from ._reader import Reader
from ._weights import attribute_name


def same_kind(G: Any, reader: Reader, edges: EdgeList) -> Any:
    """A graph with these edges, on the nodes of ``G`` and of its kind."""
    name = attribute_name(reader.weight)
    graph = reader.source.graph_with_edges(edges.u, edges.v, edges.w, name, reader.queries)
    if graph is not None:
        dispatched = isinstance(G, NetworkXOracle) and G.dispatched
        return as_oracle(graph, name) if isinstance(G, GraphOracle) and not dispatched else graph
    if not reader.numbers_are_positions:
        return as_oracle(edges.to_networkx(reader.nodes))
    matrix = edges.to_scipy()
    return GraphOracle.from_csr(matrix.indptr, matrix.indices, matrix.data)
