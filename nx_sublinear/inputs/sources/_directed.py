"""Directed graphs, read as if an arc either way were an edge."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import networkx as nx

from ...core import Repeats, counted_arcs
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


class ArcSource(GraphSource):
    """A source whose edges may come from arcs, and so depend on the job's rule for repeats."""

    repeats: Repeats = "apart"

    def use_repeats(self, repeats: Repeats) -> None:
        self.repeats = repeats


class BothWays(ArcSource):
    """The undirected graph of a source of arcs."""

    rows_mirror = True

    def __init__(self, arcs: GraphSource) -> None:
        self._arcs = arcs
        for hook in (
            "sort_nodes",
            "renumbers_nodes",
            "stable_names",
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
        ends, weights = [*ids, *sources], [*weights, *values]
        between: dict[Any, tuple[list[int], list[int]]] = {u: ([], []) for u in sources}
        for i, u in enumerate(ends):
            if u in between:
                between[u][i >= len(ids)].append(i)
        for forth, back in between.values():
            both, one, other = forth + back, [weights[i] for i in forth], [weights[i] for i in back]
            counted = {both[i] for i in counted_arcs(one, other, self.repeats)}
            # The other arcs were read all the same, so they stay as loops, which are dropped.
            for i in set(both) - counted:
                ends[i], weights[i] = v, 0.0
        return ends, weights

    def weight_batches(self) -> Iterable[Any] | None:
        return self._arcs.weight_batches()

    def row_fits(self, v: Any, allowance: float) -> bool | None:
        return None if self._arcs.degree is None else self._arcs.degree(v) <= allowance
