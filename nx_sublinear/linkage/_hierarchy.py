"""From a spanning forest to its dendrogram."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..dendrograms import Dendrogram, Thresholds
from ..graphs import COST, EdgeList, regions
from ..jit import Workload, compiled
from ..oracles import Reader
from ..sampling import exact_estimate

# What a merge takes in Python.
_MERGE_SECONDS = 1.5e-6


def dendrogram_of(forest: EdgeList, sign: float, reader: Reader) -> Dendrogram:
    """``forest`` has keys for weights, in merge order."""
    n, u, v, keys = forest
    if len(keys) + 1 < n:
        u, v = _with_components_joined(forest, reader.workload)
    merges, sizes = np.zeros((len(u), 2), np.int64), np.ones(n + len(u), np.int64)
    arrays = u.astype(np.int64), v.astype(np.int64), np.arange(n + len(u)), merges.ravel(), sizes
    if reader.workload.compiles(_MERGE_SECONDS * len(u)):
        compiled(_name_merges)(*arrays)
    else:
        _name_merges(*(array.data for array in arrays))  # Views give Python's own integers.
    heights = keys - keys[:1] if sign < 0 else keys
    heights = np.append(heights, np.full(len(merges) - len(keys), np.inf))
    linkage = np.column_stack([np.sort(merges), heights, sizes[n:]])
    cost = exact_estimate(sign * COST.exact(keys) + 0.0, reader.queries)
    return Dendrogram(linkage, reader.listed_names(), cost, thresholds=Thresholds(sign, keys))


def _with_components_joined(forest: EdgeList, workload: Workload) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the forest's edges, and of a balanced tree on its components."""
    lowest = np.unique(regions(*forest[:3], workload), return_index=True)[1]
    later = np.arange(1, len(lowest))
    strides = later & -later  # Component i joins the one that lies its lowest bit before it.
    order = np.argsort(strides, kind="stable")
    earlier, later = (later - strides)[order], later[order]
    return np.append(forest.u, lowest[earlier]), np.append(forest.v, lowest[later])


def _name_merges(u: Any, v: Any, above: Any, merges: Any, sizes: Any) -> None:
    """Write the two clusters that each edge joins. ``above`` leads from a cluster to its top."""
    n = len(above) - len(u)
    for i in range(2 * len(u)):
        cluster = v[i >> 1] if i & 1 else u[i >> 1]
        while above[cluster] != cluster:
            above[cluster] = top = above[above[cluster]]
            cluster = top
        merges[i], above[cluster] = cluster, n + (i >> 1)
        if i & 1:
            sizes[n + (i >> 1)] = sizes[merges[i - 1]] + sizes[cluster]
