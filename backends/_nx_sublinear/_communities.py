"""NetworkX's Louvain and Leiden, both by the library's Leiden."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_sublinear.checks import check_resolution
from nx_sublinear.communities import leiden, levels_below, modularity_instance
from nx_sublinear.graphs import EdgeList, groups, largest_first
from nx_sublinear.oracles import reading
from nx_sublinear.partitions import Instance, typical_weight
from nx_sublinear.sources import WeightRule

from ._graphs import is_listable, listed, unset_if_default
from ._versions import METRICS, networkx_implements

_NEGATIVE = "but communities need weights that are finite and not negative"
_RULE = WeightRule(low=0.0, reason=_NEGATIVE, infinite_reason=_NEGATIVE)
#: NetworkX's default ``threshold``. No level below the last gains as little.
_LEAST_GAIN = 1e-7


class _Found(NamedTuple):
    """A graph's communities, and the means to find the levels below them."""

    nodes: Sequence[Any]
    graph: Instance
    labels: np.ndarray
    rng: np.random.Generator
    #: A gain of this much is 1 in modularity.
    total: float

    def levels(self, threshold: float) -> list[np.ndarray]:
        """As in NetworkX, the first level that gains at most ``threshold`` is the last."""
        levels, reached, best = [], 0.0, self.graph.gain(self.labels) / self.total
        for labels in levels_below(self.graph, self.labels, self.rng):
            quality = self.graph.gain(labels) / self.total
            if reached + _LEAST_GAIN < quality < best - _LEAST_GAIN:
                levels.append(labels)
                if quality - reached <= threshold:
                    return levels
                reached = quality
        return [*levels, self.labels]

    def sets(self, labels: np.ndarray) -> list[set[Any]]:
        return groups(largest_first(labels), self.nodes)


def communities(
    name: str, max_level: int | None, threshold: float = _LEAST_GAIN, **arguments: Any
) -> list[set[Any]]:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    found = _search(name, **arguments)
    if max_level is None and threshold <= _LEAST_GAIN:
        return found.sets(found.labels)
    return found.sets(found.levels(threshold)[:max_level][-1])


def partitions(
    name: str, threshold: float = _LEAST_GAIN, **arguments: Any
) -> Iterator[list[set[Any]]]:
    """The search runs at once, so that NetworkX can still take over."""
    found = _search(name, **arguments)
    return (found.sets(labels) for labels in found.levels(threshold))


def _search(
    name: str, G: Any, weight: Any, resolution: float, seed: Any, metric: str = METRICS[0]
) -> _Found:
    try:
        resolution = check_resolution(resolution)
        nodes, edges = _edges(G, weight)
    except ValueError as error:
        if networkx_implements(name) and getattr(G, "dispatched", False):  # It takes any numbers.
            raise NotImplementedError(str(error)) from error
        raise
    unit = typical_weight(edges.w)
    edges = edges._replace(w=edges.w / unit)
    is_loop, total = edges.u == edges.v, float(edges.w.sum()) or 1.0
    loops = np.bincount(edges.u[is_loop], edges.w[is_loop], edges.n)
    if not (is_edge := ~is_loop & (edges.w > 0)).all():
        edges = edges.where(is_edge)
    if metric == "cpm":
        graph = Instance.of(edges.merged(np.add), np.full(edges.n, 1 / math.sqrt(unit)))
    else:
        graph = modularity_instance(edges.merged(np.add), loops=loops)
    graph = graph.at_resolution(resolution)
    rng = np.random.default_rng(int(2**53 * nx.utils.create_py_random_state(seed).random()))
    return _Found(nodes, graph, leiden(graph, rng), rng, total)


def _edges(G: Any, weight: Any) -> tuple[Sequence[Any], EdgeList]:
    """Loops count in a NetworkX graph, as in its modularity, and in no other."""
    if not is_listable(G, weight):
        with reading(G, unset_if_default(weight), _RULE) as reader:
            return reader.index.listed_names(), reader.edges()
    graph = listed(G, weight)
    values = _RULE.clean_all(graph.weights, lambda i: next(graph.rows(np.array([i])))[:2])
    if len(loops := np.flatnonzero(values == math.inf)):  # A rule lets any loop pass.
        node = graph.nodes[graph.ends.u[loops[0]]]
        raise _RULE.error(node, node, graph.weights[loops[0]])
    return graph.nodes, graph.ends._replace(w=values)
