"""What a graph type has to provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..estimate import Queries

RawRow = tuple[Sequence[Any], Sequence[Any]]


class GraphSource(ABC):
    """Raw access to one graph, for the length of one call.

    An adapter subclasses this, sets ``nodes`` and writes ``row``. The library does the counting
    and checks the weights. Every other member is optional, and makes some calls faster or richer.

    Attributes
    ----------
    nodes : sequence
        The nodes in order, such as ``range(n)``.
    degree : callable or None
        ``degree(v)`` is the length of ``row(v)``. Set it only if it is cheaper than the row.
    row_entry : callable or None
        ``row_entry(v, i)`` is ``row(v)`` cut down to its ``i``-th entry. Set it only if it is
        cheaper than the row, and the nodes are ``range(n)``.
    entry_count : int or None
        The length of all rows together, if that is known without reading them.
    row_reversed : callable or None
        Set it if, and only if, the graph is directed. ``row(v)`` then lists the arcs out of ``v``,
        ``row_reversed(v)`` those into it, and ``degree(v)`` counts both. Such a graph is read only
        through ``as_oracle(G, undirected=True)``.
    rows_mirror : bool
        Promises that both ends list each edge alike, which spares the check.
    """

    nodes: Sequence[Any]
    degree: Callable[[Any], int] | None = None
    row_entry: Callable[[Any, int], RawRow] | None = None
    row_reversed: Callable[[Any], RawRow] | None = None
    entry_count: int | None = None
    rows_mirror = False

    @abstractmethod
    def row(self, v: Any) -> RawRow:
        """The neighbours of ``v`` and the weights of the edges to them.

        A neighbour that is listed twice has parallel edges.
        """

    def row_part(self, v: Any, others: Sequence[Any]) -> RawRow | None:
        """The part of ``row(v)`` that leads to ``others``, if that is cheaper than the row."""
        return None

    def row_fits(self, v: Any, allowance: float) -> bool | None:
        """Whether ``row(v)`` has at most ``allowance`` entries, for a source without degrees."""
        return None

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        """(u, v, weights) with every edge once, if that is faster than going row by row.

        The ends are positions in ``nodes``. This is asked only if ``entry_count`` is set.
        """
        return None

    def contains_node(self, v: Any) -> bool | None:
        """Whether ``v`` is a node, if that is known without a search of ``nodes``."""
        return None

    def node_attribute(self, name: Any) -> Callable[[Any], Any]:
        """A function from a node to its attribute ``name``, or to None where it has none."""
        raise ValueError(f"this type of graph has no node attributes, so none named {name!r}")

    def attributes_without_weight(self) -> Mapping[Any, Any] | None:
        """If edges were read and none had the weight attribute: those they had, a value each."""
        return None

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        """A new graph of this type on these nodes, or None if there is no such type.

        The ends are positions in ``nodes``, and ``name`` is the attribute for the weights. The
        graph should keep ``queries`` where its type has room for that.
        """
        return None

    @staticmethod
    def weigh_row(
        function: Callable[..., Any],
        v: Any,
        ids: Sequence[Any],
        data: Iterable[Any],
        reverse: bool = False,
    ) -> tuple[list[Any], list[Any]]:
        """A row under a user's ``weight(u, v, data)``. As in NetworkX, None hides an edge.

        With ``reverse``, the arcs lead into ``v``.
        """
        weighed = [
            (u, function(u, v, d) if reverse else function(v, u, d))
            for u, d in zip(ids, data, strict=True)
            if u != v
        ]
        shown = [entry for entry in weighed if entry[1] is not None]
        # Hidden entries were read all the same, so they stay as loops, which count and are dropped.
        hidden = len(ids) - len(shown)
        return [u for u, _ in shown] + [v] * hidden, [w for _, w in shown] + [0.0] * hidden
