"""Exact single linkage. The forest of a union is the forest of its parts' forests (Lattanzi,
Moseley, Suri and Vassilvitskii, 2011), so no task holds more than a partition and a few forests.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import nx_sublinear as nxs
from nx_sublinear.core import COST, SIGNS, WEIGHT, EdgeList, kruskal
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.linkage import KnownForest
from nx_sublinear.sampling import Accuracy
from nx_sublinear.support.checks import Seed, check_choice, generator
from nx_sublinear.support.docstrings import documented
from nx_sublinear.support.process import single_threaded

from ._docs import FrameInput
from ._edges import Batch, EdgeFrame, checked_rows, proper_rows
from ._ids import reduced


class _ExactForest:
    """The text of the functions that merge the forests of the partitions.

    Parameters
    ----------
    epsilon : float, default 0.05
        Checked as in ``nx_sublinear``. It has no effect on an exact result.
    confidence : float, default 0.95
        Checked as in ``nx_sublinear``. It has no effect on an exact result.
    seed : int, numpy.random.Generator, numpy.random.RandomState or random.Random, optional
        Checked as in ``nx_sublinear``. It has no effect on an exact result.

    Notes
    -----
    The result is exact. The forest of a union is the forest of its parts' forests [LMSV11]_, so no
    task holds more than a partition and a few forests, and the calling process receives one.
    """


@documented(_ExactForest, FrameInput)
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
    """Compute the single-linkage cost of a Dask DataFrame of edges.

    Returns
    -------
    nx_sublinear.Estimate
        The cost, with ``exact`` set.

    See Also
    --------
    nx_sublinear.approx_slc_cost : Estimates it from a sample.
    approx_slc_profile : The cost of each level of the hierarchy.

    Notes
    -----
    With the spanning forest's weights w_1, ..., w_f in merge order [PSX25]_::

        cost = f w_1 + (f - 1) w_2 + ... + 1 w_f

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> edges = dd.from_dict({"source": [0, 1], "target": [1, 2], "weight": [1, 4]}, npartitions=2)
    >>> float(dask_sublinear.approx_slc_cost(edges))
    6.0
    """
    _check_unused(epsilon, confidence, seed)
    return _merged(EdgeFrame(edges, source, target, weight, n, relabel), kind).estimate(COST)


@documented(_ExactForest, FrameInput)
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
    """Compute the cost of the single-linkage clustering into k clusters, for every k.

    Returns
    -------
    nx_sublinear.Profile
        A function of k. It also gives the number of clusters at each threshold.

    See Also
    --------
    nx_sublinear.approx_slc_profile : Estimates it from a sample.
    single_linkage : The clusters themselves.

    Notes
    -----
    With the spanning forest's weights w_1, w_2, ... in merge order [PSX25]_::

        cost(k) = w_1 + ... + w_(n - k)

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> edges = dd.from_dict({"source": [0, 1], "target": [1, 2], "weight": [1, 4]}, npartitions=2)
    >>> dask_sublinear.approx_slc_profile(edges)([1, 2, 3])
    array([5., 1., 0.])
    """
    _check_unused(epsilon, confidence, seed)
    return _merged(EdgeFrame(edges, source, target, weight, n, relabel), kind).profile()


@documented(_ExactForest, FrameInput)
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
    """Compute the weight of a minimum spanning forest, or for similarities a maximum one.

    Returns
    -------
    nx_sublinear.Estimate
        The sum over the forest's edges, with ``exact`` set.

    See Also
    --------
    nx_sublinear.approx_mst_weight : Estimates it from a sample.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> edges = dd.from_dict({"source": [0, 1], "target": [1, 2], "weight": [1, 4]}, npartitions=2)
    >>> float(dask_sublinear.approx_mst_weight(edges))
    5.0
    """
    _check_unused(epsilon, confidence, seed)
    return _merged(EdgeFrame(edges, source, target, weight, n, relabel), kind).estimate(WEIGHT)


@documented(_ExactForest, FrameInput)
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
    """Count the connected components of a Dask DataFrame of edges.

    Returns
    -------
    nx_sublinear.Estimate
        The nodes less the forest's edges within ``threshold``, with ``exact`` set.

    See Also
    --------
    nx_sublinear.approx_number_connected_components : Estimates it from a sample.
    approx_slc_profile : Its ``count`` gives the number at every threshold.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> edges = dd.from_dict({"source": [0, 1], "target": [1, 2], "weight": [1, 4]}, npartitions=2)
    >>> int(dask_sublinear.approx_number_connected_components(edges, threshold=1))
    2
    """
    _check_unused(epsilon, confidence, seed)
    return _merged(EdgeFrame(edges, source, target, weight, n, relabel), kind).components(threshold)


@documented(_ExactForest, FrameInput)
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
    """Build the single-linkage hierarchy of a Dask DataFrame of edges.

    Returns
    -------
    nx_sublinear.Dendrogram
        The tree, as :func:`nx_sublinear.single_linkage` gives it.

    See Also
    --------
    nx_sublinear.single_linkage : The same for a graph on one machine.
    hierarchical_clustering : A hierarchy of low Dasgupta cost.

    Notes
    -----
    The merges are the edges of a minimum spanning forest, or for similarities a maximum one, in
    order [GR69]_.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> edges = dd.from_dict({"source": [0, 1], "target": [1, 2], "weight": [1, 4]}, npartitions=2)
    >>> dask_sublinear.single_linkage(edges).cut(threshold=2)
    [{0, 1}, {2}]
    """
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    return _merged(frame, kind, ordered_ties=True).dendrogram(frame.listed_ids())


def _check_unused(epsilon: float, confidence: float, seed: Seed) -> None:
    """Validate the keywords that an exact result does not need, so that errors match those in
    memory.
    """
    Accuracy(epsilon, confidence)
    generator(seed)


def _merged(frame: EdgeFrame, kind: str, ordered_ties: bool = False) -> KnownForest:
    """Merge the partitions' forests into one.

    With ``ordered_ties``, it has the same edges as the forest found in memory, and not only the
    same weights.
    """
    with frame:
        check_choice("kind", kind, SIGNS)
        rule, sign = WeightRule(skip_infinite=kind == "distance"), SIGNS[kind]
        forests = frame.map(_forest_of, rule, sign, ordered_ties)
        (forest,) = frame.compute(reduced(partial(_united, ordered_ties=ordered_ties), forests))
    return KnownForest(forest, sign, frame.queries, frame.precision)


def _forest_of(
    batch: Batch, ids: Sequence[Any], rule: WeightRule, sign: float, ordered_ties: bool
) -> EdgeList:
    if ordered_ties:
        n, u, v, w = EdgeList.between(*proper_rows(batch, ids, rule))
    else:
        n, u, v, w = checked_rows(batch, ids, rule)
    w *= sign
    return _forest(EdgeList(n, u.astype(np.int32), v.astype(np.int32), w), ordered_ties)


def _united(forests: list[EdgeList], ordered_ties: bool) -> EdgeList:
    return _forest(EdgeList.joined(*forests), ordered_ties)


def _forest(edges: EdgeList, ordered_ties: bool) -> EdgeList:
    if len(edges.w) == 0:
        return edges
    with single_threaded():
        return kruskal(edges.merged(np.minimum) if ordered_ties else edges, with_ends=True)
