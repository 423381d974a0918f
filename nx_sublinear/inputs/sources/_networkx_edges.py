"""All edges of a NetworkX graph at once.

Most of the time goes to cache misses, so each edge's attributes are touched only once.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, compress
from operator import methodcaller
from typing import Any

import numpy as np


class NetworkXEdges:
    """The edges in the order of ``G.edges``, loops included. Their ends are positions, u <= v."""

    def __init__(self, nodes: list[Any], adjacency: Any, is_multigraph: bool) -> None:
        self.nodes, self.rows = nodes, list(map(adjacency.__getitem__, nodes))
        u = np.arange(len(nodes), dtype=np.int32).repeat(_lengths(self.rows))
        v = self._neighbors(len(u))
        self._is_first = u <= v
        self.u, self.v = u[self._is_first], v[self._is_first]
        #: In a multigraph: the edges between each pair of nodes, by their keys.
        self.pairs = list(self._between()) if is_multigraph else None
        if self.pairs is not None:
            counts = _lengths(self.pairs)
            self.u, self.v = self.u.repeat(counts), self.v.repeat(counts)

    def attributes(self) -> Iterator[dict[Any, Any]]:
        """Yield the attributes of each edge."""
        if self.pairs is None:
            return self._between()
        return values_of_all(self.pairs)

    def weights(self, name: Any) -> list[Any]:
        """List an attribute as it is stored. An edge that lacks it gets 1."""
        return [attributes.get(name, 1) for attributes in self.attributes()]

    def _between(self) -> Iterator[Any]:
        return compress(values_of_all(self.rows), self._is_first.tobytes())

    def _neighbors(self, count: int) -> np.ndarray:
        """Return the positions of all rows' neighbours."""
        positions = range(len(self.nodes))
        if set(map(type, self.nodes)) == {int} and self.nodes == list(positions):
            with suppress(TypeError):  # A row may hold an object that only equals its node.
                return np.fromiter(chain.from_iterable(self.rows), np.int32, count)
        look_up = dict(zip(self.nodes, positions)).__getitem__
        return np.fromiter(map(look_up, chain.from_iterable(self.rows)), np.int32, count)


def values_of_all(dicts: list[Any]) -> Iterator[Any]:
    """Yield the values of one dict after another."""
    are_plain = set(map(type, dicts)) == {dict}  # Then no method has to be looked up for each.
    return chain.from_iterable(map(dict.values if are_plain else methodcaller("values"), dicts))


def _lengths(dicts: list[Any]) -> np.ndarray:
    return np.fromiter(map(len, dicts), np.intp, len(dicts))
