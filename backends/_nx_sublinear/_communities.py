"""NetworkX's Louvain and Leiden, both by the search behind ``find_communities``."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from nx_sublinear.communities import LEAST_LEVEL_GAIN, WEIGHT_RULES, CommunitySearch
from nx_sublinear.core import EdgeList, groups, largest_first
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.support.checks import check_resolution

from ._graphs import is_listable, listed, unset_if_default
from ._versions import METRICS, networkx_implements

# These functions refuse negative weights under either metric, and leave them to NetworkX.
_AFFINITIES = WEIGHT_RULES["modularity"]


def communities(
    name: str, max_level: int | None, threshold: float = LEAST_LEVEL_GAIN, **arguments: Any
) -> list[set[Any]]:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    nodes, search = _search(name, **arguments)
    if max_level is None and threshold <= LEAST_LEVEL_GAIN:
        return _sets(nodes, search.fresh(runs=2))
    return _sets(nodes, search.levels(search.fresh(runs=2), threshold)[:max_level][-1])


def partitions(
    name: str, threshold: float = LEAST_LEVEL_GAIN, **arguments: Any
) -> Iterator[list[set[Any]]]:
    """Return the levels of a search.

    It runs before the first level is asked for, so that NetworkX can still take over if it refuses
    the graph.
    """
    nodes, search = _search(name, **arguments)
    return (_sets(nodes, labels) for labels in search.levels(search.fresh(runs=2), threshold))


def _sets(nodes: Sequence[Any], labels: np.ndarray) -> list[set[Any]]:
    return groups(largest_first(labels), nodes)


def _search(
    name: str, G: Any, weight: Any, resolution: float, seed: Any, metric: str = METRICS[0]
) -> tuple[Sequence[Any], CommunitySearch]:
    try:
        resolution = check_resolution(resolution)
        nodes, edges = _edges(G, weight)
    except ValueError as error:
        # NetworkX's own code accepts any numbers, so let it take over.
        if networkx_implements(name) and getattr(G, "dispatched", False):
            raise NotImplementedError(str(error)) from error
        raise
    rng = np.random.default_rng(int(2**53 * nx.utils.create_py_random_state(seed).random()))
    return nodes, CommunitySearch.of_edges(edges, metric, resolution, rng)


def _edges(G: Any, weight: Any) -> tuple[Sequence[Any], EdgeList]:
    """Read the nodes and edges.

    Loops count in a NetworkX graph, as they do in its modularity, and are dropped from any other.
    """
    if not is_listable(G, weight):
        with reading(G, unset_if_default(weight), _AFFINITIES) as reader:
            return reader.index.listed_names(), reader.edges()
    graph = listed(G, weight)
    values = _AFFINITIES.clean_all(graph.weights, lambda i: next(graph.rows(np.array([i])))[:2])
    if len(loops := np.flatnonzero(values == math.inf)):  # The rule does not check loops.
        node = graph.nodes[graph.ends.u[loops[0]]]
        raise _AFFINITIES.error(node, node, graph.weights[loops[0]])
    return graph.nodes, graph.ends._replace(w=values)
