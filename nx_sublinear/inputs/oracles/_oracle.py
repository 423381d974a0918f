"""``GraphOracle``: a graph that is opened afresh for each call, and the tally of those calls."""

from __future__ import annotations

import copy
import functools
import math
import os
import sys
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from ...core import SIGNS, Queries
from ...support.checks import check_choice, check_count, stored_attributes
from ..sources import (
    DEFAULT_WEIGHT,
    CallableSource,
    CopiedSource,
    CsrSource,
    NamedBatches,
    NetworkXSource,
    NumberedBatches,
    StoredSource,
    StoreOpener,
    Weight,
    WeightRule,
    open_csr,
    own_weight,
)
from ..store import build_store
from ..tables import array_of, as_table, ids_of, only_column, table_graph
from ._view import Opener, View

#: The version of the format in which the oracle of a store is pickled.
_FORMAT = 1


class GraphOracle:
    """A live view of a graph that counts what is read through it.

    Get one from :func:`as_oracle`, or from one of the class methods, and pass it to any function in
    place of the graph. Only an adapter needs the constructor.

    Parameters
    ----------
    opener : callable
        Takes the ``weight`` of a call, and returns a :class:`GraphSource` for that call.
    weight : str, callable or None, default "weight"
        The ``weight`` of the calls that give none of their own.

    See Also
    --------
    as_oracle : Views a graph object.
    GraphSource : The base class of adapters.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> oracle = nxs.as_oracle(nx.path_graph(4))
    >>> oracle.validate()
    >>> oracle.queries.total
    6
    >>> oracle.reset()
    >>> oracle.queries.total
    0
    """

    __module__ = "nx_sublinear"
    __networkx_backend__ = "sublinear"

    def __init__(self, opener: Opener, weight: Weight = DEFAULT_WEIGHT) -> None:
        self._view = View(opener, weight)

    @property
    def queries(self) -> Queries:
        """The :class:`Queries` of all calls since the last :meth:`reset`."""
        return self._view.queries

    @queries.setter
    def queries(self, queries: Queries) -> None:
        self._view.queries = queries

    @classmethod
    def from_csr(
        cls, indptr: Any, indices: Any, weights: Any = None, *, sorted_by_weight: bool = False
    ) -> GraphOracle:
        """View the arrays of a symmetric CSR matrix. A ``np.memmap`` stays on disk.

        Parameters
        ----------
        indptr : array of int
            Where each of the n rows starts, and where the last one ends.
        indices : array of int
            The neighbours of ``v`` are ``indices[indptr[v]:indptr[v + 1]]``.
        weights : array, optional
            One weight for each index. Without it, every edge weighs 1.
        sorted_by_weight : bool, default False
            Promises that each row is in order of weight, rising or falling.

        Returns
        -------
        GraphOracle
            A graph on the nodes 0 to n - 1, which reads the arrays in place.

        Raises
        ------
        ValueError
            If the arrays have the wrong shapes or types. Entries are checked as they are read.

        Examples
        --------
        >>> import nx_sublinear as nxs
        >>> path = nxs.GraphOracle.from_csr([0, 1, 3, 4], [1, 0, 2, 1], [2.0, 2.0, 5.0, 5.0])
        >>> nxs.approx_mst_weight(path)
        Estimate(7, exact, 4 queries)
        """
        arrays = (
            array_of(indptr),
            array_of(indices),
            None if weights is None else array_of(weights),
        )
        CsrSource(*arrays, None)  # Refuse wrong shapes now, not at the first call.
        return cls(functools.partial(open_csr, arrays, sorted_by_weight))

    @classmethod
    def from_callable(
        cls,
        n: int,
        neighbors: Callable[[int], Any],
        *,
        degree: Callable[[int], int] | None = None,
        neighbor: Callable[[int, int], Any] | None = None,
    ) -> GraphOracle:
        """Describe a graph on the nodes 0 to ``n - 1`` by functions.

        Parameters
        ----------
        n : int
            The number of nodes.
        neighbors : callable
            Called as ``neighbors(v)``, it gives ``(ids, weights)``. Both ends must list each edge.
        degree : callable, optional
            Called as ``degree(v)``, it returns the length of that row. Without it, the whole row
            is read to learn a degree, and an unusually long row can exceed ``max_queries``.
        neighbor : callable, optional
            Called as ``neighbor(v, i)``, it returns the row's ``i``-th ``(id, weight)``.

        Returns
        -------
        GraphOracle
            A graph that calls the functions as it is read.

        Raises
        ------
        ValueError
            If ``n`` is no integer from 0 to ``sys.maxsize``.
        TypeError
            If one of the functions is not callable.

        Examples
        --------
        >>> import nx_sublinear as nxs
        >>> n = 10**12
        >>> ring = nxs.GraphOracle.from_callable(n, lambda v: ([(v - 1) % n, (v + 1) % n], [3, 3]))
        >>> f"{nxs.approx_mst_weight(ring, seed=0):.3g}"
        '3e+12'
        """
        n = _checked_n(n)
        if not callable(neighbors) or not all(f is None or callable(f) for f in (degree, neighbor)):
            raise TypeError("neighbors must be callable, and so must degree and neighbor if given")
        return cls(functools.partial(CallableSource, n, neighbors, degree, neighbor))

    @classmethod
    def from_batches(
        cls, n: int | None, fetch: Callable[[np.ndarray], Any], *, batch_size: int | None = None
    ) -> GraphOracle:
        """Describe a graph by a function that fetches many rows, as from a database.

        Parameters
        ----------
        n : int or None
            The number of nodes, which are 0 to ``n - 1``. With None they are ids of any type, in
            sorted order, and an unknown id is a node with no edges. Such a graph serves only
            :func:`local_community` and :func:`local_correlation_clustering`.
        fetch : callable
            It takes an array of distinct nodes, and returns ``(sources, targets, weights)``: every
            edge of each of them, with that node as its source, in any order. ``weights`` may be
            None. An unusually long row can exceed ``max_queries``.
        batch_size : int, optional
            The most nodes in one call of ``fetch``. Set it if the database limits the values in a
            query: older versions of SQLite take 999, and Oracle 1,000.

        Returns
        -------
        GraphOracle
            A graph that calls ``fetch`` as it is read, on the calling thread.

        Raises
        ------
        ValueError
            If ``n`` is no integer from 0 to ``sys.maxsize``, and not None. Or if ``batch_size``
            is not a positive integer.
        TypeError
            If ``fetch`` is not callable.

        Examples
        --------
        >>> import numpy as np, nx_sublinear as nxs
        >>> n = 10**9
        >>> def fetch(nodes):
        ...     return np.r_[nodes, nodes], np.r_[nodes - 1, nodes + 1] % n, None
        >>> f"{nxs.approx_mst_weight(nxs.GraphOracle.from_batches(n, fetch), seed=0):.3g}"
        '1e+09'
        """
        if not callable(fetch):
            raise TypeError(f"fetch must be callable, not {fetch!r:.40}")
        size = None if batch_size is None else check_count("batch_size", batch_size)
        if n is None:
            return cls(functools.partial(NamedBatches, fetch, batch_size=size))
        return cls(functools.partial(NumberedBatches, _checked_n(n), fetch, batch_size=size))

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> GraphOracle:
        """Open a store that :meth:`from_edges` wrote. No edge is read until a call needs it.

        Parameters
        ----------
        path : str or Path
            The store's folder.

        Returns
        -------
        GraphOracle
            A graph that reads only the pages that it touches. It pickles as its path. After a
            rebuild it stays the old graph, and its pickles raise an error that says so.

        Raises
        ------
        FileNotFoundError
            If there is nothing at ``path``.
        ValueError
            If that is no store, or a damaged one, or one of a newer version.
        """
        opener = StoreOpener(path)
        return cls(opener, opener.own_weight)

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        source: Any = "source",
        target: Any = "target",
        weight: Weight = DEFAULT_WEIGHT,
        *,
        nodes: Any = None,
        path: str | os.PathLike[str] | None = None,
        memory_limit: int | str | None = None,
    ) -> GraphOracle:
        """Build a graph from a table with a row for each edge. The table is read once, and copied.

        With scores, a pair that has several rows gets their mean. For hierarchies and communities,
        the rows add up within each direction, and the heavier direction counts. Single linkage
        takes the best row.

        Parameters
        ----------
        edges : table
            A pandas, Polars or Arrow table, a dict of columns, or anything with
            ``__arrow_c_stream__``, such as a DuckDB relation. Or a pandas Series on a MultiIndex
            of pairs, a NumPy array with a row for each edge, an Arrow data set, or an iterable of
            tables. Or the path of a file or a folder, a glob, or a list of those. The files are
            Parquet, or text that is separated by commas, semicolons, tabs, bars or spaces, and may
            be compressed. Ids in text are integers if all are written so, and else strings.
        source : str, int or list, default "source"
            The column with one end of each edge. Ids may be of any hashable type. A list of
            columns makes a key, such as a data set and a number, and the nodes are then tuples.
            In an array, or a text file without a header, a column is named by its position. The
            defaults then stand for the columns 0, 1 and 2.
        target : str, int or list, default "target"
            The column or the columns with the other end.
        weight : str, int, callable or None, default "weight"
            The column of weights, None for an unweighted graph, or a function ``(u, v, row)``.
        nodes : sequence, optional
            All nodes, in the order for results. The default is the ids that occur, sorted.
        path : str or Path, optional
            Stream the table into a store in this folder, and :meth:`open` that. The ids must be
            integers or strings. An older store there is replaced once the new one is whole.
        memory_limit : int or str, optional
            With ``path``, about how many bytes the edges may take at a time, such as ``"500MB"``.
            The default is 1 GB. The ids come on top: at most 40 bytes a node, or 60 and the text.

        Returns
        -------
        GraphOracle
            A graph whose nodes are the ids.

        Raises
        ------
        ValueError
            If a column or an id is missing, an id is not among ``nodes``, or ``memory_limit`` comes
            without ``path``. If a line of a text file is no edge, or could be read in two ways. If
            two files disagree on a column. If an id is a float too large to be exact, or occurs
            under two of Splink's data sets that are no part of the key.
        FileNotFoundError
            If ``edges`` is a path that leads to no file.
        TypeError
            If ``edges`` is of no type that can be read as a table.
        FileExistsError
            If ``path`` holds anything but a store.

        Examples
        --------
        >>> import nx_sublinear as nxs
        >>> pairs = {"a": ["x", "y", "y"], "b": ["y", "x", "z"], "km": [2, 2, 1]}
        >>> tree = nxs.single_linkage(nxs.GraphOracle.from_edges(pairs, "a", "b", "km"))
        >>> list(map(sorted, tree.cut(2)))
        [['x'], ['y', 'z']]
        """
        nodes = _listed_nodes(nodes, source)
        if path is not None:
            build_store(edges, (source, target, weight), nodes, path, memory_limit)
            return cls.open(path)
        if memory_limit is not None:
            raise ValueError("memory_limit is for building a store, so pass its path too")
        copy = table_graph(edges, source, target, weight, nodes)
        return cls(functools.partial(CopiedSource, copy), own_weight(copy))

    def reset(self) -> None:
        """Set ``queries`` back to zero."""
        self.queries = Queries()

    def validate(self, *, kind: str = "distance") -> None:
        """Read the whole graph, and raise the error that a sampler might never meet.

        Parameters
        ----------
        kind : {"distance", "similarity"}, default "distance"
            An infinite distance is no edge, and an infinite similarity is an error.

        Raises
        ------
        ValueError
            At the first weight that is NaN or no number, or edge that its ends do not list alike.
            Also if the files of a store have changed since they were written.
        """
        check_choice("kind", kind, SIGNS)
        rule = WeightRule(skip_infinite=kind == "distance")
        with self._view.reading(DEFAULT_WEIGHT, rule, math.inf) as reader:
            if not isinstance(source := reader.source, StoredSource):
                reader.edges()
                return
            reader.read_entries(source.store.verify())
            reader.check_edges()
        if source.store.has_plain_graph:
            with self._view.reading(None, rule, math.inf) as reader:
                reader.check_edges()

    def is_directed(self) -> bool:
        """Say whether this views a directed graph. NetworkX asks before it dispatches.

        Returns
        -------
        bool
            False for every graph that the functions accept.
        """
        return False

    def is_multigraph(self) -> bool:
        """Say whether this views a NetworkX multigraph. NetworkX asks before it dispatches.

        Returns
        -------
        bool
            False for any other type of graph, even one with parallel edges.
        """
        return False

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the oracle of a store as its path, and any other oracle with its graph."""
        state = dict(vars(self))
        if isinstance(opener := self._view.opener, StoreOpener):
            view = state.pop("_view")
            state |= {"format": _FORMAT, "_store": (opener.address(), view.weight, view.queries)}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_store" in state:
            state = stored_attributes(state, _FORMAT, "oracle")
            address, weight, queries = state.pop("_store")
            self._view = View(StoreOpener(*address), weight)
            self.queries = queries
        vars(self).update(state)

    def __copy__(self) -> GraphOracle:
        """Copy the oracle.

        A copy shares a store's memory maps, so unlike a pickle it outlives a rebuild.
        """
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> GraphOracle:
        memo[id(self)] = twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __repr__(self) -> str:
        return f"<GraphOracle, {self.queries.total:,} queries so far>"


class NetworkXOracle(GraphOracle):
    """The oracle of a NetworkX graph.

    If ``dispatched``, NetworkX's dispatcher made it, and the user passed the graph itself.
    """

    def __init__(
        self, graph: nx.Graph, weight: Weight = DEFAULT_WEIGHT, dispatched: bool = False
    ) -> None:
        super().__init__(functools.partial(NetworkXSource, graph), weight)
        self.graph = graph
        self.dispatched = dispatched

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def view_of(oracle: GraphOracle) -> View:
    """Return the oracle's view of its graph. This is no method, since that would be public."""
    return oracle._view  # noqa: SLF001


def _listed_nodes(nodes: Any, source: Any) -> Any:
    """Take the nodes from a table of one column, or of as many columns as the key has."""
    width = len(source) if isinstance(source, list) else 1
    if width > 1 and (table := as_table(nodes)) is not None and len(table.names) == width:
        return list(zip(*map(ids_of, table.columns(id_count=0))))
    return only_column(nodes, "nodes")


def _checked_n(n: int) -> int:
    if check_count("n", n, least=0) > sys.maxsize:
        raise ValueError(f"n must be at most {sys.maxsize}, not {n}")
    return int(n)
