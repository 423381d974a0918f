"""The merges that a spanning forest's edges make, in SciPy's numbering."""

from __future__ import annotations

import numpy as np

from ..support.jit import compiled, prefetch
from ._edges import EdgeList
from ._forest import connected_components
from ._union_find import AHEAD

# The columns of the union-find table. The last two count only for a root.
_PARENT, _CLUSTER, _SIZE = range(3)


def merges_of(forest: EdgeList) -> tuple[np.ndarray, np.ndarray]:
    """Turn a forest into a tree's merges, and return those with their sizes.

    A balanced tree joins the components on top.
    """
    n, u, v, _ = forest
    if len(u) + 1 < n:
        u, v = _join_components(forest)
    sets = np.ones((n, 3), np.uint32)
    sets[:, _PARENT] = sets[:, _CLUSTER] = np.arange(n, dtype=np.uint32)
    merges, sizes = np.empty((len(u), 2), np.int64), np.empty(len(u), np.int64)
    compiled(_name_merges)(u.astype(np.uint32), v.astype(np.uint32), sets, merges, sizes)
    return merges, sizes


def _join_components(forest: EdgeList) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the forest's edges, plus those of a balanced tree on its components."""
    # Components are numbered in the order of their lowest nodes, so each of those sets a record.
    records = np.maximum.accumulate(connected_components(*forest[:3]))
    lowest = np.searchsorted(records, np.arange(records[-1] + 1, dtype=records.dtype))
    later = np.arange(1, len(lowest))
    # Component i joins component i - stride, where the stride is the lowest set bit of i.
    strides = later & -later
    order = np.argsort(strides, kind="stable")
    earlier, later = (later - strides)[order], later[order]
    return np.append(forest.u, lowest[earlier]), np.append(forest.v, lowest[later])


def _name_merges(
    u: np.ndarray, v: np.ndarray, sets: np.ndarray, merges: np.ndarray, sizes: np.ndarray
) -> None:
    """Fill ``merges`` with the two clusters that each edge joins, and ``sizes`` with their sum."""
    for i in range(len(u)):
        if i + AHEAD < len(u):
            prefetch(sets, u[i + AHEAD])
            prefetch(sets, v[i + AHEAD])
        a, b = u[i], v[i]
        while sets[a, _PARENT] != a or sets[b, _PARENT] != b:
            a, b = sets[a, _PARENT], sets[b, _PARENT]
        merges[i, 0] = sets[a, _CLUSTER]
        merges[i, 1] = sets[b, _CLUSTER]
        sizes[i] = sets[a, _SIZE] + sets[b, _SIZE]
        # The larger set gives the root, so no path is longer than the logarithm of n.
        root = a if sets[a, _SIZE] > sets[b, _SIZE] else b
        sets[a, _PARENT] = sets[b, _PARENT] = sets[u[i], _PARENT] = sets[v[i], _PARENT] = root
        sets[root, _CLUSTER] = len(sets) + i
        sets[root, _SIZE] = sizes[i]
