"""The merges that a spanning forest's edges make, in SciPy's numbering."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.jit import compiled
from ._edges import EdgeList
from ._forest import connected_components


def merges_of(forest: EdgeList) -> tuple[np.ndarray, np.ndarray]:
    """Turn a forest into a tree's merges, and return those with their sizes.

    A balanced tree joins the components on top.
    """
    n, u, v, _ = forest
    if len(u) + 1 < n:
        u, v = _join_components(forest)
    merges, sizes = np.zeros((len(u), 2), np.int64), np.ones(n + len(u), np.int64)
    arrays = u.astype(np.int64), v.astype(np.int64), np.arange(n + len(u)), merges.ravel(), sizes
    compiled(_name_merges)(*arrays)
    return merges, sizes[n:]


def _join_components(forest: EdgeList) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the forest's edges, plus those of a balanced tree on its components."""
    lowest = np.unique(connected_components(*forest[:3]), return_index=True)[1]
    later = np.arange(1, len(lowest))
    # Component i joins component i - stride, where the stride is the lowest set bit of i.
    strides = later & -later
    order = np.argsort(strides, kind="stable")
    earlier, later = (later - strides)[order], later[order]
    return np.append(forest.u, lowest[earlier]), np.append(forest.v, lowest[later])


def _name_merges(u: Any, v: Any, above: Any, merges: Any, sizes: Any) -> None:
    """Fill ``merges`` with the two clusters that each edge joins, and ``sizes`` with their sum.

    ``above`` is a union-find array, which leads from a cluster to the largest that contains it.
    """
    n = len(above) - len(u)
    for i in range(2 * len(u)):
        cluster = v[i >> 1] if i & 1 else u[i >> 1]
        while above[cluster] != cluster:
            above[cluster] = top = above[above[cluster]]
            cluster = top
        merges[i], above[cluster] = cluster, n + (i >> 1)
        if i & 1:
            sizes[n + (i >> 1)] = sizes[merges[i - 1]] + sizes[cluster]
