"""A whole graph as arrays, with the weights that NetworkX's own functions would see."""

from __future__ import annotations

from itertools import chain, compress
from operator import methodcaller
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from nx_sublinear import Queries
from nx_sublinear.graphs import EdgeList, no_collections
from nx_sublinear.oracles import NetworkXOracle, weight_for
from nx_sublinear.sources import DEFAULT_WEIGHT, adjacency_of, is_default

_values = methodcaller("values")


class Listed(NamedTuple):
    """A NetworkX graph's edges in the order of ``G.edges``, loops included."""

    nodes: list[Any]
    #: By position, with weights of 0. Each edge is listed from its first end.
    ends: EdgeList
    #: For each edge: its second end as the graph holds it, any key, its data, its weight or 1.
    neighbors: list[Any]
    keys: list[Any] | None
    data: list[Any]
    weights: list[Any]

    def rows(self, places: np.ndarray) -> list[tuple[Any, ...]]:
        """Some edges as ``G.edges(data=True)`` gives them, with keys for a multigraph."""
        chosen, firsts = places.tolist(), map(self.nodes.__getitem__, self.ends.u[places].tolist())
        columns = (x for x in (self.neighbors, self.keys, self.data) if x is not None)
        with no_collections():
            return list(zip(firsts, *(map(column.__getitem__, chosen) for column in columns)))


def listed(oracle: NetworkXOracle, weight: Any) -> Listed:
    adjacency, weight = adjacency_of(oracle.graph), weight_for(oracle, unset_if_default(weight))
    nodes, rows = list(iter(adjacency)), list(iter(adjacency.values()))
    neighbors, positions = list(chain.from_iterable(rows)), dict(zip(nodes, range(len(nodes))))
    u = np.arange(len(nodes), dtype=np.int32).repeat(np.fromiter(map(len, rows), int, len(rows)))
    v = np.fromiter(map(positions.__getitem__, neighbors), np.int32, len(neighbors))
    is_first = (u <= v).tobytes()
    u, v, neighbors = u[u <= v], v[u <= v], list(compress(neighbors, is_first))
    data, keys = list(compress(chain.from_iterable(map(_values, rows)), is_first)), None
    if oracle.is_multigraph():
        pairs = np.arange(len(data)).repeat(np.fromiter(map(len, data), int, len(data)))
        u, v, neighbors = u[pairs], v[pairs], list(map(neighbors.__getitem__, pairs.tolist()))
        keys, data = list(chain.from_iterable(data)), list(chain.from_iterable(map(_values, data)))
    oracle.queries += Queries(neighbor=len(u) + int(np.count_nonzero(u != v)))
    weights = [attributes.get(weight, 1) for attributes in data]
    return Listed(
        nodes, EdgeList(len(nodes), u, v, np.zeros(len(u))), neighbors, keys, data, weights
    )


def unset_if_default(weight: Any) -> Any:
    """NetworkX's decorators fill in the default, so "weight" has to leave an oracle its own."""
    return DEFAULT_WEIGHT if is_default(weight) else weight


def is_listable(G: Any, weight: Any) -> TypeGuard[NetworkXOracle]:
    """Whether NetworkX's own conventions apply. Any other graph is read as the library reads it."""
    return isinstance(G, NetworkXOracle) and not callable(weight_for(G, unset_if_default(weight)))
