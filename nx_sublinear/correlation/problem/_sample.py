"""A sample of scored edges that holds whole clusters, the same from memory as from shards."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, scramble_all

# A graph with more positive edges than this is judged by the surroundings of some random nodes.
_MOST_EDGES, _SEEDS, _FEWEST_SEEDS, _HOPS = 100_000, 2000, 50, 4
# The negative edges there are thinned to about this many.
_MOST_NEGATIVE = 400_000

#: Flags some edges of a list. It can be pickled.
Pick = Callable[[EdgeList], np.ndarray]


class ScoredEdges(NamedTuple):
    """The distinct, weighed edges of a graph, in memory or in shards."""

    edge_count: int
    #: The number of positive edges at each node.
    degrees: np.ndarray
    #: Returns the picked ones among the edges with an end at a flagged node, sorted.
    at: Callable[[np.ndarray, Pick], EdgeList]

    @classmethod
    def of(cls, n: int, *parts: EdgeList) -> ScoredEdges:
        degrees = np.zeros(n, np.int64)
        for _, u, v, w in parts:
            chosen = np.flatnonzero(w > 0)
            np.add.at(degrees, u[chosen], 1)
            np.add.at(degrees, v[chosen], 1)

        def at(is_in: np.ndarray, pick: Pick) -> EdgeList:
            near = (x.where(np.flatnonzero(is_in[x.u] | is_in[x.v])) for x in parts)
            found = (x.where(np.flatnonzero(pick(x))) for x in near)
            return EdgeList.joined(*found).merged(np.maximum)

        return cls(sum(len(part.w) for part in parts), degrees, at)


class Sample(NamedTuple):
    """A subgraph of limited size, which holds the clusters of its seeds."""

    is_seed: np.ndarray
    positive: EdgeList
    negative: EdgeList
    #: The number of the subgraph's negative edges that each listed one stands for.
    stride: int

    @classmethod
    def of(cls, graph: ScoredEdges) -> Sample:
        is_in = is_seed = graph.degrees > 0
        if (positives := graph.degrees.sum() // 2) > _MOST_EDGES:
            is_in, is_seed = _grow_from_seeds(graph)
        edges = graph.at(is_in, _is_positive)
        if not (is_in[edges.u] & is_in[edges.v]).any():  # As around the hub of a star.
            is_in = np.bincount(np.append(edges.u, edges.v), minlength=edges.n) > 0
        expected = (graph.edge_count - positives) * is_in.mean()
        stride = max(math.ceil(expected / _MOST_NEGATIVE), 1)
        negative = graph.at(is_in, functools.partial(_is_drawn_negative, stride))
        return cls(is_seed[is_in], edges.among(is_in), negative.among(is_in), stride)


def _is_positive(edges: EdgeList) -> np.ndarray:
    return edges.w > 0


def _is_drawn_negative(stride: int, edges: EdgeList) -> np.ndarray:
    return (edges.w < 0) & (scramble_all(edges.pairs(), 0) % stride == 0)


def _grow_from_seeds(graph: ScoredEdges) -> tuple[np.ndarray, np.ndarray]:
    """Flag the nodes within a few hops of as many seeds as fit, and flag those seeds.

    Each node belongs to the first seed that reaches it. A hub is not entered from outside.
    """
    degrees = graph.degrees
    nodes = np.flatnonzero(degrees)
    count = min(_SEEDS, len(nodes) - 1)
    hashes = scramble_all(nodes, 0)
    lowest = np.argpartition(hashes, count)[:count]
    seeds = nodes[lowest[np.argsort(hashes[lowest])]]
    owners = np.full(len(degrees), count, np.int16)
    owners[seeds] = np.arange(count)

    def fitting(owners: np.ndarray) -> int:
        reached = np.flatnonzero(owners < count)
        loads = np.bincount(owners[reached], degrees[reached], count).cumsum()
        return max(int(np.searchsorted(loads, 2 * _MOST_EDGES)), 1)

    count = fitting(owners)
    for hop in range(_HOPS):
        _, u, v, _ = graph.at(owners < count, _is_positive)
        grown, ends = owners.copy(), np.append(v, u)
        is_small = degrees[ends] <= _MOST_EDGES / 10
        np.minimum.at(grown, ends[is_small], owners[np.append(u, v)[is_small]])
        if (fewer := fitting(grown)) < _FEWEST_SEEDS and hop > 0:
            break
        owners, count = grown, fewer
    is_seed = np.zeros(len(degrees), bool)
    is_seed[seeds[:count]] = True
    return owners < count, is_seed
