"""``GraphOracle``, and the choice of a source for a user's object."""

from __future__ import annotations

import functools
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any

import networkx as nx
import numpy as np

from .._meter import OutOfQueries
from .._options import check_choice, check_count
from ..estimate import Queries
from ._callable import CallableSource
from ._matrix import CsrSource, DenseSource, check_square
from ._networkx import NetworkXSource, check_undirected
from ._reader import Reader
from ._source import EdgeList, GraphSource
from ._weights import DEFAULT_WEIGHT, Weight, WeightRule, attribute_name

KINDS = ("distance", "similarity")
ADAPTERS = "nx_sublinear.adapters"
Opener = Callable[[Weight], GraphSource]

_tally_lock = threading.Lock()


class GraphOracle:
    """A live view of a graph that counts what is read through it.

    Get one from :func:`as_oracle`, :meth:`from_csr` or :meth:`from_callable`, and pass it to any
    function in place of the graph.

    Attributes
    ----------
    queries : Queries
        The reads of all calls since the last :meth:`reset`.
    """

    __networkx_backend__ = "sublinear"

    def __init__(self, opener: Opener, weight: Weight = DEFAULT_WEIGHT) -> None:
        self._opener = opener
        self._weight = weight
        #: The NetworkX graph behind the oracle, if there is one.
        self._networkx: nx.Graph | None = None
        #: Whether NetworkX's dispatcher made this oracle, so that the user passed a graph.
        self._dispatched = False
        self.queries = Queries()

    @classmethod
    def from_csr(
        cls, indptr: Any, indices: Any, weights: Any = None, *, sorted_by_weight: bool = False
    ) -> GraphOracle:
        """View the arrays of a symmetric CSR matrix. A ``np.memmap`` stays on disk.

        Parameters
        ----------
        indptr, indices : arrays of integers
            The neighbours of ``v`` are ``indices[indptr[v]:indptr[v + 1]]``.
        weights : array, optional
            One weight for each index. Without it, every edge weighs 1.
        sorted_by_weight : bool
            Promises that each row is in order of weight, rising or falling.

        Examples
        --------
        >>> import nx_sublinear as nxs
        >>> path = nxs.GraphOracle.from_csr([0, 1, 3, 4], [1, 0, 2, 1], [2.0, 2.0, 5.0, 5.0])
        >>> nxs.approx_mst_weight(path)
        Estimate(7, exact, 4 queries)
        """
        arrays = (
            np.asarray(indptr),
            np.asarray(indices),
            None if weights is None else _array(weights),
        )
        CsrSource(*arrays, None)  # Refuse wrong shapes now, not at the first call.
        return cls(functools.partial(_open_csr, arrays, sorted_by_weight))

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
            ``neighbors(v)`` returns ``(ids, weights)``. Both ends must list each edge.
        degree : callable, optional
            ``degree(v)`` returns the length of that row. Without it, a degree costs the row, and
            a row longer than all before it can pass ``max_queries``.
        neighbor : callable, optional
            ``neighbor(v, i)`` returns the row's ``i``-th ``(id, weight)``.

        Examples
        --------
        >>> import nx_sublinear as nxs
        >>> n = 10**12
        >>> ring = nxs.GraphOracle.from_callable(n, lambda v: ([(v - 1) % n, (v + 1) % n], [3, 3]))
        >>> f"{nxs.approx_mst_weight(ring, seed=0):.3g}"
        '3e+12'
        """
        n = check_count("n", n, least=0)
        if n > sys.maxsize:
            raise ValueError(f"n must be at most {sys.maxsize}, not {n}")
        if not callable(neighbors) or not all(f is None or callable(f) for f in (degree, neighbor)):
            raise TypeError("neighbors must be callable, and so must degree and neighbor if given")
        return cls(functools.partial(_open_callable, (n, neighbors, degree, neighbor)))

    def reset(self) -> None:
        """Set ``queries`` back to zero."""
        self.queries = Queries()

    def validate(self, *, kind: str = "distance") -> None:
        """Read the whole graph, and raise the error that a sampler might never meet.

        With ``kind="similarity"``, an infinite weight is an error too.
        """
        check_choice("kind", kind, KINDS)
        with reading(self, DEFAULT_WEIGHT, WeightRule(skip_infinite=kind == "distance")) as reader:
            reader.edges()

    def is_directed(self) -> bool:
        """Whether this views a directed graph. NetworkX asks before it dispatches."""
        return self._networkx is not None and bool(self._networkx.is_directed())

    def is_multigraph(self) -> bool:
        """Whether this views a NetworkX multigraph. NetworkX asks before it dispatches."""
        return self._networkx is not None and bool(self._networkx.is_multigraph())

    def __repr__(self) -> str:
        return f"<GraphOracle, {self.queries.total:,} queries so far>"


def as_oracle(G: Any, weight: Weight = DEFAULT_WEIGHT) -> GraphOracle:
    """Wrap a graph in a live, counting view. Nothing is copied.

    Parameters
    ----------
    G : graph
        A NetworkX graph or view, an igraph graph, a SciPy sparse array or matrix, a dense
        adjacency array, an oracle, or a type that an installed adapter knows.
    weight : str, None or callable
        The edge attribute, None for an unweighted graph, or a function ``(u, v, data)``.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> oracle = nxs.as_oracle(nx.path_graph(4))
    >>> nxs.approx_mst_weight(oracle) + nxs.approx_slc_cost(oracle)
    9.0
    >>> oracle.queries
    Queries(neighbor=12, total=12)
    """
    if isinstance(G, GraphOracle):
        if _is_default(weight):
            return G
        oracle = GraphOracle(G._opener, weight)
        oracle._networkx = G._networkx
    elif isinstance(G, nx.Graph):
        check_undirected(G)
        oracle = view_of_networkx(G, weight)
    elif isinstance(G, np.ndarray) or is_sparse(G):
        check_square(G.shape)
        oracle = GraphOracle(functools.partial(_open_matrix, G), weight)
    elif (opener := _adapter_for(G)) is not None:
        oracle = GraphOracle(opener, weight)
    else:
        raise TypeError(
            f"cannot read a {type(G).__name__} as a graph: pass a NetworkX or igraph graph, a "
            "SciPy sparse array, a square NumPy array or a GraphOracle"
        )
    return oracle


def view_of_networkx(G: nx.Graph, weight: Weight = DEFAULT_WEIGHT) -> GraphOracle:
    oracle = GraphOracle(functools.partial(NetworkXSource, G), weight)
    oracle._networkx = G
    return oracle


@contextmanager
def reading(
    G: Any, weight: Weight, rule: WeightRule, max_queries: float = math.inf
) -> Iterator[Reader]:
    """Open ``G`` for one call. Its reads are added to the oracle's, whatever happens."""
    oracle = G if isinstance(G, GraphOracle) else as_oracle(G)
    reader = None
    try:
        source = oracle._opener(oracle._weight if _is_default(weight) else weight)
        reader = Reader(source, rule, max_queries)
        yield reader
    except OutOfQueries:
        raise too_few_queries(max_queries) from None
    finally:
        if reader is not None and oracle is G:
            with _tally_lock:
                oracle.queries += reader.queries


def same_kind(G: Any, reader: Reader, edges: EdgeList) -> Any:
    """A graph with these edges, on the nodes of ``G`` and of its kind."""
    graph = reader.source._like(edges, reader.queries)
    if graph is not None and isinstance(G, GraphOracle) and not G._dispatched:
        return as_oracle(graph, attribute_name(getattr(reader.source, "_weight", None)))
    if graph is not None:
        return graph
    if not reader.numbers_are_positions:
        return as_oracle(edges.to_networkx(reader.nodes))
    matrix = edges.to_scipy()
    return GraphOracle.from_csr(matrix.indptr, matrix.indices, matrix.data)


def node_count(G: Any) -> int:
    return len(as_oracle(G)._opener(None).nodes)


def without_entries(G: Any) -> Any:
    """``G``, or if it can give single entries, a view that cannot and so is read whole."""
    oracle = as_oracle(G)
    if oracle._opener(None)._entry is None:
        return G

    def opener(weight: Weight) -> GraphSource:
        source = oracle._opener(weight)
        source._entry = None
        return source

    return GraphOracle(opener, oracle._weight)


def too_few_queries(max_queries: float) -> ValueError:
    return ValueError(
        f"max_queries={max_queries} is too few: this call has to read its whole input, as exact "
        "methods do, and as SciPy formats other than CSR and CSC need (use .tocsr())"
    )


def is_graph(G: Any) -> bool:
    """Whether ``G`` is a graph object. Arrays are not: they may as well hold points."""
    if isinstance(G, (np.ndarray, list, tuple)):
        return False
    return isinstance(G, (GraphOracle, nx.Graph)) or _adapter_for(G) is not None


def is_sparse(G: Any) -> bool:
    # Nobody holds a sparse matrix without having imported this, and importing it is slow.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(G))


def _is_default(weight: Weight) -> bool:
    return isinstance(weight, str) and weight == DEFAULT_WEIGHT


def _array(values: Any) -> np.ndarray:
    """``np.asarray``, except that one string does not turn a list's numbers into strings."""
    array = np.asarray(values)
    return np.asarray(values, dtype=object) if array.dtype.kind in "SU" else array


def _unnamed(weight: Weight) -> Weight:
    if weight is None or callable(weight) or _is_default(weight):
        return weight
    raise ValueError(
        f"this graph has no edge attribute {weight!r}: its one attribute is 'weight'. "
        "Pass weight=None to ignore it"
    )


def _open_matrix(G: Any, weight: Weight) -> GraphSource:
    check_square(G.shape)
    if isinstance(G, np.ma.MaskedArray):
        raise TypeError("a masked array is not an adjacency matrix: pass G.filled(0)")
    if isinstance(G, np.ndarray):
        return DenseSource(np.asarray(G), _unnamed(weight))
    return CsrSource.from_scipy(G, _unnamed(weight))


def _open_csr(arrays: tuple[Any, Any, Any], sorted_by_weight: bool, weight: Weight) -> GraphSource:
    source = CsrSource(*arrays, _unnamed(weight))
    source.sorted_by_weight = sorted_by_weight
    return source


def _open_callable(description: tuple[Any, Any, Any, Any], weight: Weight) -> GraphSource:
    return CallableSource(*description, _unnamed(weight))


@functools.cache
def _adapters(package: str) -> list[Callable[[Any], Opener | None]]:
    return [point.load() for point in entry_points(group=ADAPTERS, name=package)]


def _adapter_for(G: Any) -> Opener | None:
    """Ask the adapters that are named after a package which defines the type of ``G``."""
    for package in dict.fromkeys(base.__module__.partition(".")[0] for base in type(G).__mro__):
        for adapt in _adapters(package):
            if (opener := adapt(G)) is not None:
                return opener
    return None
