"""A bipartite matching of most weight, by shortest augmenting paths (the Hungarian method).

SciPy's solvers cannot be interrupted, and their sparse one passes over all columns for each row.
Here a row's search stays near it, so no component's matching depends on another's.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.jit import compiled
from ._edges import CSR, EdgeList
from ._heap import pop, push

# One compiled call takes about this many steps, so that Ctrl-C takes effect soon.
_STEPS_PER_CALL = 2**22


class _Matching(NamedTuple):
    """An optimal matching of the rows so far, its dual prices, and scratch arrays."""

    #: Each node's partner, or itself. No edge outweighs the prices of its ends.
    partners: np.ndarray
    prices: np.ndarray
    #: Scratch for one search: each column's distance, the row that it was reached from, and the
    #: list of the columns that were reached.
    distances: np.ndarray
    parents: np.ndarray
    reached: np.ndarray
    #: The heap of one search, which gets at most one item for each edge.
    keys: np.ndarray
    columns: np.ndarray


def best_matching(edges: EdgeList, is_left: np.ndarray, is_late: Callable[[], bool]) -> np.ndarray:
    """Return each node's partner in a matching of most weight, or the node itself.

    Once ``is_late`` returns True, the remaining nodes just take the best partner that is free.
    """
    n, graph, rows = edges.n, edges.adjacency(), np.flatnonzero(is_left)
    heap = np.empty(len(edges.w)), np.empty(len(edges.w), np.int64)
    scratch = np.full(n, math.inf), *np.zeros((2, n), np.int64), *heap
    matching = _Matching(np.arange(n), np.zeros(n), *scratch)
    while len(rows):
        rows = rows[compiled(_add_rows)(graph, matching, rows, is_late()) :]
    return matching.partners


def _add_rows(graph: CSR, matching: _Matching, rows: np.ndarray, only_free: bool) -> int:
    """Add rows to the matching until the step limit is reached, and return how many.

    Each augmenting path ends at a free column, or at a row that is then left unmatched.
    """
    indptr, indices, weights = graph
    partners, prices, distances, parents, reached, keys, columns = matching
    steps = 0
    for done in range(len(rows)):
        root = rows[done]
        if steps > _STEPS_PER_CALL:
            return done
        for e in range(indptr[root], indptr[root + 1]):
            profit = weights[e] - prices[indices[e]]
            prices[root] = profit if profit > prices[root] else prices[root]
        row, distance, end, length, waiting, count = root, 0.0, root, math.inf, 0, 0
        while row >= 0:
            if distance + prices[row] < length:
                end, length = row, distance + prices[row]
            steps += indptr[row + 1] - indptr[row] + 1
            for e in range(indptr[row], indptr[row + 1]):
                column = np.int64(indices[e])
                slack = prices[row] + prices[column] - weights[e]
                further = distance + slack if slack > 0 else distance
                if further < distances[column] and further < length:
                    reached[count] = column
                    count += distances[column] == math.inf
                    distances[column], parents[column] = further, row
                    if partners[column] == column:
                        end, length = column, further
                    elif not only_free:
                        waiting = push(keys, columns, waiting, further, column)
            row = -1
            while waiting and row < 0 and keys[0] < length:
                distance, column = keys[0], columns[0]
                waiting = pop(keys, columns, waiting)
                row = partners[column] if distance == distances[column] else -1
        prices[root] -= length
        column = end if distances[end] < math.inf else partners[end]
        for i in range(count):
            v = reached[i]
            if distances[v] < length and partners[v] != v and not only_free:
                prices[v] += length - distances[v]
                prices[partners[v]] -= length - distances[v]
            distances[v] = math.inf
        partners[end] = end
        while column != root:
            row = parents[column]
            partners[column], partners[row], column = row, column, partners[row]
    return len(rows)
