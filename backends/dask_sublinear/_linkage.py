"""Exact single linkage. The forest of a union is the forest of its parts' forests (Lattanzi,
Moseley, Suri and Vassilvitskii, 2011), so no task holds more than a partition and a few forests.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import nx_sublinear as nxs
from nx_sublinear.checks import Seed, check_choice, generator
from nx_sublinear.graphs import COST, SIGNS, WEIGHT, EdgeList, kruskal
from nx_sublinear.jit import Workload, single_threaded
from nx_sublinear.linkage import KnownForest
from nx_sublinear.sampling import Accuracy
from nx_sublinear.sources import WeightRule

from ._edges import EdgeFrame, checked_rows, edge_list
from ._ids import dask, reduced


def approx_slc_cost(
    edges: Any,
    *,
    kind: str = "distance",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: Seed = None,
) -> nxs.Estimate:
    """The single-linkage cost of a Dask DataFrame of edges. The result is exact, and says so.

    Parameters
    ----------
    kind : {"distance", "similarity"}
        As for :func:`nx_sublinear.approx_slc_cost`. Of parallel edges, the best counts.
    epsilon, confidence, seed
        They have no effect on an exact result.

    The other parameters are those of :func:`hierarchical_clustering`.
    """
    _check_unused(epsilon, confidence, seed)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind).estimate(COST)


def approx_slc_profile(
    edges: Any,
    *,
    kind: str = "distance",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: Seed = None,
) -> nxs.Profile:
    """The exact profile. The parameters are those of :func:`approx_slc_cost`."""
    _check_unused(epsilon, confidence, seed)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind).profile()


def approx_mst_weight(
    edges: Any,
    *,
    kind: str = "distance",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: Seed = None,
) -> nxs.Estimate:
    """The exact forest weight. The parameters are those of :func:`approx_slc_cost`."""
    _check_unused(epsilon, confidence, seed)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind).estimate(WEIGHT)


def approx_number_connected_components(
    edges: Any,
    *,
    threshold: float | None = None,
    kind: str = "distance",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: Seed = None,
) -> nxs.Estimate:
    """The exact count, by edges no worse than ``threshold``. The other parameters are those of
    :func:`approx_slc_cost`.
    """
    _check_unused(epsilon, confidence, seed)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind).components(threshold)


def single_linkage(
    edges: Any,
    *,
    kind: str = "distance",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> nxs.Dendrogram:
    """The single-linkage tree. The parameters are those of :func:`approx_slc_cost`."""
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind, ordered_ties=True).dendrogram(frame.listed_ids(), Workload())


def _check_unused(epsilon: float, confidence: float, seed: Seed) -> None:
    """An exact result needs none of these, but a bad value is an error here as it is in memory."""
    Accuracy(epsilon, confidence)
    generator(seed)


def _merged(frame: EdgeFrame, kind: str, ordered_ties: bool = False) -> KnownForest:
    """With ``ordered_ties``, not only the weights but the edges are those found in memory."""
    check_choice("kind", kind, SIGNS)
    rule, sign = WeightRule(skip_infinite=kind == "distance"), SIGNS[kind]
    forests = [
        dask.delayed(_forest_of)(partition, frame.names, rule, sign, ordered_ties)
        for partition in frame.partitions
    ]
    forest = reduced(partial(_united, ordered_ties=ordered_ties), forests).compute()
    return KnownForest(forest, sign, frame.queries)


def _forest_of(
    partition: Any, ids: Sequence[Any], rule: WeightRule, sign: float, ordered_ties: bool
) -> EdgeList:
    n, u, v, w = (edge_list if ordered_ties else checked_rows)(partition, ids, rule)
    w *= sign
    return _forest(EdgeList(n, u.astype(np.int32), v.astype(np.int32), w), ordered_ties)


def _united(forests: list[EdgeList], ordered_ties: bool) -> EdgeList:
    return _forest(EdgeList.joined(*forests), ordered_ties)


def _forest(edges: EdgeList, ordered_ties: bool) -> EdgeList:
    if len(edges.w) == 0:
        return edges
    with single_threaded():
        return kruskal(edges.merged(np.minimum) if ordered_ties else edges, with_ends=True)
