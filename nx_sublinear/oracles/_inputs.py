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

from ._matrix import check_square, open_matrix
from ._networkx import check_undirected
from ._oracle import GraphOracle, NetworkXOracle, view_of
from ._reader import Reader
from ._source import GraphSource
from ._view import Opener
from ._weights import DEFAULT_WEIGHT, Weight, WeightRule, is_default

ADAPTERS = "nx_sublinear.adapters"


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
        if is_default(weight):
            return G
        if isinstance(G, NetworkXOracle):
            return NetworkXOracle(G.graph, weight)
        return _adapted(view_of(G).graph, view_of(G).opener, weight)
    if isinstance(G, nx.Graph):
        check_undirected(G)
        return NetworkXOracle(G, weight)
    if isinstance(G, np.ndarray) or is_sparse(G):
        check_square(G.shape)
        return GraphOracle(functools.partial(open_matrix, G), weight)
    if (opener := _adapter_for(G)) is not None:
        return _adapted(G, opener, weight)
    raise TypeError(
        f"cannot read a {type(G).__name__} as a graph: pass a NetworkX or igraph graph, a "
        "SciPy sparse array, a square NumPy array or a GraphOracle"
    )


def _adapted(G: Any, opener: Opener, weight: Weight) -> GraphOracle:
    oracle = GraphOracle(opener, weight)
    view_of(oracle).graph = G
    return oracle


def reading(
    G: Any, weight: Weight, rule: WeightRule, max_queries: float = math.inf
) -> AbstractContextManager[Reader]:
    """Open any graph for one call."""
    return view_of(as_oracle(G)).reading(weight, rule, max_queries)


def node_count(G: Any) -> int:
    return len(view_of(as_oracle(G)).opener(None).nodes)


def without_entries(G: Any) -> Any:
    """``G``, or if it can give single entries, a view that cannot and so is read whole."""
    view = view_of(as_oracle(G))
    if view.opener(None).row_entry is None:
        return G

    def opener(weight: Weight) -> GraphSource:
        source = view.opener(weight)
        source.row_entry = None
        return source

    return GraphOracle(opener, view.weight)


def is_graph(G: Any) -> bool:
    """Whether ``G`` is a graph object. Arrays are not: they may as well hold points."""
    if isinstance(G, (np.ndarray, list, tuple)):
        return False
    return isinstance(G, (GraphOracle, nx.Graph)) or _adapter_for(G) is not None


def is_sparse(G: Any) -> bool:
    # Nobody holds a sparse matrix without having imported this, and importing it is slow.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(G))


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


def graph_behind(G: Any) -> Any:
    """The user's own graph, if ``G`` is an oracle that ``as_oracle`` made of it, or else ``G``."""
    return G if not isinstance(G, GraphOracle) or view_of(G).graph is None else view_of(G).graph


def weight_for(G: Any, weight: Weight) -> Weight:
    """The weight that a call on ``G`` uses: an oracle may have a default of its own."""
    return view_of(G).weight if isinstance(G, GraphOracle) and is_default(weight) else weight
