"""Choosing ``missing`` from the positive edges.

Two groups of records merge if their links outweigh what their absent pairs cost, so each merge has
a value of ``missing`` at which it breaks. Stray links break at a small value, and true entities at
a large one. The choice falls into the valley between the two, where the clusters change least.

The constants were tuned on the sets of ``tests/benchmarks/entities.py missing``. Each can be halved
or doubled with little effect.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, Tree, average_linkage, cluster_sizes, complete_tree, scramble_all

# The range of the choice, and its value if the data say nothing, as powers of two of a typical
# positive weight.
_LOWEST, _HIGHEST, _USUAL = -16.0, 0.5, -4.5
# The unrest of a value is the share of pairs that break within this many powers of two of it.
_REACH = 2.0
# To that come this much for the share of pairs that one link alone holds together, and this much
# for each power of two from the usual value.
_LONE_LINKS, _DISTANCE = 0.5, 0.003
# A dense merge, with this share of its pairs linked, counts at all values from twice its own on.
# Else a value between two scales of scores seems calm, having broken all the lighter entities.
_DENSE = 0.5
# No unrest counts for more than this, so that a graph with no valley gets the usual value.
_NO_VALLEY = 0.25
# All shares count this many pairs more, so that a handful of records cannot move the choice far.
_PRIOR_PAIRS, _FEWEST_EDGES = 200, 16
# An earlier choice stands unless its unrest is this much above the least.
_TOLERANCE = 0.03
# A graph with more positive edges than this is judged by the surroundings of some random nodes.
_MOST_EDGES, _SEEDS, _FEWEST_SEEDS, _HOPS = 100_000, 2000, 50, 4


class PositiveEdges(NamedTuple):
    """The positive edges of a graph, in memory or in shards."""

    #: The number of them at each node.
    degrees: np.ndarray
    #: Returns those with an end at a flagged node, sorted.
    at: Callable[[np.ndarray], EdgeList]

    @classmethod
    def of(cls, n: int, *parts: EdgeList) -> PositiveEdges:
        """Take them from lists of distinct, weighed edges."""
        degrees = np.zeros(n, np.int64)
        for _, u, v, w in parts:
            chosen = np.flatnonzero(w > 0)
            np.add.at(degrees, u[chosen], 1)
            np.add.at(degrees, v[chosen], 1)

        def at(is_in: np.ndarray) -> EdgeList:
            found = (x.where(np.flatnonzero((x.w > 0) & (is_in[x.u] | is_in[x.v]))) for x in parts)
            return EdgeList.joined(*found).merged(np.maximum)

        return cls(degrees, at)


def choose_missing(positive: PositiveEdges, earlier: float | None = None) -> float:
    """Return a round, negative weight for the absent pairs, or 0 if no edge is positive.

    An ``earlier`` value is kept if it is nearly as good, so that a few new pairs change nothing.
    """
    if not positive.degrees.any():
        return 0.0
    edges, is_seed = _surroundings(positive)
    unit = typical_positive(edges.w)
    values = _round_values(unit, earlier)
    powers = np.log2(values) - math.log2(unit)
    unrest = _DISTANCE * abs(powers - _USUAL)
    if len(edges.w) >= _FEWEST_EDGES:
        with np.errstate(over="ignore"):
            edges = edges._replace(w=(edges.w / unit).clip(1e-9, 1e9))
        unrest += np.minimum(_unrest(edges, is_seed, powers), _NO_VALLEY)
    unrest -= _TOLERANCE * (values == -(earlier or 0))
    return -float(values[unrest.argmin()])


def typical_positive(weights: np.ndarray) -> float:
    """Return the median of positive weights, unless most are huge, as for pairs that are sure.

    Huge is measured against a low one among the distinct weights, since many pairs can tie at a
    score just above the threshold.
    """
    distinct = np.unique(weights)
    median = np.partition(weights, len(weights) // 2)[len(weights) // 2]
    return min(float(median), 30 * float(distinct[len(distinct) // 10]))


def _round_values(unit: float, earlier: float | None) -> np.ndarray:
    """List the sizes of the form 1, 2 or 5 times a power of ten that are in the range."""
    top = math.floor(math.log10(unit))
    values = [float(f"{x}e{power}") for power in range(top - 6, top + 2) for x in (1, 2, 5)]
    values = [x for x in values if 2**_LOWEST <= x / unit <= 2**_HIGHEST]
    if earlier and 2 ** (_LOWEST - 1) <= -earlier / unit <= 2 ** (_HIGHEST + 1):
        values.append(-earlier)
    return np.array(values)


def _unrest(edges: EdgeList, is_seed: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Say for each value how much the clusters of the seeds would be in doubt."""
    n, merges = edges.n, average_linkage(edges, np.ones(edges.n))
    tree = Tree(complete_tree(merges, n))
    meetings = tree.meetings(edges.u, edges.v)
    links, weights = np.bincount(meetings), np.bincount(meetings, edges.w)
    sizes, seeds = (cluster_sizes(tree.merges, x)[merges].T for x in (np.ones(n), is_seed))
    pairs = (seeds * sizes[::-1]).sum(axis=0) / 2
    with np.errstate(divide="ignore"):
        above = np.log2(weights / (sizes.prod(axis=0) - links)) - powers[:, None]
    breaking = ((1 - abs(above) / _REACH).clip(0) * pairs).sum(axis=1) / _REACH
    kept = (above > 0) * pairs
    lone = kept[:, (links == 1) & (sizes.min(axis=0) > 1)].sum(axis=1)
    is_dense = (links > 1) & (links >= _DENSE * sizes.prod(axis=0))
    crushed = ((above < -1) * pairs)[:, is_dense].sum(axis=1)
    return (breaking + crushed + _LONE_LINKS * lone) / (kept.sum(axis=1) + _PRIOR_PAIRS)


def _surroundings(positive: PositiveEdges) -> tuple[EdgeList, np.ndarray]:
    """Return a subgraph of limited size, and a flag for its seeds, whose clusters it holds."""
    degrees = positive.degrees
    is_in = is_seed = degrees > 0
    if degrees.sum() > 2 * _MOST_EDGES:
        is_in, is_seed = _grow_from_seeds(positive)
    edges = positive.at(is_in)
    if not (is_in[edges.u] & is_in[edges.v]).any():  # As around the hub of a star.
        is_in = np.bincount(np.append(edges.u, edges.v), minlength=edges.n) > 0
    return edges.among(is_in), is_seed[is_in]


def _grow_from_seeds(positive: PositiveEdges) -> tuple[np.ndarray, np.ndarray]:
    """Flag the nodes within a few hops of as many seeds as fit, and flag those seeds.

    Each node belongs to the first seed that reaches it. A hub is not entered from outside.
    """
    degrees = positive.degrees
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
        _, u, v, _ = positive.at(owners < count)
        grown, ends = owners.copy(), np.append(v, u)
        is_small = degrees[ends] <= _MOST_EDGES / 10
        np.minimum.at(grown, ends[is_small], owners[np.append(u, v)[is_small]])
        if (fewer := fitting(grown)) < _FEWEST_SEEDS and hop > 0:
            break
        owners, count = grown, fewer
    is_seed = np.zeros(len(degrees), bool)
    is_seed[seeds[:count]] = True
    return owners < count, is_seed
