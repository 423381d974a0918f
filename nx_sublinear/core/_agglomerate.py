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
from ._edges import EdgeList

_BUCKETS_PER_E = 16.0
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# One compiled call takes at most this many steps, so that Ctrl-C takes effect soon.
_STEPS_PER_CALL = 2**20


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
    return _agglomerate(edges, sizes, _Scores(False, top, bottom), report)


def additive_linkage(
    edges: EdgeList, sizes: np.ndarray, least: float, should_stop: Callable[[], bool]
) -> np.ndarray:
    """Merge for as long as that gains: the greedy additive edge contraction of Keuper et al.

    The score is the weight between two clusters less the product of their sizes. The edges must be
    distinct, and may have any sign. Scores below ``least`` are not told apart.
    """
    if (total := float(edges.w.sum(where=edges.w > 0))) <= least:
        return np.zeros((0, 2), np.int64)
    scores = _Scores(True, math.log(total), math.log(least))
    return _agglomerate(edges, sizes, scores, lambda share: should_stop())


class _Scores(NamedTuple):
    """The rule that scores a merge, and the range of its scores."""

    is_additive: bool
    #: The logarithms of the scores in the first bucket and in the last.
    top: float
    bottom: float


class _Edges(NamedTuple):
    """The edges between clusters, listed by cluster, by bucket and by pair."""

    #: Edge e joins the clusters ``ends[2e]`` and ``ends[2e + 1]``.
    ends: np.ndarray
    weights: np.ndarray
    first_end: np.ndarray
    next_end: np.ndarray
    links: np.ndarray
    table: np.ndarray


def _agglomerate(
    edges: EdgeList, sizes: np.ndarray, scores: _Scores, report: Callable[[float], bool | None]
) -> np.ndarray:
    """Merge clusters by these scores, and return the merges.

    Stop early if ``report`` returns True.
    """
    n, m = edges.n, len(edges.w)
    ends = np.stack([edges.u, edges.v], axis=1).astype(np.int32, copy=False).ravel()
    first_end, next_end = np.full(n, -1, np.int32), np.zeros(2 * m, np.int32)
    buckets = 2 + int(_BUCKETS_PER_E * (scores.top - scores.bottom))
    links, table = np.full((m + buckets, 2), -1, np.int32), np.full(2 * m, -1, np.int32)
    state = _Edges(ends, edges.w.astype(float), first_end, next_end, links, table)
    for first in range(0, m, _STEPS_PER_CALL):
        compiled(_index_edges)(state, first)
    clusters = sizes.astype(float), np.arange(n), np.bincount(ends, minlength=n)
    merges, bucket, count = np.zeros((n, 2), np.int64), m, 0
    while bucket < len(links) and not report(count / n):
        bucket, count = compiled(_merge_clusters)(state, *clusters, scores, merges, bucket, count)
    return merges[:count]


@inlined
def _bucket(scores: _Scores, weight: float, product: float, first: int, last: int) -> int:
    """Return an edge's bucket, or -1 if merging its two clusters would gain nothing.

    ``product`` is the product of the sizes of those clusters.
    """
    if not scores.is_additive:
        level = math.log(weight) - math.log(product)
    elif weight > product:
        level = math.log(weight - product)
    else:
        return -1
    return min(first + max(int(_BUCKETS_PER_E * (scores.top - level)), 0), last)


@inlined
def _enqueue(links: np.ndarray, e: int, bucket: int) -> None:
    """Move edge ``e`` to the front of a bucket, or remove it if ``bucket`` is -1.

    Each bucket is a doubly linked list, and a row of ``links`` is (previous, next).
    """
    before, after = links[e, 0], links[e, 1]
    if before >= 0:
        links[before, 1] = after
    if after >= 0:
        links[after, 0] = before
    links[e, 0], links[e, 1] = bucket, -1
    if bucket >= 0:
        after = links[e, 1] = links[bucket, 1]
        links[bucket, 1] = e
        if after >= 0:
            links[after, 0] = e


@inlined
def _slot(table: np.ndarray, ends: np.ndarray, a: int, b: int) -> Any:
    """The place in ``table`` for the edge (a, b). It holds -1 if there is no such edge.

    It is a chained hash table: the successor of each edge, and then the heads of the chains.
    Numba's own dict takes seconds to compile.
    """
    m = len(table) // 2
    bits = (np.uint64(min(a, b)) * _GOLDEN + np.uint64(max(a, b))) * _GOLDEN
    slot = m + np.int64(((bits >> np.uint64(32)) * np.uint64(m)) >> np.uint64(32))
    while table[slot] >= 0:
        one, other = ends[2 * table[slot]], ends[2 * table[slot] + 1]
        if (one == a and other == b) or (one == b and other == a):
            break
        slot = table[slot]
    return slot


def _index_edges(edges: _Edges, first: int) -> None:
    """Chain each node's ends, put the edges in the first bucket, and index them by their pairs.

    The rows of ``links`` after those of the edges are buckets.
    """
    ends, _, first_end, next_end, links, table = edges
    m = len(ends) // 2
    for e in range(first, min(first + _STEPS_PER_CALL, m)):
        for end in (2 * e, 2 * e + 1):
            next_end[end], first_end[ends[end]] = first_end[ends[end]], end
        table[_slot(table, ends, ends[2 * e], ends[2 * e + 1])] = e
        _enqueue(links, e, m)


def _merge_clusters(
    edges: _Edges,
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
    ends, weights, first_end, next_end, links, table = edges
    n, m, steps = len(sizes), len(weights), 0
    while bucket < len(links) and steps < _STEPS_PER_CALL:
        steps += 1
        e = links[bucket, 1]
        if e < 0:
            bucket += 1
            continue
        kept, gone = ends[2 * e], ends[2 * e + 1]
        due = _bucket(scores, weights[e], sizes[kept] * sizes[gone], m, len(links) - 1)
        if due > bucket or due < 0:
            _enqueue(links, e, due)
            continue
        if degrees[kept] < degrees[gone]:
            kept, gone = gone, kept
        merges[count, 0], merges[count, 1] = names[kept], names[gone]
        names[kept], count = n + count, count + 1
        sizes[kept] += sizes[gone]
        degrees[kept] += degrees[gone]
        following = first_end[gone]
        while following >= 0:
            end, following = following, next_end[following]
            e, other, steps = end >> 1, ends[end ^ 1], steps + 1
            if math.isnan(weights[e]):
                continue
            table[_slot(table, ends, gone, other)], table[e] = table[e], -1
            if other != kept:
                slot = _slot(table, ends, kept, other)
                if table[slot] < 0:
                    table[slot], ends[end] = e, kept
                    next_end[end], first_end[kept] = first_end[kept], end
                    continue
                merged, due = table[slot], bucket
                weights[merged] += weights[e]
                if scores.is_additive:  # A sum may outrank all other edges, which a mean cannot.
                    due = _bucket(
                        scores, weights[merged], sizes[kept] * sizes[other], m, len(links) - 1
                    )
                    bucket = min(bucket, due) if due >= 0 else bucket
                _enqueue(links, merged, due)
            weights[e] = math.nan  # The edge is gone.
            _enqueue(links, e, -1)
    return bucket, count
