"""A k-d tree on the distinct points of a Euclidean space, and the search for a nearest point.

The tree puts the points in an order of its own, in which each node is one run. A point's *place* is
its number in that order. Kernels work in squared lengths, between scaled coordinates.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList, scramble_all, stable_order
from ...support.jit import compiled, jitable
from ...support.process import thread_map
from .spaces import Space

#: A leaf holds at most this many points.
LEAF = 64
# A tree beats measuring all pairs once there are this many points for each of the 2^d orthants.
_POINTS_PER_ORTHANT = 32
# In more dimensions, a search visits so many leaves that centres bound a sample as well.
_MOST_DIMENSIONS = 12
# Below this many points, measuring all pairs takes a few milliseconds, and is quicker to compile.
_FEWEST_POINTS = 2000
# One compiled call splits the nodes that start within a run of this many points.
_POINTS_PER_CALL = 2**16
#: The columns of ``KdTree.nodes``. The second child follows the first, and a leaf has the child 0.
START, STOP, CHILD, PARENT, SIBLING = range(5)


class KdTree(NamedTuple):
    """The arrays of a tree. Node 0 is the root."""

    #: A row for each axis, and a column for each place.
    columns: np.ndarray
    nodes: np.ndarray
    #: For each node and axis, the least and the greatest coordinate.
    boxes: np.ndarray
    #: The squared diagonal of each node's box.
    diagonals: np.ndarray
    #: The leaf of each place.
    leaves: np.ndarray


class Arranged(NamedTuple):
    """A space's points in a tree."""

    tree: KdTree
    #: The point in each place. Of equal points, that is the first.
    points: np.ndarray
    #: An edge of length 0 from that first point to each of its repeats.
    repeats: EdgeList


def suits_kd_tree(space: Space) -> bool:
    if space.euclidean_points() is None or not 0 < space.dimension <= _MOST_DIMENSIONS:
        return False
    return space.n >= max(_FEWEST_POINTS, _POINTS_PER_ORTHANT << space.dimension)


def arrange(space: Space) -> Arranged:
    """Build the tree, one level at a time. That compares coordinates, and measures no distance."""
    coordinates = space.euclidean_points()
    assert coordinates is not None
    # The last row holds the numbers of the points, so that they move with their coordinates.
    table = np.empty((space.dimension + 1, space.n))
    np.multiply(coordinates.T, space.unit, out=table[:-1], dtype=float)
    table[-1] = np.arange(space.n)
    repeats = _repeats(table[:-1])
    if len(repeats.v):
        table = np.ascontiguousarray(np.delete(table, repeats.v, axis=1))
    runs, levels = np.array([[0, table.shape[1]]]), []
    while len(runs):
        boxes, middles = _split_level(table, runs)
        levels.append((runs, boxes, middles))
        runs = np.c_[runs[:, 0], middles, middles, runs[:, 1]][middles > 0].reshape(-1, 2)
    tree = _linked(table[:-1], *map(np.concatenate, zip(*levels)))
    return Arranged(tree, table[-1].astype(np.int64), repeats)


def _repeats(columns: np.ndarray) -> EdgeList:
    """Join the first of equal points to the others. A collision of hashes may leave some out."""
    n = columns.shape[1]
    hashes = np.zeros(n, np.int64)
    for row in columns:
        bits = (row + 0.0).view(np.int64)  # The sum turns -0.0 into 0.0.
        hashes = scramble_all(hashes ^ bits ^ (bits >> 32), 0)
    ordered = np.sort(hashes)
    later = np.flatnonzero(ordered[1:] == ordered[:-1]) + 1
    first = later
    if len(later):
        order = stable_order(hashes)
        first, later = order[np.searchsorted(ordered, ordered[later])], order[later]
    edges = EdgeList(n, first, later, np.zeros(len(later)))
    return edges.where((columns.take(first, axis=1) == columns.take(later, axis=1)).all(axis=0))


def _split_level(table: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each run's box, and the place where its second part starts, or 0 for a leaf."""
    boxes, middles = np.empty((len(runs), len(table) - 1, 2)), np.zeros(len(runs), np.int64)
    firsts = np.flatnonzero(np.diff(runs[:, 0] // _POINTS_PER_CALL, prepend=-1)).tolist()

    def split(part: slice) -> None:
        compiled(_split)(table, runs[part], boxes[part], middles[part], np.empty((2, LEAF)))

    thread_map(split, list(map(slice, firsts, [*firsts[1:], None])))
    return boxes, middles


def _split(
    table: np.ndarray, runs: np.ndarray, boxes: np.ndarray, middles: np.ndarray, spare: np.ndarray
) -> None:
    """Find each node's box. Unless it is a leaf, cut its longest side in half.

    The lower part comes first, unless it is much the smaller. So a node starts near earlier places,
    and a large cluster seldom comes after an outlier. Both keep the searches of a sample short.
    """
    dimension = len(table) - 1
    for node in range(len(runs)):
        start, stop = np.uint32(runs[node, 0]), np.uint32(runs[node, 1])
        widest, width, cut = 0, 0.0, 0.0
        for axis in range(dimension):
            low = high = table[axis, start]
            for i in range(start, stop):
                low = table[axis, i] if table[axis, i] < low else low
                high = table[axis, i] if table[axis, i] > high else high
            boxes[node, axis, 0] = low
            boxes[node, axis, 1] = high
            if high - low > width:
                widest, width = axis, high - low
                cut = low + width / 2 if low + width / 2 < high else low
        if stop - start <= LEAF:
            _sort(table, widest, start, stop, spare)
            continue
        middles[node] = start + (stop - start) // 2
        if width == 0:
            continue
        below = 0
        for i in range(start, stop):
            below += table[widest, i] <= cut
        low_first = 3 * below >= stop - start
        for turn in range(1, len(table) + 1):  # The row that decides is moved last.
            row, middle = (widest + turn) % len(table), start
            for i in range(start, stop):
                moves = (table[widest, i] <= cut) == low_first
                value = table[row, i]
                table[row, i] = table[row, middle]
                table[row, middle] = value
                middle = np.uint32(middle + moves)
            middles[node] = middle


@jitable
def _sort(table: np.ndarray, axis: int, start: Any, stop: Any, spare: np.ndarray) -> None:
    """Sort a leaf along an axis, so that a point lies close to the one before it."""
    for i in range(start, stop):
        rank, own = 0, table[axis, i]
        for j in range(start, stop):
            rank += (table[axis, j] < own) | ((table[axis, j] == own) & (j < i))
        spare[0, rank] = i
    for row in range(len(table)):
        for i in range(stop - start):
            spare[1, i] = table[row, int(spare[0, i])]
        for i in range(stop - start):
            table[row, start + i] = spare[1, i]


def _linked(
    columns: np.ndarray, runs: np.ndarray, boxes: np.ndarray, middles: np.ndarray
) -> KdTree:
    """Make a tree of nodes that are listed level by level."""
    nodes = np.zeros((len(runs), 5), np.uint32)
    inner, leaves = np.flatnonzero(middles), np.flatnonzero(middles == 0)
    nodes[:, :CHILD] = runs
    nodes[inner, CHILD] = np.arange(1, len(runs), 2)
    nodes[1:, PARENT] = inner.repeat(2)
    nodes[1:, SIBLING] = (np.arange(len(runs) - 1) ^ 1) + 1
    leaves = leaves[np.argsort(runs[leaves, 0])]
    sizes = runs[leaves, 1] - runs[leaves, 0]
    diagonals = np.square(boxes[:, :, 1] - boxes[:, :, 0]).sum(axis=1)
    return KdTree(columns, nodes, boxes, diagonals, leaves.astype(np.uint32).repeat(sizes))
