"""Exact single linkage. The forest of a union is the forest of its parts' forests (Lattanzi,
Moseley, Suri and Vassilvitskii, 2011), so no task holds more than a partition and a few forests.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import nx_sublinear as nxs
from nx_sublinear.checks import Seed, check_choice
from nx_sublinear.graphs import SIGNS, EdgeList, kruskal
from nx_sublinear.jit import single_threaded
from nx_sublinear.oracles import WeightRule

from ._edges import EdgeFrame, machines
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
    graph = _forest_graph(EdgeFrame(edges, source, target, weight, n, relabel), kind)
    return nxs.approx_slc_cost(
        graph, kind=kind, method="exact", epsilon=epsilon, confidence=confidence, seed=seed
    )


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
    graph = _forest_graph(EdgeFrame(edges, source, target, weight, n, relabel), kind)
    return nxs.approx_slc_profile(
        graph, kind=kind, method="exact", epsilon=epsilon, confidence=confidence, seed=seed
    )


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
    graph = _forest_graph(EdgeFrame(edges, source, target, weight, n, relabel), kind)
    return nxs.approx_mst_weight(
        graph, kind=kind, method="exact", epsilon=epsilon, confidence=confidence, seed=seed
    )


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
    graph = _forest_graph(EdgeFrame(edges, source, target, weight, n, relabel), kind)
    return nxs.approx_number_connected_components(
        graph,
        threshold=threshold,
        kind=kind,
        method="exact",
        epsilon=epsilon,
        confidence=confidence,
        seed=seed,
    )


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
    graph = _forest_graph(EdgeFrame(edges, source, target, weight, n, relabel), kind)
    return nxs.single_linkage(graph, kind=kind)


def _forest_graph(frame: EdgeFrame, kind: str) -> nxs.GraphOracle:
    check_choice("kind", kind, SIGNS)
    parts = frame.edge_lists(WeightRule(skip_infinite=kind == "distance"))
    return frame.oracle(merged_forest(parts, SIGNS[kind]))


def merged_forest(parts: list[Any], sign: float) -> EdgeList:
    """The forest of least ``sign`` times weight, of delayed edge lists."""
    forests: list[list[Any]] = [[] for _ in range(machines(len(parts)))]
    for i, part in enumerate(parts):
        own = forests[i % len(forests)]
        own[:] = [dask.delayed(_forest)([*own, part], sign)]
    return dask.compute(reduced(partial(_forest, sign=sign), [own[0] for own in forests]))[0]


def _forest(parts: list[EdgeList], sign: float) -> EdgeList:
    n, u, v, w = edges = EdgeList.joined(*parts)
    if len(w) == 0:
        return edges
    w *= sign
    with single_threaded():
        forest = kruskal(EdgeList(n, u, v, w), with_ends=True)
    return forest._replace(w=sign * forest.w)
