"""A whole graph as arrays, with the weights that NetworkX's own functions would see."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, compress
from operator import getitem, methodcaller
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from nx_sublinear import Queries
from nx_sublinear.core import EdgeList
from nx_sublinear.inputs.oracles import NetworkXOracle, weight_for
from nx_sublinear.inputs.sources import DEFAULT_WEIGHT, adjacency_of, is_default

_values = methodcaller("values")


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
    """List a NetworkX graph's edges in one pass.

    Most of the time goes to cache misses, so each of the graph's objects is touched only once.
    """
    adjacency, weight = adjacency_of(oracle.graph), weight_for(oracle, unset_if_default(weight))
    nodes, rows = list(iter(adjacency)), list(iter(adjacency.values()))
    positions = dict(zip(nodes, range(len(nodes))))
    u = np.arange(len(nodes), dtype=np.int32).repeat(np.fromiter(map(len, rows), int, len(rows)))
    v = np.fromiter(map(positions.__getitem__, chain.from_iterable(rows)), np.int32, len(u))
    is_first, keys = u <= v, None
    u, v = u[is_first], v[is_first]
    data: Iterable[Any] = compress(chain.from_iterable(map(_values, rows)), is_first.tobytes())
    if oracle.is_multigraph():
        pairs = list(data)
        counts = np.fromiter(map(len, pairs), int, len(pairs))
        u, v, keys = u.repeat(counts), v.repeat(counts), list(chain.from_iterable(pairs))
        data = chain.from_iterable(map(_values, pairs))
    oracle.queries += Queries(neighbor=len(u) + int(np.count_nonzero(u != v)))
    weights = [attributes.get(weight, 1) for attributes in data]
    return Listed(nodes, rows, EdgeList(len(nodes), u, v, np.zeros(len(u))), keys, weights)


def unset_if_default(weight: Any) -> Any:
    """Treat "weight" as not given.

    NetworkX fills in that default, which must not override an oracle's own weight.
    """
    return DEFAULT_WEIGHT if is_default(weight) else weight


def is_listable(G: Any, weight: Any) -> TypeGuard[NetworkXOracle]:
    """Whether NetworkX's own conventions apply. Any other graph is read as the library reads it."""
    return isinstance(G, NetworkXOracle) and not callable(weight_for(G, unset_if_default(weight)))
