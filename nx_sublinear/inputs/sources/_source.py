"""What a graph type has to provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core import Queries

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
    sort_nodes : callable or None
        ``sort_nodes(some)`` lists some nodes in the order that they have in ``nodes``. Set it, and
        write ``contains_node``, if ``nodes`` is a property that takes long. A local query then
        leaves it alone.
    rows_mirror : bool
        Promises that both ends list each edge alike, which spares the check.
    renumbers_nodes : bool
        Says that the nodes are only positions, which change when a node is removed. A ``previous``
        with more nodes than the graph is then an error, unless it is matched by name.
    stable_names : callable or None
        ``stable_names()`` lists a name for each of ``nodes``, or None where one has none. Set it if
        the nodes are indices that can change or be reused. ``previous`` is then matched by name.

    See Also
    --------
    GraphOracle : Takes a function that makes a source for each call.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> class Triangle(nxs.GraphSource):
    ...     nodes = range(3)
    ...     def row(self, v):
    ...         return [(v + 1) % 3, (v + 2) % 3], [2.0, 2.0]
    >>> float(nxs.approx_mst_weight(nxs.GraphOracle(lambda weight: Triangle()), seed=0))
    4.0
    """

    __module__ = "nx_sublinear"

    nodes: Sequence[Any]
    degree: Callable[[Any], int] | None = None
    row_entry: Callable[[Any, int], RawRow] | None = None
    row_reversed: Callable[[Any], RawRow] | None = None
    sort_nodes: Callable[[Iterable[Any]], list[Any]] | None = None
    entry_count: int | None = None
    rows_mirror = False
    renumbers_nodes = False
    stable_names: Callable[[], Iterable[Any]] | None = None

    @abstractmethod
    def row(self, v: Any) -> RawRow:
        """List the neighbours of ``v``, and the weights of the edges to them.

        Parameters
        ----------
        v : node
            One of ``nodes``.

        Returns
        -------
        ids : sequence
            The neighbours. One that is listed twice has parallel edges.
        weights : sequence
            A weight for each.
        """

    def row_part(self, v: Any, others: Sequence[Any]) -> RawRow | None:
        """Give the part of ``row(v)`` that leads to ``others``, if that is cheaper than the row.

        Parameters
        ----------
        v : node
            One of ``nodes``.
        others : sequence
            The nodes whose edges to ``v`` are wanted.

        Returns
        -------
        (ids, weights) or None
            As from :meth:`row`, though one of several parallel edges will do if ``entry_count`` is
            set. With None, the default, the whole row is read.
        """
        return None

    def row_fits(self, v: Any, allowance: float) -> bool | None:
        """Say whether ``row(v)`` is short enough to read, for a source without degrees.

        Parameters
        ----------
        v : node
            One of ``nodes``.
        allowance : float
            The entries that ``max_queries`` still allows.

        Returns
        -------
        bool or None
            Whether the row has at most ``allowance`` entries. None, the default, means unknown.
        """
        return None

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, Any] | None:
        """Give every edge once, if that is faster than going row by row.

        Under ``max_queries``, this is asked only if ``entry_count`` is set.

        Returns
        -------
        (u, v, weights) or None
            Three arrays, with the ends as positions in ``nodes``. With None, the default, the rows
            are read.
        """
        return None

    def weight_batches(self) -> Iterable[Sequence[Any] | np.ndarray] | None:
        """Give all weights for one plain pass, if the graph is in memory.

        The pass keeps a heavy edge from fooling a default estimate.

        Returns
        -------
        iterable of sequences, or None
            The weights in any order, with each edge once or from both ends. An unweighted graph
            need give none. The default takes them from :meth:`edge_arrays`. With None, an
            estimate states the range of weights that it assumes.
        """
        arrays = self.edge_arrays()
        return arrays and [arrays[2]]

    def contains_node(self, v: Any) -> bool | None:
        """Say whether ``v`` is a node, if that is known without a search of ``nodes``.

        Parameters
        ----------
        v : object
            What a user gave as a node.

        Returns
        -------
        bool or None
            None, the default, if it is unknown.
        """
        return None

    def node_attribute(self, name: Any) -> Callable[[Any], Any]:
        """Give access to a node attribute, for labels and positions that are passed by name.

        Parameters
        ----------
        name : str
            The attribute.

        Returns
        -------
        callable
            A function from a node to its value, or to None where it has none.

        Raises
        ------
        ValueError
            If this type of graph has no node attributes, which is the default.
        """
        raise ValueError(f"this type of graph has no node attributes, so none named {name!r}")

    def attributes_without_weight(self) -> Mapping[Any, Any] | None:
        """Give the attributes of the edges that were read, if none had the weight attribute.

        The error for a misspelt ``weight`` lists them.

        Returns
        -------
        mapping or None
            Each attribute with one of its values. None, the default, if there is nothing to report.
        """
        return None

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        """Build a new graph of this type on these nodes, as the result of a sparsifier.

        Parameters
        ----------
        u : ndarray of int
            One end of each edge, as a position in ``nodes``.
        v : ndarray of int
            The other end.
        weights : ndarray of float
            A weight for each edge.
        name : str
            The edge attribute for the weights.
        queries : Queries
            What the call read. The graph should keep it where its type has room for that.

        Returns
        -------
        graph or None
            With None, the default, the user gets a :class:`GraphOracle`.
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
        """Weigh a row by a user's ``weight`` function. As in NetworkX, None hides an edge.

        Parameters
        ----------
        function : callable
            The user's ``weight(u, v, data)``.
        v : node
            The node whose row this is.
        ids : sequence
            Its neighbours.
        data : iterable
            The attributes of the edge to each.
        reverse : bool, default False
            Whether the arcs lead into ``v``.

        Returns
        -------
        ids : list
            The neighbours. A hidden edge stays as a loop, so that it counts as read.
        weights : list
            A weight for each.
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
