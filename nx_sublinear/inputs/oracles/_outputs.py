"""Graphs that go back to the user."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ...core import Adjacency, EdgeList, Undirected
from ..access import Reader
from ..sources import CopiedSource, attribute_name
from ._inputs import as_oracle
from ._oracle import GraphOracle, NetworkXOracle


def same_kind(G: Any, reader: Reader, edges: EdgeList) -> Any:
    """A graph with these edges, on the nodes of ``G`` and of its kind."""
    source, name = reader.source, attribute_name(reader.weight)
    wants_oracle = isinstance(G, GraphOracle) and not (
        isinstance(G, NetworkXOracle) and G.dispatched
    )
    if wants_oracle and isinstance(source, CopiedSource):
        arrays = Undirected(Adjacency(*edges.merged(np.add).adjacency(), False))
        copy = source.copy._replace(graph=arrays, skips_weight=False)
        return GraphOracle(functools.partial(CopiedSource, copy))
    graph = source.graph_with_edges(edges.u, edges.v, edges.w, name, reader.queries)
    if graph is not None:
        return as_oracle(graph, name) if wants_oracle else graph
    if not reader.index.nodes_are_positions:
        return as_oracle(edges.to_networkx(reader.nodes))
    matrix = edges.to_scipy()
    return GraphOracle.from_csr(matrix.indptr, matrix.indices, matrix.data)
