"""The module on which NetworkX looks up the backend's functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import networkx as nx

from nx_sublinear import GraphOracle
from nx_sublinear.inputs.oracles import BACKEND, NetworkXOracle, implementations, reading
from nx_sublinear.inputs.sources import DEFAULT_WEIGHT, WeightRule, weight_name

from ._clustering import approximate_average_clustering
from ._networkx_own import can_run, implementation, should_run

__all__ = [
    "approximate_average_clustering",
    "can_run",
    "convert_from_nx",
    "convert_to_nx",
    "should_run",
]


def convert_from_nx(graph: nx.Graph, **_: Any) -> GraphOracle:
    """Return a live view. It reads nothing and so cannot fail; the function called checks it."""
    # NetworkX is about to store the result in this dict, where it would warn on every reuse and
    # travel with the graph's pickle. A view is too cheap to cache, so the dict is detached.
    cache = getattr(graph, "__networkx_cache__", None) or {}
    backends = cache.get("backends", {})
    backends.pop(BACKEND, None)
    if not backends:
        cache.pop("backends", None)
    return NetworkXOracle(graph, dispatched=True)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Give NetworkX a graph for an oracle. Anything else is already in its terms."""
    if not isinstance(result, GraphOracle):
        return result
    if isinstance(result, NetworkXOracle):
        return result.graph
    with reading(result, DEFAULT_WEIGHT, WeightRule(skip_infinite=True)) as reader:
        edges, nodes = reader.edges(), reader.index.listed_names()
        # NetworkX's functions look for "weight" unless they are told the weight's own name.
        names = weight_name(reader.source, reader.weight), "weight"
    graph = nx.MultiGraph() if len(edges.simplified().w) < len(edges.w) else nx.Graph()
    graph.add_nodes_from(nodes)
    rows = zip(edges.u.tolist(), edges.v.tolist(), edges.w.tolist())
    graph.add_edges_from((nodes[u], nodes[v], dict.fromkeys(names, w)) for u, v, w in rows)
    return graph


def __getattr__(name: str) -> Callable[..., Any]:
    if (function := implementations.get(name) or implementation(name)) is None:
        raise AttributeError(name)
    return function
