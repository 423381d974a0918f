"""The private attributes of NetworkX's graphs, each with a public way round.

``G.adj`` and ``G.nodes`` are slower, and their first use changes the graph's pickle.
"""

from __future__ import annotations

from typing import Any

import networkx as nx


def adjacency_of(G: nx.Graph) -> Any:
    return G._adj if hasattr(G, "_adj") else G.adj


def node_data_of(G: nx.Graph) -> Any:
    return G._node if hasattr(G, "_node") else G.nodes


def viewed_graph(G: nx.Graph) -> nx.Graph | None:
    """The directed graph that ``G`` is a view of, or else an undirected one. None if unknown."""
    while nx.is_frozen(G) and not G.is_directed() and type(adjacency_of(G)) is not dict:
        if not isinstance(G := getattr(G, "_graph", None), nx.Graph):
            return None
    return G
