"""Prim's algorithm, in memory linear in the number of points.

It starts from point 0, and ties go to the lowest point. Edge i of the tree joins ``u[i]``, which is
in the tree already, to the next point ``v[i]``.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import CSR, EdgeList, pop, push
from ...support.jit import compiled, prefetch
from .spaces import Space

# With more coordinates, a copy of the points is no quicker than measuring in place.
_MOST_COLUMNS = 128
# One compiled call reads about this many coordinates, so that Ctrl-C takes effect soon.
_WORK_PER_CALL = 2**27
# On a list of edges, one call takes this many points, for the same reason.
_POINTS_PER_CALL = 2**18
# Points are measured this many at a time, so that their sums stay in the fastest cache.
_TILE = 512


def prim(space: Space, sign: float) -> EdgeList:
    """Return the minimum tree by key, measuring each pair once. A key is sign * length.

    If the space lacks pairs, edges with a key of inf join its components.
    """
    n = space.n
    space.afford(n * (n - 1) // 2)
    order, parents, keys = np.arange(n), np.zeros(n, np.int64), np.full(n, math.inf)
    if (points := space.euclidean_points()) is not None and adds_in_order(space):
        # The kernel takes two axes at a time, so an odd number of them gets a row of zeros.
        columns = np.zeros((space.dimension + space.dimension % 2, n))
        np.multiply(points.T, space.unit, out=columns[: space.dimension], dtype=float)
        step = max(1, _WORK_PER_CALL // (columns.size + 1))
        grow, arrays = (
            compiled(_grow, n * columns.size / 2),
            (order, parents, keys, np.empty(_TILE)),
        )
        for start in range(1, n, step):
            grow(columns, sign / space.unit, start, min(start + step, n), *arrays)
        space.distances += n * (n - 1) // 2
        return EdgeList(n, parents[1:], order[1:], sign * space.length_of_chord(sign * keys[1:]))
    for i in range(1, n):  # The points before i are in the tree, and the others stay in order.
        measured = sign * space.scan(order[i - 1], order[i:], with_gaps=True)
        np.copyto(parents[i:], order[i - 1], where=measured < keys[i:])
        np.minimum(keys[i:], measured, out=keys[i:])
        nearest = i + int(keys[i:].argmin())
        for values in (order, parents, keys):
            values[i], values[i + 1 : nearest + 1] = values[nearest], values[i:nearest].copy()
    return EdgeList(n, parents[1:], order[1:], keys[1:])


def adds_in_order(space: Space) -> bool:
    """Whether ``prim`` adds up the squares of a pair's coordinates one by one, as SciPy does."""
    return (points := space.euclidean_points()) is not None and points.shape[1] <= _MOST_COLUMNS


def _grow(
    columns: np.ndarray,
    factor: float,
    start: int,
    stop: int,
    order: np.ndarray,
    parents: np.ndarray,
    keys: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Run steps ``start`` to ``stop`` of Prim. A row for each coordinate allows SIMD."""
    n = len(order)
    for i in range(start, stop):
        nearest, least, last = i, math.inf, order[i - 1]
        for first in range(i, n, _TILE):
            count = _TILE if first + _TILE < n else n - first
            for j in range(count):
                squares[j] = 0.0
            for axis in range(0, len(columns), 2):
                x, y = columns[axis, i - 1], columns[axis + 1, i - 1]
                for j in range(count):
                    u = np.uint64(first + j)
                    one, other = columns[axis, u] - x, columns[axis + 1, u] - y
                    squares[j] = squares[j] + one * one + other * other
            candidates = 0
            for j in range(count):
                u, key = np.uint64(first + j), factor * math.sqrt(squares[j])
                parents[u] = last if key < keys[u] else parents[u]
                keys[u] = key = key if key < keys[u] else keys[u]
                candidates += key <= least
            for v in range(first, first + count if candidates else 0):
                if keys[v] < least or (keys[v] == least and order[v] < order[nearest]):
                    nearest, least = v, keys[v]
        order[i], order[nearest] = order[nearest], order[i]
        parents[i], parents[nearest] = parents[nearest], parents[i]
        keys[i], keys[nearest] = keys[nearest], keys[i]
        for axis in range(len(columns)):
            columns[axis, i], columns[axis, nearest] = columns[axis, nearest], columns[axis, i]


def prim_on_edges(edges: EdgeList, layout: np.ndarray) -> EdgeList:
    """Return the tree that ``prim`` would, from a connected graph that holds every minimum tree.

    ``layout`` lists all points. It is quickest if neighbours are close in that list.
    """
    n, places = edges.n, np.empty(edges.n, np.int32)
    places[layout] = np.arange(n)
    graph = EdgeList(n, places[edges.u], places[edges.v], edges.w).adjacency()
    (order, parents), (keys, best) = np.zeros((2, n), np.int64), np.full((2, n), math.inf)
    heap_keys, heap = np.zeros(len(edges.w) + 1), np.zeros(len(edges.w) + 1, np.int64)
    heap[0] = places[0]
    size, arrays = 1, (graph, layout, heap_keys, heap, order, parents, keys, best)
    for start in range(0, n, _POINTS_PER_CALL):
        size = compiled(_grow_on_edges)(*arrays, size, start, min(start + _POINTS_PER_CALL, n))
    return EdgeList(n, layout[parents[order[1:]]], layout[order[1:]], keys[1:])


def _grow_on_edges(
    graph: CSR,
    layout: np.ndarray,
    heap_keys: np.ndarray,
    heap: np.ndarray,
    order: np.ndarray,
    parents: np.ndarray,
    keys: np.ndarray,
    best: np.ndarray,
    size: int,
    count: int,
    stop: int,
) -> int:
    """Grow the tree from ``count`` to ``stop`` points, and return the heap's new size.

    An item of the heap holds a point in its high bits, and the point's place in the low ones.
    """
    indptr, indices, lengths = graph
    while size and count < stop:
        v, key = heap[0] & 0xFFFFFFFF, heap_keys[0]
        prefetch(indices, indptr[v])
        prefetch(lengths, indptr[v])
        size = pop(heap_keys, heap, size)
        if best[v] < 0:  # The point is in the tree already.
            continue
        best[v], order[count], keys[count] = -1.0, v, key
        count += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = np.int64(indices[e])
            if lengths[e] < best[u]:
                best[u], parents[u] = lengths[e], v
                size = push(heap_keys, heap, size, lengths[e], layout[u] << 32 | u)
    return size
