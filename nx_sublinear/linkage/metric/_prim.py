"""Prim's algorithm, in memory linear in the number of points.

It starts from point 0, and ties go to the lowest point. Edge i of the tree joins ``u[i]``, which is
in the tree already, to the next point ``v[i]``.
"""

from __future__ import annotations

import math
from heapq import heappop, heappush

import numpy as np

from ...core import CSR, EdgeList
from ...support.jit import compiled
from .spaces import Space

# With more coordinates, a copy of the points is no quicker than measuring in place.
_MOST_COLUMNS = 128
# One compiled call reads about this many coordinates, so that Ctrl-C takes effect soon.
_WORK_PER_CALL = 2**27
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
        columns = np.multiply(points.T, space.unit, dtype=float, order="C")
        step = max(1, _WORK_PER_CALL // (columns.size + 1))
        grow = compiled(_grow, n * columns.size / 2, allocates=True)
        for start in range(1, n, step):
            grow(columns, sign / space.unit, start, min(start + step, n), order, parents, keys)
        space.distances += n * (n - 1) // 2
        return EdgeList(n, parents[1:], order[1:], keys[1:])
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
) -> None:
    """Run steps ``start`` to ``stop`` of Prim. A row for each coordinate allows SIMD."""
    n, squares = len(order), np.empty(_TILE)
    for i in range(start, stop):
        nearest, least, last = i, math.inf, order[i - 1]
        for first in range(i, n, _TILE):
            tile, sources = keys[first : first + _TILE], parents[first : first + _TILE]
            for j in range(len(tile)):
                squares[j] = 0.0
            for axis in range(len(columns)):
                row, own = columns[axis, first:], columns[axis, i - 1]
                for j in range(len(tile)):
                    squares[j] += (row[j] - own) * (row[j] - own)
            candidates = 0
            for j in range(len(tile)):
                key = factor * math.sqrt(squares[j])
                sources[j] = last if key < tile[j] else sources[j]
                tile[j] = min(tile[j], key)
                candidates += tile[j] <= least
            for j in range(len(tile) if candidates else 0):
                if tile[j] < least or (tile[j] == least and order[first + j] < order[nearest]):
                    nearest, least = first + j, tile[j]
        order[i], order[nearest] = order[nearest], order[i]
        parents[i], parents[nearest] = parents[nearest], parents[i]
        keys[i], keys[nearest] = keys[nearest], keys[i]
        for axis in range(len(columns)):
            columns[axis, i], columns[axis, nearest] = columns[axis, nearest], columns[axis, i]


def prim_on_edges(edges: EdgeList) -> EdgeList:
    """Return the tree that ``prim`` would, from a connected graph that holds every minimum tree."""
    (order, parents), keys = np.zeros((2, edges.n), np.int64), np.full(edges.n, math.inf)
    compiled(_grow_on_edges, allocates=True)(edges.adjacency(), order, parents, keys)
    return EdgeList(edges.n, parents[order[1:]], order[1:], keys[order[1:]])


def _grow_on_edges(graph: CSR, order: np.ndarray, parents: np.ndarray, keys: np.ndarray) -> None:
    indptr, indices, lengths = graph
    heap, is_in, count = [(0.0, np.int64(0))], np.zeros(len(order), np.bool_), 0
    while heap:
        _, v = heappop(heap)
        if is_in[v]:
            continue
        is_in[v], order[count], count = True, v, count + 1
        for e in range(indptr[v], indptr[v + 1]):
            u = np.int64(indices[e])
            if not is_in[u] and lengths[e] < keys[u]:
                keys[u], parents[u] = lengths[e], v
                heappush(heap, (lengths[e], u))
