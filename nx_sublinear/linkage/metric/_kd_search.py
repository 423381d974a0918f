"""The search for a point's nearest stranger in a k-d tree.

Each place has a label, and a *stranger* is a place whose label is not the one that the search is
given. Rounding is monotone, so a box is never further away than a point in it, to the last bit.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...inputs.access import ALLOWANCE, DISTANCES, OutOfQueries
from ...support.jit import jitable
from ._kd_tree import CHILD, LEAF, PARENT, SIBLING, START, STOP, KdTree

#: The entries of ``Search.tallies``.
LISTED, COARSENED = range(2)
_INF_BITS = int(np.float64(math.inf).view(np.int64))


class Search(NamedTuple):
    """The labels, and the working memory of one thread."""

    labels: np.ndarray
    #: The label that all places of a node share, or -1.
    node_labels: np.ndarray
    stack: np.ndarray
    squares: np.ndarray
    #: The squares as integers. They have the same order, and the least integer is found with SIMD.
    bits: np.ndarray
    #: If this has rows, they get each stranger within the bound, as two places and a square.
    listed: np.ndarray
    #: Counts of the strangers listed, and of the nodes that were taken for one point.
    tallies: np.ndarray
    #: The counters of ``Meter.in_chunks``.
    counters: np.ndarray

    @classmethod
    def of(
        cls, labels: np.ndarray, node_labels: np.ndarray, counters: np.ndarray, room: int = 0
    ) -> Search:
        stack, squares = np.empty(len(node_labels) + 1, np.uint32), np.empty(LEAF + 1)
        scratch = stack, squares, squares.view(np.int64), np.empty((room, 3))
        return cls(labels, node_labels, *scratch, np.zeros(2, np.int64), counters)


@jitable
def nearest_stranger(
    tree: KdTree, search: Search, v: Any, own: Any, bound: float, end: int, grain: float
) -> tuple[int, float, float]:
    """Return the nearest stranger to ``v``, its square, and a floor on the squares of the others.

    Only a square below ``bound`` counts, and with none the stranger is -1. Places from ``end`` on
    are left out. So are all but the first of a node whose squared diagonal is below ``grain``.
    """
    columns, nodes, boxes, diagonals, leaves = tree
    labels, node_labels, stack, squares, bits, listed, tallies, counters = search
    v = np.uint32(v)
    nearest, rest = -1, math.inf
    # The search climbs from the leaf of v. Everything under ``top`` is done or on the stack.
    top = leaves[v]
    while top and diagonals[nodes[top, PARENT]] < grain:
        top = nodes[top, PARENT]
    stack[0], size = top, 1
    while True:
        if size == 0:
            if top == 0:
                break
            margin = math.inf
            for axis in range(len(columns)):
                below = columns[axis, v] - boxes[top, axis, 0]
                above = boxes[top, axis, 1] - columns[axis, v]
                margin = below if below < margin else margin
                margin = above if above < margin else margin
            if margin * margin >= bound:
                rest = margin * margin if margin * margin < rest else rest
                break
            node = nodes[top, SIBLING]
            top = nodes[top, PARENT]
        else:
            size -= 1
            node = stack[np.uint32(size)]
        start, child = nodes[node, START], nodes[node, CHILD]
        if node_labels[node] == own or start >= end:
            continue
        square = 0.0
        for axis in range(len(columns)):
            x = columns[axis, v]
            closest = boxes[node, axis, 0] if boxes[node, axis, 0] > x else x
            closest = boxes[node, axis, 1] if boxes[node, axis, 1] < closest else closest
            square += (closest - x) * (closest - x)
        if square >= bound:
            rest = square if square < rest else rest
            continue
        count = (nodes[node, STOP] if nodes[node, STOP] < end else end) - start
        if diagonals[node] < grain and count > 1:
            count = 1
            tallies[COARSENED] += 1
        elif child:
            lean = 0.0
            for axis in range(len(columns)):
                one = boxes[child, axis, 0] + boxes[child, axis, 1] - 2 * columns[axis, v]
                other = boxes[child + 1, axis, 0] + boxes[child + 1, axis, 1] - 2 * columns[axis, v]
                lean += one * one - other * other
            stack[np.uint32(size)] = child + (lean < 0)
            stack[np.uint32(size + 1)] = child + (lean >= 0)
            size += 2
            continue
        if counters[DISTANCES] + count > counters[ALLOWANCE]:
            raise OutOfQueries
        counters[DISTANCES] += count
        for i in range(count):
            squares[i] = 0.0
        for axis in range(len(columns)):
            x = columns[axis, v]
            for i in range(count):
                gap = columns[axis, np.uint64(start + i)] - x
                squares[i] += gap * gap
        for i in range(count):
            squares[i] = squares[i] if labels[np.uint64(start + i)] != own else math.inf
        while True:  # Take the strangers by rising square.
            least = _INF_BITS
            for i in range(count):
                least = bits[i] if bits[i] < least else least
            bits[LEAF] = least
            square = squares[LEAF]
            if square >= bound:
                rest = square if square < rest else rest
                break
            found = 0
            for i in range(count):
                index = i if bits[i] == least else 0
                found = index if index > found else found
            squares[found] = math.inf
            if len(listed):
                row = tallies[LISTED]
                if row == len(listed):
                    return -1, bound, rest
                listed[row, 0], listed[row, 1], listed[row, 2] = v, start + found, square
                tallies[LISTED] = row + 1
            else:
                rest = bound if nearest >= 0 and bound < rest else rest
                nearest, bound = start + found, square
    return nearest, bound, rest
