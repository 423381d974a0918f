"""Kruskal's algorithm, compiled, sorting only the edges that can still matter.

Threads sort blocks of edges into buckets by weight. Bucket by bucket, the edges whose ends are
seen to be joined already are then dropped, and the rest sorted and united. Ties keep their order.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..support.jit import compiled, inlined, prefetch
from ..support.process import thread_map
from ._edges import EdgeList
from ._hash import scramble_all
from ._sort import stable_order
from ._union_find import AHEAD, join, singletons

_BLOCK = 2**14
_BLOCKS_PER_CALL = 16
_SORTED_AT_ONCE = 2**17
_EDGES_PER_BUCKET, _MOST_BUCKETS = 2**14, 64
_SAMPLE_PER_BUCKET = 8
# The range of the sampled weights is cut into up to 2**_CELL_BITS cells. A bucket is a run of
# consecutive cells.
_CELL_BITS = 15
# With more nodes than this, the array of parents does not fit in the processor's cache.
_CACHED_NODES = 2**17


@inlined
def _ordinal(x: float) -> Any:
    """Map a float to an unsigned 64-bit integer, in a way that keeps the order."""
    bits = np.float64(x + 0.0).view(np.int64)
    return np.uint64(bits ^ (bits >> 63)) ^ (np.uint64(bits >= 0) << np.uint64(63))


class _Buckets(NamedTuple):
    """A split of the weights into ranges of about equally many edges.

    A weight lies in the cell ``(_ordinal(weight) - low) >> shift``.
    """

    low: Any
    shift: Any
    of_cell: np.ndarray

    @classmethod
    def balanced_for(cls, w: np.ndarray) -> _Buckets:
        count = min(len(w) // _EDGES_PER_BUCKET + 1, _MOST_BUCKETS)
        places = scramble_all(np.arange(count * _SAMPLE_PER_BUCKET), 0) % len(w)
        quantiles = np.sort(w[places])[::_SAMPLE_PER_BUCKET]
        ordinals = [int(_ordinal(x)) for x in quantiles]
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
    """Return the minimum forest's edges by rising weight.

    This shuffles ``edges``, whose ends must be int32. Without ``with_ends``, only the forest's
    weights are filled in.
    """
    n, count = edges.n, 0
    parents, most = singletons(n), min(n - 1, len(edges.w))
    forest = _empty_edges(n, most + 1 if with_ends else 0)._replace(w=np.empty(most + 1))
    batches = [edges] if len(edges.w) <= _SORTED_AT_ONCE else _open_edges(edges, parents)
    for batch in batches:
        count = compiled(_unite)(parents, batch, stable_order(batch.w), forest, count)
        if count == most:
            break
    return forest.where(slice(count))


def _empty_edges(n: int, size: int) -> EdgeList:
    return EdgeList(n, np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))


def _open_edges(edges: EdgeList, parents: np.ndarray) -> Iterator[EdgeList]:
    """Yield, bucket by bucket, the edges that may still join two of the sets in ``parents``."""
    n, w = edges.n, edges.w
    buckets, blocks = _Buckets.balanced_for(w), -(-len(w) // _BLOCK)
    #: Bucket b of block i spans limits[i, b] to limits[i, b + 1].
    limits = np.zeros((blocks, int(buckets.of_cell[-1]) + 2), np.int64)

    def fill(first: int) -> None:
        own, spare = limits[first : first + _BLOCKS_PER_CALL], _empty_edges(n, _BLOCK)
        scratch = np.empty(_BLOCK, np.uint8), np.empty(limits.shape[1], np.uint64)
        compiled(_fill_buckets)(edges, *buckets, first * _BLOCK, own, spare, *scratch)

    thread_map(fill, range(0, blocks, _BLOCKS_PER_CALL), per_thread=2)
    buffer = _empty_edges(n, 0)
    for spans, length in _batches(w, limits):
        if length > len(buffer.w):
            buffer = _empty_edges(n, 2 * length)
        yield buffer.where(slice(compiled(_gather_open)(parents, edges, spans, buffer)))


def _batches(w: np.ndarray, limits: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """Yield each bucket's (start, stop) in every block, and its number of edges.

    A large bucket whose edges all have one weight is yielded in several pieces.
    """
    lengths = np.diff(limits.sum(axis=0))
    for bucket in np.flatnonzero(lengths).tolist():
        spans = np.ascontiguousarray(limits[:, bucket : bucket + 2])
        if lengths[bucket] > 4 * _BLOCK and _is_one_weight(w, spans):
            for piece in np.array_split(spans, lengths[bucket] // (2 * _BLOCK)):
                yield piece, int(np.diff(piece).sum())
        else:
            yield spans, int(lengths[bucket])


def _is_one_weight(w: np.ndarray, spans: np.ndarray) -> bool:
    first = w[spans[np.diff(spans).argmax(), 0]]
    return all((w[start:stop] == first).all() for start, stop in spans.tolist())


def _fill_buckets(
    edges: EdgeList,
    low: Any,
    shift: Any,
    of_cell: np.ndarray,
    start: int,
    limits: np.ndarray,
    spare: EdgeList,
    own: np.ndarray,
    places: np.ndarray,
) -> None:
    """Sort the edges of each block by bucket, in place, from the edge ``start`` on.

    The last three arguments are scratch. ``own`` gets the bucket of each edge.
    """
    last = np.uint64(len(of_cell) - 1)
    for block in range(len(limits)):
        size = _BLOCK if start + _BLOCK < len(edges.w) else len(edges.w) - start
        for i in range(size):
            e = np.uint64(start + i)
            spare.u[i] = edges.u[e]
            spare.v[i] = edges.v[e]
            spare.w[i] = edges.w[e]
            ordinal = _ordinal(edges.w[e])
            cell = ((ordinal if ordinal > low else low) - low) >> shift
            own[i] = of_cell[cell if cell < last else last]
            limits[block, own[i] + np.uint8(1)] += 1
        for bucket in range(len(places)):
            start += limits[block, bucket]
            limits[block, bucket] = places[bucket] = start
        for i in range(size):
            e = places[own[i]]
            places[own[i]] = e + np.uint64(1)
            edges.u[e] = spare.u[i]
            edges.v[e] = spare.v[i]
            edges.w[e] = spare.w[i]


def _gather_open(parents: np.ndarray, edges: EdgeList, spans: np.ndarray, found: EdgeList) -> int:
    """Copy the edges in ``spans`` to ``found``, and return how many were kept.

    An edge is dropped if a quick test shows that its ends are already in one set.
    """
    _, u, v, w = edges
    size = kept = np.uint64(0)
    for span in range(len(spans)):
        if span + 2 < len(spans):
            prefetch(u, spans[span + 2, 0])
            prefetch(v, spans[span + 2, 0])
            prefetch(w, spans[span + 2, 0])
        for i in range(np.uint64(spans[span, 0]), np.uint64(spans[span, 1])):
            found.u[size], found.v[size], found.w[size] = u[i], v[i], w[i]
            size += np.uint64(1)
    _, u, v, w = found
    for i in range(size):
        if i + np.uint64(AHEAD) < size:
            prefetch(parents, u[i + np.uint64(AHEAD)])
            prefetch(parents, v[i + np.uint64(AHEAD)])
        a, b = np.uint32(u[i]), np.uint32(v[i])
        u[kept], v[kept], w[kept] = a, b, w[i]
        kept += np.uint64(parents[parents[a]] != parents[parents[b]])
    return int(kept)


def _unite(
    parents: np.ndarray, edges: EdgeList, order: np.ndarray, forest: EdgeList, count: int
) -> int:
    """Add edges in this order to a ``forest`` of ``count`` edges, and return its new size."""
    _, u, v, w = edges
    size, is_large = np.uint64(count), len(parents) > _CACHED_NODES
    for turn in range(len(order)):
        if is_large and turn + AHEAD < len(order):
            prefetch(parents, u[np.uint64(order[turn + AHEAD])])
            prefetch(parents, v[np.uint64(order[turn + AHEAD])])
        i = np.uint64(order[turn])
        # The edge is always written. If it closes a cycle, the next edge overwrites it.
        forest.w[size] = w[i]
        if len(forest.u):
            forest.u[size], forest.v[size] = u[i], v[i]
        size += np.uint64(join(parents, u[i], v[i]))
    return int(size)
