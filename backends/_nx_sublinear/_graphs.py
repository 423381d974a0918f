"""A whole graph as arrays, with the weights that NetworkX's own functions would see."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from operator import getitem
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from nx_sublinear import Queries
from nx_sublinear.core import EdgeList
from nx_sublinear.inputs.oracles import NetworkXOracle, weight_for
from nx_sublinear.inputs.sources import DEFAULT_WEIGHT, NetworkXEdges, adjacency_of, is_default


class Listed(NamedTuple):
    """A NetworkX graph's edges in the order of ``G.edges``, loops included."""

    nodes: list[Any]
    adjacency: list[Any]
    #: The positions of each edge's ends, the earlier one first. The weights here are all 0.
    ends: EdgeList
    #: For each edge: its key in a multigraph, and its weight as it is stored, or 1.
    keys: list[Any] | None
    weights: list[Any]

    def rows(self, places: np.ndarray) -> Iterator[tuple[Any, ...]]:
        """Some edges as ``G.edges(data=True)`` gives them, with keys for a multigraph.

        The tuples come one by one. A list of millions would keep the garbage collector busy.
        """
        u, v = self.ends.u[places].tolist(), self.ends.v[places].tolist()
        columns = [list(map(self.nodes.__getitem__, ends)) for ends in (u, v)]
        data = map(getitem, map(self.adjacency.__getitem__, u), columns[1])
        if self.keys is not None:
            columns.append(list(map(self.keys.__getitem__, places.tolist())))
            data = map(getitem, data, columns[2])
        return zip(*columns, list(data))


def listed(oracle: NetworkXOracle, weight: Any) -> Listed:
    adjacency, weight = adjacency_of(oracle.graph), weight_for(oracle, unset_if_default(weight))
    edges = NetworkXEdges(list(iter(adjacency)), adjacency, oracle.is_multigraph())
    u, v = edges.u, edges.v
    keys = None if edges.pairs is None else list(chain.from_iterable(edges.pairs))
    oracle.queries += Queries(neighbor=len(u) + int(np.count_nonzero(u != v)))
    ends = EdgeList(len(edges.nodes), u, v, np.zeros(len(u)))
    return Listed(edges.nodes, edges.rows, ends, keys, edges.weights(weight))


def unset_if_default(weight: Any) -> Any:
    """Treat "weight" as not given.

    NetworkX fills in that default, which must not override an oracle's own weight.
    """
    return DEFAULT_WEIGHT if is_default(weight) else weight


def is_listable(G: Any, weight: Any) -> TypeGuard[NetworkXOracle]:
    """Whether NetworkX's own conventions apply. Any other graph is read as the library reads it."""
    return isinstance(G, NetworkXOracle) and not callable(weight_for(G, unset_if_default(weight)))
