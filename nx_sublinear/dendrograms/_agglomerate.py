"""Average linkage on a sparse graph, in near-linear time.

Edges wait in buckets by density, the weight over the product of the two clusters' sizes. Growth
only lowers a density, so an edge is looked at again only when its bucket comes up. Merges are thus
in order to within one bucket, and a hub's edges move a logarithmic number of times.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..graphs import EdgeList
from ..jit import compiled, inlined

_BUCKETS_PER_E = 16.0
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Steps of one compiled call, so that Ctrl-C is heard in time.
_STEPS_PER_CALL = 2**20


def average_linkage(
    edges: EdgeList, sizes: np.ndarray, report: Callable[[float], None] = lambda share: None
) -> np.ndarray:
    """The merges within each connected component. The edges must be distinct and positive."""
    n, m = edges.n, len(edges.w)
    if m == 0:
        return np.zeros((0, 2), np.int64)
    ends = np.stack([edges.u, edges.v], axis=1).astype(np.int32, copy=False).ravel()
    top = math.log(edges.w.max()) - 2 * math.log(sizes.min())
    span = top - math.log(edges.w.min()) + 2 * math.log(sizes.sum())
    lists = np.full(n, -1, np.int32), np.zeros(2 * m, np.int32)
    links = np.full((m + 2 + int(_BUCKETS_PER_E * span), 2), -1, np.int32)
    index = np.full(2 * m, -1, np.int32)
    for first in range(0, m, _STEPS_PER_CALL):
        compiled(_file_some)(ends, *lists, links, index, first)
    clusters = sizes.astype(float), np.arange(n), np.bincount(ends, minlength=n)
    weights, merges, bucket, count = edges.w.astype(float), np.zeros((n, 2), np.int64), m, 0
    while bucket < len(links):
        bucket, count = compiled(_merge_some)(
            ends, weights, *clusters, top, *lists, links, index, merges, bucket, count
        )
        report(count / n)
    return merges[:count]


@inlined
def _file(links: np.ndarray, e: int, bucket: int) -> None:
    """Move edge ``e`` to the front of a bucket, or with -1 out of all. A row is (before, after)."""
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
def _slot(index: np.ndarray, ends: np.ndarray, a: int, b: int) -> Any:
    """The place in ``index`` for the edge (a, b). It holds -1 if there is no such edge.

    It is a chained hash table: the successor of each edge, and then the heads of the chains.
    Numba's own dict takes seconds to compile.
    """
    m = len(index) // 2
    bits = (np.uint64(min(a, b)) * _GOLDEN + np.uint64(max(a, b))) * _GOLDEN
    slot = m + np.int64(((bits >> np.uint64(32)) * np.uint64(m)) >> np.uint64(32))
    while index[slot] >= 0:
        one, other = ends[2 * index[slot]], ends[2 * index[slot] + 1]
        if (one == a and other == b) or (one == b and other == a):
            break
        slot = index[slot]
    return slot


def _file_some(
    ends: np.ndarray,
    first_end: np.ndarray,
    next_end: np.ndarray,
    links: np.ndarray,
    index: np.ndarray,
    first: int,
) -> None:
    """Chain each node's ends, put the edges in the first bucket, and index them by their pairs.

    Edge e has the ends 2e and 2e + 1. The rows of ``links`` after those of the edges are buckets.
    """
    m = len(ends) // 2
    for e in range(first, min(first + _STEPS_PER_CALL, m)):
        for end in (2 * e, 2 * e + 1):
            next_end[end], first_end[ends[end]] = first_end[ends[end]], end
        index[_slot(index, ends, ends[2 * e], ends[2 * e + 1])] = e
        _file(links, e, m)


def _merge_some(
    ends: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    names: np.ndarray,
    degrees: np.ndarray,
    top: float,
    first_end: np.ndarray,
    next_end: np.ndarray,
    links: np.ndarray,
    index: np.ndarray,
    merges: np.ndarray,
    bucket: int,
    count: int,
) -> tuple[int, int]:
    """Go on from ``bucket`` and ``count`` merges for a while, and return how far that got."""
    n, m, steps = len(sizes), len(weights), 0
    while bucket < len(links) and steps < _STEPS_PER_CALL:
        steps += 1
        e = links[bucket, 1]
        if e < 0:
            bucket += 1
            continue
        kept, gone = ends[2 * e], ends[2 * e + 1]
        density = math.log(weights[e]) - math.log(sizes[kept] * sizes[gone])
        due = min(m + int(_BUCKETS_PER_E * (top - density)), len(links) - 1)
        if due > bucket:
            _file(links, e, due)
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
            if weights[e] == 0:
                continue
            index[_slot(index, ends, gone, other)], index[e] = index[e], -1
            if other != kept:
                slot = _slot(index, ends, kept, other)
                if index[slot] < 0:
                    index[slot], ends[end] = e, kept
                    next_end[end], first_end[kept] = first_end[kept], end
                    continue
                weights[index[slot]] += weights[e]
                _file(links, index[slot], bucket)
            weights[e] = 0
            _file(links, e, -1)
    return bucket, count
