"""From a user's object to an oracle, and to one call's reader."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.metadata import entry_points
from typing import Any

import networkx as nx
import numpy as np

from ...support.docstrings import documented
from ...support.process import undisturbed
from ..access import Reader
from ..csr import undirected_matrix
from ..sources import (
    DEFAULT_WEIGHT,
    CopiedSource,
    CsrSource,
    GraphSource,
    MatrixSource,
    Weight,
    WeightRule,
    check_square,
    check_undirected,
    directed_error,
    is_unset,
    open_both_ways,
    open_csr,
    open_matrix,
    own_weight,
)
from ..tables import ADVICE_FOR_POINTS, has_edge_columns, hint_for, is_table, table_graph
from ._oracle import GraphOracle, NetworkXOracle, view_of
from ._view import Opener, View

ADAPTERS = "nx_sublinear.adapters"


@documented()
def as_oracle(G: Any, weight: Weight = DEFAULT_WEIGHT, *, undirected: bool = False) -> GraphOracle:
    """Wrap a graph in a live view that counts what is read. Only a table is copied.

    Parameters
    ----------
    G : graph
        A NetworkX graph or view; an igraph, rustworkx or NetworKit graph; a SciPy sparse array or
        matrix; a dense adjacency array; a table with the columns "source" and "target"; an oracle;
        or a type that an installed adapter knows.
    undirected : bool, default False
        Let an arc either way be an edge, in a directed graph or an asymmetric matrix. Two opposite
        arcs of equal weight are one edge. A matrix is then copied, and its stored zeros stay edges.

    Returns
    -------
    GraphOracle
        It stands for ``G`` in any function, and its ``queries`` add up the reads of all calls.

    Raises
    ------
    ValueError
        If a matrix is not square, or a row of a table lacks an id.
    TypeError
        If ``G`` is of no type that can be read as a graph.
    networkx.NetworkXNotImplemented
        If ``G`` is directed, and ``undirected`` is False.

    See Also
    --------
    nx_sublinear.GraphOracle : Also views stores, CSR arrays and functions.

    Notes
    -----
    Reads are counted as in the adjacency-list model [CRT05]_: each entry counts each time that it
    is fetched. So a row of d neighbours is d queries, a dense row is n, and a degree is 1.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> oracle = nxs.as_oracle(nx.path_graph(4))
    >>> nxs.approx_mst_weight(oracle) + nxs.approx_slc_cost(oracle)
    9.0
    >>> oracle.queries
    Queries(neighbor=12, total=12)
    """
    if is_table(G):
        return GraphOracle.from_edges(G, weight=weight)
    if undirected and isinstance(G, nx.Graph) and G.is_directed():
        G = G.to_undirected(as_view=True)
    oracle = _oracle_of(G, weight)
    view = view_of(oracle)
    if undirected and not isinstance(oracle, NetworkXOracle):
        return _undirected(view)
    if view.graph is not None and view.opener(None).row_reversed is not None:
        raise directed_error()
    return oracle


def _oracle_of(G: Any, weight: Weight) -> GraphOracle:
    if isinstance(G, GraphOracle):
        if is_unset(weight):
            return G
        if isinstance(G, NetworkXOracle):
            return NetworkXOracle(G.graph, weight)
        return _adapted(view_of(G).graph, view_of(G).opener, weight)
    if isinstance(G, nx.Graph):
        check_undirected(G)
        return NetworkXOracle(G, weight)
    if isinstance(G, np.ndarray) or is_sparse(G):
        _refuse_rows_of_edges(G)
        check_square(G.shape)
        return GraphOracle(functools.partial(open_matrix, G), weight)
    if is_table(G):
        return GraphOracle(functools.partial(_open_table, G), weight)
    if (opener := _adapter_for(G)) is not None:
        return _adapted(G, opener, weight)
    raise TypeError(
        f"cannot read a {type(G).__name__} as a graph: pass a NetworkX, igraph, rustworkx or "
        "NetworKit graph, a SciPy sparse array, a square NumPy array, a table with the columns "
        f"'source' and 'target', or a GraphOracle{hint_for(G) or f'. {ADVICE_FOR_POINTS}'}"
    )


def _refuse_rows_of_edges(G: Any) -> None:
    if isinstance(G, np.ndarray) and G.ndim == 2 and len(G) != G.shape[1] in (2, 3):
        raise ValueError(
            f"an adjacency matrix must be square, not of shape {G.shape}. If each row is an edge, "
            f"pass GraphOracle.from_edges(array). {ADVICE_FOR_POINTS}. For a bipartite matrix "
            "B, pass scipy.sparse.block_array([[None, B], [B.T, None]])"
        )


def _open_table(G: Any, weight: Weight) -> GraphSource:
    copy = table_graph(G, "source", "target", weight, None)
    return CopiedSource(copy, DEFAULT_WEIGHT, counted=True)


def _undirected(view: View) -> GraphOracle:
    source = view.opener(DEFAULT_WEIGHT) if view.graph is None else None
    if isinstance(source, MatrixSource) and not isinstance(source, CopiedSource):
        return GraphOracle(functools.partial(CopiedSource, undirected_matrix(source)), view.weight)
    return _adapted(view.graph, functools.partial(open_both_ways, view.opener), view.weight)


def _adapted(G: Any, opener: Opener, weight: Weight) -> GraphOracle:
    oracle = GraphOracle(opener, weight)
    view_of(oracle).graph = G
    return oracle


def reading(
    G: Any, weight: Weight, rule: WeightRule, max_queries: float = math.inf
) -> AbstractContextManager[Reader]:
    """Open any graph for one call."""
    return view_of(_oracle_of(G, DEFAULT_WEIGHT)).reading(weight, rule, max_queries)


def reusable_oracle(G: Any, weight: Weight, source: GraphSource) -> GraphOracle:
    """Return an oracle for many short calls, none of which converts the graph again.

    ``source`` is what an earlier call opened.
    """
    if not isinstance(source, CsrSource) or not source.converted:
        return as_oracle(G, weight)
    if isinstance(source, CopiedSource):
        return GraphOracle(functools.partial(CopiedSource, source.copy), own_weight(source.copy))
    arrays = source.indptr, source.indices, source.values
    return GraphOracle(functools.partial(open_csr, arrays, False), source.weight)


def node_count(G: Any) -> int:
    return len(view_of(as_oracle(G)).opener(None).nodes)


def is_graph(G: Any) -> bool:
    """Whether ``G`` is a graph object. Arrays are not: they may as well hold points."""
    if isinstance(G, (np.ndarray, list, tuple)):
        return False
    return (
        isinstance(G, (GraphOracle, nx.Graph)) or has_edge_columns(G) or _adapter_for(G) is not None
    )


def is_sparse(G: Any) -> bool:
    # Nobody holds a sparse matrix without having imported this, and importing it is slow.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(G))


@functools.cache
def _adapters(package: str) -> list[Callable[[Any], Opener | None]]:
    return [undisturbed(point.load) for point in entry_points(group=ADAPTERS, name=package)]


def _adapter_for(G: Any) -> Opener | None:
    """Ask the adapters that are named after a package which defines the type of ``G``."""
    for package in dict.fromkeys(base.__module__.partition(".")[0] for base in type(G).__mro__):
        for adapt in _adapters(package):
            if (opener := adapt(G)) is not None:
                return opener
    return None


def graph_behind(G: Any) -> Any:
    """Return the user's own graph if ``G`` is an oracle that wraps one, and else ``G``."""
    return G if not isinstance(G, GraphOracle) or view_of(G).graph is None else view_of(G).graph


def weight_for(G: Any, weight: Weight) -> Weight:
    """Return the weight that a call on ``G`` uses. An oracle may have a default of its own."""
    return view_of(G).weight if isinstance(G, GraphOracle) and is_unset(weight) else weight
