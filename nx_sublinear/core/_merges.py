"""The merges that a spanning forest's edges make, as SciPy's linkage matrix."""

from __future__ import annotations

import math

import numpy as np

from ..support.jit import compiled, prefetch
from ._edges import EdgeList
from ._forest import connected_components
from ._union_find import AHEAD

# The columns of the union-find table. The last two count only for a root.
_PARENT, _CLUSTER, _SIZE = range(3)


def linkage_of(forest: EdgeList) -> np.ndarray:
    """Return the linkage matrix of a forest whose edges are in merge order.

    Their weights are the heights. A balanced tree joins the components on top, at an infinite one.
    """
    n, u, v, heights = forest
    if len(u) + 1 < n:
        u, v = _join_components(forest)
    u, v = (np.require(ends, np.int32, ["C", "W"]).view(np.uint32) for ends in (u, v))
    sets, linkage = np.empty((n, 3), np.uint32), np.empty((len(u), 4))
    compiled(_merge)(u, v, np.require(heights, float, ["C", "W"]), sets, linkage)
    return linkage


def _join_components(forest: EdgeList) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the forest's edges, plus those of a balanced tree on its components."""
    # Components are numbered in the order of their lowest nodes, so each of those sets a record.
    records = connected_components(*forest[:3])
    np.maximum.accumulate(records, out=records)
    lowest = np.searchsorted(records, np.arange(records[-1] + 1, dtype=records.dtype))
    lowest, later = lowest.astype(np.int32), np.arange(1, len(lowest))
    # Component i joins component i - stride, where the stride is the lowest set bit of i.
    strides = later & -later
    order = np.argsort(strides, kind="stable")
    earlier, later = (later - strides)[order], later[order]
    return np.append(forest.u, lowest[earlier]), np.append(forest.v, lowest[later])


def _merge(
    u: np.ndarray, v: np.ndarray, heights: np.ndarray, sets: np.ndarray, linkage: np.ndarray
) -> None:
    """Fill in a row of ``linkage`` for each edge. ``sets`` is scratch."""
    for node in range(len(sets)):
        sets[node, _PARENT] = sets[node, _CLUSTER] = node
        sets[node, _SIZE] = 1
    for i in range(len(u)):
        if i + 2 * AHEAD < len(u):
            prefetch(sets, u[i + 2 * AHEAD])
            prefetch(sets, v[i + 2 * AHEAD])
            prefetch(sets, sets[u[i + AHEAD], _PARENT])
            prefetch(sets, sets[v[i + AHEAD], _PARENT])
        a, b = u[i], v[i]
        while (sets[a, _PARENT] != a) | (sets[b, _PARENT] != b):
            a, b = sets[sets[a, _PARENT], _PARENT], sets[sets[b, _PARENT], _PARENT]
        one, other, size = sets[a, _CLUSTER], sets[b, _CLUSTER], sets[a, _SIZE] + sets[b, _SIZE]
        linkage[i, 0] = one if one < other else other
        linkage[i, 1] = other if one < other else one
        linkage[i, 2] = heights[i] if i < len(heights) else math.inf
        linkage[i, 3] = size
        # The larger set gives the root, so no path is longer than the logarithm of n.
        root = a if sets[a, _SIZE] > sets[b, _SIZE] else b
        sets[a, _PARENT] = sets[b, _PARENT] = root
        sets[root, _CLUSTER] = len(sets) + i
        sets[root, _SIZE] = size
