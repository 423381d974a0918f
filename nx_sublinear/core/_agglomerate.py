"""Greedy agglomeration of a sparse graph, in near-linear time.

Edges wait in buckets by the logarithm of their score. A cluster's growth only lowers the scores of
its edges, so an edge is looked at again only when its bucket comes up, or another is added to it.
Merges are thus in order to within one bucket, and a hub's edges move a logarithmic number of times.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.jit import compiled, inlined
from ..support.process import thread_map
from ._edges import EdgeList
from ._labels import compact
from ._sort import stable_order

# The buckets for each factor of e in the scores. Sums need finer ones, as one merge out of order
# can cost a clustering more than all later search gains.
_AVERAGE_BUCKETS, _ADDITIVE_BUCKETS = 16.0, 64.0
_GOLDEN, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
# One compiled call takes at most this many steps, so that Ctrl-C takes effect soon.
_STEPS_PER_CALL = 2**20
# A thread links parts with about this many edges at a time, which fit in the processor's cache.
_EDGES_PER_PIECE = 2**16


def average_linkage(
    edges: EdgeList, sizes: np.ndarray, report: Callable[[float], None] = lambda share: None
) -> np.ndarray:
    """Return the merges within each component. The edges must be distinct and positive.

    The score is the weight between two clusters over the product of their sizes.
    """
    if len(edges.w) == 0:
        return np.zeros((0, 2), np.int64)
    top = math.log(edges.w.max()) - 2 * math.log(sizes.min())
    bottom = math.log(edges.w.min()) - 2 * math.log(sizes.sum())
    return _agglomerate(edges, sizes, _Scores(False, top, bottom, _AVERAGE_BUCKETS), report)


def additive_linkage(
    edges: EdgeList,
    sizes: np.ndarray,
    least: float,
    should_stop: Callable[[], bool],
    floor: float = 0.0,
) -> np.ndarray:
    """Merge while that gains more than ``floor``: Keuper et al.'s greedy additive contraction.

    The score is the weight between two clusters less the product of their sizes. The edges must be
    distinct, and may have any sign. Scores below ``least`` are not told apart.
    """
    if (total := float(edges.w.sum(where=edges.w > 0))) <= least:
        return np.zeros((0, 2), np.int64)
    scores = _Scores(True, math.log(total), math.log(least), _ADDITIVE_BUCKETS, floor)
    return _agglomerate(edges, sizes, scores, lambda share: should_stop())


def link_within(
    link: Callable[[EdgeList, np.ndarray], np.ndarray],
    edges: EdgeList,
    sizes: np.ndarray,
    labels: np.ndarray,
) -> np.ndarray:
    """Run a linkage on edges that all lie within parts, a few parts at a time on each thread."""
    if not labels.any():
        return link(edges, sizes)
    n, order = edges.n, stable_order(labels)
    counts = np.bincount(labels[edges.u], minlength=labels.max() + 1)
    pieces = compact((counts.cumsum() - counts) // _EDGES_PER_PIECE)[labels]
    node_limits = np.append(0, np.bincount(pieces).cumsum())
    places = np.empty(n, np.int32)
    places[order] = np.arange(n) - node_limits[pieces[order]]
    by_piece = np.argsort(pieces[edges.u].astype(np.uint16), kind="stable")
    edge_counts = np.bincount(pieces[edges.u], minlength=len(node_limits) - 1)
    edge_limits = np.append(0, edge_counts.cumsum())

    def agglomerate(i: int) -> np.ndarray:
        nodes = order[node_limits[i] : node_limits[i + 1]]
        _, u, v, w = edges.where(by_piece[edge_limits[i] : edge_limits[i + 1]])
        return link(EdgeList(len(nodes), places[u], places[v], w), sizes[nodes])

    made, renamed = n, []
    for i, merges in enumerate(thread_map(agglomerate, range(len(node_limits) - 1))):
        names = np.append(order[node_limits[i] : node_limits[i + 1]], made + np.arange(len(merges)))
        renamed.append(names[merges])
        made += len(merges)
    return np.concatenate(renamed)


class _Scores(NamedTuple):
    """The rule that scores a merge, and the range of its scores."""

    is_additive: bool
    #: The logarithms of the scores in the first bucket and in the last.
    top: float
    bottom: float
    buckets_per_e: float
    floor: float = 0.0


def _agglomerate(
    edges: EdgeList, sizes: np.ndarray, scores: _Scores, report: Callable[[float], bool | None]
) -> np.ndarray:
    """Merge clusters by these scores, and return the merges.

    Stop early if ``report`` returns True.

    Edge e joins the clusters ``ends[2e]`` and ``ends[2e + 1]``. Three kinds of linked lists hold
    the ends of each cluster, the edges in each slot of a hash table, and those in each bucket. Each
    kind is one array, with the successor of each item and then the head of each list.
    """
    (n, u, v, w), sizes, m = edges, sizes.astype(float), len(edges.w)
    ends = np.stack([u, v], axis=1).astype(np.int32, copy=False).ravel()
    last = m + 1 + int(scores.buckets_per_e * (scores.top - scores.bottom))
    by_cluster, by_pair = np.full(2 * m + n, -1, np.int32), np.full(2 * m, -1, np.int32)
    # The last place of these takes the writes to index -1, which saves branches.
    queue, earlier = np.full((2, last + 2), -1, np.int32)
    for first in range(0, m, _STEPS_PER_CALL):
        part = slice(first, min(first + _STEPS_PER_CALL, m))
        lists = 2 * m + np.stack([u[part], v[part]], axis=1, dtype=np.int64).ravel()
        compiled(_prepend)(by_cluster, 2 * first, lists)
        compiled(_prepend)(by_pair, first, _slot(u[part], v[part], m))
        compiled(_prepend)(queue, first, np.full(part.stop - first, m))
    earlier[queue[: m + 1]] = np.arange(m + 1, dtype=np.int32)
    state = ends, w.astype(float), by_cluster, by_pair, queue, earlier
    clusters = sizes, np.arange(n), np.bincount(ends, minlength=n)
    merges, bucket, count = np.zeros((n, 2), np.int64), m, 0
    while bucket <= last and not report(count / n):
        bucket, count = compiled(_merge_clusters)(*state, *clusters, scores, merges, bucket, count)
    return merges[:count]


def _prepend(successors: np.ndarray, first: int, heads: np.ndarray) -> None:
    """Put the items from ``first`` on at the front of the lists that have these heads."""
    for i in range(len(heads)):
        successors[first + i] = successors[heads[i]]
        successors[heads[i]] = first + i


@inlined
def _slot(a: Any, b: Any, m: int) -> Any:
    """Hash a pair of clusters, in either order, to a head from m to 2m - 1. It takes arrays too."""
    a, b = np.uint64(a), np.uint64(b)
    bits = (a * b * _GOLDEN + a + b) * _GOLDEN
    return m + np.int64((bits >> _HALF) * np.uint64(m) >> _HALF)


@inlined
def _bucket(scores: _Scores, weight: float, product: float, first: int, last: int) -> int:
    """Return an edge's bucket, or -1 if merging its two clusters would gain too little.

    ``product`` is the product of the sizes of those clusters.
    """
    if not scores.is_additive:
        level = math.log(weight) - math.log(product)
    elif weight - product > scores.floor:
        level = math.log(weight - product)
    else:
        return -1
    bucket = first + int(scores.buckets_per_e * (scores.top - level))
    return first if bucket < first else last if bucket > last else bucket


@inlined
def _enqueue(queue: np.ndarray, earlier: np.ndarray, e: int, bucket: int) -> None:
    """Move edge ``e`` to the front of a bucket, or remove it if ``bucket`` is -1."""
    queue[earlier[e]], earlier[queue[e]] = queue[e], earlier[e]
    queue[-1] = -1
    queue[e], earlier[e] = queue[bucket], bucket
    earlier[queue[e]] = queue[bucket] = e


def _merge_clusters(
    ends: np.ndarray,
    weights: np.ndarray,
    by_cluster: np.ndarray,
    by_pair: np.ndarray,
    queue: np.ndarray,
    earlier: np.ndarray,
    sizes: np.ndarray,
    names: np.ndarray,
    degrees: np.ndarray,
    scores: _Scores,
    merges: np.ndarray,
    bucket: int,
    count: int,
) -> tuple[int, int]:
    """Make a limited number of merges, and return the new ``bucket`` and ``count``.

    ``bucket`` is the one to resume at, and ``count`` is the number of merges so far.
    """
    n, m, last, steps = len(sizes), len(weights), len(queue) - 2, 0
    while bucket <= last and steps < _STEPS_PER_CALL:
        steps += 1
        e = queue[bucket]
        if e < 0:
            bucket += 1
            continue
        kept, gone = ends[2 * e], ends[2 * e + 1]
        due = _bucket(scores, weights[e], sizes[kept] * sizes[gone], m, last)
        if due > bucket or due < 0:
            _enqueue(queue, earlier, e, due)
            continue
        if degrees[kept] < degrees[gone]:
            kept, gone = gone, kept
        merges[count, 0], merges[count, 1] = names[kept], names[gone]
        names[kept], count = n + count, count + 1
        sizes[kept] += sizes[gone]
        degrees[kept] += degrees[gone]
        following = by_cluster[2 * m + gone]
        while following >= 0:
            end, following = following, by_cluster[following]
            e, other, steps = end >> 1, ends[end ^ 1], steps + 1
            if other < 0:
                continue
            slot = _slot(gone, other, m)
            while by_pair[slot] != e:
                slot = by_pair[slot]
            by_pair[slot] = by_pair[e]
            if other != kept:
                slot = _slot(kept, other, m)
                twin = by_pair[slot]
                while twin >= 0 and (
                    ends[2 * twin] ^ ends[2 * twin + 1] != kept ^ other
                    or (ends[2 * twin] != kept and ends[2 * twin] != other)
                ):
                    twin = by_pair[twin]
                if twin < 0:
                    by_pair[e], by_pair[slot], ends[end] = by_pair[slot], e, kept
                    by_cluster[end], by_cluster[2 * m + kept] = by_cluster[2 * m + kept], end
                    continue
                weights[twin] += weights[e]
                due = bucket
                if scores.is_additive:  # A sum may outrank all other edges, which a mean cannot.
                    due = _bucket(scores, weights[twin], sizes[kept] * sizes[other], m, last)
                    bucket = due if 0 <= due < bucket else bucket
                _enqueue(queue, earlier, twin, due)
            ends[end] = -1  # The edge is gone, as its other end will see.
            _enqueue(queue, earlier, e, -1)
    return bucket, count
