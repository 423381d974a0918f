"""Kruskal's algorithm, compiled, sorting only the edges that can still matter.

Threads sort blocks of edges into buckets by weight. Bucket by bucket, the edges whose ends are
seen to be joined already are then dropped, and the rest sorted and united. Ties keep their order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..jit import compiled, float_at, ordinal, prefetch, scramble_all, sort_pairs, thread_map
from ._edges import EdgeList
from ._union_find import AHEAD, join, singletons

_BLOCK = 2**14
_BLOCKS_PER_CALL = 16
_EDGES_PER_BUCKET, _MOST_BUCKETS = 2**12, 64
_SAMPLE_PER_BUCKET = 8
# The range of the sampled weights is cut into up to this many cells, and a bucket is a run of them.
_CELL_BITS = 15
# Both ends of an edge share a word.
_HALF = np.uint64(32)


class _Buckets(NamedTuple):
    """A weight lies in the cell ``(ordinal(weight) - low) >> shift``."""

    low: Any
    shift: Any
    of_cell: np.ndarray

    @classmethod
    def balanced_for(cls, w: np.ndarray) -> _Buckets:
        count = min(len(w) // _EDGES_PER_BUCKET + 1, _MOST_BUCKETS)
        places = scramble_all(np.arange(count * _SAMPLE_PER_BUCKET), 0) % len(w)
        quantiles = np.sort(w[places])[::_SAMPLE_PER_BUCKET]
        ordinals = [int(ordinal(x)) for x in quantiles]
        low = max(ordinals[0] - 1, 0)
        shift = max((ordinals[-1] - low).bit_length() - _CELL_BITS, 0)
        low = max(ordinals[0] - (1 << shift), 0)
        cells = np.array([(x - low) >> shift for x in ordinals])
        # A weight that is common gets a bucket to itself, which then needs no sorting.
        starts = np.union1d(cells, cells[1:][cells[1:] == cells[:-1]] + 1)
        lengths = np.diff(starts, prepend=0, append=starts[-1] + 1)
        return cls(
            np.uint64(low),
            np.uint64(shift),
            np.arange(len(lengths), dtype=np.uint8).repeat(lengths),
        )


def kruskal(edges: EdgeList, with_ends: bool) -> EdgeList:
    """The minimum forest in merge order. It shuffles ``edges``, whose ends must be int32."""
    n, u, v, w = edges
    buckets, blocks = _Buckets.balanced_for(w), -(-len(w) // _BLOCK)
    #: Bucket b of block i spans limits[i, b] to limits[i, b + 1].
    limits = np.zeros((blocks, int(buckets.of_cell[-1]) + 2), np.int64)
    thread_map(
        lambda i: compiled(_fill_buckets)(u, v, w, buckets, i, limits[i : i + _BLOCKS_PER_CALL]),
        range(0, blocks, _BLOCKS_PER_CALL),
        per_thread=2,
    )
    parents, size, count = singletons(n), min(n - 1, len(w)), 0
    ends, keys = np.empty(size * with_ends, np.uint64), np.empty(size)
    room = _room(0)
    for spans, length in _batches(w, limits):
        if length > len(room[0]):
            room = _room(2 * length)
        count = compiled(_grow)(parents, u, v, w, spans, *room, ends, keys, count)
        if count == size:
            break
    pairs = np.divmod(ends[:count].view(np.int64), 2**32)
    return EdgeList(n, *pairs, keys[:count])


def _room(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    pairs, spare = np.empty((2, size + 1, 2), np.uint64)
    return pairs, spare, np.empty(2 * size + 2, np.int32)


def _batches(w: np.ndarray, limits: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """The spans of each bucket, and their length. A large bucket of one weight comes in pieces."""
    lengths = np.diff(limits.sum(axis=0))
    for bucket in np.flatnonzero(lengths).tolist():
        spans = np.ascontiguousarray(limits[:, bucket : bucket + 2])
        if lengths[bucket] > 4 * _BLOCK and compiled(_is_one_weight)(w, spans):
            for piece in np.array_split(spans, lengths[bucket] // (2 * _BLOCK)):
                yield piece, int(np.diff(piece).sum())
        else:
            yield spans, int(lengths[bucket])


def _is_one_weight(w: np.ndarray, spans: np.ndarray) -> bool:
    low, high = ordinal(math.inf), ordinal(-math.inf)
    for span in range(len(spans)):
        for i in range(np.uint64(spans[span, 0]), np.uint64(spans[span, 1])):
            low, high = min(low, ordinal(w[i])), max(high, ordinal(w[i]))
        if low < high:
            return False
    return True


def _fill_buckets(
    u: np.ndarray, v: np.ndarray, w: np.ndarray, buckets: _Buckets, first: int, limits: np.ndarray
) -> None:
    """A counting sort of each of the blocks from ``first``, in place."""
    low, shift, of_cell = buckets
    a, b, weights = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32), np.empty(_BLOCK)
    own, places = np.empty(_BLOCK, np.uint16), np.empty(limits.shape[1], np.uint64)
    for block in range(len(limits)):
        start = np.uint64((first + block) * _BLOCK)
        size = np.uint64(min(_BLOCK, len(w) - (first + block) * _BLOCK))
        for i in range(size):
            a[i], b[i], weights[i] = u[start + i], v[start + i], w[start + i]
        for i in range(size):
            cell = (max(ordinal(weights[i]), low) - low) >> shift
            own[i] = min(cell, np.uint64(len(of_cell) - 1))
        for i in range(size):
            own[i] = of_cell[own[i]]
            limits[block, own[i] + np.uint16(1)] += 1
        place = np.int64(start)
        for bucket in range(len(places)):
            place += limits[block, bucket]
            limits[block, bucket] = places[bucket] = place
        for i in range(size):
            spot = places[own[i]]
            u[spot], v[spot], w[spot], places[own[i]] = a[i], b[i], weights[i], spot + np.uint64(1)


def _grow(
    parents: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    w: np.ndarray,
    spans: np.ndarray,
    pairs: np.ndarray,
    spare: np.ndarray,
    bins: np.ndarray,
    ends: np.ndarray,
    keys: np.ndarray,
    count: int,
) -> int:
    """Add the edges of ``spans`` to a forest of ``count`` edges, and return its new size."""
    size = np.uint64(0)
    for span in range(len(spans)):
        if span + 2 < len(spans):
            prefetch(u, spans[span + 2, 0])
            prefetch(v, spans[span + 2, 0])
            prefetch(w, spans[span + 2, 0])
        for i in range(np.uint64(spans[span, 0]), np.uint64(spans[span, 1])):
            pairs[size, 0], pairs[size, 1] = (
                ordinal(w[i]),
                (np.uint64(u[i]) << _HALF) + np.uint64(v[i]),
            )
            size += np.uint64(1)
    kept = np.uint64(0)
    for i in range(size):
        ahead = pairs[min(i + np.uint64(AHEAD), size - np.uint64(1)), 1]
        prefetch(parents, ahead >> _HALF)
        prefetch(parents, np.uint32(ahead))
        key, both = pairs[i, 0], pairs[i, 1]
        a, b = parents[parents[both >> _HALF]], parents[parents[np.uint32(both)]]
        pairs[kept, 0], pairs[kept, 1] = key, both
        kept += np.uint64(a != b)
    sort_pairs(pairs[:kept], spare, bins)
    for i in range(kept):
        ahead = pairs[min(i + np.uint64(AHEAD), kept - np.uint64(1)), 1]
        prefetch(parents, ahead >> _HALF)
        prefetch(parents, np.uint32(ahead))
        if join(parents, pairs[i, 1] >> _HALF, pairs[i, 1]):
            keys[count] = float_at(pairs[i, 0])
            if len(ends):
                ends[count] = pairs[i, 1]
            count += 1
    return count
