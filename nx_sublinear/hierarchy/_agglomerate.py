"""Average linkage on a sparse graph, in near-linear time.

Edges wait in buckets by density, the weight over the product of the two clusters' sizes. Growth
only lowers a density, so an edge is looked at again only when its bucket comes up. Merges are thus
in order to within one bucket, and a hub's edges move a logarithmic number of times.
"""

from __future__ import annotations

import math

import numpy as np

from .._jit import compiled, inlined
from ..oracles._source import EdgeList

_BUCKETS_PER_E = 16.0


def average_linkage(edges: EdgeList, sizes: np.ndarray) -> np.ndarray:
    """The merges within each connected component. The edges must be distinct and positive."""
    n, m = edges.n, len(edges.w)
    if m == 0:
        return np.zeros((0, 2), np.int64)
    ends = np.stack([edges.u, edges.v], axis=1).astype(np.int64).ravel()
    top = math.log(edges.w.max()) - 2 * math.log(sizes.min())
    span = top - math.log(edges.w.min()) + 2 * math.log(sizes.sum())
    buckets = np.full(2 + int(_BUCKETS_PER_E * span), -1)
    lists = np.full(n, -1), np.zeros(2 * m, np.int64), np.bincount(ends, minlength=n)
    links, merges = np.full((m + len(buckets), 2), -1), np.zeros((n, 2), np.int64)
    state = edges.w.astype(float), sizes.astype(float), np.arange(n)
    return merges[: compiled(_merge_all)(ends, *state, top, *lists, links, merges)]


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


def _merge_all(
    ends: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    names: np.ndarray,
    top: float,
    first_end: np.ndarray,
    next_end: np.ndarray,
    degrees: np.ndarray,
    links: np.ndarray,
    merges: np.ndarray,
) -> int:
    """Edge e has the ends 2e and 2e + 1. Rows of ``links`` from ``len(weights)`` on are buckets."""
    n, m, count = len(sizes), len(weights), 0
    edge_of = {n * n: m}  # No pair has this key, which only tells Numba the types.
    for end in range(2 * m):
        next_end[end], first_end[ends[end]] = first_end[ends[end]], end
    for e in range(m):
        edge_of[min(ends[2 * e], ends[2 * e + 1]) * n + max(ends[2 * e], ends[2 * e + 1])] = e
        _file(links, e, m)
    bucket = m
    while bucket < len(links):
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
            e, other = end >> 1, ends[end ^ 1]
            if weights[e] == 0:
                continue
            del edge_of[min(gone, other) * n + max(gone, other)]
            pair = min(kept, other) * n + max(kept, other)
            if other != kept and pair not in edge_of:
                edge_of[pair], ends[end] = e, kept
                next_end[end], first_end[kept] = first_end[kept], end
                continue
            if other != kept:
                weights[edge_of[pair]] += weights[e]
                _file(links, edge_of[pair], bucket)
            weights[e] = 0
            _file(links, e, -1)
    return count
