"""From points to the graphs that the library clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from nx_sublinear.core import EdgeList, connected_components, minimum_forest, stable_order

from ._arcs import NeighbourArcs
from ._points import Points

# Among fewer points, 15 neighbours would reach across clusters, so each keeps its nearest quarter.
_FEW_POINTS = 60


def similarities(points: Points) -> Any:
    """Return the symmetric matrix of the neighbours' weights. A pair's two arcs add up."""
    if points.is_starved:
        raise ValueError(
            "in this precomputed graph, most of a point's neighbours are its own copies, so the "
            "graph does not say which other points are near. Pass the points themselves, with the "
            "transformer as neighbors=, or build the graph on np.unique(X, axis=0)"
        )
    arcs = points.nearest(np.arange(points.n))
    if points.n < _FEW_POINTS:
        arcs = arcs.where(arcs.ranks() < max(1, points.n // 4))
    index = np.int32 if 2 * len(arcs.targets) < 2**31 else np.int64
    arrays = rank_weights(arcs), arcs.targets.astype(index), arcs.starts.astype(index)
    del arcs
    matrix = sparse.csr_array(arrays, (points.n, points.n))
    matrix.sort_indices()
    matrix = matrix + matrix.T
    return matrix.copy()  # The sum keeps room for entries that it did not need.


def rank_weights(arcs: NeighbourArcs) -> np.ndarray:
    """Ranks have no unit, and did as well as any rule by distances on the data that was tried."""
    return 1 / np.sqrt(1 + arcs.ranks(), dtype=np.float32)


def measured(
    points: Points, u: np.ndarray, v: np.ndarray, known: EdgeList | None = None
) -> EdgeList:
    """Return each of these pairs once, with its distance, unless it is ``known`` or has none."""
    pairs = EdgeList.between(points.n, u, v, np.zeros(len(u))).simplified()
    if known is not None:
        pairs = pairs.where(~np.isin(pairs.pairs(), known.pairs(), assume_unique=True))
    pairs = pairs._replace(w=points.between(pairs.u, pairs.v))
    return pairs.where(pairs.w < np.inf)


def pairs_within(
    points: Points, labels: np.ndarray, k: int, known: EdgeList, rng: np.random.Generator
) -> EdgeList:
    """Return further pairs: all those of small clusters, and k random ones for other points."""
    order = rng.permutation(points.n)
    order, sizes = order[stable_order(labels[order])], np.bincount(labels)
    firsts, sizes = (sizes.cumsum() - sizes)[labels[order]], sizes[labels[order]]
    places, steps = np.nonzero(2 * np.arange(1, k + 1) <= sizes[:, None])
    steps = np.where(sizes[places] > 2 * k, rng.integers(sizes[places]), steps + 1)
    others = firsts[places] + (places - firsts[places] + steps) % sizes[places]
    return measured(points, order[places], order[others], known)


def pairs_between(
    points: Points, labels: np.ndarray, eligible: np.ndarray, known: EdgeList
) -> EdgeList:
    """Return further pairs: the neighbours among one of the ``eligible`` points of each cluster."""
    arcs = points.nearest(_one_of_each(labels, eligible))
    return measured(points, arcs.sources(), arcs.targets, known)


def bridges(points: Points, parts: np.ndarray, eligible: np.ndarray) -> EdgeList:
    """Join the parts of the ``eligible`` points by a forest of short pairs, the shortest first."""
    found, labels = EdgeList(points.n, eligible[:0], eligible[:0], np.zeros(0)), parts
    while len(chosen := _one_of_each(labels, eligible)) > 1:
        arcs = points.nearest(chosen, by_metric=True)
        if not len((more := measured(points, arcs.sources(), arcs.targets)).w):
            break
        found = found.joined(more)
        labels = connected_components(points.n, parts[found.u], parts[found.v])[parts]
    return minimum_forest(found)


def _one_of_each(labels: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    return np.sort(eligible[np.unique(labels[eligible], return_index=True)[1]])
