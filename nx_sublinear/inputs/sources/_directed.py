"""Directed graphs, read as if an arc either way were an edge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx

from ...core import unpaired
from ...support.process import cached_property
from ._source import GraphSource, RawRow
from ._weights import Weight


def directed_error(or_else: str = "") -> nx.NetworkXNotImplemented:
    return nx.NetworkXNotImplemented(
        f"not implemented for directed graphs: pass as_oracle(G, undirected=True){or_else}"
    )


def open_both_ways(opener: Callable[[Weight], GraphSource], weight: Weight) -> GraphSource:
    source = opener(weight)
    return source if source.row_reversed is None else BothWays(source)


class BothWays(GraphSource):
    """The undirected graph of a source of arcs."""

    rows_mirror = True

    def __init__(self, arcs: GraphSource) -> None:
        self._arcs = arcs
        for hook in (
            "sort_nodes",
            "contains_node",
            "node_attribute",
            "attributes_without_weight",
            "graph_with_edges",
        ):
            setattr(self, hook, getattr(arcs, hook))

    @cached_property
    def nodes(self) -> Sequence[Any]:  # type: ignore[override]
        return self._arcs.nodes

    def row(self, v: Any) -> RawRow:
        assert self._arcs.row_reversed is not None
        (ids, weights), (sources, values) = self._arcs.row(v), self._arcs.row_reversed(v)
        between: dict[Any, tuple[list[Any], list[int]]] = {u: ([], []) for u in sources}
        for u, weight in zip(ids, weights):
            if u in between:
                between[u][0].append(weight)
        for i, u in enumerate(sources):
            between[u][1].append(i)
        places = sorted(
            back[i]
            for forth, back in between.values()
            for i in unpaired(forth, [values[j] for j in back])
        )
        # The arcs that pair up were read all the same, so they stay as loops, which are dropped.
        paired = len(sources) - len(places)
        return (
            [*ids, *(sources[i] for i in places), *[v] * paired],
            [*weights, *(values[i] for i in places), *[0.0] * paired],
        )

    def row_fits(self, v: Any, allowance: float) -> bool | None:
        return None if self._arcs.degree is None else self._arcs.degree(v) <= allowance
