"""Directed graphs, read as if an arc either way were an edge."""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx

from ..checks import as_float
from ._source import GraphSource, RawRow
from ._weights import Weight


def directed_error(or_else: str = "") -> nx.NetworkXNotImplemented:
    return nx.NetworkXNotImplemented(
        f"not implemented for directed graphs: pass as_oracle(G, undirected=True){or_else}"
    )


def unmatched(forth: Iterable[Hashable], back: Iterable[Hashable]) -> list[int]:
    """The places in ``back`` of the arcs that no equal one in ``forth`` stands for."""
    free, places = collections.Counter(forth), []
    for place, arc in enumerate(back):
        free[arc] -= 1
        if free[arc] < 0:
            places.append(place)
    return places


def open_both_ways(opener: Callable[[Weight], GraphSource], weight: Weight) -> GraphSource:
    source = opener(weight)
    return source if source.row_reversed is None else BothWays(source)


class BothWays(GraphSource):
    """Two opposite arcs of equal weight are one edge, and all other arcs are parallel edges."""

    rows_mirror = True

    def __init__(self, arcs: GraphSource) -> None:
        self._arcs, self.nodes = arcs, arcs.nodes
        for hook in (
            "contains_node",
            "node_attribute",
            "attributes_without_weight",
            "graph_with_edges",
        ):
            setattr(self, hook, getattr(arcs, hook))

    def row(self, v: Any) -> RawRow:
        assert self._arcs.row_reversed is not None
        (ids, weights), (sources, values) = self._arcs.row(v), self._arcs.row_reversed(v)
        places = unmatched(zip(ids, map(as_float, weights)), zip(sources, map(as_float, values)))
        # The arcs that pair up were read all the same, so they stay as loops, which are dropped.
        paired = len(sources) - len(places)
        return (
            [*ids, *(sources[i] for i in places), *[v] * paired],
            [*weights, *(values[i] for i in places), *[0.0] * paired],
        )

    def row_fits(self, v: Any, allowance: float) -> bool | None:
        return None if self._arcs.degree is None else self._arcs.degree(v) <= allowance
